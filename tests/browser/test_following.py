"""A curve follows its handle before the server hears of the move, and lies where the exact one then does."""

import re
from functools import partial

from playwright.sync_api import expect

from tests.browser.driver import assert_no_exception, settle, visit

EXACT = "name => [...document.querySelector('.js-plotly-plot')._fullData.find(trace => trace.name === name).y]"
HANDLES = "[...document.querySelectorAll('input[type=range]')].map(handle => handle.value)"
# Keeps the values of each curve that follows a handle, since the exact one may replace it at once.
WATCH = r"""() => {
    const plot = document.querySelector('.js-plotly-plot');
    window.watcher?.disconnect();
    window.followed = {};
    window.watcher = new MutationObserver(changes => changes.forEach(({target}) => {
        if (!target.classList.contains('epi-follow')) return;
        const outline = target.getAttribute('d');
        const heights = outline.matchAll(outline.includes('H') ? /V([-\d.]+)H/g : /,([-\d.]+)/g);
        window.followed[target.dataset.name] = [...heights].map(found => plot._fullLayout.yaxis.p2d(+found[1]));
    }));
    window.watcher.observe(plot, {subtree: true, attributeFilter: ['d']});
}"""


def handle(page, label, index=0):
    """The middle of a slider's handle."""
    slider = page.get_by_test_id("stSlider").filter(has_text=label).first
    box = slider.get_by_role("slider").nth(index).locator("..").locator("..").bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def with_mouse(page, label, pixels, index=0):
    x, y = handle(page, label, index)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + pixels, y, steps=3)
    return page.mouse.up


def with_finger(page, label, pixels):
    x, y = handle(page, label)
    screen = page.context.new_cdp_session(page)
    screen.send("Emulation.setTouchEmulationEnabled", {"enabled": True})
    for kind, share in (("touchStart", 0), ("touchMove", 0.7), ("touchMove", 1)):
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x + share * pixels, "y": y}]})
    return lambda: screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def followed(page, name):
    page.wait_for_function("name => window.followed[name]", arg=name)
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate("name => window.followed[name]", name)


def gap(first, second):
    return max(abs(a - b) for a, b in zip(first, second, strict=True))


def assert_follows(page, name, move, closeness=0.25):
    """The followed curve is much nearer to the new exact one than the old exact one was.

    `move` moves a handle. If it still holds the handle, it returns what lets go.
    """
    before = page.evaluate(EXACT, name)
    page.evaluate(WATCH)
    release = move()
    meanwhile = followed(page, name)
    if release:
        assert page.evaluate(EXACT, name) == before
        release()
    page.wait_for_function(f"([name, before]) => ({EXACT})(name).join() !== before.join()", arg=[name, before])
    expect(page.locator(".epi-follow")).to_have_count(0)
    settle(page)
    after = page.evaluate(EXACT, name)
    assert gap(meanwhile, after) < closeness * gap(before, after)


def test_on_the_fit_page_by_key_and_by_mouse(page, address):
    visit(page, f"{address}/fit")
    key = partial(page.get_by_role("slider", name="Time to start distancing").press, "PageUp")
    key()
    expect(page.locator(".js-plotly-plot").first).to_have_attribute("aria-label", re.compile("What if: from"))
    settle(page)
    assert_follows(page, "What if", key, closeness=0.05)
    assert_follows(page, "What if", lambda: with_mouse(page, "Transmission from the exposed", -18), closeness=0.05)
    with page.expect_download() as saved:
        page.get_by_role("button", name="Picture of New cases").click()
    assert saved.value.path().read_bytes().startswith(b"\x89PNG")


def test_both_dates_of_a_plan_and_in_a_presentation_by_finger(page, address):
    visit(page, f"{address}/interventions")
    assert_follows(page, "Act now", lambda: with_mouse(page, "From, until", 17))
    assert_follows(page, "Act now", lambda: with_mouse(page, "From, until", -25, index=1))
    plan = page.evaluate(HANDLES)
    page.get_by_role("button", name="Present").click()
    expect(page.locator("h1")).to_have_text("What if we act differently")
    settle(page)
    assert page.evaluate(HANDLES) == plan
    assert_follows(page, "Act now", lambda: with_finger(page, "Cut in contacts", 70))
    assert_no_exception(page)


def test_the_odds_of_a_small_outbreak(page, address):
    visit(page, f"{address}/interventions?example=71_measles_in_a_school")
    # The bars that follow come from fewer runs, so they have chance of their own.
    assert_follows(page, "Isolate the ill", lambda: with_mouse(page, "Share of the ill isolated", -120), closeness=0.5)
