"""What the Model page's sections share: the editor's draft, and putting a model to use."""

import streamlit as st

from epicore.errors import EpicoreError
from epicore.model import Model
from epicore.study import Study
from epicore.study.switch import switch_model
from pages.parts.shell import session
from pages.parts.shell.text import plain

SECTION, DRAFT = "model.section", "model.draft"
STUDY, GROUPS, INPUTS, GALLERY, EDITOR = "This study", "Groups", "Inputs", "Gallery", "Editor"


def draft() -> str | None:
    """The editor's text. The session's copy follows its writer to another study, which has other choices."""
    text = session.choice(DRAFT, st.session_state.get(DRAFT))
    return text if isinstance(text, str) else None


def keep_draft(text: str) -> None:
    st.session_state[DRAFT] = text
    session.choose(DRAFT, text)


def replace_draft(text: str) -> None:
    """Put other text into the editor. What was there can be brought back."""
    if (before := draft()) not in (None, text):
        session.choose("model.replaced", before)
    keep_draft(text)
    st.session_state["model.revision"] = st.session_state.get("model.revision", 0) + 1
    session.choose(SECTION, EDITOR)


def copy_button(model: Model) -> None:
    st.button("Copy to the editor", icon=":material/edit:", on_click=replace_draft, args=[model.text])


def use_model(model: Model, name: str) -> None:
    """A callback. If the study cannot take the model, it stays as it was."""
    try:
        switch = switch_model(session.current_study(), model, name)
    except EpicoreError as error:
        session.tell(f"The study keeps its model. {error}")
        return
    use_study(switch.study, [f"Every page now uses “{model.name}”.", *switch.notes])


def use_study(study: Study, notes: list[str]) -> None:
    """Go on with a study whose model has changed. The notes are shown once, at the top of the page."""
    session.set_study(study)
    session.forget("fit.what_if")
    st.session_state["model.notes"] = notes


def show_switch_notes() -> None:
    with st.container():
        if notes := st.session_state.pop("model.notes", None):
            st.success("\n- ".join(map(plain, notes)), icon=":material/check:")
