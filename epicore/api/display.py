"""How a study or a result shows itself: in a notebook, at a prompt, as a Plotly figure and as a DataFrame.

A public class puts `Result` in front of the analysis's own class, and says what it holds in `_summary` and `_charts`.
Everything else is done here, once.
"""

import hashlib
import math
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from html import escape
from typing import TYPE_CHECKING, Any, ClassVar, Self

from epicore.errors import InputError, suggestion
from epicore.report.charts import Chart, literal
from epicore.report.overview.section import Section
from epicore.report.svg import can_draw, svg
from epicore.report.tables import TABLE_STYLE, Table
from epicore.study import Study

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

MOST_ROWS, MOST_CHARTS = 15, 3  # in a display; `to_frame` and `plot` have them all
# Text takes the notebook's own colour, so one style serves light and dark themes. Jupyter's own rules for
# tables and lists are undone.
STYLE = """
.epi-result { max-width: 50rem; line-height: 1.45; }
.epi-result.epi-result p { margin: .5em 0; text-align: left; }
.epi-result .epi-title { font-size: .85em; font-weight: 600; opacity: .75; }
.epi-result .epi-finding { font-size: 1.1em; }
.epi-result .epi-warning { padding: .4em .7em; border-left: 3px solid #E69F00; background: #E69F0022; }
.epi-result .epi-note { font-size: .88em; opacity: .8; }
.epi-result.epi-result figure { margin: .8em 0; }
.epi-result figcaption, .epi-result summary { font-size: .9em; font-weight: 600; }
.epi-result summary { cursor: pointer; }
.epi-result figure > svg { width: 100%; fill: currentColor; }
.epi-result dl.epi-figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(11rem, 1fr)); }
.epi-result .epi-figures :is(dt, dd) { float: none; width: auto; }
.epi-result .epi-table table { margin: .6em 0; table-layout: auto; }
.epi-result .epi-table tbody tr:nth-child(n) { background: none; }
.epi-result .epi-table :is(th, td) { text-align: left; }
"""


class Displayed:
    """One of the engine's frozen dataclasses, which shows itself as the pages would show it."""

    _title: ClassVar[str]

    @classmethod
    def _of(cls, found: Any, **more: Any) -> Self:
        """With every field of `found`, an instance of the dataclass that this class extends, and its own in `more`."""
        return cls(**{each.name: getattr(found, each.name) for each in fields(found)} | more)

    def _summary(self) -> Section:
        """The words and tables. A prompt shows only the finding and the warnings."""
        raise NotImplementedError

    def _charts(self) -> Mapping[str, Chart]:
        """By the names that `plot` takes, the main one first."""
        return {}

    def _pictures(self) -> str:
        """HTML, to stand between the finding and the tables."""
        return stills(list(self._charts().values())[:1])

    def __repr__(self) -> str:
        summary = self._summary()
        lines = [f"{self._title}: {summary.finding}", *(f"! {each}" for each in _distinct(summary.warnings))]
        return "\n".join(textwrap.fill(line, 100, subsequent_indent="  ") for line in lines)

    def _repr_html_(self) -> str:
        """It has no script, so it shows wherever a notebook does, also on GitHub and in an export."""
        from epicore.report.model.notation import MATH_STYLE
        from epicore.report.overview.glance import FIGURES_STYLE, figures_html

        summary = self._summary()
        said = [summary.finding, *summary.warnings]
        notes = _paragraphs("note", [each for each in (*summary.caveats, summary.method) if each not in said])
        parts = [
            _paragraphs("title", [self._title]),
            _paragraphs("finding", [summary.finding]),
            _paragraphs("warning", summary.warnings),
            figures_html(summary.figures) if summary.figures else "",
            self._pictures(),
            *map(_table_html, summary.tables),
            notes,
        ]
        style = TABLE_STYLE + FIGURES_STYLE + MATH_STYLE + STYLE
        # The last two classes stop MathJax from reading the text between two dollar signs as a formula.
        return f'<div class="epi-result tex2jax_ignore mathjax_ignore"><style>{style}</style>{"".join(parts)}</div>'


class Result(Displayed):
    @property
    def charts(self) -> tuple[str, ...]:
        """The names that `plot` takes."""
        return tuple(self._charts())

    def plot(self, chart: str | None = None) -> "go.Figure":
        """The main chart as a Plotly figure, or the one with this name among `charts`."""
        import plotly.graph_objects as go

        charts = self._charts()
        if not charts:
            raise InputError(f"There is nothing to draw. {self._summary().finding}")
        if chart is not None and chart not in charts:
            raise InputError(f'There is no chart "{chart}".{suggestion(str(chart), charts)}')
        chosen = charts[next(iter(charts)) if chart is None else chart]
        # On a page the title stands above the chart. Here the figure carries it.
        title = {"text": literal(chosen.title), "x": 0.01, "y": 0.97, "yanchor": "top", "font": {"size": 16}}
        frame = {"height": max(chosen.layout["height"], 300) + 100, "margin": {"l": 8, "r": 20, "t": 80, "b": 8}}
        return go.Figure(chosen.figure()).update_layout(title=title, template="plotly_white", **frame)

    def to_frame(self) -> "pd.DataFrame":
        """The numbers as a DataFrame. Dates are pandas' own, so that frames can be merged, sliced and resampled."""
        return with_timestamps(self._frame())

    def _frame(self) -> "pd.DataFrame":
        """By default, that of the analysis's own class."""
        return super().to_frame()  # type: ignore[misc]


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult(Result):
    """A result in the cache does not hold its study, whose labels and dates every sentence and chart needs."""

    study: Study = field(kw_only=True)


def stills(charts: Iterable[Chart]) -> str:
    """Those of the charts that can be drawn with no script."""
    figures = []
    for chart in [*filter(can_draw, charts)][:MOST_CHARTS]:
        # All of a notebook's outputs share one document, in which only equal pictures may share a name.
        identity = hashlib.sha256(svg(chart, "").encode(errors="replace")).hexdigest()[:12]
        figures.append(f"<figure><figcaption>{escape(chart.title)}</figcaption>{svg(chart, f'epi{identity}')}</figure>")
    return "".join(figures)


def frame_of(table: Table) -> "pd.DataFrame":
    """For a table of plain values. A number that is not given becomes NaN."""
    import pandas as pd

    rows = [[math.nan if cell is None else cell for cell in row] for row in table.rows]
    return with_timestamps(pd.DataFrame(rows, columns=list(table.columns)))


def with_timestamps(frame: "pd.DataFrame") -> "pd.DataFrame":
    import pandas as pd

    for position, dtype in enumerate(frame.dtypes):
        column = frame.iloc[:, position]
        if dtype.kind == "O" and len(known := column.dropna()) and all(isinstance(each, date) for each in known):
            frame.isetitem(position, pd.to_datetime(column))
    return frame


def _distinct(texts: Iterable[str]) -> list[str]:
    return [*dict.fromkeys(filter(None, texts))]


def _paragraphs(kind: str, texts: Iterable[str]) -> str:
    return "".join(f'<p class="epi-{kind}">{escape(each)}</p>' for each in _distinct(texts))


def _table_html(table: Table) -> str:
    if len(table.rows) <= MOST_ROWS:
        return table.html() if table.rows else ""
    first, rest = (Table(table.columns, rows).html() for rows in (table.rows[:MOST_ROWS], table.rows[MOST_ROWS:]))
    return f"{first}<details><summary>{len(table.rows) - MOST_ROWS:,} more rows</summary>{rest}</details>"
