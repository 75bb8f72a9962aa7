"""From a dataset, or a schedule, to the rows that a model is compared with."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from epicore.arrays import Bools, Floats
from epicore.data import Dataset, Kind
from epicore.data.names import find_name, mentions
from epicore.data.vocabulary import CUMULATIVE
from epicore.errors import InputError, suggestion
from epicore.model import POPULATION, TIME, Model
from epicore.model.expression import evaluate
from epicore.model.groups import in_group, split_group
from epicore.observation import NOISE_MODELS, Noise, Observation, Sampling
from epicore.observation.reporting import group_outputs
from epicore.observation.series import differences
from epicore.schema import KeyFault
from epicore.study.file import MAX_LEAD_IN, MAX_POINTS, DataTable, ObserveTable, ScheduleTable
from epicore.study.study import FEWEST_PEOPLE
from epicore.study.timeline import Timeline

MAX_DAYS = 200_000


def scheduled(
    schedule: ScheduleTable, observe: Mapping[str, ObserveTable], model: Model, sampling: Sampling
) -> tuple[Timeline, list[Observation]]:
    if schedule.points * schedule.every > MAX_DAYS:
        raise KeyFault(["schedule"], f"it runs for more than {MAX_DAYS:,} days, which is the limit.")
    if isinstance(schedule.start, float):
        raise KeyFault(["schedule", "start"], "should be a date such as 2020-03-20.")
    days = schedule.every * np.arange(schedule.points, dtype=np.float64)
    observations = []
    for output, table in _by_group(observe or dict.fromkeys(model.one_group.outputs, ObserveTable()), model).items():
        if table.column is not None:
            raise KeyFault(["observe", output], "a study with no [data] has no columns. Remove the column.")
        blank, spans = np.full(len(days), np.nan), np.ones(len(days), np.int64)
        kind: Kind = "new" if model.outputs[output].is_rate else "current"
        observations.append(
            Observation(output, None, kind, blank, spans, table.weight, lag=table.lag.delay if table.lag else None)
        )
    return _timeline(days, schedule.every, schedule.every, schedule.start, sampling), observations


def observed(
    dataset: Dataset,
    data: DataTable,
    observe: Mapping[str, ObserveTable],
    model: Model,
    sampling: Sampling,
    lead_in: float = 0.0,
    population: float | None = None,
) -> tuple[Timeline, list[Observation], list[str]]:
    """The rows within the study's dates, and notes on them. Days before the first of them become missing rows.

    Given the `population`, a rate per so many people becomes the counts that it stands for.
    """
    window = _window(dataset, data)
    first = int(np.argmax(window))
    lead = dataset.days[first] - dataset.days[first - 1] if first else dataset.period_days
    observations, notes = list[Observation](), list[str]()
    blank = _blank_rows(dataset, data, lead_in, notes)
    days = np.append(dataset.days[first] - lead - dataset.period_days * np.arange(blank)[::-1], dataset.days[window])
    for output, table in _by_group(observe or _same_names(dataset, model), model, dataset).items():
        whole = _observation(dataset, data, model, output, table, first, population, notes)
        values = np.append(np.full(blank, np.nan), whole.values[window])
        observations.append(replace(whole, values=values, spans=np.append(np.ones(blank, int), whole.spans[window])))
    lead = dataset.period_days if blank else lead
    return _timeline(days, dataset.period_days, lead, dataset.origin, sampling), observations, notes


def _observation(
    dataset: Dataset,
    data: DataTable,
    model: Model,
    output: str,
    table: ObserveTable,
    first: int,
    population: float | None,
    notes: list[str],
) -> Observation:
    """An output's column, over all of the file's rows. `first` is the first row within the study's dates."""
    column = table.column or output
    try:
        series = dataset.column(column)
    except InputError as error:
        raise KeyFault(["observe", output], str(error)) from None
    is_per_capita = series.unit == "rate" and series.per and population != series.per
    if population and is_per_capita and _counts_people(model, output):
        series = series.as_counts(population * _share_covered(model, output))
    kind, values, spans = table.kind or series.kind, series.values, np.ones(len(series.values), np.int64)
    is_rate = model.outputs[output].is_rate
    is_stated = bool(table.kind or find_name(split_group(column)[0], data.kinds))

    asked = [each for each in dataset.questions_about([column]) if each.topic != "complete"]
    asked = [each for each in asked if each.topic != "kinds" or (is_rate and not is_stated)]
    notes += [each.warning for each in asked if each.warning not in notes]
    doubt = next((each.warning for each in asked if each.topic == "kinds"), "")

    if is_rate and kind == "cumulative":
        kind, (values, spans) = "new", differences(values, first)
    elif is_rate != (kind == "new"):
        nature = "new events" if is_rate else "people at one time"
        notes.append(
            f'The output "{output}" counts {nature}, but the column "{column}" holds {kind} counts. '
            "They are compared as they stand; check that this is meant, or state its kind."
        )
    if not is_rate and not is_stated and not _is_total(model, output, column, kind):
        kind = "current"
    lag, report_delay = (each.delay if each else None for each in (table.lag, table.report_delay))
    return Observation(output, column, kind, values, spans, table.weight, doubt, series.unit, lag, report_delay)


