import csv
from datetime import date, timedelta

from playwright.sync_api import expect

from tests.browser.driver import assert_no_exception, settle, trace_names, visit

FLORIDA = "/transmission?example=90_florida_year"


def test_the_trend_comes_first_and_the_smoothing_survives_a_refresh(page, address):
    visit(page, address + FLORIDA)
    expect(page.locator(".epi-lead").first).to_contain_text("new cases were falling, halving")
    assert {"R(t)", "Provisional", "Cori's method"} <= set(trace_names(page, 1))
    before = page.locator(".epi-lead").first.inner_text()
    page.get_by_role("slider", name="Smoothing").press("End")
    expect(page.get_by_text("as the data suggest")).to_be_visible()
    settle(page)
    page.reload()
    expect(page.get_by_text("as the data suggest")).to_be_visible()
    expect(page.locator(".epi-lead").first).to_have_text(before)  # no slider changes the account of the present
    assert_no_exception(page)


def test_a_forecast_from_an_earlier_date_with_its_record_and_its_file(page, address):
    visit(page, address + "/forecast?example=90_florida_year")
    expect(page.get_by_text("Beats the baseline")).to_be_visible()
    page.get_by_role("combobox", name="Use data up to").scroll_into_view_if_needed()
    settle(page)  # a scroll would close the list
    page.get_by_role("combobox", name="Use data up to").click()
    page.get_by_role("option", name="14 Feb 2021").click()
    expect(page.get_by_text("What happened")).to_be_visible()
    expect(page.locator(".epi-lead").first).to_contain_text("week to 14 Feb 2021")
    with page.expect_download() as download:
        page.get_by_role("button", name="Hubverse quantiles").click()
    rows = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    assert (len(rows), rows[0]["reference_date"], rows[-1]["target_end_date"]) == (92, "2021-02-14", "2021-03-14")
    page.get_by_role("combobox", name="Method").scroll_into_view_if_needed()
    settle(page)
    page.get_by_role("combobox", name="Method").click()
    page.get_by_role("option", name="Hold the last β").click()
    expect(page.get_by_text("Does not beat the baseline")).to_be_visible()
    assert_no_exception(page)


def test_vaccination_from_an_uploaded_series_of_doses(page, address):
    visit(page, address + FLORIDA)
    expect(page.get_by_text("cutting transmission by 10% from")).to_be_visible()
    page.get_by_text("Vaccinate from doses").click()
    doses = "date,new_doses\n" + "".join(f"{date(2020, 10, 1) + timedelta(days=day)},40000\n" for day in range(150))
    page.locator("input[type=file]").set_input_files(
        {"name": "doses.csv", "mimeType": "text/csv", "buffer": doses.encode()}
    )
    expect(page.get_by_text("giving these doses")).to_contain_text("would have averted")
    expect(page.get_by_text("Vaccination rate from the doses")).to_be_visible()
    assert_no_exception(page)
