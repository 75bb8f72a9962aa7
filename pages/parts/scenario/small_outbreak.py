"""A small outbreak: its odds under each scenario, and sliders for the population that it starts in."""

from collections.abc import Mapping, Sequence

import streamlit as st

from epicore.analysis.scenario import BASELINE, ScenarioComparison, compare, scenario_of, study_draws
from epicore.analysis.scenario.arms import Arm
from epicore.analysis.scenario.draws import draw_options
from epicore.analysis.scenario.small_outbreak import SmallOutbreak, small_outbreak
from epicore.arrays import Floats
from epicore.errors import EpicoreError, InputError
from epicore.report.charts import Chart
from epicore.report.scenario import small_outbreak as report
from epicore.study import Study, revise
from epicore.study.scenarios import ScenarioTable
from pages.parts.scenario.following import TOLERANCE
from pages.parts.scenario.state import show_notes, show_outcomes
from pages.parts.shell import session
from pages.parts.shell.session import bound
from pages.parts.shell.text import plain
from pages.parts.widgets.display import show_chart
from pages.parts.widgets.follow import Curve, FollowedSliders

SIZES = (20, 30, 50, 75, 100, 150, 200, 300, 400, 500, 750, 1000, 1500, 2000, 3000, 5000, 7500, 10_000)
REFUSED = "population_refused"
FOLLOWING_RUNS = 150  # a bar is then within 8 points while a handle moves
PLAN_PLACES, PEOPLE_PLACES = 21, 14  # among all of their handles
People = dict[str, float]  # a new "size", or a new percentage who are "immune"


def population_sliders(study: Study) -> FollowedSliders[People]:
    """For a study with no data. They edit the study itself, so the figures download with it."""
    sliders = FollowedSliders[People]()
    if study.population > SIZES[-1] or study.file.population_range:
        return sliders
    with st.container(gap=None):
        sizes = sorted({*map(float, SIZES), float(study.population)})
        widget = bound(f"outbreak:size:{len(sizes)}", float(study.population), lambda size: _store({"size": size}))
        st.select_slider("People", sizes, format_func=lambda each: f"{each:,.0f}", **widget)
        sliders.add(widget["key"], 0, len(sizes) - 1, sizes.index(study.population), lambda at: {"size": sizes[at]})
        if study.disease and (immune := study.disease.immune) and not immune.range:
            sliders.slider(
                "Protected by vaccine or past infection",
                0.0,
                99.9,
                lambda percent: {"immune": percent},
                step=1.0,
                format="%.0f%%",
                help="For a vaccine, this is its coverage times its efficacy.",
                **bound("outbreak:immune", round(100 * immune.value, 6), lambda percent: _store({"immune": percent})),
            )
    if refused := st.session_state.pop(REFUSED, None):
        st.warning(plain(refused))
    return sliders


def _with_people(study: Study, people: People) -> Study:
    table = study.table()
    if "size" in people:
        table["population"] = people["size"]
    if "immune" in people:
        table["disease"]["immune"] = people["immune"] / 100
    return revise(study, table)


def _store(people: People) -> None:
    try:
        session.set_study(_with_people(session.current_study(), people))
    except EpicoreError as error:
        st.session_state[REFUSED] = str(error)


def follow_sizes(
    study: Study,
    found: SmallOutbreak,
    chart: Chart,
    colours: Mapping[str, str],
    chosen: Sequence[ScenarioTable],
    plan_sliders: FollowedSliders[ScenarioTable],
    people_sliders: FollowedSliders[People],
) -> None:
    """The bars of the baseline and of the `chosen` scenario, if there is one, follow from a few runs at each place."""
    names, end = [BASELINE, *(each.name for each in chosen)], found.t[-1:]
    labels, now = report.size_labels(found), [report.size_chances(found, found.arms[key].infections) for key in names]
    curves = [Curve("scenarios", chart, "Baseline" if key == BASELINE else key, colours[key], labels) for key in names]
    baseline: dict[str, Arm] = {}  # a plan's sliders leave it as it is

    def chances(study: Study, tables: Sequence[ScenarioTable], known: dict[str, Arm]) -> list[Floats]:
        scenarios, draws = [scenario_of(study, each) for each in tables], study_draws(study, count=FOLLOWING_RUNS)
        arms = compare(study, scenarios, draws, times=end, tolerance=TOLERANCE, known=known).arms
        known[BASELINE] = arms[BASELINE]
        if not (moved := small_outbreak(study, scenarios, draws, arms, end)):
            raise InputError("Such an outbreak is not run with chance.")
        return [report.size_chances(found, moved.arms[key].infections) for key in names]

    context = (study.fingerprint, draw_options(study), labels, end[0])
    if chosen:
        plan_sliders.follow(
            "scenarios", curves[1:], now[1:], lambda plan: chances(study, [plan], baseline)[1:], context, PLAN_PLACES
        )
    people_sliders.follow(
        "people",
        curves,
        now,
        lambda people: chances(_with_people(study, people), chosen, {}),
        (context, chosen),
        PEOPLE_PLACES,
    )


def outbreak_details(
    study: Study,
    result: ScenarioComparison,
    found: SmallOutbreak,
    output: str,
    name: str,
    tables: Sequence[ScenarioTable],
) -> None:
    show_outcomes(report.outbreak_table(study, found, tables))
    show_notes(report.outbreak_notes(study, found))
    show_chart(report.single_runs_chart(study, result, found, output, name, height=300), "single-runs")