def _by_group(
    observe: Mapping[str, ObserveTable], model: Model, dataset: Dataset | None = None
) -> dict[str, ObserveTable]:
    """What is observed. Where the data have a column by group, each group's output takes the place of the total.

    A group's own table adds to that of the total. One that holds only a reported share observes nothing by itself.
    """
    if model.grouping is None:
        return dict(observe)
    tables = {}
    for key, table in observe.items():
        plain, group = split_group(key)
        stated = table.model_dump(exclude_defaults=True).keys()
        for each in [group] if group else model.grouping.groups.names:
            output = in_group(plain, each)
            own = observe.get(output, ObserveTable())
            added = {field: getattr(own, field) for field in own.model_dump(exclude_defaults=True)}
            merged = observe.get(plain, own).model_copy(update=added)
            column = dataset and find_name(in_group(merged.column or plain, each), dataset.series)
            if column and split_group(column)[1] == each:
                tables[output] = merged.model_copy(update={"column": column})
            elif group and not (plain in observe and stated == {"reported"}):
                tables[output] = merged.model_copy(update={"column": own.column})
        if not group and not all(each in tables for each in group_outputs(model, key)):
            tables = {each: found for each, found in tables.items() if each in observe or split_group(each)[0] != key}
            tables[key] = table
    return tables


def _share_covered(model: Model, output: str) -> float:
    """The share of the population that an output is about."""
    group, grouping = split_group(output)[1], model.grouping
    return float(grouping.groups.shares[grouping.groups.names.index(group)]) if grouping and group else 1.0


def _blank_rows(dataset: Dataset, data: DataTable, lead_in: float, notes: list[str]) -> int:
    """How many rows the model runs through before the data: for the lead-in, and for a start before the first row."""
    early = 0.0 if data.start is None else max(dataset.days[0] - dataset.day(data.start), 0.0)
    if early > MAX_LEAD_IN:
        notes.append(
            f"The start ({data.start}) is over two years before the first row, so the study starts at that row."
        )
        early = 0.0
    # A start inside the first row's own period asks for no earlier row.
    rows = math.floor(early / dataset.period_days + 1e-9) + math.ceil(lead_in / dataset.period_days - 1e-9)
    return min(rows, MAX_POINTS)


def _counts_people(model: Model, output: str) -> bool:
    """Whether the output doubles with the population, unlike one that the model itself gives as a rate or a share."""
    values: dict[str, Any] = {key: each.value for key, each in model.parameters.items()} | {TIME: 1.0}
    values |= dict.fromkeys([*model.compartments, POPULATION], np.array([1.0, 2.0]))
    single, double = np.broadcast_to(evaluate([model.outputs[output].expression], values)[0], 2)
    return math.isclose(double, 2 * single)


def _is_total(model: Model, output: str, column: str, guess: Kind) -> bool:
    """A level's shape proves nothing: before its peak it looks like a running total, and later like new counts."""
    values = {key: each.value for key, each in model.parameters.items()} | {POPULATION: 1.0}
    return guess == "cumulative" and (mentions(column, CUMULATIVE) or model.only_grows(output, values))


def default_noise(observations: Sequence[Observation], population: float = math.inf) -> Noise:
    """Count noise suits new counts of people. Shares of a population are not counts, however they are labelled."""
    if any(each.unit != "count" and each.kind != "cumulative" for each in observations):
        return "relative"
    if not all(each.kind == "new" for each in observations):
        return "least_squares"
    values = np.concatenate([each.values[~np.isnan(each.values)] for each in observations])
    is_whole = np.array_equal(values, np.round(values))
    are_shares = not is_whole and (population < FEWEST_PEOPLE or population == 100 or values.max(initial=0) < 1)
    return "relative" if are_shares else "negative_binomial"


def usable(observation: Observation, noise: Noise, notes: list[str]) -> Observation:
    """The observation without the values that `noise` cannot describe, or an error if none is left."""
    values, column = observation.values, observation.column
    negative = values < 0
    if not NOISE_MODELS[noise].is_additive and negative.any():
        values = np.where(negative, np.nan, values)
        notes.append(
            f'"{column}" has {negative.sum()} negative value(s), probably corrections. They are left out of the fit, '
            "since this noise model cannot describe them."
        )
    if np.isnan(values).all():
        raise KeyFault(["observe", observation.output], f'"{column}" has no values between these dates.')
    return replace(observation, values=values)


def check_something_happens(observations: Sequence[Observation]) -> None:
    """A series of zeros is evidence beside another series, as where nobody died, but alone there is nothing to fit."""
    if not any(np.nanmax(each.values) > 0 for each in observations):
        first = observations[0]
        message = f'"{first.column}" is all zero between these dates, so there is nothing to fit. Choose other dates.'
        raise KeyFault(["observe", first.output], message)


def _same_names(dataset: Dataset, model: Model) -> dict[str, ObserveTable]:
    matched = {output: ObserveTable() for output in model.outputs if output in dataset.series}
    matched = {
        key: each for key, each in matched.items() if not any(part in matched for part in group_outputs(model, key))
    }
    if not matched:
        example = f'{next(iter(model.outputs))} = {{ column = "..." }}'
        raise KeyFault(["observe"], f"say which column to fit, as in {example}.{suggestion('', dataset.series)}")
    return matched


def _timeline(days: Floats, period: float, lead: float, origin: date | None, sampling: Sampling) -> Timeline:
    zero = days[0] - (lead if sampling == "period" else 0)
    return Timeline(np.asarray(days - zero, float), float(period), origin and origin + timedelta(days=round(zero)))


def _window(dataset: Dataset, data: DataTable) -> Bools:
    def day(key: str, moment: date | float | None, default: float) -> float:
        if moment is None:
            return default
        try:
            return dataset.day(moment)
        except InputError as error:
            raise KeyFault(["data", key], str(error)) from None

    start, end = day("start", data.start, -np.inf), day("end", data.end, np.inf)
    if start > end:
        raise KeyFault(["data", "start"], f"the start ({data.start}) is after the end ({data.end}).")
    window = (dataset.days >= start) & (dataset.days <= end)
    if not window.any():
        rows = dataset.dates or dataset.days.tolist()
        raise KeyFault(
            ["data", "start"], f"no rows lie between these dates. The data run from {rows[0]} to {rows[-1]}."
        )
    return window
