"""What chance can do in a small outbreak: whether it dies out, how large it gets, and whether it exceeds a capacity.

With no data, the draws are themselves run with chance from the first day. With data the past is known, so each draw's
state at the end of the data is carried on in whole people, at the transmission that it has then.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epicore.analysis.caching import kept_with_study
from epicore.analysis.scenario import levers, roles
from epicore.analysis.scenario.arms import Arm
from epicore.analysis.scenario.draws import Draws, chance_matters, chance_runs
from epicore.analysis.scenario.measures import Scenario
from epicore.analysis.scenario.present.stepping import earlier
from epicore.analysis.scenario.timing import end_of_data
from epicore.analysis.scenario.validity import changed_values
from epicore.analysis.simulation.chance import simulate_with_chance
from epicore.analysis.simulation.deterministic import simulate_many
from epicore.analysis.uncertainty import median_and_range
from epicore.arrays import Bools, Floats
from epicore.model import POPULATION, TIME, Parameter, initial_name
from epicore.model.expression import evaluate, name, substitute
from epicore.solver.settings import Change
from epicore.study import Study
from epicore.study.scenarios import BASELINE

# An outbreak dies out early if it ends before it infects this share of the susceptible, kept between these numbers.
MINOR_SHARE, MINOR_LIMITS = 0.1, (5, 1000)
_TODAY = "_today"


@dataclass(frozen=True, eq=False)
class ChanceRuns:
    """One scenario's runs in whole people, without any that failed."""

    infections: Floats  # new ones in each run, reported or not
    ended: Bools  # nobody is infected at the last time
    outputs: Mapping[str, Floats]  # runs × times

    def size(self) -> tuple[float, float, float]:
        """The median of the infections, and the ends of their central 95%."""
        median, lower, upper = median_and_range(self.infections)
        return float(median), float(lower), float(upper)

    def exceeds(self, output: str, capacity: float) -> float:
        """The probability that the output is above the capacity at any time."""
        return float(np.mean(self.outputs[output].max(axis=1) > capacity))


@dataclass(frozen=True, eq=False)
class SmallOutbreak:
    t: Floats
    minor_below: int  # infections
    arms: Mapping[str, ChanceRuns]  # the baseline first

    def dies_out(self, arm: str) -> float:
        """The probability that it ends with fewer than `minor_below` new infections."""
        runs = self.arms[arm]
        return float(np.mean(runs.ended & (runs.infections < self.minor_below)))

    def figures(self, arm: str, capacities: Mapping[str, float]) -> dict[str, Any]:
        runs = self.arms[arm]
        sizes, counts = np.unique(runs.infections.astype(np.int64), return_counts=True)
        return {
            "dies_out": self.dies_out(arm),
            "ended": float(runs.ended.mean()),
            **dict(zip(("size", "size_lower", "size_upper"), runs.size(), strict=True)),
            "mean_size": float(runs.infections.mean()),
            "sizes": sizes,
            "probabilities": counts / counts.sum(),
            "exceeds_capacity": {key: runs.exceeds(key, each) for key, each in capacities.items()},
        }


def small_outbreak(
    study: Study, scenarios: Sequence[Scenario], draws: Draws, arms: Mapping[str, Arm], times: Floats
) -> SmallOutbreak | None:
    """`arms` are those of `compare`, for the same arguments. None where chance matters little, or no day lies ahead."""
    if draws.by_chance is not None:
        values = study.values(draws.runs(study))
        people = sum(
            evaluate([study.initial_state[key] for key in roles.susceptible(study.model)], study.values(draws.best))
        )
        found = {
            key: _solved(np.round(arm.infected * values[POPULATION]), arm.still_infected, arm.outputs, draws.by_chance)
            for key, arm in arms.items()
        }
        return SmallOutbreak(times, _minor_below(people), found)
    today = end_of_data(study)
    if not study.has_data or times[-1] <= today:
        return None
    run = arms[BASELINE].best
    now = {key: float(np.interp(today, run.t, each)) for key, each in run.compartments.items()}
    infected = {*study.model.infected, *study.expanded.model.infected}
    if not chance_matters(study, sum(now.get(key, 0.0) for key in infected)):
        return None
    vaccines = levers.vaccines_named(change.parameter for each in scenarios for change in each.changes)
    found = {
        each.name: _carried_on(study, each.changes, draws, arms[each.name], vaccines, times[times > today])
        for each in (Scenario(BASELINE), *scenarios)
    }
    people = sum(now.get(key, 0.0) for key in roles.susceptible(study.model))
    return SmallOutbreak(times[times > today], _minor_below(people), found)


