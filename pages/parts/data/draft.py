"""What the user has said about a file. It becomes the current study as soon as it can, and is kept until then."""

import json
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import streamlit as st

from epicore.data import Dataset, ReadOptions, Source, counts_only, is_table_of_counts, read_dataset
from epicore.data.counts_only import ON_COUNTS
from epicore.errors import EpicoreError, InputError
from epicore.schema import validate
from epicore.store.held import held, hold, release
from epicore.store.uploads import delete_upload
from epicore.store.views import View, digest
from epicore.study import Study, revise
from epicore.study.build import read_options, read_study_data
from epicore.study.file import DataTable, set_population
from epicore.study.line_list import holds_line_list
from epicore.study.suggestion.resuggest import revise_suggested, set_disease
from epicore.study.suggestion.suggest import suggest_study
from pages.parts.shell import session
from pages.parts.shell.owner import owner
from pages.parts.widgets.cautions import WAITING

SUGGESTED = "data.suggested"
LINE_LIST_OPTIONS = "data.line_list"  # how the line list was read, where the study holds only its counts
BEFORE_UPDATE = "before_update"
_ASKED = ("column", "deaths", "window", "population", "disease")


@dataclass(frozen=True)
class DataDraft:
    source: Source
    options: dict[str, Any] = field(default_factory=dict)  # of ReadOptions
    asked: dict[str, Any] = field(default_factory=dict)  # of suggest_study, and those named in `study`
    keeps_model: bool = False  # the current study's model and settings stay, in place of a suggestion
    is_new: bool = False  # the file is not the current study's

    @property
    def read_options(self) -> ReadOptions:
        return validate(ReadOptions, self.options)

    def dataset(self) -> Dataset:
        file = session.current_study().file
        if self.keeps_model and file.groups:  # its rows by group are not repeats of a date
            data = validate(DataTable, {"source": self.source.name, **self.options})
            return read_study_data(self.source, file.model_copy(update={"data": data}))
        return _dataset(self.source, self.read_options.model_dump_json(exclude_defaults=True))

    def study(self) -> Study:
        """`asked` may also hold "whole_file", "report_delay" and, where `keeps_model`, "observe" and "to_last_row"."""
        reduced = None if self.asked.get("whole_file") else counts_only(self.source, self.read_options)
        source, options = reduced or (self.source, self.read_options)
        if self.keeps_model:
            study = self._kept_study(source, options)
        else:
            study = suggest_study(source, options, **{key: self.asked.get(key) for key in _ASKED})
        if "report_delay" not in self.asked:
            return study
        table, first = study.table(), study.observations[0]
        entry = table.setdefault("observe", {}).setdefault(first.output, {})
        entry["report_delay"] = self.asked["report_delay"]
        return revise(study, table)

    def _kept_study(self, source: Source, options: ReadOptions) -> Study:
        study, dataset = session.current_study(), replace(self, source=source, options=_plain(options)).dataset()
        table, is_other_file = study.table(), source != study.source
        window = dict(zip(("start", "end"), self.asked.get("window") or (), strict=False))
        if window and self.asked.get("to_last_row"):
            window["end"] = dataset.moment(dataset.days[-1])
        name = source.name if is_other_file else table["data"]["source"]
        table["data"] = {"source": name, **options.model_dump(exclude_defaults=True), **window}
        if "observe" in self.asked:
            table["observe"] = self.asked["observe"]
        if "disease" in self.asked:
            set_disease(study, table, self.asked["disease"])
        before, region = study.dataset and study.dataset.region, dataset.region
        if region != before:
            table.pop("published", None)
            table["title"] = (
                table["title"].replace(before, region) if before and region and before in study.title else ""
            )
            table["title"] = table["title"] or f"{region or source.name}: {study.model.name}"
            table["description"] = f"The model and settings were first chosen for {before or 'other data'}."
        population = self.asked.get("population")
        if population != _given_population(study) or (region != before and dataset.population):
            set_population(table, population)
        return revise_suggested(study, table, source if is_other_file else None)

    def reading(self, **changes: Any) -> "DataDraft":
        """With other reading options; None leaves one to be worked out. What belonged to the old ones goes."""
        options = {key: value for key, value in (self.options | changes).items() if _is_set(value)}
        if changes.keys() & {"sheet", "rows", "region_column"}:
            stale = {"kinds", "units", "meanings", "where", "totals", "region"}
            stale |= {"date_column", "region_column", "report_column", "as_of_column"} if "sheet" in changes else set()
            asked = {key: each for key, each in self.asked.items() if key in ("disease", "whole_file")}
            return DataDraft(self.source, _without(options, stale - changes.keys()), asked, is_new=self.is_new)
        if changes.get("region") and not self.options.get("region") and not self.is_new:
            options.pop("repeats", None)  # it added the regions up
        stale = {"population"} if "region" in changes else set()
        if changes.keys() & {"year", "date_order", "date_column", "date_marks", "report_column"} or (
            "region" in changes and not self.keeps_model
        ):
            stale.add("window")
        no_delay = {"report_delay": None} if changes.get("complete") else {}
        return replace(self, options=options, asked=_without(self.asked, stale) | no_delay)

    def asking(self, **changes: Any) -> "DataDraft":
        return replace(self, asked=self.asked | changes)


