"""R(t) by the renewal equation (Cori, Ferguson, Fraser and Cauchemez, 2013), as a check on the inversion."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from epicore.analysis.transmission.inversion import Linear
from epicore.arrays import Floats

WINDOW = 7  # days
PRIOR_SHAPE, PRIOR_SCALE = 1.0, 5.0
_STEPS_A_DAY = 8
_MAX_LAG = 200


@dataclass(frozen=True, eq=False)
class Posterior:
    """A gamma distribution for the window that ends on each day; NaN until a window fits after the first day."""

    shape: Floats
    scale: Floats

    @property
    def mean(self) -> Floats:
        return self.shape * self.scale

    def quantile(self, level: float) -> Floats:
        return special.gammaincinv(self.shape, level) * self.scale


def cori(cases: Floats, interval: Floats, imported: Floats | float = 0.0, window: int = WINDOW) -> Posterior:
    """`cases` are daily, and include the `imported`. `interval` is the chance of each lag in days, from 0."""
    pressure = np.convolve(cases, interval)[: len(cases)]
    infected, exposure = (np.convolve(each, np.ones(window))[: len(cases)] for each in (cases - imported, pressure))
    shape = np.where(np.arange(len(cases)) < window, np.nan, PRIOR_SHAPE + infected)
    return Posterior(shape, 1 / (1 / PRIOR_SCALE + exposure))


def generation_interval(linear: Linear) -> Floats:
    """The model's own chance of each whole number of days between one infection and those that it causes."""
    ages = (np.arange(_MAX_LAG * _STEPS_A_DAY) + 0.5) / _STEPS_A_DAY
    half = linalg.expm(linear.moves / (2 * _STEPS_A_DAY))
    step, state, density = half @ half, half @ linear.entry, np.empty(len(ages))
    for at in range(len(ages)):
        density[at], state = linear.infectivity @ state, step @ state
    whole, part = ages.astype(int), ages % 1
    chances = np.bincount(whole, density * (1 - part), _MAX_LAG + 1) + np.bincount(whole + 1, density * part)
    return chances / chances.sum()


def mean_delay(linear: Linear, weights: Floats) -> float:
    """The mean days since infection of the people whom `weights` count; 0 where they count nobody."""
    inverse = np.linalg.pinv(-linear.moves)
    stays = inverse @ linear.entry
    return float(weights @ inverse @ stays / (weights @ stays)) if weights @ stays > 0 else 0.0
