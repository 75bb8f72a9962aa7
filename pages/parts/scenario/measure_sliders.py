"""The controls for how strong a measure is, and whom it is aimed at."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import streamlit as st

from epicore.model.groups import ALL_SETTINGS
from epicore.report.scenario.words import MEASURES, measure_help
from epicore.study import Study
from epicore.study.scenarios import MeasureTable, ScenarioTable
from pages.parts.shell.session import bound
from pages.parts.shell.text import plain
from pages.parts.widgets.follow import FollowedSliders

Update = dict[str, Any]  # new values for some fields of a measure or change
MOST_DOSES = 0.02  # a day, as a share of the population, unless the study asks for more
USUAL_DOSES, USUAL_ACCEPTANCE, USUAL_RATE = 0.005, 0.8, 0.005
_MOST_STRENGTH = {"vaccination": 0.05, "campaign": 0.99, "recovery": 0.9}


@dataclass(frozen=True)
class EntryControls:
    """Makes the controls of one of a scenario's measures or changes."""

    key: str
    table: ScenarioTable
    section: str  # "measures" or "changes"
    position: int
    store: Callable[[ScenarioTable], None]
    sliders: FollowedSliders[ScenarioTable]

    def edited(self, update: Update) -> ScenarioTable:
        entries = list(getattr(self.table, self.section))
        entries[self.position] = entries[self.position].model_copy(update=update)
        return self.table.model_copy(update={self.section: entries})

    def edit(self, **update: Any) -> None:
        self.store(self.edited(update))

    def remove(self) -> None:
        rest = [each for at, each in enumerate(getattr(self.table, self.section)) if at != self.position]
        self.store(self.table.model_copy(update={self.section: rest}))

    def slider(
        self, label: str, low: Any, high: Any, value: Any, update: Callable[[Any], Update], **style: Any
    ) -> None:
        """`update` says what a value of the slider does to the entry, while it is dragged and once it is let go."""
        widget = bound(f"{self.key}:{label}:{low}:{high}", value, lambda moved: self.edit(**update(moved)))
        self.sliders.slider(label, low, high, lambda moved: self.edited(update(moved)), **style, **widget)

    def share_slider(self, label: str, field: str, share: float, most: float = 1.0, hint: str | None = None) -> None:
        step, shown = (0.05, "%.2f%%") if most < 0.1 else (1.0, "%.0f%%")
        high, value = (round(100 * each, 6) + 0.0 for each in (max(most, share), share))
        self.slider(
            label,
            0.0,
            high,
            value,
            lambda percent: {field: round(percent / 100, 8)},
            step=step,
            format=shown,
            help=hint,
        )


def show_strength(study: Study, measure: MeasureTable, controls: EntryControls) -> None:
    if measure.doses is None:
        most, hint = _MOST_STRENGTH.get(measure.kind, 1.0), plain(measure_help(study, measure.kind))
        controls.share_slider(MEASURES[measure.kind][1], "strength", measure.strength, most, hint)
        return
    most = max(float(f"{MOST_DOSES * study.population:.1g}"), measure.doses, 1.0)
    controls.slider(
        "Doses a day",
        0.0,
        most,
        float(measure.doses),
        lambda doses: {"doses": doses},
        step=max(10.0 ** math.floor(math.log10(most / 100)), 1.0),
        format="%.0f",
        help="Doses go to everyone who accepts one, also to those who are immune already.",
    )


def show_aim(study: Study, measure: MeasureTable, controls: EntryControls) -> None:
    """Whom a measure reaches, where, and for vaccination, whether it is given as a rate or as doses."""
    edit, key = controls.edit, controls.key

    def count_doses(as_doses: bool) -> None:
        if as_doses:
            edit(doses=float(f"{USUAL_DOSES * study.population:.1g}"), strength=USUAL_ACCEPTANCE, ramp=0.0)
        else:
            edit(doses=None, priority=None, strength=USUAL_RATE)

    def aim_at(groups: list[str]) -> None:
        priority = [each for each in measure.priority or () if each in groups or not groups]
        edit(groups=groups or None, priority=priority or None)

    if measure.kind == "vaccination":
        st.toggle("As doses a day", **bound(f"{key}:as_doses", measure.doses is not None, count_doses))
    if measure.doses is not None:
        controls.share_slider("Share who accept", "strength", measure.strength)
    if not (groups := study.groups):
        return
    st.multiselect(
        "Groups", groups.names, placeholder="Everyone", **bound(f"{key}:groups", measure.groups or [], aim_at)
    )
    if measure.doses is not None:
        widget = bound(f"{key}:priority", measure.priority or [], lambda first: edit(priority=first or None))
        hint = "Each is served in the order that you choose them, and then the others together."
        st.multiselect("First in line", measure.groups or groups.names, placeholder="Nobody", help=hint, **widget)
    if measure.kind in ("contacts", "lift") and ALL_SETTINGS not in groups.settings:
        widget = bound(f"{key}:setting", measure.setting or "", lambda setting: edit(setting=setting or None))
        st.selectbox("Where", ["", *groups.settings], format_func=lambda each: each.title() or "Everywhere", **widget)
