"""R0 by the next-generation matrix (van den Driessche and Watmough, 2002), built as expressions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epicore.arrays import Floats
from epicore.model.expression import ONE, ZERO, Expr, evaluate, gradients, name, names_in, substitute, total
from epicore.model.model import POPULATION, TIME, Flow, Model

Matrix = tuple[tuple[Expr, ...], ...]


def infection_flows(model: Model) -> list[Flow]:
    """Flows that bring new people into an infected compartment at a rate that depends on the infected."""
    infected = set(model.infected)
    return [
        flow
        for flow in model.flows.values()
        if flow.target in infected and flow.source not in infected and names_in(flow.rate) & infected
    ]


def disease_free_state(model: Model, initial: Mapping[str, Expr]) -> dict[str, Expr]:
    """Nobody infected or recovered: the first compartment holds whoever is in no other susceptible one."""
    first = model.compartments[0]
    susceptible = {flow.source for flow in infection_flows(model)}
    # Compartments that only matter through what they count, such as a host population beside its vectors.
    entered = {flow.target for flow in model.flows.values() if flow.source}
    kept = {
        key: initial[key]
        for key in model.compartments[1:]
        if (key in susceptible or key not in entered) and key not in model.infected and initial[key] != ZERO
    }
    state = dict.fromkeys(model.compartments, ZERO) | kept
    if first not in model.infected:
        given = initial[first].op == "name" and kept
        state[first] = initial[first] if given else name(POPULATION) - total(kept.values())
    return state


def next_generation(model: Model, state: Mapping[str, Expr] | None = None) -> Matrix:
    """F V⁻¹, on the compartments that infection enters. Its spectral radius is the reproduction number.

    The infected compartments are set to 0. What `state` leaves out, t among it, stays as a name, so the same matrix
    gives R(t). Empty where the model names no infected compartments or has no infection.
    """
    infections = infection_flows(model)
    entries = [key for key in model.infected if any(flow.target == key for flow in infections)]
    new = [total(flow.rate for flow in infections if flow.target == key) for key in entries]
    moves = [flow for flow in model.flows.values() if flow not in infections]
    net_out = [
        total(flow.rate for flow in moves if flow.source == key)
        - total(flow.rate for flow in moves if flow.target == key)
        for key in model.infected
    ]
    point = {**(state or {}), **dict.fromkeys(model.infected, ZERO)}
    rows = [
        substitute([slopes.get(key, ZERO) for key in model.infected], point)
        for slopes in gradients([*new, *net_out], model.infected)
    ]
    infectivity, transitions = rows[: len(entries)], rows[len(entries) :]
    stays = _solve(transitions, [model.infected.index(key) for key in entries])
    return tuple(
        tuple(total(f * days for f, days in zip(row, stay, strict=True)) for stay in stays) for row in infectivity
    )


def derived_matrices(model: Model, initial: Mapping[str, Expr]) -> dict[str, Matrix]:
    """R0 and the model's own derived quantities, each as a matrix whose spectral radius it is."""
    matrices: dict[str, Matrix] = {}
    if "R0" not in model.derived and (r0 := next_generation(model, {**disease_free_state(model, initial), TIME: ZERO})):
        matrices["R0"] = r0
    return matrices | {key: ((expression,),) for key, expression in model.derived.items()}


def spectral_radius(matrix: Matrix, values: Mapping[str, Any]) -> Floats:
    """For values that may be arrays. A 1 × 1 matrix gives its entry, sign included."""
    entries = np.stack(np.broadcast_arrays(*evaluate([entry for row in matrix for entry in row], values)), axis=-1)
    if len(matrix) == 1:
        return entries[..., 0].astype(float)
    finite = np.isfinite(entries).all(axis=-1)
    square = np.where(finite[..., None], entries, 0.0).reshape(*finite.shape, len(matrix), len(matrix))
    return np.where(finite, np.abs(np.linalg.eigvals(square)).max(axis=-1), entries.sum(axis=-1))


def _solve(matrix: list[list[Expr]], columns: list[int]) -> list[list[Expr]]:
    """The given columns of the inverse. Transition matrices are M-matrices, so elimination needs no pivoting."""
    size = len(matrix)
    rows = [[*row, *(ONE if i == column else ZERO for column in columns)] for i, row in enumerate(matrix)]
    for pivot in range(size):
        for i in range(pivot + 1, size):
            if rows[i][pivot] != ZERO:
                factor = rows[i][pivot] / rows[pivot][pivot]
                rows[i] = [a - factor * b for a, b in zip(rows[i], rows[pivot], strict=True)]
    solutions = []
    for column in range(size, size + len(columns)):
        solution = [ZERO] * size
        for i in reversed(range(size)):
            later = total(rows[i][j] * solution[j] for j in range(i + 1, size))
            solution[i] = (rows[i][column] - later) / rows[i][i]
        solutions.append(solution)
    return solutions
