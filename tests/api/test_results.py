"""The public functions, as a notebook would call them."""

import ast
import inspect
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

import epicore
from epicore import cli
from epicore.report.numbers import with_interval
from tests.api.test_studies import MODEL
from tests.outbreaks import curve

HOSTILE = "<img src=x onerror=alert(1)>"
# The function of each command whose name differs. The others look after the server.
FUNCTIONS = {"data": "read_data", "diseases": "list_diseases", "suggest": "suggest_study", "noise": "noise_study"}
FUNCTIONS |= {"scenario": "scenarios", "report": "briefing", "app": None, "prepare": None, "store": None}
# Flags that are about printing and files, which a result's own methods replace.
NOT_OPTIONS = {"path", "file", "as_json", "output", "out", "context", "location", "target", "first_horizon"}


def test_type_checkers_see_every_public_name_where_it_is_loaded_from():
    tree = ast.parse(Path(epicore.__file__).read_text())
    block = next(node for node in tree.body if isinstance(node, ast.If))
    seen = {each.name: line.module.removeprefix("epicore.") for line in block.body for each in line.names}
    assert seen == epicore._PUBLIC


@pytest.mark.parametrize("command", [each for each in cli.COMMANDS if FUNCTIONS.get(each, each)])
def test_every_command_is_a_function_with_its_flags_as_options(command):
    module = __import__(f"epicore.cli.{cli.COMMANDS[command]}", fromlist=[command])
    flags = inspect.signature(getattr(module, command)).parameters.keys() - NOT_OPTIONS
    options = inspect.signature(getattr(epicore, FUNCTIONS.get(command, command))).parameters
    if not any(each.kind is each.VAR_KEYWORD for each in options.values()):
        assert flags - {"workers"} <= options.keys()


@pytest.fixture(scope="module")
def hostile(counts):
    """Users' text in every place that a display shows."""
    regions = pd.concat([counts.assign(region=name) for name in ("North", f"South {HOSTILE}")])
    return epicore.build_study(
        MODEL | {"name": HOSTILE, "description": HOSTILE, "labels": dict.fromkeys(["cases", "I"], HOSTILE)},
        {"source": regions.rename(columns={"new_cases": f"new cases {HOSTILE}"}), "region": f"South {HOSTILE}"},
        title=HOSTILE,
        population=100_000,
        observe={"cases": {"column": f"new cases {HOSTILE}", "report_delay": {"mean": 0.5}}},
        parameters={"beta": {"value": 0.4, "label": HOSTILE}},
        initial={"I": {"value": 10}},
        scenario=[{"name": HOSTILE, "measures": [{"kind": "contacts", "strength": 0.3, "from": "2024-01-15"}]}],
    )


