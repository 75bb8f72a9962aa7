"""Where is it growing now, and how do the regions' fits compare?"""

import streamlit as st

from epicore.analysis.regions.trends import region_names
from epicore.data import ReadOptions, Source, bundled_source, read_populations
from epicore.errors import InputError
from epicore.store.views import View
from epicore.study.suggestion.suggest import suggest_study
from pages.parts.frame.navigation import show_page
from pages.parts.regions.fits import fits_section
from pages.parts.regions.trends import trends_section
from pages.parts.shell import session
from pages.parts.widgets.display import guarded, lead, show_credit

POPULATIONS = "regions.populations"


def page() -> None:
    study = session.current_study()
    names = region_names(study)
    if len(names) < 2:
        cause = "This study's data are for one region" if study.has_data else "This study has no data"
        lead(f"{cause}, so there are no regions to compare.")
        st.button("Compare the US states", type="primary", on_click=open_states)
        st.caption(
            "That opens a new study of the bundled weekly COVID-19 cases. Or bring your own file of regions. "
            "A line list keeps its regions only if you choose to keep it whole."
        )
        st.page_link("pages/data.py", label="Go to Data", icon=":material/table_chart:")
        return
    populations = session.choice(POPULATIONS, {})
    with st.container(), guarded():
        trends_section(study, names, populations)
    st.subheader("Fit the model to every region", anchor=False)
    population_table()
    fits_section(study, len(names), populations)
    show_credit(study)


def population_table() -> None:
    known = session.choice(POPULATIONS, {})
    with st.popover(f"Populations ({len(known):,} given)" if known else "Give populations", icon=":material/groups:"):
        st.file_uploader("A table of regions and their populations", key="populations", on_change=take_populations)
        if known:
            st.button("Forget these populations", on_click=session.forget, args=[POPULATIONS])


def take_populations() -> None:
    try:
        if upload := st.session_state.populations:
            session.choose(POPULATIONS, read_populations(Source(upload.name, upload.getvalue())))
    except InputError as error:
        session.tell(str(error))


def open_states() -> None:
    source = bundled_source("covid_us_states_weekly")
    assert source is not None
    st.session_state.study_before = session.current_view()
    session.open_view(View(suggest_study(source, ReadOptions(region="Ohio"), disease="covid-19")))


show_page("Regions", page)
