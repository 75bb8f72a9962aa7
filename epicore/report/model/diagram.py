"""A model's flow diagram as self-contained SVG. Lines and text take the page's own colour, light or dark."""

import math
import re
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from html import escape, unescape
from itertools import pairwise

from epicore.model import Flow, Model
from epicore.model.expression import total
from epicore.model.reproduction import infection_flows
from epicore.report.charts import GREY, RED, SKY
from epicore.report.model.layout import Layout, Slot, arrange
from epicore.report.model.notation import SVG, symbol, typeset

BOX_WIDTH, BOX_HEIGHT, GAP, STUB, MARGIN = 96.0, 62.0, 108.0, 34.0, 14.0
LONGEST_RATE = 11  # characters that fit beside an arrow
SMALLEST_SCALE = 0.62  # a wider diagram scrolls
MATH_FONT = "font-family=\"Cambria, 'Times New Roman', serif\""

Point = tuple[float, float]


@dataclass(frozen=True)
class Drawing:
    svg: str
    width: float  # in pixels, at which its type has the usual size
    note: str  # says what was left out, if anything was


def diagram(model: Model, thumbnail: bool = False) -> str:
    """HTML on one line. A thumbnail has no words, and fits a card."""
    drawn = drawing(model, thumbnail)
    note = f"<small>{drawn.note}</small>" * bool(drawn.note)
    return f'<div class="epi-diagram" tabindex="0" style="overflow-x:auto">{drawn.svg}{note}</div>'


@lru_cache(maxsize=64)
def drawing(model: Model, thumbnail: bool = False) -> Drawing:
    model = model.as_written
    arrows: dict[tuple[str | None, str | None], list[Flow]] = defaultdict(list)
    for flow in model.flows.values():
        arrows[flow.source, flow.target].append(flow)
    edges = [(a, b) for a, b in arrows if a and b]
    stubbed = {a or b for a, b in arrows if not (a and b)}
    heights = {key: BOX_HEIGHT + 14 + 2 * STUB * (key in stubbed) for key in model.compartments}
    layout = arrange(heights, edges, 20 if thumbnail else 54)
    canvas = _Canvas(model, layout, thumbnail)
    parts = [canvas.arrow(route, edge[1], arrows[edge]) for edge, route in layout.routes.items()]
    parts += [canvas.stub(flows) for ends, flows in arrows.items() if None in ends]
    parts += [canvas.box(key) for key in model.compartments]
    width = (
        canvas.x(max(model.compartments, key=layout.column.__getitem__)) + BOX_WIDTH / 2 + MARGIN + 30 * bool(stubbed)
    )
    size = (
        "width:100%;height:96px"
        if thumbnail
        else f"width:100%;max-width:{1.1 * width:.0f}px;min-width:{SMALLEST_SCALE * width:.0f}px"
    )
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="Flow diagram of {_text(model.name)}" '
        f'viewBox="0 0 {width:.0f} {layout.height:.0f}" style="display:block;{size}" fill="currentColor" '
        f'text-anchor="middle" font-size="12.5">{"".join(parts)}</svg>'
    )
    left_out = len(edges) - len(layout.routes)
    return Drawing(svg, width, f"{left_out} long arrows are left out; the equations hold every flow." * bool(left_out))


def legend(model: Model) -> str:
    marked = "Orange boxes hold the infected, and orange arrows are new infections. " if infection_flows(model) else ""
    rates = f"Beside an arrow is the number of people who move each {model.time_unit}"
    return f"{marked}{rates}, where it is short enough to show."


def _text(words: str) -> str:
    """As character references, which neither HTML nor Markdown reads as anything but text."""
    return re.sub(r"[^\w ]|_", lambda found: f"&#{ord(found[0])};" if found[0].isprintable() else " ", words)


def _lines(words: str, x: float, y: float, width: int, most: int, upward: bool = False) -> str:
    lines = textwrap.wrap(words, width) or [""]
    lines = [*lines[: most - 1], lines[most - 1][: width - 1] + "…"] if len(lines) > most else lines
    y -= 13 * (len(lines) - 1) * (1 if upward else 0.5)
    return "".join(f'<text x="{x:.1f}" y="{y + 13 * at:.1f}">{_text(line)}</text>' for at, line in enumerate(lines))


