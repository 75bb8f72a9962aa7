"""The briefing as PowerPoint slides: a finding and a chart each, with the caveats in the notes."""

import io
import math
from collections.abc import Sequence
from typing import Any

from pptx import Presentation
from pptx.dml.color import RGBColor
from pptx.enum.shapes import MSO_SHAPE
from pptx.enum.text import MSO_ANCHOR, PP_ALIGN
from pptx.util import Inches, Pt

from epicore.report.briefing.content import Content, cells_of, printable
from epicore.report.briefing.slide_charts import add_chart
from epicore.report.overview import Section
from epicore.report.overview.section import KeyFigure
from epicore.report.tables import Cell, Table

# Lengths are in inches.
WIDTH, HEIGHT, MARGIN, TOP, BOTTOM = 13.333, 7.5, 0.55, 1.1, 6.95
INNER = WIDTH - 2 * MARGIN
TITLE_ONLY = 5  # among the layouts of python-pptx's own template
TABLE_ROWS, TALLEST_ROW = 9, 0.8
SHORT_NOTES = 300  # characters, which stand under the findings and need no slide of their own
INK, QUIET, ACCENT, WARNING, PALE = "1C2127", "555C66", "0B6BA8", "8A5300", "F4F5F7"
TONES = {"good": "00694D", "fair": WARNING, "poor": "A84300", "plain": QUIET}

Line = tuple[str, float, str, bool]  # a paragraph's text, size in points, colour, and whether it is bold


def slides(content: Content) -> bytes:
    deck = Presentation()
    deck.slide_width, deck.slide_height = Inches(WIDTH), Inches(HEIGHT)
    properties = deck.core_properties
    properties.title = printable(content.title)[:255]
    properties.author = properties.last_modified_by = properties.comments = ""
    _opening(deck, content)
    findings = [line for title, words in content.findings for line in _titled(title, words)]
    caveat: list[Line] = [(f"The main caveat. {content.caveat}", 18, WARNING, False)] * bool(content.caveat)
    notes: list[Line] = [(each, 20, INK, False) for each in content.notes.splitlines()]
    if notes and len(content.notes) <= SHORT_NOTES:
        findings, notes = [*findings, ("The author's notes", 20, ACCENT, True), *notes], []
    _words(deck, content, "Findings", [*findings, *caveat, (content.assumed, 13, QUIET, False)])
    if notes:
        _words(deck, content, "The author's notes", notes)
    for _, title, section in content.parts:
        _section(deck, content, title, section)
    if content.absent:
        lines = [line for title, words in content.absent for line in _titled(title, words)]
        _words(deck, content, "What this briefing cannot say", lines)
    if appendix := content.appendix:
        if appendix.data:
            _tables(deck, content, "Appendix: data", appendix.data, appendix.data_notes)
        _tables(deck, content, "Appendix: assumptions", appendix.assumptions, appendix.model_words)
        methods = [line for title, words in appendix.methods for line in _titled(title, words)]
        reproduce = [
            appendix.how_to_reproduce,
            appendix.command,
            *(part for each in appendix.files.items() for part in each),
        ]
        _words(deck, content, "Appendix: methods", [(appendix.computed, 20, INK, False), *methods], reproduce)
    file = io.BytesIO()
    deck.save(file)
    return file.getvalue()


def _opening(deck: Any, content: Content) -> None:
    slide = _slide(deck, content, content.title, [content.description, content.caveat, content.assumed])
    _text(slide, [(content.dateline, 13, QUIET, False)], TOP - 0.15, 0.35)
    top = TOP + 0.3
    for at, figure in enumerate(content.figures):
        width = (INNER + 0.15) / len(content.figures)
        _tile(slide, figure, _box(top, 1.4, MARGIN + at * width, width - 0.15))
    top, bottom = top + 1.45 * bool(content.figures), BOTTOM - 0.55 * bool(content.caveat)
    if content.chart:
        add_chart(slide, content.chart, _box(top, bottom - top))
    if content.caveat:
        _text(slide, [(content.caveat, 13, WARNING, False)], bottom, 0.55)


def _section(deck: Any, content: Content, title: str, section: Section) -> None:
    notes = [*section.warnings, *section.caveats, section.method]
    lines: list[Line] = [(section.finding, 18, INK, False), *((each, 13, WARNING, False) for each in section.warnings)]
    slide, height = _slide(deck, content, title, notes), min(_height(lines, 1), 2.2)
    _text(slide, lines, TOP, height)
    if section.charts:
        add_chart(slide, section.charts[0], _box(TOP + height, BOTTOM - TOP - height))
    for chart in section.charts[1:]:
        add_chart(_slide(deck, content, title, notes), chart, _box(TOP, BOTTOM - TOP))
    for table in section.tables[:1]:
        if not section.charts and len(table.rows) < TABLE_ROWS - 1:
            _table(slide, table.columns, table.rows, TOP + height)
        else:
            _tables(deck, content, title, table, notes)


def _words(deck: Any, content: Content, title: str, lines: Sequence[Line], notes: Sequence[str] = ()) -> None:
    _text(_slide(deck, content, title, notes), lines, TOP, BOTTOM - TOP)


