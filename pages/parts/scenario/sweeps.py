"""One thing varied as a family of curves, and two as a heat map."""

from collections.abc import Mapping, Sequence

import streamlit as st

from epicore.analysis.scenario import BASELINE, Scenario, scenario_of
from epicore.analysis.scenario.suggest import main_output, planning_times
from epicore.analysis.scenario.sweep import Knob, grid, knobs, steps, sweep, turned, usual_range
from epicore.errors import InputError
from epicore.report.charts import ORANGE
from epicore.report.scenario import sweep as report
from epicore.report.scenario.compare import capacity_of, outcomes_table, span_words, tabled_outputs
from epicore.report.scenario.words import caveats, draws_words, failure_notes, scenario_words
from epicore.study import Study
from epicore.study.scenarios import ScenarioTable
from pages.parts.scenario.editor import CHOSEN
from pages.parts.scenario.explorer import horizon_settings
from pages.parts.scenario.following import follow_best_run
from pages.parts.scenario.state import (
    ScenarioBasis,
    output_picker,
    scenario_tables,
    show_distrust,
    show_notes,
    show_outcomes,
)
from pages.parts.shell import session
from pages.parts.shell.text import plain
from pages.parts.widgets.cautions import show_cautions
from pages.parts.widgets.display import lead, live, show_chart
from pages.parts.widgets.follow import FollowedSliders

CURVES, CELLS = 7, 13
METRICS: Mapping[str, report.Metric] = {"Averted": "averted", "Total": "total", "Peak": "peak"}


@live
def sweep_explorer(basis: ScenarioBasis) -> None:
    study = session.current_study()
    answer, (left, right) = st.container(), st.columns([3, 1.25], gap="medium")
    stated = study.file.planning.sweep
    stated = stated if stated and stated.parameter in study.parameters else None
    with right:
        table = _varied_scenario(study, basis, "sweep", alone=bool(stated))
        options = knobs(study, table)
        default = Knob("value", stated.parameter) if stated else options[0]
        knob, title = _pick_knob(study, table, "Vary", "sweep.knob", default)
        given = sorted(set(stated.values)) if stated and knob == default else []
        values = _pick_values(study, basis, table, knob, "sweep", CURVES, sliders := FollowedSliders[float](), given)
    with left:
        plot = st.container()
        output, log = output_picker(study, "scenario", main_output(study))
    named = {report.knob_words(study, knob, value): value for value in values}
    with answer:
        result = sweep(study, table, knob, named, basis.draws(study), planning_times(study))
        if not show_distrust(basis):
            lead(report.sweep_headline(study, result, output, title))
    with plot:
        show_chart(chart := report.family_chart(study, result, output, log, height=340), "sweep")
    show_outcomes(outcomes_table(study, result, output, heading=title))
    show_cautions(failure_notes(result))
    show_chart(report.returns_chart(study, result, output, knob, list(named.values()), title), "returns")
    notes = caveats(study, result, tabled_outputs(study, output))
    show_notes([span_words(study, result), draws_words(study, result), *notes])
    horizon_settings(study)

    def scenario(value: float) -> Scenario:
        return scenario_of(study, turned(study, table, knob, value).model_copy(update={"name": "Moved"}))

    follow_best_run(sliders, study, result, output, None, scenario, ("sweep", chart), ORANGE, (table, knob))


@live
def heat_map_explorer(basis: ScenarioBasis) -> None:
    study = session.current_study()
    answer, (left, right) = st.container(), st.columns([3, 1.25], gap="medium")
    with right:
        table = _varied_scenario(study, basis, "map", alone=False)
        options = knobs(study, table)
        if len(options) < 2:
            raise InputError("A heat map needs two things to vary, and this model has fewer.")
        axes, titles = [], []
        for label, default in (("Across", options[1]), ("Up", options[0])):
            knob, title = _pick_knob(study, table, label, f"map.{label}", default)
            axes.append((knob, _pick_values(study, basis, table, knob, f"map.{label}", CELLS, FollowedSliders())))
            titles.append(title)
        kept = session.kept(
            "map.metric", "Peak" if capacity_of(study, main_output(study)) else "Averted", METRICS.__contains__
        )
        shown = st.segmented_control("Show", list(METRICS), required=True, label_visibility="collapsed", **kept)
    with left:
        plot = st.container()
        output, _ = output_picker(study, "scenario", main_output(study), log=None)
    metric, varied = METRICS[shown or "Averted"], [knob for knob, _ in axes]
    with answer:
        found = grid(study, table, axes[0], axes[1], basis.draws(study), planning_times(study))
        if not show_distrust(basis):
            lead(report.grid_headline(study, found, output, metric, varied, titles))
    with plot:
        show_chart(report.HeatMap(study, found, output, metric, varied, titles, height=360), "heat-map")
    notes = [span_words(study, found.baseline), *report.grid_notes(study, found, output)]
    show_notes([*notes, *caveats(study, found.baseline, [output])])
    horizon_settings(study)


