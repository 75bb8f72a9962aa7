import io
import zipfile
from datetime import date, timedelta
from xml.sax.saxutils import escape

from epicore.data import ReadOptions, Source, dataset_json, read_dataset


def read(content, name="counts.csv", until=None, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_dataset(Source(name, content), ReadOptions(**options), until=until)


def values(dataset, column="cases"):
    return dataset_json(dataset)["series"][column]["values"]


def dates(dataset):
    return dataset_json(dataset)["dates"]


def noted(dataset, text):
    return any(text in note for note in dataset.notes)


def days_from(start, number, step=1):
    return [date.fromisoformat(start) + timedelta(step * index) for index in range(number)]


def daily(counts, column="cases", step=1):
    rows = zip(days_from("2020-03-01", len(counts), step), counts, strict=True)
    return f"date,{column}\n" + "".join(f"{day},{count}\n" for day, count in rows)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(sheets, extra_xml=""):
    """The smallest .xlsx that holds these rows. Dates are date cells."""

    def cell(reference, value):
        if isinstance(value, date):
            return f'<c r="{reference}" t="d"><v>{value}</v></c>'
        if isinstance(value, str):
            return f'<c r="{reference}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        return "" if value is None else f'<c r="{reference}"><v>{value}</v></c>'

    def row(number, cells):
        return (
            f'<row r="{number}">' + "".join(cell(f"{chr(65 + i)}{number}", v) for i, v in enumerate(cells)) + "</row>"
        )

    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    members, entries, links = {}, "", ""
    for index, (name, rows) in enumerate(sheets.items(), 1):
        body = "".join(row(number, cells) for number, cells in enumerate(rows, 1))
        members[f"xl/worksheets/sheet{index}.xml"] = f"<worksheet><sheetData>{body}{extra_xml}</sheetData></worksheet>"
        entries += f'<sheet name="{name}" sheetId="{index}" r:id="r{index}"/>'
        links += f'<Relationship Id="r{index}" Type="{kind}/worksheet" Target="worksheets/sheet{index}.xml"/>'
    members["xl/workbook.xml"] = f'<workbook xmlns:r="{kind}"><sheets>{entries}</sheets></workbook>'
    members["xl/_rels/workbook.xml.rels"] = f"<Relationships>{links}</Relationships>"
    root = f'<Relationship Id="r0" Type="{kind}/officeDocument" Target="xl/workbook.xml"/>'
    members["_rels/.rels"] = f"<Relationships>{root}</Relationships>"
    return zipped(members)
