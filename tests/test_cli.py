import json
import subprocess
import sys

import numpy as np
import pytest

import epicore
from epicore.cli import COMMANDS, main
from epicore.cli.report import ALL_SECTIONS
from epicore.report.overview import TOPICS
from tests.outbreaks import csv_text, curve, negative_binomial

STUDY = """
model = "sir"
population = 100_000
[data]
source = "counts.csv"
[observe]
cases = { column = "cases", kind = "new" }
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "counts.csv").write_text(csv_text({"cases": negative_binomial(curve(), 20, seed=1)}))
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


@pytest.fixture
def run(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(list(map(str, arguments)))
        return (ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def result(run, study):
    def result(command, *options):
        code, out, err = run(command, study, "--json", *options)
        assert (code, err) == (0, "")
        return json.loads(out)

    return result


def test_simulate_gives_the_values_as_they_stand(result):
    out = result("simulate")
    assert out["t"] == list(range(1, 91))
    assert np.sum(list(out["compartments"].values()), axis=0) == pytest.approx(100_000)
    assert out["outputs"]["cases"] == pytest.approx(curve(parameters={"beta": 0.3}))


def test_fit_and_profile_agree_with_each_other_and_the_api(result, study):
    out, intervals = result("fit"), result("profile")["parameters"]
    assert (out["status"], out["warnings"]) == ("converged", [])
    assert out["objective"] == epicore.fit(epicore.load_study(study)).objective
    for key, truth in {"beta": 0.4, "alpha": 0.2, "R0": 2}.items():
        each = {**out["parameters"], **out["derived"]}[key]
        assert each["lower"] == intervals[key]["lower"] < truth < intervals[key]["upper"] == each["upper"]
        assert each["se"] > 0
        assert each["at_bound"] is False


def test_an_open_end_is_null(result, study):
    study.write_text(STUDY.replace("[observe]", "end = 2024-01-20\n[initial]\nI = { value = 5 }\n[observe]"))
    assert result("fit", "--starts", 5, "--seed", 3, "--workers", 1)["parameters"]["alpha"]["lower"] is None


def test_noise_has_a_figure_a_level(result):
    out = result("noise", "--levels", "0,10", "--replicates", 50)
    assert (out["levels"], out["failed"], out["identifiable"]) == ([0, 10], [0, 0], {"beta": True, "alpha": True})
    assert out["are"]["beta"][0] < 1e-3 < out["are"]["beta"][1] < 10


def test_structure_names_a_verdict_a_parameter(result):
    out = result("structure", "--unknown-initial")
    assert (out["verdict"], out["combinations"]) == ({"beta": "global", "alpha": "global"}, [])


@pytest.mark.parametrize("command", ["simulate", "fit", "profile", "noise", "structure"])
def test_without_json_there_is_a_table(run, study, command):
    code, out, _ = run(command, study, *(["--replicates", 10] if command == "noise" else []))
    assert code == 0
    assert "────" in out


@pytest.mark.parametrize(
    ("edit", "options", "message"),
    [
        (("population", "populace"), [], "Did you mean"),
        (("[observe]", "end = 2024-01-07\n[observe]"), [], "fewer data points (1) than fitted parameters (2)"),
        (("", ""), ["--starts", "0"], "between 1 and"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(run, study, edit, options, message):
    study.write_text(STUDY.replace(*edit))
    code, out, err = run("fit", study, "--json", *options)
    assert (code, out) == (2, "")
    assert message in err
    assert "Traceback" not in err


def test_a_failed_computation_exits_with_1(run, tmp_path):
    (tmp_path / "m.toml").write_text('compartments = ["A"]\n[flows]\ng = " -> A: A^2"\n[outputs]\nsize = "A"')
    (tmp_path / "s.toml").write_text('model = "m.toml"\npopulation = 10\n[schedule]\npoints = 5')
    code, _, err = run("simulate", tmp_path / "s.toml")
    assert code == 1
    assert "cannot be solved" in err


def test_help_lists_every_command(run):
    code, out, _ = run("--help")
    assert code == 0
    assert all(f"  {command} " in out for command in COMMANDS)


def test_help_and_mistakes_in_usage_are_answered_without_importing_the_engine():
    script = """
import contextlib, sys
from epicore.cli import COMMANDS, main
for arguments in [["--help"], ["fitt"], ["fit"], ["fit", "absent.toml"], *([name, "--help"] for name in COMMANDS)]:
    with contextlib.suppress(SystemExit):
        main(arguments)
print(sorted({"numpy", "epicore.schema", "streamlit"} & sys.modules.keys()))
"""
    done = subprocess.run([sys.executable, "-c", script], text=True, capture_output=True, check=True)
    assert done.stdout.count("Usage: epicore") == 1 + len(COMMANDS)
    assert "Cannot read absent.toml" in done.stderr
    assert done.stdout.splitlines()[-1] == "[]"


def test_a_briefing_has_every_section_unless_told_otherwise():
    assert ALL_SECTIONS.split(",") == list(TOPICS)


def test_the_public_api_resolves_and_the_engine_never_imports_streamlit():
    script = """
import importlib, pkgutil, sys, epicore
for name in epicore.__all__:
    getattr(epicore, name)
for module in pkgutil.walk_packages(epicore.__path__, "epicore."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
print("streamlit" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
