"""Curves that follow a slider's handle while it is dragged.

Streamlit tells the server nothing until the handle is let go. So the page runs each slider's whole range beforehand,
and the browser draws between those runs. Letting go then brings the exact result, with its band.
"""

import base64
import json
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
import streamlit as st
from numpy.typing import ArrayLike
from streamlit.components import v2

from epicore.arrays import Floats
from epicore.errors import EpicoreError
from epicore.report.charts import Chart, literal

Setting = TypeVar("Setting")

# Every move of a slider is followed by these runs, so more handles get fewer places each.
MOST_RUNS, FEWEST_PLACES, MOST_PLACES = 45, 5, 25
# A curve between two others is a good guess for a strength, and a poor one for dates that lie weeks apart.
DAYS_A_SHARE, MOST_SHARES = 45, 3
_component = v2.component(
    "epicore_follow", js=Path(__file__).with_suffix(".js").read_text("utf-8"), isolate_styles=False
)


@dataclass(frozen=True, eq=False)
class Curve:
    """A line of a chart, or a set of its bars, that a slider moves."""

    key: str  # the chart's, as given to `show_chart`
    chart: Chart
    name: str  # of the trace that is dimmed while the handle moves
    colour: str
    x: ArrayLike


@dataclass(frozen=True, eq=False)
class Frames:
    """A curve at several places of one handle."""

    slider: str  # the widget's key
    curve: Curve
    places: Floats  # rising, from 0 at the handle's least value to 1 at its greatest
    heights: Floats  # places × x; NaN where the model cannot be run
    handle: int = 0  # 1 for the second handle of a range


def follow_sliders(key: str, frames: Iterable[Frames]) -> None:
    """Call this after the charts, which then need not wait for the runs."""
    content = {"key": key, "frames": [_plain(each) for each in frames]}
    with st.container(key=f"unseen-{key}"):
        _component(data=json.dumps(content).encode(), key=f"follow-{key}", height=0)


@dataclass(frozen=True)
class _Handle(Generic[Setting]):
    slider: str
    index: int
    place: float
    shares: float  # of the runs
    setting_at: Callable[[float], Setting]


class FollowedSliders(Generic[Setting]):
    """Sliders that each say what the page would run, the *setting*, if their handle stood elsewhere."""

    def __init__(self) -> None:
        self._handles: list[_Handle[Setting]] = []

    def slider(self, label: str, low: Any, high: Any, setting: Callable[[Any], Setting], **options: Any) -> Any:
        """As `st.slider` with a key. `setting` takes the slider's value: a number, a date, or a pair of either."""
        key, value = options["key"], st.slider(label, low, high, **options)
        if isinstance(value, tuple):  # each handle stops at the other
            first, second = value
            self.add(key, low, second, first, lambda moved: setting((moved, second)))
            self.add(key, first, high, second, lambda moved: setting((first, moved)), index=1)
        else:
            self.add(key, low, high, value, setting)
        return value

    def ends_slider(self, label: str, low: Any, high: Any, setting: Callable[[Any], Setting], **options: Any) -> Any:
        """A range whose two ends each have a curve of their own. `setting` takes the end that moves."""
        first, second = st.slider(label, low, high, **options)
        self.add(options["key"], low, second, first, setting)
        self.add(options["key"], first, high, second, setting, index=1)
        return first, second

    def add(self, key: str, low: Any, high: Any, value: Any, setting: Callable[[Any], Setting], index: int = 0) -> None:
        """Follow a handle that is already on the page."""

        def setting_at(place: float) -> Setting:
            moved = low + place * (high - low)
            return setting(round(moved) if isinstance(low, int) else moved)

        if low < high:
            days = (high - low).days if isinstance(low, date) else high - low if isinstance(low, int) else 0
            shares = min(max(days / DAYS_A_SHARE, 1), MOST_SHARES)
            self._handles.append(_Handle(key, index, (value - low) / (high - low), shares, setting_at))

    def follow(
        self,
        key: str,
        curves: Sequence[Curve],
        now: ArrayLike | None,
        run: Callable[[Setting], ArrayLike],
        context: object,
        most_runs: int = MOST_RUNS,
    ) -> None:
        """`run` gives the heights of each of `curves`, and `now` has them as they are drawn, if they are.

        `context` is whatever else `run` depends on. While it stays the same, the last call's runs are used again.
        """
        shape, shares = (len(curves), np.size(curves[0].x)), sum(each.shares for each in self._handles)
        last_context, known = st.session_state.get(f"followed:{key}", (None, {}))
        known, found = known if last_context == context else {}, dict[str, Floats]()

        def heights(handle: _Handle[Setting], place: float) -> Floats:
            with suppress(EpicoreError):
                name = repr(setting := handle.setting_at(place))
                found[name] = known[name] if name in known else np.reshape(run(setting), shape)
                return found[name]
            return np.full(shape, np.nan)

        frames = []
        for handle in self._handles:
            count = np.clip(int(most_runs * handle.shares / shares), FEWEST_PLACES, MOST_PLACES)
            places = np.linspace(0, 1, count)
            runs = {float(place): heights(handle, float(place)) for place in places}
            runs |= {} if now is None else {handle.place: np.reshape(now, shape)}
            along = sorted(runs)
            stacked = np.stack([runs[place] for place in along], axis=1)
            frames += [
                Frames(handle.slider, curve, np.array(along), each, handle.index)
                for curve, each in zip(curves, stacked, strict=True)
            ]
        st.session_state[f"followed:{key}"] = (context, found)
        follow_sliders(key, frames)


def _plain(frames: Frames) -> dict[str, Any]:
    curve = frames.curve
    with np.errstate(over="ignore"):
        heights = base64.b64encode(frames.heights.astype("<f4").tobytes()).decode()
    return {
        **{"slider": frames.slider, "handle": frames.handle, "places": frames.places.tolist(), "heights": heights},
        **{"chart": curve.key, "name": literal(curve.name), "colour": curve.colour, "x": curve.chart.x_values(curve.x)},
    }
