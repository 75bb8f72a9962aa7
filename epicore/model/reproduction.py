"""R0 by the next-generation matrix (van den Driessche and Watmough, 2002), built as expressions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epicore.arrays import Floats
from epicore.model.expression import (
    ONE,
    ZERO,
    Expr,
    call,
    evaluate,
    fold,
    gradients,
    name,
    names_in,
    number,
    substitute,
    total,
    walk,
)
from epicore.model.model import POPULATION, TIME, Flow, Model

Matrix = tuple[tuple[Expr, ...], ...]


def infection_flows(model: Model) -> list[Flow]:
    """Flows that bring new people into an infected compartment at a rate that depends on the infected."""
    infected = set(model.infected)
    flows = [
        flow
        for flow in model.flows.values()
        if flow.target in infected and flow.source not in infected and names_in(flow.rate) & infected
    ]
    if not any(flow.source for flow in flows):
        return flows
    # Shedding into a reservoir, such as water, passes an infection on and is not a new one.
    reservoirs = {group[0] for group in populations(model) if len(group) == 1}
    return [flow for flow in flows if flow.target not in reservoirs]


def populations(model: Model) -> list[list[str]]:
    """Compartments that exchange members, such as hosts apart from their vectors. The first holds the first."""
    group = {key: {key} for key in model.compartments}
    for flow in model.flows.values():
        if flow.source and flow.target:
            joined = group[flow.source] | group[flow.target]
            group |= dict.fromkeys(joined, joined)
    distinct = dict.fromkeys(frozenset(group[key]) for key in model.compartments)
    return [[key for key in model.compartments if key in members] for members in distinct]


def disease_free_state(model: Model, initial: Mapping[str, Expr]) -> dict[str, Expr]:
    """Nobody infected or recovered: each population's first susceptible compartment holds whoever is in no other."""
    susceptible = {flow.source for flow in infection_flows(model)}
    entered = {flow.target for flow in model.flows.values() if flow.source}
    groups, state = populations(model), dict.fromkeys(model.compartments, ZERO)
    is_alone = sum(bool(susceptible.intersection(group)) for group in groups) <= 1
    for group in groups:
        well = [key for key in group if key not in model.infected]
        head = next((key for key in well if key in susceptible), None)
        # Compartments that nobody enters matter only through what they count, and stay as they are.
        kept = {key: initial[key] for key in well if key != head and (key in susceptible or key not in entered)}
        if model.compartments[0] in kept and initial[model.compartments[0]].op != "name":
            head = model.compartments[0]
            del kept[head]
        state |= kept
        if head:
            whole = is_alone and group is groups[0]
            size = name(POPULATION) if whole else _size(model, group, initial)
            state[head] = size - total(kept.values())
    return state


def _size(model: Model, group: list[str], initial: Mapping[str, Expr]) -> Expr:
    first = model.compartments[0]
    if first in group and initial[first].op != "name":
        return name(POPULATION) - total(initial[key] for key in model.compartments if key not in group)
    return total(initial[key] for key in group)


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
        substitute(_from_above([slopes.get(key, ZERO) for key in model.infected], model), point)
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
    if "R0" not in model.derived and _grows_in_proportion(model):
        r0 = next_generation(model, {**disease_free_state(model, initial), TIME: ZERO})
        matrices |= {"R0": r0} if r0 else {}
    return matrices | {key: ((expression,),) for key, expression in model.derived.items()}


def spectral_radius(matrix: Matrix, values: Mapping[str, Any]) -> Floats:
    """For values that may be arrays. A 1 × 1 matrix gives its entry, sign included."""
    entries = np.stack(np.broadcast_arrays(*evaluate([entry for row in matrix for entry in row], values)), axis=-1)
    if len(matrix) == 1:
        return entries[..., 0].astype(float)
    finite = np.isfinite(entries).all(axis=-1)
    square = np.where(finite[..., None], entries, 0.0).reshape(*finite.shape, len(matrix), len(matrix))
    return np.where(finite, np.abs(np.linalg.eigvals(square)).max(axis=-1), entries.sum(axis=-1))


def _from_above(slopes: list[Expr], model: Model) -> list[Expr]:
    """With each min and max decided as it is when a very few are infected: max(0, I) has a slope of 1, not 0."""
    if not any(node.op == "if_less" for node in walk(slopes)):
        return slopes
    few = dict.fromkeys(model.infected, number(1e-100))

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "if_less":
            args = [*substitute(args[:2], few), *args[2:]]
        return call(node.op, *args) if args else node

    return fold(slopes, visit)


def _grows_in_proportion(model: Model) -> bool:
    """Infection that goes as a free or fractional power of the infected, such as I^p, has no R0."""
    nobody = dict.fromkeys(model.infected, ZERO)
    bases = [
        node.args[0]
        for node in walk(flow.rate for flow in infection_flows(model))
        if node.op == "sqrt" or (node.op == "pow" and not (node.args[1].op == "number" and node.args[1].value >= 1))
    ]
    return ZERO not in substitute(bases, nobody)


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
