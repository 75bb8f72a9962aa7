"""Takes the README's and the walk-throughs' pictures again, by their own clicks: `python -m tests.manual.pictures`."""

import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect

from tests.browser.driver import assert_no_exception, chromium, go_to, new_page, serving, settle, visit
from tests.manual.pages import ROOT, Page, save_named_file

TASKS, IMAGES = ROOT / "docs" / "tasks", ROOT / "docs" / "images"
COLOURS = 128  # a palette makes a screenshot about a third as large


def take_picture(page, name, part="stMain"):
    """By default without the sidebar, so that its text stays legible in a column."""
    page.mouse.move(0, 0)
    settle(page)
    assert_no_exception(page)
    picture = Image.open(io.BytesIO(page.screenshot(clip=page.get_by_test_id(part).bounding_box())))
    palette = picture.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE)
    palette.save(IMAGES / f"{name}.png", optimize=True)


def press(page, name):
    page.get_by_role("button", name=name).first.click()
    settle(page)


def readme(page, folder):
    take_picture(page, "overview", "stApp")
    go_to(page, "Trust")
    take_picture(page, "trust")
    press(page, "Open an example")
    press(page, "Planning: will the beds last?")
    go_to(page, "Interventions")
    take_picture(page, "interventions")


def this_week(page, folder):
    press(page, "Use your own data")
    expect(page.locator("h1")).to_have_text("Data")
    settle(page)
    page.locator("input[type=file]").set_input_files(TASKS / "county_cases.csv")
    expect(page.get_by_text("Which disease is this?")).to_be_visible()
    settle(page)
    page.get_by_role("combobox").first.click()
    page.get_by_role("option", name="COVID-19").first.click()
    settle(page)
    page.get_by_label("Population", exact=True).fill("200000")
    page.keyboard.press("Enter")
    take_picture(page, "week-data")
    go_to(page, "Overview")
    take_picture(page, "week-overview")


def school_outbreak(page, folder):
    press(page, "Open an example")
    press(page, "Planning: measles in a school")
    go_to(page, "Interventions")
    expect(page.get_by_role("slider", name="Protected by vaccine or past infection")).to_be_visible()
    take_picture(page, "school-odds")


def own_model(page, folder):
    model, study, admissions = (each for each in Page(TASKS / "own-model.md").blocks if each.language == "toml")

    def open_files():
        press(page, "My studies")
        page.get_by_role("dialog").locator("input[type=file]").set_input_files(files)
        expect(page.get_by_role("dialog")).to_have_count(0)
        settle(page)

    files = [save_named_file(each, folder) for each in (model, study)]
    open_files()
    go_to(page, "Trust")
    take_picture(page, "model-trust")
    save_named_file(admissions, folder)
    open_files()
    go_to(page, "Noise study")
    take_picture(page, "model-noise")


def main():
    with tempfile.TemporaryDirectory() as folder, serving(folder) as address, chromium() as browser:
        for walk_through in (readme, this_week, school_outbreak, own_model):
            page = new_page(browser)
            visit(page, address)
            walk_through(page, Path(folder))
            page.context.close()


if __name__ == "__main__":
    main()