def current_draft() -> DataDraft | None:
    """The one that waits for an answer, or else the current study's. None where there are no data."""
    study, waiting = session.current_study(), session.choice(WAITING, {})
    if waiting:
        try:
            source = _waiting_source(waiting["token"]) if waiting["is_new"] else _line_list(study) or study.source
            if source:
                return DataDraft(
                    source, waiting["options"], waiting["asked"], waiting["keeps_model"], waiting["is_new"]
                )
        except (InputError, KeyError) as error:
            st.toast(str(error) if isinstance(error, InputError) else "An unfinished change could not be restored.")
        session.forget(WAITING)
    if not (study.source and study.file.data):
        return None
    source, options = study.source, _plain(read_options(study.file.data))
    if line_list := _line_list(study):
        source, options = line_list, _line_list_options(options)
    suggested = session.choice(SUGGESTED, {})
    if suggested.get("settings") == _settings(study):
        asked = suggested.get("asked", {})
        return DataDraft(source, options, asked | {"whole_file": holds_line_list(study)})
    return DataDraft(source, options, _asked_of(study), keeps_model=True)


def update_draft(source: Source) -> DataDraft:
    """The current study on a newer file. A window that ran to the last row runs to the new last row."""
    study = session.current_study()
    data, dataset = study.file.data, study.dataset
    assert data is not None and dataset is not None
    options = _plain(read_options(data))
    if session.choice(LINE_LIST_OPTIONS) is not None:
        options = _line_list_options(options)
    known = np.any([~np.isnan(dataset.column(each.column or each.output).values) for each in study.observations], 0)
    to_last_row = data.end is None or dataset.day(data.end) >= dataset.days[known][-1]
    return DataDraft(source, options, _asked_of(study) | {"to_last_row": bool(to_last_row)}, True, is_new=True)


def is_waiting() -> bool:
    return bool(session.choice(WAITING, {}))


def adopt(draft: DataDraft) -> None:
    """Make it the current study. If that cannot be done yet, it waits, and the page shows why."""
    try:
        study = draft.study()
    except InputError:
        _keep_waiting(draft)
        return
    before = session.current_study()
    was_suggested = session.choice(SUGGESTED, {}).get("settings") == _settings(before)
    discard_waiting()
    if not draft.keeps_model and (draft.is_new or not was_suggested):
        st.session_state.study_before = session.current_view()
        session.open_view(View(study))
    else:
        session.set_study(study)
    assert study.source is not None
    if draft.keeps_model and draft.is_new:
        st.session_state[BEFORE_UPDATE] = (before, study.source.content_hash)
    if not draft.keeps_model:
        session.choose(SUGGESTED, {"settings": _settings(study), "asked": draft.asked})
    if study.source.content != draft.source.content:
        _keep_counts_only(draft, study.source, was_stored=before.source == draft.source)
    elif draft.is_new or draft.asked.get("whole_file"):
        session.forget(LINE_LIST_OPTIONS)


