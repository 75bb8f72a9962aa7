import re

from playwright.sync_api import expect

from tests.browser.driver import assert_no_exception, settle, trace_names, visit


def press(page, slider, key):
    page.get_by_role("slider", name=slider).first.press(key)
    settle(page)


def test_planning_against_a_capacity_survives_a_refresh(page, address):
    visit(page, f"{address}/interventions?example=70_hospital_beds")
    answer = page.locator(".epi-lead")
    expect(answer).to_contain_text(re.compile(r"capacity of 1,500 is exceeded on \d+ days"))
    assert {"Baseline", "Fewer contacts", "Vaccinate", "Both"} <= set(trace_names(page))
    for seen in (page.locator(".js-plotly-plot").first, page.get_by_test_id("stSlider").nth(1)):
        box = seen.bounding_box()
        assert box["y"] + box["height"] <= 720

    page.get_by_role("button", name="Add a measure").click()
    page.get_by_role("button", name="Isolating cases").click()
    expect(answer).to_contain_text("is very unlikely to be exceeded")
    press(page, "Share of the ill isolated", "ArrowRight")
    expect(page.get_by_text("51% of the ill isolated")).to_be_visible()
    page.reload()
    expect(page.get_by_text("51% of the ill isolated")).to_be_visible()

    page.get_by_text("Heat map", exact=True).click()
    expect(answer).to_contain_text("across this map")
    assert_no_exception(page)


def test_the_counterfactual_names_its_cap_and_follows_its_sliders(page, address):
    visit(page, f"{address}/counterfactual?example=10_florida_spring")
    expect(page.locator(".epi-lead")).to_contain_text(re.compile(" averted .* capped by the assumed population"))
    expect(page.get_by_text("in use", exact=True)).to_be_visible()
    assert "What if" not in trace_names(page)
    press(page, "Earlier or later", "ArrowRight")
    expect(page.get_by_text(re.compile("1 day later would have added"))).to_be_visible()
    assert "What if" in trace_names(page)
    page.get_by_role("button", name="Reset").click()
    expect(page.get_by_text(re.compile("1 day later would have added"))).to_have_count(0)
    assert_no_exception(page)


def test_a_plan_starts_from_the_last_row_and_says_would_have_once_it_is_moved_back(page, address):
    visit(page, f"{address}/interventions?example=90_florida_year")
    page.get_by_text("Start from today").click()
    answer = page.locator(".epi-lead")
    expect(answer).to_contain_text("“My plan” averts")
    expect(page.get_by_text("30% fewer contacts from 7 Mar 2021")).to_be_visible()
    expect(page.get_by_text("comes from how transmission drifts")).to_be_visible()
    press(page, "From, until", "ArrowLeft")
    expect(answer).to_contain_text("“My plan” would have averted")
    assert_no_exception(page)


def test_the_school_follows_its_sliders(page, address):
    visit(page, f"{address}/interventions?example=71_measles_in_a_school")
    answer = page.locator(".epi-lead")
    for slider in ("People", "Protected by vaccine", "From, until"):
        before = answer.inner_text()
        assert "the outbreak dies out" in before
        press(page, slider, "PageUp" if slider == "From, until" else "ArrowRight")
        expect(answer).not_to_have_text(before)
    assert_no_exception(page)


def test_no_move_is_lost_while_the_page_redraws(page, address):
    visit(page, f"{address}/interventions?example=71_measles_in_a_school")
    sliders = [page.get_by_role("slider", name=name) for name in ("Protected by vaccine", "Share of the ill")]
    for pause in (0, 60, 150):  # each slider moves while the redraw for the other is under way
        for slider in sliders:
            slider.press("ArrowRight")
            page.wait_for_timeout(pause)
    expect(page.get_by_text("63% of the ill isolated").first).to_be_visible()
    settle(page)
    assert [each.input_value() for each in sliders] == ["88", "63"]
    page.reload()
    expect(sliders[0]).to_have_value("88")
