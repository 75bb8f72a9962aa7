"""R0 by the next-generation matrix (van den Driessche and Watmough, 2002), built as expressions."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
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
    """Compartments that exchange members, such as hosts apart from their vectors.

    Groups and their members keep the model's order, so the first group holds the model's first compartment.
    """
    group = {key: {key} for key in model.compartments}
    for flow in model.flows.values():
        if flow.source and flow.target:
            joined = group[flow.source] | group[flow.target]
            group |= dict.fromkeys(joined, joined)
    distinct = dict.fromkeys(frozenset(group[key]) for key in model.compartments)
    return [[key for key in model.compartments if key in members] for members in distinct]


def vectors(model: Model) -> set[str]:
    """Populations that catch infection only from others and never recover, where some other population does."""
    infected, infections = set(model.infected), infection_flows(model)
    recovering = {flow.source for flow in model.flows.values() if flow.target and flow.target not in infected}
    found: set[str] = set()
    for group in map(set, populations(model)):
        rates = [flow.rate for flow in infections if flow.source in group]
        own = substitute(rates, dict.fromkeys(infected - group, ZERO))
        if set(own) == {ZERO} and not recovering & infected & group and recovering & infected:
            found |= group
    return found


def host_infections(model: Model) -> list[Flow]:
    carriers = vectors(model)
    return [flow for flow in infection_flows(model) if flow.target not in carriers]


@lru_cache(maxsize=64)  # every redraw of a scenario asks
def r0_obstacle(model: Model) -> str | None:
    """What in the file would make the next-generation matrix wrong, and how to mend it."""
    if unlisted := _unlisted_carriers(model):
        return f'infection goes on from {", ".join(unlisted)}, which the model should list under "infected" too'
    values = {key: each.value for key, each in model.parameters.items()} | {TIME: 0.0, POPULATION: 10.0}
    values |= {key: float(key in model.infected) for key in model.compartments}
    for flow in infection_flows(model):
        if evaluate([flow.rate], values)[0] < 0:
            return f'the flow "{flow.name}" subtracts from new infections what should be a flow of its own'
    return None


def _unlisted_carriers(model: Model) -> list[str]:
    """Compartments that infection fills and that lead to more of it, though `infected` leaves them out."""
    infected = set(model.infected)
    susceptible = {model.compartments[0], *(flow.source for flow in infection_flows(model) if flow.source)}
    feeds = [
        (key, flow.target)
        for flow in model.flows.values()
        for key in names_in(flow.rate) & (infected if flow.source else set(model.compartments)) | {flow.source}
        if key not in susceptible
    ]
    filled = reached(infected, feeds) - infected - susceptible
    suspects = [key for key in model.compartments if key in filled]
    entries = total(
        flow.rate for flow in model.flows.values() if flow.target in infected and flow.source not in {None, *infected}
    )
    # Any ordinary values will do, as only the equations' shape is in question. The first column has no suspect.
    values: dict[str, Any] = dict.fromkeys([*model.parameters, TIME], 0.3) | {POPULATION: 10.0}
    values |= {key: float(key in susceptible) for key in model.compartments}
    values |= dict(zip(suspects, np.eye(len(suspects) + 1)[1:], strict=True))
    without, *each = np.broadcast_to(evaluate([entries], values)[0], len(suspects) + 1)
    return [key for key, rate in zip(suspects, each, strict=True) if rate > without + 1e-9 * abs(without)]


def disease_free_state(model: Model, initial: Mapping[str, Expr]) -> dict[str, Expr]:
    """Nobody infected or recovered: they are back where they were infected, or else in their population's head."""
    susceptible = {flow.source for flow in infection_flows(model)}
    groups, state = populations(model), dict.fromkeys(model.compartments, ZERO)
    is_alone = sum(bool(susceptible.intersection(group)) for group in groups) <= 1
    for group in groups:
        well = [key for key in group if key not in model.infected]
        head = next((key for key in well if key in susceptible), None)
        head = head or next((key for key in well if key == model.compartments[0] and initial[key].op != "name"), None)
        homes = _homes(model, head or group[0])
        kept = {
            key: total([initial[key], *(initial[each] for each in group if homes.get(each) == key)])
            for key in well
            if key != head and key not in homes
        }
        state |= kept
        if head:
            whole = is_alone and group is groups[0]
            size = name(POPULATION) - _bystanders(model, initial) if whole else _size(model, group, initial)
            state[head] = size - total(kept.values())
    return state


