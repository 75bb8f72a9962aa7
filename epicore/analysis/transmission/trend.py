"""What a series is doing at the end of its file. It uses no model, no disease and no fitted window.

Every page, command and briefing takes the direction, the growth and the latest week from here.
"""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Literal

import numpy as np

from epicore.analysis.caching import CachedWithFile
from epicore.analysis.nowcast.as_of import whole_file
from epicore.analysis.nowcast.estimate import Nowcast, nowcast_of
from epicore.analysis.transmission.growth import Direction, Growth, recent_growth
from epicore.analysis.transmission.reports import (
    Reports,
    counts_events,
    is_running_total,
    observation_of,
    read_reports,
)
from epicore.analysis.transmission.smoothing import Smooth, smooth
from epicore.analysis.uncertainty import median_and_range
from epicore.arrays import Bools, Floats
from epicore.errors import InputError
from epicore.study import Observation, Study, Timeline

MIN_REPORTS = 6
MIN_COUNT = 20  # in a week, or in a row where that is longer
MIN_COMPLETENESS = 0.1  # a row with less of its final value in says too little about the trend
SHORT_DOUBT = 6  # days; with no more than these set aside, the rows before them still speak for the present
SAG = 7.0  # days before plainly short rows that may be short too, unseen


@dataclass(frozen=True)
class LatestWeek:
    """The last rows that make up a week, with 95% limits. With a nowcast, it is their value once all reports are in."""

    value: float
    lower: float
    upper: float
    reported: float
    end: float
    days: float  # that it covers
    summary: Literal["total", "mean", "level"]  # of counts; of percentages or concentrations; of people at one time


@dataclass(frozen=True, eq=False)
class Trend:
    """Arrays have a value for each row of the whole file. Times are the study's t, and below 0 before its start."""

    output: str
    timeline: Timeline
    reports: Reports  # those that the curve was fitted to
    curve: Smooth  # as long as the reports
    enough: Bools  # the rows of `curve` whose counts are high enough to estimate from
    growth: Growth | None  # None where the last counts are too low
    doubtful: int  # last rows that were set aside, since they may be incomplete and no delay is known
    is_confirmed: bool  # otherwise the direction depends on whether the doubtful rows are complete
    should_ask: bool  # whether the user has yet to say if they are
    week: LatestWeek | None
    nowcast: Nowcast | None  # without its draws

    @property
    def direction(self) -> Direction:
        return self.growth.direction if self.growth and self.is_confirmed else "unclear"

    @property
    def last(self) -> float:
        """The time of the last report that was used."""
        return float(self.timeline.times[self.reports.last[-1]])

    def padded(self, values: np.ndarray, filler: float) -> np.ndarray:
        """One of the curve's arrays, for every row. The curve ends at the last report used, and the rows may go on."""
        return np.pad(values, (0, len(self.timeline.times) - len(values)), constant_values=filler)


@CachedWithFile
def trend(
    study: Study, *, output: str | None = None, as_of: date | float | None = None, smoothing: float | None = None
) -> Trend:
    """`smoothing` is in days. The account of the present leaves it to the data, so that no slider can change it."""
    observation_of(study, output)
    whole = whole_file(study, as_of)
    return trend_of_rows(whole, observation_of(whole, output), smoothing)


def trend_of_rows(study: Study, observation: Observation, smoothing: float | None = None) -> Trend:
    """From the study's own rows, and no others."""
    timeline = study.timeline
    nowcast, reports = nowcast_of(study, observation), read_reports(study, observation)
    doubtful = len(reports.faults.get("incomplete", ()))
    completeness, errors = _filling(study, observation, nowcast)
    reports = _without_barely_begun(reports, completeness)
    if len(reports.values) < MIN_REPORTS or not reports.values.any():
        raise InputError(
            f"Transmission needs at least {MIN_REPORTS} usable values, not all zero, and "
            f'"{observation.column}" has {len(reports.values) if reports.values.any() else "none above 0"}. '
            "Use more dates."
        )
    used = slice(reports.last[-1] + 1)
    times = timeline.times[used]
    summed = study.is_summed(observation.output) or is_running_total(study, observation)
    curve = smooth(reports, replace(timeline, times=times), summed, smoothing, completeness[used], errors[:, used])
    enough = _enough(study, reports, curve)
    first = float(times[reports.first[0]])
    growth = recent_growth(curve, first, float(times[-1]), timeline.period)
    # The days before plainly short rows may be short too, which would feign a fall or hide a rise.
    earlier = (
        recent_growth(curve, first, growth.end - SAG, timeline.period)
        if doubtful and growth.end - SAG > first + 2 * timeline.period
        else None
    )
    is_confirmed = not doubtful or _holds_either_way(growth, earlier, doubtful * timeline.period)
    growth = growth.covering(earlier) if earlier and earlier.rate > growth.rate else growth
    assert study.dataset
    return Trend(
        output=observation.output,
        timeline=timeline,
        reports=reports,
        curve=curve,
        enough=enough,
        growth=growth if enough[times >= growth.start].any() else None,
        doubtful=doubtful,
        is_confirmed=is_confirmed,
        should_ask=bool(doubtful) and study.dataset.complete is None,
        week=_latest_week(study, observation, reports.raw, nowcast, doubtful),
        nowcast=nowcast and replace(nowcast, open_draws=nowcast.open_draws[:0]),
    )


