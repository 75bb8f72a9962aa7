"""A chart as PowerPoint's own, with its numbers in a sheet that can be edited.

python-pptx cannot put areas and lines in one chart, nor hide a legend's entry, nor make an axis logarithmic, so those
are written as XML.
"""

import math
import re
from datetime import date
from html import unescape
from typing import Any

from pptx.chart.data import CategoryChartData
from pptx.dml.color import RGBColor
from pptx.enum.chart import XL_CHART_TYPE, XL_LEGEND_POSITION, XL_MARKER_STYLE, XL_TICK_LABEL_POSITION, XL_TICK_MARK
from pptx.enum.dml import MSO_LINE
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Pt

from epicore.report.briefing.content import printable
from epicore.report.briefing.slide_sheet import Sheet, sheet_of
from epicore.report.charts import GREY, Chart

X_LABELS = 7  # at most
_DASHES = {"dash": MSO_LINE.DASH, "dot": MSO_LINE.ROUND_DOT, "dashdot": MSO_LINE.DASH_DOT}
_DROP_LINE = (
    '<c:errDir val="y"/><c:errBarType val="minus"/><c:errValType val="percentage"/><c:noEndCap val="1"/>'
    f'<c:val val="100"/><c:spPr><a:ln w="15875"><a:solidFill><a:srgbClr val="{GREY[1:]}"/></a:solidFill>'
    '<a:prstDash val="dash"/></a:ln></c:spPr>'
)


def add_chart(slide: Any, chart: Chart, box: tuple[int, int, int, int]) -> None:
    """`box` is left, top, width and height."""
    if not (sheet := sheet_of(chart)):
        return
    data, has_bars = CategoryChartData(), any(each.style.get("type") == "bar" for each in sheet.columns)
    data.categories = [_inert(each) if isinstance(each, str) else each for each in sheet.rows]
    for column in sheet.columns:
        cells = [float(f"{each:.8g}") if math.isfinite(each) else None for each in column.values]
        data.add_series(_inert(unescape(column.name)), cells)
    frame = slide.shapes.add_chart(XL_CHART_TYPE.COLUMN_CLUSTERED if has_bars else XL_CHART_TYPE.LINE, *box, data)
    frame._element.nvGraphicFramePr.cNvPr.set("descr", printable(chart.description()))
    drawn = frame.chart
    drawn.font.size, drawn.has_title, drawn.has_legend = Pt(12), True, True
    _write(drawn.chart_title.text_frame, chart.title, 14)
    drawn.chart_title.include_in_layout = False
    drawn.legend.position, drawn.legend.include_in_layout = XL_LEGEND_POSITION.BOTTOM, False
    plot, areas = drawn.plots[0], []
    plot.vary_by_categories = False
    for column, series in zip(sheet.columns, list(plot.series), strict=True):
        if has_bars:
            _fill(series.format, column.style.get("marker", {}).get("color"))
        elif "fill" in column.style:
            _fill(series.format, column.style.get("fillcolor"))
            areas.append(series._element)
        else:
            _style_line(series, column.style)
    _stack_as_areas(plot._element, areas)
    for at, column in reversed(list(enumerate(sheet.columns))):
        if not column.style.get("showlegend", True):
            drawn.legend._element.insert(1, _xml("legendEntry", f'<c:idx val="{at}"/><c:delete val="1"/>'))
    _x_axis(drawn.category_axis, sheet)
    _y_axis(drawn.value_axis, chart, sheet, has_bars)


def _inert(text: str) -> str:
    """A leading space keeps the sheet from taking a user's text for a formula or a link."""
    text = printable(text)
    return f" {text}" if re.match(r"[=+\-@{]|\w+:", text) else text


def _xml(tag: str, content: str = "", value: object = None) -> Any:
    attribute = "" if value is None else f'val="{value}"'
    return parse_xml(f"<c:{tag} {nsdecls('c', 'a')} {attribute}>{content}</c:{tag}>")


def _write(frame: Any, text: str, size: int) -> None:
    frame.text = printable(text)
    for run in frame.paragraphs[0].runs:
        run.font.size, run.font.bold = Pt(size), size > 12


def _colour(text: str) -> RGBColor:
    """From "#rrggbb" or "rgba(r,g,b,a)"."""
    return RGBColor(*(bytes.fromhex(text[1:7]) if text.startswith("#") else map(int, re.findall(r"\d+", text)[:3])))


