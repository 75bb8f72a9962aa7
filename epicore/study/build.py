"""Study file to `Study`."""

from collections.abc import Container, Mapping
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from epicore.data import Dataset, ReadOptions, Source, bundled_names, bundled_source, open_source, read_dataset
from epicore.errors import InputError, suggestion
from epicore.model import Model, Parameter, initial_name, load_model, parse_model
from epicore.model.build import default_initial
from epicore.model.expression import evaluate
from epicore.model.file import overlay
from epicore.model.groups import split_group
from epicore.observation import Noise
from epicore.observation.reporting import default_share
from epicore.schema import KeyFault, check_format, read_text, validate
from epicore.study.disease import immune_compartment, read_disease, with_periods
from epicore.study.file import FORMAT, DataTable, StudyFile
from epicore.study.group_data import left_out_note, read_by_group, with_totals
from epicore.study.groups import grouped_model, parameters_by_group, read_groups, with_matrices_read
from epicore.study.inputs import model_with_inputs
from epicore.study.notes import dispersion_note, earlier_counts_note, model_notes, not_people
from epicore.study.observations import check_something_happens, default_noise, observed, scheduled, usable
from epicore.study.serosurvey import with_serosurveys
from epicore.study.study import FEWEST_PEOPLE, Study

T = TypeVar("T")


def build_study(
    table: Mapping[str, Any], *, folder: Path | None = None, model: Model | None = None, source: Source | None = None
) -> Study:
    """A study from the tables of a study file.

    `model` and `source` stand in for those that the tables name. Paths are relative to `folder`; with no folder,
    only built-in models and bundled data can be named, and no other file is read.
    """
    check_format(table, FORMAT)
    file = validate(StudyFile, table)
    plain = _plain_model(file, model, folder)
    if file.groups:
        file = file.model_copy(update={"groups": with_matrices_read(file.groups, partial(_text_beside, folder))})
    groups, in_groups, group_notes = read_groups(file.groups) if file.groups else (None, None, ())
    model, notes = grouped_model(plain, groups, file) if groups else plain, list(group_notes)
    _check_outputs(file, model)

    if file.data and not file.schedule:
        source = source or find_source(file.data.source, folder)
        dataset = read_study_data(source, file)
        people = _stated_population(file, dataset, in_groups)
        sampling, lead_in = file.fit.sampling, file.fit.lead_in
        timeline, observations, found = observed(dataset, file.data, file.observe, model, sampling, lead_in, people)
        notes += [*found, *left_out_note(dataset)]
    elif file.schedule and not file.data:
        source, dataset = None, None
        timeline, observations = scheduled(file.schedule, file.observe, model, file.fit.sampling)
    else:
        raise KeyFault([], "a study needs either [data] or, where there are none, [schedule], and not both.")
    if file.inputs:
        plain = model_with_inputs(plain, file, dataset, timeline, notes)
        model = grouped_model(plain, groups, file) if groups else plain

    population = _population(file, dataset, in_groups)
    noise: Noise = file.fit.noise or (default_noise(observations, population) if dataset else "least_squares")
    if dataset:
        observations = [usable(each, noise, notes) for each in observations]
        check_something_happens(observations)

    # Parameters and the disease are settled for one group, and only then repeated for all.
    parameters = _parameters(file, plain, timeline.origin)
    notes += model_notes(plain, parameters, population)
    study = Study(file, plain, source, dataset, population, timeline, tuple(observations), parameters, noise, (*notes,))
    study = with_serosurveys(_for_every_group(_with_disease(study), model))
    _check_start(study)
    return replace(study, notes=(*study.notes, *earlier_counts_note(study), *dispersion_note(study)))


def _text_beside(folder: Path | None, name: str) -> str:
    if folder is None or not (folder / name).is_file():
        raise InputError(f'there is no file "{name:.80}" beside the study.')
    return read_text(folder / name)


def _plain_model(file: StudyFile, given: Model | None, folder: Path | None) -> Model:
    """The model as its own file has it. When a study is revised, `given` has that study's stages, groups and inputs."""
    if given is not None:
        return parse_model(given.text) if (given.stages or given.inputs) and given.text else given.one_group
    try:
        return load_model(file.model, folder)
    except InputError as error:
        raise KeyFault(["model"], str(error)) from None


