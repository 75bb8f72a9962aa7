"""One small table, saved in the ways that people save it, reads to the same values."""

import contextlib
import csv
import gzip
import io
import re
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epicore.data import Ambiguity, dataset_json
from epicore.errors import InputError
from tests.data.helpers import daily, dates, days_from, noted, read, values, workbook, zipped

DAYS = days_from("2020-03-09", 8)
CASES = [640, 980, 1250, 870, 12400, 2210, -15, 1980]
RATES = [0.5, 1.25, 2.125, 1.5, 3.75, 2.0, 1.0, 4.5]
SPELLINGS = [
    "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%m-%y", "%y-%m-%d", "%Y/%m/%d", "%Y%m%d",
    "%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%A, %d %B %Y", "%d%b%Y", "%Y-%m-%dT23:30:00-05:00", "%m/%d/%Y 12:00:00 AM",
    "%Y-%m-%d 00:00:00+00", "%Y年%m月%d日", "%d. März %Y", "%d de marzo de %Y", "%a %d/%m/%Y", "%Y. %m. %d.",
]  # fmt: skip
MARKS = [("", "."), (",", "."), (".", ","), ("", ","), ("\xa0", ","), ("'", ".")]
ABOVE = [[], [["Cases, by day of report"], []], [["Exported", "2024-01-05"], ["Rows", "8"], []], [["", "Counts", ""]]]
BELOW = [[], [["Total", "20315", ""]], [[], ["* Provisional; see note 2, page 3"], ["Updated 17 March 2020"]]]


def text_of(rows, separator=",", ending="\n", quoting=csv.QUOTE_MINIMAL):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(rows)
    return buffer.getvalue()


def assert_is_the_table(dataset):
    assert list(dataset.dates) == DAYS
    assert dataset.column("cases").values.tolist() == CASES
    assert dataset.column("rate").values.tolist() == RATES


@settings(max_examples=400)
@given(
    spelling=st.sampled_from(SPELLINGS),
    marks=st.sampled_from(MARKS),
    separator=st.sampled_from(",;\t|"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
    above=st.sampled_from(ABOVE),
    below=st.sampled_from(BELOW),
    order=st.permutations(range(8)),
    columns=st.permutations(range(3)),
    case=st.sampled_from([str, str.upper, " {} ".format]),
)
def test_any_mix_of_habits(spelling, marks, separator, ending, quoting, encoding, above, below, order, columns, case):
    def number(value):
        return f"{value:,}".translate({ord(","): marks[0], ord("."): marks[1]})

    rows = [
        ["date", "cases", "rate"],
        *([DAYS[i].strftime(spelling), number(CASES[i]), number(RATES[i])] for i in order),
    ]
    rows = [[case(row[index]) for index in columns] if len(row) == 3 else row for row in rows + below]
    assert_is_the_table(read(text_of(above + rows, separator, ending, quoting).encode(encoding)))


ROWS = [["date", "cases", "rate"], *map(list, zip(DAYS, CASES, RATES, strict=True))]
SERIAL = [ROWS[0], *([(day - date(1899, 12, 30)).days, *rest] for day, *rest in ROWS[1:])]
UNIX = [ROWS[0], *([(day - date(1970, 1, 1)).days * 86_400_000, *rest] for day, *rest in ROWS[1:])]
FORMS = {
    "workbook": workbook({"Data": ROWS}),
    "workbook with a cover": workbook({"About": [["Title", "Flu"], ["Updated", DAYS[0]]], "Data": [[], *ROWS]}),
    "zip": zipped({"out/a.csv": text_of(ROWS), "README.txt": "About these counts", "__MACOSX/._a.csv": "\0\1"}),
    "zipped workbook": zipped({"a.xlsx": workbook({"Data": ROWS})}),
    "gzip": gzip.compress(text_of(ROWS).encode()),
    "serial dates": text_of(SERIAL),
    "unix times": text_of(UNIX),
    "aligned with spaces": text_of(ROWS, " ").replace(" ", "    "),
    "markdown": "| date | cases | rate |\n|---|--:|---|\n" + "".join(f"| {a} | {b} | {c} |\n" for a, b, c in ROWS[1:]),
    "sep line": "sep=;\n" + text_of(ROWS, ";"),
    "units row": text_of([ROWS[0], ["(day)", "(people)", "(%)"], *ROWS[1:]]),
    "header repeated": text_of([*ROWS[:4], [], *ROWS[:1], *ROWS[4:]]),
    "row numbers": text_of([["", *ROWS[0]], *([index, *row] for index, row in enumerate(ROWS[1:]))]),
    "second table": text_of([*ROWS, [], ["date", "tests", "share"], ["2020-03-17", 5, 1], ["2020-03-18", 6, 1]]),
    "accountant's minus": text_of(ROWS).replace(",-15,", ",(15),").replace(",980,", ",980*,"),
    "transposed": text_of(zip(*ROWS, strict=True)),
    "year, month, day": text_of(
        [["year", "month", "day", "cases", "rate"], *([2020, "Mar", d.day, *r] for d, *r in ROWS[1:])]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_containers_and_layouts(form):
    dataset = read(FORMS[form])
    assert_is_the_table(dataset)
    assert list(dataset.series) == ["cases", "rate"]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["São Paulo", "Zürich"]),
        ("cp1251", ["Московская область", "Республика Татарстан"]),
        ("cp932", ["東京都", "さいたま市"]),
        ("gbk", ["北京市", "湖北省武汉市"]),
    ],
)
def test_code_pages(encoding, names):
    rows = [["date", "region", "cases"], *([day, name, k] for k, name in enumerate(names) for day in DAYS)]
    dataset = read(text_of(rows).encode(encoding), region=names[1])
    assert values(dataset) == [1] * 8
    assert noted(dataset, "not UTF-8")


