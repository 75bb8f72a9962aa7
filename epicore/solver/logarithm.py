"""Logarithms and powers of lanes, from the bits of a float. The C library's take one number at a time."""

import math
from typing import Any

from llvmlite import ir
from numba.extending import intrinsic

from epicore.solver.lanes import WIDTH, Emitter, Intrinsic, Lanes, broadcast, compiled, where

FRACTION_BITS, BITS_OF_ONE = 52, 0x3FF << 52
_WORDS = ir.VectorType(ir.IntType(64), WIDTH)
_ATANH_SERIES = tuple(2 / power for power in range(19, 1, -2))


def words(value: int) -> ir.Constant:
    return _WORDS([value] * WIDTH)


def on_bits(emit: Emitter) -> Intrinsic:
    """A function of lanes that works on their bits as whole numbers."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(emit(builder, builder.bitcast(args[0], _WORDS)), args[0].type)

    return intrinsic(lambda typing, lanes: (lanes(lanes), codegen))


def _keep_exponent(builder: Any, bits: Any) -> Any:
    return builder.and_(bits, words(0x7FF << FRACTION_BITS))


def _move_exponent_down(builder: Any, bits: Any) -> Any:
    """The biased exponent as the lowest bits of 2⁵², whose last place is worth 1."""
    return builder.or_(builder.lshr(bits, words(FRACTION_BITS)), words(BITS_OF_ONE + (52 << FRACTION_BITS)))


def _scale_exponent(builder: Any, bits: Any) -> Any:
    """A float's bits, less those of 1, are nearly its logarithm. This takes -1/16 and -1/32 of them."""
    shares = builder.add(builder.lshr(bits, words(4)), builder.lshr(bits, words(5)))
    return builder.sub(words(BITS_OF_ONE + 3 * (BITS_OF_ONE >> 5)), shares)


_power_of_two_below = on_bits(_keep_exponent)
_shifted_exponent = on_bits(_move_exponent_down)
inverse_tenth_root = on_bits(_scale_exponent)  # roughly: x to the power -3/32, within 7%, for a finite x above 0


@compiled
def log(x: Lanes) -> Lanes:
    """Of numbers from 1e-300 to 1e300, to the last digit or two. Infinity and NaN are left as they are."""
    nearest = _power_of_two_below(x * math.sqrt(2))
    z = (x - nearest) / (x + nearest)
    series = broadcast(0.0)
    for coefficient in _ATANH_SERIES:
        series = (series + coefficient) * (z * z)
    whole = _shifted_exponent(nearest) - (2.0**52 + 1023)
    return where(x < 1e305, whole * math.log(2) + (2.0 * z + z * series), x)
