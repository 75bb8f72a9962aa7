import io
import json
import re
import shlex
from dataclasses import replace
from datetime import date
from html.parser import HTMLParser

import openpyxl
import pypdfium2
import pytest
import tomli_w
from pptx import Presentation

from epicore.cli import main
from epicore.errors import Cancelled
from epicore.report.briefing import Briefing, briefing
from epicore.report.overview import TOPICS, Settings, section
from epicore.study import build_study
from epicore.study.examples import load_example
from tests.store.studies import MODEL, csv_text, own_study, own_table

QUICK = Settings(global_test=False)
HOSTILE = "<script>alert(1)</script> **x** =SUM(A1) {{ 7*7 }} \"'&amp;"


class Document(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text, self.blocks, self._block = [], "", {}, None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self._block = attributes[0][1] if tag == "pre" else None

    def handle_endtag(self, tag):
        self._block = None

    def handle_data(self, data):
        self.text += data
        if self._block:
            self.blocks[self._block] = data


def sections(study, settings=QUICK):
    return {key: section(key, study, settings) for key in TOPICS}


def halved(name, strength=0.5):
    return {"name": name, "measures": [{"kind": "contacts", "strength": strength, "from": date(2024, 1, 15)}]}


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as ended:
        main(list(map(str, arguments)))
    return ended.value.code, capsys.readouterr()


@pytest.fixture
def path(tmp_path):
    (tmp_path / "counts.csv").write_text(csv_text())
    (tmp_path / "own.toml").write_text(MODEL)
    (tmp_path / "s.toml").write_text(tomli_w.dumps(own_table(scenario=[halved("It's half"), halved("Most", 0.9)])))
    return tmp_path / "s.toml"


def test_the_findings_are_those_of_the_epidemic_that_made_the_counts():
    found = sections(own_study())
    r0 = re.search(r"infected about ([\d.]+)", found["fit"].finding)[1]
    assert float(r0) == pytest.approx(0.5 / 0.2, rel=0.02)
    assert "falling" in found["transmission"].finding
    assert "R at the start can be quoted" in found["trust"].finding
    assert not found["counterfactual"].answered and "no distancing" in found["counterfactual"].finding


def test_an_r0_that_cannot_be_known_is_not_quoted():
    # Only the product of beta and the share matters, and R0 is made to depend on beta alone.
    model = MODEL.replace("gamma = 0.2", "gamma = 0.2\nshare = { value = 0.8, min = 0.01, max = 1 }")
    model = model.replace("beta * S", "beta * share * S") + '\n[derived]\nR0 = "beta / gamma"\n'
    plan = {"name": "Slower", "changes": [{"parameter": "beta", "multiply": 0.5}]}
    found = sections(own_study(model=model.replace('infected = ["I"]\n', ""), scenario=[plan]))
    assert "do not determine R at the start" in found["fit"].finding
    assert (
        "R at the start should not be quoted" in found["trust"].finding
        and "Do not rely on “beta”" in found["trust"].finding
    )


def test_a_model_that_misses_the_data_gives_no_scenario_figures():
    study = own_study(population=2e6, scenario=[halved("Half")])
    found = sections(study)
    assert "should not be used" in found["fit"].finding and "None of these" in found["trust"].finding
    assert not found["scenarios"].answered and not found["scenarios"].charts
    text = Document(Briefing(study, found, QUICK).html()).text
    assert "cannot say" in text and "because the model does not match the data" in text


def test_a_measure_that_the_study_leaves_out_is_not_said_to_have_achieved_nothing():
    study = build_study({"model": "sivr", "population": 1e4, "schedule": {"points": 60}, "parameters": {"psi": 0}})
    found = section("counterfactual", study, QUICK)
    assert not found.answered and "cannot say" in found.finding


def test_a_study_with_no_data_or_dates_lists_every_value_as_assumed():
    table = {"model": "sir", "population": 1e4, "schedule": {"points": 60}}
    study = build_study(table | {"parameters": {"beta": {"value": 0.4321}}})
    found = sections(study)
    assert [key for key, each in found.items() if each.answered] == ["fit", "scenarios"]
    assert "0.4321" in Document(Briefing(study, found, QUICK).html()).text.split("To reproduce")[0]


def test_cancelling_is_not_mistaken_for_a_section_that_failed():
    def cancel(share, message):
        raise Cancelled("Stop")

    with pytest.raises(Cancelled):
        section("fit", own_study(seed=9), QUICK, cancel)


def test_users_text_stays_text_and_nothing_is_fetched():
    label = json.dumps("Label " + HOSTILE)
    model = MODEL.replace('"Own SIR"', json.dumps("Model " + HOSTILE)).replace("max = 5", f"max = 5, label = {label}")
    model += f"\n[labels]\ncases = {label}\n"
    options = {"title": "Title " + HOSTILE, "description": "About " + HOSTILE, "scenario": [halved("Plan " + HOSTILE)]}
    study = own_study(
        "<img src=x>", "<u>Region</u>", model=model, data={"source": "c", "region": "<u>Region</u>"}, **options
    )
    found = sections(study)
    html = Briefing(study, found, QUICK, "Notes " + HOSTILE).html()
    document = Document(html)
    assert not {"script", "img", "u", "a", "iframe"} & {tag for tag, _ in document.tags}
    assert [each[key] for _, each in document.tags for key in ("src", "href") if key in each] == ["data:,"]
    assert all(each.startswith("#") for each in re.findall(r"url\((.*?)\)", html))
    for written in ("Title", "About", "Plan", "Notes", "Model", "Label"):
        assert f"{written} {HOSTILE}" in document.text.split("To reproduce")[0]
    assert "<img src=x>" in document.text and "<u>Region</u>" in document.text
    assert "2024-01-20" not in html  # the file's rows stay with their owner


def test_the_briefing_credits_and_dates_its_data():
    text = Document(Briefing(load_example("10_florida_spring"), {}, QUICK).html()).text
    assert "The COVID Tracking Project" in text and "20 Mar to 17 May 2020" in text and "7 Mar 2021" in text
    assert 'new_hospitalized" jumps' not in text


def test_the_study_file_and_command_in_a_briefing_reproduce_it(path, tmp_path, monkeypatch, capsys):
    options = [
        "--scenario",
        "It's half",
        "--weeks",
        2,
        "--smoothing",
        9,
        "--sections",
        "scenarios,transmission,forecast",
    ]
    code, printed = run(capsys, "report", path, "-o", tmp_path / "first.html", *options, "--json")
    first = (tmp_path / "first.html").read_text()
    assert code == 0 and list(json.loads(printed.out)["sections"]) == ["scenarios", "transmission", "forecast"]
    assert "Most" not in Document(first).text.split("To reproduce")[0]
    (tmp_path / "other").mkdir()
    monkeypatch.chdir(tmp_path / "other")
    monkeypatch.setenv("EPICORE_CACHE_MB", "0")
    blocks = Document(first).blocks
    command = blocks.pop("command")
    for name, text in (blocks | {"counts.csv": csv_text()}).items():
        (tmp_path / "other" / name).write_text(text)
    assert run(capsys, *shlex.split(command)[1:])[0] == 0
    assert (tmp_path / "other" / "briefing.html").read_text() == first


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--sections", "forcast"], 'Did you mean "forecast"'),
        (["--scenario", "Mast"], 'Did you mean "Most"'),
        (["--compare", "beds"], 'no output "beds"'),
        (["-o", "missing/b.html"], "Cannot write"),
        (["-o", "s.toml"], "Cannot write"),
        (["-o", "b.docx"], ".html, .pdf or .pptx"),
        (["--as-of", "1999-01-01"], "Choose a later date"),
    ],
)
def test_a_bad_option_exits_with_2_and_writes_nothing(path, monkeypatch, capsys, options, message):
    monkeypatch.chdir(path.parent)
    before = {each: each.read_bytes() for each in path.parent.iterdir()}
    code, printed = run(capsys, "report", path, "-o", "b.html", *options)
    assert code == 2 and message in printed.err
    assert {each: each.read_bytes() for each in path.parent.iterdir()} == before


