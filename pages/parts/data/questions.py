"""The Data page's questions about a file. Each answer has a button, and a small chart of what it leads to."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from epicore.data import Ambiguity, Choice, Dataset, Question, default_column
from epicore.data.names import find_name, plural
from epicore.errors import InputError
from epicore.report.charts import Chart
from epicore.report.data.charts import preview_chart
from pages.parts.data.controls import LABELS, bound, with_kind, years
from pages.parts.data.draft import DataDraft, adopt, current_draft
from pages.parts.shell import session
from pages.parts.widgets.display import fold
from pages.parts.widgets.question import Answer, ask, question_box

MOST_BUTTONS = 5  # more choices go into a list
LARGEST_PREVIEWED = 3_000_000  # bytes; some choices need the whole file to be parsed again
FIRST_REGION = " Which should be opened first? The Regions page then compares them all."

Answered = Callable[[DataDraft, Choice], DataDraft]
Preview = Callable[[Choice], Chart | None]


def with_reading(draft: DataDraft, choice: Choice) -> DataDraft:
    """The draft once a question about how to read the file has been answered."""
    for column, kind in choice.settings.get("kinds", {}).items():
        draft = with_kind(column, draft, kind)
    others = {key: value for key, value in choice.applied_to(draft.options).items() if key != "kinds"}
    return draft.reading(**others)


def ask_about_file(
    draft: DataDraft, question: Question, answered: Answered = with_reading, preview: Preview | None = None
) -> None:
    """One click adopts the draft that `answered` makes of the choice. `preview` charts what a choice leads to."""
    choices, listed = question.choices, list[Choice]()
    if len(choices) > MOST_BUTTONS:
        listed, preview = [each for each in choices if each.settings.keys() == choices[0].settings.keys()], None

    def answer(choice: Choice) -> Answer:
        label = choice.label + " (assumed)" * (choice == question.assumed)
        # Another widget can change in the same run, so the draft that this was drawn from may be out of date.
        return Answer(label, lambda: adopt(answered(current_draft() or draft, choice)), preview and preview(choice))

    buttons = [answer(each) for each in choices if not listed or each.settings.keys() != listed[0].settings.keys()]
    label = LABELS.get(question.topic, question.topic.capitalize())
    ask(question.text, buttons, question.topic, [*map(answer, listed)], label)


def ask_to_read(draft: DataDraft, ambiguity: Ambiguity) -> None:
    """A question that stops the file from being read."""
    option = ambiguity.option
    text, given = ambiguity.cause + FIRST_REGION * (option == "region"), partial(_given, option)
    if ambiguity.choices:
        ask_about_file(draft, replace(ambiguity.question, text=text), preview=partial(_preview, draft, None))
        return
    with question_box(text):
        if option == "year":
            st.selectbox(LABELS[option], years(), width=260, placeholder="Choose", **bound("answer-year", None, given))
        else:
            st.text_input(LABELS.get(option, option), width=260, **bound(f"answer-{option}", "", given))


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
        ask_about_file(draft, shown[0], preview=partial(_preview, draft, shown[0].column or columns[0]))
    if folded:
        title = f"{plural(len(folded), 'reading')} of this file to confirm"
        with fold(title, "data.doubts", "help") as is_open:
            if is_open:
                ask_about_file(draft, folded[0], preview=partial(_preview, draft, folded[0].column or columns[0]))
    return bool(shown)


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
