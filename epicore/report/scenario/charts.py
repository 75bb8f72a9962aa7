"""Charts of scenarios against their baseline."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from epicore.analysis.scenario import ScenarioComparison
from epicore.analysis.scenario.hindsight import later_counts
from epicore.arrays import Floats
from epicore.report.charts import BLUE, GREEN, OLIVE, ORANGE, PINK, RANGE, RED, SKY, Chart, colour_of
from epicore.report.fitting.estimates import axis_title
from epicore.report.numbers import count
from epicore.report.scenario.compare import capacity_of
from epicore.study import Study
from epicore.study.scenarios import BASELINE

SCENARIO_COLOURS = (ORANGE, GREEN, PINK, OLIVE, SKY, RED)
DAYS_BEFORE = 84  # that a chart shows before today, or before a plan that starts earlier


def charted_part(study: Study, result: ScenarioComparison) -> ScenarioComparison:
    """Without the lead-in. Under the present baseline, the years before a plan would squeeze it into a corner too."""
    first = study.timeline.times[0] + study.file.fit.lead_in * study.has_data
    if result.draws.present:
        first = max(first, min([result.today, *result.starts.values()]) - DAYS_BEFORE)
    if (shown := result.t >= first).all() or not shown.any():
        return result
    arms = {
        key: replace(arm, outputs={output: runs[:, shown] for output, runs in arm.outputs.items()})
        for key, arm in result.arms.items()
    }
    return replace(result, t=result.t[shown], days=result.days[shown], arms=arms, first_row=0)


def reported_counts(study: Study, result: ScenarioComparison, output: str) -> tuple[Floats, Floats]:
    """The times and counts within the comparison's times, those after the fitted dates among them."""
    seen = next((each for each in study.every_series if each.output == output and study.has_data), None)
    if not seen:
        return np.empty(0), np.empty(0)
    later_t, later = later_counts(study, output, result.t[-1])
    t, counts = np.append(study.timeline.times, later_t), np.append(seen.per_row, later)
    return t[t >= result.t[0]], counts[t >= result.t[0]]


def arm_colours(result: ScenarioComparison, output: str) -> dict[str, str]:
    """The baseline has the output's own colour; a scenario keeps its colour from one output to the next."""
    own = colour_of(output)
    colours = [BLUE if colour == own else colour for colour in SCENARIO_COLOURS]
    return {BASELINE: own} | {key: colours[at % len(colours)] for at, key in enumerate(list(result.arms)[1:])}


def base_chart(study: Study, result: ScenarioComparison, output: str, log: bool, height: int) -> Chart:
    """With the reported counts, the end of the data and any capacity."""
    chart = Chart(
        study.model.label(output),
        axis_title(study, output) + " (log scale)" * log,
        study.timeline,
        log=log,
        height=height,
    )
    t, counts = reported_counts(study, result, output)
    later = t > result.today
    if len(t):
        chart.points("Reported", t[~later], counts[~later], size=4.5)
    if study.has_data and result.t[-1] > result.today:
        chart.marker(result.today, "Fitted to here" if later.any() else "End of the data")
    if later.any():
        chart.points("Reported later", t[later], counts[later], size=4.5)
        chart.traces[-1]["marker"]["symbol"] = "circle-open"
    if capacity := capacity_of(study, output):
        chart.level(capacity, f"Capacity {count(capacity, 6)}", RED)
    return chart


def fit_range(
    chart: Chart, study: Study, result: ScenarioComparison, output: str, curves: Sequence[Floats], bands: float = 0.0
) -> Chart:
    """A wide band may run off the top, rather than flatten every curve."""
    for trace in chart.traces:
        trace.get("line", {})["simplify"] = False  # or Plotly draws a smooth peak as a polygon
    t, counts = reported_counts(study, result, output)
    values = np.concatenate([np.ravel(each) for each in (*curves, counts[t <= result.today])])
    top = max(np.nanmax(values), capacity_of(study, output) or 0)
    if top > 0 and chart.log:
        least = max(np.nanmin(values[values > 0], initial=top), min(0.5, top / 1000))
        return chart.y_range(0.7 * least, 2 * max(top, bands))
    return chart.y_range(0, 1.06 * max(top, min(bands, 2 * top))) if top > 0 else chart


def comparison_chart(
    study: Study,
    result: ScenarioComparison,
    output: str,
    *,
    names: Mapping[str, str] | None = None,
    focus: str | None = None,
    log: bool = False,
    height: int = 360,
) -> Chart:
    """`names` picks the arms and what to call them.

    With a `focus`, only that arm and the baseline have bands, since three or more blur into one.
    """
    result = charted_part(study, result)
    names = names or {key: "Baseline" if key == BASELINE else key for key in result.arms}
    chart, colours = base_chart(study, result, output, log, height), arm_colours(result, output)
    bands = {key: result.band(key, output) for key in names}
    for key, (_, lower, upper) in bands.items():
        if result.draws.count and (focus is None or key in (BASELINE, focus)):
            chart.band(f"{names[key]}, {RANGE}", result.t, lower, upper, colours[key], legend=False)
    # The baseline is drawn last, so that the stretch which all arms share has its colour.
    for rank, key in sorted(enumerate(names), key=lambda pair: pair[1] == BASELINE):
        dash = "dot" if rank > len(SCENARIO_COLOURS) else "solid"
        width = 3.5 if key == focus else 2.25
        chart.line(names[key], result.t, bands[key][0], colours[key], dash=dash, width=width, legendrank=rank + 1)
    highest = max(float(upper.max()) for _, _, upper in bands.values())
    return fit_range(chart, study, result, output, [best for best, _, _ in bands.values()], highest)
