"""The briefing: what a study found and how, as a web page, a PDF or slides. None of them needs a browser to be made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epicore.errors import InputError, suggestion
from epicore.progress import Progress, part_of, silent
from epicore.report.briefing.content import Content, content_of
from epicore.report.briefing.web_page import web_page
from epicore.report.overview import TOPICS, Section, Settings, section
from epicore.study import Study

if TYPE_CHECKING:
    import pandas as pd

FORMATS = {
    ".html": "text/html",
    ".pdf": "application/pdf",
    ".pptx": "application/vnd.openxmlformats-officedocument.presentationml.presentation",
}


@dataclass(frozen=True, eq=False)
class Briefing:
    """`sections` are by topic, and were made from this `study` under these `settings`. The data's rows stay out."""

    study: Study
    sections: Mapping[str, Section]
    settings: Settings
    notes: str = ""
    appendix: bool = True

    def html(self) -> str:
        """One file, with no script and no request."""
        return web_page(self._content(".html"))

    def pdf(self) -> bytes:
        from epicore.report.briefing.pdf import pdf

        return pdf(self._content(".pdf"))

    def pptx(self) -> bytes:
        """Slides whose charts can be edited, with each one's caveats in its notes."""
        from epicore.report.briefing.slides import slides

        return slides(self._content(".pptx"))

    def as_bytes(self, suffix: str) -> bytes:
        """In the format of one of `FORMATS`."""
        if suffix == ".html":
            return self.html().encode("utf-8", errors="replace")
        return self.pdf() if suffix == ".pdf" else self.pptx()

    def save(self, path: str | Path) -> None:
        """In the format that the file's name ends with."""
        content = self.as_bytes(format_of(path))
        try:
            Path(path).write_bytes(content)
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [
            (key, TOPICS[key].title, each.answered, each.finding, " ".join(each.warnings), " ".join(each.caveats))
            for key, each in self.sections.items()
        ]
        return pd.DataFrame(rows, columns=["section", "title", "answered", "finding", "warnings", "caveats"])

    def _content(self, suffix: str) -> Content:
        return content_of(self.study, self.sections, self.settings, self.notes, self.appendix, suffix)


def briefing(
    study: Study,
    *,
    sections: Sequence[str] = tuple(TOPICS),
    notes: str = "",
    appendix: bool = True,
    progress: Progress = silent,
    **settings: Any,
) -> Briefing:
    """Work out these sections, in this order. `settings` are the fields of `Settings`, such as `weeks` and `as_of`."""
    for key in sections:
        if key not in TOPICS:
            raise InputError(f'There is no section "{key}".{suggestion(key, TOPICS)}')
    chosen, count = Settings(**settings), len(sections)
    found = {
        key: section(key, study, chosen, part_of(progress, at / count, (at + 1) / count))
        for at, key in enumerate(sections)
    }
    return Briefing(study, found, chosen, notes, appendix)


def format_of(path: str | Path) -> str:
    """One of `FORMATS`. A name that does not claim to be another kind of document gets a web page."""
    suffix = Path(path).suffix.lower()
    if suffix in (".doc", ".docx", ".ppt", ".odt", ".odp", ".xls", ".xlsx", ".png"):
        raise InputError(f"A briefing cannot be written as {suffix}. End the file's name with .html, .pdf or .pptx.")
    return suffix if suffix in FORMATS else ".html"
