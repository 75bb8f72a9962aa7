"""The checks on a study's scenario and planning tables that need no run of the model."""

import math
from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np

from epicore.errors import InputError, suggestion
from epicore.model.groups import ALL_SETTINGS
from epicore.schema import KeyFault
from epicore.study.scenarios import BASELINE, VACCINES, ChangeTable, MeasureTable, PlanningTable, ScenarioTable, Timed
from epicore.study.study import FEWEST_PEOPLE, Study

KeyPath = Sequence[str | int]


def check_scenarios(study: Study) -> None:
    taken = {BASELINE}
    for position, scenario in enumerate(study.file.scenario):
        key = scenario.name.strip()
        if not key:
            raise KeyFault(["scenario", position, "name"], "the name is empty.")
        # A scenario that changes nothing is the baseline, and may say so.
        if key in taken and (key != BASELINE or scenario.changes or scenario.measures):
            owner = "the study as it stands" if key == BASELINE else "an earlier scenario"
            raise KeyFault(["scenario", position, "name"], f'"{key}" already names {owner}. Choose another name.')
        taken.add(key)
        check_scenario(study, scenario, ["scenario", position])
    check_planning(study, study.file.planning)


def check_scenario(study: Study, scenario: ScenarioTable, path: KeyPath = ()) -> None:
    for position, change in enumerate(scenario.changes):
        _check_change(study, change, [*path, "changes", position])
    for position, measure in enumerate(scenario.measures):
        _check_measure(study, measure, [*path, "measures", position])


def check_names(study: Study, scenarios: Iterable[str], outputs: Iterable[str]) -> None:
    """Refuse a name that is not one of the study's scenarios, or not one of its model's outputs."""
    for noun, names, known in (
        ("scenario", scenarios, [each.name for each in study.file.scenario]),
        ("output", outputs, list(study.model.outputs)),
    ):
        for name in names:
            if name not in known:
                raise InputError(f'There is no {noun} "{name}".{suggestion(name, known)}')


def window(study: Study, entry: Timed, path: KeyPath = ()) -> tuple[float, float]:
    """The values of t between which an entry holds: start <= t < end."""
    try:
        start = -math.inf if entry.start is None else study.timeline.time_of(entry.start)
        end = math.inf if entry.until is None else study.timeline.time_of(entry.until)
    except InputError as error:
        raise KeyFault(path, str(error)) from None
    if start >= end:
        raise KeyFault(
            path,
            f'dates out of order: "from" ({_shown(entry.start)}) must come before "until" ({_shown(entry.until)}).',
        )
    return start, end


def may_be_negative(study: Study, key: str) -> bool:
    parameter = study.parameters[key]
    return parameter.unit == "date" or min(parameter.lower, study.model.parameters.get(key, parameter).lower) < 0


def _shown(moment: date | float | None) -> str:
    return f"{moment:g}" if isinstance(moment, float) else str(moment or "not given")


def _check_parameter(study: Study, key: str, path: KeyPath) -> None:
    if key not in study.parameters:
        raise KeyFault(path, f'the model has no parameter "{key}".{suggestion(key, study.parameters)}')


def _check_change(study: Study, change: ChangeTable, path: KeyPath) -> None:
    key = change.parameter
    _check_parameter(study, key, path)
    if (change.set is None) == (change.multiply is None):
        fault = "has neither" if change.set is None else "cannot have both"
        raise KeyFault(path, f'the change to {key} needs one of "set" and "multiply", and {fault}.')
    start, end = window(study, change, path)
    if key.endswith("(0)") and (start > 0 or end < math.inf or change.ramp):
        raise KeyFault(path, f'{key} is an initial value, so a change to it takes no "from", "until" or "ramp".')
    value = change.multiply if change.set is None else change.set
    if isinstance(value, date):
        if study.parameters[key].unit != "date" or study.timeline.origin is None:
            raise KeyFault(path, 'a date needs a parameter whose unit is "date" and data with dates. Give a number.')
    elif value is not None and not math.isfinite(value):
        raise KeyFault(path, "the value must be finite.")
    elif value is not None and value < 0 and not may_be_negative(study, key):
        raise KeyFault(path, f"this change makes {key} negative, which the model does not allow. Use 0 or more.")


