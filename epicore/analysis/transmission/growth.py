"""The growth rate of a smoothed series, and whether that is growing, flat or falling."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from epicore.analysis.transmission.smoothing import Smooth
from epicore.arrays import Floats
from epicore.model.ranges import Z95

Direction = Literal["growing", "flat", "falling", "unclear"]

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

    def at_scores(self, scores: Floats) -> Floats:
        """The rates at these standard normal scores. Each side of the range is half of a normal distribution."""
        return self.rate + scores / Z95 * np.where(scores < 0, self.rate - self.lower, self.upper - self.rate)

    def covering(self, other: "Growth") -> "Growth":
        """With a range that also holds the other's rate, by as wide a margin as it holds its own."""
        shift = other.rate - self.rate
        return replace(self, lower=self.lower + min(shift, 0), upper=self.upper + max(shift, 0))

    @property
    def direction(self) -> Direction:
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


def recent_growth(curve: Smooth, first: float, end: float, period: float) -> Growth:
    """Over the two weeks to `end`; or one, if the series has plainly turned; or four, if two are too noisy to tell.

    Where growth is speeding up or slowing down, the range also holds its latest pace.
    `first` is the time of the first report, and `period` the days between rows.
    """
    days = max(min(RECENT_DAYS, round((end - first) / 3)), min(RECENT_DAYS / 2, end - first), period)
    latest, recent, longer = (slope(curve, end - each, end) for each in (max(days / 2, period), days, 2 * days))
    recent, longer = recent.covering(latest), longer.covering(recent)
    if latest.days and not recent.days:
        return latest
    # The longer view may not speak for a series that seems to have turned.
    is_clearer = recent.direction == "unclear" and longer.direction != "unclear"
    return longer if is_clearer and (latest.rate * longer.rate > 0 or longer.direction == "flat") else recent


def slope(curve: Smooth, start: float, end: float) -> Growth:
    """Of the straight line nearest the curve, which leans less on the uncertain last day than a difference would."""
    start = max(start, curve.basis.start)
    t = np.linspace(start, end, 29)
    centred = t - t.mean()
    rate, error = curve.combined(curve.basis.at(t).T @ (centred / (centred @ centred)))
    return Growth(rate, rate - Z95 * error, rate + Z95 * error, float(start), float(end))
