"""The default forecast: damped trends in the growth rate, drawn towards the series' own past.

Everything here runs forward in time, so what is known at a week depends on no later week. Series are rows of weekly
values, NaN where missing; many at once serve the search for `Settings`.
"""

from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from epicore.analysis.forecast.scoring import LEVELS
from epicore.arrays import Floats, Ints

OFFSET = 1.5  # added before taking logarithms, so that zeros have one
YEAR = 365.25 / 7
MAX_STEPS = 10
_NORMAL = np.array([NormalDist().inv_cdf(level) for level in LEVELS])
# The ensemble's members, as multiples of the usual reporting noise and the usual drift of the growth rate.
_NOISE, _DRIFT = (each.reshape(-1, 1) for each in np.meshgrid([0.25, 1.0, 3.0], [0.4, 1.0, 2.0]))


class Filtering(NamedTuple):
    noise: float = 0.255  # the relative reporting noise in a week's value
    counting: float = 2.909  # the variance of a count, over its mean
    drift: float = 0.444  # of the weekly growth rate, each week
    shock: float = 0.022  # lasting jumps in the level
    damping: float = 0.98
    memory: float = 0.678  # the weight left to a member's past record after a week


class Settings(NamedTuple):
    """Found by `python -m benchmarks.forecast_settings`."""

    filtering: Filtering = Filtering()
    rising: float = 0.803  # the share of a positive growth rate that carries into the first week
    rising_damping: float = 0.664  # and from each week into the next
    falling: float = 0.892
    falling_damping: float = 0.799
    room: float = 0.326  # the extra growth kept by a series that is far below its earlier peaks
    depletion: float = 0.195  # the pull down on one that stands above its recent weeks
    rebound: float = 0.032  # the pull up on one that stands below them
    ceiling: float = 0.038  # the pull down on one that nears or passes its earlier peaks
    pull_power: float = 1.038
    season: float = 0.88  # the share of earlier years' change that repeats
    season_level: float = 0.181  # the pull towards earlier years' level
    doubt: float = 0.695  # n earlier years count for n / (n + doubt)
    noise_spread: float = 0.674
    drift_spread: float = 0.345
    rising_spread: float = 0.113  # the spread that comes with growth
    falling_spread: float = 0.087
    spread_power: float = 1.08
    upper_spread: float = 1.045
    upper_tail: float = 0.055
    lower_tail: float = 0.004


SETTINGS = Settings()


@dataclass(frozen=True, eq=False)
class State:
    """What is known at each week, on the log scale. Arrays are series × weeks, or one value for each chosen week."""

    level: Floats
    growth: Floats  # a week
    level_variance: Floats
    growth_variance: Floats
    noise: Floats  # the variance of reporting, beside that of counting
    surge: Floats  # the level above that of recent weeks
    height: Floats  # the level above the peak of earlier waves; NaN in the first year
    repeats: Floats  # from 0 to 1: how well earlier years have foretold this series
    years: Floats  # how many of them there are
    earlier: Floats  # the mean level in earlier years at this week and each one ahead, on a last axis

    def at(self, series: Ints, weeks: Ints) -> "State":
        return State(**{key: values[series, weeks] for key, values in vars(self).items()})


def follow(weekly: Floats, filtering: Filtering = SETTINGS.filtering) -> State:
    logs = np.log(np.maximum(weekly, 0) + OFFSET)
    level, growth, of_level, of_growth, noise = _filter(logs, filtering)
    earlier, years = _earlier_years(level)
    recent = _running_mean(level, 0.85)
    peak = np.full(level.shape, np.nan)
    peak[:, 20:] = np.fmax.accumulate(level, axis=1)[:, :-20]
    height, repeats = np.where(years > 0, level - peak, np.nan), _repeats(level, earlier[..., 0])
    return State(level, growth, of_level, of_growth, noise, level - recent, height, repeats, years, earlier)


def project(state: State, steps: int, settings: Settings = SETTINGS) -> tuple[Floats, Floats]:
    """The log of the median and its spread, for each of the state's values × steps ahead."""
    s, ahead = settings, np.arange(1, steps + 1)
    now = State(**{key: values[..., None] for key, values in vars(state).items()})
    growth = 0.9 * np.tanh(now.growth / 0.9)
    height = np.nan_to_num(now.height, nan=-1.5)
    rising = s.rising * np.cumsum(s.rising_damping ** (ahead - 1)) * (1 + s.room * np.tanh(-height - 1.5))
    trend = growth * np.where(growth > 0, rising, s.falling * np.cumsum(s.falling_damping ** (ahead - 1)))
    pull = np.where(now.surge > 0, s.depletion, s.rebound) * np.tanh(now.surge / 2)
    pull += s.ceiling * np.clip(height + 1.5, 0, 2)
    then, later = state.earlier[..., :1], state.earlier[..., 1 : steps + 1]
    season = s.season * np.nan_to_num(later - then)
    season += s.season_level * ahead * np.tanh(np.nan_to_num(later - now.level) / 2)
    season *= now.repeats * now.years / np.maximum(now.years + s.doubt, 1)
    centre = np.maximum(now.level + trend - pull * ahead**s.pull_power + season, np.log(OFFSET))
    observing = now.level_variance + now.noise + s.filtering.counting * np.exp(-centre)
    turning = np.where(growth > 0, s.rising_spread, s.falling_spread) * growth
    drifting = (s.drift_spread**2 * now.growth_variance + turning**2) * ahead ** (2 * s.spread_power)
    return centre, np.sqrt(s.noise_spread**2 * observing + drifting)