def _minor_below(susceptible: float) -> int:
    return int(float(f"{np.clip(MINOR_SHARE * susceptible, *MINOR_LIMITS):.1g}"))


def _solved(infections: Floats, still_infected: Floats, outputs: Mapping[str, Floats], kept: Bools) -> ChanceRuns:
    kept = kept & np.isfinite(infections)
    return ChanceRuns(infections[kept], still_infected[kept] == 0, {key: each[kept] for key, each in outputs.items()})


def _carried_on(
    study: Study, changes: Sequence[Change], draws: Draws, arm: Arm, vaccines: int, times: Floats
) -> ChanceRuns:
    staged, today = levers.with_levers(study, vaccines).expanded, end_of_data(study)
    initial = [each for each in changes if each.parameter.endswith("(0)")]
    later = [each for each in changes if each not in initial]
    values = changed_values(staged.values(draws.runs(study)), initial, np.zeros(1))
    if arm.stepped and draws.present:
        knot = int(np.argmin(np.abs(arm.stepped.knots - today)))
        state = {key: each[:, knot] for key, each in arm.stepped.compartments.items()}
        values[levers.DRIFTED] = np.exp(draws.present.until(times[-1])[1][:, knot])
    else:
        state = {
            key: each[:, 0]
            for key, each in simulate_many(staged, values, np.array([today]), later).compartments.items()
        }
    values |= {_start_name(key): np.maximum(state.get(key, 0.0), 0) for key in staged.model.compartments}
    values |= {_start_name(levers.INFECTED): 0.0, _TODAY: today}
    solved = np.flatnonzero(np.isfinite(arm.infected))
    rows = np.resize(solved, chance_runs(staged, len(times)))
    runs = simulate_with_chance(
        _restarted(staged),
        {key: np.broadcast_to(each, len(arm.infected))[rows] for key, each in values.items()},
        len(rows),
        np.random.default_rng([draws.seed, 15]),
        times=times - today,
        changes=[earlier(each, today) for each in later],
    )
    infections = runs.compartments[levers.INFECTED][:, -1]
    still_infected = sum((runs.compartments[key][:, -1] for key in staged.model.infected), 0 * infections)
    return _solved(infections, still_infected, runs.outputs, np.ones(len(rows), bool))


def _start_name(compartment: str) -> str:
    return f"_{initial_name(compartment)}"


@kept_with_study
def _restarted(study: Study) -> Study:
    """With t counted from today, and a parameter for each compartment's people then."""
    model, clock = study.model, {TIME: name(TIME) + name(_TODAY)}

    def shifted(parts: Mapping[str, Any], *fields: str) -> dict[str, Any]:
        return {
            key: replace(part, **{each: substitute([getattr(part, each)], clock)[0] for each in fields})
            for key, part in parts.items()
        }

    model = replace(
        model,
        flows=shifted(model.flows, "rate", "written"),
        outputs=shifted(model.outputs, "expression", "written"),
        definitions={key: substitute([each], clock)[0] for key, each in model.definitions.items()},
        starts={key: name(_start_name(key)) for key in model.compartments},
    )
    added = {key: Parameter(key, 0.0) for key in (_TODAY, *map(_start_name, model.compartments))}
    return replace(study, model=model, parameters={**study.parameters, **added})
