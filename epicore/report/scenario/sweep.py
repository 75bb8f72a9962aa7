"""Sweeps, heat maps and Monte Carlo trajectories."""

import math
from collections.abc import Sequence
from dataclasses import astuple
from typing import Any, Literal

import numpy as np

from epicore.analysis.scenario import Interval, ScenarioComparison
from epicore.analysis.scenario.sweep import Knob, SweepGrid, is_dated
from epicore.arrays import Floats
from epicore.report.charts import GREY, RANGE, Chart, colour_of, literal
from epicore.report.numbers import moment
from epicore.report.scenario.charts import base_chart, charted_part, fit_range
from epicore.report.scenario.compare import capacity_of, is_hypothetical_past, peak_time_cell
from epicore.report.scenario.words import (
    MEASURES,
    amount_words,
    figures,
    noun,
    parameter_title,
    percent,
    total_noun,
    total_title,
)
from epicore.report.tables import Table
from epicore.study import Study
from epicore.study.scenarios import BASELINE, ScenarioTable

Metric = Literal["averted", "total", "peak"]
# Ordered in lightness, and visible on light and dark pages.
RAMP = np.array([(106, 81, 190), (31, 131, 196), (0, 158, 115), (163, 170, 27), (240, 170, 0)])


def knob_title(study: Study, table: ScenarioTable, knob: Knob) -> str:
    if knob.field == "value":
        title = parameter_title(study, knob.parameter)
        return title if title == knob.parameter else f"{title}, {knob.parameter}"
    entries = getattr(table, knob.entries)
    entry = entries[knob.position]
    name = MEASURES[entry.kind][0] if knob.entries == "measures" else f"Change to {entry.parameter}"
    if knob.field == "strength" and entry.doses is not None:
        return f"{name}{f' ({knob.position + 1})' * (len(entries) > 1)}: share who accept"
    what = {"days": "length", "doses": "doses a day", "set": "value", "multiply": "factor"}.get(knob.field, knob.field)
    return f"{name}{f' ({knob.position + 1})' * (len(entries) > 1)}: {what}"


def knob_words(study: Study, knob: Knob, value: float) -> str:
    if is_dated(study, knob):
        return moment(study.timeline, value)
    if knob.field == "strength":
        return percent(value)
    return {"days": "{:.4g} days", "multiply": "× {:.4g}"}.get(knob.field, "{:,.6g}").format(value)


def sweep_headline(study: Study, result: ScenarioComparison, output: str, title: str) -> str:
    first, *_, last = [key for key in result.arms if key != BASELINE] * 2
    low, high = result.outcome(first, output), result.outcome(last, output)
    opening = f"As “{title}” goes from {first} to {last},"
    past = any(is_hypothetical_past(study, result, key) for key in result.arms)
    ends = " to ".join(figures(study, each.total)[0] for each in (low, high))
    totals = f"{total_noun(study, output)} {'would have gone' if past else 'go'} from {ends}"
    if result.totalling[output] != "last":
        days = [
            "and still rising" if each.rising else f"on {moment(study.timeline, each.peak_time.value)}"
            for each in (low, high)
        ]
        peaks = [f"{figures(study, each.peak)[0]} {day}" for each, day in zip((low, high), days, strict=True)]
        totals += f", and the peak from {peaks[0]} to {peaks[1]}"
    return f"{opening} {totals}.{' These are best guesses; the table has their ranges.' * bool(result.draws.count)}"


def family_chart(study: Study, result: ScenarioComparison, output: str, log: bool = False, height: int = 360) -> Chart:
    result = charted_part(study, result)
    chart = base_chart(study, result, output, log, height)
    names = [key for key in result.arms if key != BASELINE]
    curves = {key: arm.outputs[output][0] for key, arm in result.arms.items()}
    for at, key in enumerate(names):
        chart.line(key, result.t, curves[key], _ramp(at / max(len(names) - 1, 1)))
    chart.line("Baseline", result.t, curves[BASELINE], GREY, dash="dash", width=2)
    return fit_range(chart, study, result, output, list(curves.values()))


def returns_chart(
    study: Study, result: ScenarioComparison, output: str, knob: Knob, values: Sequence[float], title: str
) -> Chart:
    """The total against the value swept, which shows where returns diminish."""
    totals = np.array([astuple(result.outcome(key, output).total) for key in result.arms if key != BASELINE])
    name, dated = total_title(study, output), is_dated(study, knob)
    chart = Chart(f"{name} in all", name, study.timeline if dated else None, x_title=title, height=260)
    if knob.field == "strength":
        chart.layout["xaxis"]["tickformat"] = ".3~%"
    if result.draws.count:
        chart.band(RANGE, values, totals[:, 1], totals[:, 2], colour_of(output), legend=False)
    return chart.line(name, values, totals[:, 0], colour_of(output), mode="lines+markers", showlegend=False)


def grid_values(found: SweepGrid, output: str, metric: Metric) -> Floats:
    if metric == "averted":
        return found.baseline.totals(BASELINE, output)[0] - found.total[output]
    return found.total[output] if metric == "total" else found.peak[output]


def metric_title(study: Study, output: str, metric: Metric) -> str:
    total = total_title(study, output)
    return {"averted": f"{total} averted", "total": f"{total} in all", "peak": f"Peak of {noun(study, output)}"}[metric]


