"""The one way in which a page asks something: a box with the question, and the means to answer it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from epicore.report.charts import Chart
from pages.parts.shell import session
from pages.parts.shell.text import plain
from pages.parts.widgets.plot import plot

LONGEST_BESIDE = 45  # letters in all the answers, for them to stand beside the question


@dataclass(frozen=True, eq=False)
class Answer:
    label: str
    give: Callable[[], None]
    preview: Chart | None = None  # a small chart of what the answer leads to


def question_box(text: str, on_one_line: bool = False) -> DeltaGenerator:
    """For an answer that is typed. Its fields go inside the box that is returned."""
    box = st.container(border=True, gap="xsmall", horizontal=on_one_line, vertical_alignment="center")
    box.markdown(f":material/help: **{plain(text)}**", width="stretch")
    return box


def ask(text: str, answers: Sequence[Answer], key: str, listed: Sequence[Answer] = (), list_label: str = "") -> None:
    """A question with a button for each of `answers`. Any `listed` answers, too many for buttons, go into a menu.

    The previews are shown only if they differ.
    """
    has_previews = len({repr(each.preview and each.preview.table().rows) for each in answers}) > 1
    is_short = not (listed or has_previews) and sum(len(each.label) for each in answers) <= LONGEST_BESIDE
    box = question_box(text, on_one_line=is_short)
    with box:
        row = box if is_short else st.container(horizontal=True, vertical_alignment="bottom")
        if menu := {each.label: each for each in listed}:
            choose = session.bound(f"answer-{key}", None, lambda label: menu[label].give() if label else None)
            hint = f"Choose one of {len(menu):,}, or type its name"
            row.selectbox(list_label, menu, width=300, placeholder=hint, **choose)
        places = st.columns(max(len(answers), 2)) if has_previews else [row] * len(answers)
        for at, (answer, place) in enumerate(zip(answers, places, strict=False)):
            with place:
                st.button(
                    plain(answer.label),
                    key=f"answer-{key}-{at}",
                    wrap=True,
                    width="stretch" if has_previews else "content",
                    on_click=answer.give,
                )
                if has_previews and answer.preview:
                    plot(answer.preview, f"plot-answer-{key}-{at}")
