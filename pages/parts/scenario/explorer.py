"""Scenarios against the baseline, with their sliders. It reads the study afresh, since the sliders edit it."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from epicore.analysis.scenario import BASELINE, ScenarioComparison, compare, scenario_of
from epicore.analysis.scenario.compare import LIVE_TOLERANCE
from epicore.analysis.scenario.draws import draw_options
from epicore.analysis.scenario.results import headline_sources
from epicore.analysis.scenario.small_outbreak import SmallOutbreak, small_outbreak
from epicore.analysis.scenario.suggest import days_ahead, main_output, planning_times
from epicore.analysis.scenario.timing import longest_projection
from epicore.errors import EpicoreError, InputError
from epicore.report.scenario import compare as report
from epicore.report.scenario.charts import arm_colours, comparison_chart
from epicore.report.scenario.groups import groups_chart, groups_table
from epicore.report.scenario.small_outbreak import outbreak_headline, size_chart
from epicore.report.scenario.words import caveats, draws_words, failure_notes, noun, population_note
from epicore.study import Study
from epicore.study.scenarios import ScenarioTable
from epicore.study.study import FEWEST_PEOPLE
from pages.parts.scenario.editor import chosen_name, scenario_editor
from pages.parts.scenario.following import follow_best_run
from pages.parts.scenario.small_outbreak import follow_sizes, outbreak_details, population_sliders
from pages.parts.scenario.state import (
    ScenarioBasis,
    output_picker,
    picked_output,
    scenario_tables,
    show_distrust,
    show_notes,
    show_outcomes,
    show_sources,
    store_planning,
)
from pages.parts.shell import session
from pages.parts.shell.session import bound
from pages.parts.shell.text import plain
from pages.parts.widgets.cautions import show_cautions
from pages.parts.widgets.display import lead, live, show_chart

CHANCE = {"If the outbreak is small": None, "Always": True, "Never": False}


@live
def scenario_explorer(basis: ScenarioBasis, expert: bool = True, height: int = 340) -> None:
    """The answer, one chart and the sliders. With `expert`, also the menus, the table and the notes."""
    study = session.current_study()
    tables, answer = scenario_tables(study, basis), st.container()
    left, right = st.columns([3, 1.25], gap="medium")
    output, log = picked_output(study, "scenario", main_output(study))
    found = None
    try:  # the chart goes out first, and the controls follow even if it fails
        result, problems = compared(study, basis, tables)
        focus = chosen if (chosen := chosen_name(tables)) in result.arms else None
        # With no data, a band around the smooth curve would hide that most small outbreaks die out.
        found = None if study.has_data else _small_outbreak(study, result, tables)
        with left:
            if found:
                chart = size_chart(result, found, output, height)
            else:
                chart = comparison_chart(study, result, output, focus=focus, log=log, height=height)
            show_chart(chart, "scenarios")
    finally:
        with left:
            if not found:
                output_picker(study, "scenario", main_output(study))
        with right:
            people = population_sliders(study) if found else None
            sliders = scenario_editor(study, basis, tables, expert)
    with answer:
        if found:
            lead(outbreak_headline(study, found, focus or BASELINE))
        elif not show_distrust(basis):
            lead(report.headline(study, result, output, focus))
        for problem in problems:
            st.error(plain(problem))
    show_cautions([report.hindsight_words(study, result, output), *failure_notes(result)])
    if expert:
        if found:
            outbreak_details(study, result, found, output, focus or BASELINE, tables)
            output_picker(study, "scenario", main_output(study), log=None)
        _details(study, result, output, focus or BASELINE, tables)
    colours = arm_colours(result, output)
    if found and people:
        follow_sizes(study, found, chart, colours, [each for each in tables if each.name == focus], sliders, people)
    elif focus:
        scenario = partial(scenario_of, study)
        follow_best_run(sliders, study, result, output, focus, scenario, ("scenarios", chart), colours[focus])


def _details(study: Study, result: ScenarioComparison, output: str, name: str, tables: Sequence[ScenarioTable]) -> None:
    show_outcomes(report.outcomes_table(study, result, output, tables))
    notes = [report.span_words(study, result), draws_words(study, result), population_note(study, result)]
    show_notes([*notes, *caveats(study, result, report.tabled_outputs(study, output))])
    if study.groups:
        st.subheader("By group", anchor=False)
        show_chart(groups_chart(study, result, output), "groups")
        show_outcomes(groups_table(study, result, output))
    horizon_settings(study, output if result.totalling[output] == "person_days" else None)
    if study.has_data and (found := _small_outbreak(study, result, tables)):
        st.subheader("Will it die out?", anchor=False)
        st.markdown(plain(outbreak_headline(study, found, name)))
        show_chart(size_chart(result, found, output, height=280), "sizes")
        outbreak_details(study, result, found, output, name, tables)
    if result.draws.count:
        _sources(study, result, output, [each for each in tables if each.name == name])


def _small_outbreak(study: Study, result: ScenarioComparison, tables: Sequence[ScenarioTable]) -> SmallOutbreak | None:
    scenarios = [scenario_of(study, each) for each in tables if each.name in result.arms]
    return small_outbreak(study, scenarios, result.draws, result.arms, result.t)


def _sources(study: Study, result: ScenarioComparison, output: str, chosen: Sequence[ScenarioTable]) -> None:
    name, scenarios = chosen[0].name if chosen else BASELINE, [scenario_of(study, each) for each in chosen]
    show_sources(
        study,
        report.headline_subject(study, result, output, name),
        lambda probes: headline_sources(study, scenarios, probes, result.t)[name][output],
    )


def compared(
    study: Study, basis: ScenarioBasis, tables: Sequence[ScenarioTable]
) -> tuple[ScenarioComparison, list[str]]:
    """The scenarios that can be run, and why the others cannot. A slider runs only the scenario that it moved."""
    times, draws = planning_times(study), basis.draws(study)
    setting = (study.fingerprint, draw_options(study), len(times))
    last_setting, last_tables, last_arms = st.session_state.get("scenario:last", (None, (), {}))
    unmoved = [BASELINE, *(each.name for each in tables if each in last_tables)] if setting == last_setting else []
    known = {key: last_arms[key] for key in unmoved}

    def run(chosen: Sequence[ScenarioTable]) -> ScenarioComparison:
        scenarios = [scenario_of(study, table) for table in chosen]
        result = compare(study, scenarios, draws, times=times, tolerance=LIVE_TOLERANCE, known=known)
        known.update(result.arms)
        st.session_state["scenario:last"] = (setting, chosen, result.arms)
        return result.from_today()

    if len({each.name for each in tables}) < len(tables):
        raise InputError("Two scenarios share a name. Rename or delete one.")
    try:
        return run(tables), []
    except EpicoreError:
        sound, problems = [], []
    for table in tables:
        try:
            run([table])
            sound.append(table)
        except EpicoreError as error:
            problems.append(str(error))
    return run(sound), problems


def _chance_choice(study: Study) -> str:
    return next(key for key, each in CHANCE.items() if each is study.file.planning.chance)


def horizon_settings(study: Study, level: str | None = None) -> None:
    """How far to look ahead, whether with chance, and the capacity for a `level` such as beds in use."""
    capacities = study.file.planning.capacity

    def set_capacity(people: float | None) -> None:
        others = {key: each for key, each in capacities.items() if key != level and key in study.model.outputs}
        store_planning(capacity=others | ({level: float(people)} if people else {}))

    with st.container(horizontal=True):
        st.number_input(
            "Days to project past the data" if study.has_data else "Days to run past the schedule",
            0,
            int(longest_projection(study)),
            step=28,
            width=230,
            **bound("scenario:ahead", days_ahead(study), lambda days: store_planning(days_ahead=days)),
        )
        st.selectbox(
            "Run with chance",
            list(CHANCE),
            width=260,
            disabled=study.population < FEWEST_PEOPLE,
            **bound("scenario:chance", _chance_choice(study), lambda key: store_planning(chance=CHANCE[key])),
        )
        if level:
            st.number_input(
                plain(f"Capacity for {noun(study, level)}"),
                value=None,
                step=100.0,
                format="%g",
                width=280,
                **bound("scenario:capacity", capacities.get(level), lambda people: set_capacity(max(people or 0, 0))),
            )
