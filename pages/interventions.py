"""What if we act earlier, harder, longer, or vaccinate?"""

import streamlit as st

from epicore.report.cautions import assumed_population
from pages.parts.frame.navigation import show_page
from pages.parts.scenario.explorer import scenario_explorer
from pages.parts.scenario.state import basis_of, store_planning
from pages.parts.scenario.sweeps import heat_map_explorer, sweep_explorer
from pages.parts.scenario.uncertainty import trajectories_explorer, values_form
from pages.parts.shell import session
from pages.parts.widgets.cautions import show_cautions
from pages.parts.widgets.display import fold, guarded, show_credit

VIEWS = {
    "scenarios": ("Scenarios", scenario_explorer),
    "sweep": ("Sweep", sweep_explorer),
    "heat_map": ("Heat map", heat_map_explorer),
    "trajectories": ("Trajectories", trajectories_explorer),
}
BASELINES = {"present": "Start from today", "fit": "Run the fit on"}


def page() -> None:
    study = session.current_study()
    st.space(1)
    show_cautions([assumed_population(study)])
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        view = st.segmented_control(
            "View",
            list(VIEWS),
            format_func=lambda key: VIEWS[key][0],
            required=True,
            label_visibility="collapsed",
            **session.kept("interventions.view", study.file.planning.view, VIEWS.__contains__),
        )
        if study.has_data:
            st.segmented_control(
                "Baseline",
                list(BASELINES),
                format_func=BASELINES.__getitem__,
                required=True,
                label_visibility="collapsed",
                **session.bound(
                    "scenario:baseline", study.file.planning.baseline, lambda key: store_planning(baseline=key)
                ),
            )
    with st.container(), guarded():
        if basis := basis_of(study):
            VIEWS[view or "scenarios"][1](basis)
    if not study.has_data:
        with fold("The values assumed", "interventions.values", "edit") as is_open:
            if is_open:
                values_form(study)
    show_credit(study)


show_page("Interventions", page)