class _Canvas:
    def __init__(self, model: Model, layout: Layout, thumbnail: bool) -> None:
        self.model, self.layout, self.thumbnail = model, layout, thumbnail
        self.gap = 44.0 if thumbnail else GAP
        self.infections = {flow.name for flow in infection_flows(model)}
        self.susceptible = {model.flows[key].source for key in self.infections}
        self.neighbours: dict[tuple[Slot, int], list[Slot]] = defaultdict(list)
        for route in layout.routes.values():
            self.neighbours[route[0], 1].append(route[1])
            self.neighbours[route[-1], -1].append(route[-2])

    def x(self, slot: Slot) -> float:
        return MARGIN + BOX_WIDTH / 2 + self.layout.column[slot] * (BOX_WIDTH + self.gap) / 2

    def box(self, key: str) -> str:
        x, y, label = self.x(key), self.layout.y[key], self.model.label(key)
        colour = RED if key in self.model.infected else SKY if key in self.susceptible else GREY
        labelled = key in self.model.labels and not self.thumbnail
        shown = symbol(key, SVG) if len(key) <= 14 else escape(key[:13]) + "…"
        size = min(38 if self.thumbnail else 21, 165 / len(key[:14]))
        return (
            f'<g><title>{_text(key)}: {_text(label)}</title><rect x="{x - BOX_WIDTH / 2:.1f}" '
            f'y="{y - BOX_HEIGHT / 2:.1f}" width="{BOX_WIDTH}" height="{BOX_HEIGHT}" rx="9" fill="{colour}" '
            f'fill-opacity=".16" stroke="{colour}" stroke-width="1.5"></rect>'
            f'<text x="{x:.1f}" y="{y + (-8 if labelled else size / 3):.1f}" font-size="{size:.0f}" {MATH_FONT}>'
            f"{shown}</text>{_lines(label, x, y + 16, 14, 2) if labelled else ''}</g>"
        )

    def arrow(self, route: Sequence[Slot], target: str, flows: list[Flow]) -> str:
        points = [self._port(route[0], 1, route[1])]
        for slot in route[1:-1]:
            # Level across each slot, so that it clears the boxes above and below, and its own label.
            reach = self.gap / 2 - 24 if self.layout.column[slot] % 2 else BOX_WIDTH / 2
            points += [(self.x(slot) + side * max(reach, 0), self.layout.y[slot]) for side in (-1, 1)]
        points.append(self._port(route[-1], -1, route[-2]))
        points = points if route[-1] == target else points[::-1]
        x, y = self.x(route[1]), self.layout.y[route[1]]
        words = _lines(self._name(flows), x, y - 6, 12, 2, upward=True) + self._rate(flows, x, y + 16)
        return self._stroke(points, flows, words)

    def stub(self, flows: list[Flow]) -> str:
        """A birth comes down into the top of its box; an exit leaves from the bottom."""
        key, side = (flows[0].source, 1) if flows[0].source else (flows[0].target or "", -1)
        x, edge = self.x(key) - 26, self.layout.y[key] + side * BOX_HEIGHT / 2
        points = [(x, edge), (x, edge + side * (STUB - 6))][::side]
        at = edge + side * STUB / 2 + 4
        words = self._rate(flows, x + 7, at) or _lines(self._name(flows), x + 7, at, 15, 1)
        return self._stroke(points, flows, f'<g text-anchor="start">{words}</g>')

    def _port(self, key: Slot, side: int, towards: Slot) -> Point:
        """Arrows that share a side of a box meet it at different heights."""
        sharing = sorted(self.neighbours[key, side], key=self.layout.y.__getitem__)
        step = min(16, (BOX_HEIGHT - 16) / len(sharing))
        offset = (sharing.index(towards) - (len(sharing) - 1) / 2) * step
        return self.x(key) + side * BOX_WIDTH / 2, self.layout.y[key] + offset

    def _name(self, flows: list[Flow]) -> str:
        return ", ".join(self.model.label(flow.name) for flow in flows)

    def _rate(self, flows: list[Flow], x: float, y: float) -> str:
        rate = total(flow.written for flow in flows)
        drawn = typeset(rate, SVG) if rate.size <= 2 * LONGEST_RATE else ""
        if not 0 < len(unescape(re.sub(r"<[^>]*>|\s", "", drawn))) <= LONGEST_RATE:
            return ""
        return f'<text x="{x:.1f}" y="{y:.1f}" font-size="14" {MATH_FONT}>{drawn}</text>'

    def _stroke(self, points: list[Point], flows: list[Flow], words: str) -> str:
        colour = RED if any(flow.name in self.infections for flow in flows) else GREY
        (x0, y0), (x1, y1) = points[-2:]
        along = (0.0, math.copysign(1, y1 - y0)) if x0 == x1 else (math.copysign(1, x1 - x0), 0.0)
        base = (x1 - 8 * along[0], y1 - 8 * along[1])
        path = "M{:.1f},{:.1f}".format(*points[0]) + "".join(
            f"C{(a + c) / 2:.1f},{b:.1f} {(a + c) / 2:.1f},{d:.1f} {c:.1f},{d:.1f}"
            for (a, b), (c, d) in pairwise([*points[:-1], base])
        )
        corners = [(x1, y1), *((base[0] + side * along[1], base[1] + side * along[0]) for side in (-4.5, 4.5))]
        return (
            f'<g><title>{_text(self._name(flows))}</title><path d="{path}" fill="none" stroke="{colour}" '
            f'stroke-width="{3 if self.thumbnail else 1.7}"></path>'
            f'<polygon points="{" ".join(f"{x:.1f},{y:.1f}" for x, y in corners)}" fill="{colour}"></polygon>'
            f"{'' if self.thumbnail else words}</g>"
        )
