"""R(t) with its band from a smoothed series, and a word on each row that cannot be trusted."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from epicore.analysis.transmission.assumptions import Assumptions, draw_values
from epicore.analysis.transmission.observed import ObservedModel
from epicore.analysis.transmission.renewal import Infections, infections_behind
from epicore.analysis.transmission.reports import observation_of
from epicore.analysis.transmission.smoothing import distance_to_reports
from epicore.analysis.transmission.subsystem import InfectedSubsystem
from epicore.analysis.transmission.trend import SAG, Trend
from epicore.analysis.uncertainty import best_and_smooth_range
from epicore.arrays import Bools, Floats
from epicore.study import Study

DRAWS = 160

# An "edge" row has an estimate that later or earlier data could move. The rest, after "ok", are withheld.
Status = Literal["ok", "edge", "low_counts", "no_data", "incomplete", "uncertain"]


@dataclass(frozen=True, eq=False)
class Band:
    """A value a row, with its 95% limits. NaN where withheld."""

    value: Floats
    lower: Floats
    upper: Floats

    def only(self, shown: Bools) -> "Band":
        return Band(*(np.where(shown, each, np.nan) for each in (self.value, self.lower, self.upper)))


@dataclass(frozen=True, eq=False)
class RtEstimate:
    """For the rows that were asked for."""

    infections: Infections
    draws: Floats  # draws × rows, with none withheld
    rt: Band
    status: tuple[Status, ...]
    shown: Bools


@dataclass(frozen=True, eq=False)
class RtEstimator:
    """The draws of a study's assumed values. They do not depend on the counts, so many regions can share them."""

    observed: ObservedModel
    values: Mapping[str, Floats]
    subsystem: InfectedSubsystem
    random: np.random.Generator  # each series gets a copy, so that its band does not depend on those before it

    @classmethod
    def of(cls, study: Study, output: str, assumptions: Assumptions, seed: int) -> "RtEstimator":
        observed, random = ObservedModel.of(study, observation_of(study, output)), np.random.default_rng([seed, 6])
        values = draw_values(study, assumptions, DRAWS, random)
        return cls(observed, values, observed.linearised(values), random)

    def estimate(self, series: Trend, rows: slice, since: float = np.inf) -> RtEstimate:
        """The infections go back to the first of `rows`, or to the time `since` if that is earlier."""
        times, curve, random = series.timeline.times[rows], series.curve, copy.deepcopy(self.random)
        coefficients = np.column_stack([curve.coefficients, curve.draw(DRAWS, random)])
        infections = infections_behind(curve, coefficients, self.subsystem, min(times[0], since), random)
        draws = infections.rt_at(times)
        band = Band(*best_and_smooth_range(draws))
        status = _status(series, rows, band, self.subsystem)
        shown = np.isin(status, ["ok", "edge"])
        return RtEstimate(infections, draws, band.only(shown), tuple(status.tolist()), shown)


def unusable_rows(series: Trend) -> np.ndarray:
    """For each row, the status that withholds R(t) whatever it turns out to be, or else ""."""
    times, reports = series.timeline.times, series.reports
    is_outside = (times < times[reports.first[0]]) | (times > series.last)
    reasons = {
        "incomplete": np.isin(np.arange(len(times)), reports.faults.get("incomplete", [])),
        "no_data": is_outside | (distance_to_reports(reports, times) > max(4, series.timeline.period)),
        "low_counts": ~series.padded(series.enough, False),
    }
    return np.select(list(reasons.values()), list(reasons), "").astype(object)


def _status(series: Trend, rows: slice, rt: Band, subsystem: InfectedSubsystem) -> np.ndarray:
    every_time, period, unusable = series.timeline.times, series.timeline.period, unusable_rows(series)[rows]
    times, first, last = every_time[rows], every_time[series.reports.first[0]], series.last
    # The first rows rest on a guess at who was already infected. The last rest on a curve that has one side only, and
    # on infections that have yet to be counted.
    unsettled = max(min(series.curve.days / 2, 14), min(7, 5 * period), period, subsystem.delay[0] + 2.5)
    unsettled += SAG * bool(series.doubtful)
    is_late = _past_a_confirmed_turn(series, rt, times > last - unsettled)
    # A wide range of generation times widens the band without making it say less about the side of 1.
    is_vague = ~(rt.upper - rt.lower < 1.5 * np.maximum(rt.value, 1)) & ~(rt.lower > 1)
    reasons = {
        "uncertain": is_vague | ~np.isfinite(rt.upper),
        "edge": (times < first + max(subsystem.generation_time[0], period)) | is_late,
    }
    return np.where(unusable != "", unusable, np.select(list(reasons.values()), list(reasons), "ok"))


def _past_a_confirmed_turn(series: Trend, rt: Band, is_late: Bools) -> Bools:
    """The late rows, less those up to where R(t) reaches 1, if the trend since then confirms that it did.

    Otherwise the last settled R(t) could be above 1 beside a trend that is falling.
    """
    disagrees = {"growing": rt.upper < 1, "falling": rt.lower > 1}.get(series.direction)
    settled = int(np.sum(~is_late))
    if disagrees is None or not settled or not disagrees[settled - 1] or disagrees[settled:].all():
        return is_late
    return np.arange(len(is_late)) > settled + np.argmin(disagrees[settled:])
