"""A network's expressions, compiled by the solver's compiler."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from epicore.arrays import Ints
from epicore.chance.network import Network, Reaction
from epicore.model import TIME
from epicore.model.expression import ONE, ZERO, Expr, call, fold, name, names_in, number, total
from epicore.solver.kernel import Kernel, compile_kernel
from epicore.solver.system import System

LARGEST_CHANGE = 0.4  # the share by which a step may drain or fill a compartment that is not small
SMALL_MOVE = 2.0  # people; a step may always move so many


@dataclass(frozen=True, eq=False)
class CompiledNetwork:
    """Each kernel's `outputs` is the function of that name in `JumpProcess`."""

    coefficients: Kernel
    rates: Kernel
    moved: Kernel
    pace: Kernel
    recorded: Kernel
    recorded_system: System
    n_coefficients: int
    uses_time: bool
    few_events: float
    limit_starts: Ints
    limits: Ints


@lru_cache(maxsize=64)
def compile_network(network: Network, parameters: tuple[str, ...]) -> CompiledNetwork:
    states = network.states
    rates, coefficients = _hoist([reaction.rate for reaction in network.reactions], set(states))
    gated = [_gated(rate, each, network) for rate, each in zip(rates, network.reactions, strict=True)]
    by_reaction = [f"reaction({j})" for j in range(len(rates))]
    changes: dict[str, list[Expr]] = {key: [] for key in states}
    for key, reaction in zip(by_reaction, network.reactions, strict=True):
        for state, change in reaction.moves:
            changes[state].append(number(change) * name(key))
    limits = [
        [(states.index(key), change) for key, change in reaction.moves if key in network.compartments]
        for reaction in network.reactions
    ]
    # A single event takes work for every reaction, so a large network leaps sooner.
    few_events = float(np.clip(64 / max(len(rates), 1), SMALL_MOVE, 16))
    recorded = _system(states, parameters, network.recorded)
    return CompiledNetwork(
        coefficients=_kernel((), parameters, list(coefficients)),
        rates=_kernel(states, list(coefficients.values()), gated),
        moved=_kernel(states, by_reaction, [name(key) + total(changes[key]) for key in states]),
        pace=_kernel(states, by_reaction, [_pace(network, changes, few_events)]),
        recorded=compile_kernel(recorded, False),
        # The compartments come first, and compiled code takes the states beyond this system's to be sums.
        recorded_system=_system(network.compartments, parameters, network.recorded),
        n_coefficients=len(coefficients),
        few_events=few_events,
        uses_time=TIME in names_in(*coefficients),
        limit_starts=np.cumsum([0, *map(len, limits)], dtype=np.int64),
        limits=np.array([row for rows in limits for row in rows], np.int64).reshape(-1, 2),
    )


def _system(states: Sequence[str], inputs: Sequence[str], outputs: Sequence[Expr]) -> System:
    return System(
        parameters=tuple(inputs),
        free=(),
        states=tuple(states),
        initial=(),
        derivatives=(),
        outputs=tuple(outputs),
        counters=(-1,) * len(outputs),
    )


def _kernel(states: Sequence[str], inputs: Sequence[str], outputs: Sequence[Expr]) -> Kernel:
    return compile_kernel(_system(states, inputs, outputs), False)


def _hoist(rates: Sequence[Expr], states: set[str]) -> tuple[list[Expr], dict[Expr, str]]:
    """The rates with a name for each part that holds no state, and those parts. They need no work at each event."""
    coefficients: dict[Expr, str] = {}

    def named(part: Expr) -> Expr:
        return part if part.op == "number" else name(coefficients.setdefault(part, f"coefficient({len(coefficients)})"))

    def visit(node: Expr, args: list[Expr | None]) -> Expr | None:
        """None for a node that holds no state."""
        if not any(args):
            return node if node.op == "name" and node.value in states else None
        if node.op == "div" and args[0] and not args[1]:
            return args[0] * named(ONE / node.args[1])
        return call(node.op, *(new or named(old) for new, old in zip(args, node.args, strict=True)))

    return [new or named(old) for new, old in zip(fold(rates, visit), rates, strict=True)], coefficients


def _gated(rate: Expr, reaction: Reaction, network: Network) -> Expr:
    """0 while a compartment that the reaction draws on lacks the people, as when doses outlast the unvaccinated."""
    forwards = backwards = rate
    for key, change in reaction.moves:
        if key in network.compartments:
            enough = number(abs(change) - 0.5)
            if change < 0:
                forwards = call("if_less", enough, name(key), forwards, ZERO)
            else:
                backwards = call("if_less", enough, name(key), backwards, ZERO)
    return call("if_less", rate, ZERO, backwards, forwards)


def _pace(network: Network, changes: dict[str, list[Expr]], few_events: float) -> Expr:
    """One over the time in which some compartment loses, or gains on balance, as many people as a step may move.

    `changes` holds each reaction's effect on each state, in people a day. Gains count only if a rate reads them.
    A small compartment may move at most `few_events`, so that the reactions into and out of it do not leap.
    """
    read = names_in(*(reaction.rate for reaction in network.reactions))
    paces = []
    for key in network.compartments:
        speed = total(call("max", -change, ZERO) for change in changes[key])
        if key in read:
            speed = call("max", speed, total(changes[key]))
        paces.append(speed / call("max", number(LARGEST_CHANGE) * name(key), number(max(few_events / 2, SMALL_MOVE))))
    return reduce(lambda a, b: call("max", a, b), paces, number(1e-300))
