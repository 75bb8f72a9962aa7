"""From starting the server to an interactive first chart in Chromium. The aim is under 4 s.

The browser is already open, but has never seen the site, so it has cached nothing. The solver has been prepared.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time

from benchmarks.common import machine
from tests.browser.driver import chromium, new_page, serving, settle

STAGES = {
    "the page's frame": "[data-testid=stSidebarNav]",
    "first chart": ".epi-plot svg path",
    "interactive chart": ".js-plotly-plot .trace .js-line",
}


def restart(browser, home):
    """The seconds to each stage."""
    page, began = new_page(browser), time.perf_counter()
    with serving(home) as address:
        times = {"server answers": time.perf_counter() - began}
        page.goto(address, wait_until="commit")
        for stage, selector in STAGES.items():
            page.wait_for_function("selector => document.querySelector(selector)", arg=selector, polling=20)
            times[stage] = time.perf_counter() - began
        settle(page)
        times["whole Overview"] = time.perf_counter() - began
    page.context.close()
    return times


def main(repeats):
    subprocess.run([sys.executable, "-m", "epicore", "prepare"], capture_output=True, check=True)
    print(machine())
    runs = {"empty": [], "filled": []}
    with chromium() as browser:
        for _ in range(repeats):
            with tempfile.TemporaryDirectory() as home:
                for each in runs.values():
                    each.append(restart(browser, home))
    for cache, each in runs.items():
        print(f"With the cache of results {cache}: median (least to most) of {repeats}")
        for stage in each[0]:
            times = [run[stage] for run in each]
            print(f"  {stage:<20}{statistics.median(times):.1f} s ({min(times):.1f} to {max(times):.1f})")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    main(**vars(parser.parse_args()))