def quantiles(centre: Floats, spread: Floats, settings: Settings = SETTINGS) -> Floats:
    """Along a new last axis. Errors are heavy-tailed on the fourth-root scale."""
    above = settings.upper_spread * (1 + settings.upper_tail * _NORMAL**2)
    errors = _NORMAL * np.where(_NORMAL > 0, above, 1 + settings.lower_tail * _NORMAL**2)
    root = np.maximum(1 + spread[..., None] * errors / 4, 0)
    return np.maximum(np.exp(centre)[..., None] * np.square(np.square(root)) - OFFSET, 0)


def _filter(logs: Floats, f: Filtering) -> Floats:
    """Kalman filters for a level and a damped growth rate, averaged by how well each has predicted lately."""
    count, length = logs.shape
    noise, drift = (f.noise * _NOISE) ** 2, (f.drift * _DRIFT) ** 2
    level = np.full((len(_NOISE), count), np.nan)
    growth, record, of_level, between, of_growth = np.zeros((5, *level.shape))
    out = np.empty((5, count, length))
    for week, seen in enumerate(logs.T):
        fresh = np.isnan(level[0])
        of_level = np.where(fresh, 1e6, of_level + 2 * between + of_growth + (f.shock * _DRIFT) ** 2)
        between = np.where(fresh, 0, f.damping * (between + of_growth))
        of_growth = np.where(fresh, 0.3**2, f.damping**2 * of_growth + drift)
        level, growth = np.where(fresh, seen, level + growth), f.damping * growth
        present = ~np.isnan(seen)
        error = np.where(present, seen - level, 0)
        variance = of_level + noise + f.counting * np.exp(-np.where(present, (seen + level) / 2, 0))
        size = error**2 / variance
        # The record is a Student's t likelihood, so one wild report does not decide it.
        record = f.memory * record - present * (0.5 * np.log(variance) + 2.5 * np.log1p(size / 4))
        gain = present / variance
        level, growth = level + gain * of_level * error, growth + gain * between * error
        of_growth = of_growth - gain * between**2
        between, of_level = between * (1 - gain * of_level), of_level * (1 - gain * of_level)
        weights = np.exp(record - record.max(axis=0))
        weights /= weights.sum(axis=0)
        for row, values in enumerate((level, growth, of_level, of_growth, noise)):
            out[row, :, week] = (weights * values).sum(axis=0)
    return out


def _earlier_years(level: Floats) -> tuple[Floats, Floats]:
    """Series × weeks × steps ahead: the level around the same time in up to five earlier years; and their number."""
    count, length = level.shape
    padded = np.pad(level, ((0, 0), (2, 2)), constant_values=np.nan)
    smooth = sum(weight / 9 * padded[:, at : at + length] for at, weight in enumerate((1, 2, 3, 2, 1)))
    total, years = np.zeros((count, length, MAX_STEPS + 1)), np.zeros((count, length, 1))
    for lag in (round(YEAR * back) for back in range(1, 6) if round(YEAR * back) < length):
        windows = np.lib.stride_tricks.sliding_window_view(smooth, MAX_STEPS + 1, axis=1)[:, : length - lag]
        whole = ~np.isnan(windows[..., :1])
        total[:, lag:] += np.where(whole, windows, 0)
        years[:, lag:] += whole
    return total / np.where(years > 0, years, np.nan), years[..., 0]


def _repeats(level: Floats, earlier: Floats) -> Floats:
    """The running correlation of four-week changes with those of earlier years, which starts from a cautious guess."""
    now, then = (np.pad(each[:, 4:] - each[:, :-4], ((0, 0), (4, 0)))[:, : level.shape[1]] for each in (level, earlier))
    now, then = (np.where(np.isnan(now + then), 0, each) for each in (now, then))
    together, own, past = (_running_sum(each, 0.99) for each in (now * then, now**2, then**2))
    return np.where(np.isnan(earlier), 0, np.clip((together + 2) / np.sqrt((own + 5) * (past + 5)), 0, 1))


def _running_sum(values: Floats, memory: float) -> Floats:
    sums = values.copy()
    for week in range(1, values.shape[1]):
        sums[:, week] += memory * sums[:, week - 1]
    return sums


def _running_mean(values: Floats, memory: float) -> Floats:
    weights = _running_sum(1.0 * ~np.isnan(values), memory)
    return _running_sum(np.nan_to_num(values), memory) / np.where(weights > 0, weights, np.nan)
