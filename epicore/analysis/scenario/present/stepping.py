"""A model run step by step, with its transmission times a factor that each run has to itself.

The logarithm of that factor is the *drift*. It is a straight line between *knots*, which are usually a week apart. The
solver's own curves are shared by all runs, so each step is solved apart, from the state that the last one left.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epicore.analysis.caching import kept_with_study
from epicore.analysis.scenario import levers
from epicore.analysis.simulation.deterministic import smallest_count, value_table
from epicore.analysis.simulation.rewrite import hidden_flow
from epicore.arrays import Floats
from epicore.model import TIME, Flow, initial_name
from epicore.model.expression import ONE, ZERO, Expr, call, evaluate, name, number, substitute
from epicore.model.groups import in_group, split_group
from epicore.model.reproduction import host_infections
from epicore.solver.batch import run_with_fallbacks
from epicore.solver.settings import Change, SolverSettings
from epicore.solver.system import System, build_system
from epicore.study import Study
from epicore.study.disease import immune_compartment

# What lets a model of one wave have later ones. Both act from LATER_FROM on, and are 0 at rest.
WANING = "_waning"  # the share of new immunity lost a day, for each whole that transmission stands above the fit's
IMPORTS = "_imports"  # infections a day from outside
LATER_FROM = "_later_from"
HELD_DRIFT = "_held_drift"  # the drift while `levers.HELD` is 1
_RESTING = (WANING, IMPORTS, LATER_FROM, HELD_DRIFT)
_BEGIN, _DRIFT, _SLOPE = "_begin", "_drift", "_slope"


@dataclass(frozen=True, eq=False)
class Step:
    """Arrays have a row a run, which is NaN where the run failed."""

    states: Floats  # runs × times × compartments
    outputs: Floats  # runs × times × the study's outputs
    integral: Floats  # of the tracked output over the step
    last: Floats  # the tracked output's rate or level at the step's end


@dataclass(frozen=True, eq=False)
class SteppedModel:
    study: Study  # with its levers, as solvers run it
    system: System

    @property
    def compartments(self) -> tuple[str, ...]:
        return self.study.model.compartments

    def start(self, values: Mapping[str, Any], runs: int) -> tuple[Floats, Floats]:
        """The parameters (runs × parameters) and the state at t = 0 (runs × compartments), to pass to `step`."""
        given = self.study.values() | dict.fromkeys(_RESTING, 0.0) | dict(values)
        state = evaluate([self.study.initial_state[key] for key in self.compartments], given)
        table = value_table({key: given[key] for key in (*self.study.values(), *_RESTING)})
        state_table = np.column_stack([np.broadcast_to(each, runs) for each in state])
        return np.broadcast_to(table, (runs, table.shape[1])), np.maximum(state_table, 0)

    def step(
        self,
        parameters: Floats,
        state: Floats,
        drift: Floats,
        knots: Floats | tuple[float, float],
        tolerance: float,
        times: Floats | None = None,
        changes: Sequence[Change] = (),
    ) -> Step:
        """From the first of `knots` to the last, where `times` end. `drift` is runs × knots.

        There are two knots, unless there is only one run, whose drift can then be one of the solver's own curves.
        """
        begin, end = knots[0], knots[-1]
        local = np.array([end - begin]) if times is None else times - begin
        slope = (drift[:, 1] - drift[:, 0]) / (end - begin)
        if len(knots) > 2:
            [curve] = drift
            slope, changes = np.zeros(1), [Change(_DRIFT, "set", curve, knots=np.array(knots)), *changes]
        table = np.column_stack([parameters, np.full(len(state), begin), drift[:, 0], slope, state])
        shifted = tuple(earlier(change, begin) for change in changes)
        settings = SolverSettings(local, changes=shifted, tolerance=tolerance, floor=1e-6 * smallest_count(self.study))
        alive = np.isfinite(table).all(axis=1)
        found = np.full((len(table), len(local), len(self.system.outputs)), np.nan)
        if alive.any():
            found[alive] = run_with_fallbacks(self.system, settings, table[alive])
        count = len(self.compartments)
        return Step(found[:, :, :count], found[:, :, count:-2], found[:, :, -2].sum(axis=1), found[:, -1, -1])


@kept_with_study
def stepped_model(study: Study, tracked: str, vaccines: int = 0) -> SteppedModel:
    """`tracked` is the observed output that the drift is chosen to follow."""
    staged = levers.with_levers(study, vaccines).expanded
    drift = name(_DRIFT) + name(_SLOPE) * (name(TIME) - name(_BEGIN))
    added = _for_later_waves(study, staged, call("max", call("exp", drift) - ONE, ZERO))
    model = replace(staged.model, flows={**staged.model.flows, **{flow.name: flow for flow in added}})
    starts = {key: name(f"_{initial_name(key)}") for key in model.compartments}
    wanted = [(name(key), False) for key in model.compartments]
    wanted += [(staged.as_reported(key), study.is_summed(key)) for key in study.model.outputs]
    wanted += [(staged.as_reported(tracked), True), (staged.as_reported(tracked), False)]
    parameters = [*staged.values(), *_RESTING, _BEGIN, _DRIFT, _SLOPE, *(each.value for each in starts.values())]
    system = build_system(model, starts, parameters, wanted)
    factor = call("exp", drift + name(levers.HELD) * (name(HELD_DRIFT) - drift))
    # The solver counts t from the beginning of the step.
    derivatives, outputs = (
        tuple(
            substitute(
                substitute(each, {levers.DRIFTED: factor}),
                {TIME: name(TIME) + name(_BEGIN)},
            )
        )
        for each in (system.derivatives, system.outputs)
    )
    return SteppedModel(staged, replace(system, derivatives=derivatives, outputs=outputs))


def _for_later_waves(study: Study, staged: Study, excess: Expr) -> list[Flow]:
    """Without these, later waves would find nobody left to infect, or nobody left to start them."""
    infections = {split_group(flow.name)[1]: flow for flow in reversed(host_infections(staged.model)) if flow.source}
    later, flows = call("min", call("max", name(TIME) - name(LATER_FROM), ZERO), ONE), []
    for group, infection in infections.items():
        susceptible, immune = infection.source or "", immune_compartment(study.model.one_group) or ""
        imports = later * call("min", name(IMPORTS) / number(len(infections)), name(susceptible))
        flows.append(hidden_flow(f"imported{susceptible}", susceptible, infection.target, imports))
        if (immune := in_group(immune, group) if group else immune) in staged.model.compartments:
            newly_immune = call("max", name(immune) - staged.initial_state[immune], ZERO)
            flows.append(
                hidden_flow(f"waned{immune}", immune, susceptible, later * name(WANING) * excess * newly_immune)
            )
    return flows


def earlier(change: Change, days: float) -> Change:
    """The change for a run whose t = 0 is `days` later."""
    knots = None if change.knots is None else change.knots - days
    return replace(change, start=change.start - days, end=change.end - days, knots=knots)
