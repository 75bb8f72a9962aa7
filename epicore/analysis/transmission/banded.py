"""Least squares where each row touches a few neighbouring columns, as a spline's rows do.

Symmetric matrices are kept as LAPACK keeps an upper triangle: bands × columns, with the diagonal last.
"""

import numpy as np
from scipy import sparse

from epicore.analysis.transmission.kernels import solve_banded_many
from epicore.arrays import Floats, Ints


class SparsePattern:
    """The places of a sparse matrix whose values keep changing. Finding them once is what makes smoothing quick."""

    def __init__(self, rows: Ints, columns: Ints, shape: tuple[int, int]) -> None:
        """A place may be listed several times, and its values are then added up."""
        places, self._place_of = np.unique(rows * shape[1] + columns, return_inverse=True)
        self._rows, columns = np.divmod(places, shape[1])
        starts = np.searchsorted(self._rows, np.arange(shape[0] + 1))
        self.matrix = sparse.csr_array((np.zeros(len(places)), columns, starts), shape=shape)
        self.transposed = self.matrix.T
        # Each entry is paired with itself and with the later ones in its row.
        partners = starts[self._rows + 1] - np.arange(len(places))
        self._left = np.repeat(np.arange(len(places)), partners)
        self._right = self._left + np.arange(partners.sum()) - np.repeat(np.cumsum(partners) - partners, partners)
        offsets = columns[self._right] - columns[self._left]
        self.bands = int(offsets.max()) + 1
        cells = (self.bands - 1 - offsets) * shape[1] + columns[self._right]
        first_pairs = np.searchsorted(self._left, starts)
        self._products = sparse.csc_array(
            (np.zeros(len(cells)), cells, first_pairs), shape=(self.bands * shape[1], shape[0])
        )

    def fill(self, values: Floats) -> None:
        """`values` are in the order in which the places were listed."""
        data = self.matrix.data = self.transposed.data = np.bincount(self._place_of, values)
        self._products.data = data[self._left] * data[self._right]

    def gram(self, weights: Floats) -> Floats:
        """Xᵀ diag(weights) X, in bands. Where `weights` has columns, a last axis runs over them."""
        return (self._products @ weights).reshape(self.bands, -1, *weights.shape[1:])


def bands_of(matrix: sparse.csr_array, bands: int) -> Floats:
    found = np.zeros((bands, matrix.shape[0]))
    for offset in range(min(bands, matrix.shape[0])):
        found[-1 - offset, offset:] = matrix.diagonal(offset)
    return found


def solve_penalised(gram: Floats, penalty: Floats, strengths: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Solve gram + strength × penalty for several grams, each with its own right side and its own row of strengths.

    The last axis of `gram` and `right` runs over the grams. Returns the solutions as columns, for each gram's strengths
    in turn, and the log-determinants, shaped as `strengths`. Both are NaN where rounding has made a matrix singular.
    """
    # Read backwards, an upper triangle is a lower one.
    lower_gram, lower_penalty = gram[::-1, ::-1].transpose(1, 0, 2), penalty[::-1, ::-1].T
    systems = np.multiply(lower_penalty[:, :, None, None], strengths, order="C")
    systems += lower_gram[..., None]
    solutions = np.repeat(right[::-1], strengths.shape[1], axis=1)
    solve_banded_many(systems.reshape(*lower_penalty.shape, -1), solutions)
    return solutions[::-1], np.log(systems[:, 0]).sum(axis=0)
