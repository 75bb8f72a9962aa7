"""β(t), R(t) and the run under them, as charts."""

import numpy as np

from epicore.analysis.fitting.fit import Fit
from epicore.analysis.transmission.estimate import Transmission
from epicore.analysis.transmission.fitted import model_rt
from epicore.analysis.transmission.reports import series_label
from epicore.analysis.transmission.rt import Band
from epicore.report.charts import BLUE, GREEN, GREY, ORANGE, PINK, RANGE, Chart, colour_of
from epicore.report.fitting.estimates import axis_title
from epicore.study import Study


def rt_chart(study: Study, result: Transmission, with_cori: bool = False, fitted: Fit | None = None) -> Chart:
    """With a `fitted` model that follows the data, its own R is drawn too, from its value at the start."""
    chart = Chart("Reproduction number, R(t): above 1 the epidemic grows", "Infections from each case", study.timeline)
    # With no disease there is no best value, and a line would be read as one.
    has_line = not study.disease or study.disease.is_known
    top = _estimate(chart, "R(t)", result, result.rt, has_line)
    if with_cori and has_line and np.isfinite(result.cori.value).any():
        chart.line("Cori's method", result.timeline.times, result.cori.value, PINK, dash="dot", width=2)
    if fitted and has_line and not fitted.misses_data and "R0" in fitted.derived:
        own, times = model_rt(study, fitted.values), study.timeline.times
        shown = (times >= result.timeline.times[0]) & (times <= result.timeline.times[-1]) & np.isfinite(own)
        if shown.any():
            chart.line("The fitted model's R", times[shown], own[shown], BLUE, dash="dash", width=2)
            top = max(top, float(own[shown].max()))
    # Where infections follow each other within days, R stays near 1, and an axis from 0 would hide its moves.
    lowest = min((float(np.nanmin(each["y"], initial=1)) for each in chart.traces), default=1.0)
    return chart.y_range(0.5 if lowest > 0.55 and top < 2 else 0, 1.1 * max(top, 1.2)).level(1)


def beta_chart(study: Study, result: Transmission) -> Chart:
    chart = Chart("Transmission rate, β(t): R(t) without the effect of immunity", "Per day", study.timeline)
    return chart.y_range(0, 1.1 * _estimate(chart, "β(t)", result, result.beta, has_line=True) or 1)


def forward_chart(study: Study, result: Transmission) -> Chart:
    times, label = result.timeline.times, series_label(study, result.output)
    chart = Chart(f"{label}, and the model run under β(t)", axis_title(study, result.output), study.timeline)
    chart.points("Reported", times, result.observed, size=4)
    chart.line("Smoothed", times, result.smoothed, colour_of(result.output), width=4)
    chart.line("Model under β(t)", times, result.forward, ORANGE, dash="dash", width=2)
    return chart.y_range(0, 1.05 * max(np.nanmax(result.observed), np.nanmax(result.smoothed), 1e-9))


def _estimate(chart: Chart, name: str, result: Transmission, band: Band, has_line: bool) -> float:
    """Draws the settled rows and the provisional ones, and returns the height that the axis needs."""
    times, status = result.timeline.times, np.array(result.status)
    settled, edge = status == "ok", status == "edge"
    joined = np.convolve(edge, [1, 1, 1], "same") > 0  # one row more on each side, so that the lines meet
    for label, rows, colour in ((name, settled, GREEN), ("Provisional", joined, GREY)):
        value, lower, upper = (np.where(rows, each, np.nan) for each in (band.value, band.lower, band.upper))
        if rows.any():
            title = RANGE if rows is settled else "Provisional range"
            chart.band(title, times, lower, upper, colour, legend=rows is settled or not has_line)
            if has_line:
                chart.line(label, times, value, colour)
    chart.layout["xaxis"]["range"] = chart.x_values([times[0], times[-1]])
    known = np.isfinite(band.upper)
    return float(max(band.value[known].max(), np.quantile(band.upper[known], 0.95))) if known.any() else 0.0