def _fill(shape: Any, colour: str | None) -> None:
    """With no `colour`, the shape is unseen."""
    shape.line.fill.background()
    if colour is None:
        shape.fill.background()
        return
    shape.fill.solid()
    shape.fill.fore_color.rgb = _colour(colour)
    if opacity := re.search(r",([\d.]+)\)", colour):
        alpha = parse_xml(f'<a:alpha {nsdecls("a")} val="{round(100_000 * float(opacity[1]))}"/>')
        shape._element.xpath("c:spPr/a:solidFill/a:srgbClr")[0].append(alpha)


def _style_line(series: Any, style: dict[str, Any]) -> None:
    series.smooth, line = False, series.format.line
    if style.get("mode") == "markers":
        marker, given = series.marker, style["marker"]
        marker.style = XL_MARKER_STYLE.DIAMOND if "symbol" in given else XL_MARKER_STYLE.CIRCLE
        marker.size = max(round(given["size"]), 2)
        _fill(marker.format, given["color"])
        line.fill.background()
        return
    line.color.rgb, line.width = _colour(style["line"]["color"]), Pt(0.85 * style["line"]["width"])
    line.dash_style = _DASHES.get(style["line"].get("dash"), MSO_LINE.SOLID)
    if style.get("drops"):
        series._element.xpath("c:cat")[0].addprevious(_xml("errBars", _DROP_LINE))


def _stack_as_areas(lines: Any, members: list[Any]) -> None:
    """Move these series out of the chart of lines, into one of stacked areas behind it and on the same axes."""
    if not members:
        return
    areas = _xml("areaChart", '<c:grouping val="stacked"/><c:varyColors val="0"/>')
    for series in members:
        for only_for_lines in series.xpath("c:marker | c:smooth"):
            series.remove(only_for_lines)
        areas.append(series)
    areas.extend(_xml("axId", value=each.get("val")) for each in lines.xpath("c:axId"))
    lines.addprevious(areas)


def _x_axis(axis: Any, sheet: Sheet) -> None:
    first, last = sheet.rows[0], sheet.rows[-1]
    # LibreOffice labels as many day numbers as fit, and the spaces keep those apart.
    _label(axis, sheet.x_title, "d mmm yyyy" if isinstance(first, date) else '"    "General"    "')
    axis.tick_label_position = XL_TICK_LABEL_POSITION.LOW
    if isinstance(first, date) and isinstance(last, date):
        days = max(math.ceil((last - first).days / X_LABELS), 1)
        for tag, value in (("majorTimeUnit", "days"), ("majorUnit", 7 * math.ceil(days / 7) if days > 3 else days)):
            axis._element.xpath("c:baseTimeUnit")[0].addnext(_xml(tag, value=value))
    elif not isinstance(first, str):
        axis.major_tick_mark = XL_TICK_MARK.NONE
        least = len(sheet.rows) / X_LABELS
        rows = next(step * 10**power for power in range(9) for step in (1, 2, 5) if step * 10**power >= least)
        for tag in ("tickMarkSkip", "tickLblSkip"):
            axis._element.xpath("c:lblOffset")[0].addnext(_xml(tag, value=rows))


def _y_axis(axis: Any, chart: Chart, sheet: Sheet, has_bars: bool) -> None:
    _label(axis, chart.y_title, "#,##0" if sheet.highest > 50 else "General")
    axis.major_tick_mark = XL_TICK_MARK.NONE
    axis.major_gridlines.format.line.color.rgb = _colour("#E2E3E5")
    for given in axis._element.xpath("c:crossBetween"):
        axis._element.remove(given)
    axis._element.xpath("c:crosses")[0].addnext(_xml("crossBetween", value="between" if has_bars else "midCat"))
    limits = chart.layout["yaxis"].get("range")
    if chart.log:
        axis._element.scaling.insert(0, _xml("logBase", value=10))
        limits = limits and [10.0 ** math.floor(limits[0]), 10.0 ** math.ceil(limits[1])]
    if limits:
        axis.minimum_scale, axis.maximum_scale = map(float, limits)
    elif not chart.log and sheet.lowest >= 0:
        axis.minimum_scale = 0.0


def _label(axis: Any, title: str, pattern: str) -> None:
    axis.tick_labels.number_format, axis.tick_labels.number_format_is_linked = pattern, False
    axis.format.line.color.rgb = _colour(GREY)
    if title:
        _write(axis.axis_title.text_frame, title, 12)
