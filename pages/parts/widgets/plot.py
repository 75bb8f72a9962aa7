"""A Plotly chart that is redrawn in place.

`st.plotly_chart` throws its chart away whenever the figure changes, and draws the new one several times over. That
blinks, and takes most of the time that a slider is allowed.
"""

import base64
import json
import time
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st
from plotly.utils import PlotlyJSONEncoder
from streamlit.components import v2

from epicore.report.charts import Chart
from epicore.report.svg import can_draw, svg
from pages.parts.server.plotly_script import ADDRESS

# A browser takes a second or two to load Plotly. Until then a still picture of the chart stands in.
LOADING_SECONDS, USUAL_WIDTH = 2.0, 860
_SCRIPT, STYLE = (Path(__file__).with_suffix(suffix).read_text("utf-8") for suffix in (".js", ".css"))
_component = v2.component("epicore_plot", js=_SCRIPT, isolate_styles=False)


class _Encoder(PlotlyJSONEncoder):
    def default(self, value: Any) -> Any:
        """Arrays of numbers travel as bytes, which keeps NaN and spares printing them."""
        if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind == "f" and value.size:
            return {"dtype": "f8", "bdata": base64.b64encode(value.astype("<f8").tobytes()).decode()}
        return super().default(value)


def load_plotly() -> None:
    """Have the browser start on Plotly's script, which takes it a while, before the server has a chart to send."""
    st.session_state.setdefault("plotly_asked", time.monotonic())
    _component(data=json.dumps({"address": ADDRESS}).encode(), key="plotly", height=0)


def plot(chart: Chart, key: str) -> None:
    """Draw the chart alone. A later call with the same `key` updates it in place."""
    state, height = st.session_state, chart.layout["height"]
    content = {"address": ADDRESS, "title": chart.title, "figure": chart.figure()}
    content["description"] = chart.description()
    if time.monotonic() < state.get("plotly_asked", 0) + LOADING_SECONDS and can_draw(chart):
        content["still"] = svg(chart, f"still-{zlib.crc32(key.encode())}", USUAL_WIDTH, height - 68)
    _component(data=json.dumps(content, cls=_Encoder, separators=(",", ":")).encode(), key=key, height=height)
