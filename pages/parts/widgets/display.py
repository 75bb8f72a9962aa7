"""Putting the report layer's sentences, tables and charts on a page."""

import functools
import logging
import re
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from typing import ParamSpec

import streamlit as st

from epicore.errors import EpicoreError
from epicore.report.charts import Chart
from epicore.report.tables import Table
from epicore.study import Study
from pages.parts.shell import session
from pages.parts.shell.background import answering, is_answering
from pages.parts.shell.text import plain
from pages.parts.widgets.plot import plot

P = ParamSpec("P")
# After a slider's move, the browser gets this long to paint the chart, before the rest of the page keeps it busy.
HEAD_START_SECONDS = 0.07
_redraw = threading.local()
_log = logging.getLogger(__name__)


@contextmanager
def guarded() -> Iterator[None]:
    """An error becomes a message in its place, and the rest of the page goes on."""
    try:
        yield
    except EpicoreError as error:
        _log.debug("A page showed an error", exc_info=True)
        st.error(plain(str(error)))
    except Exception:
        _log.exception("A page failed")
        st.error(
            "Something went wrong here that should not have. Your study is safe; the server's log has the details."
        )


def live(body: Callable[P, None]) -> Callable[P, None]:
    """Make `body` a part of the page that redraws alone when one of its own widgets moves."""

    @st.fragment
    @functools.wraps(body)
    def fragment(*args: P.args, **kwargs: P.kwargs) -> None:
        _redraw.awaits_chart = not is_answering()  # only this part is being drawn
        with answering():
            with guarded():
                body(*args, **kwargs)
            session.publish()

    return fragment


@contextmanager
def fold(title: str, key: str, icon: str | None = None) -> Iterator[bool]:
    """An expander that stays as the user left it. It says whether it is open, so that unseen work can be spared."""
    # Under another title it is a new widget to Streamlit, which has to be told its state afresh.
    widget = session.bound(f"fold:{key}:{title}", session.choice(key, False), functools.partial(session.choose, key))
    with st.expander(title, icon=icon and f":material/{icon}:", key=widget["key"], on_change=widget["on_change"]):
        yield st.session_state[widget["key"]]


def lead(sentence: str) -> None:
    """Show the sentence that answers the page's question, in large type."""
    st.html(f'<p class="epi-lead">{escape(sentence)}</p>')


def show_table(table: Table) -> None:
    st.html(table.html())


def download(table: Table | Callable[[], Table], name: str, key: str, label: str = "CSV") -> None:
    """A button that saves the table as CSV. A function in its place is called only when the button is pressed.

    The byte-order mark lets Excel read the file as UTF-8.
    """
    st.download_button(
        label,
        lambda: (table() if callable(table) else table).csv().encode("utf-8-sig"),
        file_name=re.sub(r"\W+", "-", name.lower()).strip("-")[:60] + ".csv",
        mime="text/csv",
        key=f"download-{key}",
        on_click="ignore",
        type="tertiary",
        icon=":material/download:",
    )


def show_chart(chart: Chart, key: str) -> None:
    """Draw a chart with its title and its downloads: a picture, and the data.

    `key` is unique on the page, and stays the same from one redraw to the next.
    """
    with st.container(key=f"chart-{key}"):
        with st.container(horizontal=True, vertical_alignment="center"):
            title = escape(chart.title)
            st.html(f'<span class="epi-chart-title">{title}</span>', width="stretch")
            st.html(f'<button class="epi-picture" aria-label="Picture of {title}">Picture</button>', width="content")
            download(chart.table, chart.title, key)
        plot(chart, f"plot-{key}")
    if vars(_redraw).pop("awaits_chart", False):
        time.sleep(HEAD_START_SECONDS)


def show_charts(charts: Sequence[Chart], key: str, across: int = 2) -> None:
    """Draw charts in a grid."""
    for first in range(0, len(charts), across):
        for position, (column, chart) in enumerate(zip(st.columns(across), charts[first:], strict=False), first):
            with column:
                show_chart(chart, f"{key}-{position}")


def show_credit(study: Study) -> None:
    if study.dataset and study.dataset.credit:
        st.caption(plain(f"Data: {study.dataset.credit}"))