def _check_outputs(file: StudyFile, model: Model) -> None:
    for output in file.observe:
        if output not in model.outputs:
            message = f'the model has no output "{output}".{suggestion(output, model.outputs)}'
            raise KeyFault(["observe", output], message)


def _for_every_group(study: Study, model: Model) -> Study:
    """`study` is for one group, and `model` for all of them, if there are any."""
    if (grouping := model.grouping) is None:
        return study
    stages = {each: count for key, count in study.model.stages.items() for each in grouping.in_every_group([key])}
    model = model if stages == model.stages else replace(model, stages=stages)
    parameters = parameters_by_group(model, study.parameters, study.file, study.timeline.origin)
    return replace(study, model=model, parameters=parameters)


def read_study_data(source: Source, file: StudyFile, until: date | float | None = None) -> Dataset:
    """The data as `file` says to read them. Rows by group give each column a series for each group too."""
    assert file.data is not None
    options, inputs = read_options(file.data), [table.column or key for key, table in file.inputs.items()]
    by_group = read_by_group(source, options, file.groups, inputs, until) if file.groups else None
    dataset = by_group or read_dataset(source, options, until=until)
    return with_totals(dataset, file) if file.groups else dataset


def _stated_population(file: StudyFile, dataset: Dataset | None, in_groups: float | None) -> float | None:
    """The groups' own numbers outrank the data's population, and a country's total does not."""
    if in_groups and file.groups and file.groups.population:
        if file.population and abs(file.population / in_groups - 1) > 1e-3:
            raise KeyFault(
                ["groups", "population"],
                f"the groups sum to {in_groups:,.0f}, but the study's population is {file.population:,.0f}. "
                "Remove the study's population, or give the groups as shares that sum to 1.",
            )
        return in_groups
    return file.population or (dataset.population if dataset else None) or in_groups


def _population(file: StudyFile, dataset: Dataset | None, in_groups: float | None) -> float:
    population = _stated_population(file, dataset, in_groups)
    if not population:
        raise KeyFault([], 'the key "population" is missing, and the data do not give it.')
    if file.population_range and not 0 < file.population_range[0] <= population <= file.population_range[1]:
        raise KeyFault(["population"], "its range should be two numbers above 0 that hold the value between them.")
    if file.population_range and file.population_range[0] == file.population_range[1]:
        raise KeyFault(["population"], "the two ends of its range are the same. Give the number alone.")
    if file.fit.chance and population < FEWEST_PEOPLE:
        raise KeyFault(["fit", "chance"], f"chance needs a population in people, and this one is {population:g}.")
    return population


def _with_disease(study: Study) -> Study:
    """The disease fixes the model's periods, stages them, and fills the immune."""
    if study.file.disease is None:
        return study
    model, parameters, notes = study.model, dict(study.parameters), list(study.notes)
    disease = with_periods(read_disease(study.file.disease), model, study.values())
    periods = disease.periods
    if periods is None:
        notes.append("The disease does not set this model's periods, since no single parameter sets each of its stays.")
    elif stated := [key for key in periods.parameters if key in _plain_keys(study.file.parameters)]:
        disease = replace(disease, periods=None)
        notes.append(
            f"The disease does not set the model's periods, since the study gives {' and '.join(stated)} itself."
        )
    else:
        stages = {key: count for key, count in {**model.stages, **periods.stages}.items() if count > 1}
        model = replace(model, stages=stages)
        for key, value in periods.values(disease.generation_time.value, disease.spread.value).items():
            parameters[key] = _fixed_at(parameters[key], float(value))
    if disease.immune:
        immune = immune_compartment(model)
        if immune is None or immune in _plain_keys(study.file.initial):
            fault = f"[initial] gives {immune} too; keep one" if immune else "this model has no immune compartment"
            raise KeyFault(["disease", "immune"], f"{fault}.")
        people = disease.immune.value * study.population
        parameters[initial_name(immune)] = _fixed_at(default_initial(immune, model.label(immune)), people)
    return replace(study, model=model, parameters=parameters, notes=(*notes,), disease=disease)


