"""The Model page, as a user meets it."""

from playwright.sync_api import expect

from epicore.model import load_model
from tests.browser.driver import assert_no_exception, go_to, settle, visit


def press(page, name):
    page.get_by_test_id("stMain").locator("button:visible", has_text=name).first.click(delay=80)
    settle(page)


def test_a_model_from_the_gallery_takes_over_the_study(page, address):
    visit(page, f"{address}/model")
    expect(page.locator(".epi-diagram rect")).to_have_count(6)
    expect(page.locator(".katex").first).to_be_visible()
    press(page, "Gallery")
    press(page, "SEIR with a step in R")
    assert page.locator(".katex-error").count() == 0
    press(page, "Use for this study")
    expect(page.get_by_text("new_deaths").first).to_contain_text("no longer fitted")
    go_to(page, "Fit")
    expect(page.get_by_text("Date of the change").first).to_be_visible()
    assert_no_exception(page)


def test_a_draft_survives_a_fault_a_page_change_and_a_refresh_and_is_then_used(page, address):
    text = load_model("sir").text.replace('name = "SIR"', 'name = "My <b>own</b>"')
    faulty = text.replace("alpha * I", "alpah * I")
    line = text[: text.index("alpha * I")].count("\n") + 1
    visit(page, f"{address}/model?example=40_h1n1_sir")
    press(page, "Copy to the editor")
    box = page.get_by_role("textbox", name="Model file")
    box.fill(faulty)
    expect(page.get_by_text('Did you mean "alpha"')).to_contain_text(f"line {line}")
    expect(page.locator("pre mark")).to_have_text(str(line))
    settle(page)
    page.reload()
    expect(box).to_have_value(faulty)
    box.fill(faulty + "# more")
    page.get_by_test_id("stSidebarNav").get_by_role("link", name="Fit").click(delay=80)  # as long as a finger takes
    expect(page.get_by_test_id("stMain").locator("h1")).to_have_text("Fit")
    go_to(page, "Model")
    expect(box).to_have_value(faulty + "# more")
    box.fill(text)
    press(page, "Use for this study")
    expect(page.locator(".epi-lead")).to_contain_text("My <b>own</b>")
    with page.expect_download() as download:
        press(page, "Download")
    assert download.value.path().read_text() == text
    press(page, "Open a file")
    other = load_model("seir").text
    upload = {"name": "seir.toml", "mimeType": "text/plain", "buffer": other.encode()}
    page.get_by_test_id("stPopoverBody").locator("input[type=file]").set_input_files(upload)
    expect(box).to_have_value(other)
    page.keyboard.press("Escape")
    press(page, "Previous text")
    expect(box).to_have_value(text)
    go_to(page, "Fit")
    expect(page.locator(".epi-lead").first).to_contain_text("follows the data")
    assert_no_exception(page)


def test_models_are_compared_on_the_fit_page(page, address):
    visit(page, f"{address}/fit")
    press(page, "Compare models")
    expect(page.get_by_text("The data clearly prefer “SEIR with social distancing”")).to_be_visible()
    assert_no_exception(page)
