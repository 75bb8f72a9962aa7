"""What surrounds every page: navigation, theme, the sidebar, and the net that catches errors."""

import threading
from collections.abc import Callable

import streamlit as st

from epicore.paths import APP_ROOT
from epicore.report.tables import TABLE_STYLE
from pages.parts import session
from pages.parts.display import guarded
from pages.parts.sidebar import sidebar

HOME = "overview"
PAGES = {
    "overview": ("Overview", "home"),
    "data": ("Data", "table_chart"),
    "model": ("Model", "account_tree"),
    "fit": ("Fit", "show_chart"),
    "trust": ("Trust", "verified"),
    "counterfactual": ("Counterfactual", "alt_route"),
    "interventions": ("Interventions", "tune"),
    "transmission": ("Transmission", "timeline"),
    "regions": ("Regions", "map"),
    "briefing": ("Briefing", "description"),
}

STYLE = """
[data-testid="stMainBlockContainer"] { padding: 3rem 2.5rem 4rem; max-width: 90rem; }
[data-testid="stMainBlockContainer"] h1 { font-size: 1.7rem; padding: .3rem 0 0; }
[data-testid="stMainBlockContainer"] h3 { font-size: 1.2rem; padding-bottom: .2rem; }
[data-testid="stSidebarHeader"] { height: 2rem; margin-bottom: 0; }
.epi-lead { font-size: 1.15rem; line-height: 1.45; margin: 0; max-width: 62rem; }
.epi-chart-title { font-weight: 600; }
[class*="st-key-chart-"] { gap: 0; }
[class*="st-key-stale"] { opacity: .45; }
@media (max-width: 1000px) {
  [data-testid="stMainBlockContainer"] { padding: 3rem 1.25rem; }
  [data-testid="stMain"] [data-testid="stColumn"]:has(.stPlotlyChart, .stSlider) { min-width: 100%; }
}
"""

_run = threading.local()


def run_app() -> None:
    st.set_page_config(page_icon=":material/coronavirus:", layout="wide")
    pages = [
        st.Page(f"pages/{name}.py", title=title, icon=f":material/{icon}:")
        if name != HOME
        else st.Page(f"pages/{name}.py", title=title, icon=f":material/{icon}:", url_path="home", default=True)
        for name, (title, icon) in PAGES.items()
        if (APP_ROOT / "pages" / f"{name}.py").exists()
    ]
    # The home page lives at the root, so its own name needs a page that leads there.
    alias = st.Page(lambda: st.switch_page(pages[0]), title=PAGES[HOME][0], url_path=HOME, visibility="hidden")
    chosen = st.navigation([*pages, alias], expanded=True)
    st.set_page_config(page_title=f"{chosen.title} · Epicore")
    st.html(f"<style>{STYLE}{TABLE_STYLE}</style>")
    _run.inside = True
    try:
        session.restore()
        with st.sidebar, guarded():
            sidebar()
        chosen.run()
    finally:
        _run.inside = False


def show_page(title: str, body: Callable[[], None]) -> None:
    """The last line of every page script."""
    if not getattr(_run, "inside", False):
        # Until st.navigation has run once, Streamlit runs a linked page without app.py.
        run_app()
        return
    st.title(title, anchor=False)
    session.show_messages()
    with guarded():
        body()
    session.publish()
