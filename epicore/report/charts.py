"""Charts in one theme, as plain Plotly specifications that also know their own data."""

import math
import zlib
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from epicore.arrays import Floats
from epicore.report.numbers import rounded
from epicore.report.tables import Table
from epicore.study import Timeline

# Okabe and Ito's colours, which stay distinct under colour blindness, and on light and dark pages.
BLUE, ORANGE, GREEN, PINK, SKY, RED, OLIVE = "#1F83C4", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#A39A1B"
GREY = "#8A8F98"
PALETTE = (BLUE, ORANGE, GREEN, PINK, SKY, RED, OLIVE)
_USUAL = {"cases": BLUE, "total_cases": BLUE, "deaths": RED, "dead": RED, "admissions": PINK, "recovered": GREEN}
_USUAL |= {"S": SKY, "E": ORANGE, "I": BLUE, "R": GREEN, "D": RED, "V": PINK, "Sd": PINK}
MOST_DESCRIBED = 6
RANGE = "95% range"  # what a legend calls a band
BAND_OPACITY, INNER_BAND_OPACITY = 0.18, 0.32
_DAY_FIRST = [{"dtickrange": [None, 27 * 86_400_000], "value": "%-d %b\n%Y"}]  # for ticks less than a month apart


def colour_of(series: str) -> str:
    """An output or a compartment has the same colour on every page. Orange is kept for what-ifs."""
    return _USUAL.get(series) or (BLUE, GREEN, PINK, SKY, RED)[zlib.crc32(series.encode()) % 5]


def translucent(colour: str, opacity: float) -> str:
    return f"rgba({int(colour[1:3], 16)},{int(colour[3:5], 16)},{int(colour[5:], 16)},{opacity})"


def literal(text: str) -> str:
    """Plotly reads a subset of HTML in every label."""
    return escape(text, quote=False)


