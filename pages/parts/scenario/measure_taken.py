"""Asking what was done to slow the outbreak, and when. Only the user knows."""

from datetime import date

import streamlit as st

from epicore.report.scenario.words import when
from epicore.study import Study
from epicore.study.scenarios import MAX_MEASURE_NAME, MeasureTakenTable
from pages.parts.scenario.state import store_planning
from pages.parts.shell.text import plain
from pages.parts.widgets.question import question_box

DATE_HELP = (
    "Only the change in transmission after this is credited to the measure. Leave it empty to credit all of the "
    "change since the first day."
)


def measure_taken_form(study: Study) -> None:
    """It folds away once it has an answer. An empty name takes the answer back."""
    taken, timeline = study.file.planning.measure_taken, study.timeline
    title = "What was done to slow the outbreak, and when?"
    if taken:
        title = f"Measure taken: {taken.name}{'' if taken.start is None else f', from {when(study, taken.start)}'}"
    t = timeline.time_of(taken.start) if taken and taken.start is not None else None
    first, last = min(t or 0.0, 0.0), max(t or 0.0, float(timeline.times[-1]))
    with st.expander(plain(title), icon=":material/event:") if taken else question_box(title):
        st.caption("Counts show that transmission changed, but not why. No measure is credited unless you name one.")
        with st.form("measure-taken", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
            name = st.text_input(
                "What was done",
                taken.name if taken else "",
                max_chars=MAX_MEASURE_NAME,
                placeholder="the stay-at-home order",
                width=360,
            )
            start: date | float | None
            if timeline.origin:
                ends = (timeline.date_at(first), timeline.date_at(last))
                shown = None if t is None else timeline.date_at(t)
                start = st.date_input("From", shown, *ends, format="YYYY-MM-DD", help=DATE_HELP, width=180)
            else:
                start = st.number_input("From day", first, last, t, step=1.0, format="%g", help=DATE_HELP, width=180)
            saved = st.form_submit_button("Save")
    if saved:
        answer = {"name": name.strip(), "from": start}
        store_planning(measure_taken=MeasureTakenTable.model_validate(answer) if name.strip() else None)
        st.rerun()
