"""The Data page's questions about a file. Each answer has a button, and a small chart of what it leads to."""

from collections.abc import Callable, Sequence
from functools import partial

import streamlit as st

from epicore.data import Ambiguity, Choice, Dataset, Question, default_column
from epicore.data.names import find_name, plural
from epicore.errors import InputError
from epicore.report.charts import Chart
from epicore.report.data.charts import preview_chart
from pages.parts.data.controls import LABELS, bound, with_kind, years
from pages.parts.data.draft import DataDraft, adopt
from pages.parts.shell import session
from pages.parts.shell.text import plain
from pages.parts.widgets.display import fold
from pages.parts.widgets.plot import plot
from pages.parts.widgets.question import question_box

MOST_BUTTONS = 5  # more choices go into a list
LARGEST_PREVIEWED = 3_000_000  # bytes; some choices need the whole file to be parsed again

Answered = Callable[[DataDraft, Choice], DataDraft]
Preview = Callable[[Choice], Chart | None]


def with_reading(draft: DataDraft, choice: Choice) -> DataDraft:
    """The draft once a question about how to read the file has been answered."""
    for column, kind in choice.settings.get("kinds", {}).items():
        draft = with_kind(column, draft, kind)
    others = {key: value for key, value in choice.applied_to(draft.options).items() if key != "kinds"}
    return draft.reading(**others)


def ask(
    draft: DataDraft, question: Question, answered: Answered = with_reading, preview: Preview | None = None
) -> None:
    """Show a question in a box. One click adopts the draft that `answered` makes of the choice.

    `preview` gives a small chart of what a choice leads to. The charts are shown only if they differ.
    """
    with question_box(question.text):
        _choices(draft, question, answered, preview)


def ask_to_read(draft: DataDraft, ambiguity: Ambiguity) -> None:
    """The answers to a question that stops the file from being read. The page's first sentence asks it."""
    option = ambiguity.option
    given = partial(_given, option)
    if option == "year":
        st.selectbox(LABELS[option], years(), width=260, placeholder="Choose", **bound("answer-year", None, given))
    elif not ambiguity.choices:
        st.text_input(LABELS.get(option, option), width=260, **bound(f"answer-{option}", "", given))
    else:
        _choices(draft, ambiguity.question, with_reading, partial(_preview, draft, None))


def ask_about_doubts(draft: DataDraft, dataset: Dataset, columns: Sequence[str]) -> bool:
    """The first doubt about the fitted columns. A stored or edited study keeps its reading, so there it is folded.

    Returns whether a question is on show.
    """
    questions = dataset.questions_about(columns)
    if draft.keeps_model:
        stated = session.current_study().table().get("observe", {})
        known = [each.get("column") or output for output, each in stated.items() if each.get("kind")]
        questions = [each for each in questions if each.topic != "kinds" or not find_name(each.column or "", known)]
    folded = [each for each in questions if draft.keeps_model and each.assumed]
    if shown := [each for each in questions if each not in folded]:
        ask(draft, shown[0], preview=partial(_preview, draft, shown[0].column or columns[0]))
    if folded:
        title = f"{plural(len(folded), 'reading')} of this file to confirm"
        with fold(title, "data.doubts", "help") as is_open:
            if is_open:
                ask(draft, folded[0], preview=partial(_preview, draft, folded[0].column or columns[0]))
    return bool(shown)


def _choices(draft: DataDraft, question: Question, answered: Answered, preview: Preview | None) -> None:
    buttons = question.choices
    row = st.container(horizontal=True, vertical_alignment="bottom")
    if len(buttons) > MOST_BUTTONS:
        listed = {each.label: each for each in buttons if each.settings.keys() == buttons[0].settings.keys()}
        buttons = tuple(each for each in buttons if each.settings.keys() != buttons[0].settings.keys())
        choose = bound(f"answer-{question.topic}", None, lambda draft, label: answered(draft, listed[label]))
        hint = f"Choose one of {len(listed):,}, or type its name"
        row.selectbox(
            LABELS.get(question.topic, question.topic.capitalize()), listed, width=300, placeholder=hint, **choose
        )
        preview = None
    charts = [preview(each) for each in buttons] if preview else []
    differ = len({repr(chart and chart.table().rows) for chart in charts}) > 1
    places = st.columns(max(len(buttons), 2)) if differ else [row] * len(buttons)
    for at, (choice, place) in enumerate(zip(buttons, places, strict=False)):
        key = f"answer-{question.topic}-{at}"
        with place:
            st.button(
                plain(choice.label + " (assumed)" * (choice == question.assumed)),
                key=key,
                wrap=True,
                width="stretch" if differ else "content",
                on_click=lambda choice=choice: adopt(answered(draft, choice)),
            )
            if differ and (chart := charts[at]):
                plot(chart, f"plot-{key}")


def _preview(draft: DataDraft, column: str | None, choice: Choice) -> Chart | None:
    """What would be fitted after this answer; None if another question would follow."""
    if len(draft.source.content) > LARGEST_PREVIEWED:
        return None
    try:
        dataset = draft.reading(**choice.applied_to(draft.options)).dataset()
    except InputError:
        return None
    return preview_chart(dataset, find_name(column or "", dataset.series) or default_column(dataset) or "")


def _given(option: str, draft: DataDraft, value: object) -> DataDraft:
    return draft.reading(**{option: value})
