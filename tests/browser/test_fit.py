import re

from playwright.sync_api import expect

from tests.browser.driver import assert_no_exception, go_to, settle, trace_names, visit


def best_fit(page):
    return page.locator(".epi-table").first.inner_text()


def test_a_what_if_overlays_the_fit_and_survives_a_page_change_and_a_refresh(page, address):
    visit(page, f"{address}/fit")
    assert trace_names(page) == ["95% range", "Reported", "Best fit"]
    estimates = best_fit(page)
    page.get_by_role("slider").first.press("PageUp")
    settle(page)
    page.get_by_text("Log scale").click()
    settle(page)
    go_to(page, "Model")
    go_to(page, "Fit")
    page.reload()
    settle(page)
    assert trace_names(page)[-1] == "What if"
    assert page.locator(".js-plotly-plot").first.evaluate("chart => chart.layout.yaxis.type") == "log"
    assert best_fit(page) == estimates
    drawn = page.locator(".js-plotly-plot .main-svg").first.element_handle()
    page.get_by_role("button", name="Reset").click()
    settle(page)
    assert "What if" not in trace_names(page)
    assert drawn.evaluate("chart => chart.isConnected"), "the chart was rebuilt, not redrawn"
    wide = drawn.bounding_box()["width"]
    page.set_viewport_size({"width": 1100, "height": 720})
    page.wait_for_function("([chart, wide]) => chart.clientWidth < wide - 100", arg=[drawn, wide])


def test_settings_refit_and_a_wrong_one_loses_nothing(page, address):
    visit(page, f"{address}/fit")
    estimates = best_fit(page)
    page.get_by_text("Dates, method, and what is fitted").click()
    settle(page)
    page.get_by_label("nu min").fill("2")
    page.get_by_role("button", name="Apply and refit").click()
    expect(page.get_by_test_id("stAlert").filter(has_text="is above max")).to_be_visible()
    assert best_fit(page) == estimates
    settle(page)
    page.get_by_label("nu min").fill("0")
    page.get_by_label("Fit nu").dispatch_event("click")
    page.get_by_role("button", name="Apply and refit").click()
    expect(page.locator(".epi-table").first).not_to_contain_text("Death rate")
    settle(page)
    assert_no_exception(page)


def test_trust_opens_on_verdicts_and_says_what_they_rest_on(page, address):
    visit(page, f"{address}/trust")
    expect(page.locator(".epi-table").first).to_contain_text("What would help")
    expect(page.locator(".epi-table").nth(1)).to_contain_text("Pin down the incubation period")
    assert "Incubation period" in page.locator(".js-plotly-plot").first.evaluate("chart => chart.data[0].y")
    for view, sign in (("Profiles", "Worse fit"), ("Structure", "Perfect data would")):
        page.get_by_text(view, exact=True).click()
        expect(page.get_by_text(sign).first).to_be_visible()
    assert_no_exception(page)


def test_the_noise_study_opens_on_a_result_and_can_be_cancelled_and_rerun(page, address):
    visit(page, f"{address}/noise?example=52_noise_sir")
    assert trace_names(page)[1:3] == ["Transmission rate", "Recovery rate"]
    expect(page.locator(".epi-table").first).to_contain_text("published 1.38%")
    page.get_by_label("Levels").fill("1, 2, 3, 4, 5, 6, 7, 8, 9, 10")
    page.get_by_label("Refits a level").fill("100000")
    page.get_by_label("Refits a level").press("Enter")
    expect(page.get_by_label("Refits a level")).to_have_value("100000")
    page.wait_for_timeout(1500)
    page.get_by_role("button", name="Cancel").click()
    settle(page)
    page.get_by_label("Refits a level").fill("30")
    page.get_by_label("Refits a level").press("Enter")
    expect(page.get_by_text("300 made-up data sets were refitted")).to_be_visible()
    assert_no_exception(page)


def test_a_value_typed_while_the_page_redraws_is_kept(page, address):
    visit(page, f"{address}/noise?example=52_noise_sir")
    page.get_by_label("Levels").fill("5, 15")
    page.get_by_label("Levels").press("Enter")
    page.get_by_label("Refits a level").fill("77")
    expect(page.get_by_text("2,000 made-up data sets were refitted")).to_be_visible()
    settle(page)
    expect(page.get_by_label("Refits a level")).to_have_value("77", timeout=1000)


def test_a_range_is_typed_as_days_and_widens_the_interval(page, address):
    visit(page, f"{address}/fit")
    estimates = best_fit(page)
    page.get_by_text("What is assumed, and how surely").click()
    settle(page)
    page.get_by_label("Incubation period days to").fill("3")
    page.get_by_role("button", name="Apply these assumptions").click()
    expect(page.get_by_test_id("stAlert").filter(has_text="from below the value to above it")).to_be_visible()
    settle(page)
    assert best_fit(page) == estimates
    page.get_by_label("Incubation period days to").fill("12")
    page.get_by_role("button", name="Apply these assumptions").click()
    expect(page.locator(".epi-table").first).not_to_have_text(estimates, use_inner_text=True)
    settle(page)
    before, after = (float(re.search(r"to ([\d.]+)", each.split("R0")[1])[1]) for each in (estimates, best_fit(page)))
    assert after > 1.15 * before
    assert_no_exception(page)
