"""Starting points for a study: which column to fit, and over which wave."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from epicore.arrays import Floats
from epicore.data.dataset import Dataset, Series
from epicore.data.names import mentions
from epicore.data.review.faults import find_backlogs, repair_counts
from epicore.data.vocabulary import AMOUNT, DERIVED, Meaning

_PREFERENCE: tuple[Meaning | None, ...] = (
    "cases", "admissions", "active", "deaths", "virus", "visits", None, "beds", "recovered", "tests", "vaccinations",
    "coverage",
)  # fmt: skip
_SMOOTHING_DAYS = 5.0
_DIP = 0.7  # between two waves, counts fall below this share of the lower peak
_SMALLEST_WAVE = 0.01  # as a share of the highest peak
_QUIET = 0.01  # a wave starts and ends at this share of its peak, unless it meets another first
_CORE = (0.05, 0.1)  # the shares of the peak at which a wave's core starts and ends
_LEVELLING = 0.3  # a flank has levelled off where its growth or decline is this share of its steepest
_FEWEST_ROWS = 9


@dataclass(frozen=True)
class Wave:
    """Days on the axis that was given. `start` and `end` are both rows of the wave.

    `core` is its first and last row without the tails and plateaus, which no model of one wave can follow.
    """

    start: float
    peak: float
    end: float
    total: float
    past_peak: bool
    core: tuple[float, float]


def new_counts(series: Series) -> Floats:
    """A running total's increase in each row, shared evenly over missing rows; any other series as it stands."""
    known = np.flatnonzero(~np.isnan(series.values))
    if series.kind != "cumulative" or not len(known):
        return series.values
    totals = np.interp(np.arange(len(series.values)), known, series.values[known], left=np.nan, right=np.nan)
    whole = np.all(series.values[known] % 1 == 0)
    return np.diff(np.round(totals) if whole else totals, prepend=np.nan)


def ranked_columns(dataset: Dataset) -> list[str]:
    """The columns, from the likeliest to be fitted to the least."""

    def rank(name: str) -> tuple[int, ...]:
        series = dataset.series[name]
        known = series.values[~np.isnan(series.values)]
        is_signal = series.unit == "count" or series.meaning == "virus"
        is_positivity = series.unit == "percent" and series.meaning == "tests"
        return (
            bool(not len(known) or np.ptp(known) == 0),
            series.meaning in ("coverage", "tests", "vaccinations") and not is_positivity,
            not is_signal or mentions(name, DERIVED),
            series.unit != "count" and series.meaning is None,
            _PREFERENCE.index("visits" if is_positivity else series.meaning),
            mentions(name, DERIVED),
            2 * len(known) < len(series.values),
            series.meaning is None and bool(len(known) and np.ptp(known) < 0.3 * known.max()),  # no wave in it
            series.kind != "new",
            series.meaning is None and not mentions(name, AMOUNT),
        )

    return sorted(dataset.series, key=rank)


def default_column(dataset: Dataset, meaning: Meaning | None = None) -> str | None:
    """The best column to fit, or the best counts with a given meaning; None where no column has that meaning."""
    for name in ranked_columns(dataset):
        series = dataset.series[name]
        if meaning is None or (series.meaning == meaning and series.unit in ("count", "concentration")):
            return name
    return None


