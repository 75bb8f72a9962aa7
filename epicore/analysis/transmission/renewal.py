"""R(t) by the renewal equation: today's infections, over the earlier ones weighted by the generation interval.

It needs neither the population nor the reported share, since both cancel.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from epicore.analysis.transmission.smoothing import Smooth
from epicore.analysis.transmission.subsystem import InfectedSubsystem
from epicore.arrays import Floats

SHARPENINGS = 6  # of the deconvolution; each removes most of the blur that the delay has left
BEND = 0.008  # past the last report, how far the daily growth rate may wander in a day
_FAINTEST = 0.15  # swings that the delay leaves with less of their power than this are not restored in full
_DAMPING = 0.8
_MOST_STEPS = 2500


@dataclass(frozen=True, eq=False)
class Infections:
    """On an even grid that ends at the last report. Both arrays are draws × times."""

    times: Floats
    rates: Floats  # a day, in the series' unit: divide by the subsystem's gain for people
    rt: Floats


def infections_behind(
    curve: Smooth, coefficients: Floats, subsystem: InfectedSubsystem, start: float, random: np.random.Generator
) -> Infections:
    """From `start` on. `coefficients` are the curve's × draws, one for each draw of `subsystem`; the first is the best."""
    end = curve.basis.start + curve.basis.step * curve.basis.pieces
    typical, longest = float(subsystem.generation_time[0]), float(np.max(subsystem.generation_time + subsystem.delay))
    step = max(min(typical / 12, curve.days / 8), (end - start) / _MOST_STEPS, longest / 100)
    passed_on, counted = subsystem.weights(step)
    before = math.ceil((end - start) / step) + 1
    earlier = max(map(len, passed_on)) + max(map(len, counted))
    later = math.ceil(4 * float(subsystem.delay.max()) / step) + 1
    times = end + step * np.arange(-before - earlier, later + 1)
    series = _continued(curve, coefficients, times, end, -0.5 / (subsystem.generation_time + subsystem.delay), random)

    wanted = slice(earlier, earlier + before + 1)
    rates, rt = np.empty((2, len(series), before + 1))
    for draw, (values, interval, delay) in enumerate(zip(series, passed_on, counted, strict=True)):
        infections = _deconvolved(values, delay)[: wanted.stop]
        rates[draw] = infections[wanted]
        rt[draw] = rates[draw] / np.convolve(infections[wanted.start - len(interval) + 1 :], interval, "valid")
    return Infections(times[wanted], rates, rt)


def _continued(
    curve: Smooth, coefficients: Floats, times: Floats, end: float, steepest_fall: Floats, random: np.random.Generator
) -> Floats:
    """Draws × times. Before and after the reports, the curve goes on at the growth rate that it has there."""
    basis = curve.basis
    logs = (basis.at(np.clip(times, basis.start, end)) @ coefficients).T
    first, last = basis.at(np.array([basis.start, end]), 1) @ coefficients
    logs += np.outer(np.maximum(first, steepest_fall), np.minimum(times - basis.start, 0))
    ahead = np.maximum(times - end, 0)
    bends = BEND * random.standard_normal(len(logs)) * (np.arange(len(logs)) > 0)
    logs += np.outer(last, ahead) + np.outer(bends, ahead**1.5 / math.sqrt(3))
    return np.exp(np.clip(logs, -200, 200))


def _deconvolved(series: Floats, delay: Floats) -> Floats:
    """The infections that give this series after the delay. Both arrays are on the same grid.

    The first guess is the series moved back by the median delay. Each step corrects its logarithm by the misfit,
    passed through the delay's Wiener filter. On the log scale infections stay above 0, and steady growth is exact.
    """
    if len(delay) == 1:
        return series
    shift, size = int(np.searchsorted(np.cumsum(delay), 0.5)), fft.next_fast_len(len(series) + 2 * len(delay), True)
    blur = fft.rfft(np.roll(np.pad(delay, (0, size - len(delay))), -shift))
    sharpen = (1 + _FAINTEST) * blur.conj() / (np.abs(blur) ** 2 + _FAINTEST)
    moved, whole = series, slice(len(delay) - 1 - shift, len(series) - shift)
    places = np.arange(len(series))
    for _ in range(SHARPENINGS):
        misfit = np.log(series[whole] / np.convolve(moved, delay, "valid"))
        # Where the delay reaches past the grid, the misfit goes round from its last value to its first.
        misfit = np.interp(np.arange(size), places[whole], misfit, period=size)
        moved = moved * np.exp(np.clip(_DAMPING * fft.irfft(sharpen * fft.rfft(misfit), size)[: len(series)], -1, 1))
    return moved[shift:]
