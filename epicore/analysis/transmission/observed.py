"""A model with the one series that transmission is estimated from, and its linearisation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from epicore.analysis.simulation.deterministic import smallest_count
from epicore.analysis.simulation.rewrite import rewritten
from epicore.analysis.transmission.reports import is_running_total
from epicore.analysis.transmission.subsystem import InfectedSubsystem
from epicore.arrays import Floats
from epicore.errors import InputError
from epicore.model import TIME, Model, initial_name
from epicore.model.expression import ZERO, Expr, evaluate, gradients, name, names_in, substitute, total
from epicore.model.reproduction import infection_flows
from epicore.store.cache import Cached
from epicore.study import Observation, Study

MULTIPLIER = "_recovered"
LONGEST_DELAY = 400.0  # days from infection to being counted, on average


def with_multiplier(study: Study) -> Study:
    """The study as solvers run it, with a multiplier on the infection flows in place of their own change over time."""
    rates = {
        flow.name: name(MULTIPLIER) * substitute([flow.rate], {TIME: ZERO})[0] for flow in infection_flows(study.model)
    }
    return rewritten(study, rates, {MULTIPLIER: 1.0}).expanded


def along_flows(expression: Expr, model: Model) -> Expr:
    """The rate of change. Summing flow by flow lets a flow between two of its terms cancel exactly."""
    [slopes] = gradients([expression], [*model.compartments, TIME])
    gains = (
        (slopes.get(flow.target or "", ZERO) - slopes.get(flow.source or "", ZERO)) * flow.rate
        for flow in model.flows.values()
    )
    return total(gains) + slopes.get(TIME, ZERO)


@dataclass(frozen=True, eq=False)
class ObservedModel:
    """A study's model with the one series that transmission is estimated from."""

    study: Study  # from `with_multiplier`
    output: str
    series: Expr  # the observed rate or level; for a running total, its rate of increase

    @classmethod
    def of(cls, study: Study, observation: Observation) -> "ObservedModel":
        if not infection_flows(study.model):
            raise InputError(
                "Transmission cannot be recovered with this model, which has no flow of new infections into "
                'compartments that it lists under "infected". Add a line such as infected = ["E", "I"] to it, or use '
                "seir or sir."
            )
        driven = with_multiplier(study)
        series = driven.as_reported(observation.output)
        is_total = is_running_total(study, observation)
        return cls(driven, observation.output, along_flows(series, driven.model) if is_total else series)

    @cached_property
    def infection(self) -> Expr:
        return total(flow.rate for flow in infection_flows(self.study.model))

    @cached_property
    def keys(self) -> list[str]:
        """The infected compartments, and those through which the infected reach the series."""
        model = self.study.model
        others = set(model.compartments) - {flow.source for flow in infection_flows(model)}

        def read_by(*expressions: Expr) -> set[str]:
            return names_in(*substitute(expressions, {MULTIPLIER: ZERO})) & others

        found = read_by(self.series)
        while more := read_by(*map(model.derivative, found)) - found:
            found |= more
        return [key for key in model.compartments if key in found or key in model.infected]

    @cached_property
    def inputs(self) -> list[str]:
        """The parameters that β(t) or R(t) depend on. One that only scales all transmission is not among them."""
        model, used = self.study.model, names_in(self.series, self.infection)
        while (more := used | names_in(*(model.derivative(key) for key in model.compartments if key in used))) != used:
            used = more
        used |= {initial_name(key) for key in used if key not in self.keys}
        return [key for key in self.study.parameters if key in used and not self._only_scales(key)]

    def _only_scales(self, key: str) -> bool:
        """Whether changing the parameter does nothing that the multiplier could not undo."""
        model = self.study.model
        rates = [self.series, *(flow.rate for flow in model.flows.values())]
        if key in names_in(*substitute(rates, {MULTIPLIER: ZERO})) or key not in names_in(self.infection):
            return key == MULTIPLIER
        values = self.study.values()
        point = self.outset(values) | dict.fromkeys(model.compartments, 1.0) | {key: values[key] * np.array([1, 0.7])}
        point[key] += np.array([0, 0.01])  # so that a value of 0 changes too
        rows = gradients([flow.rate for flow in infection_flows(model)], model.infected)
        slopes = np.array(np.broadcast_arrays(point[key], *evaluate([x for row in rows for x in row.values()], point)))[
            1:
        ]
        before, after = (slopes / np.maximum(slopes.sum(axis=0), 1e-300)).T
        return bool(np.allclose(before, after))

    @property
    def changes_with_time(self) -> bool:
        """Whether a rate after infection depends on t, which the linearised model cannot follow."""
        return TIME in names_in(self.series, *map(self.study.model.derivative, self.keys))

    def outset(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The values, with the study's own initial state and a trace of infection in each infected compartment."""
        initial, point = self.study.initial_state, {**values, TIME: 0.0, MULTIPLIER: 1.0}
        state = dict(zip(initial, evaluate(initial.values(), point), strict=True))
        trace = 1e-3 * smallest_count(self.study)
        return point | state | dict.fromkeys(self.keys, 0.0) | dict.fromkeys(self.study.model.infected, trace)

    def linearised(self, values: Mapping[str, Any]) -> InfectedSubsystem:
        """`values` holds every parameter and N, each a number or an array of draws."""
        # Any rate that changes with time is taken at the study's last row, which is nearest to the present.
        model, keys = self.study.model, self.keys
        point = self.outset(values) | {TIME: float(self.study.timeline.times[-1])}
        draws = max(np.size(each) for each in values.values())

        def numbers(expressions: list[Expr], multiplier: float) -> Floats:
            found = evaluate(expressions, point | {MULTIPLIER: multiplier})
            return np.array([np.broadcast_to(each, draws) for each in found], float).T

        def slopes(expressions: list[Expr], multiplier: float) -> Floats:
            entries = [row.get(key, ZERO) for row in gradients(expressions, keys) for key in keys]
            return numbers(entries, multiplier).reshape(draws, len(expressions), len(keys))

        inflows = [total(flow.rate for flow in infection_flows(model) if flow.target == key) for key in keys]
        moves, new = slopes([model.derivative(key) for key in keys], 0), slopes(inflows, 1)
        with np.errstate(all="ignore"):
            # The series, or a tally on the way to it, may count the infection flow itself.
            counts = [self.series, *(ZERO if key in model.infected else model.derivative(key) for key in keys)]
            direct = (numbers(counts, 1) - numbers(counts, 0)) / numbers([self.infection], 1)
            if not (np.isfinite(moves).all() and np.isfinite(direct).all() and np.isfinite(new).all()):
                raise _no_reproduction_number()
            entry, infectivity = _typical_infection(new, moves)
            subsystem = InfectedSubsystem(
                keys, entry + direct[:, 1:], moves, infectivity, slopes([self.series], 0)[:, 0], direct[:, 0]
            )
            if not np.all((subsystem.generation_time > 0) & (subsystem.generation_time < 1e5)):
                raise _no_reproduction_number()
            if not (np.all(subsystem.gain > 0) and subsystem.delay[0] < LONGEST_DELAY):
                raise InputError(
                    f"Transmission cannot be recovered from {model.label(self.output).lower()}, which do not rise and "
                    "fall with infections in this model at these values. Check the rates that lead to them, or "
                    "observe new cases with seir or sir."
                )
        return subsystem


def _typical_infection(new: Floats, moves: Floats) -> tuple[Floats, Floats]:
    """Where there are several kinds of infection, the next-generation matrix's leading eigenvectors weigh them."""
    next_generation = new @ np.linalg.inv(1e-9 * np.eye(moves.shape[-1]) - moves)

    def leading(matrices: Floats) -> Floats:
        values, vectors = np.linalg.eig(matrices)
        return np.abs(vectors[np.arange(len(values)), :, values.real.argmax(axis=-1)])

    entry, worth = leading(next_generation), leading(next_generation.transpose(0, 2, 1))
    return entry / entry.sum(axis=-1, keepdims=True), np.einsum("di,dij->dj", worth, new)


def _no_reproduction_number() -> InputError:
    return InputError(
        "Transmission cannot be recovered at these values, since they give no reproduction number above 0 at the "
        "start. Give the transmission and recovery rates values above 0, or use seir or sir."
    )


def closest_series(study: Study, output: str | None) -> str:
    """The named series, or else the one that follows infection most closely."""
    if output is not None or len(study.pooled) == 1:
        return output or study.pooled[0].output
    return _closest_of_several(study)


@Cached
def _closest_of_several(study: Study) -> str:
    def delay(observation: Observation) -> float:
        try:
            observed = ObservedModel.of(study, observation)
            days = round(float(observed.linearised(study.values()).delay[0]), 3)
        except InputError:
            return math.inf
        # A share that changes with time, such as a falling death rate, would pass for a change in transmission.
        return days + LONGEST_DELAY * (TIME in names_in(observed.series))

    return min(study.pooled, key=delay).output
