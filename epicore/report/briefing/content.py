"""What a briefing says, whichever format it is written in."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from epicore.report.cautions import assumed_ranges
from epicore.report.charts import Chart
from epicore.report.fitting.assumed import assumptions_table, coverage_sentence
from epicore.report.fitting.estimates import name_cell, value_words
from epicore.report.model.summary import paragraphs
from epicore.report.numbers import calendar, listed, rounded, study_period
from epicore.report.overview import TOPICS, Section, Settings, title_of
from epicore.report.overview.section import KeyFigure
from epicore.report.overview.summary import cautions, dates_sentence, key_figures, lead_chart
from epicore.report.svg import can_draw
from epicore.report.tables import Cell, Table
from epicore.study import Study
from epicore.study.package import MODEL_FILE, STUDY_FILE, is_bundled, portable_text
from epicore.version import __version__

# The first page has room for three findings. Those that decisions turn on come first.
FINDINGS, FIRST_PAGE_ORDER = 3, ("transmission", "forecast", "scenarios", "counterfactual", "fit", "trust")


@dataclass(frozen=True, eq=False)
class Appendix:
    """The technical parts."""

    data: Table | None
    data_notes: Sequence[str]
    model_words: Sequence[str]
    assumptions: Table
    computed: str
    methods: Sequence[tuple[str, str]]  # a section's title, and how it was worked out
    how_to_reproduce: str
    command: str
    files: Mapping[str, str]


@dataclass(frozen=True, eq=False)
class Content:
    """The fields up to `notes` make a first page that stands alone."""

    study: Study
    title: str
    description: str
    dateline: str
    source: str
    figures: Sequence[KeyFigure]
    chart: Chart | None
    findings: Sequence[tuple[str, str]]  # a section's title, and its finding
    caveat: str
    assumed: str
    notes: str
    parts: Sequence[tuple[str, str, Section]]  # the key, title and content of each section that has an answer
    absent: Sequence[tuple[str, str]]  # the title of each other section, and why it has none
    appendix: Appendix | None


def content_of(
    study: Study, sections: Mapping[str, Section], settings: Settings, notes: str, appendix: bool, suffix: str
) -> Content:
    answered = {
        key: replace(each, charts=[*filter(can_draw, each.charts)]) for key, each in sections.items() if each.answered
    }
    first = [key for key in FIRST_PAGE_ORDER if key in answered][:FINDINGS]
    caveat = _main_caveat(study, {key: answered[key] for key in first})
    ranges = "; ".join(assumed_ranges(study))
    credit = ((study.dataset and study.dataset.credit) or "").rstrip(".")
    return Content(
        study=study,
        title=study.title,
        description=study.file.description,
        dateline=f"{dates_sentence(study, settings.as_of)} Prepared on {calendar(date.today())}.",
        source=f"{f'Data: {credit}. ' * bool(credit)}Ranges are 95% intervals.",
        figures=key_figures(answered),
        chart=lead_chart(answered),
        findings=[
            (
                title_of(key, study),
                " ".join([answered[key].finding, *(each for each in answered[key].warnings if each not in caveat)]),
            )
            for key in first
        ],
        caveat=caveat,
        assumed=f"Assumed, and carried into the ranges. {ranges}." * bool(ranges),
        notes=notes.strip(),
        parts=[(key, title_of(key, study), each) for key, each in answered.items()],
        absent=[(title_of(key, study), each.finding) for key, each in sections.items() if not each.answered],
        appendix=_appendix(study, sections, settings, suffix) if appendix else None,
    )


def printable(text: str) -> str:
    """Without the control characters and lone surrogates that XML and PDF cannot hold."""
    return re.sub("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", "", text)


def cells_of(table: Table) -> list[list[Cell]]:
    """Every row as text, with a cell for each column."""

    def cell(value: Any) -> Cell:
        if isinstance(value, Cell):
            return value
        return Cell(rounded(value, 4) if value is None or isinstance(value, float) else str(value))

    return [[*map(cell, row), *[Cell("")] * (len(table.columns) - len(row))] for row in table.rows]


def _main_caveat(study: Study, sections: Mapping[str, Section]) -> str:
    """The gravest caution, or else what no range can cover."""
    if not study.has_data:
        standing = "This study has no data, so every figure follows from assumed values."
    elif sections.keys() & {"transmission", "forecast"}:
        standing = "A change in testing or reporting would pass for a change in transmission, and no range covers that."
    else:
        standing = coverage_sentence(study)
    return next(map(str, cautions(study, sections)), standing)


def _appendix(study: Study, sections: Mapping[str, Section], settings: Settings, suffix: str) -> Appendix:
    text, fitted = portable_text(study), f" fitted to the counts ({study.noise_model.title.lower()})" * study.has_data
    beside = ", beside the data file, which this briefing does not hold" * bool(
        study.source and not is_bundled(study.source)
    )
    return Appendix(
        data=_data_table(study),
        data_notes=_data_notes(study),
        model_words=[f"The model is {study.model.name}.", *paragraphs(study.model)],
        assumptions=_assumptions(study),
        computed=f"Computed with Epicore {__version__}, from a compartmental model{fitted}. Ranges in brackets are 95% "
        "intervals. They cover the ranges listed under Assumptions, and take a value with no range as exact.",
        methods=[(title_of(key, study), each.method) for key, each in sections.items() if each.answered],
        how_to_reproduce=f"Save the text below under its name{beside}, and run:",
        command=_command(list(sections), settings, suffix),
        files={STUDY_FILE: text} | ({MODEL_FILE: study.model.text} if f'model = "{MODEL_FILE}"' in text else {}),
    )


def _assumptions(study: Study) -> Table:
    """With no data, what could be fitted is assumed too."""
    table = assumptions_table(study)
    given = [] if study.has_data else [study.parameters[key] for key in study.free]
    return Table(
        table.columns,
        [*table.rows, *([name_cell(study, p.name), value_words(study, p, p.value), "Taken as exact"] for p in given)],
    )


def _data_table(study: Study) -> Table | None:
    source, dataset = study.source, study.dataset
    if not source or not dataset:
        return None
    last = dataset.moment(dataset.days[-1])
    rows: list[list[str | None]] = [
        ["Source", dataset.credit or "The author's own file"],
        ["File", Path(source.name).name],
        ["Region", dataset.region],
        ["Columns used", listed([str(each.column) for each in study.observations])],
        ["Period fitted", study_period(study)],
        ["Last row of the file", calendar(last) if isinstance(last, date) else f"day {last:g}"],
        ["SHA-256", source.content_hash],
    ]
    return Table(["", ""], [row for row in rows if row[1]])


def _data_notes(study: Study) -> list[str]:
    """Less the reporting faults in columns and on days that the study does not use."""
    if not (dataset := study.dataset):
        return list(study.notes)
    columns = {dataset.column_name(each.column) for each in study.observations if each.column}
    days = {study.timeline.date_at(t) for t in study.timeline.times}
    elsewhere = {
        each.sentence
        for each in dataset.findings
        if each.column not in columns or (dataset.origin and days.isdisjoint(each.dates))
    }
    return [*(note for note in dataset.notes if note not in elsewhere), *study.notes]


def _command(keys: list[str], settings: Settings, suffix: str) -> str:
    usual, words = Settings(), ["epicore", "report", STUDY_FILE, "-o", f"briefing{suffix}"]
    if keys != list(TOPICS):
        words += ["--sections", ",".join(keys)]
    for name in ("series", "as_of", "rates", "smoothing", "method", "weeks", "response", "output"):
        if getattr(settings, name) != getattr(usual, name):
            words += ["--" + name.replace("output", "compare").replace("_", "-"), str(getattr(settings, name))]
    for scenario in settings.scenarios or ():
        words += ["--scenario", scenario]
    if (noise := settings.noise) is not None:
        words += ["--noise", noise["kind"], "--replicates", str(noise["replicates"])]
        words += ["--levels", ",".join(f"{level:g}" for level in noise["levels"])] if noise["levels"] else []
    return shlex.join(words)
