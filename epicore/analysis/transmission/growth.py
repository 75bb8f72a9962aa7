"""Whether the counts are growing, flat or falling. It needs no model, so it rests on none of a model's rates."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from epicore.analysis.transmission.reports import Reports
from epicore.analysis.transmission.smoothing import Smooth
from epicore.arrays import Bools
from epicore.study import Timeline

RECENT_DAYS = 14.0
SLOWEST_DAYS = 120.0  # to double or halve; anything slower is flat
UNCLEAR_DAYS = 35.0  # an interval that allows this fast a change, and also none, says too little to be called flat


@dataclass(frozen=True)
class Growth:
    """The mean exponential growth rate a day from `start` to `end`, with its 95% limits."""

    rate: float
    lower: float
    upper: float
    start: float
    end: float

    @property
    def direction(self) -> Literal["growing", "flat", "falling", "unclear"]:
        if self.lower <= 0 <= self.upper:
            return "flat" if max(self.upper, -self.lower) < math.log(2) / UNCLEAR_DAYS else "unclear"
        if abs(self.rate) < math.log(2) / SLOWEST_DAYS:
            return "flat"
        return "growing" if self.rate > 0 else "falling"

    @property
    def days(self) -> tuple[float, float, float | None] | None:
        """The doubling or halving time and its limits, the longer None where it is too slow to matter."""
        if self.direction not in ("growing", "falling"):
            return None
        shorter, longer = sorted(math.log(2) / abs(each) for each in (self.lower, self.upper))
        return math.log(2) / abs(self.rate), shorter, longer if longer <= 2 * SLOWEST_DAYS else None


def recent_growth(timeline: Timeline, reports: Reports, curve: Smooth, enough: Bools) -> Growth | None:
    """Over the last two weeks of complete data, or four where two are too noisy to tell. None if counts are too low."""
    first, end = timeline.times[reports.first[0]], float(timeline.times[reports.last[-1]])
    days = max(min(RECENT_DAYS, round((end - first) / 3)), timeline.period)
    if not enough[(timeline.times >= end - days) & (timeline.times <= end)].any():
        return None
    recent = _slope(curve, end - days, end)
    longer = _slope(curve, end - 2 * days, end)
    # The longer view may not speak for a series that seems to have turned.
    return longer if recent.direction == "unclear" and recent.rate * longer.rate > 0 else recent


def _slope(curve: Smooth, start: float, end: float) -> Growth:
    """Of the straight line nearest the curve, which leans less on the uncertain last day than a difference would."""
    t = np.linspace(start, end, 29)
    centred = t - t.mean()
    rate, error = curve.combined(curve.basis.at(t).T @ (centred / (centred @ centred)))
    return Growth(rate, rate - 1.96 * error, rate + 1.96 * error, start, end)
