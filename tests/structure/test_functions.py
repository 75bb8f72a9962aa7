"""exp, sin, roots, min and max, zeros and other things that the plain theory does not cover."""

import pytest

from epicore.analysis.structure import local_structure
from epicore.analysis.structure.numerical import numerical_test
from tests.structure.studies import FREE, builtin, grouped, solved, written


def sir(infection, parameters, output="I", start=10, **tables):
    flows = [f"S -> I: {infection}", "I -> R: g * I"]
    return written("S I R", f"g=0.1 {parameters}", flows, [output], initial={"I": start}, infected="I", **tables)


@pytest.mark.parametrize(
    ("infection", "parameters", "verdicts"),
    [
        ("b * exp(-k * t) * S * I / N", "b k", {"global": "g b k"}),
        ("b * exp(-k * I) * S * I / N", "b k", {"global": "g b k"}),
        ("b * exp(-k * (t - s)) * S * I / N", "b k s", {"global": "g k", "no": "b s"}),
        ("exp(a + b) * S * I / N", "a b", {"global": "g", "no": "a b"}),
        ("b * (1 + a * cos(0.02 * t)) * S * I / N", "b a", {"global": "g b a"}),
        ("b * (1 + a * sin(w * t)) * S * I / N", "b a w", {"global": "g b", "local": "a w"}),
        ("b * S * I^q / N", "b q", {"global": "g b q"}),
        ("b * S * I^0.9 / N", "b", {"global": "g b"}),
        ("b * S * sqrt(I) / N", "b", {"global": "g b"}),
        ("b * S * log(1 + k * I) / N", "b k", {"global": "g b k"}),
        ("b * S * I / (N * (1 + k * t))", "b k", {"global": "g b k"}),
        ("b * S * I / (S + I + R)", "b", {"global": "g b"}),
        ("b^2 * S * I / N", "b", {"global": "g", "local": "b"}),
        ("(b + k * t^20 / 1e36) * S * I / N", "b k", {"global": "g b k"}),
        ("(a * sqrt(I) * sqrt(I) - a * I + b * I) * S / N", "a b", {"global": "g b", "no": "a"}),
        ("(a * (sin(k + t)^2 + cos(k + t)^2) + b) * S * I / N", "a b k", {"no": "a b k", "global": "g"}),
    ],
)
def test_functions_become_states(infection, parameters, verdicts):
    result = solved(sir(infection, parameters))
    assert grouped(result.verdict) == verdicts
    assert result.exact


def test_a_phase_is_never_called_global():
    result = solved(sir("b * (1 + a * cos(0.02 * (t - peak))) * S * I / N", "b a peak"))
    assert grouped(result.verdict) == {"global": "g b a", "undecided": "peak"}
    assert result.at_least_local["peak"]
    assert not result.timed_out


def test_complex_solutions_are_said_to_be_complex():
    result = solved(sir("b^3 * S * I / N", "b"))
    assert (result.solutions, result.alternatives) == (3, ())
    assert "2 of them are complex" in result.notes[0]


def test_related_exponentials_are_not_called_exact():
    assert not local_structure(sir("(exp(a + b) - exp(a) * exp(b) + c) * S * I / N", "a b c")).exact


def test_a_switch_gives_a_numerical_verdict():
    result = solved(sir("a * b * S * min(I, cap) / N", "a=0.8 b=0.5 cap=50"))
    assert grouped(result.verdict) == {"undecided": "g cap", "no": "a b"}
    assert result.at_least_local == {"g": True, "a": False, "b": False, "cap": True, "R0": True}
    assert not result.exact
    assert "numerical" in result.notes[0]


@pytest.mark.parametrize(
    ("infection", "parameters", "lost"),
    [
        ("(a + b) * S * min(I, cap) / N", "a=0.1 b=0.37 cap=50", "a b"),
        ("a * S * min(b * I, cap) / N", "a=0.7 b=0.57 cap=50", "a b cap"),
        ("a * S * I * max(c, b - k * t) / N", "a=0.7 b=0.87 c=0.2 k=0.03", "a b c k"),
    ],
)
def test_a_kink_does_not_hide_a_flat_direction(infection, parameters, lost):
    result = local_structure(sir(infection, parameters))
    assert grouped(result.verdict)["no"] == lost
    assert result.at_least_local["g"]


def test_a_weak_direction_is_not_called_flat():
    assert False not in numerical_test(builtin("seir_distancing", "cases deaths"), 0).values()


def test_a_cap_that_is_never_reached_is_not_identifiable():
    result = solved(sir("b * S * min(I, cap) / N", "b=0.3 cap=999"))
    assert grouped(result.verdict) == {"global": "g b", "no": "cap"}
    assert not result.exact


def test_a_root_of_zero_gives_a_numerical_verdict():
    result = local_structure(sir("b * S * I / N * (1 + k * sqrt(t))", "b k"))
    assert not result.exact
    assert all(result.at_least_local.values())


def test_fixed_values_count():
    free = {"eta": 0}
    result = local_structure(builtin("seir_distancing", "cases deaths", parameters=free))
    assert grouped(result.verdict)["no"] == "rho delta delta_E"
    assert local_structure(builtin("seir", "cases", parameters={"nu": 0.002})).at_least_local["alpha"]


def test_fixed_values_do_not_round():
    study = sir("(b + k * (x + y - z)) * S * I / N + c * S", "b k x y z c", fixed={"x": 0.1, "y": 0.2, "z": 0.3})
    result = local_structure(study)
    assert grouped(result.verdict)["no"] == "k"


def test_zeros_among_the_initial_values_count():
    study = sir("b * S * I / N", "b", start=0)
    assert grouped(solved(study).verdict) == {"no": "g b"}
    assert grouped(solved(study, True).verdict) == {"global": "g b"}


def test_fitted_initial_values_stay_in_the_verdict():
    result = solved(builtin("seir", "cases deaths", initial={"E": FREE}), True)
    assert result.verdict["E(0)"] == "global"
    assert result.initial == {"S(0)": "global", "I(0)": "global", "R(0)": "no", "D(0)": "no"}


def test_a_study_with_nothing_free():
    result = solved(builtin("sir", "cases", parameters={"beta": 0.3, "alpha": 0.1}))
    assert (result.verdict, result.derived, result.solutions) == ({}, {"R0": "global"}, 1)


@pytest.mark.parametrize(("outputs", "verdict"), [(["I", "J"], "global"), (["I"], "no")])
def test_r0_of_host_and_vector(outputs, verdict):
    flows = ["S -> I: b * S * J / N", "I -> R: g * I", "V -> J: c * V * I / N", "J -> V: m * J"]
    study = written("S I R V J", "b g c m", flows, outputs, initial={"I": 5, "V": 300}, infected="I J")
    assert local_structure(study, unknown_initial=True).at_least_local["R0"] == (verdict == "global")
    assert solved(study).derived == {"R0": "global"}