def _varied_scenario(study: Study, basis: ScenarioBasis, view: str, alone: bool) -> ScenarioTable:
    """The scenario whose other settings hold. The baseline has parameters to vary, and nothing else."""
    tables = {each.name: each for each in scenario_tables(study, basis)} | {BASELINE: ScenarioTable(name=BASELINE)}
    chosen = session.choice(CHOSEN)
    default = BASELINE if alone else chosen if chosen in tables else next(iter(tables))
    name = st.selectbox(
        "Starting from",
        list(tables),
        format_func=lambda key: "Baseline" if key == BASELINE else key,
        help=plain(scenario_words(study, tables.get(session.choice(f"{view}.from"), tables[default]))),
        **session.kept(f"{view}.from", default, tables.__contains__),
    )
    scenario_of(study, tables[name])  # says so where it no longer fits the study
    return tables[name]


def _pick_knob(study: Study, table: ScenarioTable, label: str, key: str, default: Knob) -> tuple[Knob, str]:
    options = {report.knob_title(study, table, knob): knob for knob in knobs(study, table)}
    kept = session.kept(key, report.knob_title(study, table, default), options.__contains__)
    title = st.selectbox(label, list(options), **kept)
    return options[title], title


def _pick_values(
    study: Study,
    basis: ScenarioBasis,
    table: ScenarioTable,
    knob: Knob,
    view: str,
    number: int,
    sliders: FollowedSliders[float],
    given: Sequence[float] = (),
) -> list[float]:
    """Evenly spaced between two ends, or the `given` values until an end is moved."""
    timeline, end = study.timeline, planning_times(study)[-1]
    low, high = (
        (given[0], given[-1])
        if given
        else usual_range(study, table, knob, basis.draws(study), planning_times(study), main_output(study))
    )
    key = f"{view}.range:{report.knob_title(study, table, knob)}:{knob.parameter}:{timeline.origin}"
    if knob.field == "strength":
        fine = high < 0.1
        ends = sliders.ends_slider(
            "Between",
            0.0,
            5.0 if fine else 99.0,
            lambda percent: percent / 100,
            step=0.1 if fine else 1.0,
            format="%.1f%%" if fine else "%.0f%%",
            label_visibility="collapsed",
            **session.kept(key, (100 * low, 100 * high)),
        )
        picked = [each / 100 for each in ends]
    elif knob.field in ("start", "days"):
        dated = knob.field == "start" and timeline.origin
        shown = timeline.date_at if dated else round
        first, last = shown(float(knob.field == "days")), shown(max(end, high, 2))
        kept = session.choice(key, (shown(low), shown(high)), lambda kept: first <= kept[0] and kept[1] <= last)
        ends = sliders.ends_slider(
            "Between",
            first,
            last,
            timeline.time_of,
            format="D MMM YY" if dated else "day %d" if knob.field == "start" else "%d days",
            label_visibility="collapsed",
            **session.bound(f"kept:{key}:{last}", kept, lambda moved: session.choose(key, moved)),
        )
        picked = [timeline.time_of(each) for each in ends]
    else:
        with st.container(horizontal=True, wrap=False):
            picked = [
                st.number_input(
                    label, format="%g", step=(high - low) / 10, **session.kept(f"{key}:{label}", float(edge))
                )
                for label, edge in (("From", low), ("To", high))
            ]
    return list(given) if given and picked == [low, high] else steps(study, knob, min(picked), max(picked), number)
