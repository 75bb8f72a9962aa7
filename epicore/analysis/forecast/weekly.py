"""A study as it stood on a date, and its series by the week."""

import math
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from epicore.analysis.transmission.reports import (
    counts_events,
    incomplete_rows,
    observation_of,
    read_reports,
    row_values,
)
from epicore.arrays import Floats
from epicore.data import read_dataset
from epicore.errors import InputError
from epicore.study import Observation, Study
from epicore.study.build import read_options
from epicore.study.observations import default_noise, observed, usable

WEEK = 7.0
MAX_STALE_WEEKS = 4


@dataclass(frozen=True, eq=False)
class Weekly:
    """Totals of a count, or levels at each week's end. NaN where a week is unknown."""

    t: Floats
    values: Floats
    filled: int = 0  # last days that were still incomplete, and were estimated from the week before

    @property
    def stale(self) -> int:
        """Weeks since the last known one."""
        return int(np.argmax(~np.isnan(self.values[::-1])))


def last_moment(study: Study) -> float:
    """The t of the file's last row inside the study's dates, even where that row is dropped as incomplete."""
    observation_of(study, None)
    data, timeline = study.file.data, study.timeline
    assert data and study.dataset
    last = timeline.times[-1] + data.drop_last * timeline.period
    if data.end is None:
        return float(last)
    end = timeline.time_of(data.end) if timeline.origin else data.end - _day_zero(study)  # type: ignore[operator]
    return float(last - timeline.period * max(0, math.ceil((last - end) / timeline.period)))


def moment_of(study: Study, as_of: date | float | None) -> float:
    """A date, or a day number of the file, as t."""
    observation_of(study, None)
    if as_of is None:
        return last_moment(study)
    if isinstance(as_of, date):
        return study.timeline.time_of(as_of)
    if study.timeline.origin:
        raise InputError(f"This study has dates, so give a date such as 2020-03-20 in place of {as_of:g}.")
    return as_of - _day_zero(study)


def day_of(study: Study, t: float) -> date | float:
    """The date at t, or else the file's own day number."""
    return study.timeline.date_at(math.floor(t)) or float(t + _day_zero(study))


def as_it_stood(study: Study, t: float) -> Study:
    """The study read again from the rows up to t, so that later ones decide no column's kind and no repair."""
    file, timeline = study.file, study.timeline
    assert file.data and study.source
    until = day_of(study, t)
    if t < timeline.times[0]:
        raise InputError(f"The study has no data up to {until}. Choose a later date.")
    dataset = read_dataset(study.source, read_options(file.data), until=until)
    timeline, observations, notes = observed(dataset, file.data, file.observe, study.model, study.sampling)
    noise = file.fit.noise or default_noise(observations)
    # A series with nothing to fit yet, such as deaths in the first weeks, still has a forecast.
    kept = tuple(usable(each, noise, notes) if (each.values > 0).any() else each for each in observations)
    return replace(study, dataset=dataset, timeline=timeline, observations=kept, noise=noise, notes=tuple(notes))


def last_week_end(study: Study, t: float) -> float:
    """The end of the last period, on the study's own rhythm, that is over by t."""
    last, period = study.timeline.times[-1], study.timeline.period
    if period > WEEK:
        raise InputError(
            f"Forecasts are by the week, and these rows are {period:g} days apart. Use daily or weekly data."
        )
    return float(last + period * math.floor((t - last) / period + 1e-9))


def weekly_series(study: Study, observation: Observation, end: float, mend: bool = True) -> Weekly:
    """Weeks that end at `end`. With `mend`, reporting faults are evened out; otherwise counts stay as reported."""
    times, period = study.timeline.times, study.timeline.period
    ends = end - WEEK * np.arange(int((end - times[0]) // WEEK) + 1)[::-1]
    values, spans = row_values(study, observation)
    if not counts_events(observation):
        known = np.flatnonzero(values >= 0)
        latest = (
            known[np.maximum(np.searchsorted(times[known], ends + 1e-9) - 1, 0)] if len(known) else 0 * ends.astype(int)
        )
        return Weekly(ends, np.where(np.abs(ends - times[latest]) < WEEK / 2, values[latest], np.nan))
    rows, filled = np.full(len(times), np.nan), 0
    if mend:
        reports = read_reports(study, observation)
        first, last, totals = reports.first, reports.last, reports.values
    else:
        late = incomplete_rows(values / spans, period)
        last = np.flatnonzero(~np.isnan(values[: len(values) - late]))
        first, totals = last - spans[last] + 1, values[last]
    for back in range(int(np.max(last - first, initial=0)) + 1):
        covered = last - back >= first
        rows[last[covered] - back] = (totals / (last - first + 1))[covered]
    if mend and period == 1 and np.all(np.diff(times) == 1) and len(last):
        times = np.arange(times[0], end + 0.5)
        rows, filled = _fill_days(
            np.pad(rows[: len(times)], (0, max(len(times) - len(rows), 0)), constant_values=np.nan)
        )
    totals = weekly_totals(times, rows, period, ends)
    return Weekly(ends, np.where(totals < 0, np.nan, totals), filled)


def weekly_totals(times: Floats, rows: Floats, period: float, ends: Floats) -> Floats:
    """A row that straddles two weeks is shared between them. NaN for a week that is not wholly covered."""
    edges = np.concatenate([[times[0] - period], times])

    def within(amounts: Floats) -> Floats:
        running = np.concatenate([[0], np.cumsum(amounts)])
        return np.interp(ends, edges, running) - np.interp(ends - WEEK, edges, running)

    covered = within(np.diff(edges) * ~np.isnan(rows))
    return np.where(covered > WEEK - 1e-6, within(np.nan_to_num(rows)), np.nan)


def _fill_days(days: Floats) -> tuple[Floats, int]:
    """An unknown day gets the day a week before, times the recent weekly change, unless too few days are known."""
    known, days = ~np.isnan(days), days.copy()
    for day in (np.flatnonzero(~known[7:]) + 7).tolist():
        recent = np.arange(max(day - 7, 7), day)
        recent = recent[known[recent] & ~np.isnan(days[recent - 7])]
        if known[day - 6 : day].sum() >= 2:
            days[day] = days[day - 7] * (days[recent].sum() + 5) / (days[recent - 7].sum() + 5)
    return days, int(np.sum(~known[-7:] & ~np.isnan(days[-7:])))


def _day_zero(study: Study) -> float:
    """The file's day number at t = 0, where it has no dates."""
    assert study.dataset and study.file.data
    days, start = study.dataset.days, study.file.data.start
    return float(days[days >= (start if isinstance(start, float | int) else -math.inf)][0] - study.timeline.times[0])
