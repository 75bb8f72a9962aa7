"""What follows a scenario's sliders while they are dragged: its best run."""

from collections.abc import Callable
from typing import TypeVar

from epicore.analysis.scenario import BASELINE, Scenario, ScenarioComparison, compare
from epicore.analysis.scenario.draws import draw_options
from epicore.arrays import Floats
from epicore.report.charts import Chart
from epicore.report.scenario.charts import charted_part
from epicore.study import Study
from pages.parts.widgets.follow import Curve, FollowedSliders

Setting = TypeVar("Setting")

TOLERANCE = 1e-5


def follow_best_run(
    sliders: FollowedSliders[Setting],
    study: Study,
    result: ScenarioComparison,
    output: str,
    arm: str | None,
    scenario: Callable[[Setting], Scenario],
    chart: tuple[str, Chart],
    colour: str,
    context: object = None,
) -> None:
    """`arm` is the one of `result` that the sliders move, if any. `chart` comes with its key."""
    best, shown = result.draws.best_only(), charted_part(study, result)
    known = {BASELINE: compare(study, [], best, times=result.t, tolerance=TOLERANCE).arms[BASELINE]}

    def run(setting: Setting) -> Floats:
        moved = scenario(setting)
        found = compare(study, [moved], best, times=result.t, tolerance=TOLERANCE, known=known)
        return found.arms[moved.name].outputs[output][0, -len(shown.t) :]

    context = (study.fingerprint, draw_options(study), shown.t.tolist(), output, context)
    now = shown.arms[arm].outputs[output][0] if arm else None
    sliders.follow(chart[0], [Curve(*chart, arm or "Moved", colour, shown.t)], now, run, context)
