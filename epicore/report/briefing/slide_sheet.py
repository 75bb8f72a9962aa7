"""A chart's numbers as the one table that a slide's chart is drawn from: a row for each x, and a column a series.

PowerPoint has no bands. A band is two stacked areas there: an unseen one up to its lower edge, and then its width.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from html import unescape
from typing import Any

import numpy as np

from epicore.arrays import Floats
from epicore.report.charts import Chart
from epicore.report.svg import categories

FIRST_EXCEL_DAY = date(1900, 3, 1)  # Excel cannot show earlier dates
MOST_ROWS = 5000  # that are added so that day numbers stand evenly


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    values: Floats  # NaN leaves a cell empty
    style: dict[str, Any]  # as in a trace; with "fill" it is an area, which is unseen unless it has a "fillcolor"


@dataclass(frozen=True, eq=False)
class Sheet:
    rows: Sequence[date | float | str]
    x_title: str
    columns: Sequence[Column]  # the areas first
    lowest: float
    highest: float


def sheet_of(chart: Chart) -> Sheet | None:
    """None where there is nothing to draw."""
    traces = [(each, _across(chart, each["x"]), _heights(chart, each["y"])) for each in chart.traces]
    traces = [(each, xs, ys) for each, xs, ys in traces if np.isfinite(xs + ys).any()]
    if not traces:
        return None
    grid = np.unique(np.concatenate([xs[np.isfinite(xs)] for _, xs, _ in traces]))
    is_whole = bool(np.all(grid == np.round(grid)))
    is_dated = is_whole and chart.origin is not None and chart.origin + timedelta(grid[0]) >= FIRST_EXCEL_DAY
    if is_whole and not is_dated and np.ptp(grid) < MOST_ROWS and len(set(np.diff(grid))) > 1:
        grid = np.arange(grid[0], grid[-1] + 1)  # only a date axis spaces its rows by their values
    bands = [(each, *_edges(xs, ys, grid)) for each, xs, ys in traces if each.get("fill") == "toself"]
    columns = _band_columns(bands, chart.log)
    for trace, xs, ys in traces:
        if trace.get("fill") != "toself":
            columns += _curve_columns(trace, xs, ys, grid)
    lowest = min(float(np.nanmin(ys)) for _, _, ys in traces)
    limits = chart.layout["yaxis"].get("range")
    highest = max(float(np.nanmax(ys)) for _, _, ys in traces)
    highest = highest if not limits else 10.0 ** limits[1] if chart.log else limits[1]
    columns += _rules(chart, grid, highest)
    if is_dated and chart.origin:
        return Sheet([chart.origin + timedelta(each) for each in grid.tolist()], "", columns, lowest, highest)
    x_title = f"Days from {chart.origin}" if chart.origin else chart.x_title
    return Sheet([*map(unescape, categories(chart))] or grid.tolist(), x_title, columns, lowest, highest)


def _across(chart: Chart, values: Sequence[Any]) -> Floats:
    """Dates become days from the chart's origin, categories their positions, and None becomes NaN."""
    if names := categories(chart):
        return np.array([*map(names.index, values)], float)
    if chart.origin:
        return (np.array(values, "datetime64[m]") - np.datetime64(chart.origin)) / np.timedelta64(1, "D")
    return np.array(values, float)


def _heights(chart: Chart, values: Any) -> Floats:
    heights = np.asarray(values, float)
    if not chart.log:
        return heights
    floor = 10.0 ** (np.floor(chart.layout["yaxis"].get("range", [-1])[0]) - 1)  # out of sight, below the axis
    return np.maximum(heights, floor)


def _pieces(xs: Floats, ys: Floats) -> list[tuple[Floats, Floats]]:
    """The stretches between missing values."""
    known = np.flatnonzero(np.isfinite(xs + ys))
    return [(xs[run], ys[run]) for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)]


