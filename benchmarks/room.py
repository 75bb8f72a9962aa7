"""A room full of users: ten browser sessions on one server, on loopback. The aim is a redraw under 1 s at p95.

One visitor runs the 5 × 1,000 noise study on the Trust page, again and again. Each of the others has a study of
their own, and moves a slider, at a calm pace and then at a hurried one. Both times are taken in the browser: "redraw"
from the key to the new curves being drawn, and "answer" from the request leaving to the chart arriving.

The browsers share the machine with the server, and drawing a chart costs them several times what it costs the
server. So on few cores the hurried pace measures mostly them.
"""

import argparse
import itertools
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import machine
from epicore.analysis.warm_up import warm_up
from epicore.store.views import View, save_view
from epicore.study import revise
from epicore.study.examples import load_example
from tests.browser.driver import assert_no_exception, chromium, new_page, serving, settle, visit

NOISE_EXAMPLE = "54_noise_distancing"
# A page, and the example whose first slider is moved there.
SEATS = [
    ("fit", "10_florida_spring"),
    ("counterfactual", "10_florida_spring"),
    ("interventions", "70_hospital_beds"),
]
GIVE_UP_MS = 20_000
PAUSES = (12, 4)  # mean seconds between one visitor's redraw and their next move

TIME_ANSWERS = """{
    const send = WebSocket.prototype.send, text = new TextDecoder();
    window.answers = [];
    WebSocket.prototype.send = function (message) {
        if (this.asked === undefined) this.addEventListener("message", event => {
            if (!this.asked || !text.decode(event.data).includes('"hovermode"')) return;
            window.answers.push(performance.now() - this.asked);
            this.asked = null;
        });
        this.asked = performance.now();
        return send.call(this, message);
    };
}"""

CURVES = "() => JSON.stringify(document.querySelector('.js-plotly-plot').data.map(trace => trace.y))"
MOVE = """patience => new Promise(done => {
    const plot = document.querySelector(".js-plotly-plot");
    const curves = () => plot.data.map(trace => trace.y.bdata).join(), before = curves(), began = performance.now();
    const painted = () => requestAnimationFrame(() => done(performance.now() - began));
    const look = () => plot.once("plotly_afterplot", () => (curves() === before ? look : painted)());
    look();
    setTimeout(() => done(null), patience);
    window.moves = (window.moves ?? 0) + 1;
    const thumb = document.querySelector("[data-testid=stSlider] :is(input, [role=slider])");
    const press = {key: (window.moves - 1) % 8 < 4 ? "ArrowRight" : "ArrowLeft", bubbles: true};
    for (const type of ["keydown", "keyup"]) thumb.dispatchEvent(new KeyboardEvent(type, press));
})"""
# Runs on in the page, so that all visitors move at once.
MOVE_UNTIL_STOPPED = f"""([patience, gap]) => {{
    const pause = ms => new Promise(done => setTimeout(done, ms));
    Object.assign(window, {{redraws: [], answers: [], stopped: false}});
    window.moving = (async () => {{
        for (await pause(gap * Math.random()); !window.stopped; await pause(gap * (0.5 + Math.random()))) {{
            window.redraws.push(await ({MOVE})(patience));
        }}
    }})();
}}"""


def own_link(address, number):
    """A study that no other visitor has, so that neither jobs nor results are shared."""
    page, example = SEATS[number % len(SEATS)]
    study = load_example(example)
    table = study.table() | {"title": f"Visitor {number}", "population": study.population * (1 + number / 50)}
    return f"{address}/{page}?s={save_view(View(revise(study, table)))}"


def keep_a_noise_study_running(page, seconds, sizes):
    """How long each took. One more replicate each time keeps the cache from answering."""
    took, deadline = [], time.monotonic() + seconds
    while time.monotonic() < deadline:
        replicates, began = next(sizes), time.monotonic()
        page.get_by_label("Refits a level").fill(str(replicates))
        page.keyboard.press("Enter")
        words = f"{5 * replicates:,} made-up data sets were refitted"
        page.wait_for_function("words => document.body.textContent.includes(words)", arg=words, polling=500)
        took.append(time.monotonic() - began)
    return took


def is_own(browser, page, number):
    """Whether the page still shows its own study, and the curves that a newcomer gets from its link."""
    newcomer = new_page(browser)
    visit(newcomer, page.url)
    newcomer.locator(".js-plotly-plot .trace").first.wait_for(state="attached")
    same = newcomer.evaluate(CURVES) == page.evaluate(CURVES)
    newcomer.context.close()
    return same and page.locator("b.epi-study").inner_text() == f"Visitor {number}"


def at_pace(modeller, others, pause, seconds, sizes):
    """Prints the times, and returns the number of moves that brought no redraw."""
    for page in others:
        page.evaluate(MOVE_UNTIL_STOPPED, [GIVE_UP_MS, 1000 * pause])
    studies = keep_a_noise_study_running(modeller, seconds, sizes)
    for page in others:
        page.evaluate("window.stopped = true")
    times = [page.evaluate("window.moving.then(() => ({redraw: redraws, answer: answers}))") for page in others]
    print(f"a move every {pause} s, during {len(studies)} noise studies of median {np.median(studies):.1f} s")
    for name in ("redraw", "answer"):
        taken = [each or GIVE_UP_MS for own in times for each in own[name]]
        median, p95 = np.percentile(taken, [50, 95])
        print(f"  {name}: median {median:,.0f} ms, p95 {p95:,.0f} ms, of {len(taken)}", flush=True)
    return sum(own["redraw"].count(None) for own in times)


def main(visitors, seconds):
    warm_up()
    print(f"{machine()}; {visitors} sessions")
    with tempfile.TemporaryDirectory() as home, serving(home) as address, chromium() as browser:
        os.environ["EPICORE_HOME"] = home
        modeller, *others = pages = [new_page(browser) for _ in range(visitors)]
        small = View(load_example(NOISE_EXAMPLE), {"trust.replicates": 10})
        modeller.goto(f"{address}/trust?s={save_view(small)}")
        for number, page in enumerate(others):
            page.add_init_script(TIME_ANSWERS)
            page.goto(own_link(address, number))
        for page in pages:
            settle(page)
        for page in others:
            page.evaluate(MOVE, GIVE_UP_MS)  # a visitor's first move loads code, and is not timed
        sizes = itertools.count(1000)
        lost = sum(at_pace(modeller, others, pause, seconds, sizes) for pause in PAUSES)
        for page in pages:
            settle(page)
            assert_no_exception(page)
        errors = sum(page.get_by_test_id("stAlertContentError").count() for page in pages)
        errors += (Path(home) / "server.log").read_text().count("Traceback")
        distinct = len({page.evaluate(CURVES) for page in others})
        mixed = len(others) - distinct + sum(not is_own(browser, page, number) for number, page in enumerate(others))
    print(f"errors {errors}, sessions mixed up {mixed}, moves with no redraw {lost}")
    return bool(errors or mixed or lost)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--visitors", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=60, help="the least time for which sliders move at each pace")
    sys.exit(main(**vars(parser.parse_args())))