def _homes(model: Model, head: str) -> dict[str, str]:
    """The infected and the recovered, each with the susceptible compartment that it comes from; `head` if several."""
    infected, infections = set(model.infected), infection_flows(model)
    moves = [(flow.source, flow.target) for flow in model.flows.values() if flow.source and flow.target]
    never_infected = reached({head}, [move for move in moves if move[1] not in infected])
    # Those who can be infected again have still recovered.
    again = reached({head}, moves) - never_infected
    susceptible = {flow.source for flow in infections if flow.source} - again
    later = reached(infected, [move for move in moves if move[1] not in susceptible]) - never_infected
    later |= {target for source, target in moves if source in infected} - susceptible
    origins = {key: {key} for key in susceptible}
    steps = [(source, target) for source, target in moves if source in later or target in infected]
    for stage in (infected, later):
        while nearest := [(a, b) for a, b in steps if a in origins and b in stage and b not in origins]:
            for source, target in nearest:
                origins[target] = origins.get(target, set()) | origins[source]
    return {key: min(origins[key]) if len(origins.get(key, ())) == 1 else head for key in later}


def reached(start: set[str], links: Sequence[tuple[str | None, str | None]]) -> set[str]:
    found = set(start)
    while fresh := {target for source, target in links if source in found and target} - found:
        found |= fresh
    return found


def _bystanders(model: Model, initial: Mapping[str, Expr]) -> Expr:
    """People whom no flow touches, such as those immune for good, where the first compartment makes room for them."""
    touched = {key for flow in model.flows.values() for key in (flow.source, flow.target)}
    is_rest = initial[model.compartments[0]].op != "name"
    return total(initial[key] for key in model.compartments[1:] if is_rest and key not in touched)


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
    infectivity, stays = infectivity_and_stays(model, state)
    return tuple(tuple(_dot(row, stay) for stay in stays) for row in infectivity)


def infection_balance(model: Model, infections: Sequence[Flow]) -> tuple[list[Expr], list[Expr]]:
    """For each of `model.infected`, what it gains by `infections`, and what it loses on balance by all other flows.

    Their derivatives by the infected compartments are the matrices F and V.
    """
    moves = [flow for flow in model.flows.values() if flow not in infections]
    gains = [total(flow.rate for flow in infections if flow.target == key) for key in model.infected]
    losses = [
        total(flow.rate for flow in moves if flow.source == key)
        - total(flow.rate for flow in moves if flow.target == key)
        for key in model.infected
    ]
    return gains, losses


def infectivity_and_stays(model: Model, state: Mapping[str, Expr] | None) -> tuple[list[list[Expr]], list[list[Expr]]]:
    """The rows of F and the columns of V⁻¹, for each compartment that infection enters, over `model.infected`."""
    infections = infection_flows(model)
    entries = [key for key in model.infected if any(flow.target == key for flow in infections)]
    gains, net_out = infection_balance(model, infections)
    new = [gains[model.infected.index(key)] for key in entries]
    point = {**(state or {}), **dict.fromkeys(model.infected, ZERO)}
    rows = [
        substitute(_from_above([partials.get(key, ZERO) for key in model.infected], model), point)
        for partials in gradients([*new, *net_out], model.infected)
    ]
    infectivity, transitions = rows[: len(entries)], rows[len(entries) :]
    return infectivity, _solve(transitions, [model.infected.index(key) for key in entries])


def _dot(left: Sequence[Expr], right: Sequence[Expr]) -> Expr:
    return total(a * b for a, b in zip(left, right, strict=True) if b is not ZERO)


def derived_matrices(model: Model, initial: Mapping[str, Expr]) -> dict[str, Matrix]:
    """R0 and the model's own derived quantities, each as a matrix whose spectral radius it is."""
    matrices: dict[str, Matrix] = {}
    if "R0" not in model.derived and _grows_in_proportion(model) and not r0_obstacle(model):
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


def _from_above(partials: list[Expr], model: Model) -> list[Expr]:
    """With each min and max decided as it is when a very few are infected: max(0, I) has a slope of 1, not 0."""
    if not any(node.op == "if_less" for node in walk(partials)):
        return partials
    few = dict.fromkeys(model.infected, number(1e-100))

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "if_less":
            args = [*substitute(args[:2], few), *args[2:]]
        return call(node.op, *args) if args else node

    return fold(partials, visit)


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
            rest = rows[i][column] - _dot(rows[i][i + 1 : size], solution[i + 1 :])
            solution[i] = ZERO if rest == ZERO else rest / rows[i][i]
        solutions.append(solution)
    return solutions