def _plain_keys(entries: Mapping[str, Any]) -> set[str]:
    return {split_group(key)[0] for key in entries}


def _fixed_at(parameter: Parameter, value: float) -> Parameter:
    lower, upper = min(parameter.lower, value), max(parameter.upper, value)
    return replace(parameter, value=value, free=False, lower=lower, upper=upper, range=None)


def revise(study: Study, table: Mapping[str, Any]) -> Study:
    """The study that edited tables describe, keeping its model and data unless they name others."""
    same_data = study.file.data and table.get("data", {}).get("source") == study.file.data.source
    model = study.model if table.get("model") == study.file.model else None
    return build_study(table, model=model, source=study.source if same_data else None)


def read_options(data: DataTable) -> ReadOptions:
    return ReadOptions(**{key: getattr(data, key) for key in data.model_fields_set & ReadOptions.model_fields.keys()})


def find_source(name: str, folder: Path | None) -> Source:
    """A file beside the study, or else bundled data."""
    if folder is not None and (folder / name).is_file():
        return open_source(folder / name)
    if source := bundled_source(name):
        return source
    message = f'"{name}" is neither a file nor bundled data.{suggestion(name, bundled_names())}'
    raise KeyFault(["data", "source"], message)


def _parameters(file: StudyFile, model: Model, origin: date | None) -> dict[str, Parameter]:
    """Those of `model`, which is for one group. Entries by group are checked, and left to `parameters_by_group`."""

    def shared(entries: Mapping[str, T], known: Container[str]) -> dict[str, T]:
        by_group = [key for key in entries if file.groups and key not in known and split_group(key)[0] in known]
        return {key: entry for key, entry in entries.items() if key not in by_group}

    parameters = dict(model.parameters)
    for key, table in shared(file.parameters, model.parameters).items():
        if key not in model.parameters:
            raise KeyFault(
                ["parameters", key],
                f'the model has no parameter "{key}".{suggestion(split_group(key)[0], model.parameters)}',
            )
        parameters[key] = overlay(parameters[key], table, ["parameters", key], origin)
    for key in shared(file.initial, model.compartments):
        if key not in model.compartments:
            raise KeyFault(
                ["initial", key], f'the model has no compartment "{key}".{suggestion(key, model.compartments)}'
            )
    for key in model.compartments:
        if key in file.initial or key in model.initial:
            start = model.initial.get(key) or default_initial(key, model.label(key))
            if key in file.initial:
                start = overlay(start, file.initial[key], ["initial", key])
            parameters[initial_name(key)] = start
    for output, observe in shared(file.observe, model.outputs).items():
        if observe.reported:
            default = default_share(model, output)
            parameters[default.name] = overlay(default, observe.reported, ["observe", output, "reported"])
            if parameters[default.name].value == 0:
                raise KeyFault(["observe", output, "reported"], "the reported share must be above 0.")
    return parameters


def _check_start(study: Study) -> None:
    for first, rest in zip(study.remainders, evaluate(study.remainders.values(), study.values()), strict=True):
        if rest >= 0:
            continue
        if study.groups and (group := split_group(first)[1]):
            size = study.population * study.groups.shares[study.groups.names.index(group)]
            if rest > -1e-9 * size:  # a group's size is a rounded share of N
                continue
            message = f"the initial values of {group} sum to {size - rest:,.0f}, above its population of {size:,.0f}."
            raise KeyFault(["initial"], message)
        total = study.population - rest
        message = f"the initial values sum to {total:,.0f}, above the population of {study.population:,.0f}."
        if others := not_people(study.model, study.parameters):
            message += f" To leave {', '.join(others)} out of that sum, give {first} under [initial] too."
        raise KeyFault(["initial"], message)
    for text, expression in study.model.positive.items():
        [value] = evaluate([expression], study.values())
        if not value > 0:
            raise KeyFault(["parameters"], f"the model keeps {text} above 0, but these values make it {value:g}.")
