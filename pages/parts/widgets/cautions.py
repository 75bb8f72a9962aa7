"""Warnings that stand above a page's figures."""

from collections.abc import Sequence
from html import escape

import streamlit as st

from pages.parts.shell import session
from pages.parts.shell.text import plain

WAITING = "data.waiting"  # the choice that holds a file, or a change to one, that cannot become the study yet


def show_waiting_file() -> None:
    """Warn that the page shows the earlier study, if a file still waits for an answer on the Data page."""
    if waiting := session.choice(WAITING, {}):
        what = "Your new file" if waiting.get("is_new") else "Your last change to the data"
        title = session.current_study().title
        st.warning(plain(f"{what} is not in use yet: the Data page says what it needs. This page shows “{title}”."))


def show_cautions(notes: Sequence[str]) -> None:
    """Show the notes that are not empty in one warning."""
    if any(notes):
        st.warning("\n\n".join(map(plain, filter(None, notes))))


def show_asides(notes: Sequence[str]) -> None:
    """Lesser cautions, or those with little room, each as a line with a bar beside it."""
    for note in notes:
        st.html(f'<p class="epi-warning">{escape(note)}</p>')
