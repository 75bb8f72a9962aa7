"""Sliders that move parameters away from their best values. They never refit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import streamlit as st

from epicore.arrays import Floats
from epicore.study import Study
from pages.parts.fitting.scales import parameter_scale
from pages.parts.shell import session
from pages.parts.shell.text import plain
from pages.parts.widgets.display import fold

IN_VIEW = 5  # sliders shown before the rest fold away
PLACES = 25  # of each slider, at which the model is run so that a curve can follow the handle


class SliderValues:
    """The moves can be read before the sliders are drawn, so that a chart need not wait for them.

    They are stored as the parameters' own values, whatever the sliders show.
    """

    def __init__(self, study: Study, best: Mapping[str, float], prefix: str) -> None:
        self.study, self.prefix = study, f"{prefix}:{study.fingerprint[:8]}:"
        values, fitted_first = study.values(best), sorted(study.parameters.values(), key=lambda each: not each.free)
        self.scales = {each.name: parameter_scale(study, each.name, values[each.name]) for each in fitted_first}

    def moved(self) -> dict[str, float]:
        return {
            name: self.study.timeline.time_of(self._chosen(name))
            for name, scale in self.scales.items()
            if scale.shown(self._chosen(name)) != scale.shown(scale.best)
        }

    def places(self) -> dict[str, tuple[str, Floats]]:
        """For each slider in view, by its widget's key: its parameter, and that parameter's values along it."""
        found = {}
        for name in list(self.scales)[: None if session.choice("what_if.more", False) else IN_VIEW]:
            scale = self.scales[name]
            least, most = (self.study.timeline.time_of(end) for end in (scale.low, scale.high))
            found[f"kept:{self.prefix}{name}"] = name, scale.value(np.linspace(least, most, PLACES))
        return found

    def show(self) -> None:
        names = list(self.scales)
        with st.container(key="what-if"):
            for name in names[:IN_VIEW]:
                self._show(name)
        if rest := names[IN_VIEW:]:
            with fold(f"{len(rest)} more", "what_if.more") as is_open:
                for name in rest if is_open else []:
                    self._show(name)
        reset: dict[str, Any] = {"on_click": session.forget, "args": [self.prefix], "disabled": not self.moved()}
        st.button("Reset", icon=":material/undo:", key=f"{self.prefix}reset", **reset)

    def _chosen(self, name: str) -> Any:
        scale = self.scales[name]
        return session.choice(self.prefix + name, scale.value(scale.shown(scale.best)))

    def _show(self, name: str) -> None:
        scale, key, unit = self.scales[name], self.prefix + name, self.study.parameters[name].unit
        widget = session.bound(
            f"kept:{key}", scale.shown(self._chosen(name)), lambda shown: session.choose(key, scale.value(shown))
        )
        hint = plain(f"{name}, {unit}" if unit else name)
        st.slider(plain(scale.label), scale.low, scale.high, help=hint, **scale.style, **widget)
