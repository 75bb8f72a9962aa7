"""Random numbers in lanes. Each lane has its own stream, which moves on only where a mask says so.

So a run's numbers depend on its seed alone, and not on the runs beside it.
"""

import math
from typing import Any

from llvmlite import ir
from numba.extending import intrinsic

from epicore.solver.lanes import WIDTH, Lanes, Mask, Rows, any_lane, broadcast, ceil, compiled, larger, sqrt, where

# From this mean up, the expansion in `poisson` gives the mean and the variance to within 0.1%.
SMALLEST_EXPANDED_MEAN = 3.0

_WORDS = ir.VectorType(ir.IntType(64), WIDTH)
_FRACTION_BITS, _BITS_OF_ONE = 52, 0x3FF << 52
# SplitMix64 (Steele, Lea and Flood, 2014) adds a constant to a counter, and scrambles the sum.
_INCREMENT = 0x9E3779B97F4A7C15
_SCRAMBLE = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))
_RECIPROCALS = tuple(1 / k for k in range(1, 17))  # a small mean gives a count above 16 twice in 10⁸ draws
_ATANH_SERIES = tuple(2 / power for power in range(11, 0, -2))
_SINE_SERIES = tuple((-1) ** (power // 2) / math.factorial(power) for power in range(13, 0, -2))


def _words(value: int) -> ir.Constant:
    return _WORDS([value] * WIDTH)


def _on_bits(emit: Any) -> Any:
    """A function of lanes that works on their bits as whole numbers."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(emit(builder, builder.bitcast(args[0], _WORDS)), args[0].type)

    return intrinsic(lambda typing, lanes: (lanes(lanes), codegen))


def _scramble(builder: Any, bits: Any) -> Any:
    for shift, factor in _SCRAMBLE:
        bits = builder.mul(builder.xor(bits, builder.lshr(bits, _words(shift))), _words(factor))
    return builder.or_(builder.lshr(bits, _words(64 - _FRACTION_BITS)), _words(_BITS_OF_ONE))


def _keep_exponent(builder: Any, bits: Any) -> Any:
    return builder.and_(bits, _words(0x7FF << _FRACTION_BITS))


def _move_exponent_down(builder: Any, bits: Any) -> Any:
    """The biased exponent as the lowest bits of 2⁵², whose last place is worth 1."""
    return builder.or_(builder.lshr(bits, _words(_FRACTION_BITS)), _words(_BITS_OF_ONE + (52 << _FRACTION_BITS)))


_next_counter = _on_bits(lambda builder, bits: builder.add(bits, _words(_INCREMENT)))
_scrambled_from_one_to_two = _on_bits(_scramble)
_power_of_two_below = _on_bits(_keep_exponent)
_shifted_exponent = _on_bits(_move_exponent_down)


@compiled
def uniform(stream: Rows, drawing: Mask) -> Lanes:
    """Between 0 and 1, and never either. `stream` is one row, whose bits are each lane's counter."""
    counter = _next_counter(stream[0])
    stream[0] = where(drawing, counter, stream[0])
    return _scrambled_from_one_to_two(counter) - (1.0 - 2.0**-53)


@compiled
def exponential(stream: Rows, drawing: Mask) -> Lanes:
    """With mean 1. The logarithm is a series, good to 1e-10, as the C library's takes one number at a time."""
    u = uniform(stream, drawing)
    nearest = _power_of_two_below(u * math.sqrt(2))
    z = (u - nearest) / (u + nearest)
    series = broadcast(0.0)
    for coefficient in _ATANH_SERIES:
        series = series * (z * z) + coefficient
    return (2.0**52 + 1023 - _shifted_exponent(nearest)) * math.log(2) - z * series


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
