"""One table for the terminal, the page, the briefing and the spreadsheet. Text stays text in each."""

import csv
import io
import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from epicore.analysis.trust.tone import Tone
from epicore.report.numbers import rounded

WORDY = 110  # characters in a row


@dataclass(frozen=True)
class Cell:
    text: str
    detail: str = ""  # a quieter second line
    tone: Tone | None = None  # shows the text as a badge

    def __str__(self) -> str:
        return f"{self.text} ({self.detail})" if self.detail else self.text


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]  # of text, numbers, dates, None or `Cell`

    def html(self) -> str:
        head = "".join(f'<th scope="col">{escape(column)}</th>' for column in self.columns)
        # On a phone, the rows of a wordy table are stacked, and each cell then names its column.
        is_wordy = len(self.columns) > 3 and any(sum(len(_shown(cell)) for cell in row) > WORDY for row in self.rows)
        cells = [f'<td data-column="{escape(column)}">' if is_wordy else "<td>" for column in self.columns]
        rows = ("".join(f"{td}{_html(cell)}</td>" for td, cell in zip(cells, row, strict=False)) for row in self.rows)
        table = (
            f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(f'<tr>{row}</tr>' for row in rows)}</tbody></table>"
        )
        return f'<div class="epi-table{" epi-wordy" * is_wordy}" tabindex="0">{table}</div>'  # a keyboard can scroll it

    def csv(self) -> str:
        out = io.StringIO()
        csv.writer(out, lineterminator="\n").writerows([map(_inert, row) for row in (self.columns, *self.rows)])
        return out.getvalue()

    def text(self) -> str:
        lines = [[textwrap.wrap(_shown(cell), 44) or [""] for cell in row] for row in (self.columns, *self.rows)]
        widths = [max(len(part) for row in lines for part in row[at]) for at in range(len(self.columns))]
        lines.insert(1, [["─" * width] for width in widths])
        return "\n".join(
            "  ".join(
                "".join(cell[depth : depth + 1]).ljust(width) for cell, width in zip(row, widths, strict=True)
            ).rstrip()
            for row in lines
            for depth in range(max(map(len, row)))
        )


# For `Table.html`. Translucent colours read on light and dark pages alike.
TABLE_STYLE = """
.epi-table { overflow-x: auto; }
.epi-table table { border-collapse: collapse; width: 100%; font-size: .93em; line-height: 1.35; }
.epi-table td { font-variant-numeric: tabular-nums; }
.epi-table td:first-child { min-width: 7.5em; }
.epi-table th { text-align: left; font-size: .85em; font-weight: 600; opacity: .75; }
.epi-table th, .epi-table td { padding: .4em .9em .4em 0; border-bottom: 1px solid #8884; vertical-align: top; }
.epi-table small { display: block; opacity: .7; }
.epi-badge { padding: .1em .55em; border-radius: .7em; font-weight: 600; font-size: .9em; white-space: nowrap; }
.epi-good { background: #009E7340; } .epi-fair { background: #E69F0045; }
.epi-poor { background: #D55E0045; } .epi-plain { background: #8883; }
"""


def _shown(cell: Any) -> str:
    return rounded(cell, 4) if cell is None or isinstance(cell, float) else str(cell)


def _html(cell: Any) -> str:
    if not isinstance(cell, Cell):
        return escape(_shown(cell))
    text = f'<span class="epi-badge epi-{cell.tone}">{escape(cell.text)}</span>' if cell.tone else escape(cell.text)
    return text + (f"<small>{escape(cell.detail)}</small>" if cell.detail else "")


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, unless an apostrophe comes first."""
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    if isinstance(cell, str | Cell) and re.match(r"\s*[=+\-@]|[\t\r]", str(cell)):
        return f"'{cell}"
    return cell
