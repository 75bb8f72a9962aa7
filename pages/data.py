"""What was read from my file, and is it right?"""

from dataclasses import replace

import streamlit as st

from epicore.data import Ambiguity, Dataset, default_column
from epicore.data.names import find_name
from epicore.errors import InputError
from epicore.report.cautions import assumed_population
from epicore.report.data import charts
from epicore.report.data import reading as report
from epicore.study import Study
from epicore.study.suggestion.suggest import PopulationNeeded, suggest_window
from pages.parts.data import controls, disease, keeping, questions
from pages.parts.data.draft import DataDraft, adopt, current_draft, discard_waiting, is_waiting
from pages.parts.data.sources import sources
from pages.parts.frame.navigation import show_page
from pages.parts.scenario.measure_taken import measure_taken_form
from pages.parts.shell import session
from pages.parts.shell.text import plain
from pages.parts.widgets.display import download, fold, lead, show_chart, show_table

MAIN = (2.6, 1.15)


def page() -> None:
    sources()
    draft = current_draft()
    if draft is None:
        lead("This study has no data. Drop a CSV, Excel or zip file above, or paste cells, to fit a model to them.")
        return
    dataset, study, problem = None, None, None
    try:
        dataset = draft.dataset()
        study = draft.study() if is_waiting() else session.current_study()
    except InputError as error:
        problem = error
    if study and is_waiting():  # what stood in its way was changed on another page
        adopt(draft)
        st.rerun()
    with st.container():
        if dataset:
            show_dataset(draft, dataset, study, problem)
        elif isinstance(problem, Ambiguity):
            lead("There is one question to answer before this file can be read.")
            questions.ask_to_read(draft, problem)
        else:
            st.error(plain(str(problem)))
            controls.region_picker(draft, draft.options.get("region"))
        if not dataset:
            way_back(draft)
    with fold("How the file is read", "data.options", "settings") as is_open:
        if is_open:
            controls.reading_options(draft)


def show_dataset(draft: DataDraft, dataset: Dataset, study: Study | None, problem: InputError | None) -> None:
    wanted = [each.column for each in study.observations] if study else [draft.asked.get("column")]
    columns = [name for each in wanted if (name := find_name(each or "", dataset.series))]
    columns = list(dict.fromkeys(columns)) or [default_column(dataset) or ""]
    window = fitted_days(draft, dataset, columns[0])
    # These notes have a place of their own on the page.
    shown = {each.sentence for each in dataset.findings if each.column in columns}
    shown |= {each.warning for each in dataset.questions}
    lead(report.headline(dataset, columns[0]))
    keeping.changes_since_last_file()
    settled = study if not is_waiting() else None
    if not questions.ask_about_doubts(draft, dataset, columns) and settled:
        disease.ask_disease(draft, settled, columns[0])
    typing = session.choice(disease.TYPING, False)
    if settled and typing:
        disease.disease_settings(draft, settled)
    if settled:
        disease.delay_input(draft, dataset, settled, columns[0])
    left, right = st.columns(MAIN, gap="medium")
    with right, st.container(gap="xsmall"):
        if st.button("Fit the model", type="primary", width="stretch", disabled=study is None):
            session.publish()
            st.switch_page("pages/fit.py")
        if st.button("See the overview", width="stretch", disabled=study is None):
            session.publish()
            st.switch_page("pages/overview.py")
        controls.region_picker(draft, dataset.region)
        controls.column_pickers(draft, dataset, columns[0])
        controls.population_input(draft, dataset)
        controls.window_pickers(draft, dataset, columns[0], window)
        if draft.keeps_model:
            fresh = replace(draft, keeps_model=False, asked={"column": columns[0], "window": draft.asked.get("window")})
            stated = session.current_study().table().get("disease")
            fresh = fresh.asking(disease=stated, whole_file=draft.asked.get("whole_file"))
            fresh = fresh.asking(population=None if dataset.population else draft.asked.get("population"))
            st.button("Suggest a model", icon=":material/lightbulb:", type="tertiary", on_click=adopt, args=[fresh])
        way_back(draft)
    with left:
        if problem:
            (st.warning if isinstance(problem, PopulationNeeded) else st.error)(plain(str(problem)))
        elif study and assumed_population(study):
            st.warning(f"The population is not known, so {study.population:,.0f} is assumed. Type the real one.")
        for position, column in enumerate(columns):
            show_chart(charts.series_chart(dataset, column, window), f"data-{position}")
        if late := report.late_reports_sentence(dataset, columns[0]):
            st.caption(late)
        show_measures(draft, dataset, columns[0])
        if study and not draft.keeps_model:
            about = study.file.description.replace("One wave, in which", "In it,", 1)  # the name has just been said
            st.markdown(f"**Suggested: {plain(study.model.name)}.** {plain(about)}")
        for note in filter(None, [report.gaps_advice(dataset, columns[0], window), *(study.notes if study else ())]):
            if note not in shown:
                st.info(plain(note))
        st.caption(plain(f"Data: {dataset.credit or draft.source.name}"))
        keeping.line_list_notice(draft)
    if settled and not typing:
        disease.disease_settings(draft, settled)
    if settled:
        measure_taken_form(settled)
    controls.faults(draft, dataset, columns)
    with st.container(horizontal=True, vertical_alignment="bottom", horizontal_alignment="distribute"):
        st.subheader("What was read", anchor=False, width="content")
        download(lambda: report.values_table(dataset), f"{dataset.region or 'data'} as read", "as-read")
    controls.kind_pickers(draft, dataset, columns)
    st.markdown("\n".join(f"- {plain(note)}" for note in dataset.notes if note not in shown))
    show_table(report.series_table(dataset))
    if (others := report.column_uses_table(dataset)).rows[1:]:
        show_table(others)


def show_measures(draft: DataDraft, dataset: Dataset, column: str) -> None:
    """What a rate comes to in people, and how the cases compare with the tests."""
    if counts := report.rate_as_counts(dataset, column, draft.asked.get("population") or dataset.population):
        st.markdown(plain(counts))
    if chart := charts.positivity_chart(dataset, column):
        show_chart(chart, "data-positivity")
    for finding in dataset.findings:
        if (finding.kind, finding.column) == ("testing_moves", column):
            st.warning(plain(finding.sentence))


def fitted_days(draft: DataDraft, dataset: Dataset, column: str) -> tuple[float, float]:
    window = draft.asked.get("window")
    if not window and not draft.keeps_model:
        window = suggest_window(dataset, column, draft.asked.get("population") or dataset.population)
    first, last = dataset.days[[0, -1]].tolist()
    try:
        start, end = (min(max(dataset.day(each), first), last) for each in window) if window else (first, last)
    except InputError:
        return first, last
    return start, end


def way_back(draft: DataDraft) -> None:
    style = {"icon": ":material/undo:", "type": "tertiary"}
    if is_waiting():
        label = "Discard this file" if draft.is_new else "Undo this change"
        st.button(label, on_click=discard_waiting, **style)  # type: ignore[arg-type]
    elif (before := st.session_state.get("study_before")) and before.family != session.current_view().family:
        st.button(plain(f"Back to “{before.study.title}”"), on_click=session.open_view, args=[before], **style)  # type: ignore[arg-type]


show_page("Data", page)