def test_the_first_page_stands_alone_and_the_appendix_can_be_left_out():
    study = own_study()
    found = sections(study)
    whole, short = (Briefing(study, found, QUICK, appendix=each) for each in (True, False))
    first, *rest = pdf_pages(whole.pdf())
    week = f"{study.observations[0].values[-7:].sum():,.0f}"
    assert found["transmission"].figures[2].value == week
    for words in (week, "R now", "Forecast, week to", "The main caveat", found["transmission"].finding):
        assert squeezed(words) in first
    assert all(study.model.label(key) in "".join(rest) for key in study.model.flows)  # diagram
    assert "SHA-256" not in first and "SHA-256" in "".join(rest)
    assert "SHA-256" in whole.html() and "SHA-256" not in short.html() + "".join(pdf_pages(short.pdf()))


def squeezed(text):
    return re.sub(r"\s", "", text)


def pdf_pages(content):
    return [squeezed(page.get_textpage().get_text_bounded()) for page in pypdfium2.PdfDocument(content)]


def test_slides_have_charts_of_the_counts_that_can_be_edited_and_caveats_in_their_notes():
    study = own_study()
    found = sections(study)
    found["transmission"] = replace(found["transmission"], caveats=["A caveat for the speaker."])
    deck = Presentation(io.BytesIO(Briefing(study, found, QUICK).pptx()))
    slide = next(each for each in deck.slides if each.shapes.title.text == TOPICS["transmission"].title)
    [chart] = [each.chart for each in slide.shapes if each.has_chart]
    counts = study.observations[0].values.tolist()
    assert list(chart.plots[0].series[0].values)[: len(counts)] == counts
    sheet = openpyxl.load_workbook(io.BytesIO(chart.part.chart_workbook.xlsx_part.blob)).active
    assert (sheet["A2"].value.date(), sheet["B2"].value) == (study.dataset.dates[0], counts[0])
    assert found["transmission"].caveats[0] in slide.notes_slide.notes_text_frame.text


