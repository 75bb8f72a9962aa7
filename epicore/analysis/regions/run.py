"""Fitting the regions side by side. One that fails is recorded, and the rest go on."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from epicore.analysis.fitting.fit import Fit, fit
from epicore.analysis.fitting.search import MAX_STARTS
from epicore.analysis.nowcast.estimate import knows_delays
from epicore.analysis.regions.plan import Batch, Region
from epicore.data import Dataset
from epicore.defaults import DEFAULT_STARTS
from epicore.errors import Cancelled, EpicoreError, InputError
from epicore.progress import Progress, silent
from epicore.solver.parallel import as_finished
from epicore.store.cache import do_not_keep
from epicore.study import Study

NO_POPULATION = "Its population is not known. Add it to a population table."
CRASHED = "The computation failed: "  # such as for lack of memory, which may not happen again


def prepare_regions(batch: Batch, progress: Progress = silent) -> list[Region]:
    """A region with no known population is left out.

    Only where no other region's is known does the study's stand in for all of them, and it is then marked as assumed.
    """
    datasets: dict[str, Dataset] = {}
    regions = {}
    for done, name in enumerate(batch.names):
        progress(0.5 * done / len(batch.names), "Reading the regions")
        try:
            datasets[name] = batch.dataset(name)
            regions[name] = Region(name, None, *batch.population(name, datasets[name]))
        except InputError as error:
            regions[name] = Region(name, None, problem=str(error))
    none_known = all(each.population_from in ("", "study") for each in regions.values())
    for done, (name, dataset) in enumerate(datasets.items()):
        progress(0.5 + 0.5 * done / len(datasets), "Reading the regions")
        region = regions[name]
        if not region.population and none_known and batch.file.population:
            region = Region(name, None, batch.file.population, "assumed")
        try:
            if not region.population:
                raise InputError(NO_POPULATION)
            regions[name] = replace(region, study=batch.study(name, dataset, region.population))
        except InputError as error:
            regions[name] = replace(region, problem=str(error))
    if not any(each.study for each in regions.values()):
        example = min(regions.values(), key=lambda each: each.problem == NO_POPULATION)
        raise InputError(f"No region can be fitted. For {example.name}: {example.problem}")
    return list(regions.values())


def fit_regions(
    regions: Sequence[Region],
    *,
    starts: int = DEFAULT_STARTS,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Iterator[tuple[Region, Fit | None]]:
    """Each region as it is ready, with the fit that its study alone would get for this seed, or with its problem."""
    if not 1 <= starts <= MAX_STARTS:
        raise InputError(f"The number of starts must be between 1 and {MAX_STARTS:,}, not {starts:,}.")
    # The longest go first, so that the cores finish together.
    pairs = [(region, _to_send(region.study)) for region in regions if region.study]
    pairs.sort(key=lambda pair: -pair[1].timeline.times[-1])
    work, studies = partial(_fit, starts=starts, seed=seed), [study for _, study in pairs]
    finished = as_finished(work, studies, workers, progress, "Fitting the regions", scheduler) if studies else ()
    for position, result in finished:
        region = pairs[position][0]
        if isinstance(result, str) and result.startswith(CRASHED):
            do_not_keep()
        yield (replace(region, problem=result), None) if isinstance(result, str) else (region, result)
    yield from ((region, None) for region in regions if region.study is None)


def _to_send(study: Study) -> Study:
    """Only a nowcast reads the file again, so no other worker needs its bytes."""
    return study if any(knows_delays(study, each) for each in study.observations) else replace(study, source=None)


def _fit(study: Study, starts: int, seed: int) -> Fit | str:
    try:
        return fit.compute(study, starts=starts, seed=seed, workers=1)
    except Cancelled:
        raise
    except EpicoreError as error:
        return str(error)
    except Exception as error:
        return f"{CRASHED}{error!r}."
