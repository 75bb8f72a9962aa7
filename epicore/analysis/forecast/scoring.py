"""The weighted interval score, and the no-change baseline that it is read against."""

import numpy as np

from epicore.arrays import Bools, Floats

LEVELS = np.array([0.01, 0.025, *np.round(np.arange(0.05, 0.96, 0.05), 2), 0.975, 0.99])  # FluSight's 23 quantiles
MEDIAN = 11
_BINS = 400


def interval(quantiles: Floats, coverage: float) -> tuple[Floats, Floats]:
    """The ends of a central interval, from quantiles along the last axis."""
    lower = int(np.argmin(np.abs(LEVELS - (1 - coverage) / 2)))
    return quantiles[..., lower], quantiles[..., -1 - lower]


def covers(quantiles: Floats, truth: Floats, coverage: float) -> Bools:
    lower, upper = interval(quantiles, coverage)
    return (lower <= truth) & (truth <= upper)


def interval_score(quantiles: Floats, truth: Floats) -> Floats:
    """The weighted interval score: twice the pinball loss, averaged over the quantiles. Lower is better."""
    excess = np.asarray(truth)[..., None] - quantiles
    return 2 * np.mean(excess * (LEVELS - (excess < 0)), axis=-1)


def no_change(weekly: Floats, steps: int) -> Floats:
    """Steps × quantiles after the last value, as CDC's baseline: past weekly changes, of either sign, pile up on it."""
    known = weekly[~np.isnan(weekly)]
    changes = np.abs(np.diff(known))
    if not changes.any():
        return np.full((steps, len(LEVELS)), known[-1])
    width = changes.max() / _BINS
    half = np.bincount(np.round(changes / width).astype(int), minlength=_BINS + 1) / (2 * len(changes))
    one_step = np.concatenate([half[:0:-1], [2 * half[0]], half[1:]])
    chances, rows = np.ones(1), []
    for step in range(1, steps + 1):
        chances = np.convolve(chances, one_step)
        below = np.searchsorted(np.cumsum(chances), LEVELS[:MEDIAN] - 1e-9) - step * _BINS
        rows.append(np.concatenate([below, [0], -below[::-1]]))
    return np.maximum(known[-1] + width * np.array(rows), 0)
