"""Finding and repairing reporting faults in a bare array of new counts, evenly spaced, with NaN for missing.

Every repair returns a new array with the same total, and keeps whole numbers whole.
"""

from collections.abc import Iterable
from statistics import linear_regression, median
from typing import NamedTuple

import numpy as np

from epicore.arrays import Floats, Ints
from epicore.data.dataset import Repair

REPAIRS: tuple[Repair, ...] = ("falling_totals", "holiday_gaps", "backlogs")  # in the order that they are applied
_LONGEST_GAP = 6
_LOWEST_LEVEL = 10  # below this, a zero can be chance
_BACKLOG_DAYS = 28


class Gap(NamedTuple):
    """Rows `start` to `stop` - 1 report nothing. Row `stop` is the next report."""

    start: int
    stop: int
    caught_up: bool


def find_falls(counts: Floats) -> Ints:
    """The rows where the running total falls."""
    return np.flatnonzero(counts < 0)


def find_holiday_gaps(counts: Floats, period_days: float = 1) -> list[Gap]:
    """Short runs of zeros amid counts too high for chance, and missing rows that the next row makes up for."""
    silent = (counts == 0) | np.isnan(counts)
    edges = np.flatnonzero(np.diff(silent, prepend=False, append=False)).reshape(-1, 2)
    reach = _reach(period_days)
    gaps = []
    for start, stop in edges.tolist():
        if start == 0 or stop == len(counts) or stop - start > _LONGEST_GAP or counts[stop] < _LOWEST_LEVEL:
            continue
        before, after = (_mean(side) for side in (counts[max(0, start - reach) : start], counts[stop + 1 :][:reach]))
        level = before if np.isnan(after) else (before + after) / 2
        if not (level >= _LOWEST_LEVEL and before >= _LOWEST_LEVEL / 2):
            continue
        zeros = bool((counts[start:stop] == 0).any())
        caught_up = bool(counts[stop] >= level * (1.25 if zeros else 1 + 0.7 * (stop - start)))
        if caught_up or (zeros and level >= 2 * _LOWEST_LEVEL):
            gaps.append(Gap(start, stop, caught_up))
    return gaps


def find_backlogs(counts: Floats, period_days: float = 1) -> Ints:
    """Single rows far above their neighbours, other than the usual weekly high and the catch-up after a gap."""
    daily = period_days == 1
    offsets = [-7, -3, -2, -1, 1, 2, 3, 7] if daily else [-2, -1, 1, 2]
    padded = np.pad(counts, 7, constant_values=np.nan)
    highest = np.fmax.reduce([padded[7 + offset :][: len(counts)] for offset in offsets])
    # A real peak can be sharp in weekly counts, so there a backlog must stand out more.
    standing_out = (counts > (1.75 if daily else 3) * highest) & (counts > highest + 5 * np.sqrt(np.abs(highest)) + 10)
    rows = [row for row in np.flatnonzero(standing_out).tolist() if 3 <= row < len(counts) - 1]
    catch_ups = {gap.stop: gap.stop - gap.start for gap in find_holiday_gaps(counts, period_days)} if rows else {}
    return np.array(
        [row for row in rows if counts[row] > 2.5 * (1 + catch_ups.get(row, 0)) * _usual(counts, row, period_days) > 0],
        np.int64,
    )


def count_incomplete_end(counts: Floats, period_days: float = 1) -> int:
    """The number of last rows that look unfinished: far short of the week before, and by a break in the trend.

    An epidemic turns smoothly, so a real fall, however steep, continues the bend of the rows before it.
    """
    lag = 7 if period_days == 1 else 1
    known = np.flatnonzero(~np.isnan(counts))
    rows = 0
    for row in range(len(counts) - 1, max(2 * lag, len(counts) - 2 * lag - 1) - 1, -1):
        if np.isnan(counts[row]) and len(known) and row > known[-1]:
            continue
        recent, earlier = (
            _mean(counts[row - 2 * lag + 1 : row - lag + 1]),
            _mean(counts[max(0, row - 3 * lag + 1) : row - 2 * lag + 1]),
        )
        expected = min(counts[row - lag], recent) * (min(1, recent / earlier) if earlier > 0 else 1)
        if not (expected >= _LOWEST_LEVEL and counts[row] < min(0.6 * expected, expected - 2.5 * np.sqrt(expected))):
            break
        rows = len(counts) - row
    if len(known) < 3 or (not rows and (lag == 1 or counts[known[-1]] < _LOWEST_LEVEL)):
        return 0
    broken = _rows_off_trend(counts[: known[-1] + 1], lag, rows > 0)
    return max(rows, broken + len(counts) - 1 - int(known[-1])) if broken else 0


