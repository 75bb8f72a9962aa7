"""The current study, and the way to another."""

from html import escape

import streamlit as st

from epicore.report.numbers import study_period
from pages.parts.frame.account import show_account
from pages.parts.frame.dialogs import dialog_button
from pages.parts.shell import session

PRESENTING = "presenting"  # the choice that holds the slide on show
SLIDE_OF_PAGE = {
    "fit": "fit",
    "forecast": "forecast",
    "trust": "trust",
    "counterfactual": "counterfactual",
    "interventions": "scenarios",
    "transmission": "transmission",
}


def sidebar(page: str) -> None:
    """`page` is the address of the page on show, which decides the slide that a presentation starts at."""
    study = session.current_study()
    span = study_period(study)
    about = f"{study.model.name}; fitted {span}" if study.has_data else f"{study.model.name}; {span}; no data"
    st.html(
        f'<b class="epi-study" title="{escape(study.title)}">{escape(study.title)}</b>'
        f'<span class="epi-study epi-quiet">{escape(about)}</span>'
    )
    if session.holds_line_list():
        dialog_button("save", "Holds a whole line list", key="line-list", icon=":material/lock_open:", type="tertiary")
    dialog_button("examples", "Open an example", icon=":material/school:", width="stretch")
    with st.container(horizontal=True, gap="xsmall"):
        dialog_button("save", "Save, share", width="stretch")
        dialog_button("studies", "My studies", width="stretch")
    st.button(
        "Present",
        icon=":material/co_present:",
        width="stretch",
        on_click=session.choose,
        args=[PRESENTING, SLIDE_OF_PAGE.get(page, "transmission")],
    )
    show_account()
