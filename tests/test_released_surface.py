"""The commands, flags and functions of release 0.1.0 are all still there. Other tests check what they do."""

import inspect
import re

import pytest

import epicore
from epicore.cli import main

RANDOM = "--json --seed --workers"
FLAGS = {
    "app": "--browser --host --no-browser --port",
    "prepare": "--help",
    "data": "--date-column --date-marks --date-order --decimal --drop-last --encoding --json --kind --kinds "
    "--period-days --region --region-column --repair --repairs --repeats --rows --sheet --spacing --week-system "
    "--where --year",
    "simulate": "--json",
    "fit": f"{RANDOM} --starts",
    "noise": f"{RANDOM} --kind --levels --replicates --scheduler",
    "profile": RANDOM,
    "structure": f"{RANDOM} --time-limit --unknown-initial",
    "scenario": f"{RANDOM} --days-ahead --draws",
    "transmission": f"{RANDOM} --doses --doses-file --efficacy --from --hold --rates --scale --series --smoothing "
    "--vaccinate",
    "forecast": f"{RANDOM} --as-of --first-horizon --location --method --series --target --weeks",
    "backtest": f"{RANDOM} --as-of --dates --method --series --weeks",
    "report": "--compare --json --levels --method --noise --notes --output --rates --replicates --response --scenario "
    "--sections --series --smoothing --weeks -o",
    "batch": f"{RANDOM} --output --populations --scale-initial --scheduler --starts --waves -o",
}
KEYWORDS = {
    "simulate": {"values": None},
    "fit": {"starts": 48, "seed": 0, "workers": None},
    "noise_study": {"levels": None, "replicates": 1000, "kind": "relative", "seed": 0, "scheduler": None},
    "structure": {"unknown_initial": False, "time_limit": 20},
}


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_keeps_its_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    offered = re.findall(r"(?<![\w-])--?[a-z][\w-]*", capsys.readouterr().out)
    assert set(FLAGS[command].split()) - set(offered) == set()


@pytest.mark.parametrize("name", KEYWORDS)
def test_a_function_keeps_its_keywords_and_their_defaults(name):
    parameters = inspect.signature(getattr(epicore, name)).parameters
    assert next(iter(parameters)) == "study"
    assert {key: parameters[key].default for key in KEYWORDS[name]} == KEYWORDS[name]
