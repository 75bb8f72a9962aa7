"""The pages' controls, driven without a browser."""

import pytest
import tomli_w
from streamlit.testing.v1 import AppTest

from epicore.analysis.scenario import study_draws, study_scenarios
from epicore.analysis.simulation.deterministic import simulate
from epicore.paths import APP_ROOT
from epicore.store.views import View, save_view
from epicore.study import load_study
from tests.scenario.helpers import planned, run
from tests.scenario.test_measures import OWN_MODEL
from tests.transmission.epidemics import study_of


def opened(study, page="interventions", **choices):
    app = AppTest.from_file(str(APP_ROOT / "app.py"), default_timeout=120)
    app.query_params["s"] = save_view(View(study, choices))
    return app.switch_page(f"pages/{page}.py").run()


def errors(app):
    assert not app.exception
    return [each.value.replace("\\", "") for each in app.error]


def words(app):
    return " ".join(each.proto.body for each in app.get("html"))


def labelled(widgets, label):
    return next(each for each in widgets if each.label == label)


@pytest.mark.parametrize("view", ["scenarios", "sweep", "heat_map", "trajectories"])
def test_every_view_opens_on_a_result_for_a_users_model(view):
    app = opened(planned(OWN_MODEL, points=20, every=7, scenario=[], planning={"view": view}))
    assert errors(app) == []
    assert "epi-lead" in words(app)
    assert len(app.get("bidi_component")) > 1  # the first only loads Plotly


def test_edits_reach_the_study_file_and_the_figures(tmp_path):
    app = opened(planned("seir", scenario=[], planning={"ranges": {"beta": [0.25, 0.35]}}))
    labelled(app.button, "Copy").click().run()
    labelled(app.slider, "From, until").set_range(30, 60).run()
    labelled(app.button, "One-day vaccination").click().run()
    labelled(app.slider, "Efficacy").set_value(60.0).run()
    labelled(app.text_input, "Name").set_value("My plan").run()
    assert "name of its own" in app.warning[0].value
    labelled(app.text_input, "Name").set_value("<b>Ours</b>").run()
    assert errors(app) == []
    assert "<b>Ours" not in words(app)

    (tmp_path / "study.toml").write_text(tomli_w.dumps(app.session_state["view"].study.table()))
    saved = load_study(tmp_path / "study.toml")
    assert [each.name for each in study_scenarios(saved)] == ["My plan", "<b>Ours</b>"]
    contacts, campaign = saved.file.scenario[1].measures
    assert (contacts.start, contacts.until, campaign.efficacy) == (30, 60, 0.6)
    shown = app.session_state["scenario:last"][2]
    for name, arm in run(saved).arms.items():
        assert shown[name].infected == pytest.approx(arm.infected, rel=1e-5)


def test_a_faulty_scenario_is_named_and_can_be_mended_while_the_others_show():
    faulty = {"name": "Faulty", "changes": [{"parameter": "eta", "set": 0}, {"parameter": "efficacy", "multiply": 2}]}
    app = opened(planned("seir_vaccine", scenario=[faulty, {"name": "Sound"}]))
    assert 'no parameter "eta"' in errors(app)[0]
    labelled(app.button, "Remove").click().run()
    assert '"breakthrough" negative' in errors(app)[0]
    assert "Sound" in words(app)
    labelled(app.slider, "Multiplied by").set_value(0.5).run()
    assert errors(app) == []


def test_values_and_spreads_can_be_typed_in():
    app = opened(planned("seir_r0", planning={"view": "trajectories"}), **{"interventions.values": True})
    labelled(app.multiselect, "Uncertain values").set_value(["R0", "tau"]).run()
    assert app.session_state["view"].study.file.planning.ranges["R0"] == (2, 3)
    assert "In 95% of 200 runs" in words(app)
    labelled(app.number_input, "Basic reproduction number").set_value(20.0)
    labelled(app.number_input, "Days").set_value(90)
    labelled(app.button, "Apply").click().run()
    study = app.session_state["view"].study
    assert (errors(app), study.values()["R0"], study.timeline.times[-1]) == ([], 20, 90)


def test_the_counterfactual_asks_what_was_done_and_then_credits_it():
    counts = simulate(planned("seir_step", points=60)).outputs["cases"]
    study = study_of(counts, model="seir_step", population=1e6, initial={"I": 10})
    study_draws(study)  # or the page would open on a progress bar
    app = opened(study, "counterfactual")
    assert "Had transmission stayed as it began" in words(app)
    labelled(app.text_input, "What was done").set_value("the <b>curfew</b>")
    next(each for each in app.button if each.label == "Save" and each.form_id).click().run()
    assert errors(app) == []
    assert "the &lt;b&gt;curfew&lt;/b&gt; averted" in words(app)
    assert app.session_state["view"].study.table()["planning"]["measure_taken"] == {"name": "the <b>curfew</b>"}


def test_a_model_with_no_distancing_points_to_one_that_has_it():
    assert "seir_distancing" in words(opened(planned("sir"), "counterfactual"))
