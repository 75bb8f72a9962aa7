"""The briefing as a PDF, set by Typst. All text reaches the template as JSON strings, so none is read as markup."""

import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

import typst

from epicore.errors import ComputationError
from epicore.model import Model
from epicore.report.briefing.content import Appendix, Content, cells_of, printable
from epicore.report.charts import Chart
from epicore.report.model.diagram import MATH_FONT, drawing, legend
from epicore.report.svg import svg
from epicore.report.tables import Table

TEMPLATE = Path(__file__).parent / "templates" / "briefing.typ"
FONTS = ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans", "Libertinus Serif"]  # Typst carries the last itself


def pdf(content: Content) -> bytes:
    data = {
        **{key: getattr(content, key) for key in ("title", "description", "dateline", "notes", "caveat", "assumed")},
        "fonts": FONTS,
        "source": content.source,
        "figures": [asdict(each) for each in content.figures],
        "chart": content.chart and _chart(content.chart),
        "findings": content.findings,
        "parts": [
            {
                "title": title,
                **{key: getattr(section, key) for key in ("finding", "warnings", "caveats")},
                "charts": [_chart(each) for each in section.charts],
                "tables": [_table(each) for each in section.tables],
            }
            for _, title, section in content.parts
        ],
        "absent": content.absent,
        "appendix": content.appendix and _appendix(content.appendix) | {"diagram": _diagram(content.study.model)},
    }
    try:
        text = json.dumps(_cleaned(data), ensure_ascii=False)
        return typst.compile(TEMPLATE.read_bytes(), format="pdf", sys_inputs={"briefing": text})
    except typst.TypstError as error:
        raise ComputationError(
            f"The PDF could not be set: {error}. Save the briefing as .html, and print that."
        ) from None


def _chart(chart: Chart) -> dict[str, str]:
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" font-family="{", ".join(FONTS)}" '
    # Typst does not draw a dot that is a line of no length at all.
    picture = svg(chart, "plot").replace("<svg ", opening, 1).replace('h0" stroke=', 'h.01" stroke=')
    return {"title": chart.title, "alt": chart.description(), "svg": picture}


def _diagram(model: Model) -> dict[str, Any]:
    drawn = drawing(model.one_group)
    # Its style sizes it on a web page. Here the template does that.
    picture = re.sub('style="display[^"]*"', f'font-family="{", ".join(FONTS)}" color="#1c2127"', drawn.svg, count=1)
    picture = picture.replace(MATH_FONT, 'font-family="Libertinus Serif"')
    return {"svg": picture, "width": drawn.width, "caption": f"{legend(model.one_group)} {drawn.note}".strip()}


def _table(table: Table) -> dict[str, Any]:
    return {"columns": list(table.columns), "rows": [list(map(asdict, row)) for row in cells_of(table)]}


def _appendix(appendix: Appendix) -> dict[str, Any]:
    tables = {"data": appendix.data and _table(appendix.data), "assumptions": _table(appendix.assumptions)}
    return vars(appendix) | tables | {"files": list(appendix.files.items())}


def _cleaned(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _cleaned(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_cleaned(each) for each in value]
    return printable(value) if isinstance(value, str) else value
