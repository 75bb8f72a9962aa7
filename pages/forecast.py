"""What do the next weeks hold, and how well has this method done before?"""

from datetime import date

import streamlit as st

from epicore.analysis.transmission.observed import closest_series
from epicore.analysis.transmission.trend import trend
from epicore.errors import InputError
from epicore.study import Study
from pages.parts.forecast.panel import forecast_section
from pages.parts.frame.navigation import show_page
from pages.parts.nowcast.late_reports import ask_if_complete, choose_data, chosen_as_of, chosen_series
from pages.parts.shell import session
from pages.parts.shell.addresses import page_link
from pages.parts.widgets.display import lead, show_credit


def page() -> None:
    study = session.current_study()
    if not study.has_data:
        lead("A forecast is worked out from counts, and this study has none.")
        page_link("data", "Load a file on the Data page")
        return
    output, as_of = closest_series(study, chosen_series(study)), chosen_as_of(study)
    answer, question = st.container(), st.container()
    controls = st.container(horizontal=True, gap="medium")
    with controls:
        choose_data(study)
    with question:
        ask_about_last_rows(study, output, as_of)
    forecast_section(study, output, as_of, answer, controls)
    page_link("transmission", "See the trend and R(t) so far")
    show_credit(study)


def ask_about_last_rows(study: Study, output: str, as_of: date | None) -> None:
    try:
        found = trend(study, output=output, as_of=as_of)
    except InputError:
        return  # a series too short for a trend may still be forecast
    ask_if_complete(found)


show_page("Forecast", page)