def test_users_text_stays_text_in_a_pdf_and_in_slides():
    hostile = '=1+1 #read("/x") *b* $x$ <y> &amp;'
    study = own_study(title=hostile, scenario=[halved(hostile)])
    written = Briefing(study, sections(study), QUICK, f"Notes {hostile}\x07")
    assert squeezed(f"Notes {hostile}") in pdf_pages(written.pdf())[0]
    deck = Presentation(io.BytesIO(written.pptx()))
    assert deck.slides[0].shapes.title.text == hostile
    charts = [each.chart for slide in deck.slides for each in slide.shapes if each.has_chart]
    sheets = [openpyxl.load_workbook(io.BytesIO(each.part.chart_workbook.xlsx_part.blob)).active for each in charts]
    cells = [cell for sheet in sheets for cell in sheet[1]]
    assert any(hostile in str(cell.value) for cell in cells) and not any(cell.data_type == "f" for cell in cells)


@pytest.mark.parametrize(("name", "opening"), [("b.PDF", b"%PDF"), ("b.pptx", b"PK"), ("b.htm", b"<!DOCTYPE")])
def test_the_files_name_chooses_its_format(path, capsys, name, opening):
    code, _ = run(capsys, "report", path, "-o", path.parent / name, "--sections", "transmission", "--no-appendix")
    assert code == 0 and (path.parent / name).read_bytes().startswith(opening)


def test_a_study_with_no_data_has_a_pdf_and_slides_too():
    written = briefing(build_study({"model": "sir", "population": 1e4, "schedule": {"points": 60}}), global_test=False)
    assert squeezed("every figure follows from assumed values") in pdf_pages(written.pdf())[0]
    assert any(each.has_chart for each in Presentation(io.BytesIO(written.pptx())).slides[0].shapes)
    assert not written.to_frame().set_index("section").answered["forecast"]
