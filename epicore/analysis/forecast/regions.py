"""A forecast for every region of a study's file, dated as a forecast hub dates its rounds."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

from epicore.analysis.forecast.basis import Basis, basis_of
from epicore.analysis.forecast.cutoff import cutoff_of
from epicore.analysis.forecast.predict import (
    MODEL_METHODS,
    Forecast,
    check_options,
    finished,
    peers_of,
    projections,
)
from epicore.analysis.transmission.reports import observation_of
from epicore.data import list_columns, list_regions
from epicore.defaults import DEFAULT_METHOD, ForecastMethod
from epicore.errors import InputError
from epicore.progress import Progress, silent
from epicore.study import Study
from epicore.study.build import read_options, read_study_data

HUB_COLUMN = "location"  # where hubs' own data files keep their codes


@dataclass(frozen=True, eq=False)
class RegionForecasts:
    forecasts: Mapping[str, Forecast]  # by region; t is on the timeline of the study that was given
    left_out: Mapping[str, str]  # the reason, by region
    doubt: str  # a warning, where the column's kind is a guess that may well be wrong


def forecast_regions(
    study: Study,
    *,
    weeks: int = 4,
    as_of: date | float | None = None,
    method: ForecastMethod = DEFAULT_METHOD,
    output: str | None = None,
    progress: Progress = silent,
) -> RegionForecasts:
    """For each region, what `forecast(..., for_hub=True)` gives. All share a reference date and the column's kind."""
    check_options(weeks, method)
    if method in MODEL_METHODS:
        raise InputError(
            f'The method "{method}" runs the study\'s model, which is set up for one region. Use the default for all.'
        )
    cutoff_of(study, as_of, output)  # refuses a study that cannot be forecast before every region is read
    studies, left_out = _region_studies(study)
    observation = observation_of(study, output)
    studies, doubt = _with_one_kind(studies, observation.column or "")
    if (table := study.file.observe.get(observation.output)) and table.kind:
        doubt = ""
    cutoffs = [cutoff_of(each, as_of, output, for_hub=True) for each in studies.values()]
    cutoff = max(cutoffs, key=lambda each: (each.reference, each.known))
    peers = peers_of(next(iter(studies.values())), output, cutoff)
    bases: dict[str, Basis] = {}
    for done, (name, each) in enumerate(studies.items()):
        progress(done / len(studies), "Forecasting every region")
        try:
            bases[name] = basis_of(each, cutoff, output, peers)
        except InputError as error:
            left_out[name] = str(error)
    if not bases:
        raise InputError(f"No region can be forecast. {list(left_out.values())[-1]}")
    made = zip(bases.items(), projections(list(bases.values()), method), strict=True)
    forecasts = {name: finished(study, basis, paths, weeks, method, 0, 1) for (name, basis), paths in made}
    return RegionForecasts(forecasts, left_out, doubt)


def _region_studies(study: Study) -> tuple[dict[str, Study], dict[str, str]]:
    """Studies that are fit only to be read again, since they keep the first region's timeline; and the failures."""
    assert study.source and study.file.data
    data = study.file.data
    names = list_regions(study.source, read_options(data))
    if not names:
        raise InputError(f"{study.source.name} names no regions. Set region_column, or forecast it as one series.")
    if data.region_column is None and HUB_COLUMN in list_columns(study.source, read_options(data)):
        coded = data.model_copy(update={"region_column": HUB_COLUMN})
        codes = list_regions(study.source, read_options(coded))
        data, names = (coded, codes) if len(codes) == len(names) else (data, names)
    studies, left_out = {}, {}
    for name in names:
        own = data.model_copy(update={"region": name})
        try:
            dataset = read_study_data(study.source, study.file.model_copy(update={"data": own}))
            for each in study.observations:
                dataset.column(each.column or "")
        except InputError as error:
            left_out[name] = str(error)
            continue
        file = study.file.model_copy(update={"data": own})
        studies[name] = replace(study, file=file, dataset=dataset, population=dataset.population or float("inf"))
    if not studies:
        raise InputError(f"No region can be forecast. {left_out[names[0]]}")
    return studies, left_out


def _with_one_kind(studies: dict[str, Study], column: str) -> tuple[dict[str, Study], str]:
    """The studies with the kind that most regions show, and a warning unless a third of them are sure of it.

    A few rising rows look like a running total, so a guess for each region would read some of them wrongly.
    """
    datasets = [each.dataset for each in studies.values() if each.dataset]
    [(kind, _)] = Counter(each.column(column).kind for each in datasets).most_common(1)
    agreeing = [each for each in datasets if each.column(column).kind == kind]
    asked = [question for each in agreeing for question in each.questions_about([column]) if question.topic == "kinds"]
    is_sure = 3 * (len(agreeing) - len(asked)) > len(datasets)

    def stated(study: Study) -> Study:
        assert study.file.data
        data = study.file.data.model_copy(
            update={"kinds": {datasets[0].column_name(column): kind, **study.file.data.kinds}}
        )
        return replace(study, file=study.file.model_copy(update={"data": data}))

    return {name: stated(each) for name, each in studies.items()}, asked[0].warning if asked and not is_sure else ""
