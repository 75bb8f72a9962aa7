"""Choosing a scenario, and the sliders of its measures."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import streamlit as st

from epicore.analysis.scenario import BASELINE, roles
from epicore.analysis.scenario.measures import USUAL_EFFICACY, obstacle
from epicore.analysis.scenario.suggest import (
    as_moment,
    planning_times,
    suggested_scenario,
    usual_change,
    usual_measure,
    usual_start,
)
from epicore.errors import InputError
from epicore.report.scenario.words import MEASURES, aim_words, entry_words, parameter_title
from epicore.study import Study
from epicore.study.scenario_checks import check_aim, window
from epicore.study.scenarios import VACCINES, ChangeTable, Kind, MeasureTable, ScenarioTable
from pages.parts.fitting.scales import parameter_scale
from pages.parts.scenario.measure_sliders import EntryControls, Update, show_aim, show_strength
from pages.parts.scenario.state import ScenarioBasis, store_scenarios
from pages.parts.shell import session
from pages.parts.shell.session import bound
from pages.parts.shell.text import plain
from pages.parts.widgets.follow import FollowedSliders

CHOSEN = "scenario.chosen"
MAX_SCENARIOS, MAX_ENTRIES = 8, 12


def chosen_name(tables: Sequence[ScenarioTable]) -> str:
    names = [each.name for each in tables]
    return session.choice(CHOSEN, names[0], names.__contains__)


def choose_scenario(tables: Sequence[ScenarioTable]) -> int:
    names = [each.name for each in tables]
    name = st.selectbox(
        "Scenario", names, label_visibility="collapsed", **session.kept(CHOSEN, names[0], names.__contains__)
    )
    return names.index(name)


def scenario_editor(
    study: Study, basis: ScenarioBasis, tables: Sequence[ScenarioTable], expert: bool = True
) -> FollowedSliders[ScenarioTable]:
    """Unless `expert`, there are sliders alone."""
    with st.container(horizontal=True, gap="xsmall"):
        at = choose_scenario(tables)
        if expert:
            _scenario_menu(study, basis, tables, at)
    table, sliders = tables[at], FollowedSliders[ScenarioTable]()

    def store(edited: ScenarioTable) -> None:
        store_scenarios([*tables[:at], edited, *tables[at + 1 :]])

    for section in ("measures", "changes"):
        for position, entry in enumerate(getattr(table, section)):
            controls = EntryControls(f"scenario:{at}:{section}:{position}", table, section, position, store, sliders)
            with st.container(gap=None):
                _entry(study, basis, entry, controls, expert)
    if expert and len(table.measures) + len(table.changes) < MAX_ENTRIES:
        _add_menu(study, basis, table, store)
    return sliders


def _scenario_menu(study: Study, basis: ScenarioBasis, tables: Sequence[ScenarioTable], at: int) -> None:
    names = [each.name for each in tables]

    def add(copy: bool) -> None:
        name = next(f"Scenario {n}" for n in range(len(names) + 1, 2 * len(names) + 3) if f"Scenario {n}" not in names)
        fresh = tables[at].model_copy(update={"name": name}) if copy else suggested_scenario(study, basis.best, name)
        store_scenarios([*tables, fresh])
        session.choose(CHOSEN, name)

    def rename(text: str) -> None:
        name = text.strip()
        if not name or name.lower() == BASELINE or name in names:
            st.session_state.scenario_refused = "Each scenario needs a name of its own, other than “baseline”."
            return
        store_scenarios([*tables[:at], tables[at].model_copy(update={"name": name}), *tables[at + 1 :]])
        session.choose(CHOSEN, name)

    with st.popover("Edit", help="Rename, copy, add or delete a scenario", key="scenario-menu"):
        st.text_input("Name", max_chars=max(60, len(names[at])), **bound("scenario:name", names[at], rename))
        if refused := st.session_state.pop("scenario_refused", None):
            st.warning(refused)
        full = len(tables) >= MAX_SCENARIOS
        st.button("New scenario", icon=":material/add:", type="tertiary", disabled=full, on_click=add, args=[False])
        st.button("Copy", icon=":material/content_copy:", type="tertiary", disabled=full, on_click=add, args=[True])
        st.button(
            "Delete",
            icon=":material/delete:",
            type="tertiary",
            disabled=len(tables) == 1,
            on_click=store_scenarios,
            args=[[*tables[:at], *tables[at + 1 :]]],
        )


def _add_menu(study: Study, basis: ScenarioBasis, table: ScenarioTable, store: Callable[[ScenarioTable], None]) -> None:
    def add_measure(kind: Kind) -> None:
        start = usual_start(study, basis.best)
        limits = [window(study, each)[0] for each in table.measures if each.kind == "contacts"]
        if kind == "lift" and limits:
            start = as_moment(study, min(max(*limits, 0) + 28, planning_times(study)[-1] - 1))
        store(table.model_copy(update={"measures": [*table.measures, usual_measure(kind, start)]}))

    def add_change(key: str | None) -> None:
        if key:
            change = usual_change(study, key, study.values(basis.best)[key], usual_start(study, basis.best))
            store(table.model_copy(update={"changes": [*table.changes, change]}))

    # The key changes with each addition, which closes the menu.
    key = f"scenario-add-{len(table.measures)}-{len(table.changes)}"
    with st.popover("Add a measure", icon=":material/add:", width="stretch", key=key):
        with st.container(gap=None):
            for kind, (title, _) in MEASURES.items():
                reason = obstacle(study.model, kind, table)
                st.button(title, type="tertiary", disabled=bool(reason), on_click=add_measure, args=[kind])
                if reason:
                    st.caption(plain(reason))
        st.selectbox(
            "Or change a parameter",
            list(study.parameters),
            index=None,
            format_func=lambda key: f"{parameter_title(study, key)} ({key})",
            **bound("scenario:parameter", None, add_change),
        )


def _entry(
    study: Study, basis: ScenarioBasis, entry: MeasureTable | ChangeTable, controls: EntryControls, expert: bool
) -> None:
    def remove_button() -> None:
        key = f"{controls.key}:remove"
        st.button("Remove", icon=":material/delete:", type="tertiary", key=key, on_click=controls.remove)

    if not _fits(study, entry):
        st.caption(plain(f"No longer fits this study: {entry_words(study, entry)}."))
        remove_button()
        return
    title = MEASURES[entry.kind][0] if isinstance(entry, MeasureTable) else parameter_title(study, entry.parameter)
    timed = isinstance(entry, MeasureTable) or not entry.parameter.endswith("(0)")
    one_day = isinstance(entry, MeasureTable) and entry.kind == "campaign"
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.markdown(f"**{plain(title)}**", width="stretch")
        if expert:
            with (menu := st.popover("More", type="tertiary", key=f"{controls.key}:more", on_change="rerun")):
                # Sliders that are out of sight are not worth the runs that following them takes.
                more = controls if menu.open else replace(controls, sliders=FollowedSliders())
                if isinstance(entry, MeasureTable):
                    show_aim(study, entry, more)
                if timed and not one_day and getattr(entry, "doses", None) is None:
                    _ramp(entry, more)
                if isinstance(entry, ChangeTable):
                    _exact_amount(study, basis, entry, more)
                elif entry.kind in VACCINES and not roles.own_vaccine(study.model):
                    efficacy = USUAL_EFFICACY if entry.efficacy is None else entry.efficacy
                    more.share_slider("Efficacy", "efficacy", efficacy)
                remove_button()
    if isinstance(entry, MeasureTable):
        if entry.is_aimed or entry.priority:
            st.caption(plain(aim_words(entry).strip()))
        show_strength(study, entry, controls)
    else:
        _amount(study, basis, entry, controls)
    if timed:
        _dates(study, entry, one_day, controls)


def _fits(study: Study, entry: MeasureTable | ChangeTable) -> bool:
    try:
        window(study, entry)
        if isinstance(entry, ChangeTable):
            study.timeline.time_of(entry.set or 0.0)
            return entry.parameter in study.parameters and (entry.set is None) != (entry.multiply is None)
        check_aim(study, entry)
    except InputError:
        return False
    return entry.efficacy is None or not roles.own_vaccine(study.model)


def _ramp(entry: MeasureTable | ChangeTable, controls: EntryControls) -> None:
    hint = "Centred on the start, and likewise on the end. 95% of the change happens within these days."
    days = 4.0 * entry.ramp
    controls.slider(
        "Days to phase in",
        0.0,
        max(60.0, days),
        days,
        lambda days: {"ramp": days / 4},
        step=1.0,
        format="%.0f",
        help=hint,
    )


def _dates(study: Study, entry: MeasureTable | ChangeTable, one_day: bool, controls: EntryControls) -> None:
    timeline, last = study.timeline, max(math.ceil(planning_times(study)[-1]), 1)
    start, end = (round(min(max(edge, 0), last)) for edge in window(study, entry))

    def shown(t: float) -> Any:
        return timeline.date_at(t) or int(t)

    def on(day: date | float) -> Update:
        return {"start": as_moment(study, timeline.time_of(day))}

    def between(days: Sequence[date | float]) -> Update:
        """Only the handle that moved is stored, so a date beyond the slider's reach survives a move of the other."""
        first, second = (timeline.time_of(each) for each in days)
        update = on(days[0]) if first != start else {}
        if second != end or first == second:
            update["until"] = as_moment(study, max(second, first + 1)) if second < last else None
        return update

    ends, pattern = (shown(0), shown(last)), "D MMM YY" if timeline.origin else "day %d"
    if one_day:
        controls.slider("On", *ends, shown(start), on, format=pattern)
    else:
        hint = "It stops on the second day. At the far right, it does not stop."
        controls.slider("From, until", *ends, (shown(start), shown(end)), between, format=pattern, help=hint)


