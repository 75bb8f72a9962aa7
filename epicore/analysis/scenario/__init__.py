"""Scenarios: one model run under several lists of changes, with the same draws in every arm.

`results.scenarios(study)` and `counterfactual.counterfactual(study)` do it all from a study. Beneath them, a `Scenario`
is a name and solver-level `Change`s. `scenario_of` makes one from a study's `[[scenario]]` table, and a caller may as
well build its own. Beside the study's parameters, a change may name a lever that every model with infection flows is
given (levers.py):

    lower = Scenario("A third less", (Change(TRANSMISSION, "multiply", 2 / 3, start=60),))
    vaccinated = Scenario("Vaccinated", vaccination(study, daily_rates, efficacy=0.9, knots=days))
    result = compare(study, [lower, vaccinated], study_draws(study), times=projected_times(study, 28))
    result.band("Vaccinated", "cases"), result.outcome("Vaccinated", "cases").averted

`Draws(values)` is one run with no band. `study_draws(study)` carries all of the study's doubts, for its own baseline.
"""

from epicore.analysis.scenario.compare import Outcome, ScenarioComparison, compare
from epicore.analysis.scenario.draws import Draws, study_draws
from epicore.analysis.scenario.levers import TRANSMISSION
from epicore.analysis.scenario.measures import Scenario, scenario_of, study_scenarios, vaccination
from epicore.analysis.scenario.timing import projected_times
from epicore.analysis.uncertainty import Interval
from epicore.solver.settings import Change
from epicore.study.scenarios import BASELINE

__all__ = [
    "BASELINE",
    "TRANSMISSION",
    "Change",
    "Draws",
    "Interval",
    "Outcome",
    "Scenario",
    "ScenarioComparison",
    "compare",
    "projected_times",
    "scenario_of",
    "study_draws",
    "study_scenarios",
    "vaccination",
]
