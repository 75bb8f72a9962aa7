"""From a dataset, or a schedule, to the rows that a model is compared with."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from epicore.arrays import Bools, Floats, Ints
from epicore.data import Dataset, Kind
from epicore.data.names import find_name, mentions
from epicore.data.vocabulary import CUMULATIVE
from epicore.errors import InputError, suggestion
from epicore.model import POPULATION, Model
from epicore.schema import KeyFault
from epicore.study.file import DataTable, Noise, ObserveTable, Sampling, ScheduleTable
from epicore.study.study import Observation, Timeline

MAX_DAYS = 200_000
SURE_RISES = 30  # new counts hardly ever rise for so many rows without a fall


def scheduled(
    schedule: ScheduleTable, observe: Mapping[str, ObserveTable], model: Model, sampling: Sampling
) -> tuple[Timeline, list[Observation]]:
    if schedule.points * schedule.every > MAX_DAYS:
        raise KeyFault(["schedule"], f"it runs for more than {MAX_DAYS:,} days, which is the limit.")
    if isinstance(schedule.start, float):
        raise KeyFault(["schedule", "start"], "should be a date such as 2020-03-20.")
    days = schedule.every * np.arange(schedule.points, dtype=np.float64)
    observations = []
    for output, table in (observe or dict.fromkeys(model.outputs, ObserveTable())).items():
        if table.column is not None:
            raise KeyFault(["observe", output], "a study with no [data] has no columns. Remove the column.")
        blank, spans = np.full(len(days), np.nan), np.ones(len(days), np.int64)
        is_rate = model.outputs[output].is_rate
        observations.append(Observation(output, None, "new" if is_rate else "current", blank, spans, table.weight))
    return _timeline(days, schedule.every, schedule.every, schedule.start, sampling), observations


def observed(
    dataset: Dataset, data: DataTable, observe: Mapping[str, ObserveTable], model: Model, sampling: Sampling
) -> tuple[Timeline, list[Observation], list[str]]:
    window = _window(dataset, data)
    first = int(np.argmax(window))
    lead = dataset.days[first] - dataset.days[first - 1] if first else dataset.period_days
    observations, notes = [], []
    for output, table in (observe or _same_names(dataset, model)).items():
        column = table.column or output
        try:
            series = dataset.column(column)
        except InputError as error:
            raise KeyFault(["observe", output], str(error)) from None
        kind, values, spans = table.kind or series.kind, series.values, np.ones(len(series.values), np.int64)
        is_rate, doubt = model.outputs[output].is_rate, ""
        is_stated = bool(table.kind or find_name(column, data.kinds))
        if is_rate and kind == "cumulative":
            if not is_stated and (doubt := _doubt(column, values)):
                notes.append(doubt)
            kind, (values, spans) = "new", _differences(values, first)
        elif is_rate != (kind == "new"):
            nature = "new events" if is_rate else "people at one time"
            notes.append(
                f'The output "{output}" counts {nature}, but the column "{column}" holds {kind} counts. '
                "They are compared as they stand; check that this is meant, or state its kind."
            )
        if not is_rate and not is_stated and not _is_total(model, output, column, kind):
            kind = "current"
        observations.append(
            Observation(output, column, kind, values[window].astype(float), spans[window], table.weight, doubt)
        )
    return _timeline(dataset.days[window], dataset.period_days, lead, dataset.origin, sampling), observations, notes


def _doubt(column: str, totals: Floats) -> str:
    if mentions(column, f"{CUMULATIVE}|total") or np.sum(np.diff(totals[~np.isnan(totals)]) > 0) >= SURE_RISES:
        return ""
    return (
        f'"{column}" keeps rising, so it is taken for a running total, but growing new counts look the same. If it '
        'holds new counts, these results are wrong. State kind = "new" or "cumulative" under [observe].'
    )


def _is_total(model: Model, output: str, column: str, guess: Kind) -> bool:
    """A level's shape proves nothing: before its peak it looks like a running total, and later like new counts."""
    values = {key: each.value for key, each in model.parameters.items()} | {POPULATION: 1.0}
    return guess == "cumulative" and (mentions(column, CUMULATIVE) or model.only_grows(output, values))


def default_noise(observations: Sequence[Observation]) -> Noise:
    return "negative_binomial" if all(each.kind == "new" for each in observations) else "least_squares"


def usable(observation: Observation, noise: Noise, notes: list[str]) -> Observation:
    """The observation without the values that `noise` cannot describe, or an error if nothing is left to fit."""
    values, column = observation.values, observation.column
    negative = values < 0
    if noise != "least_squares" and negative.any():
        values = np.where(negative, np.nan, values)
        notes.append(
            f'"{column}" has {negative.sum()} negative value(s), probably corrections. They are left out of the fit, '
            "since this noise model cannot describe them."
        )
    if np.isnan(values).all():
        raise KeyFault(["observe", observation.output], f'"{column}" has no values between these dates.')
    if not np.nanmax(values) > 0:
        message = f'"{column}" is all zero between these dates, so there is nothing to fit. Choose other dates.'
        raise KeyFault(["observe", observation.output], message)
    return replace(observation, values=values)


def _same_names(dataset: Dataset, model: Model) -> dict[str, ObserveTable]:
    matched = {output: ObserveTable() for output in model.outputs if output in dataset.series}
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
        if isinstance(moment, date) != (dataset.origin is not None):
            wanted = "a date such as 2020-03-20" if dataset.origin else "a day number, as the data have no dates"
            raise KeyFault(["data", key], f"should be {wanted}.")
        return (moment - dataset.origin).days if isinstance(moment, date) and dataset.origin else moment  # type: ignore[return-value]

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


def _differences(totals: Floats, first: int) -> tuple[Floats, Ints]:
    """New counts, each since the last known total. One that reaches back before row `first` is left missing."""
    known = np.flatnonzero(~np.isnan(totals))
    new, spans = np.full(len(totals), np.nan), np.ones(len(totals), np.int64)
    inside = known[:-1] >= first - 1
    new[known[1:][inside]] = np.diff(totals[known])[inside]
    spans[known[1:][inside]] = np.diff(known)[inside]
    return new, spans
