"""Ranges from draws."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epicore.analysis.uncertainty import best_and_range, central_range


@given(st.integers(1, 300), st.integers(0, 1000))
def test_the_limits_are_weibulls_quantiles_of_the_draws_that_did_not_fail(count, seed):
    draws = np.random.default_rng(seed).normal(size=(count, 3))
    with_failures = np.vstack([[1e9, np.nan, 1e9], draws, [np.inf] * 3])
    expected = np.quantile(draws, [0.025, 0.975], axis=0, method="weibull")
    np.testing.assert_allclose(central_range(with_failures), expected, atol=1e-12)


def test_a_further_draw_falls_inside_95_times_in_100():
    lower, upper = central_range(np.random.default_rng(0).random((200, 5000)))
    assert (upper - lower).mean() == pytest.approx(0.95, abs=0.001)


def test_the_range_holds_the_best_run_even_with_no_draws():
    assert best_and_range(np.array([9.0, 1, 2, 3])) == (9, 1, 9)
    assert best_and_range(np.array([9.0])) == best_and_range(np.array([9.0, np.nan])) == (9, 9, 9)
