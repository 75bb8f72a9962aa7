"""A chart as a still SVG. It needs no script, so it shows at once, survives a mail filter, and prints as it looks."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from html import escape, unescape
from typing import Any

import numpy as np

from epicore.arrays import Floats
from epicore.report.charts import Chart
from epicore.report.numbers import rounded

RIGHT, BOTTOM = 26, 40
LETTER, LEGEND_ROW, LONGEST_NAME = 6.7, 18, 90  # a letter's usual width, and a row's height, in pixels
DASHES = {"dash": "7 5", "dot": "2 4", "dashdot": "7 4 2 4"}
BARS_FILL = 0.8  # of the room between two places on the x axis
EPOCH = date(1970, 1, 1)

Spec = Mapping[str, Any]
Series = tuple[Spec, Floats, Floats]  # a trace, with its x and y as numbers
Ticks = list[tuple[float, str]]


@dataclass(frozen=True)
class _Scale:
    low: float
    high: float
    start: float  # the pixel at `low`
    end: float

    def __call__(self, value: Any) -> Any:
        # Far off the chart is as good as infinitely far, and keeps a renderer's arithmetic sound.
        share = np.clip((value - self.low) / (self.high - self.low), -50, 50)
        return self.start + share * (self.end - self.start)


def can_draw(chart: Chart) -> bool:
    """Lines, bands, points, upright bars, rules and notes, along dates, plain numbers or categories."""
    if chart.layout["xaxis"].get("type") == "log" or chart.layout["yaxis"].get("type") == "category":
        return False
    return all(
        each["type"] in ("scatter", "bar") and not {"orientation", "error_y"} & each.keys() for each in chart.traces
    )


def categories(chart: Chart) -> list[str]:
    """The names along the x axis, in order. There are none where it holds dates or numbers."""
    if chart.layout["xaxis"].get("type") != "category":
        return []
    return list(dict.fromkeys(name for trace in chart.traces for name in trace["x"]))


def svg(chart: Chart, identity: str, width: int = 720, plot_height: int = 215) -> str:
    """`identity` is unique in the document."""
    dated, names = chart.origin is not None, categories(chart)
    across = [[*map(names.index, each["x"])] if names else each["x"] for each in chart.traces]
    series = _with_bars_as_outlines(
        [
            (each, _numbers(xs, dated), _heights(each["y"], chart.log))
            for each, xs in zip(chart.traces, across, strict=True)
        ]
    )
    # On a log axis Plotly takes the range and the notes' places as logarithms, but not the shapes'.
    shapes, notes = [_raised(each, chart.log) for each in chart.layout["shapes"]], chart.layout["annotations"]
    x_range = _extent([xs for _, xs, _ in series])
    levels = np.array([np.nan if chart.log else 0.0, *(each["y0"] for each in shapes if each.get("xref") == "paper")])
    low, high = _extent([levels, *(ys for _, _, ys in series)])
    low, high = _extent([np.array(chart.layout["yaxis"].get("range") or [low, high + 0.05 * (high - low)])])
    y_ticks = _log_ticks(low, high) if chart.log else _number_ticks(low, high, 5)
    x_ticks: Ticks = [(at, unescape(name)) for at, name in enumerate(names)]
    x_ticks = x_ticks or (_date_ticks(*x_range) if dated else _number_ticks(*x_range, 8))
    left = 30 + LETTER * max(len(label) for _, label in y_ticks)
    legend, top = _legend([each for each, _, _ in series], left, width)
    x, y = _Scale(*x_range, left, width - RIGHT), _Scale(low, high, top + plot_height, top)
    parts = [
        f'<clipPath id="{identity}"><rect x="{left - 3:.0f}" y="{top - 3}" width="{x.end - left + 6:.0f}" '
        f'height="{plot_height + 6}"/></clipPath>',
        *legend,
        *_axes(chart, x, y, x_ticks, y_ticks),
        f'<g clip-path="url(#{identity})">',
        *(_trace(each, x(xs), y(ys)) for each, xs, ys in series),
        *(_shape(each, x, y, dated) for each in shapes),
        "</g>",
        *(_note(each, x, y, dated) for each in notes),
    ]
    return (
        f'<svg viewBox="0 0 {width} {top + plot_height + BOTTOM}" role="img" '
        f'aria-label="{escape(chart.description())}" font-size="12" fill="#444">{"".join(parts)}</svg>'
    )


def _with_bars_as_outlines(series: list[Series]) -> list[Series]:
    """Each bar becomes a filled outline. Several series of bars stand side by side."""
    bars = [trace for trace, _, _ in series if trace["type"] == "bar"]
    places = np.unique([x for trace, xs, _ in series if trace["type"] == "bar" for x in xs])
    width = BARS_FILL * (np.diff(places).min() if len(places) > 1 else 1.0) / max(len(bars), 1)
    drawn, turn = [], 0
    for trace, xs, ys in series:
        if trace["type"] == "bar":
            xs = np.ravel(xs[:, None] + width * (turn - len(bars) / 2 + np.array([0, 0, 1, 1, np.nan])))
            ys = np.ravel(ys[:, None] * np.array([0, 1, 1, 0, np.nan]))
            trace, turn = {**trace, "fill": "toself", "fillcolor": trace["marker"]["color"]}, turn + 1
        drawn.append((trace, xs, ys))
    return drawn


def _numbers(values: Sequence[Any], dated: bool) -> Floats:
    """Dates become days since `EPOCH`, and None becomes NaN."""
    if dated:
        return (np.array(values, "datetime64[m]") - np.datetime64(EPOCH)) / np.timedelta64(1, "D")
    return np.array(values, float)


def _heights(values: Any, log: bool) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log10(np.asarray(values, float)) if log else np.asarray(values, float)


def _raised(shape: Spec, log: bool) -> Spec:
    return shape if shape.get("yref") == "paper" else {**shape, **{y: _heights(shape[y], log) for y in ("y0", "y1")}}


def _extent(arrays: Sequence[Floats]) -> tuple[float, float]:
    values = np.concatenate([np.zeros(0), *arrays])
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
    return (low, high) if high - low > 1e-12 * max(abs(high), 1) else (low, low + max(1.0, 1e-6 * abs(low)))


def _number_ticks(low: float, high: float, most: int) -> Ticks:
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(power * each for each in (1, 2, 5, 10) if (high - low) / (power * each) <= most * 1.001)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    values = (step * each for each in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1))
    return [(value, f"{value:,.{decimals}f}".replace("-", "−")) for value in values]


def _log_ticks(low: float, high: float) -> Ticks:
    powers = range(math.ceil(low), math.floor(high) + 1, math.ceil((high - low) / 7))
    if len(powers) < 2:
        return [(math.log10(value), label) for value, label in _number_ticks(10**low, 10**high, 5)]
    return [(power, rounded(10.0**power, 1)) for power in powers]


def _date_ticks(low: float, high: float, most: int = 7) -> Ticks:
    first, last = (EPOCH + timedelta(days=each) for each in (math.ceil(low), math.floor(high)))
    step = next((each for each in (1, 2, 7, 14, 21) if high - low < each * most), None)
    if step:
        days = [first + timedelta(days=each) for each in range(0, (last - first).days + 1, step)]
        return [((day - EPOCH).days, f"{day.day} {day:%b %Y}") for day in days]
    wanted = (high - low) / 30.5 / most
    months = next((each for each in (1, 2, 3, 6) if each >= wanted), 12 * math.ceil(wanted / 12))
    starts = (date(at // 12, at % 12 + 1, 1) for at in range(12 * first.year, 12 * last.year + 12) if at % months == 0)
    return [((day - EPOCH).days, f"{day:%b %Y}") for day in starts if first <= day <= last]


def _axes(chart: Chart, x: _Scale, y: _Scale, x_ticks: Ticks, y_ticks: Ticks) -> Iterator[str]:
    for value, label in y_ticks:
        colour = "#8883" if value or chart.log else "#999"
        yield f'<path d="M{x.start:.1f} {y(value):.1f}H{x.end}" stroke="{colour}"/>'
        yield _text(label, x.start - 7, y(value) + 4, "end")
    for value, label in x_ticks:
        yield f'<path d="M{x(value):.1f} {y.start}v5" stroke="#999"/>'
        yield _text(label, min(x(value), x.end + RIGHT - LETTER * len(label) / 2), y.start + 19, "middle")
    yield f'<g transform="rotate(-90)">{_text(chart.y_title, -(y.start + y.end) / 2, 12, "middle")}</g>'
    if chart.origin is None:
        yield _text(chart.x_title, (x.start + x.end) / 2, y.start + 36, "middle")


def _legend(traces: Sequence[Spec], left: float, right: float) -> tuple[list[str], int]:
    """Its parts, and the height that they take."""
    parts, at, row = [], left, 10
    for trace in sorted(traces, key=lambda each: each.get("legendrank", 0)):
        if trace.get("showlegend", True):
            name = unescape(trace["name"])
            name = name if len(name) <= LONGEST_NAME else name[:LONGEST_NAME] + "…"
            width = 40 + LETTER * len(name)
            if at > left and at + width > right:
                at, row = left, row + LEGEND_ROW
            xs, ys = ([0, 20, 20, 0], [-5, -5, 5, 5]) if _is_area(trace) else ([0, 20], [0, 0])
            xs, ys = ([10], [0]) if trace.get("mode") == "markers" else (xs, ys)
            parts += [_trace(trace, at + np.array(xs), row + np.array(ys)), _text(name, at + 25, row + 4)]
            at += width
    return parts, row + LEGEND_ROW


def _trace(trace: Spec, xs: Floats, ys: Floats) -> str:
    known = np.isfinite(xs) & np.isfinite(ys)
    places = [f"{a:.1f} {b:.1f}" for a, b in zip(xs[known], ys[known], strict=True)]
    if trace.get("mode") == "markers":
        return _markers(trace["marker"], places)
    joined = np.append(False, known[:-1])[known]
    path = "".join(("L" if join else "M") + place for join, place in zip(joined, places, strict=True))
    style = f'fill="{trace["fillcolor"]}"' if _is_area(trace) else _stroke(trace["line"])
    return f'<path d="{path}" {style}/>'


def _is_area(trace: Spec) -> bool:
    """A line with shading beneath it is drawn as the line alone."""
    return trace.get("fill") == "toself"


def _markers(marker: Spec, places: Sequence[str]) -> str:
    """Dots, or rings for any other symbol, which marks counts of another standing."""
    size, colour = marker["size"], marker["color"]
    if "symbol" in marker:
        rings = "".join(f"M{place}m{-size / 2} 0a1 1 0 0 0 {size} 0a1 1 0 0 0 {-size} 0" for place in places)
        return f'<path d="{rings}" fill="none" stroke="{colour}"/>'
    dots = "".join(f"M{place}h0" for place in places)
    return f'<path d="{dots}" stroke="{colour}" stroke-width="{size}" stroke-linecap="round"/>'


def _stroke(line: Spec) -> str:
    dashes = DASHES.get(line.get("dash", ""), "none")
    return (
        f'fill="none" stroke="{line["color"]}" stroke-width="{0.85 * line["width"]:.1f}" '
        f'stroke-dasharray="{dashes}" stroke-linejoin="round"'
    )


def _place(item: Spec, suffix: str, x: _Scale, y: _Scale, dated: bool) -> tuple[float, float]:
    across, up = item[f"x{suffix}"], item[f"y{suffix}"]
    return (
        x.start + across * (x.end - x.start) if item.get("xref") == "paper" else x(_numbers([across], dated)[0]),
        y.start + up * (y.end - y.start) if item.get("yref") == "paper" else y(up),
    )


def _shape(shape: Spec, x: _Scale, y: _Scale, dated: bool) -> str:
    (x0, y0), (x1, y1) = (_place(shape, suffix, x, y, dated) for suffix in "01")
    if shape["type"] == "rect":
        return f'<path d="M{x0:.1f} {y0:.1f}H{x1:.1f}V{y1:.1f}H{x0:.1f}" fill="{shape["fillcolor"]}"/>'
    return f'<path d="M{x0:.1f} {y0:.1f}L{x1:.1f} {y1:.1f}" {_stroke(shape["line"])}/>'


def _note(note: Spec, x: _Scale, y: _Scale, dated: bool) -> str:
    (across, up), text = _place(note, "", x, y, dated), unescape(note["text"])
    rightward = note.get("xanchor") == "left" and across + LETTER * len(text) < x.end + RIGHT
    up += 12 if note.get("yanchor") == "top" else -4
    return _text(text, across + 4, up) if rightward else _text(text, across - 4, up, "end")


def _text(text: str, x: float, y: float, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'
