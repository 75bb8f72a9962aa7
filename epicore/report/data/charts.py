"""Charts of what was read from a file."""

from typing import Any

import numpy as np

from epicore.arrays import Floats
from epicore.data import Dataset, Series, new_counts, positivity
from epicore.report.charts import GREY, ORANGE, RED, Chart, colour_of, translucent
from epicore.report.numbers import as_opening
from epicore.study import Timeline


def series_chart(dataset: Dataset, column: str, window: tuple[float, float] | None = None) -> Chart:
    """A running total is drawn as its rises. Faults are marked, and a repair shows the file's values behind it."""
    series = dataset.column(column)
    title = as_opening(column.replace("_", " ")) + ": the rise in each row" * (series.kind == "cumulative")
    chart = Chart(title, _axis_title(dataset, series), _timeline(dataset), height=300)
    counts = rises(series)
    colour = colour_of(series.meaning if series.meaning in ("deaths", "admissions", "recovered") else "cases")
    style: dict[str, Any] = {"mode": "lines+markers", "marker": {"size": 5 if len(counts) < 60 else 2.5}}
    if series.original is not None:
        chart.line("In the file", dataset.days, rises(Series(series.kind, series.original)), GREY, width=1.2)
    fill: dict[str, Any] = (
        {"fill": "tozeroy", "fillcolor": translucent(colour, 0.15)} if not np.isnan(counts[1:]).any() else {}
    )
    name = "As read" if series.original is None else "Repaired"
    chart.line(name, dataset.days, counts, colour, width=1.5, showlegend=True, **style, **fill)
    open_faults = [each for each in dataset.findings if each.column == column and not each.repaired]
    open_faults = [each for each in open_faults if each.kind != "testing_moves"]
    # Gaps that come every week would cover the chart.
    if days := sorted({dataset.day(moment) for each in open_faults if len(each.dates) <= 30 for moment in each.dates}):
        marker = {"color": RED, "size": 8, "symbol": "circle-open"}
        is_filling_in = series.revisions and all(each.kind == "incomplete_end" for each in open_faults)
        chart.points(
            "Reports still due" if is_filling_in else "Possible reporting fault",
            days,
            counts[np.searchsorted(dataset.days, days)],
            marker=marker,
        )
    whole = window == tuple(dataset.days[[0, -1]])
    return chart if whole or not window else chart.shade(*window, "Fitted", ORANGE)


def preview_chart(dataset: Dataset, column: str) -> Chart:
    """A small chart of what one answer to a question would have fitted."""
    chart = series_chart(dataset, column)
    chart.layout |= {"height": 140, "showlegend": False}
    return chart


def positivity_chart(dataset: Dataset, column: str) -> Chart | None:
    """None where the file has no tests for this column."""
    if (shares := positivity(dataset, column)) is None:
        return None
    over = " in the week up to each day" if dataset.period_days == 1 and len(dataset.days) >= 14 else ""
    chart = Chart(f"Tests that were positive{over}", "Percent", _timeline(dataset), height=200)
    chart.line("Positive", dataset.days, shares, colour_of("positivity"), width=1.5)
    chart.y_range(0, 1.25 * np.fmax.reduce(shares, initial=1))  # room for the label of a shaded stretch
    for finding in dataset.findings:
        if (finding.kind, finding.column) == ("testing_moves", column):
            chart.shade(dataset.day(finding.dates[0]), dataset.day(finding.dates[-1]), "Cases follow testing")
    return chart


def rises(series: Series) -> Floats:
    """A running total's rises, missing where the total is; any other series as it stands."""
    return np.where(np.isnan(series.values), np.nan, new_counts(series))


def _timeline(dataset: Dataset) -> Timeline:
    return Timeline(dataset.days, dataset.period_days, dataset.origin)


def _axis_title(dataset: Dataset, series: Series) -> str:
    if series.unit == "percent":
        return "Percent" if series.per == 100 else "Share"
    if series.unit != "count":
        return (
            f"Per {series.per:,.0f}" if series.per else "Concentration" if series.unit == "concentration" else "Value"
        )
    if series.kind == "current":
        return "At one time"
    even = np.allclose(np.diff(dataset.days), dataset.period_days)
    return {1.0: "Count a day", 7.0: "Count a week"}.get(dataset.period_days if even else 0, "Count a report")