def _tables(deck: Any, content: Content, title: str, table: Table, notes: Sequence[str]) -> None:
    """A long table goes on over further slides."""
    for first in range(0, len(table.rows), TABLE_ROWS):
        _table(_slide(deck, content, title, notes), table.columns, table.rows[first : first + TABLE_ROWS], TOP)


def _slide(deck: Any, content: Content, title: str, notes: Sequence[str]) -> Any:
    slide = deck.slides.add_slide(deck.slide_layouts[TITLE_ONLY])
    heading = slide.shapes.title
    heading.left, heading.top, heading.width, heading.height = _box(0.3, 0.7)
    _fill(heading.text_frame, [(title, max(min(28, 1600 / max(len(title), 1)), 12), ACCENT, True)])
    _text(slide, [(content.source, 10, QUIET, False)], BOTTOM + 0.05, 0.4)
    if any(notes):
        slide.notes_slide.notes_text_frame.text = printable("\n".join(filter(None, notes)))
    return slide


def _tile(slide: Any, figure: KeyFigure, box: tuple[int, int, int, int]) -> None:
    shape = slide.shapes.add_shape(MSO_SHAPE.RECTANGLE, *box)
    shape.fill.solid()
    shape.fill.fore_color.rgb = RGBColor.from_string(PALE)
    shape.line.fill.background()
    shape.shadow.inherit, shape.text_frame.vertical_anchor = False, MSO_ANCHOR.TOP
    lines: list[Line] = [(figure.label, 12, INK, False), (figure.value, 30, INK, True), (figure.span, 12, INK, False)]
    _fill(shape.text_frame, [*lines, (figure.verdict, 12, TONES[figure.tone], True)], gap=0)


def _table(slide: Any, columns: Sequence[str], rows: Sequence[Sequence[Any]], top: float) -> None:
    cells = cells_of(Table(columns, rows))
    cells = [[*map(Cell, columns)], *cells] if any(columns) else cells
    height = min(TALLEST_ROW, (BOTTOM - top) / len(cells))
    table = slide.shapes.add_table(len(cells), len(columns), *_box(top, height * len(cells))).table
    table.first_row, table.horz_banding = any(columns), False
    lengths = [
        6 + max(max(len(row[at].text), 0.8 * len(row[at].detail)) for row in cells) ** 0.8 for at in range(len(columns))
    ]
    for column, length in zip(table.columns, lengths, strict=True):
        column.width = Inches(INNER * length / sum(lengths))
    longest = max(sum(len(cell.text) for cell in row) for row in cells)
    size = 16 if longest < 80 and height > 0.6 else 13 if longest < 130 else 11
    for down, row in enumerate(cells):
        is_head = down == 0 and any(columns)
        for across, cell in enumerate(row):
            drawn, colour = table.cell(down, across), "FFFFFF" if is_head else TONES[cell.tone] if cell.tone else INK
            drawn.fill.solid()
            drawn.fill.fore_color.rgb = RGBColor.from_string(ACCENT if is_head else ("FFFFFF", PALE)[down % 2])
            drawn.vertical_anchor = MSO_ANCHOR.MIDDLE
            detail: list[Line] = [(cell.detail, 0.8 * size, QUIET, False)] * bool(cell.detail)
            _fill(drawn.text_frame, [(cell.text, size, colour, is_head or bool(cell.tone)), *detail], gap=0)


def _titled(title: str, words: str) -> list[Line]:
    return [(title, 20, ACCENT, True), (words, 20, INK, False)]


def _text(slide: Any, lines: Sequence[Line], top: float, height: float) -> None:
    """The type shrinks until the text fits, since PowerPoint does that only once the text is edited."""
    scale = next((each / 20 for each in range(20, 8, -1) if _height(lines, each / 20) <= height + 0.05), 0.4)
    frame = slide.shapes.add_textbox(*_box(top, height)).text_frame
    _fill(frame, [(text, size * scale, colour, bold) for text, size, colour, bold in lines if text])


def _height(lines: Sequence[Line], scale: float) -> float:
    """In inches, for letters a little over half as wide as they are high."""
    return 0.1 + sum(
        (math.ceil(len(text) * size * scale * 0.54 / (72 * INNER)) * 1.2 + 0.35) * size * scale / 72
        for text, size, _, _ in lines
        if text
    )


def _fill(frame: Any, lines: Sequence[Line], gap: float = 0.35) -> None:
    frame.word_wrap = True
    for at, (text, size, colour, bold) in enumerate(lines):
        paragraph = frame.add_paragraph() if at else frame.paragraphs[0]
        paragraph.alignment, paragraph.space_after = PP_ALIGN.LEFT, Pt(gap * size)
        run = paragraph.add_run()
        run.text, run.font.size, run.font.bold = printable(text), Pt(round(size, 1)), bold
        run.font.color.rgb = RGBColor.from_string(colour)


def _box(top: float, height: float, left: float = MARGIN, width: float = INNER) -> tuple[int, int, int, int]:
    return Inches(left), Inches(top), Inches(width), Inches(height)
