"""A real server on loopback and a real Chromium, for browser tests and benchmarks."""

import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).resolve().parents[2]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-gpu"]
PATIENCE_MS = 120_000
expect.set_options(timeout=PATIENCE_MS)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def serving(home, command=(sys.executable, "-m", "epicore"), cwd=ROOT, **environment):
    """The dashboard's address. Its log is `server.log` in `home`."""
    port = free_port()
    Path(home).mkdir(parents=True, exist_ok=True)
    with (Path(home) / "server.log").open("a") as log:
        arguments = [*command, "app", "--port", str(port), "--no-browser"]
        environment = {**os.environ, "EPICORE_HOME": str(home), **environment}
        server = subprocess.Popen(arguments, cwd=cwd, env=environment, stdout=log, stderr=log)
    address = f"http://127.0.0.1:{port}"
    try:
        for _ in range(1200):
            assert server.poll() is None, (Path(home) / "server.log").read_text()
            try:
                urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                    f"{address}/_stcore/health", timeout=5
                )
                break
            except OSError:
                time.sleep(0.05)
        yield address
    finally:
        server.terminate()
        try:
            server.wait(10)
        except subprocess.TimeoutExpired:
            server.kill()


def chromium_path():
    return os.environ.get("EPICORE_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium_path(), args=QUIET)


def new_page(browser, width=1280, height=720, scheme="light"):
    """A new visitor."""
    page = browser.new_context(viewport={"width": width, "height": height}, color_scheme=scheme).new_page()
    page.set_default_timeout(PATIENCE_MS)
    return page


def settle(page):
    """Wait until the script has finished and no job is showing progress."""
    page.wait_for_function(
        """() => {
            const idle = document.querySelector('[data-test-script-state="notRunning"] [data-testid="stMain"] h1')
                && !document.querySelector('[data-testid=stProgress], [data-testid=stSkeleton], [data-stale=true]')
                && ![...document.querySelectorAll('.epi-plot:not(.js-plotly-plot)')].some(plot => plot.clientWidth);
            window.idleSince = idle ? window.idleSince || Date.now() : 0;
            const settled = idle && Date.now() - window.idleSince > 400;
            if (settled) window.idleSince = 0;
            return settled;
        }""",
        polling=50,
    )


def visit(page, address):
    page.goto(address)
    settle(page)


def go_to(page, title):
    page.get_by_test_id("stSidebarNav").get_by_role("link", name=title).click()
    expect(page.get_by_test_id("stMain").locator("h1")).to_have_text(title)
    settle(page)


def assert_no_exception(page):
    assert page.get_by_test_id("stException").count() == 0
    assert "Something went wrong" not in page.locator("body").inner_text()
    assert "failed unexpectedly" not in page.locator("body").inner_text()


def trace_names(page, position=0):
    chart = page.locator(".js-plotly-plot").nth(position)
    return chart.evaluate("chart => chart.data.map(trace => trace.name)")
