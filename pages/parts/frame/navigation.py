"""What surrounds every page: navigation, theme, the sidebar, and the handling of errors."""

import threading
from collections.abc import Callable

import streamlit as st

from epicore.paths import APP_ROOT
from epicore.report.tables import TABLE_STYLE
from pages.parts.frame import account
from pages.parts.frame.dialogs import show_dialog
from pages.parts.frame.sidebar import PRESENTING, sidebar
from pages.parts.shell import session
from pages.parts.shell.addresses import PAGES, SECTIONS
from pages.parts.shell.background import answering
from pages.parts.shell.owner import keep_browser_secret
from pages.parts.widgets import plot
from pages.parts.widgets.cautions import show_waiting_file
from pages.parts.widgets.display import guarded

PICTURES = APP_ROOT / "pages" / "parts" / "frame"
HOME = "overview"

STYLE = """
[data-testid="stMainBlockContainer"] { padding: 3rem 2.5rem 4rem; max-width: 90rem; }
[data-testid="stMainBlockContainer"] h1 { font-size: 1.7rem; padding: .3rem 0 0; }
[data-testid="stMainBlockContainer"] h3 { font-size: 1.2rem; padding-bottom: .2rem; }
[data-testid="stSidebarHeader"] { height: 3.2rem; margin-bottom: .2rem; }
[data-testid="stSidebarNavLink"] { line-height: 1.55rem; margin-block: 0; }
[data-testid="stSidebarNav"] li { margin-block: 0; }
[data-testid="stNavSectionHeader"] { line-height: 1.3rem; margin: -.45rem 0 0; }
[data-testid="stNavSectionHeader"] p { font-size: .8rem; }
[data-testid="stSidebarNavSeparator"] { padding-top: .5rem; }
[data-testid="stSidebarUserContent"] { padding-block: .6rem; }
[data-testid="stSidebarUserContent"] [data-testid="stVerticalBlock"] { gap: .5rem; }
.epi-study { display: -webkit-box; -webkit-box-orient: vertical; -webkit-line-clamp: 2; overflow: hidden; }
.epi-quiet { opacity: .7; font-size: .875rem; }
.epi-sentence { margin: 0; line-height: 1.45; }
.epi-warning { border-left: 3px solid #E69F00; padding-left: .6em; margin: .35em 0 0; font-size: .9em; }
[class*="st-key-example-"] button { min-height: 0; text-align: left; }
[class*="st-key-example-"] button p, [class*="st-key-topic-"] a p { font-weight: 600; font-size: 1rem; }
[class*="st-key-topic-"] a { padding-left: 0; margin-bottom: 0; }
/* Mixed with the text's colour, the blue has enough contrast on light and dark pages alike. */
:is([class*="st-key-example-"] button, [class*="st-key-topic-"] a) :is(p, [data-testid="stIconMaterial"]) {
  color: color-mix(in srgb, #1F83C4 75%, currentColor);
}
/* The dark theme's blue is made for text, and is too pale to stand behind white letters. */
[data-testid^="stBaseButton-primary"]:enabled { background: #0B6BA8; border-color: #0B6BA8; }
[data-testid="stCaptionContainer"] { opacity: .75; }
[data-testid="stIFrame"] { border: 1px solid #8885; border-radius: .5rem; }
[data-testid="stLayoutWrapper"]:has(> .st-key-unseen) { display: none; }
.epi-lead { font-size: 1.15rem; line-height: 1.45; margin: 0; max-width: 62rem; }
.katex-display { padding-top: .25em; } /* it would clip a first line's numerator */
.epi-chart-title { font-weight: 600; }
[class*="st-key-chart-"] { gap: 0; }
[class*="st-key-stale"] { opacity: .45; }
@media (max-width: 1000px) {
  [data-testid="stMainBlockContainer"] { padding: 3rem 1.25rem; }
  [data-testid="stMain"] [data-testid="stColumn"]:has(.epi-plot, .stSlider, .stIFrame, .epi-sentence) {
    min-width: 100%;
  }
  [data-testid="stMain"] [data-testid="stHorizontalBlock"] { row-gap: 1rem; }
  [data-testid="stColumn"]:has(.st-key-what-if) { order: -1; }
  .st-key-what-if { display: grid; grid-template-columns: 1fr 1fr; gap: .25rem 1.5rem; align-items: end; }
  [data-testid="stSidebar"] { width: 15rem !important; }
  [data-testid="stSidebarContent"] { padding-inline: .25rem; }
}
@media (max-width: 640px) {
  [data-testid="stMainBlockContainer"] { padding-inline: 1rem; }
  [data-testid="stButtonGroup"] [role="radiogroup"] { flex-wrap: wrap; row-gap: .25rem; }
  .epi-lead { font-size: 1.05rem; }
  .epi-wordy thead { display: none; }
  .epi-wordy :is(table, tbody, tr, td) { display: block; }
  .epi-wordy tr { padding: .5em 0; border-bottom: 1px solid #8884; }
  [data-testid="stMain"] .epi-wordy td { position: relative; padding: .15em 0 .15em 9.5em; border: 0; }
  [data-testid="stMain"] .epi-wordy td:first-child { padding-left: 0; font-weight: 600; }
  .epi-wordy td:empty { display: none; }
  .epi-wordy td + td::before {
    content: attr(data-column); position: absolute; left: 0; width: 9em; opacity: .75;
    overflow: hidden; white-space: nowrap; text-overflow: ellipsis;
  }
  [data-testid="stMain"] .epi-table table { font-size: .82em; }
  [data-testid="stMain"] .epi-table :is(th, td) { padding-right: .5em; }
}
"""

