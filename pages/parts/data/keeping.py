"""What the server keeps of a user's file, and what a newer file changed."""

import streamlit as st

from epicore.analysis.update.changes import Changes
from epicore.data import holds_cases
from epicore.store.cache import load
from pages.parts.data.controls import bound
from pages.parts.data.draft import BEFORE_UPDATE, LINE_LIST_OPTIONS, DataDraft, is_waiting
from pages.parts.shell import session
from pages.parts.update.panel import compared_files, show_changes
from pages.parts.widgets.display import guarded

LAST_CHANGES = "data.changes"  # by the newer file's hash, the key of the comparison in the cache


def line_list_notice(draft: DataDraft) -> None:
    """Says whether links and downloads hold people's rows, and lets the user choose."""
    if not holds_cases(draft.source, draft.read_options):
        if session.choice(LINE_LIST_OPTIONS) is not None and not is_waiting():
            st.caption("Only the counts of this line list were kept. To count it another way, drop it again.")
        return
    whole = bool(draft.asked.get("whole_file"))
    with st.container(border=True, gap="xsmall"):
        st.markdown(
            ":material/lock_open: **The whole line list is kept.** Whoever has a link or a download can read every row."
            if whole
            else ":material/lock: **Only the counts are kept** and shared. The rows go when you leave or refresh."
        )
        st.toggle(
            "Keep and share the whole line list", **bound("whole", whole, lambda draft, on: draft.asking(whole_file=on))
        )


def changes_since_last_file() -> None:
    """Shown from the update until it is closed, or the study is left.

    After a refresh it comes from the cache. The earlier study is not kept in the view, since a link would hand it on.
    """
    study = session.current_study()
    if is_waiting() or not study.source:
        return
    content_hash = study.source.content_hash
    before, updated_to = st.session_state.get(BEFORE_UPDATE, (None, None))
    key = session.choice(LAST_CHANGES, {}).get(content_hash)
    changes = load(key) if isinstance(key, str) and updated_to != content_hash else None
    if updated_to != content_hash and not isinstance(changes, Changes):
        return
    with st.container(border=True):
        with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"):
            st.subheader("What the newer file changed", anchor=False, width="content")
            st.button("Close", type="tertiary", on_click=_close_changes)
        with guarded():
            if updated_to == content_hash:
                newest, changes = compared_files(before, study)
                if newest != key:
                    session.choose(LAST_CHANGES, {content_hash: newest})
            if changes:
                show_changes(study, changes)


def _close_changes() -> None:
    st.session_state.pop(BEFORE_UPDATE, None)
    session.forget(LAST_CHANGES)
