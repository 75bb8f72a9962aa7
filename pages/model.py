"""What is assumed? The study's model, its groups and inputs, the library, and an editor for a model of one's own."""

import streamlit as st

from epicore.report.model import summary as words
from pages.parts.frame.navigation import show_page
from pages.parts.groups.editor import groups_section
from pages.parts.model.choice import EDITOR, GALLERY, GROUPS, INPUTS, SECTION, STUDY, copy_button, show_switch_notes
from pages.parts.model.editor import editor
from pages.parts.model.gallery import gallery
from pages.parts.model.inputs import inputs_section
from pages.parts.model.view import show_model
from pages.parts.shell import session
from pages.parts.widgets.display import lead


def page() -> None:
    study = session.current_study()
    lead(words.headline(study))
    sections = [STUDY, GROUPS, INPUTS, GALLERY, EDITOR]
    section = st.segmented_control(
        "Section",
        sections,
        required=True,
        label_visibility="collapsed",
        **session.kept(SECTION, STUDY, sections.__contains__),
    )
    show_switch_notes()
    if section == GROUPS:
        groups_section(study)
    elif section == INPUTS:
        inputs_section(study)
    elif section == GALLERY:
        gallery(study)
    elif section == EDITOR:
        editor(study)
    else:
        show_model(study.model, study)
        copy_button(study.model)


show_page("Model", page)
