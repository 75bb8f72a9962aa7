"""What do I show and send?"""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import streamlit as st

from epicore.analysis.scenario import BASELINE
from epicore.analysis.structure import structure
from epicore.errors import ComputationError, InputError
from epicore.report.briefing import FORMATS, Briefing
from epicore.report.overview import TOPICS, title_of
from epicore.report.overview.estimates import is_sound
from epicore.study import Study
from epicore.study.package import file_stem
from pages.parts.frame.navigation import show_page
from pages.parts.overview.findings import chosen_settings, with_sections
from pages.parts.shell import session
from pages.parts.shell.background import computed, fitted
from pages.parts.shell.text import plain
from pages.parts.widgets.display import guarded, lead
from pages.parts.widgets.save_file import queue_file, send_queued_file

MAX_NOTES = 10_000
DOWNLOADS = {".pdf": "Download as PDF", ".pptx": "Download as PowerPoint", ".html": "Download as a web page"}
WANTED = "briefing_wanted"  # the format that was asked for, until its file has been made


def page() -> None:
    study = session.current_study()
    lead("A briefing to send, print or present. Its first page stands alone, and the rest gives the evidence.")
    left, right = st.columns([1, 2.6], gap="medium")
    with left:
        with st.container(gap="xsmall"):
            download_buttons()
        keys, scenarios, notes = contents(study)
        appendix = st.checkbox("Technical appendix", **session.kept("briefing.appendix", True))
    with right:
        # A step that fails is not waited for: its section then says why.
        waiting = False
        with st.container(), suppress(InputError, ComputationError):
            waiting = not evidence_is_in(study)
        settings = replace(chosen_settings(study), scenarios=scenarios, global_test=True)
        found = None if waiting else with_sections(study, settings, lambda _: st.caption("Writing the briefing…"), keys)
        # Made afresh from this very study at each change, so nothing stale can be downloaded.
        if found is not None:
            briefing = Briefing(study, found, settings, notes, appendix)
            # Users' text in it is escaped, and its own policy forbids every script and request.
            st.iframe(briefing.html(), height=640, alt="The briefing")
            make_wanted_file(briefing)
        elif WANTED in st.session_state:
            st.caption("The download will start as soon as the briefing is written.")
    send_queued_file()


def download_buttons() -> None:
    """The click also commits any notes that were being typed, so the file is made in the rerun that follows it."""
    for suffix, label in DOWNLOADS.items():
        st.button(
            label,
            on_click=partial(st.session_state.update, {WANTED: suffix}),
            type="primary" if suffix == ".pdf" else "secondary",
            icon=":material/download:",
            width="stretch",
        )


def make_wanted_file(briefing: Briefing) -> None:
    if suffix := st.session_state.get(WANTED):
        with guarded():
            queue_file(briefing.as_bytes(suffix), file_stem(briefing.study.title) + suffix, FORMATS[suffix])
        del st.session_state[WANTED]


def evidence_is_in(study: Study) -> bool:
    """The slow steps, which other pages share and which can be cancelled."""
    result = fitted(study) if study.has_data else None
    if study.has_data and result is None:
        return False
    if not study.free or (result and not is_sound(result)):
        return True
    return computed(structure, study, label="Testing whether each value is unique", long=True) is not None


def contents(study: Study) -> tuple[list[str], tuple[str, ...] | None, str]:
    """The sections, the scenarios (None for all) and the notes."""
    scenarios = None
    with st.container(gap=None):
        st.markdown("**Sections**")
        keys = [
            key
            for key in TOPICS
            if st.checkbox(
                title_of(key, study),
                **session.kept(f"briefing.section:{key}", study.has_data or key in ("fit", "trust", "scenarios")),
            )
        ]
    if "scenarios" in keys and (names := [each.name for each in study.file.scenario if each.name != BASELINE]):
        with st.container(gap=None):
            st.markdown("**Scenarios**")
            chosen = [name for name in names if st.checkbox(plain(name), **session.kept(f"briefing.with:{name}", True))]
        scenarios = None if chosen == names else tuple(chosen)
        keys = [key for key in keys if key != "scenarios" or chosen]
    notes = st.text_area("Your notes", max_chars=MAX_NOTES, height=130, **session.kept("briefing.notes", ""))
    return keys, scenarios, notes or ""


show_page("Briefing", page)
