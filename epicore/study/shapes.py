"""What a stretch of counts looks like before any model is fitted: where it starts, and how it bends."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from epicore.arrays import Floats
from epicore.data import Dataset, new_counts
from epicore.errors import InputError

Shape = Literal["steady", "step", "settling", "fading", "bell"]

FEWEST_VALUES = 4
BENDS = 12.0  # the likelihood-ratio statistic by which a bend must beat a straight line


@dataclass(frozen=True, eq=False)
class Stretch:
    """The usable values of one column in a window."""

    column: str
    t: Floats  # the middle of each row's period, or its end for a level
    values: Floats  # new counts a day, or the level
    counts: Floats

    @property
    def first(self) -> float:
        """The value at t = 0, from the trend of the first two weeks."""
        early = max(int(np.sum(self.t <= self.t[0] + 13)) if self.t[-1] > 28 else len(self.t) // 4, 2)
        t, values = self.t[:early], self.values[:early]
        floor = 0.05 * values.mean() or 0.01 * self.values.mean()
        slope = np.polyfit(t, np.log(np.maximum(values, floor)), 1)[0]
        return float(max(values.sum(), floor) / np.exp(np.clip(slope * t, -50, 50)).sum())


def stretch_of(dataset: Dataset, column: str, start: float, end: float) -> Stretch:
    series = dataset.column(column)
    widths = np.diff(dataset.days, prepend=dataset.days[0] - dataset.period_days)
    inside = np.flatnonzero((dataset.days >= start) & (dataset.days <= end))
    counts = new_counts(series)
    known = inside[counts[inside] >= 0]
    if len(known) < FEWEST_VALUES or not counts[known].any():
        fault = f"fewer than {FEWEST_VALUES} usable values" if len(known) < FEWEST_VALUES else "only zeros"
        raise InputError(
            f'"{column}" has {fault} in these dates, which is too little to fit. Choose other dates or another column.'
        )
    t = dataset.days[known] - (dataset.days - widths)[inside[0]]
    if series.kind == "current":
        return Stretch(column, t, counts[known], counts[known])
    return Stretch(column, t - widths[known] / 2, counts[known] / widths[known], counts[known])


def shape_of(stretch: Stretch) -> tuple[Shape, float]:
    """The shape that best matches the counts on a log scale, and the time at which a step would fall."""
    t, counts = _by_week(stretch)
    if len(t) < 7:
        t, counts = stretch.t, stretch.counts
    if len(t) < 7:
        return "steady", 0.0
    # A zero counts as half a case, and small counts are allowed their chance variation.
    logs = np.log(np.maximum(counts, 0.5) / np.gradient(t))
    weights = (0.05 + 1 / np.maximum(counts, 0.1)) ** -0.5

    def deviance(*terms: Floats, sloping: bool = True) -> float:
        design = np.column_stack([np.ones(len(t)), *[t] * sloping, *terms]) * weights[:, None]
        errors = design @ np.linalg.lstsq(design, logs * weights)[0] - logs * weights
        return len(t) * math.log(errors @ errors + 1e-3)

    knots, spans = np.linspace(t[1], t[-3], 25), np.ptp(t) * np.geomspace(0.05, 1.0, 9)
    steps = [deviance(np.maximum(t - knot, 0)) for knot in knots]
    scores: dict[Shape, float] = {
        "steady": deviance() - BENDS,
        "step": min(steps),
        "settling": min(deviance(np.exp((t[0] - t) / span)) for span in spans),
        # A slower fade would have begun before the first row, and its R0 would be an extrapolation.
        "fading": min(deviance(np.exp((t - t[-1]) / span)) for span in spans[spans < 0.5 * np.ptp(t)]),
    }
    # Where growth slows evenly throughout, a step would put a corner on a round peak and be sure of a wrong R0.
    scores["fading"] = min(scores["fading"], deviance((t - t.mean()) ** 2))
    # A wave that immunity ends rises and falls at like rates, through a peak too round for a step.
    arms = [
        np.logaddexp(0, (t - knot) / width) * width - t / 2 * tilt
        for knot in np.linspace(t[2], t[-3], 25)
        for width in np.geomspace(4, max(np.ptp(t) / 6, 4), 5)
        for tilt in (1.0, 1.15, 1.3)  # the fall is as fast as the rise, or down to half as fast
    ]
    scores["bell"] = min(deviance(each, sloping=False) for each in arms) + BENDS / 3  # it claims more
    if np.polyfit(t, logs, 2, w=weights)[0] > 0:  # growth quickens, and only a step can raise transmission
        del scores["settling"], scores["fading"], scores["bell"]
    return min(scores, key=scores.__getitem__), float(knots[np.argmin(steps)])


def _by_week(stretch: Stretch) -> tuple[Floats, Floats]:
    """Weekdays differ more than chance allows, and daily counts should get the same model as their weekly sums."""
    if np.median(np.diff(stretch.t)) > 3.5:
        return stretch.t, stretch.counts
    weeks = (stretch.t // 7).astype(int)
    rows = np.bincount(weeks)
    whole = rows >= max(0.8 * np.median(rows), 1)
    return np.bincount(weeks, stretch.t)[whole] / rows[whole], 7 * np.bincount(weeks, stretch.values)[whole] / rows[
        whole
    ]
