"""In Chromium: from a slider's drag, and its release, to the redraw."""

import statistics
import tempfile

from benchmarks.common import machine
from epicore.analysis.warm_up import warm_up
from tests.browser.driver import chromium, new_page, serving, settle, visit

MOVES = 20
SLIDERS = {
    "A what-if on the Fit page": "fit?example=10_florida_spring",
    "Three scenarios and their baseline, 200 draws each": "interventions?example=70_hospital_beds",
    "The counterfactual, 200 refits": "counterfactual?example=10_florida_spring",
}
# From the release of the mouse to the frame in which the page's first chart shows different curves.
WATCH = """() => {
    const plot = document.querySelector('.js-plotly-plot');
    const curves = () => plot.data.map(trace => trace.y.bdata).join(), before = curves();
    window.redrawn = new Promise(done => document.addEventListener('pointerup', event => {
        const painted = () => requestAnimationFrame(() => setTimeout(() => done(performance.now() - event.timeStamp)));
        const look = () => plot.once('plotly_afterplot', () => (curves() === before ? look : painted)());
        look();
    }, {once: true, capture: true}));
}"""
# From a move of the mouse to the frame that shows the curve following it.
WATCH_DRAG = """() => {
    const plot = document.querySelector('.js-plotly-plot');
    window.followed = new Promise(done => document.addEventListener('pointermove', event => {
        const watcher = new MutationObserver(() => {
            watcher.disconnect();
            requestAnimationFrame(() => setTimeout(() => done(performance.now() - event.timeStamp)));
        });
        watcher.observe(plot, {subtree: true, attributeFilter: ['d']});
    }, {once: true, capture: true}));
}"""
BANDS = "document.querySelector('.js-plotly-plot').data.filter(trace => trace.fill === 'toself').length"
AWAITED = "name => Promise.race([window[name], new Promise((_, fail) => setTimeout(() => fail(name), 30000))])"


def redraw_times(page):
    """For each move, the milliseconds from the drag and from the release."""
    track = page.get_by_test_id("stSlider").first
    left, width = (track.bounding_box()[key] for key in ("x", "width"))
    times = []
    for move in range(MOVES + 1):
        thumb = track.get_by_test_id("stSliderThumbValue").bounding_box()
        height = thumb["y"] + thumb["height"] + 7
        page.mouse.move(thumb["x"] + thumb["width"] / 2, height)
        page.mouse.down()
        page.evaluate(WATCH_DRAG)
        page.mouse.move(left + width * (0.1 + 0.012 * move + 0.5 * (move % 2)), height)
        dragged = page.evaluate(AWAITED, "followed")
        page.evaluate(WATCH)
        page.wait_for_timeout(100)  # as a hand does, so that the drag itself has been drawn
        page.mouse.up()
        times.append((dragged, page.evaluate(AWAITED, "redrawn")))
        settle(page)
    return times[1:]  # the first move adds a curve, or loads code


def sliders(browser, home):
    with serving(home) as address:
        for title, path in SLIDERS.items():
            page = new_page(browser)
            visit(page, f"{address}/{path}")
            measured = zip(("drag", "release"), zip(*redraw_times(page), strict=True), strict=True)
            words = [f"{name} {statistics.median(each):.0f} ms, slowest {max(each):.0f}" for name, each in measured]
            print(f"{title} ({page.evaluate(BANDS)} bands): {'; '.join(words)}", flush=True)
            page.context.close()


if __name__ == "__main__":
    warm_up()
    print(machine())
    with tempfile.TemporaryDirectory() as home, chromium() as browser:
        sliders(browser, home)
