"""Making, changing and saving a study, and loading a model."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import tomli_w

from epicore import model as models
from epicore import study as studies
from epicore.api.arguments import plain, public, question_text
from epicore.api.data import counts_still, reading_options
from epicore.api.display import Displayed, stills
from epicore.api.frames import Data, source_of
from epicore.data import Source
from epicore.errors import InputError
from epicore.report.fitting.assumed import assumptions_table, missing_facts
from epicore.report.model import equations
from epicore.report.model import summary as words
from epicore.report.model.diagram import diagram, legend
from epicore.report.overview.section import Section
from epicore.report.tables import Table
from epicore.study.file import Tables, set_population
from epicore.study.save import save_study
from epicore.study.scenario_checks import check_scenarios
from epicore.study.suggestion import from_file
from epicore.study.suggestion.resuggest import revise_suggested, set_disease
from epicore.study.switch import CUSTOM, switch_model

# A built-in model's name, a model file's path, its text or its tables, or a model that is already loaded.
ModelLike: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | models.Model


@dataclass(frozen=True, eq=False, repr=False)
class Model(Displayed, models.Model):
    _title = "Model"

    def _summary(self) -> Section:
        return Section(
            f"{self.name}: {words.size_words(self)}.",
            warnings=self.notes,
            tables=[words.parameter_table(self), words.output_table(self)],
            caveats=[*words.paragraphs(self), legend(self), *words.reading_notes(self), equations.formula(self).note],
        )

    def _pictures(self) -> str:
        lines = [*equations.changes(self), *equations.definitions(self), *equations.formula(self).equations]
        return diagram(self) + equations.html(lines)


@dataclass(frozen=True, eq=False, repr=False)
class Study(Displayed, studies.Study):
    """Data, a model and settings, checked against each other. It never changes: `revise` gives a new one.

    Make one with `suggest_study`, `build_study` or `load_study`.
    """

    _title = "Study"

    @public
    def revise(self, *, model: ModelLike | None = None, **tables: Any) -> "Study":
        """A study with these keys of the study file changed. Dicts are merged key by key, and None removes a key.

        `data` may also be new data, to be read with the same options. Whatever is still as `suggest_study` chose it
        follows a new disease, population or dates. Another model keeps what applies to it, with a warning for the rest.
        """
        study: studies.Study = self
        if model is not None:
            switch = switch_model(self, *_model_and_name(model))
            study = switch.study
            for note in switch.notes:
                warnings.warn(note, stacklevel=3)
        changes, source = _tables_and_source(tables)
        table = study.table()
        if "population" in changes:
            set_population(table, changes.pop("population"))
        if "disease" in changes and not _is_only_immunity(changes["disease"]):
            disease = changes.pop("disease")
            set_disease(study, table, _merged(_kept_of_disease(table, disease), disease) if disease else None)
        if source and "data" in table and "end" not in changes["data"] and _runs_to_last_row(study):
            table["data"].pop("end", None)
        return _checked(_named_for_its_region(revise_suggested(study, _merged(table, changes), source), self, tables))

    @public
    def save(self, path: str | os.PathLike[str], *, whole_file: bool = False) -> None:
        """As one package if the name ends in .epicore, or else as a study file with its data and model beside it.

        Of a line list only the counts are saved, unless `whole_file` asks for every row.
        """
        save_study(self, Path(path), whole_file=whole_file)

    def _summary(self) -> Section:
        asked = self.dataset.questions_about(str(each.column) for each in self.observations) if self.dataset else []
        rows = zip(self.parameters.values(), words.parameter_table(self.model, self).rows, strict=True)
        fitted = [[name, start, bounds] for each, (name, _, start, bounds) in rows if each.free]
        reworded = {each.warning: question_text(each) for each in asked}
        scenarios = ", ".join(f"“{each.name}”" for each in self.file.scenario)
        return Section(
            f"“{self.title}”. {words.headline(self)}",
            warnings=[*missing_facts(self), *reworded.values(), *(reworded.get(each, each) for each in self.notes)],
            tables=[Table(["To be fitted", "Starts at", "Bounds"], fitted), assumptions_table(self)],
            caveats=[self.file.description, *words.study_notes(self), f"Scenarios: {scenarios}." * bool(scenarios)],
        )

    def _pictures(self) -> str:
        dataset, data = self.dataset, self.file.data
        if not (dataset and data):
            return diagram(self.model.one_group)
        first = dataset.days[0] if data.start is None else max(dataset.day(data.start), dataset.days[0])
        last = dataset.days[-1] if data.end is None else min(dataset.day(data.end), dataset.days[-1])
        columns = dict.fromkeys(dataset.column_name(each.column) for each in self.every_series if each.column)
        return stills(counts_still(dataset, column, (first, last)) for column in columns)


@public
def suggest_study(
    data: Data,
    disease: str | Mapping[str, Any] | None = None,
    population: float | None = None,
    column: str | None = None,
    region: Any = None,
    **reading: Any,
) -> Study:
    """The study that the Data page would make of a DataFrame, a Series, a file or bundled data.

    `disease` is a name from `list_diseases`, or a dict like a study's [disease] table. `reading` holds any other
    reading options, such as `year` or `report_column`.
    """
    options = reading_options({"region": region, **reading})
    return Study._of(from_file.suggest_study(source_of(data), plain(disease), population, column, **options))


@public
def build_study(model: ModelLike, data: "Data | Mapping[str, Any] | None" = None, **tables: Any) -> Study:
    """A study from the keys of a study file, such as `population`, `observe` and `parameters`. Tables are dicts.

    `data` is a DataFrame, a Series or a path, or a dict like the [data] table with one of these as its "source".
    """
    loaded, name = _model_and_name(model)
    table, source = _tables_and_source(tables if data is None else {"data": data, **tables})
    return _checked(studies.build_study(_merged({"model": name}, table), folder=Path(), model=loaded, source=source))


@public
def load_study(path: str | os.PathLike[str]) -> Study:
    """Read and check a study file, with the data and the model that it names, or a package that holds them."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load_study takes a file's path, not a {type(path).__name__}. For data, use suggest_study.")
    return Study._of(studies.load_study(Path(path)))