CALLS = {
    "read_data": lambda study: epicore.read_data(study.dataset.to_frame()),
    "simulate": epicore.simulate,
    "runs": lambda study: epicore.simulate(study, runs=30),
    "fit": epicore.fit,
    "profile": epicore.profile,
    "advise": epicore.advise,
    "noise": lambda study: epicore.noise_study(study, levels=np.array([0, 5]), replicates=8),
    "structure": epicore.structure,
    "nowcast": epicore.nowcast,
    "transmission": lambda study: epicore.transmission(study, start="2024-01-20", scale=0.8),
    "forecast": epicore.forecast,
    "all regions": lambda study: epicore.forecast(study, all_regions=True),
    "backtest": epicore.backtest,
    "scenarios": lambda study: epicore.scenarios(study, days_ahead=14),
    "counterfactual": lambda study: epicore.counterfactual(study.revise(model="seir_step")),
    "trends": epicore.trends,
    "batch": lambda study: epicore.batch(
        study.revise(observe={"cases": {"report_delay": None}}), populations=pd.Series({"North": 100_000})
    ),
    "briefing": lambda study: epicore.briefing(study, sections=["transmission", "scenarios"], notes=HOSTILE),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", CALLS)
def test_an_unpickled_result_shows_itself_and_users_text_stays_text(hostile, name):
    result = pickle.loads(pickle.dumps(CALLS[name](hostile)))
    page, frame = result._repr_html_(), result.to_frame()
    assert "<img" not in page and re.search(r'class="epi-finding">[^<]{20}', page)
    assert len(frame) and not any(isinstance(cell, pd.Series | np.ndarray) for cell in frame.iloc[0])
    assert "array(" not in repr(result) and len(repr(result)) < 1500
    for chart in (None, result.charts[-1]):
        figure = result.plot(chart)
        assert isinstance(figure, go.Figure) and len(figure.data[0].x)
        assert "<img" not in json.dumps(json.loads(figure.to_json()))


def test_a_study_and_a_model_show_themselves(hostile):
    for shown in (hostile, epicore.load_model(hostile.model)):
        page = shown._repr_html_()
        assert "<svg" in page and "&lt;img" in page and "<img" not in page
    assert "stand-in" in repr(hostile.revise(population={"value": 1e6, "stand_in": True}))


def test_a_fits_frame_chart_and_display_agree_with_its_numbers(counts, study):
    result = epicore.fit(study)
    row, r0 = result.to_frame().loc["R0"], result.derived["R0"]
    assert (row["lower"], row["upper"]) == (r0.lower, r0.upper) and row["estimate"] == pytest.approx(2, rel=0.1)
    assert row["verdict"] in result._repr_html_()
    assert with_interval(r0.estimate, r0.lower, r0.upper) in " ".join(repr(result).split())
    drawn = {each.name: each for each in result.plot().data}
    reported = pd.Series(drawn["Reported"].y, pd.to_datetime(drawn["Reported"].x)).dropna()
    assert reported.tolist() == counts.set_index("date")["new_cases"][reported.index].tolist()
    assert "95% range" in drawn


def test_figures_that_rest_on_a_failed_fit_are_not_shown(counts):
    waves = pd.Series(np.tile(counts["new_cases"], 3), pd.date_range("2024-01-01", periods=168), name="cases")
    study = epicore.build_study("sir", waves, population=1e6, initial={"I": {"value": 10}}, fit={"noise": "poisson"})
    assert epicore.fit(study).misses_data and "should not be used" in repr(epicore.fit(study))
    page = epicore.scenarios(study)._repr_html_()
    assert "<table" not in page and "<svg" not in page


def test_functions_give_what_their_commands_give(study, tmp_path, capsys):
    study.save(tmp_path / "a.toml")

    def command(name, *flags):
        with pytest.raises(SystemExit):
            cli.main([name, str(tmp_path / "a.toml"), "--json", *flags])
        return json.loads(capsys.readouterr().out)

    runs = epicore.simulate(study, runs=5, seed=3)
    assert runs.totals["cases"].tolist() == command("simulate", "--runs", "5", "--seed", "3")["runs"]["cases"]
    ahead = epicore.forecast(study, as_of=pd.Timestamp("2024-02-10"), weeks=np.int64(2))
    printed = command("forecast", "--as-of", "2024-02-10", "--weeks", "2")
    assert ahead.to_hub()["value"].tolist() == [row["value"] for row in printed["rows"]]
    assert printed["summary"] in " ".join(repr(ahead).split())
    changed = epicore.transmission(study, start="2024-01-20", scale=0.8).what_if.figures("What if", "cases")
    assert changed == command("transmission", "--from", "2024-01-20", "--scale", "0.8")["what_if"]["outputs"]["cases"]


def test_every_regions_rt_is_what_its_own_study_gives(counts):
    regions = pd.concat(
        [counts.assign(region="North"), counts.assign(region="South", new_cases=counts["new_cases"] // 3)]
    )
    study = epicore.suggest_study(regions, "influenza", 100_000, region="South")
    south = epicore.trends(study, rt=True).rt.query("region == 'South'")
    both = south.merge(epicore.transmission(study).to_frame(), on="date").dropna(subset=["rt_x", "rt_y"])
    assert len(both) > 30 and both["rt_x"].to_numpy() == pytest.approx(both["rt_y"].to_numpy(), rel=0.01)


def test_frames_merge_on_their_dates(counts, study):
    merged = counts.merge(epicore.transmission(study).to_frame(), on="date")
    assert len(merged) > 40 and merged["new_cases"].tolist() == merged["observed"].tolist()


def test_options_keep_their_released_names(study):
    assert epicore.forecast(study, output="cases").first(2).to_frame()["weeks_ahead"].tolist() == [1, 2]
    with pytest.raises(epicore.InputError, match="nothing"):
        epicore.counterfactual(study, response="nothing")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda study: epicore.fit("study.toml"), "should be a study, not a str"),
        (lambda study: epicore.fit(study, start=3), 'Did you mean "starts"'),
        (lambda study: epicore.fit(study, seed=-1), "seed should be at least 0"),
        (lambda study: epicore.forecast(study, weeks="4"), "weeks should be a whole number"),
        (lambda study: epicore.forecast(study, as_of="1/2/2024"), "as_of takes a date"),
        (lambda study: epicore.forecast(study, as_of=pd.NaT), "as_of takes a date"),
        (lambda study: epicore.transmission(study, rates="fited"), 'Did you mean "fitted"'),
        (lambda study: epicore.transmission(study, scale=0.5), "start goes with"),
        (lambda study: epicore.noise_study(study, levels=5), "a list of percentages"),
        (lambda study: epicore.simulate(study, {"R0": "2"}), "R0 should be a number"),
        (lambda study: epicore.simulate(study).plot("case"), 'Did you mean "cases"'),
        (lambda study: epicore.briefing(study, week=2), 'Did you mean "weeks"'),
        (lambda study: epicore.briefing(study, scenario="Masks"), 'no scenario "Masks"'),
        (lambda study: study.save("a.json"), r"\.toml or \.epicore"),
    ],
)
def test_a_bad_argument_names_its_cause(study, call, message):
    with pytest.raises(epicore.InputError, match=message):
        call(study)


def test_given_values_that_miss_the_data_give_no_answer_to_quote():
    plan = [{"name": "Cut", "measures": [{"kind": "contacts", "strength": 0.2, "from": 20}]}]
    frame = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=90), "cases": curve().round()})
    given = {"parameters": {"beta": 0.9, "alpha": 0.2}, "observe": {"cases": {"kind": "new"}}, "scenario": plan}
    study = epicore.build_study("sir", frame, population=100_000, **given)
    assert not study.free and "does not match the data" in repr(epicore.scenarios(study))
