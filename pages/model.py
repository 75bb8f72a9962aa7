"""What is assumed? The study's model, the library, and an editor for a model of one's own."""

import streamlit as st

from epicore.report import model as words
from pages.parts import session
from pages.parts.display import lead
from pages.parts.model_choice import EDITOR, GALLERY, SECTION, STUDY, copy_button, show_switch_notes
from pages.parts.model_editor import editor
from pages.parts.model_gallery import gallery
from pages.parts.model_view import show_model
from pages.parts.shell import show_page


def page() -> None:
    study = session.current_study()
    lead(words.headline(study))
    sections = [STUDY, GALLERY, EDITOR]
    section = st.segmented_control(
        "Section",
        sections,
        required=True,
        label_visibility="collapsed",
        **session.kept(SECTION, STUDY, sections.__contains__),
    )
    show_switch_notes()
    if section == GALLERY:
        gallery(study)
    elif section == EDITOR:
        editor(study)
    else:
        show_model(study.model, study)
        copy_button(study.model)


show_page("Model", page)
