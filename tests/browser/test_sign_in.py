"""Signing in from end to end, against a provider on loopback."""

from playwright.sync_api import expect

from epicore.store.views import View, save_view
from tests.browser.driver import assert_no_exception, serving, settle
from tests.browser.provider import providing
from tests.browser.test_saving import dialog, press, title
from tests.store.studies import own_study


def sign_in(page, name):
    """From the Model page, to which the visitor must come back."""
    settle(page)
    press(page, "Sign in")
    page.get_by_role("link", name=name).click()
    expect(page.get_by_test_id("stMain").locator("h1")).to_have_text("Model")
    expect(page.get_by_text(f"Signed in as {name}")).to_be_visible()


def test_saved_studies_follow_the_person(page, tmp_path, monkeypatch):
    monkeypatch.setenv("EPICORE_HOME", str(tmp_path))
    link, settings = save_view(View(own_study())), tmp_path / "secrets.toml"
    with providing() as secrets:
        settings.write_text(secrets)
        with serving(tmp_path, STREAMLIT_SECRETS_FILES=str(settings), NO_PROXY="127.0.0.1") as address:
            page.goto(f"{address}/model?s={link}")
            dialog(page, "Save, share")
            press(page, "Save")
            expect(page.get_by_text("in this browser only")).to_be_visible()
            press(page, "Close")

            sign_in(page, "Ann")
            expect(title(page)).to_have_text("Own")
            expect(dialog(page, "My studies")).to_contain_text("Nothing is saved in your account")
            press(page, "Move it to my account")
            expect(page.get_by_role("dialog")).to_contain_text("Saved on")
            press(page, "Close")
            press(page, "Sign out")
            expect(page.get_by_test_id("stMain").locator("h1")).to_have_text("Overview")
            expect(page.get_by_role("button", name="Sign in")).to_be_visible()

            for name, expected in (("Ben", "Nothing is saved in your account"), ("Ann", "Saved on")):
                page.context.clear_cookies()  # as on another computer
                page.goto(f"{address}/model")
                sign_in(page, name)
                expect(dialog(page, "My studies")).to_contain_text(expected)
            assert_no_exception(page)
    assert "Traceback" not in (tmp_path / "server.log").read_text()