_run = threading.local()


@answering()
def run_app() -> None:
    """Draw one run of the dashboard: restore the view, then show the slides, or the sidebar and the chosen page."""
    st.set_page_config(page_icon=str(PICTURES / "icon.svg"), layout="wide")
    st.logo(str(PICTURES / "logo.svg"), size="large", icon_image=str(PICTURES / "icon.svg"))
    pages = {
        name: st.Page(
            f"pages/{name}.py",
            title=title,
            icon=f":material/{icon}:",
            url_path="home" if name == HOME else name,
            default=name == HOME,
        )
        for name, (title, icon) in PAGES.items()
    }
    # The home page lives at the root, so its own name needs a page that leads there.
    alias = st.Page(lambda: st.switch_page(pages[HOME]), title=PAGES[HOME][0], url_path=HOME, visibility="hidden")
    sections = {heading: [pages[name] for name in names] for heading, names in SECTIONS.items()}
    sections[""].append(alias)
    chosen = st.navigation(sections, position="sidebar" if account.is_admitted() else "hidden", expanded=True)
    st.set_page_config(page_title=f"{chosen.title} · Epicore")
    st.html(f"<style>{STYLE}{TABLE_STYLE}{plot.STYLE}</style>")
    _run.inside = True
    try:
        with st.container(key="unseen"):
            plot.load_plotly()
            keep_browser_secret()
            account.keep_address_across_sign_in()
        if not account.is_admitted():
            account.show_sign_in_page()
            return
        session.restore()
        session.enter_screen(PRESENTING if session.choice(PRESENTING) else chosen.url_path)
        if session.choice(PRESENTING):
            from pages.parts.frame.presentation import present  # it needs most of the engine

            with guarded():
                present()
            session.publish()
            return
        with st.sidebar, guarded():
            sidebar(chosen.url_path)
            show_dialog()
        chosen.run()
    finally:
        _run.inside = False


def show_page(title: str, body: Callable[[], None]) -> None:
    """Draw a page's title and `body`, with errors shown as messages. Every page script ends with this call."""
    if not getattr(_run, "inside", False):
        # Until st.navigation has run once, Streamlit runs a linked page without app.py.
        run_app()
        return
    st.title(title, anchor=False)
    session.show_messages()
    with guarded():
        if title != PAGES["data"][0]:
            show_waiting_file()
        body()
    session.publish()
