"""The compiled loops, against numpy's dense answers."""

import numpy as np
import pytest
from scipy import sparse

from epicore.analysis.transmission.banded import bands_of, solve_penalised
from epicore.analysis.transmission.kernels import convolve_rows


def test_rows_are_convolved_exactly_over_many_orders_of_magnitude():
    random = np.random.default_rng(0)
    values, weights, sums = np.exp(np.linspace(-80, 80, 150)).reshape(3, 50), random.random((3, 7)), np.zeros((3, 44))
    convolve_rows(values, weights, sums)
    np.testing.assert_allclose(sums, [np.convolve(*pair, "valid") for pair in zip(values, weights, strict=True)], 1e-13)


@pytest.mark.parametrize(("size", "bands"), [(12, 4), (5, 5), (3, 1)])
def test_penalised_systems_are_solved_and_one_that_is_not_positive_gives_nan(size, bands):
    random = np.random.default_rng(size)
    *grams, penalty = (each.T @ each for each in np.tril(np.triu(random.random((3, size, size)) + 1), bands - 1))
    *banded, banded_penalty = (bands_of(sparse.csr_array(each), bands) for each in (*grams, penalty))
    strengths, right = np.array([[0.1, 5.0], [2.0, -1e3]]), random.random((size, 2))
    solutions, log_determinants = solve_penalised(np.stack(banded, axis=-1), banded_penalty, strengths, right)
    for column, (gram, candidate) in enumerate([(0, 0), (0, 1), (1, 0)]):
        system = grams[gram] + strengths[gram, candidate] * penalty
        assert solutions[:, column] == pytest.approx(np.linalg.solve(system, right[:, gram]))
        assert log_determinants[gram, candidate] == pytest.approx(np.linalg.slogdet(system)[1])
    assert np.isnan(solutions[:, 3]).all() and np.isnan(log_determinants[1, 1])