def _on_grid(xs: Floats, ys: Floats, grid: Floats, is_line: bool) -> Floats:
    """A line has a value in every row that it passes, since an empty cell would break it."""
    values = np.full(len(grid), np.nan)
    for x, y in _pieces(xs, ys):
        rows = (grid >= x[0]) & (grid <= x[-1]) if is_line else np.searchsorted(grid, x)
        values[rows] = np.interp(grid[rows], x, y) if is_line else y
    return values


def _curve_columns(trace: dict[str, Any], xs: Floats, ys: Floats, grid: Floats) -> list[Column]:
    """One column, or for a fan, whose curves part where an x is missing, a column for each curve."""
    style, is_line = {key: each for key, each in trace.items() if key != "fill"}, "lines" in trace.get("mode", "")
    curves = [
        rows
        for rows in np.split(np.arange(len(xs)), np.flatnonzero(np.isnan(xs)))
        if np.isfinite((xs + ys)[rows]).any()
    ]
    first, *others = (_on_grid(xs[rows], ys[rows], grid, is_line) for rows in curves)
    more = [Column(f"{trace['name']} {at}", each, style | {"showlegend": False}) for at, each in enumerate(others, 2)]
    return [Column(trace["name"], first, style), *more]


def _edges(xs: Floats, ys: Floats, grid: Floats) -> tuple[Floats, Floats]:
    """A band's lower and upper edge. Each piece of its outline runs along the top, and back along the bottom."""
    lower, upper = np.full((2, len(grid)), np.nan)
    for x, y in _pieces(xs, ys):
        half = len(x) // 2
        upper = np.fmax(upper, _on_grid(x[:half], y[:half], grid, True))
        lower = np.fmin(lower, _on_grid(x[:half], y[::-1][:half], grid, True))
    return lower, upper


def _band_columns(bands: Sequence[tuple[dict[str, Any], Floats, Floats]], log: bool) -> list[Column]:
    """Each band is stacked on the one before, by a step that is negative where they overlap.

    A log axis takes no negative number, so there only the widest band is filled, and the others have lines for edges.
    """
    if log:
        bands = sorted(bands, key=lambda band: -np.nanmean(np.log(band[2] / band[1])))
    columns: list[Column] = []
    top: Floats | float = 0.0
    for trace, lower, upper in bands:
        name, known = trace["name"], np.flatnonzero(np.isfinite(lower))
        if log and columns:
            line = {"line": {"color": trace["fillcolor"], "width": 1}, "showlegend": False}
            columns += [Column(f"{name}, lower edge", lower, line), Column(f"{name}, upper edge", upper, line)]
            continue
        # An area cannot have a gap, so outside its dates a band closes up to its middle.
        middle = np.interp(np.arange(len(lower)), known, (lower + upper)[known] / 2)
        lower, upper = (np.where(np.isnan(edge), middle, edge) for edge in (lower, upper))
        columns.append(Column(f"Step to the lower edge of {name}", lower - top, {"fill": True, "showlegend": False}))
        columns.append(Column(name, upper - lower, trace))
        top = upper
    return columns


def _rules(chart: Chart, grid: Floats, highest: float) -> list[Column]:
    """A level, such as R = 1, is a flat line. A marked date is one point at the top, from which a line drops."""
    columns = []
    for shape in (each for each in chart.layout["shapes"] if each["type"] == "line"):
        style = {"line": shape["line"], "showlegend": False}
        if shape.get("xref") == "paper":
            notes = [each["text"] for each in chart.layout["annotations"] if each.get("xref") == "paper"]
            name = notes[0] if notes else f"Level of {shape['y0']:,.4g}"
            columns.append(Column(name, np.full(len(grid), shape["y0"]), style | {"showlegend": bool(notes)}))
        elif not chart.log and (is_marked := grid == _across(chart, [shape["x0"]])[0]).any():
            just_inside = np.where(is_marked, 0.999 * highest, np.nan)
            columns.append(Column("Marked date", just_inside, style | {"drops": True}))
    return columns
