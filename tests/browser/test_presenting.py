from playwright.sync_api import expect

from tests.browser.driver import assert_no_exception, settle, visit


def test_slides_show_one_chart_in_large_type_and_keep_their_sliders(page, address):
    visit(page, f"{address}/interventions?example=70_hospital_beds")
    answer, size = page.locator(".epi-lead"), "each => parseFloat(getComputedStyle(each).fontSize)"
    usual = answer.evaluate(size)
    page.get_by_role("button", name="Present").click()
    expect(page.locator("h1")).to_have_text("What if we act differently")
    settle(page)
    assert answer.evaluate(size) >= 1.25 * usual
    expect(page.get_by_test_id("stSidebar")).to_be_hidden()
    expect(page.get_by_role("button", name="Add a measure")).to_have_count(0)
    chart = page.locator(".js-plotly-plot").bounding_box()  # fails if there is more than one
    assert chart["y"] + chart["height"] <= 720

    before = answer.inner_text()
    page.get_by_role("slider", name="Cut in contacts").press("End")
    expect(answer).not_to_have_text(before)
    settle(page)
    after = answer.inner_text()
    page.reload()
    expect(answer).to_have_text(after)

    for _ in range(2):
        page.get_by_role("button", name="Back").click()
        settle(page)
        assert_no_exception(page)
    expect(answer).to_contain_text("follow from assumed values")
    page.keyboard.press("PageDown")
    expect(page.locator("h1")).to_have_text("What can be trusted")
    page.get_by_role("button", name="Exit").click()
    expect(page.locator("h1")).to_have_text("Interventions")
    expect(page.get_by_test_id("stSidebar")).to_be_visible()