def find_waves(days: Floats, counts: Floats) -> list[Wave]:
    """The waves in a series of new counts, in time order."""
    known = ~np.isnan(counts)
    if known.sum() < 3 or not (counts > 0).any():
        return []
    widths = np.diff(days, prepend=2 * days[0] - days[1])[known]
    days, counts = days[known], np.fmax(counts[known], 0)
    bandwidth = max(min(_SMOOTHING_DAYS, np.ptp(days) / 20), 0.7 * float(np.median(widths)))
    level = _smooth(days, counts / widths, bandwidth)
    # A dip must also be deeper than the chance variation of the counts that were averaged.
    peaks = _peaks(level, exposure=3.5 * bandwidth)
    troughs = [left + int(level[left:right].argmin()) for left, right in pairwise(peaks)]
    waves = []
    for first, peak, last in zip([0, *(row + 1 for row in troughs)], peaks, [*troughs, len(days) - 1], strict=True):
        quiet = first + np.flatnonzero(level[first : last + 1] < _QUIET * level[peak])
        start = int(quiet[quiet < peak].max(initial=first - 1)) + 1
        end = int(quiet[quiet > peak].min(initial=last + 1)) - 1
        start += int(np.argmax(counts[start : peak + 1] > 0))
        total = float(counts[start : end + 1].sum())
        low, high = _core(days, level, start, peak, end)
        past_peak, core = bool(level[end] < 0.8 * level[peak]), (float(days[low]), float(days[high]))
        waves.append(Wave(float(days[start]), float(days[peak]), float(days[end]), total, past_peak, core))
    return waves


def column_waves(dataset: Dataset, column: str) -> list[Wave]:
    """Found with gaps filled and backlogs left out, so that no reporting fault passes for a wave."""
    series = dataset.column(column)
    counts = new_counts(series)
    if series.kind != "current" and np.allclose(np.diff(dataset.days), dataset.period_days):
        counts = np.array(repair_counts(counts, ["falling_totals", "holiday_gaps"], dataset.period_days))
        counts[find_backlogs(counts, dataset.period_days)] = np.nan
    return find_waves(dataset.days, counts)


def _core(days: Floats, level: Floats, start: int, peak: int, end: int) -> tuple[int, int]:
    low = peak - _flank(days[start : peak + 1][::-1], level[start : peak + 1][::-1], _CORE[0])
    high = peak + _flank(days[peak : end + 1], level[peak : end + 1], _CORE[1])
    earliest = max(start - 1, 0)  # the trough belongs to both waves
    while high - low + 1 < _FEWEST_ROWS and (low > earliest or high < end):
        if high == end or (low > earliest and level[low - 1] > level[high + 1]):
            low -= 1
        else:
            high += 1
    return low, high


def _flank(days: Floats, level: Floats, floor: float) -> int:
    """How many rows lead from the peak, which comes first, to where the counts are low or have levelled off."""
    if len(level) < 2:
        return 0
    slopes = -np.diff(np.log(np.maximum(level, 1e-9 * level[0]))) / np.abs(np.diff(days))
    levelled = (level[:-1] < 0.5 * level[0]) & (slopes < _LEVELLING * np.maximum.accumulate(slopes))
    return int(np.flatnonzero(levelled | (level[:-1] < floor * level[0])).min(initial=len(level) - 1))


def _smooth(days: Floats, rates: Floats, bandwidth: float) -> Floats:
    firsts, lasts = np.searchsorted(days, days - 4 * bandwidth), np.searchsorted(days, days + 4 * bandwidth, "right")
    level = np.empty(len(days))
    for row, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
        weights = np.exp(-0.5 * ((days[first:last] - days[row]) / bandwidth) ** 2)
        level[row] = weights @ rates[first:last] / weights.sum()
    return level


def _peaks(level: Floats, exposure: float) -> list[int]:
    padded = np.pad(level, 1, constant_values=-1)
    tops = np.flatnonzero((level > padded[:-2]) & (level >= padded[2:]) & (level >= _SMALLEST_WAVE * level.max()))
    peaks: list[int] = []
    for top in sorted(tops.tolist(), key=lambda row: -level[row]):
        nearest = [max((p for p in peaks if p < top), default=None), min((p for p in peaks if p > top), default=None)]
        dip = max((level[min(top, p) : max(top, p)].min() for p in nearest if p is not None), default=0)
        if not peaks or dip < min(_DIP * level[top], level[top] - 4 * np.sqrt(level[top] / exposure)):
            peaks.append(top)
    return sorted(peaks)