def _filling(study: Study, observation: Observation, nowcast: Nowcast | None) -> tuple[Floats, Floats]:
    """The completeness of each row's new count or level, and its errors."""
    if nowcast and is_running_total(study, observation):
        nowcast = nowcast_of(study, replace(observation, kind="new"), draws=1)
    rows = len(observation.values)
    return (nowcast.completeness, nowcast.errors) if nowcast else (np.ones(rows), np.zeros((0, rows)))


def _without_barely_begun(reports: Reports, completeness: Floats) -> Reports:
    kept = completeness[reports.last] >= MIN_COMPLETENESS
    if kept.all():
        return reports
    faults = {**reports.faults, "incomplete": reports.last[~kept]}
    return replace(
        reports, first=reports.first[kept], last=reports.last[kept], values=reports.values[kept], faults=faults
    )


def _enough(study: Study, reports: Reports, curve: Smooth) -> Bools:
    """A series that does not count people is too low where it is within a few steps of its own rounding."""
    if not reports.are_counts:
        return curve.rows >= min(2 * reports.values[reports.values > 0].min(), 0.01 * curve.rows.max())
    person = 1e-6 if study.population <= 1 else 1  # a population of 1 is counted in shares
    return curve.rows * max(1, 7 / study.timeline.period) >= MIN_COUNT * person


def _holds_either_way(growth: Growth, earlier: Growth | None, doubtful_days: float) -> bool:
    """Whether the direction before the doubtful rows stands, be they complete or not.

    If they are complete, the series has fallen since. If they are not, only `earlier` is safe from the shortfall.
    """
    if growth.direction == "falling":
        # A fall that late reports feign steepens towards the end, so most of it must have been there already.
        return earlier is not None and earlier.direction == "falling" and earlier.rate < 0.5 * growth.rate
    return doubtful_days <= SHORT_DOUBT and (
        growth.direction == "growing" or (earlier or growth).direction == growth.direction
    )


def _latest_week(
    study: Study, observation: Observation, raw: Floats, nowcast: Nowcast | None, doubtful: int
) -> LatestWeek | None:
    """None where a row of that week's total is missing."""
    times, period = study.timeline.times, study.timeline.period
    last = int(np.flatnonzero(~np.isnan(raw[: len(raw) - doubtful]))[-1])
    is_reading = observation.unit in ("percent", "concentration")
    summary: Any = "mean" if is_reading else "total" if counts_events(observation) else "level"
    first = last if summary == "level" else int(np.searchsorted(times, times[last] - 7 + 1e-6))
    while summary == "total" and first and observation.carried[first - 1]:  # a catch-up brings its gap along
        first -= 1
    week, days = slice(first, last + 1), float(times[last] - (times[first - 1] if first else times[0] - period))
    if summary == "total" and (np.isnan(raw) & ~observation.carried)[week].any():
        return None
    late = np.nan_to_num(nowcast.draws - nowcast.reported) if nowcast else np.zeros((1, len(raw)))
    late = np.diff(late, prepend=0) if is_running_total(study, observation) else late
    readings = np.sum(~np.isnan(raw[week])) if is_reading else 1
    reported = float(np.nansum(raw[week]) / readings)
    value, lower, upper = map(float, median_and_range(reported + late[:, week].sum(axis=1) / readings))
    return LatestWeek(value, lower, upper, reported, float(times[last]), days, summary) if reported >= 0 else None