def _rows_off_trend(counts: Floats, lag: int, low: bool) -> int:
    """How many last rows lie further below the continued trend than its bend and its noise can explain.

    A sudden drop counts by itself. A fall that steepens day by day counts only if the rows are already known as `low`.
    """
    if counts[-1] <= 0:
        return 1
    logs = np.log(np.where(counts > 0, counts, np.nan))
    growth = logs[lag:] - logs[:-lag]  # from the same weekday, so that the weekly pattern cancels
    # A wave that was rising, and never faster than doubling in a row, does not lose 40% in the next.
    was_rising_slowly = len(growth) > 3 and growth[-3:-1].sum() > 0 and np.all(growth[-5:-1] < np.log(2))
    if lag == 1 and low and was_rising_slowly and growth[-1] < np.log(0.6):
        return 1
    for length in range(1, min(2 * lag, len(growth) - 1) + 1):
        before = growth[:-length][-max(12, 4 * lag) :]
        recent = before[-(5 if lag > 1 else 2) :]
        steps = np.flatnonzero(~np.isnan(recent)) - len(recent) + 1
        if not len(steps):
            return int(low)
        if not (low or growth[-length] < 0):
            continue
        # On so few numbers the standard library is far quicker than numpy, and a backtest comes here for every week.
        known = recent[steps - 1].tolist()
        slope, level = linear_regression(steps.tolist(), known) if len(steps) > 1 else (0, known[0])
        wobble = np.abs(np.diff(before, 2))
        wobble = wobble[~np.isnan(wobble)]
        noise = 0.6 * median(wobble.tolist()) if len(wobble) >= 6 else 0.0  # a robust standard deviation of growth
        # A whole week gives the bend time to tighten, but a bend between just two weeks may well be noise.
        bend = min(slope, 0) if lag > 1 else 1.5 * min(slope + 2 * noise, 0)
        ahead = np.arange(1, length + 1)
        fastest = np.fmax.reduce(before[-4 * lag :], initial=0) / lag  # the faster a wave rose, the sharper it can turn
        shortfall = level + bend * ahead - 0.7 * (fastest * ahead) ** 2 - growth[-length:]
        margin = min(
            np.log(5 if lag > 1 else 3), 3.5 * max(noise, np.sqrt(1 / counts[-1] + 1 / np.nanmax(counts[-1 - lag :])))
        )
        sudden = shortfall.min() > max(-np.log(0.6), margin * max(0.7, length**-0.5))
        sudden &= growth[-length] < 0
        steepening = low and lag > 1 and length <= 3 and np.diff(growth[-3:], 2).sum() < 0
        if sudden or (steepening and shortfall[-1] > max(-np.log(0.7 - 0.1 * length), margin * length**0.4)):
            return length
    return 0


def repair_counts(counts: Floats, repairs: Iterable[Repair] = REPAIRS, period_days: float = 1) -> Floats:
    """The counts with the chosen faults repaired.

    A fall is taken from the neighbour that mirrors it, or else from all earlier rows in proportion. A catch-up is
    shared evenly with its gap. A backlog's excess goes to the four weeks before it, in proportion.
    """
    chosen = set(repairs)
    counts = np.array(counts, float)
    whole = bool(np.all(np.nan_to_num(counts) % 1 == 0))
    if "falling_totals" in chosen:
        for row in find_falls(counts).tolist():
            _absorb_fall(counts, row, period_days, whole)
    if "holiday_gaps" in chosen:
        for start, stop, caught_up in find_holiday_gaps(counts, period_days):
            if caught_up:
                counts[start : stop + 1] = _shares(counts[stop], np.ones(stop + 1 - start), whole)
    if "backlogs" in chosen:
        for row in find_backlogs(counts, period_days).tolist():
            usual = _usual(counts, row, period_days)
            window = counts[max(0, row - max(1, round(_BACKLOG_DAYS / period_days))) : row + 1]
            excess, counts[row] = counts[row] - round(usual), round(usual)
            window += _shares(excess, np.fmax(window, 0) + 1e-9 * ~np.isnan(window), whole)
    return counts


def _absorb_fall(counts: Floats, row: int, period_days: float, whole: bool) -> None:
    debt, counts[row] = -counts[row], 0
    usual = _usual(counts, row, period_days)
    for other in (row + 1, row - 1):
        if 0 <= other < len(counts) and counts[other] >= max(debt, usual + debt / 2) and debt > usual:
            counts[other] -= debt  # one mistyped total makes a fall and an equal jump
            return
    for part in (counts[:row], counts[row + 1 :]):
        available = np.fmax(part, 0)
        taken = min(debt, available.sum())
        if taken > 0:
            part -= np.minimum(_shares(taken, available, whole), available)
            debt -= taken
    counts[row] -= debt


def _shares(total: float, weights: Floats, whole: bool) -> Floats:
    running = np.cumsum(weights)
    running = total * (running / running[-1])
    return np.diff(np.floor(running + 0.5) if whole else running, prepend=0)


def _reach(period_days: float) -> int:
    return 7 if period_days == 1 else 2


def _usual(counts: Floats, row: int, period_days: float) -> float:
    """The median of the reports around a row."""
    reach = _reach(period_days)
    around = np.concatenate([counts[max(0, row - reach) : row], counts[row + 1 : row + 1 + reach]])
    return float(np.median(around[around > 0])) if (around > 0).any() else 0.0


def _mean(counts: Floats) -> float:
    known = counts[counts >= 0]
    return float(known.mean()) if len(known) else np.nan
