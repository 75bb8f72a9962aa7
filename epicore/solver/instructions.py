"""LLVM instructions on vectors of lanes, as text, with vector versions of the two functions that models call most.

The C library's exp and erfc take one number at a time, and would cost a model that changes with time more than all
its other arithmetic.
"""

import math
import struct
from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import special

from epicore.solver.lanes import WIDTH

VECTOR, _BITS, _WHOLE = f"<{WIDTH} x double>", f"<{WIDTH} x i1>", f"<{WIDTH} x i64>"
_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_UNARY = ("log", "sqrt", "sin", "cos", "fabs")
DECLARATIONS = "\n".join(
    [
        *(f"declare {VECTOR} @llvm.{function}.v{WIDTH}f64({VECTOR})" for function in _UNARY),
        f"declare {VECTOR} @llvm.pow.v{WIDTH}f64({VECTOR}, {VECTOR})",
    ]
)

_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest whole number in a double's lowest bits
_LN2_HEAD = 0.693145751953125  # so few digits that its multiples are exact
_LN2_TAIL = 1.4286068203094172e-06
_EXP_RANGE = (-708.0, 709.0)


def constant(value: float) -> str:
    return "<" + ", ".join([f"double 0x{struct.pack('>d', value).hex().upper()}"] * WIDTH) + ">"


@cache
def _tail_polynomial() -> list[float]:
    """For z >= 0, erfc(z) = s exp(-z²) P(2s - 1) with s = 2 / (2 + z). P is smooth, so interpolation finds it."""
    series = np.polynomial.chebyshev.chebinterpolate(lambda u: special.erfcx(4 / (u + 1) - 2) * 2 / (u + 1), 21)
    return np.polynomial.chebyshev.cheb2poly(series).tolist()


class Instructions:
    """Each method appends to `lines` and returns the register that holds its result."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def emit(self, instruction: str) -> str:
        register = f"%r{len(self.lines)}"
        self.lines.append(f"{register} = {instruction}")
        return register

    def arithmetic(self, op: str, a: str, b: str) -> str:
        return self.emit(f"{_ARITHMETIC[op]} contract {VECTOR} {a}, {b}")

    def multiply_add(self, a: str, b: str, c: str) -> str:
        return self.arithmetic("add", self.arithmetic("mul", a, b), c)

    def if_less(self, a: str, b: str, then: str, otherwise: str) -> str:
        less = self.emit(f"fcmp olt {VECTOR} {a}, {b}")
        return self.emit(f"select {_BITS} {less}, {VECTOR} {then}, {VECTOR} {otherwise}")

    def intrinsic(self, function: str, *args: str) -> str:
        return self.emit(f"call {VECTOR} @llvm.{function}.v{WIDTH}f64({', '.join(f'{VECTOR} {arg}' for arg in args)})")

    def whole_power(self, base: str, exponent: int) -> str:
        result = constant(1)
        for _ in range(abs(exponent)):
            result = self.arithmetic("mul", result, base)
        return result if exponent >= 0 else self.arithmetic("div", constant(1), result)

    def polynomial(self, x: str, coefficients: Sequence[float]) -> str:
        """By Estrin's scheme, whose products do not wait for each other."""
        terms = [constant(each) for each in coefficients]
        while len(terms) > 1:
            pairs = [self.multiply_add(high, x, low) for low, high in zip(terms[::2], terms[1::2], strict=False)]
            terms, x = pairs + terms[2 * len(pairs) :], self.arithmetic("mul", x, x)
        return terms[0]

    def exp(self, x: str) -> str:
        """2ⁿ exp(r), where r = x - n ln 2 is small enough for a Taylor series."""
        shifted = self.multiply_add(x, constant(1 / math.log(2)), constant(_ROUNDER))
        n = self.arithmetic("sub", shifted, constant(_ROUNDER))
        rest = self.multiply_add(n, constant(-_LN2_TAIL), self.multiply_add(n, constant(-_LN2_HEAD), x))
        bits = self.emit(f"bitcast {VECTOR} {shifted} to {_WHOLE}")
        for op, amount in (("add", 1023), ("shl", 52)):
            bits = self.emit(f"{op} {_WHOLE} {bits}, <{', '.join([f'i64 {amount}'] * WIDTH)}>")
        series = self.polynomial(rest, [1 / math.factorial(k) for k in range(14)])
        result = self.arithmetic("mul", series, self.emit(f"bitcast {_WHOLE} {bits} to {VECTOR}"))
        result = self.if_less(x, constant(_EXP_RANGE[0]), constant(0), result)
        return self.if_less(constant(_EXP_RANGE[1]), x, constant(math.inf), result)

    def normal_cdf(self, x: str, bell: str) -> str:
        """`bell` holds exp(-x² / 2), which the derivative needs too."""
        z = self.arithmetic("mul", self.intrinsic("fabs", x), constant(1 / math.sqrt(2)))
        half_s = self.arithmetic("div", constant(1), self.arithmetic("add", z, constant(2)))
        smooth = self.polynomial(self.multiply_add(half_s, constant(4), constant(-1)), _tail_polynomial())
        tail = self.arithmetic("mul", smooth, self.arithmetic("mul", half_s, bell))
        return self.if_less(x, constant(0), tail, self.arithmetic("sub", constant(1), tail))
