"""`epicore data`."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, Any

import typer

from epicore.cli.common import AsJson, print_blocks, print_json
from epicore.errors import InputError

_HELP = {
    "region": "The region to read.",
    "region_column": "The column that names the regions.",
    "year": "The earliest date's year, where none is written.",
    "sheet": "A workbook's sheet, or a file in a zip.",
    "encoding": "The text encoding, such as cp1251.",
    "rows": "Whether a row holds counts or is one case.",
    "date_column": "The column of dates or day numbers.",
    "date_order": "The order of day, month and year.",
    "date_marks": "Which day of its period a row's date is.",
    "week_system": "MMWR weeks end on Saturday, ISO weeks on Sunday.",
    "decimal": "The decimal mark.",
    "repeats": "What to do with rows that share a date.",
    "where": "Keep only the rows with these values.",
    "totals": 'The label in a column that is the total of the others, or "none".',
    "period_days": "The days between reports.",
    "spacing": "Whether a date with no row is missing (regular) or counted in the next row (irregular).",
    "absent": "Whether a date with no row is missing or had no cases.",
    "kinds": "Whether a column's counts are new, cumulative or current.",
    "units": "Whether a column is a count, a rate, a percent or a concentration.",
    "meanings": "What a column counts, such as cases or admissions.",
    "rate_per": "The people that the file's rates are per.",
    "repairs": "The reporting faults to repair.",
    "report_column": "The column that says when a row's cases were reported.",
    "as_of_column": "The column that dates each version of the series.",
    "drop_last": "The number of last rows to drop as incomplete.",
}


def _flag(key: str, metavar: str, *aliases: str) -> Any:
    return typer.Option(_spelling(key), *aliases, metavar=metavar, help=_HELP[key])


def _spelling(key: str) -> str:
    return "--" + key.replace("_", "-")


def data(
    context: typer.Context,
    file: Annotated[str, typer.Argument(metavar="FILE", help="A data file, or the name of bundled data.")],
    region: Annotated[str | None, _flag("region", "NAME")] = None,
    region_column: Annotated[str | None, _flag("region_column", "COLUMN")] = None,
    year: Annotated[int | None, _flag("year", "YEAR")] = None,
    sheet: Annotated[str | None, _flag("sheet", "NAME")] = None,
    encoding: Annotated[str | None, _flag("encoding", "NAME")] = None,
    rows: Annotated[str | None, _flag("rows", "counts|cases")] = None,
    date_column: Annotated[str | None, _flag("date_column", "COLUMN")] = None,
    date_order: Annotated[str | None, _flag("date_order", "dmy|mdy|ymd")] = None,
    date_marks: Annotated[str | None, _flag("date_marks", "start|end")] = None,
    week_system: Annotated[str | None, _flag("week_system", "mmwr|iso")] = None,
    decimal: Annotated[str | None, _flag("decimal", "point|comma")] = None,
    repeats: Annotated[str | None, _flag("repeats", "sum|first|last")] = None,
    where: Annotated[list[str] | None, _flag("where", "COLUMN=VALUE")] = None,
    totals: Annotated[list[str] | None, _flag("totals", "COLUMN=LABEL")] = None,
    period_days: Annotated[float | None, _flag("period_days", "DAYS")] = None,
    spacing: Annotated[str | None, _flag("spacing", "regular|irregular")] = None,
    absent: Annotated[str | None, _flag("absent", "missing|zero")] = None,
    kinds: Annotated[list[str] | None, _flag("kinds", "COLUMN=KIND", "--kind")] = None,
    units: Annotated[list[str] | None, _flag("units", "COLUMN=UNIT")] = None,
    meanings: Annotated[list[str] | None, _flag("meanings", "COLUMN=MEANING")] = None,
    rate_per: Annotated[float | None, _flag("rate_per", "PEOPLE")] = None,
    repairs: Annotated[list[str] | None, _flag("repairs", "falling_totals,holiday_gaps,backlogs", "--repair")] = None,
    report_column: Annotated[str | None, _flag("report_column", "COLUMN")] = None,
    as_of_column: Annotated[str | None, _flag("as_of_column", "COLUMN")] = None,
    complete: Annotated[
        bool | None, typer.Option("--complete/--no-complete", help="Whether the last rows are final.")
    ] = None,
    drop_last: Annotated[int | None, _flag("drop_last", "ROWS")] = None,
    population: Annotated[
        float | None, typer.Option(min=1, max=1e12, metavar="PEOPLE", help="The population, to turn rates into counts.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Read a surveillance file, and say what was read. A flag that names a COLUMN= can be repeated."""
    from epicore.data import ReadOptions, dataset_json, default_column, describe, named_source, positivity, read_dataset
    from epicore.report.data.reading import positivity_sentence, rate_as_counts, series_table
    from epicore.schema import KeyFault, validate

    given = {key: value for key, value in context.params.items() if key in ReadOptions.model_fields}
    by_column = {"where": where, "kinds": kinds, "units": units, "meanings": meanings, "totals": totals}
    given |= {key: _pairs(key, entries) for key, entries in by_column.items()}
    given["repairs"] = [name.strip() for names in repairs or () for name in names.split(",")]
    try:
        options = validate(ReadOptions, {key: value for key, value in given.items() if value is not None})
    except KeyFault as fault:
        raise InputError(f"{_spelling(str(fault.path[0]))} {fault.message}") from None
    source = named_source(file)
    dataset = read_dataset(replace(source, population=population) if population else source, options)
    column = default_column(dataset) or ""
    if as_json:
        described = dataset_json(dataset) | {"column": column, "description": describe(dataset, column)}
        if (shares := positivity(dataset, column)) is not None:
            described["positivity"] = shares.round(4)
        print_json(described)
        return
    summary, *notes = dataset.notes
    doubts = {question.warning for question in dataset.questions}
    print_blocks(
        f'{summary} The column to fit is "{column}": {describe(dataset, column)}.',
        series_table(dataset).text(),
        rate_as_counts(dataset, column, dataset.population),
        positivity_sentence(dataset, column),
        "\n".join(f"- {note}" for note in notes if note not in doubts),
        "\n".join(f"Warning: {note}" for note in notes if note in doubts),
        f"Data: {dataset.credit}" if dataset.credit else "",
    )


def _pairs(key: str, entries: list[str] | None) -> dict[str, str]:
    for entry in entries or ():
        if "=" not in entry:
            raise InputError(f'{_spelling(key)} takes COLUMN=VALUE, and "{entry}" has no "=".')
    return {name.strip(): value.strip() for name, _, value in (entry.partition("=") for entry in entries or ())}