@public
def load_model(name: ModelLike, folder: Path | None = Path()) -> Model:
    """A built-in model by its name, or a model file by its path, as its text, or as a dict of its tables."""
    return Model._of(_model_and_name(name, folder)[0])


def _model_and_name(model: ModelLike, folder: Path | None = Path()) -> tuple[models.Model, str]:
    """The name is what a study file calls it."""
    if isinstance(model, models.Model):
        model = model.one_group.text
    elif isinstance(model, Mapping):
        try:
            model = tomli_w.dumps(plain(model))
        except TypeError as error:
            raise InputError(f"A model's tables hold numbers, text, lists and dicts. {error}.") from None
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"A model should be a name, a path, TOML text or a dict, not a {type(model).__name__}.")
    if isinstance(model, str) and "\n" in model:
        return models.parse_model(model, "The model"), CUSTOM
    name = os.fspath(model)
    return models.load_model(name, folder), name


def _tables_and_source(given: Mapping[str, Any]) -> tuple[Tables, Source | None]:
    """Keyword arguments as a study file would have them, and the data that they hold or name."""
    others = {key: each for key, each in given.items() if key != "data"}
    tables = plain({key: dict(each) if hasattr(each, "iloc") else each for key, each in others.items()})  # a Series
    if isinstance(tables.get("disease"), str):
        tables["disease"] = {"name": tables["disease"]}
    if "data" not in given:
        return tables, None
    data = given["data"]
    if data is None:
        return tables | {"data": None}, None
    data = dict(data) if isinstance(data, Mapping) else {"source": data}
    if source := (source_of(data["source"]) if "source" in data else None):
        data["source"] = source.name
        tables.setdefault("schedule", None)  # data take its place
    return tables | {"data": dict.fromkeys(data) | reading_options(data)}, source


def _merged(table: Mapping[str, Any], changes: Mapping[str, Any]) -> Tables:
    merged = dict(table)
    for key, change in changes.items():
        before = merged[key] if isinstance(merged.get(key), dict) else {}
        merged[key] = _merged(before, change) if isinstance(change, dict) else change
    return {key: each for key, each in merged.items() if each is not None}


def _is_only_immunity(disease: Any) -> bool:
    """That says nothing of the disease's periods, so any that the study states itself must stay."""
    return isinstance(disease, dict) and disease.keys() == {"immune"}


def _kept_of_disease(table: Tables, change: Any) -> Tables:
    """Another disease does not inherit the figures that were given for the last one."""
    if not isinstance(change, dict):
        raise InputError(f"disease should be a name or a dict like the [disease] table, not {change!r:.60}.")
    before = table.get("disease", {})
    return before if change.get("name", before.get("name")) == before.get("name") else {}


def _named_for_its_region(study: studies.Study, before: studies.Study, asked: Mapping[str, Any]) -> studies.Study:
    """A study that has moved to another region must not keep the old one's name, or its population unnoticed."""
    old, new = (each.dataset and each.dataset.region for each in (before, study))
    if not (old and new) or old == new:
        return study
    if study.file.population and "population" not in asked:
        message = f"The population is still the {study.population:,.0f} of {old}. Give that of {new}."
        warnings.warn(message, stacklevel=4)
    title = study.title if "title" in asked else study.title.replace(old, new)
    return replace(study, file=study.file.model_copy(update={"title": title}))


def _runs_to_last_row(study: studies.Study) -> bool:
    dataset, data = study.dataset, study.file.data
    return bool(dataset and data and data.end is not None and dataset.day(data.end) >= dataset.days[-1])


def _checked(study: studies.Study) -> Study:
    check_scenarios(study)
    return Study._of(study)