def test_a_stated_encoding_is_used():
    content = "date,region,cases\n2020-03-01,Łódź,4\n".encode("cp1250")
    assert read(content, encoding="cp1250").region == "Łódź"


@pytest.mark.parametrize(
    "mark", ["", "X", "NA", "n/a", "<5", "< 10", ".", "-", "#DIV/0!", "NaN", "inf", "-999", "about 9"]
)
@pytest.mark.parametrize("row", [0, 2, 4])
def test_missing_is_not_zero(mark, row):
    counts = [7, 0, 9, 4, 6]
    dataset = read(daily([*counts[:row], mark, *counts[row + 1 :]]))
    assert values(dataset) == [*counts[:row], None, *counts[row + 1 :]]
    assert noted(dataset, f'"{mark}"' if mark else "Empty cells")


def test_pasted_cells_without_a_header():
    dataset = read("2020-03-01\t5\n2020-03-02\t3\n2020-03-03\t8\n")
    assert values(dataset, "column 2") == [5, 3, 8]
    assert dates(read("1\t5\n2\t3\n3\t8\n4\t2\n")) == [1, 2, 3, 4]


def test_a_header_of_two_rows():
    dataset = read("Date,Cases,,Deaths,\n,New,Total,New,Total\n2020-03-01,5,5,0,0\n2020-03-02,3,8,1,1\n")
    assert list(dataset.series) == ["Cases New", "Cases Total", "Deaths New", "Deaths Total"]
    assert values(dataset, "Cases Total") == [5, 8]


def test_a_doubtful_mark_is_asked_about():
    text = "date;value\n2020-03-01;1.234\n2020-03-02;2.345\n"
    with pytest.raises(Ambiguity, match=r'"1\.234".*--decimal'):
        read(text)
    assert values(read(text, decimal="comma"), "value") == [1234, 2345]
    assert values(read(text, decimal="point"), "value") == [1.234, 2.345]


def test_counts_between_semicolons_are_whole():
    dataset = read("Datum;Fälle\n13.03.2020;1.200\n14.03.2020;1.350\n")
    assert values(dataset, "Fälle") == [1200, 1350]
    assert noted(dataset, "thousands")


def test_numbers_as_column_names():
    assert values(read("date,2019,2020\n2020-03-01,5,1\n2020-03-02,3,0\n"), "2020") == [1, 0]


def test_a_workbooks_numbers_are_never_doubtful():
    rows = [["date", "cases"], *zip(DAYS, [870, 1.234, 950], strict=False)]
    assert values(read(workbook({"Data": rows}))) == [870, 1.234, 950]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("date,cases\n", "no rows of data"),
        ("name,cases\nOhio,4\nIowa,5\n", "no column of dates"),
        ("date,cases\n2020-03-01,900\n2020-03-02,1,234\n", "line 3, has more cells"),
        ('date,cases,note\n2020-03-01,9,"late\n2020-03-02,4,\n2020-03-03,5,\n', "quotation mark"),
        ("date,cases\n2020-02-28,9\n2020-02-30,4\n2020-03-01,5\n", 'line 3: "2020-02-30" is not a date'),
        ("date,cases\n2020-02-28,9\n2020-02-29,4\n2020-O3-01,5\n", 'line 4: "2020-O3-01" is not a date'),
        ("date,cases\n13/03/2020,9\n03/14/2020,4\n15/03/2020,5\n", '"03/14/2020" does not fit'),
        ("date,state,cases\n2020-03-01,A,ca 9\n2020-03-01,B,ca 4\n", "no column of numbers"),
        ("<!DOCTYPE html><html></html>", "web page"),
        (b"\x89PNG" + bytes(range(32)) * 9, "not a table"),
        (workbook({"Data": ROWS})[:-40], "damaged"),
        (zipped({"a.pdf": "x"}), "no CSV"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_refusals_name_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


CELLS = re.split(
    r"\|",
    "|date|cases|year|week|day|month|state|age|population|Total|NA|X|Ohio|0|1|7|53|2020|-4|1.234|1,5|1e999|2020-03-01"
    "|2020-03-02|2020-03-09|2020-04-01|3/4/20|13/4/20|31/31/20|May 5|Feb 29|2020-W53|2021-W01|202010|43900|Day 3"
    "|2020-03|²|2018-19",
)
HEADINGS = st.lists(st.sampled_from(CELLS[:10]), min_size=1, max_size=4)
OPTIONS = [
    {},
    {"year": 2021},
    {"repeats": "sum"},
    {"region": "Ohio"},
    {"rows": "cases"},
    {"date_column": "date"},
    {"period_days": 7},
]


@settings(max_examples=600)
@given(
    HEADINGS, st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=4), max_size=6), st.sampled_from(OPTIONS)
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_jumble_is_read_or_refused(headings, rows, options):
    with contextlib.suppress(InputError):
        result = dataset_json(read(text_of([headings, *rows], ";"), **options))
        assert result["dates"] == sorted(set(result["dates"]))
        assert all(len(series["values"]) == len(result["dates"]) for series in result["series"].values())