def _check_measure(study: Study, measure: MeasureTable, path: KeyPath) -> None:
    window(study, measure, path)
    check_aim(study, measure, path)
    if measure.doses is not None and (measure.kind != "vaccination" or measure.ramp):
        raise KeyFault(path, '"doses" go with the kind "vaccination", and take no "ramp".')
    if measure.priority and measure.doses is None:
        raise KeyFault(path, 'an order of priority needs a number of "doses" a day to share out.')
    if measure.efficacy is not None and measure.kind not in VACCINES:
        raise KeyFault(path, 'only "vaccination" and "campaign" have an efficacy.')
    if measure.kind in ("campaign", "recovery") and measure.strength == 1:
        raise KeyFault(path, f'the strength of "{measure.kind}" must be below 1, which would take an infinite rate.')
    if measure.kind == "campaign" and (measure.until is not None or measure.ramp):
        raise KeyFault(
            path, 'a campaign lasts one day, so it takes no "until" or "ramp". Use "vaccination" for longer.'
        )
    if measure.kind == "campaign" and measure.start is not None and window(study, measure)[0] < 0:
        raise KeyFault(path, "the campaign falls before the study starts. Give a later day.")


def check_aim(study: Study, measure: MeasureTable, path: KeyPath = ()) -> None:
    if not (groups := study.groups):
        if measure.is_aimed or measure.priority:
            raise KeyFault(path, 'this study has no [groups], so a measure takes no "groups", "setting" or "priority".')
        return
    for key, names in (("groups", measure.groups or []), ("priority", measure.priority or [])):
        for each in names:
            if each not in groups.names:
                raise KeyFault([*path, key], f'there is no group "{each}".{suggestion(each, groups.names)}')
            if names.count(each) > 1:
                raise KeyFault([*path, key], f'"{each}" is listed twice.')
            if each not in (measure.groups or groups.names):
                raise KeyFault([*path, key], f'"{each}" has priority, but is not among the measure\'s groups.')
    if measure.setting is None:
        return
    if measure.kind not in ("contacts", "lift"):
        raise KeyFault(path, 'only "contacts" and "lift" have a setting.')
    if measure.setting not in groups.settings:
        known = f"Choose among {', '.join(groups.settings)}."
        if ALL_SETTINGS in groups.settings:
            known = "Give [groups] a country, or a matrix for each setting."
        raise KeyFault([*path, "setting"], f'the contacts have no setting "{measure.setting}". {known}')


def check_planning(study: Study, planning: PlanningTable) -> None:
    outputs = study.model.outputs
    if planning.chance and study.population < FEWEST_PEOPLE:
        raise KeyFault(["planning", "chance"], f"chance needs a population in people, not one of {study.population:g}.")
    if taken := planning.measure_taken:
        path = ["planning", "measure_taken"]
        if not taken.name.strip():
            raise KeyFault(path, 'the name is empty. Say what was done, such as "the school closure".')
        window(study, Timed.model_validate({"from": taken.start}), path)
    for key in [*planning.capacity, *filter(None, [planning.output])]:
        if key not in outputs:
            raise KeyFault(["planning"], f'the model has no output "{key}".{suggestion(key, outputs)}')
    if min(planning.capacity.values(), default=1) <= 0:
        raise KeyFault(["planning", "capacity"], "a capacity must be above 0.")
    if planning.sweep:
        _check_parameter(study, planning.sweep.parameter, ["planning", "sweep"])
    for key, (low, high) in planning.ranges.items():
        _check_parameter(study, key, ["planning", "ranges"])
        if low > high:
            raise KeyFault(["planning", "ranges"], f"the range of {key} is out of order: {low:g} is above {high:g}.")
        if low < 0 and not may_be_negative(study, key):
            raise KeyFault(["planning", "ranges"], f"the range makes {key} negative, which the model does not allow.")
    if covariance := planning.covariance:
        path, size = ["planning", "covariance"], len(covariance.parameters)
        for key in covariance.parameters:
            _check_parameter(study, key, path)
            if key in planning.ranges or covariance.parameters.count(key) > 1:
                raise KeyFault(path, f"the spread of {key} is stated twice. Keep one.")
        if [len(row) for row in covariance.matrix] != [size] * size:
            raise KeyFault(path, f"the matrix needs {size} row(s) of {size}, one for each parameter.")
        matrix = np.array(covariance.matrix)
        if not np.allclose(matrix, matrix.T, atol=0) or np.linalg.eigvalsh(matrix).min() < -1e-12 * matrix.max():
            raise KeyFault(
                path, "a covariance must be symmetric, with no negative variance and no correlation beyond ±1."
            )
