"""`epicore suggest`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from epicore.cli.common import AsJson, print_json
from epicore.errors import InputError


def suggest(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A file of counts, or a bundled name.", show_default=False)
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="STUDY", help="The study file to write.")],
    disease: Annotated[str | None, typer.Option(help="One of `epicore diseases`. It is never guessed.")] = None,
    population: Annotated[float | None, typer.Option(help="The people among whom the cases were counted.")] = None,
    column: Annotated[str | None, typer.Option(help="The column to fit; the likeliest if left out.")] = None,
    region: Annotated[str | None, typer.Option(help="The region to read.")] = None,
    year: Annotated[int | None, typer.Option(help="The earliest date's year, where none is written.")] = None,
    as_json: AsJson = False,
) -> None:
    """Write the study that the Data page would make of a file."""
    import tomli_w

    from epicore.diseases import guess_disease
    from epicore.report.fitting.assumed import missing_facts
    from epicore.study.suggestion.from_file import suggest_study

    if file.exists() and output.exists() and output.samefile(file):
        raise InputError(f"{output} is the data file itself. Choose another name for the study.")
    study = suggest_study(file, disease, population, column, region, year=year)
    table = study.table()
    table["data"]["source"] = _path_from(output.parent, file) if file.exists() else str(file)
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        output.write_text(tomli_w.dumps(table), encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {output}: {error.strerror}.") from None
    warnings = [*study.notes, *missing_facts(study)]
    if not disease and (likely := guess_disease(file.name, *(each.column or "" for each in study.observations))):
        warnings.append(f"The file's names suggest {likely.title}. If that is right, pass --disease {likely.name}.")
    if as_json:
        print_json({"file": str(output), "study": table, "warnings": warnings})
        return
    data = table["data"]
    print(f'Wrote {output}, which fits "{study.observations[0].column}" from {data["start"]} to {data["end"]}.')
    print(*(f"! {warning}\n" for warning in warnings), sep="", end="", file=sys.stderr)


def _path_from(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.resolve().as_posix()