def grid_headline(
    study: Study, found: SweepGrid, output: str, metric: Metric, knobs: Sequence[Knob], titles: Sequence[str]
) -> str:
    values = grid_values(found, output, metric)
    if np.isnan(values).all():
        return "None of these combinations is possible in this model. Choose other ranges."

    def amount(value: float) -> str:
        return figures(study, Interval(value, value, value))[0]

    low, high = amount(np.nanmin(values)), amount(np.nanmax(values))
    sentence = f"{metric_title(study, output, metric)}: {low} to {high} across this map."
    row = len(values) * 2 // 3
    if not np.isnan(values[row, [0, -1]]).any():
        ends = [f"{amount(values[row, at])} at {knob_words(study, knobs[0], found.x[at])}" for at in (0, -1)]
        held = f"With “{titles[1]}” at {knob_words(study, knobs[1], found.y[row])}"
        sentence += f" {held}, “{titles[0]}” takes it from {ends[0]} to {ends[1]}."
    return sentence


def grid_notes(study: Study, found: SweepGrid, output: str) -> list[str]:
    blank = int(np.isnan(found.total[output]).sum())
    notes = ["Each cell is one run at the best values, with no chance and no range; a sweep has those."]
    return notes + [f"{blank} blank cell(s) make a rate negative or cannot be solved."] * bool(blank)


class HeatMap(Chart):
    def __init__(
        self,
        study: Study,
        found: SweepGrid,
        output: str,
        metric: Metric,
        knobs: Sequence[Knob],
        titles: Sequence[str],
        height: int = 400,
    ) -> None:
        super().__init__(metric_title(study, output, metric), titles[1], x_title=titles[0], height=height)
        self._values = grid_values(found, output, metric)
        self._labels = [
            [knob_words(study, knob, value) for value in axis]
            for knob, axis in zip(knobs, (found.x, found.y), strict=True)
        ]
        cells: dict[str, Any] = {"x": self._labels[0], "y": self._labels[1], "z": self._values}
        hover = f"%{{x}}, %{{y}}<br>{literal(self.title).replace('%', '')}: %{{z:,.3~r}}<extra></extra>"
        style: dict[str, Any] = {"colorscale": "Viridis", "reversescale": metric != "averted", "xgap": 1, "ygap": 1}
        self.traces.append({"type": "heatmap", **cells, **style, "hovertemplate": hover, "colorbar": {"thickness": 14}})
        for axis in ("xaxis", "yaxis"):
            self.layout[axis] |= {"type": "category", "showgrid": False, "nticks": 7, "tickangle": 0}
        capacity = capacity_of(study, output)
        if metric == "peak" and capacity and (self._values <= capacity).any():
            rows, columns = np.nonzero(self._values <= capacity)
            marks = {"x": [cells["x"][at] for at in columns], "y": [cells["y"][at] for at in rows], "hoverinfo": "skip"}
            marker = {"color": "#222", "size": 6, "line": {"color": "#fff", "width": 1}}
            self.traces.append(
                {
                    "type": "scatter",
                    "mode": "markers",
                    "name": "Within capacity",
                    "showlegend": True,
                    "marker": marker,
                    **marks,
                }
            )

    def description(self) -> str:
        return f"A heat map: {self.title}, by {self.x_title} and {self.y_title}."

    def table(self) -> Table:
        across, up = self._labels
        rows = [(x, y, float(self._values[row, column])) for row, y in enumerate(up) for column, x in enumerate(across)]
        return Table((self.x_title, self.y_title, self.title), rows)


def trajectories_headline(study: Study, result: ScenarioComparison, name: str, output: str) -> str:
    outcome = result.outcome(name, output)
    if not result.draws.count:
        return "Every value is taken as given, so there is one trajectory. Say which parameters are uncertain."
    _, lower, upper = figures(study, outcome.total)
    counted, end = total_noun(study, output), moment(study.timeline, result.t[-1])
    reach = f"about {lower}" if lower == upper else f"between {lower} and {upper}"
    sentence = f"In 95% of {result.draws.count:,} runs, {counted} come to {reach} by {end}."
    if result.totalling[output] == "last":
        return sentence
    if outcome.peak_time.upper == result.t[-1]:
        return f"{sentence} Some runs have yet to peak by then."
    return f"{sentence} The peak is {amount_words(study, outcome.peak)}, and falls on {peak_time_cell(study, outcome)}."


def trajectories_chart(
    study: Study, result: ScenarioComparison, name: str, output: str, shown: int, log: bool = False, height: int = 360
) -> Chart:
    result = charted_part(study, result)
    chart, colour = base_chart(study, result, output, log, height), colour_of(output)
    runs = result.arms[name].outputs[output][: shown + 1]
    if len(runs) > 1:
        chart.fan("One draw", result.t, runs[1:], colour, opacity=min(0.7, 2 / math.sqrt(len(runs))))
    chart.line("Best guess" if study.has_data else "As given", result.t, runs[0], colour, width=3.5)
    return fit_range(chart, study, result, output, [runs])


def draws_table(study: Study, result: ScenarioComparison, name: str, output: str) -> Table:
    """Each draw's parameters, total and peak."""
    runs = result.arms[name].outputs[output][1:, result.first_row :]
    columns = {
        **result.draws.samples,
        total_title(study, output): result.totals(name, output)[1:],
        "Peak": runs.max(axis=1),
    }
    return Table(list(columns), np.column_stack(list(columns.values())).tolist())


def _ramp(share: float) -> str:
    return "#" + "".join(f"{round(np.interp(share, np.linspace(0, 1, len(RAMP)), channel)):02X}" for channel in RAMP.T)
