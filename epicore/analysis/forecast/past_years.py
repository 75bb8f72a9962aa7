"""What a series' own earlier years say about its coming weeks. Arrays are series × weeks, on the log scale."""

from dataclasses import dataclass

import numpy as np

from epicore.arrays import Floats, Ints

YEAR = 365.25 / 7
MAX_STEPS = 10
_LAGS = np.round(YEAR * np.arange(1, 6)).astype(int)
_SHIFTS = np.arange(-10, 11, 2)  # weeks by which a like moment may have come earlier or later in its year
_SMOOTHING = np.array([1, 2, 3, 2, 1]) / 9


@dataclass(frozen=True, eq=False)
class PastYears:
    """For each chosen week along the first axis. Steps ahead lie along the last, and are 0 where nothing is known."""

    years: Floats  # how many earlier years there are, up to five
    repeats: Floats  # from 0 to 1: how well they have foretold this series
    change: Floats  # their mean change from this time of year
    gap: Floats  # their mean level ahead, above the present level
    bumps: Floats  # their single high or low weeks, such as holidays
    distances: Floats  # × moments of earlier years × how far each is from now in level, growth and time of year
    sequels: Floats  # × those moments × the change that followed


def past_years(logs: Floats, level: Floats, growth: Floats, series: Ints, weeks: Ints) -> PastYears:
    def look_up(values: Floats, lags: Ints) -> Floats:
        """Chosen weeks × lags × steps from 0; NaN before the series starts. No lag is short enough to pass the week."""
        at = weeks[:, None, None] - lags[:, None] + np.arange(MAX_STEPS + 1)
        return np.where(at[..., :1] >= 0, values[series[:, None, None], np.maximum(at, 0)], np.nan)

    def over_years(values: Floats) -> Floats:
        return np.where(whole, look_up(values, _LAGS), 0).sum(axis=1) / np.maximum(years, 1)

    smooth, seen = _smoothed(level), np.where(np.isnan(logs), level, logs)
    whole = ~np.isnan(look_up(smooth, _LAGS)[..., :1])
    years = whole.sum(axis=1)
    usual, bumps, now = over_years(smooth), over_years(seen - _smoothed(seen)), level[series, weeks, None]
    lags = (_LAGS[:3, None] + _SHIFTS).ravel()
    then = look_up(level, lags)
    apart = (
        then[..., 0] - now,
        look_up(growth, lags)[..., 0] - growth[series, weeks, None],
        np.resize(_SHIFTS, len(lags)),
    )
    return PastYears(
        years=years.astype(float),
        repeats=_repeats(level, smooth)[series, weeks, None],
        change=usual[:, 1:] - usual[:, :1],
        gap=(years > 0) * (usual[:, 1:] - now),
        bumps=np.clip(bumps[:, 1:] - bumps[:, :1], -0.5, 0.5),
        distances=np.nan_to_num(np.stack(np.broadcast_arrays(*apart), axis=-1), nan=1e3) ** 2,
        sequels=np.nan_to_num(then[..., 1:] - then[..., :1]),
    )


def running_mean(values: Floats, memory: float) -> Floats:
    weights = _running_sum(1.0 * ~np.isnan(values), memory)
    return _running_sum(np.nan_to_num(values), memory) / np.where(weights > 0, weights, np.nan)


def delayed(values: Floats, weeks: int) -> Floats:
    return np.pad(values, ((0, 0), (weeks, 0)), constant_values=np.nan)[:, : values.shape[1]]


def _smoothed(values: Floats) -> Floats:
    padded = np.pad(values, ((0, 0), (2, 2)), constant_values=np.nan)
    return np.lib.stride_tricks.sliding_window_view(padded, len(_SMOOTHING), axis=1) @ _SMOOTHING


def _repeats(level: Floats, smooth: Floats) -> Floats:
    """The running correlation of four-week changes with those of earlier years, which starts from a cautious guess."""
    earlier = np.array([delayed(smooth - delayed(smooth, 4), lag) for lag in _LAGS])
    years, now = np.sum(~np.isnan(earlier), axis=0), level - delayed(level, 4)
    now, then = np.nan_to_num(now) * (years > 0), np.nansum(earlier, axis=0) / np.maximum(years, 1)
    together, own, past = (_running_sum(each, 0.99) for each in (now * then, now**2, then**2))
    return np.clip((together + 2) / np.sqrt((own + 5) * (past + 5)), 0, 1)


def _running_sum(values: Floats, memory: float) -> Floats:
    sums = values.copy()
    for week in range(1, values.shape[1]):
        sums[:, week] += memory * sums[:, week - 1]
    return sums
