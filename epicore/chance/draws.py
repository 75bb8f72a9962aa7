"""Random numbers in lanes. Each lane has its own stream, which moves on only where a mask says so.

So a run's numbers depend on its seed alone, and not on the runs beside it.
"""

import math
from typing import Any

from epicore.solver.lanes import Lanes, Mask, Rows, any_lane, broadcast, ceil, compiled, larger, sqrt, where
from epicore.solver.logarithm import BITS_OF_ONE, FRACTION_BITS, log, on_bits, words

# From this mean up, the expansion in `poisson` gives the mean and the variance to within 0.1%.
SMALLEST_EXPANDED_MEAN = 3.0

# SplitMix64 (Steele, Lea and Flood, 2014) adds a constant to a counter, and scrambles the sum.
_INCREMENT = 0x9E3779B97F4A7C15
_SCRAMBLE = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))
_RECIPROCALS = tuple(1 / k for k in range(1, 17))  # a small mean gives a count above 16 twice in 10⁸ draws
_SINE_SERIES = tuple((-1) ** (power // 2) / math.factorial(power) for power in range(13, 0, -2))


def _scramble(builder: Any, bits: Any) -> Any:
    for shift, factor in _SCRAMBLE:
        bits = builder.mul(builder.xor(bits, builder.lshr(bits, words(shift))), words(factor))
    return builder.or_(builder.lshr(bits, words(64 - FRACTION_BITS)), words(BITS_OF_ONE))


_next_counter = on_bits(lambda builder, bits: builder.add(bits, words(_INCREMENT)))
_scrambled_from_one_to_two = on_bits(_scramble)


@compiled
def uniform(stream: Rows, drawing: Mask) -> Lanes:
    """Between 0 and 1, and never either. `stream` is one row, whose bits are each lane's counter."""
    counter = _next_counter(stream[0])
    stream[0] = where(drawing, counter, stream[0])
    return _scrambled_from_one_to_two(counter) - (1.0 - 2.0**-53)


@compiled
def exponential(stream: Rows, drawing: Mask) -> Lanes:
    """With mean 1."""
    return -log(uniform(stream, drawing))


@compiled
def normal(stream: Rows, drawing: Mask) -> Lanes:
    """By Box and Muller's method."""
    radius = sqrt(2.0 * exponential(stream, drawing))
    angle = math.pi * (uniform(stream, drawing) - 0.5)
    series = broadcast(0.0)
    for coefficient in _SINE_SERIES:
        series = series * (angle * angle) + coefficient
    return radius * angle * series


@compiled
def poisson(stream: Rows, mean: Lanes) -> Lanes:
    """0 where `mean` is not above 0. A large mean takes the Cornish–Fisher expansion of the quantile function."""
    large = mean >= SMALLEST_EXPANDED_MEAN
    small = (mean > 0.0) & ~large
    count = broadcast(0.0)
    if any_lane(large):
        w, sd = normal(stream, large), sqrt(larger(mean, 1.0))
        quantile = mean + sd * w + (1 / 3 + w * w * (1 / 6)) - w * (1 / 36 + w * w * (1 / 72)) / sd
        count = where(large, larger(ceil(quantile - 1.0), 0.0), 0.0)
    if any_lane(small):
        count += _small_poisson(where(small, mean, 0.0), uniform(stream, small))
    return count


@compiled
def _small_poisson(mean: Lanes, u: Lanes) -> Lanes:
    """By inversion. The terms of the series for exp(mean) are the probabilities, times their sum."""
    term, whole = broadcast(1.0), broadcast(1.0)
    for reciprocal in _RECIPROCALS:
        term *= mean * reciprocal
        whole += term
    term, left, count = broadcast(1.0), u * whole, broadcast(0.0)
    for reciprocal in _RECIPROCALS:
        left -= term
        count += where(left > 0.0, 1.0, 0.0)
        term *= mean * reciprocal
    return count