class Chart:
    """With a `timeline`, x values are times, and show as dates where the study has them.

    A range is drawn only by `band` or `whiskers`, so it looks the same everywhere and is always in the chart's table.
    """

    def __init__(
        self,
        title: str,
        y_title: str,
        timeline: Timeline | None = None,
        *,
        x_title: str = "",
        log: bool = False,
        height: int = 320,
    ) -> None:
        self.title, self.y_title, self.log = title, y_title, log
        self.origin = timeline.origin if timeline else None
        self.x_title = x_title or ("Date" if self.origin else "Day" if timeline else "")
        self.traces: list[dict[str, Any]] = []
        self._series: list[tuple[str, list[Any], list[Any]]] = []
        self.layout: dict[str, Any] = {
            "height": height,
            "margin": {"l": 8, "r": 12, "t": 8, "b": 8},
            "hovermode": "x unified" if timeline else "closest",
            "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
            "xaxis": {"automargin": True, "exponentformat": "none"},
            "yaxis": {"title": {"text": literal(y_title)}, "automargin": True, "hoverformat": ",.4~r"},
            "shapes": [],
            "annotations": [],
        }
        self.layout["yaxis"] |= (
            {"type": "log", "tickformat": ",~r"} if log else {"rangemode": "tozero", "tickformat": ",~r"}
        )
        self.layout["xaxis"] |= (
            {"type": "date", "hoverformat": "%a %-d %b %Y", "tickformatstops": _DAY_FIRST}
            if self.origin
            else {"title": {"text": literal(self.x_title)}}
        )

    def line(
        self,
        name: str,
        x: ArrayLike,
        y: ArrayLike,
        colour: str,
        *,
        dash: str = "solid",
        width: float = 2.5,
        **more: Any,
    ) -> "Chart":
        return self._add(name, x, y, {"mode": "lines", "line": {"color": colour, "dash": dash, "width": width}, **more})

    def points(
        self, name: str, x: ArrayLike, y: ArrayLike, colour: str = GREY, *, size: float = 5, **more: Any
    ) -> "Chart":
        return self._add(name, x, y, {"mode": "markers", "marker": {"color": colour, "size": size}, **more})

    def bars(self, name: str, x: ArrayLike, y: ArrayLike, colour: str, **more: Any) -> "Chart":
        return self._add(name, x, y, {"type": "bar", "marker": {"color": colour}, **more})

    def band(
        self,
        name: str,
        x: ArrayLike,
        lower: ArrayLike,
        upper: ArrayLike,
        colour: str,
        *,
        legend: bool = True,
        inner: bool = False,
    ) -> "Chart":
        """The range of a curve, broken wherever an edge is NaN. An `inner` band lies in another, and is darker."""
        xs, low, high = self.x_values(x), np.asarray(lower, float), np.asarray(upper, float)
        self._record_range(name, xs, low, high)
        known = np.flatnonzero(np.isfinite(low) & np.isfinite(high))
        if self.log:
            low = np.maximum(low, 1e-300)
        outline_x: list[Any] = []
        outline_y: list[Any] = []
        for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
            outline_x += [*(xs[at] for at in (*run, *run[::-1])), None]
            outline_y += [*high[run], *low[run[::-1]], np.nan]
        opacity = INNER_BAND_OPACITY if inner else BAND_OPACITY
        fill = {"fill": "toself", "fillcolor": translucent(colour, opacity), "mode": "none", "hoverinfo": "skip"}
        self.traces.append(
            {
                "type": "scatter",
                "name": literal(name),
                "x": outline_x,
                "y": np.array(outline_y),
                "showlegend": legend,
                **fill,
            }
        )
        return self

    def whiskers(self, lower: ArrayLike, upper: ArrayLike) -> "Chart":
        """The range of each of the bars or points that were added last. Where none has a range, nothing is drawn."""
        trace, low, high = self.traces[-1], np.asarray(lower, float), np.asarray(upper, float)
        if not np.array_equal(low, high, equal_nan=True):
            self._record_range(f"{self._series[-1][0]}, {RANGE}", trace["x"], low, high)
            ends = {"array": high - trace["y"], "arrayminus": trace["y"] - low}
            colour = GREY if trace["type"] == "bar" else trace["marker"]["color"]
            trace["error_y"] = {"type": "data", **ends, "color": colour, "thickness": 1.5, "width": 3}
        return self

    def fan(self, name: str, x: ArrayLike, curves: ArrayLike, colour: str, *, opacity: float = 0.2) -> "Chart":
        """Many thin curves, a row each, drawn as one trace."""
        xs, rows = self.x_values(x), np.atleast_2d(np.asarray(curves, float))
        self._series += [(f"{name} {number}", xs, row.tolist()) for number, row in enumerate(rows, 1)]
        joined = np.column_stack([rows, np.full(len(rows), np.nan)]).ravel()
        style = {"mode": "lines", "line": {"color": translucent(colour, opacity), "width": 1}, "hoverinfo": "skip"}
        self.traces.append(
            {"type": "scatter", "name": literal(name), "x": [*xs, None] * len(rows), "y": joined, **style}
        )
        return self

    def level(self, y: float, label: str = "", colour: str = GREY) -> "Chart":
        """A horizontal reference line."""
        self._rule({"xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y}, colour)
        place = {
            "xref": "paper",
            "x": 1,
            "xanchor": "right",
            "y": np.log10(y) if self.log and y > 0 else y,
            "yanchor": "bottom",
        }
        return self._note(label, place)

    def marker(self, x: float, label: str = "", colour: str = GREY) -> "Chart":
        """A vertical reference line."""
        [at] = self.x_values([x])
        self._rule({"yref": "paper", "y0": 0, "y1": 1, "x0": at, "x1": at}, colour)
        return self._note(label, {"yref": "paper", "y": 1, "yanchor": "top", "x": at, "xanchor": "left"})

    def shade(self, start: float, end: float, label: str = "", colour: str = GREY) -> "Chart":
        x0, x1 = self.x_values([start, end])
        style = {"fillcolor": translucent(colour, 0.13), "line": {"width": 0}, "layer": "below"}
        self.layout["shapes"].append({"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "x0": x0, "x1": x1, **style})
        return self._note(label, {"yref": "paper", "y": 1, "yanchor": "top", "x": x0, "xanchor": "left"})

    def y_range(self, low: float, high: float) -> "Chart":
        self.layout["yaxis"]["range"] = np.log10([low, high]).tolist() if self.log else [low, high]
        return self

    def figure(self) -> dict[str, Any]:
        return {"data": self.traces, "layout": self.layout}

    def table(self) -> Table:
        """Every plotted value, a row each."""
        rows = [(name, x, y) for name, xs, ys in self._series for x, y in zip(xs, ys, strict=True)]
        return Table(("Series", self.x_title, self.y_title), rows)

    def description(self) -> str:
        """The chart in words, for a screen reader: where each of its first few lines starts, peaks and ends."""
        sentences = [f"Chart: {self.title}. {self.y_title}{f' by {self.x_title.lower()}' * bool(self.x_title)}."]
        drawn = {each["name"] for each in self.traces if "fill" not in each}
        for name, xs, ys in [each for each in self._series if literal(each[0]) in drawn][:MOST_DESCRIBED]:
            if known := [
                (y, x if isinstance(x, str) else rounded(x)) for x, y in zip(xs, ys, strict=True) if math.isfinite(y)
            ]:
                first, top, last = (f"{rounded(y)} at {x}" for y, x in (known[0], max(known), known[-1]))
                sentences.append(f"{name}: from {first} to {last}, and at most {top}.")
        return " ".join(sentences)

    def x_values(self, x: ArrayLike) -> list[Any]:
        """As Plotly takes them: dates where the chart has a timeline with dates."""
        values = np.asarray(x)
        if self.origin is None:
            return [literal(each) if isinstance(each, str) else each for each in values.tolist()]
        whole = bool(np.all(values == np.round(values)))
        offsets = values.astype("timedelta64[D]") if whole else np.round(values * 1440).astype("timedelta64[m]")
        return np.datetime_as_string(np.datetime64(self.origin) + offsets).tolist()

    def _add(self, name: str, x: ArrayLike, y: ArrayLike, style: dict[str, Any]) -> "Chart":
        xs, ys = self.x_values(x), np.asarray(y, float)
        self._series.append((name, xs, ys.tolist()))
        self.traces.append({"type": "scatter", "name": literal(name), "x": xs, "y": ys, **style})
        return self

    def _record_range(self, name: str, xs: list[Any], low: Floats, high: Floats) -> None:
        self._series += [(f"{name}, lower", xs, low.tolist()), (f"{name}, upper", xs, high.tolist())]

    def _rule(self, place: dict[str, Any], colour: str) -> None:
        self.layout["shapes"].append({"type": "line", "line": {"color": colour, "dash": "dash", "width": 1.5}, **place})

    def _note(self, label: str, place: dict[str, Any]) -> "Chart":
        if label:
            self.layout["annotations"].append({"text": literal(label), "showarrow": False, **place})
        return self
