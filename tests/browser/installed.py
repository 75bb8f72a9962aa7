"""Check an installed `epicore` from outside the checkout: `python -m tests.browser.installed PATH_TO_EPICORE`."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.browser.driver import assert_no_exception, chromium, go_to, new_page, serving, visit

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


def check(command, folder):
    (folder / "study.toml").write_text(STUDY)

    def run(name):
        environment = os.environ | {"EPICORE_HOME": str(folder)}
        return json.loads(subprocess.check_output([command, name, "study.toml", "--json"], cwd=folder, env=environment))

    assert abs(run("fit")["parameters"]["beta"]["estimate"] / 0.2571 - 1) < 0.005
    assert run("structure")["verdict"] == {"beta": "global", "alpha": "global"}
    with serving(folder, [command], cwd=folder) as address, chromium() as browser:
        page = new_page(browser)
        visit(page, address)
        assert page.locator(".js-plotly-plot").count() > 0
        links = page.get_by_test_id("stSidebarNavLink").all_inner_texts()
        assert len(links) == 10, links
        for link in links:
            go_to(page, link.split("\n")[-1])
            assert_no_exception(page)
    print(f"The installed command fits a study and serves {len(links)} pages.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(sys.argv[1], Path(scratch))
