"""How long a slider takes to redraw its chart, measured in the browser. The aim is under 300 ms.

python -m benchmarks.scenarios
"""

import statistics
import tempfile

from benchmarks.common import machine
from tests.browser.driver import chromium, new_page, serving, settle, trace_names, visit

MOVES = 20
CASES = {
    "Three scenarios and their baseline, 200 draws each": "interventions?example=70_hospital_beds",
    "The counterfactual, 200 refits": "counterfactual?example=10_florida_spring",
}
# From the release of the mouse to the frame after Plotly has drawn different curves.
WATCH = """() => {
    const curves = () => document.querySelector('.js-plotly-plot')?.data?.map(trace => trace.y.bdata).join();
    const before = curves();
    window.redrawn = new Promise(done => document.addEventListener('pointerup', event => {
        const look = () => [before, undefined].includes(curves())
            ? setTimeout(look, 5)
            : requestAnimationFrame(() => setTimeout(() => done(performance.now() - event.timeStamp)));
        look();
    }, {once: true, capture: true}));
}"""


def redraw_times(page):
    track = page.get_by_test_id("stSlider").first
    left, width = (track.bounding_box()[key] for key in ("x", "width"))
    times = []
    for move in range(MOVES + 1):
        thumb = track.get_by_test_id("stSliderThumbValue").bounding_box()
        height = thumb["y"] + thumb["height"] + 7
        page.mouse.move(thumb["x"] + thumb["width"] / 2, height)
        page.mouse.down()
        page.mouse.move(left + width * (0.1 + 0.012 * move + 0.5 * (move % 2)), height)
        page.evaluate(WATCH)
        page.mouse.up()
        times.append(page.evaluate("Promise.race([window.redrawn, new Promise((_, fail) => setTimeout(fail, 30000))])"))
        settle(page)
    return times[1:]  # the first move adds a curve, or loads code


def main():
    print(machine())
    with tempfile.TemporaryDirectory() as home, serving(home) as address, chromium() as browser:
        for title, path in CASES.items():
            page = new_page(browser)
            visit(page, f"{address}/{path}")
            times = sorted(redraw_times(page))
            bands = sum("band" in name for name in trace_names(page))
            median = statistics.median(times)
            print(f"{title} ({bands} bands): median {median:.0f} ms, slowest of {MOVES} {times[-1]:.0f} ms")
            page.context.close()


if __name__ == "__main__":
    main()
