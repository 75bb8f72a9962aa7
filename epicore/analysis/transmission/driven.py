"""The model made to follow the estimated infections, which shows the β(t) and the immunity behind an R(t)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epicore.analysis.simulation.deterministic import Trajectory, simulate_many
from epicore.analysis.transmission.observed import MULTIPLIER, ObservedModel
from epicore.analysis.transmission.renewal import Infections
from epicore.analysis.transmission.reports import is_running_total, observation_of
from epicore.analysis.transmission.subsystem import InfectedSubsystem
from epicore.arrays import Floats
from epicore.model import POPULATION, TIME, Parameter, initial_name
from epicore.model.expression import ONE, Expr, call, evaluate, gradients, name, names_in, number, substitute, total
from epicore.model.reproduction import infection_flows, next_generation, spectral_radius
from epicore.solver.settings import Change
from epicore.study import Study

MIN_SUSCEPTIBLE = 0.02  # as a share of those at the start
MAX_R0 = 200.0  # keeps the equations solvable when nobody is left to infect
_LOG_RATE, _PEOPLE, _CEILING = "_log_rate", "_people", "_ceiling"


@dataclass(frozen=True, eq=False)
class DrivenRun:
    """Arrays are draws × times."""

    run: Trajectory
    susceptible: Floats  # the share of the starting reproduction number that immunity has left
    beta_per_r: Floats


def follow(
    observed: ObservedModel,
    values: Mapping[str, Any],
    subsystem: InfectedSubsystem,
    infections: Infections,
    times: Floats,
    hold_from: float | None = None,
) -> DrivenRun:
    """Each draw of `values` follows the best estimate of the infections, scaled by that draw's own reported share.

    From `hold_from` on, transmission stays as it then is.
    """
    first_r = _unit_r(observed, observed.outset(values))
    log_rates = np.log(infections.rates[0])
    given = {**values, _LOG_RATE: 0.0, _PEOPLE: 1 / subsystem.gain, _CEILING: MAX_R0 / first_r, MULTIPLIER: 0.0}
    given |= _start(observed, values, subsystem, infections.times, log_rates)
    study, changes = _forced(observed, given), [Change(_LOG_RATE, "set", log_rates, knots=infections.times)]
    if hold_from is not None:
        state = simulate_many(study, given, np.array([hold_from]), changes, 1e-6).compartments
        [unit] = evaluate([observed.infection], {**given, **state, TIME: hold_from, MULTIPLIER: 1.0})
        rate = np.exp(np.interp(hold_from, infections.times, log_rates)) / subsystem.gain[0]
        changes += [Change(_PEOPLE, "set", 0.0, hold_from), Change(MULTIPLIER, "set", rate / unit.item(), hold_from)]
    run = simulate_many(study, given, times, changes, 1e-6)
    columns = {key: np.reshape(each, (-1, 1)) for key, each in values.items()}
    with np.errstate(all="ignore"):
        unit_r = _unit_r(observed, {**columns, **run.compartments, TIME: times, MULTIPLIER: 1.0})
        return DrivenRun(
            run, unit_r / np.reshape(first_r, (-1, 1)), np.reshape(_beta(observed, values), (-1, 1)) / unit_r
        )


def as_rows(study: Study, run: Trajectory, output: str) -> Floats:
    """The first run's output as `Reports` has it: a running total becomes its increases."""
    values = run.outputs[output][0]
    observed = any(each.output == output for each in study.every_series)
    if observed and is_running_total(study, observation_of(study, output)):
        return np.diff(values, prepend=np.nan)
    return values


def _forced(observed: ObservedModel, given: Mapping[str, Any]) -> Study:
    """The study whose infection flows add up to the given rate, and whose every compartment has a given start."""
    study, model = observed.study, observed.study.model
    [unit] = substitute([observed.infection], {MULTIPLIER: ONE})
    needed = name(_PEOPLE) * call("exp", name(_LOG_RATE)) / call("max", unit, number(1e-200))
    multiplier = name(MULTIPLIER) + call("min", needed, name(_CEILING))

    def forced(expression: Expr) -> Expr:
        return substitute([expression], {MULTIPLIER: multiplier})[0]

    flows = {key: replace(flow, rate=forced(flow.rate)) for key, flow in model.flows.items()}
    outputs = {key: replace(output, expression=forced(output.expression)) for key, output in model.outputs.items()}
    parameters = {key: Parameter(key, float(np.ravel(each)[0])) for key, each in given.items() if key != POPULATION}
    return replace(study, model=replace(model, flows=flows, outputs=outputs, starts={}), parameters=parameters)


def _start(
    observed: ObservedModel, values: Mapping[str, Any], subsystem: InfectedSubsystem, times: Floats, log_rates: Floats
) -> dict[str, Any]:
    """The initial values of an epidemic that has long grown as this one does at t = 0."""
    point, compartments = observed.outset(values), observed.study.model.compartments
    level, growth = np.interp(0, times, log_rates), np.interp(0, times, np.gradient(log_rates, times))
    slowest = np.linalg.eigvals(subsystem.moves).real.max(axis=-1)
    people = subsystem.state(np.maximum(growth, np.where(slowest < -1e-9, slowest / 2, 0.05)))
    state = {key: point[key] for key in compartments}
    state |= dict(zip(subsystem.keys, np.exp(level) / subsystem.gain * people.T, strict=True))
    first = compartments[0]
    if (
        observed.study.groups is None
        and initial_name(first) not in observed.study.parameters
        and first not in subsystem.keys
    ):
        infected = sum(state[key] for key in observed.study.model.infected)
        before = sum(evaluate([observed.study.initial_state[key] for key in observed.study.model.infected], point))
        state[first] = np.maximum(state[first] + before - infected, 0)
    return {initial_name(key): each for key, each in state.items()}


def _unit_r(observed: ObservedModel, point: Mapping[str, Any]) -> Floats:
    """R at a multiplier of 1.

    The matrix is for a few infected people. Many change a denominator such as S + I + R, so it is rescaled.
    """
    infected, infection = observed.study.model.infected, observed.infection
    [slopes], nobody = gradients([infection], infected), {**point, **dict.fromkeys(infected, 0.0)}
    imported, *infectivity = evaluate([infection, *slopes.values()], nobody)
    linear = sum(each * point[key] for key, each in zip(slopes, infectivity, strict=True))
    actual = np.asarray(evaluate([infection], point)[0] - imported, float)
    scale = np.divide(actual, linear, out=np.ones_like(actual), where=linear > 1e-9 * imported)
    return spectral_radius(next_generation(observed.study.model), point) * scale


def _beta(observed: ObservedModel, values: Mapping[str, Any]) -> Floats:
    """New infections a day from one person among the wholly susceptible, at a multiplier of 1.

    That person is in the compartment which `beta` acts on, or else the model's first transmission parameter.
    """
    model, point = observed.study.model, observed.outset(values)
    source = infection_flows(model)[0].source
    flows = total(flow.rate for flow in infection_flows(model) if flow.source == source)
    order = sorted(model.parameters, key=lambda key: key != "beta")
    [slopes] = gradients([flows], model.infected)
    ranked = sorted(
        (slopes[key] for key in model.infected if key in slopes),
        key=lambda slope: min(map(order.index, names_in(slope) & set(order)), default=len(order)),
    )
    people, susceptible = values[POPULATION], point[source or POPULATION]
    slope = next((each for each in evaluate(ranked, point) if np.all(each > 0)), 0.0)
    return slope * people / np.where(susceptible > 0, susceptible, people)
