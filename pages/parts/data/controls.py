"""The choices about a file. Each takes effect at once."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from typing import Any

import streamlit as st

from epicore.data import (
    REPAIRS,
    Dataset,
    column_waves,
    default_column,
    list_columns,
    list_regions,
    list_sheets,
    ranked_columns,
)
from epicore.data.names import find_name
from epicore.data.options import CHOICE_LABELS
from epicore.data.review.description import MEANING_NAMES
from epicore.errors import InputError
from epicore.report.data import reading as report
from epicore.study.suggestion.suggest import wave_window
from pages.parts.data.draft import DataDraft, adopt, current_draft
from pages.parts.shell import session
from pages.parts.shell.text import plain
from pages.parts.widgets.display import show_table

LABELS = {
    "region": "Region",
    "sheet": "Sheet or file",
    "year": "Year of the earliest date",
    "date_order": "Order in dates",
    "decimal": "Decimal mark",
    "repeats": "Rows that share a date",
    "where": "Keep only the rows with",
    "rows": "A row is",
    "date_column": "Column of dates",
    "region_column": "Column of regions",
    "date_marks": "A row's date is",
    "week_system": "Week numbers",
    "report_column": "Column of dates of report",
    "as_of_column": "Column of versions' dates",
    "complete": "The last rows are",
    "spacing": "A date with no row is",
    "absent": "A missing date had",
    "encoding": "Text encoding",
}
ENCODINGS: tuple[str, ...] = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1256", "cp1257")
ENCODINGS += ("iso8859_2", "cp932", "euc_jp", "gb18030", "cp949")
COMPLETE: dict[Any, str] = {True: "Complete", False: "Still filling in"}
AUTOMATIC = "As detected"


def bound(name: str, value: Any, changed: Callable[[DataDraft, Any], DataDraft | None]) -> dict[str, Any]:
    """Arguments for a widget that shows `value`, and adopts the draft that `changed` makes of a new one."""

    def store(moved: Any) -> None:
        # Two widgets can change in one run, so the draft that this one was drawn from may be out of date.
        if (draft := current_draft()) and (draft := changed(draft, moved)):
            adopt(draft)

    return session.bound(f"data-{name}", value, store)


def region_picker(draft: DataDraft, region: str | None) -> None:
    with suppress(InputError):
        regions = list(list_regions(draft.source, draft.read_options))
        if len(regions) > 1:
            regions += [region] if region is not None and region not in regions else []
            choose = bound("region", region, partial(_setting, "region"))
            st.selectbox("Region", regions, None, placeholder="All together", **choose)


def column_pickers(draft: DataDraft, dataset: Dataset, column: str) -> None:
    columns = ranked_columns(dataset)
    if draft.keeps_model:
        _outputs(draft, dataset, columns)
        return
    if len(columns) > 1:
        choose = bound("column", column, lambda draft, value: draft.asking(column=value, deaths=None))
        st.selectbox("Column to fit", columns, **choose)
    deaths = default_column(dataset, "deaths")
    if deaths and dataset.series[column].meaning in ("cases", None) and dataset.series[column].kind != "current":
        both = bound(
            "deaths", bool(draft.asked.get("deaths")), lambda draft, on: draft.asking(deaths=deaths if on else None)
        )
        st.toggle(plain(f"Also fit “{deaths}”"), **both)


def _outputs(draft: DataDraft, dataset: Dataset, columns: list[str]) -> None:
    study = session.current_study()
    written = study.table().get("observe", {})
    fitted = {each.output: written.get(each.output, {}) | {"column": each.column} for each in study.observations}
    fitted = draft.asked.get("observe", fitted)

    def matched(output: str, draft: DataDraft, column: str | None) -> DataDraft | None:
        entry = {key: value for key, value in fitted.get(output, {}).items() if key != "kind"} | {"column": column}
        observe = {key: each for key, each in (fitted | {output: entry}).items() if each["column"]}
        if not observe:
            session.tell("At least one column must be fitted.")
        return draft.asking(observe=observe) if observe else None

    with st.popover("Columns to fit", width="stretch"):
        for output in study.model.outputs:
            wanted = fitted.get(output, {}).get("column")
            now = find_name(wanted or "", columns)
            choose = bound(f"output-{output}", now, partial(matched, output))
            st.selectbox(plain(study.model.label(output)), columns, None, placeholder="Not fitted", **choose)


def window_pickers(draft: DataDraft, dataset: Dataset, column: str, window: tuple[float, float]) -> None:
    population = draft.asked.get("population") or dataset.population
    windows = {
        report.wave_name(dataset, column, wave): wave_window(dataset, column, wave, population)
        for wave in column_waves(dataset, column)
    }
    limits = dataset.moment(dataset.days[0]), dataset.moment(dataset.days[-1])
    now = dataset.moment(window[0]), dataset.moment(window[1])
    windows["All dates"] = limits
    chosen = next((name for name, each in windows.items() if each == now), None)
    choose = bound("wave", chosen, lambda draft, name: draft.asking(window=windows[name]) if name else None)
    st.selectbox("Wave", windows, placeholder="Your own dates", **choose)
    for at, label in enumerate(("From", "To")):

        def moved(draft: DataDraft, value: date | float | None, at: int = at) -> DataDraft | None:
            return None if value is None else draft.asking(window=(now[0], value) if at else (value, now[1]))

        if dates := dataset.dates:
            st.date_input(label, None, dates[0], dates[-1], format="YYYY-MM-DD", **bound(f"date-{at}", now[at], moved))
        else:
            st.number_input(f"{label} day", format="%g", **bound(f"day-{at}", now[at], moved))


def population_input(draft: DataDraft, dataset: Dataset) -> None:
    population = draft.asked.get("population") or dataset.population
    give = bound("population", population and float(population), lambda draft, value: draft.asking(population=value))
    st.number_input("Population", 0.0, 1e15, None, 1000.0, "%.0f", placeholder="Not known: type it", **give)


def faults(draft: DataDraft, dataset: Dataset, columns: Sequence[str]) -> None:
    """Those of the fitted columns, with their repairs."""
    found = [each for each in dataset.findings if each.column in columns and each.kind != "testing_moves"]
    chosen, dropped = draft.options.get("repairs", []), draft.options.get("drop_last", 0)
    st.subheader("Reporting faults", anchor=False)
    lines = [f"- {plain(report.without_advice(each.sentence))}" for each in found]
    st.markdown("\n".join(lines) or "No falling totals, backlogs or holiday gaps were found in what is fitted.")
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        for repair in REPAIRS:
            if repair in chosen or any(each.repair == repair for each in found):
                switch = bound(repair, repair in chosen, partial(_repairing, repair))
                st.toggle(report.REPAIR_NAMES[repair], **switch)
        drop = bound("drop", dropped, partial(_setting, "drop_last"))
        st.number_input("Last rows to drop as incomplete", 0, dropped + len(dataset.days) - 1, width=220, **drop)
    for column in columns:
        if dataset.series[column].original is not None:
            st.caption(plain(f"Repairs to “{column}” keep its total. Switch them off to get the file's values back."))
            show_table(report.repairs_table(dataset, column))


def _repairing(repair: str, draft: DataDraft, wanted: bool) -> DataDraft:
    chosen = draft.options.get("repairs", [])
    return draft.reading(repairs=[each for each in REPAIRS if (wanted if each == repair else each in chosen)])


def kind_pickers(draft: DataDraft, dataset: Dataset, columns: Sequence[str]) -> None:
    with st.container(horizontal=True):
        for at, column in enumerate(columns):
            choose = bound(f"kind-{at}", dataset.series[column].kind, partial(with_kind, column))
            st.selectbox(
                plain(f"“{column}” holds"), report.KIND_NAMES, 0, report.KIND_NAMES.__getitem__, width=220, **choose
            )
        series = dataset.series[columns[0]]
        meanings = {meaning: name.capitalize() for meaning, name in MEANING_NAMES.items()}
        choose = bound("meaning", series.meaning, partial(_stating, "meanings", columns[0]))
        st.selectbox("It counts", meanings, None, meanings.__getitem__, placeholder="Not known", width=220, **choose)
        choose = bound("unit", series.unit, partial(_stating, "units", columns[0]))
        st.selectbox("Its unit", report.UNIT_NAMES, 0, report.UNIT_NAMES.__getitem__, width=180, **choose)
        if series.unit == "rate":
            choose = bound("rate-per", series.per, partial(_setting, "rate_per"))
            st.number_input("Per how many people", 1.0, 1e9, None, 1000.0, "%.0f", width=180, **choose)
        period = draft.options.get("period_days")
        join = bound("period", period, partial(_setting, "period_days"))
        hint = f"{dataset.period_days:g}, as detected"
        tip = "7 turns daily counts into weekly sums."
        st.number_input("Days in a row", 0.0, 366.0, None, 1.0, "%g", placeholder=hint, help=tip, width=220, **join)


def _stating(option: str, column: str, draft: DataDraft, value: str | None) -> DataDraft:
    stated = draft.options.get(option, {}) | {column: value}
    return draft.reading(**{option: {name: each for name, each in stated.items() if each}})


def with_kind(column: str, draft: DataDraft, kind: str) -> DataDraft:
    """The draft with a column's kind corrected, also in a study that states another."""
    draft = draft.reading(kinds=draft.options.get("kinds", {}) | {column: kind})
    if not draft.keeps_model:
        return draft
    # A kind under [observe] would overrule the correction.
    observe = draft.asked.get("observe") or session.current_study().table().get("observe", {})
    stale = [output for output, each in observe.items() if find_name(each.get("column") or output, [column])]
    return draft.asking(observe=observe | {output: observe[output] | {"kind": None} for output in stale})


