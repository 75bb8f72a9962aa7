"""Published models in our format, with the verdicts that StructuralIdentifiability.jl's tests give for them.

All have unknown initial values. Each starts every compartment itself, so that none holds the rest of N. Where the
source lists identifiable functions, the verdicts are those that the list implies.
"""

from tests.structure.studies import written


def model(compartments, parameters, flows, outputs):
    return written(compartments, parameters, flows, outputs, initial=dict.fromkeys(compartments.split(), 1))


# name: (study, {verdict: parameters})
PUBLISHED = {
    "two compartments": (
        model("A B", "a01 a21 a12", ["A -> : a01 * A", "A -> B: a21 * A", "B -> A: a12 * B"], ["A"]),
        {"no": "a01 a21 a12"},
    ),
    "two compartments with leaks": (
        model("A B", "a1 a2 a21", ["A -> : a1 * A", "B -> A: a21 * B", "B -> : a2 * B"], ["A"]),
        {"local": "a1", "no": "a2 a21"},
    ),
    "Michaelis-Menten": (
        model("X", "Vm km k01 c", ["X -> : Vm * X / (km + X)", "-> X: k01 * X"], ["c * X"]),
        {"global": "k01", "no": "Vm km c"},
    ),
    "quadratic pair": (
        model("X Y", "p1 p2 p3 p4", ["-> X: p1 * X^2 + p2 * X * Y", "-> Y: p3 * X^2 + p4 * X * Y"], ["X"]),
        {"no": "p1 p2 p3 p4"},
    ),
    "cholera (SIWR)": (
        model(
            "S I W R",
            "mu bi bw a xi gamma k",
            [
                "-> S: mu",
                "S -> I: bi * S * I + bw * S * W",
                "I -> R: gamma * I",
                "R -> S: a * R",
                "-> W: xi * I",
                "W -> : xi * W",
                *(f"{key} -> : mu * {key}" for key in "SIR"),
            ],
            ["k * I"],
        ),
        {"global": "mu bi bw a xi gamma k"},
    ),
    "Goodwin oscillator": (
        model(
            "X1 X2 X3 X4",
            "b c alpha beta gamma delta sigma",
            [
                "-> X1: 1 / (c + X4)",
                "X1 -> : b * X1",
                "-> X2: alpha * X1",
                "X2 -> : beta * X2",
                "-> X3: gamma * X2",
                "X3 -> : delta * X3",
                "-> X4: sigma * X4 * (gamma * X2 - delta * X3) / X3",
            ],
            ["X1"],
        ),
        {"global": "b c sigma", "local": "beta delta", "no": "alpha gamma"},
    ),
    "forced SIRS": (
        model(
            "S I R X Y",
            "mu b0 b1 g nu M",
            [
                "-> S: mu",
                "S -> I: b0 * (1 + b1 * X) * I * S",
                "I -> R: nu * I",
                "R -> S: g * R",
                "X -> : M * Y",
                "-> Y: M * X",
                *(f"{key} -> : mu * {key}" for key in "SIR"),
            ],
            ["I", "R"],
        ),
        {"global": "mu b0 g nu", "local": "M", "no": "b1"},
    ),
    "SEIR with quarantine": (
        model(
            "S E I Q R",
            "beta v psi gamma",
            [
                "S -> E: beta * S * I",
                "E -> I: v * E",
                "I -> Q: psi * I",
                "I -> R: (1 - psi) * gamma * I",
                "Q -> R: gamma * Q",
            ],
            ["Q"],
        ),
        {"global": "gamma", "local": "beta v psi"},
    ),
    "biohydrogenation": (
        model(
            "A B C D",
            "k5 k6 k7 k8 k9 k10",
            ["A -> B: k5 * A / (k6 + A)", "B -> C: k7 * B / (k8 + B + C)", "C -> D: k9 * C * (k10 - C) / k10"],
            ["A", "B"],
        ),
        {"global": "k5 k6 k7", "local": "k8 k9 k10"},
    ),
}
