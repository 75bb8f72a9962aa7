"""What does this study say?"""

import streamlit as st

from pages.parts import session
from pages.parts.display import lead
from pages.parts.shell import show_page


def page() -> None:
    lead(session.current_study().file.description)
    st.page_link("pages/fit.py", label="See the fit")


show_page("Overview", page)
