"""Superspreading: how unevenly cases pass infection on, as the dispersion k of a negative binomial distribution.

Chance in the length of a stay already makes cases differ: n stages give k = n. A gamma variable of shape n, times a
beta variable of shapes k and n − k, is a gamma variable of shape k. So giving each case an infectiousness from that
beta distribution yields the smaller k, and changes neither R0 nor the generation time.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from scipy import special

from epicore.arrays import Floats
from epicore.model.expression import ZERO, Expr, evaluate, gradients, total
from epicore.model.model import TIME, Model
from epicore.model.reproduction import host_infections, infection_balance, reached

CLASSES = 6  # of infectiousness; they have the beta distribution's mean and variance exactly
_FINE_POINTS = 48


def own_dispersion(model: Model, initial: Mapping[str, Expr], values: Mapping[str, float]) -> float:
    """The k that the model has by itself at the start, with its stages written out. NaN if nobody is infected in it."""
    if not host_infections(model):
        return np.nan
    point = {**values, TIME: 0.0}
    point |= dict(zip(initial, evaluate(initial.values(), point), strict=True)) | dict.fromkeys(model.infected, 1e-9)
    size = len(model.infected)
    new, leaving = np.nan_to_num(np.array(evaluate(_slopes(model), point), float)).reshape(2, size, size)
    days = np.linalg.pinv(leaving)
    growth, entries = np.linalg.eig(new @ days)
    entry = np.abs(entries[:, growth.real.argmax()])
    entry, infectivity = entry / entry.sum(), new.sum(axis=0)
    onward = infectivity @ days
    with np.errstate(all="ignore"):
        return float(1 / (2 * (infectivity * onward) @ days @ entry / (onward @ entry) ** 2 - 1))


def infectiousness_classes(dispersion: float, own: float) -> tuple[Floats, Floats]:
    """Each class's share of cases, and its infectiousness as a multiple of the mean. `dispersion` is below `own`.

    They are a Gauss quadrature in the cube root of the beta variable. That puts classes among the many cases who hardly
    transmit, and at a high R0 those decide whether an outbreak dies out.
    """
    rest = own - dispersion
    with np.errstate(all="ignore"):
        points, weights = special.roots_jacobi(_FINE_POINTS, rest - 1, 3 * dispersion - 1)
    roots = (points + 1) / 2
    weights = weights * (1 + roots + roots**2) ** (rest - 1)
    # Golub and Welsch's method: the points are the eigenvalues of multiplication, in a basis of orthogonal polynomials.
    basis, _ = np.linalg.qr(np.sqrt(weights)[:, None] * np.polynomial.legendre.legvander(points, CLASSES - 1))
    chosen, vectors = np.linalg.eigh(basis.T @ (roots[:, None] * basis))
    return vectors[0] ** 2, chosen**3 * own / dispersion


def spreading_compartments(model: Model) -> list[str]:
    """Those that transmit, and those that a case passes through between them. A case keeps its class in these."""
    infections = host_infections(model)
    [partials] = gradients([total(flow.rate for flow in infections)], model.infected)
    moves = [
        (flow.source, flow.target) for flow in model.flows.values() if {flow.source, flow.target} <= {*model.infected}
    ]
    between = reached(set(partials), moves) & reached(set(partials), [(target, source) for source, target in moves])
    return [key for key in model.infected if key in between]


@lru_cache(maxsize=32)
def _slopes(model: Model) -> list[Expr]:
    """The entries of F and then of V, over `model.infected`."""
    new, leaving = infection_balance(model, host_infections(model))
    return [row.get(key, ZERO) for row in gradients([*new, *leaving], model.infected) for key in model.infected]
