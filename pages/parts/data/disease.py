"""Which disease the counts are of, how many were immune at the start, and how late the reports come."""

from functools import partial
from typing import Any

import streamlit as st

from epicore.data import Choice, Dataset, Question
from epicore.diseases import diseases, guess_disease
from epicore.study import Study
from epicore.study.suggestion.suggest import UNKNOWN
from pages.parts.data.controls import bound
from pages.parts.data.draft import DataDraft, adopt
from pages.parts.data.questions import ask_about_file
from pages.parts.shell import session
from pages.parts.shell.text import plain
from pages.parts.widgets.display import fold

ANSWERED, OPEN = "data.disease_answered", "data.disease"
TYPING = "data.disease_typed"  # the settings then stand where the question stood, in view
OTHER = "Other: type its figures"
QUESTION = "Which disease is this? R depends on the time from one infection to the next."


def ask_disease(draft: DataDraft, study: Study, column: str) -> None:
    """Asked until it is answered. A guess from the file's words is offered as a button, and never applied unasked."""
    now = _table(study)
    if now.get("name") != UNKNOWN or "generation_time" in now or session.choice(ANSWERED, False):
        return
    guess = guess_disease(column) or guess_disease(draft.source.title or draft.source.name, *draft.dataset().series)
    choices = [Choice(title, {"name": name}) for name, title in _titles().items() if name != UNKNOWN]
    choices += [Choice(f"{guess.title}, as the file suggests", {"guess": guess.name})] if guess else []
    choices += [Choice(OTHER, {"typed": True}), Choice("Not known", {})]

    def answered(draft: DataDraft, choice: Choice) -> DataDraft:
        session.choose(ANSWERED, True)
        if "typed" in choice.settings:
            session.choose(OPEN, True)
            session.choose(TYPING, True)
        name = choice.settings.get("name") or choice.settings.get("guess")
        return _named(now, draft, name) if name else draft

    ask_about_file(draft, Question("disease", QUESTION, tuple(choices)), answered)


def disease_settings(draft: DataDraft, study: Study) -> None:
    now, titles = _table(study), _titles()
    name = None if "generation_time" in now else next((key for key in titles if key == now.get("name")), None)
    shown = titles[name] if name else "your own figures" if now else "set by the model's parameters"
    with fold(plain(f"Disease: {shown}"), OPEN, "coronavirus") as is_open:
        if not is_open:
            return
        with st.container(horizontal=True, vertical_alignment="bottom"):
            choose = bound("disease", name, lambda draft, value: _named(now, draft, value) if value else None)
            st.selectbox("From the library", titles, None, titles.__getitem__, width=280, **choose)
            if now:
                immune = _value(now.get("immune"))
                give = bound("immune", None if immune is None else 100 * immune, partial(_with_immune, now))
                st.number_input(
                    "Immune at the start, %", 0.0, 99.0, None, 5.0, "%g", placeholder="Not known", width=200, **give
                )
        _own_figures(draft, now)


def delay_input(draft: DataDraft, dataset: Dataset, study: Study, column: str) -> None:
    """Offered where the last rows are, or may be, still filling in, and the file does not show how they do."""
    delay = next((each.report_delay for each in study.file.observe.values() if each.report_delay), None)
    in_doubt = any(each.topic == "complete" for each in dataset.questions_about([column]))
    if dataset.column(column).revisions or not (delay or in_doubt or dataset.complete is False):
        return

    def stated(draft: DataDraft, mean: float | None) -> DataDraft:
        draft = draft.asking(report_delay={"mean": mean} if mean else None)
        return draft.reading(complete=False) if mean else draft

    label = "If reports are still coming in: their usual delay, in days"
    tip = "From a row's date to its report. With it, the final counts of the last rows are estimated."
    give = bound("delay", delay and float(delay.mean), stated)
    st.number_input(label, 0.0, 365.0, None, 1.0, "%g", placeholder="Not known", help=tip, width=380, **give)


def _own_figures(draft: DataDraft, now: dict[str, Any]) -> None:
    time = now.get("generation_time")
    low, high = time.get("range") or (None, None) if isinstance(time, dict) else (None, None)
    fields = {"Mean": _value(time), "Lowest plausible mean": low, "Highest plausible mean": high}
    fields["Standard deviation"] = now.get("generation_sd")
    with st.form("generation-time", border=False):
        st.caption("Or give the days from one infection to the next. Only the mean is needed.")
        with st.container(horizontal=True, vertical_alignment="bottom"):
            mean, low, high, sd = (
                st.number_input(label, 0.01, 3650.0, value and float(value), 0.5, "%g", width=170)
                for label, value in fields.items()
            )
            submitted = st.form_submit_button("Use these figures")
    if submitted and (mean is None or (low is None) != (high is None)):
        st.warning("Give the mean, and both ends of its range or neither.")
    elif submitted:
        table = {"generation_time": {"value": mean, "range": [low, high]} if low else mean}
        adopt(draft.asking(disease=table | ({"generation_sd": sd} if sd else {}) | _immune(now)))
        st.rerun()


def _titles() -> dict[str, str]:
    titles = {name: each.title for name, each in diseases().items() if name != UNKNOWN}
    return dict(sorted(titles.items(), key=lambda pair: pair[1].casefold())) | {UNKNOWN: "Not known"}


def _table(study: Study) -> dict[str, Any]:
    return dict(study.table().get("disease", {}))


def _value(entry: Any) -> float | None:
    return entry.get("value") if isinstance(entry, dict) else entry


def _immune(table: dict[str, Any]) -> dict[str, Any]:
    return {"immune": table["immune"]} if "immune" in table else {}


def _named(now: dict[str, Any], draft: DataDraft, name: str) -> DataDraft:
    return draft.asking(disease={"name": name} | _immune(now))


def _with_immune(now: dict[str, Any], draft: DataDraft, percent: float | None) -> DataDraft:
    others = {key: each for key, each in now.items() if key != "immune"}
    return draft.asking(disease=others | ({} if percent is None else {"immune": percent / 100}))
