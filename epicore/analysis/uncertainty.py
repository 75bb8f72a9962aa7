"""From draws to a 95% range. Every interval and band that rests on draws is made here."""

from dataclasses import dataclass

import numpy as np

from epicore.arrays import Floats

_ENDS = np.array([0.025, 0.975])


@dataclass(frozen=True)
class Interval:
    """A number with its 95% limits."""

    value: float
    lower: float
    upper: float

    def named(self, key: str) -> dict[str, float]:
        return {key: self.value, f"{key}_lower": self.lower, f"{key}_upper": self.upper}


def central_range(draws: Floats) -> tuple[Floats, Floats]:
    """Along the first axis, the limits between which one further draw falls 95% of the time.

    These are Weibull's quantiles: numpy's usual ones would hold only 94% with 200 draws. A draw that failed, and so is
    not finite throughout, is left out. With none left, the limits are NaN.
    """
    ordered = np.sort(draws[np.isfinite(draws).all(axis=tuple(range(1, draws.ndim)))], axis=0)
    if not len(ordered):
        return np.full(draws.shape[1:], np.nan), np.full(draws.shape[1:], np.nan)
    # One sort serves both limits, in a fifth of np.quantile's time.
    places = np.clip(_ENDS * (len(ordered) + 1) - 1, 0, len(ordered) - 1)
    lower, upper = (ordered[int(at)] + at % 1 * (ordered[int(np.ceil(at))] - ordered[int(at)]) for at in places)
    return lower, upper


def best_and_range(runs: Floats) -> tuple[Floats, Floats, Floats]:
    """The first run, which has the best values, and the range of the others, widened to hold it."""
    best, (lower, upper) = runs[0], central_range(runs[1:])
    return best, np.where(lower < best, lower, best), np.where(upper > best, upper, best)


def interval(runs: Floats) -> Interval:
    """`best_and_range` for a single number."""
    return Interval(*map(float, best_and_range(runs)))


def best_and_smooth_range(runs: Floats) -> tuple[Floats, Floats, Floats]:
    """As `best_and_range`, for a positive curve with so few draws that their quantiles would make a ragged band.

    On the log scale, each side is taken to be half of a normal distribution, and reaches two standard deviations.
    """
    best = runs[0]
    with np.errstate(all="ignore"):
        deviations = np.log(runs[1:] / best)
        count = np.maximum(np.isfinite(deviations).sum(axis=0), 1)
        deviations = np.where(np.isfinite(deviations), deviations, 0)
        below, above = (
            np.sqrt(2 * np.square(np.maximum(each, 0)).sum(axis=0) / count) for each in (-deviations, deviations)
        )
        return best, best * np.exp(-2 * below), best * np.exp(2 * above)


def median_and_range(draws: Floats) -> tuple[Floats, Floats, Floats]:
    """For draws that count people. Each of the three is one of the draws, so that whole numbers stay whole."""
    median, lower, upper = np.quantile(draws, [0.5, *_ENDS], axis=0, method="inverted_cdf")
    return median, lower, upper
