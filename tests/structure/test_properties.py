"""Random models, against methods that share nothing with the engine's."""

from fractions import Fraction

import flint
import numpy as np
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from epicore.analysis.structure import local_structure
from epicore.analysis.structure.groebner import Ideal
from epicore.analysis.structure.ratios import simplest_fraction
from epicore.analysis.structure.resultant import resultant
from tests.structure.studies import solved, written

STATES = "XYZ"
PRIME = 2**31 - 1
RING = flint.nmod_mpoly_ctx.get(("x", 3), modulus=PRIME, ordering="degrevlex")
NAMES = st.sampled_from("abcd")
places = st.integers(0, 2)
flows = st.tuples(places, st.integers(1, 3), st.lists(NAMES, min_size=1, max_size=2), st.none() | places)


def sensitivities(moves, start, seen, values):
    """By complex steps, which lose no digits to cancellation."""

    def run(point):
        def rates(t, state):
            change = np.zeros(4, complex)
            for source, shift, factors, partner in moves:
                rate = np.prod([point[key] for key in factors]) * state[source]
                rate *= 1 if partner is None else state[partner]
                change[source] -= rate
                change[(source + shift) % 4] += rate
            return change[:3]

        times = np.linspace(0, 4, 30)
        return solve_ivp(rates, (0, 4), np.array(start, complex), "DOP853", times, rtol=1e-9, atol=1e-11).y[seen]

    return np.array([run(values | {key: values[key] + 1e-30j}).imag * 1e30 for key in values]).T


@given(st.lists(flows, min_size=2, max_size=4), st.tuples(*[st.sampled_from([0, 1, 2])] * 3), places)
def test_local_verdicts_match_the_numerical_rank(moves, start, seen):
    values = {"a": 0.71, "b": 0.43, "c": 1.13, "d": 0.89}
    values = {key: value for key, value in values.items() if any(key in move[2] for move in moves)}
    text = [
        f"{STATES[source]} -> {(*STATES, '')[(source + shift) % 4]}: "
        + " * ".join([*factors, STATES[source], *([] if partner is None else STATES[partner])])
        for source, shift, factors, partner in moves
    ]
    study = written("X Y Z", " ".join(values), text, [STATES[seen]], initial=dict(zip(STATES, start, strict=True)))
    _, strengths, directions = np.linalg.svd(sensitivities(moves, start, seen, values))
    assume(not ((strengths > 1e-9) & (strengths < 1e-6)).any())
    flat = directions[strengths <= 1e-9]
    result = local_structure.compute(study)
    assert result.at_least_local == {key: bool((abs(flat[:, i]) < 1e-4).all()) for i, key in enumerate(values)}
    for combination in result.combinations:
        gradient = [float(sympy.sympify(combination).diff(key).subs(values)) for key in values]
        assert abs(flat @ gradient).max() < 1e-4


@settings(max_examples=8)
@given(st.integers(1, 3), st.integers(0, 10**6))
def test_stages_in_a_line_can_be_permuted(count, seed):
    """The last stage's outflow is a convolution of exponentials, in any order."""
    stages = [f"X{i}" for i in range(count + 1)]
    moves = [f"X{i} -> X{i + 1}: k{i} * X{i}" for i in range(count)]
    study = written(" ".join(stages), " ".join(f"k{i}" for i in range(count)), moves, stages[-1:])
    result = solved(study, seed=seed)
    assert result.solutions == [1, 2, 6][count - 1] == len(result.alternatives) + 1
    for other in result.alternatives:
        np.testing.assert_allclose(sorted(other.values()), [study.values()[key] for key in study.free], rtol=1e-3)


def polynomials(degree):
    monomials = st.tuples(*[st.integers(0, degree)] * 3)
    return st.dictionaries(monomials, st.integers(1, 9), min_size=2, max_size=4).map(RING.from_dict)


@settings(max_examples=30)
@given(st.lists(polynomials(2), min_size=2, max_size=3))
def test_groebner_bases_match_sympy(equations):
    equations = [each - each(1, 2, 3) for each in equations]  # like the engine's, they have a solution
    ideal = Ideal(RING, lambda each: each, lambda: None)
    ideal.add(equations)
    while ideal.step(np.inf):
        pass
    symbols = sympy.symbols("x:3")
    theirs = [sympy.Poly({key: int(value) for key, value in each.terms()}, symbols) for each in equations]
    for each in sympy.groebner(theirs, symbols, modulus=PRIME, order="grevlex").polys:
        member = RING.from_dict({key: int(value) for key, value in each.terms()})
        head = RING.term(member.leading_coefficient(), member.monomial(0))
        assert ideal.remainder(head) == head - member


@given(polynomials(4), polynomials(4))
def test_resultants_match_flint(f, g):
    assume(f.degrees()[0] and g.degrees()[0])
    assert resultant(f, g, 0, 1e9) in (f.resultant(g, 0), -f.resultant(g, 0))


@given(st.integers(-999, 999), st.integers(1, 999))
def test_fractions_come_back_from_their_residues(above, below):
    assert simplest_fraction(above * pow(below, -1, PRIME**2), PRIME**2, 10**6) == Fraction(above, below)