def _amount(study: Study, basis: ScenarioBasis, change: ChangeTable, controls: EntryControls) -> None:
    if (factor := change.multiply) is not None:
        ends = min(0.0, factor), max(3.0, factor)
        controls.slider("Multiplied by", *ends, factor, lambda moved: {"multiply": moved}, step=0.01, format="× %.2f")
        return
    value, best = study.timeline.time_of(change.set or 0.0), study.values(basis.best)[change.parameter]
    scale = parameter_scale(study, change.parameter, best, also=value)
    controls.slider(
        plain(scale.label) if scale.kind in ("duration", "relative") else "Set to",
        scale.low,
        scale.high,
        scale.shown(value),
        lambda moved: {"set": scale.value(moved)},
        help=plain(f"{change.parameter} is {best:.4g} in the baseline."),
        **scale.style,
    )


def _exact_amount(study: Study, basis: ScenarioBasis, change: ChangeTable, controls: EntryControls) -> None:
    edit, key = controls.edit, controls.key
    best, multiplies = float(study.values(basis.best)[change.parameter]), change.multiply is not None
    amount = study.timeline.time_of(change.multiply or change.set or 0.0)

    def switch(mode: str) -> None:
        if mode == "Multiply":
            edit(set=None, multiply=amount / best if best else 1.0)
        else:
            edit(set=amount * best, multiply=None)

    modes = ["Multiply", "Set"]
    st.radio("How", modes, horizontal=True, **bound(f"{key}:mode", modes[not multiplies], switch))
    widget = bound(f"{key}:exact", float(amount), lambda typed: edit(**{"multiply" if multiplies else "set": typed}))
    st.number_input("Exact value", format="%g", **widget)
