import re

from playwright.sync_api import expect

from epicore.store.views import View, save_view
from epicore.study.examples import load_example
from tests.browser.driver import assert_no_exception, go_to, serving, settle, trace_names, visit
from tests.store.studies import csv_text

NOTES = "<script>document.title = 'ran'</script> **x** =SUM(A1)"


def test_from_the_landing_page_through_an_upload_to_a_briefing(page, address, tmp_path):
    visit(page, address)
    answer = page.locator(".epi-lead").first
    expect(answer).to_contain_text("new cases were growing")
    expect(page.locator(".epi-value")).to_have_text(
        ["Growing", re.compile(r"^1\.[56]"), "43,713", re.compile(r"^[\d,]+$")]
    )
    assert {"Reported", "Trend", "Forecast"} <= set(trace_names(page))
    chart = page.locator(".js-plotly-plot").first.bounding_box()
    assert chart["y"] + chart["height"] <= 720
    for words in ("The model follows the data", "the data support", "distancing averted"):
        expect(page.locator(".epi-sentence").filter(has_text=words)).to_have_count(1)

    (tmp_path / "counts.csv").write_text(csv_text("new_cases", "<i>Avalon</i>"))
    page.get_by_role("button", name="Use your own data").click()
    expect(page.locator("h1")).to_have_text("Data")
    settle(page)
    page.locator("input[type=file]").set_input_files(tmp_path / "counts.csv")
    expect(page.locator("b.epi-study")).not_to_contain_text("Florida")
    settle(page)
    settle(page)
    page.get_by_label("Population", exact=True).fill("20000")
    page.keyboard.press("Enter")
    settle(page)
    page.get_by_role("button", name="Fit the model").click()
    expect(page.get_by_text("The model follows the data").first).to_be_visible()

    go_to(page, "Trust")
    trusted = answer.inner_text()
    go_to(page, "Interventions")
    page.get_by_role("slider", name="Cut in contacts").press("PageUp")
    settle(page)
    scenario = answer.inner_text()
    assert "My plan" in scenario

    go_to(page, "Briefing")
    page.get_by_text("What comes next").click()
    settle(page)
    page.get_by_label("Your notes").fill(NOTES)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download as a web page").click()
    assert_no_exception(page)
    file = tmp_path / "briefing.html"
    download.value.save_as(file)

    reader, requests = page.context.new_page(), []
    reader.on("request", lambda request: requests.append(request.url))
    page.context.set_offline(True)
    reader.goto(file.as_uri())
    text = reader.locator("body").inner_text()
    assert requests == [file.as_uri()] and reader.title() != "ran"
    assert trusted in text and scenario in text and NOTES in text
    assert "Florida" not in text and "What comes next" not in text
    assert reader.locator("svg").count() >= 3
    reader.emulate_media(media="print")
    reader.set_viewport_size({"width": 680, "height": 1000})  # A4 less its margins
    assert reader.evaluate("document.documentElement.scrollWidth") <= 680
    assert 3 <= len(re.findall(rb"/Type\s*/Page\b", reader.pdf(format="A4"))) <= 12


def test_a_deep_link_is_the_first_request_and_a_refresh_rejoins_its_job(page, tmp_path, monkeypatch):
    monkeypatch.setenv("EPICORE_HOME", str(tmp_path))
    choices = {"trust.replicates": 100_000}  # minutes of work, so it is certain to be under way
    choices |= {"trust.levels": 7, "trust.kind": {"$date": "never"}}  # as a study file from elsewhere might hold
    token = save_view(View(load_example("54_noise_distancing"), choices))
    with serving(tmp_path) as address:
        page.goto(f"{address}/noise?s={token}")
        expect(page.get_by_test_id("stSidebarNavLink")).to_have_count(12)
        expect(page.locator("b.epi-study")).to_have_text("Noise check: distancing")
        job = page.get_by_test_id("stProgress").filter(has_text="Noise study")
        bar = job.get_by_role("progressbar")
        expect(bar).to_have_attribute("aria-valuenow", re.compile(r"^([2-9]|\d\d)"))
        before = float(bar.get_attribute("aria-valuenow"))
        page.reload()
        assert float(bar.get_attribute("aria-valuenow")) >= before
        again = page.get_by_role("button", name="Noise study: start again")
        page.get_by_test_id("stHorizontalBlock").filter(has=job).get_by_role("button", name="Cancel").click()
        expect(again).to_be_visible()
        assert_no_exception(page)
