"""Check an installed `epicore` from outside the checkout: `python -m tests.browser.installed PATH_TO_EPICORE`."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import expect

from tests.browser.driver import ROOT, assert_no_exception, chromium, go_to, new_page, serving, visit

STUDY = """
model = "sir"
population = 215_000
[data]
source = "flu_us_h1n1_2018_19_weekly"
[observe]
cases = { column = "h1n1pdm09_positive" }
[fit]
noise = "least_squares"
sampling = "instant"
[initial]
I = 2
"""
# Run by the installed Python, which has no Jupyter. It touches each map and each table of contacts and ages.
SCRIPT = """
import pandas as pd

import epicore

assert "measles" in epicore.list_diseases().index
for place in ({"country": "Italy"}, {"state": "Ohio"}):
    school = epicore.build_study("sir", population=1000, schedule={"points": 9}, groups={"ages": [0, 18], **place})
    assert len(epicore.simulate(school).plot("cases[0-17]").data) == 1
weeks = pd.DataFrame({"date": pd.date_range("2024-01-07", periods=12, freq="W"), "new_cases": range(40, 400, 30)})
for atlas, column, names in (
    ("us_states", "state", ["Ohio", "Iowa", "Utah", "Idaho", "Texas"]),
    ("countries", "country", ["Italy", "France", "Spain", "Kenya", "Peru"]),
    ("us_counties", "fips", ["39035", "39049", "39061", "39095", "39113"]),
):
    frame = pd.concat(weeks.assign(**{column: name}) for name in names)
    study = epicore.suggest_study(frame, "influenza", 1e6, region=names[0])
    assert f"epi-{atlas}" in epicore.trends(study)._repr_html_(), atlas
"""
SHIPPED = ("epicore", "pages", "data", "app.py", ".streamlit/config.toml")


class Installed:
    def __init__(self, command, folder):
        self.command, self.folder = command, folder
        # With the checkout on the path, a file that the wheel lacks would still be found.
        self.environment = {"EPICORE_HOME": str(folder), "PYTHONPATH": ""}

    def output(self, *arguments):
        return subprocess.check_output(arguments, cwd=self.folder, env=os.environ | self.environment, text=True)

    def python(self, script):
        return self.output(Path(self.command).with_name("python"), "-c", script).strip()

    def run(self, name, *more):
        return json.loads(self.output(self.command, name, "study.toml", "--json", *more))


def check_files(installed):
    package = Path(installed.python("import epicore; print(epicore.__file__)")).parent
    assert not package.is_relative_to(ROOT / "epicore"), "This is the checkout, and not an installed copy."
    tracked = subprocess.check_output(["git", "ls-files", *SHIPPED], cwd=ROOT, text=True).splitlines()
    places = {name: (package.parent if name.startswith("epicore/") else package / "_app") / name for name in tracked}
    missing = [name for name, place in places.items() if not place.is_file()]
    assert tracked and not missing, missing


def check_commands(installed):
    (installed.folder / "study.toml").write_text(STUDY)
    assert abs(installed.run("fit")["parameters"]["beta"]["estimate"] / 0.2571 - 1) < 0.005
    assert installed.run("structure")["verdict"] == {"beta": "global", "alpha": "global"}
    for name, mark in (("briefing.html", b"<!doctype"), ("briefing.pdf", b"%pdf"), ("briefing.pptx", b"pk")):
        sections = installed.run("report", "-o", name)["sections"]
        assert sections["fit"]["answered"] and "failed unexpectedly" not in str(sections)
        assert (installed.folder / name).read_bytes().lower().startswith(mark)


def check_pages(installed):
    folder = installed.folder
    with serving(folder, [installed.command], cwd=folder, **installed.environment) as address, chromium() as browser:
        page = new_page(browser)
        visit(page, address)
        assert page.locator(".js-plotly-plot").count() > 0
        links = page.get_by_test_id("stSidebarNavLink").all_inner_texts()
        assert len(links) == len(list((ROOT / "pages").glob("*.py"))), links
        for link in links:
            go_to(page, link.split("\n")[-1])
            assert_no_exception(page)
        go_to(page, "Regions")
        page.get_by_role("button", name="Compare the US states").click()
        expect(page.locator('.epi-map [data-region="Texas"]')).to_be_visible()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        copy = Installed(sys.argv[1], Path(scratch))
        check_files(copy)
        check_commands(copy)
        copy.python(SCRIPT)
        check_pages(copy)
    print("The installed copy has every file, and its commands, briefings, bundled data, maps and pages work.")
