"""In Chromium: from a restart to the first chart, and from a slider's move on the Fit page to its redraw."""

import statistics
import tempfile
import time

from benchmarks.common import machine
from epicore.analysis.warm_up import warm_up
from tests.browser.driver import chromium, go_to, new_page, redraw_ms, serving, settle

if __name__ == "__main__":
    warm_up()
    print(machine())
    with tempfile.TemporaryDirectory() as home, chromium() as browser:
        for cache in ("empty", "filled"):
            page, began = new_page(browser), time.perf_counter()
            with serving(home) as address:
                page.goto(address)
                page.locator(".js-plotly-plot .scatterlayer .trace").first.wait_for()
                print(f"restart to first chart, cache {cache}: {time.perf_counter() - began:.1f} s")
                settle(page)
                go_to(page, "Fit")
                times = sorted(redraw_ms(page, page.get_by_role("slider").first) for _ in range(20))
                print(f"slider to redraw: median {statistics.median(times):.0f} ms, slowest of 20 {times[-1]:.0f} ms")
