"""R(t) by the renewal equation: today's infections, over the earlier ones weighted by the generation interval.

It needs neither the population nor the reported share, since both cancel.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from epicore.analysis.transmission.kernels import convolve_rows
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

    def rt_at(self, times: Floats) -> Floats:
        """Draws × times, along straight lines between the points of the grid."""
        places = np.interp(times, self.times, np.arange(len(self.times)))
        left = np.minimum(places.astype(int), len(self.times) - 2)
        return self.rt[:, left] + (places - left) * (self.rt[:, left + 1] - self.rt[:, left])


def infections_behind(
    curve: Smooth, coefficients: Floats, subsystem: InfectedSubsystem, start: float, random: np.random.Generator
) -> Infections:
    """From `start` on. `coefficients` are the curve's × draws, one for each of `subsystem`'s. The first is best."""
    end = curve.basis.start + curve.basis.step * curve.basis.pieces
    typical, longest = float(subsystem.generation_time[0]), float(np.max(subsystem.generation_time + subsystem.delay))
    step = max(min(typical / 12, curve.days / 8), (end - start) / _MOST_STEPS, longest / 100)
    passed_on, counted = subsystem.weights(step)
    before = math.ceil((end - start) / step) + 1
    earlier = passed_on.shape[1] + counted.shape[1]
    later = math.ceil(4 * float(subsystem.delay.max()) / step) + 1
    times = end + step * np.arange(-before - earlier, later + 1)
    series = _continued(curve, coefficients, times, end, -0.5 / (subsystem.generation_time + subsystem.delay), random)

    wanted = slice(earlier, earlier + before + 1)
    infections = _deconvolved(series, counted)[:, : wanted.stop]
    pressure = _convolved(infections[:, wanted.start - passed_on.shape[1] + 1 :], passed_on)
    return Infections(times[wanted], infections[:, wanted], infections[:, wanted] / pressure)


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


def _deconvolved(series: Floats, delays: Floats) -> Floats:
    """The infections that give this series after the delay. Both arrays are draws × steps of the same grid.

    The first guess is the series moved back by the median delay. Each step corrects its logarithm by the misfit,
    passed through the delay's Wiener filter. On the log scale infections stay above 0, and steady growth is exact.
    """
    if delays.shape[1] == 1:
        return series
    (draws, steps), medians = series.shape, (np.cumsum(delays, axis=1) < 0.5).sum(axis=1)
    # With every draw's median in the same column, one array operation serves them all.
    lead = int(medians.max())
    aligned = np.zeros((draws, delays.shape[1] + lead - medians.min()))
    np.put_along_axis(aligned, (lead - medians)[:, None] + np.arange(delays.shape[1]), delays, axis=1)
    aligned = aligned[:, : np.flatnonzero(aligned.any(axis=0))[-1] + 1].copy()
    width = aligned.shape[1]
    size = fft.next_fast_len(steps + 2 * width, True)
    # A misfit is a small correction, for which single precision is ample and twice as quick.
    blur = fft.rfft(np.roll(np.pad(aligned.astype(np.float32), ((0, 0), (0, size - width))), -lead, axis=1))
    sharpen = _DAMPING * (1 + _FAINTEST) * blur.conj() / (np.abs(blur) ** 2 + _FAINTEST)
    first, stop = width - 1 - lead, steps - lead
    # Where the delay reaches past the grid, the misfit goes round from its last value to its first.
    way_round = np.linspace(0, 1, size - (stop - first) + 2, dtype=np.float32)[1:-1]
    series = np.ascontiguousarray(series)
    moved, misfit = series.copy(), np.empty((draws, size), np.float32)
    for _ in range(SHARPENINGS):
        ratios = series[:, first:stop] / _convolved(moved, aligned)
        known = np.log(ratios, out=misfit[:, first:stop], dtype=np.float32)
        beyond = known[:, -1:] + (known[:, :1] - known[:, -1:]) * way_round
        misfit[:, stop:], misfit[:, :first] = beyond[:, : size - stop], beyond[:, size - stop :]
        moved *= np.exp(np.clip(fft.irfft(sharpen * fft.rfft(misfit), size)[:, :steps], -1, 1))
    return sliding_window_view(moved, steps - lead, axis=1)[np.arange(draws), medians]


def _convolved(values: Floats, weights: Floats) -> Floats:
    """Row by row, where they overlap in full."""
    sums = np.zeros((len(values), values.shape[1] - weights.shape[1] + 1))
    convolve_rows(np.ascontiguousarray(values), np.ascontiguousarray(weights), sums)
    return sums
