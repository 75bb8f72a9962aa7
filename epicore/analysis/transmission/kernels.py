"""The two inner loops of the trend and of R(t). In numpy, their time would go on overhead."""

import math

from numba import njit

from epicore.arrays import Floats
from epicore.compile_cache import cached_njit

_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


@cached_njit(**_OPTIONS)
def convolve_rows(values: Floats, weights: Floats, out: Floats) -> None:
    """Each row of `values` with the same row of `weights`, where they overlap in full, added to `out`.

    Unlike a Fourier transform, it keeps small values exact beside large ones.
    """
    width, count = weights.shape[1], out.shape[1]
    for row in range(len(values)):
        sums = out[row]
        for lag in range(width):
            weight, earlier = weights[row, lag], values[row, width - 1 - lag :]
            if weight != 0:
                for at in range(count):
                    sums[at] += weight * earlier[at]


@cached_njit(**_OPTIONS)
def solve_banded_many(systems: Floats, sides: Floats) -> None:
    """Solve symmetric systems in place, by LDLᵀ. The last axis of both arrays runs over the systems.

    `systems[j, k]` is the entry k rows below the diagonal in column j. It is left holding D at k = 0, which is NaN from
    the first pivot that is not above 0. `sides` are the right-hand sides, and become the solutions.
    """
    size, bands, count = systems.shape
    for j in range(size):
        pivot, reach = systems[j, 0], min(bands, size - j)
        for each in range(count):
            pivot[each] = pivot[each] if pivot[each] > 0 else math.nan
        for below in range(1, reach):
            entry = systems[j, below]
            for further in range(below + 1, reach):
                _subtract_product(systems[j + below, further - below], entry, systems[j, further], pivot)
            _subtract_product(systems[j + below, 0], entry, entry, pivot)
            _subtract_product(sides[j + below], entry, sides[j], pivot)
    for j in range(size - 1, -1, -1):
        pivot, solution = systems[j, 0], sides[j]
        for each in range(count):
            solution[each] /= pivot[each]
        for below in range(1, min(bands, size - j)):
            _subtract_product(solution, systems[j, below], sides[j + below], pivot)


@njit(**_OPTIONS)
def _subtract_product(target: Floats, left: Floats, right: Floats, pivot: Floats) -> None:
    for each in range(len(target)):
        target[each] -= left[each] * right[each] / pivot[each]
