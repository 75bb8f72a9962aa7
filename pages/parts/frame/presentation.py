"""Presentation mode: large type, one chart at a time, and no controls but the scenarios' sliders."""

from copy import deepcopy
from html import escape

import streamlit as st

from epicore.analysis.scenario.responses import find_response, responses
from epicore.report.overview import TOPICS, title_of
from epicore.report.tables import Table
from epicore.study import Study
from pages.parts.frame.sidebar import PRESENTING
from pages.parts.overview.findings import chosen_settings, with_sections
from pages.parts.scenario.counterfactual import counterfactual_explorer
from pages.parts.scenario.explorer import scenario_explorer
from pages.parts.scenario.state import basis_of
from pages.parts.shell import session
from pages.parts.shell.background import fitted
from pages.parts.shell.text import plain
from pages.parts.widgets.cautions import show_asides
from pages.parts.widgets.display import guarded, lead, show_chart, show_credit, show_table

HEIGHT, LIVE_HEIGHT = 420, 350
STYLE = """
html { font-size: 19px !important; }
[data-testid="stSidebar"], [data-testid="stHeader"], [class*="st-key-download-"] { display: none; }
[data-testid="stMainBlockContainer"] { padding: 1rem 2.2rem !important; max-width: none !important; }
[data-testid="stMainBlockContainer"] [data-testid="stVerticalBlock"] { row-gap: .5rem; }
.epi-lead { font-size: 1.25rem !important; line-height: 1.35 !important; max-width: none !important; }
.epi-plot { --epi-chart-type: 16px; }
"""


def slides(study: Study) -> list[str]:
    """The keys of the topics that apply to the study, in order."""
    left_out = [] if study.has_data else ["transmission", "forecast"]
    left_out += ["counterfactual"] * (not responses(study.model)) + ["trust"] * (not study.free)
    return [key for key in TOPICS if key not in left_out]


def present() -> None:
    """Draw the current slide in place of the page."""
    study = session.current_study()
    keys = slides(study)
    at = keys.index(key) if (key := session.choice(PRESENTING)) in keys else 0
    st.html(f"<style>{STYLE}</style>")
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.title(title_of(keys[at], study), anchor=False)
        st.html(f'<span class="epi-quiet">{at + 1} of {len(keys)}</span>', width="content")
        # A presenter's remote sends these two keys, and the arrows stay free for the sliders.
        for label, to, shortcut in (("Back", at - 1, "PageUp"), ("Next", at + 1, "PageDown")):
            target = [PRESENTING, keys[to % len(keys)]]
            st.button(label, shortcut=shortcut, disabled=not 0 <= to < len(keys), on_click=session.choose, args=target)
        st.button("Exit", icon=":material/close:", type="tertiary", on_click=session.forget, args=[PRESENTING])
    session.show_messages()
    with st.container(key=f"slide-{keys[at]}"), guarded():
        (_live_slide if keys[at] in ("counterfactual", "scenarios") else _still_slide)(study, keys[at])
    st.html(f'<span class="epi-quiet">{escape(study.title)}</span>')
    show_credit(study)


def _live_slide(study: Study, key: str) -> None:
    if basis := basis_of(study):
        if key == "scenarios":
            scenario_explorer(basis, expert=False, height=LIVE_HEIGHT)
        else:
            response = find_response(study, chosen_settings(study).response)
            counterfactual_explorer(study, basis, response, expert=False, height=LIVE_HEIGHT)


def _still_slide(study: Study, key: str) -> None:
    if key in ("fit", "trust") and study.has_data and not fitted(study):
        return
    if not (found := with_sections(study, chosen_settings(study), lambda _: None, [key])):
        return
    section = found[key]
    lead(section.finding)
    show_asides(section.warnings)
    if key == "trust" and section.tables:
        table = section.tables[0]
        show_table(Table(table.columns[:3], [row[:3] for row in table.rows]))
    if charts := {chart.title: chart for chart in section.charts}:
        plot, title = st.container(), next(iter(charts))
        if len(charts) > 1:
            kept = session.kept("presentation.chart", title, charts.__contains__)
            title = st.pills("Chart", charts, format_func=plain, required=True, label_visibility="collapsed", **kept)
        chart = deepcopy(charts[title])  # sections are shared between visitors
        chart.layout["height"] = HEIGHT
        with plot:
            show_chart(chart, "slide")
