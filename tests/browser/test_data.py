"""From a file to a fitted model, and across its regions."""

import re

from playwright.sync_api import expect

from tests.browser.driver import assert_no_exception, go_to, settle, trace_names, visit
from tests.data.helpers import daily, days_from

WAVE = [round(20 * 1.12 ** min(day, 30) * 0.94 ** max(day - 30, 0)) for day in range(70)]


def drop(page, text):
    file = {"name": "counts.csv", "mimeType": "text/csv", "buffer": text.encode()}
    page.get_by_test_id("stMain").locator("input[type=file]").set_input_files(file)


def lead(page):
    return page.locator(".epi-lead").first


def press(page, name):
    page.get_by_role("button", name=name).click()


def test_a_question_survives_a_refresh_and_the_answer_leads_to_a_fit_and_a_comparison(page, address):
    days = days_from("2020-03-01", len(WAVE))
    rows = [
        f"{day:%d.%m.%Y};{name};{size * count};9000000\n"
        for name, size in (("<b>North</b>", 1), ("South", 3))
        for day, count in zip(days, WAVE, strict=True)
    ]
    visit(page, f"{address}/data")
    expect(lead(page)).to_contain_text("118 daily new counts")
    drop(page, "Date;Region;Cases;Population\n" + "".join(rows))
    expect(page.get_by_text("holds 2 regions")).to_be_visible()
    settle(page)
    page.reload()
    press(page, "<b>North</b>")
    expect(lead(page)).to_contain_text("for <b>North</b> holds 70 daily new counts")
    press(page, "Fit the model")
    expect(page.get_by_text("The model follows the data closely")).to_be_visible()
    go_to(page, "Regions")
    expect(lead(page)).to_contain_text("falling in 2")
    press(page, "Fit all 2 regions")
    expect(page.get_by_text("follows the data in 2 of 2 regions")).to_be_visible()
    expect(page.get_by_test_id("stDataFrame").last).to_be_visible()
    assert_no_exception(page)


def test_a_doubt_shows_a_chart_of_each_answer_and_one_click_settles_it(page, address):
    visit(page, f"{address}/data")
    drop(page, daily([3, 5, 9, 14, 22, 31, 47, 66, 90, 130, 170, 240]))
    expect(lead(page)).to_contain_text("To be fitted: daily running total of cases")
    settle(page)
    last_values = "charts => charts.slice(0, 2).map(chart => Array.from(chart._fullData[0].y).at(-1))"
    assert page.locator(".js-plotly-plot").evaluate_all(last_values) == [70, 240]
    press(page, "New counts in each row")
    expect(lead(page)).to_contain_text("To be fitted: daily new cases")
    expect(page.get_by_role("button", name="New counts in each row")).to_have_count(0)
    assert_no_exception(page)


def test_a_repair_is_shown_and_undone_and_keeps_the_model(page, address):
    visit(page, f"{address}/data?example=10_florida_spring")
    page.get_by_text("Spread backlogs").click()
    expect(page.get_by_role("row", name="1 Sep 2020")).to_contain_text("7,487")
    settle(page)
    page.reload()
    expect(page.get_by_role("row", name="1 Sep 2020")).to_be_visible()
    settle(page)
    assert trace_names(page)[:2] == ["In the file", "Repaired"]
    expect(page.get_by_test_id("stSidebar")).to_contain_text("SEIR with social distancing")
    page.get_by_text("Spread backlogs").click()
    expect(page.get_by_role("row", name="1 Sep 2020")).to_have_count(0)
    assert_no_exception(page)


def test_pasted_cells_are_asked_about_and_a_bad_file_loses_nothing(page, address):
    ill = [3, 9, 30, 80, 170, 230, 210, 160, 110, 70, 45, 25]
    visit(page, f"{address}/data")
    press(page, "Paste")
    page.get_by_role("textbox").fill(
        "date\tactive\n" + "".join(f"{d + 1:02}/02/2021\t{n}\n" for d, n in enumerate(ill))
    )
    press(page, "Read these cells")
    press(page, "Day first")
    expect(page.get_by_role("button", name="Fit the model")).to_be_disabled()
    settle(page)
    settle(page)
    page.get_by_role("spinbutton", name="Population").fill("600")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Suggested: One wave")).to_be_visible()
    settle(page)
    drop(page, "nothing,here\nat,all\n")
    expect(page.get_by_text(re.compile("no column of dates"))).to_be_visible()
    press(page, "Discard this file")
    expect(lead(page)).to_contain_text("12 daily levels, from 1 Feb 2021")
    assert_no_exception(page)
