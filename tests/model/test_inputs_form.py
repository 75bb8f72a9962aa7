import numpy as np
import pandas as pd
import pytest

import epicore
from epicore.model import TIME
from epicore.model.expression import evaluate
from tests.groups.test_pages import field, opened, press


def test_an_input_is_refused_corrected_and_removed():
    change = np.linspace(0, -50, 30).round()
    frame = pd.DataFrame({"day": range(1, 31), "cases": 20 + np.arange(30) % 7, "retail": change})
    study = epicore.build_study("sir", frame, population=10_000, parameters={"beta": 0.3})
    app = opened(study, "model", **{"model.section": "Inputs"})
    assert app.main.selectbox[1].options == ["retail"]
    app.main.selectbox[0].set_value("beta")
    press(app, "Use this input")
    assert "does not allow" in app.error[0].value and not app.session_state["view"].study.file.inputs
    field(app, "Multiply by").set_value("1/200")
    app.main.number_input[0].set_value(0.5)
    press(app, "Use this input")
    fed = app.session_state["view"].study
    [values] = evaluate([fed.model.definitions["beta"]], {TIME: fed.timeline.times})
    assert values == pytest.approx(0.5 + change / 200) and "was dropped" in app.success[0].value
    press(app, "Remove the input for beta")
    assert "beta" in app.session_state["view"].study.free and not app.error