def discard_waiting() -> None:
    """Give up the change that waits, and erase the file that was held for it."""
    if isinstance(token := session.choice(WAITING, {}).get("token"), str):
        with suppress(EpicoreError):  # it then lapses, and My studies lists it meanwhile
            release(token, owner())
    st.session_state.pop("waiting_source", None)
    session.forget(WAITING)


def _keep_counts_only(draft: DataDraft, counts: Source, *, was_stored: bool) -> None:
    """The rows stay in this session's memory, so that they can still be counted another way."""
    st.session_state.line_list = (counts.content_hash, draft.source)
    session.choose(LINE_LIST_OPTIONS, _without(draft.options, set(ON_COUNTS)))
    try:
        if was_stored and not delete_upload(owner(), draft.source.content_hash):
            session.tell("The whole line list is still on the server, in a saved study or in someone's copy.")
    except EpicoreError as error:
        session.tell(str(error))


def _keep_waiting(draft: DataDraft) -> None:
    token = None
    if draft.is_new:
        discard_waiting()
        token = draft.source.content_hash  # stands for a file that is in memory alone
        try:
            if is_table_of_counts(draft.source, draft.read_options):
                token = hold(draft.source, session.current_view(), owner())
        except EpicoreError as error:
            session.tell(f"{error} This file will not survive a refresh.")
        st.session_state.waiting_source = (token, draft.source)
    fields = {key: getattr(draft, key) for key in ("options", "asked", "keeps_model", "is_new")}
    session.choose(WAITING, fields | {"token": token})


def _line_list(study: Study) -> Source | None:
    """The line list whose counts the study holds, while this session remembers it."""
    content_hash, source = st.session_state.get("line_list", (None, None))
    is_its_own = study.source and study.source.content_hash == content_hash
    return source if is_its_own and session.choice(LINE_LIST_OPTIONS) is not None else None


def _line_list_options(of_counts: dict[str, Any]) -> dict[str, Any]:
    return session.choice(LINE_LIST_OPTIONS, {}) | {key: each for key, each in of_counts.items() if key in ON_COUNTS}


def _asked_of(study: Study) -> dict[str, Any]:
    data, dataset = study.file.data, study.dataset
    assert data is not None and dataset is not None
    ends = [dataset.moment(dataset.days[at]) if end is None else end for end, at in ((data.start, 0), (data.end, -1))]
    window = None if data.start is None and data.end is None else ends
    return {"window": window, "population": _given_population(study), "whole_file": holds_line_list(study)}


def _given_population(study: Study) -> float | None:
    return None if study.file.population_stand_in else study.file.population


def _plain(options: ReadOptions) -> dict[str, Any]:
    return options.model_dump(mode="json", exclude_defaults=True)


def _waiting_source(token: str) -> Source:
    if st.session_state.get("waiting_source", (None,))[0] != token:
        st.session_state.waiting_source = (token, held(token))
    return st.session_state.waiting_source[1]


@lru_cache(maxsize=8)
def _dataset(source: Source, options: str) -> Dataset:
    return read_dataset(source, ReadOptions.model_validate_json(options))


def _settings(study: Study) -> str:
    """Changes with any edit but a new title, so that a suggestion never replaces someone's own work."""
    return digest(json.dumps([study.table() | {"title": ""}, study.model.text], default=str, sort_keys=True))


def _is_set(value: Any) -> bool:
    return value is False or value not in (None, {}, [], 0)


def _without(table: dict[str, Any], keys: set[str]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in keys}
