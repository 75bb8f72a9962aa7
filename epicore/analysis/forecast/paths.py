"""Sample paths through a forecast's weeks, for sums over weeks and for scenarios that must agree with it."""

import numpy as np
from scipy.special import ndtri

from epicore.analysis.forecast.predict import Forecast
from epicore.analysis.forecast.scoring import LEVELS
from epicore.arrays import Floats
from epicore.errors import InputError


def sample_paths(forecast: Forecast, draws: int = 1000, seed: int = 0) -> Floats:
    """Draws × weeks ahead, in the series' own unit, for the weeks that end at `forecast.t`.

    Each week's draws are evenly spaced in probability, so their quantiles are the forecast's whatever the seed. The
    seed decides only which draws of different weeks belong to one path. They are joined as they would be if the
    growth rate took a random walk, so a path that starts high tends to stay high.
    """
    if draws < 1:
        raise InputError(f"Sample paths need at least 1 draw, not {draws}.")
    random, weeks = np.random.default_rng(seed), len(forecast.t)
    walks = random.standard_normal((draws, weeks)).cumsum(axis=1).cumsum(axis=1)
    # Doubt about today's level shifts every week alike, and reporting noise moves each week on its own.
    walks += 0.5 * random.standard_normal((draws, 1)) + 0.5 * random.standard_normal((draws, weeks))
    scores = ndtri((walks.argsort(axis=0).argsort(axis=0) + 1) / (draws + 1))
    return np.column_stack([_at_scores(*week) for week in zip(forecast.quantiles, scores.T, strict=True)])


def _at_scores(quantiles: Floats, scores: Floats) -> Floats:
    """Values at standard normal scores. Past the outermost quantiles, the last stretch carries on.

    It does so in proportion at the bottom, so that a path reaches zero only where a quantile does.
    """
    known = ndtri(LEVELS)
    fall = quantiles[0] / quantiles[1] if quantiles[1] > 0 else 1.0
    below = fall ** (np.maximum(known[0] - scores, 0) / (known[1] - known[0]))
    above = np.maximum(scores - known[-1], 0) * (quantiles[-1] - quantiles[-2]) / (known[-1] - known[-2])
    return np.interp(scores, known, quantiles) * below + above