def reading_options(draft: DataDraft) -> None:
    """Everything that is otherwise detected. These work also where the file cannot be read as it stands."""
    sheets: Sequence[str] = ()
    columns: Sequence[str] = ()
    with suppress(InputError):
        sheets = list_sheets(draft.source)
        columns = list_columns(draft.source, draft.read_options)
    offered: dict[str, Sequence[Any]] = {"sheet": sheets if len(sheets) > 1 else ()}
    offered |= {"date_column": columns, "region_column": columns, "year": years()}
    offered |= {"report_column": columns, "as_of_column": columns}
    offered |= {option: list(names) for option, names in CHOICE_LABELS.items()} | {"encoding": ENCODINGS}
    offered |= {"complete": list(COMPLETE)}
    with st.container(horizontal=True):
        for option, values in offered.items():
            now, names = draft.options.get(option), COMPLETE if option == "complete" else CHOICE_LABELS.get(option, {})
            if values := list(dict.fromkeys([*values, *([] if now is None else [now])])):
                choose = bound(f"option-{option}", now, partial(_setting, option))
                shown = {value: names.get(value, str(value)) for value in values}
                st.selectbox(
                    LABELS[option], values, None, shown.__getitem__, placeholder=AUTOMATIC, width=260, **choose
                )
    for option, wording in (("where", "Only rows where {} is {}"), ("totals", "The total of {} is {}")):
        for column, value in draft.options.get(option, {}).items():
            others = {key: each for key, each in draft.options[option].items() if key != column}
            label = plain(wording.format(column, value))
            st.button(label, icon=":material/close:", on_click=adopt, args=[draft.reading(**{option: others})])


def _setting(option: str, draft: DataDraft, value: Any) -> DataDraft:
    return draft.reading(**{option: value})


def years() -> range:
    return range(date.today().year, 1899, -1)
