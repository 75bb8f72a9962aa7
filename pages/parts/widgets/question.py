"""The one way in which a page asks something: a box with the question, and a button for each answer."""

from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.parts.shell.text import plain


def question_box(text: str, on_one_line: bool = False) -> DeltaGenerator:
    """Whatever answers the question goes inside the box that is returned."""
    box = st.container(border=True, gap="xsmall", horizontal=on_one_line, vertical_alignment="center")
    box.markdown(f":material/help: **{plain(text)}**", width="stretch")
    return box


def ask(text: str, answers: Mapping[str, Callable[..., Any]], key: str) -> None:
    """A question with a few short answers. Each is a button's label, and what pressing it does."""
    with question_box(text, on_one_line=True):
        for at, (label, answered) in enumerate(answers.items()):
            st.button(plain(label), key=f"answer-{key}-{at}", on_click=answered)
