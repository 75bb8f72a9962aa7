"""Sliders that move parameters away from their best values. They never refit."""

import math
from collections.abc import Mapping
from typing import Any

import streamlit as st

from epicore.model import Parameter
from epicore.study import Study
from pages.parts import session
from pages.parts.text import plain

IN_VIEW = 5  # sliders shown before the rest fold away


def parameter_sliders(study: Study, best: Mapping[str, float], prefix: str) -> dict[str, float]:
    """The values that the user has moved. Fitted parameters come first."""
    prefix = f"{prefix}:{study.fingerprint[:8]}:"
    values = study.values(best)
    keys = sorted(study.parameters, key=lambda key: not study.parameters[key].free)
    moved = {key: _slider(study, study.parameters[key], values[key], prefix) for key in keys[:IN_VIEW]}
    if keys[IN_VIEW:]:
        with st.expander(f"{len(keys) - IN_VIEW} more"):
            moved |= {key: _slider(study, study.parameters[key], values[key], prefix) for key in keys[IN_VIEW:]}
    changed = {key: value for key, value in moved.items() if value is not None}
    st.button(
        "Reset",
        icon=":material/undo:",
        key=f"{prefix}reset",
        disabled=not changed,
        on_click=session.forget,
        args=[prefix],
    )
    return changed


def _slider(study: Study, parameter: Parameter, best: float, prefix: str) -> float | None:
    key, label, timeline = prefix + parameter.name, plain(parameter.title), study.timeline
    if parameter.unit == "date" and timeline.origin:
        first, start, last = (timeline.date_at(t) for t in (min(0, best), best, max(timeline.times[-1], best) + 1))
        day: Any = st.slider(label, first, last, format="D MMM YYYY", **session.kept(key, start))
        return None if day == start else timeline.time_of(day)
    usual = study.model.parameters.get(parameter.name, parameter).value
    span = 1.5 * (abs(best) if abs(best) > 1e-3 * abs(usual) else abs(usual)) or (
        100.0 if parameter.unit == "people" else 1.0
    )
    low = max(best - span, min(parameter.lower, 0.0)) if parameter.unit != "days" else best / 4
    high = 1.0 if parameter.unit == "share" and best > 0.1 else best + span
    step = 10.0 ** math.floor(math.log10((high - low) / 100))
    # The slider rests on the nearest notch; only a move counts as a change.
    low, rest, high = (round(round(value / step) * step, 15) for value in (low, best, high))
    digits = max(0, -round(math.log10(step)))
    hint = plain(f"{parameter.name}, {parameter.unit}" if parameter.unit else parameter.name)
    value = st.slider(label, low, high, step=step, format=f"%.{digits}f", help=hint, **session.kept(key, rest))
    return None if abs(value - rest) < step / 2 else value
