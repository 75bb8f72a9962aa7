import os

import pytest

from tests.browser.driver import chromium, chromium_path, new_page, serving


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker takes the usual browser tests, so that one server starts and its results are shared."""
    for item in items:
        if "browser" in item.fixturenames and not item.get_closest_marker("exhaustive"):
            item.add_marker(pytest.mark.xdist_group("browser"))


@pytest.fixture(scope="session")
def browser():
    if not chromium_path():
        reason = "Chromium is not installed; put it on PATH or name it in EPICORE_CHROMIUM"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def address(browser, tmp_path_factory):
    with serving(tmp_path_factory.mktemp("server")) as address:
        yield address


@pytest.fixture
def page(browser):
    page = new_page(browser)
    yield page
    page.context.close()
