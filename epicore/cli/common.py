"""What the commands share: arguments, JSON, and progress on a terminal."""

import json
import math
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from epicore.errors import InputError
from epicore.progress import Progress, silent


def _existing(path: Path) -> Path:
    """A mistyped name is reported before the engine is imported."""
    try:
        path.stat()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    return path


StudyPath = Annotated[
    Path, typer.Argument(metavar="STUDY", help="A study file or package.", show_default=False, callback=_existing)
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Seed = Annotated[int, typer.Option(min=0, help="Fixes the result, whatever the number of workers.")]
Workers = Annotated[int | None, typer.Option(min=1, help="Cores to use; all of them if left out.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Series = Annotated[str | None, typer.Option(metavar="OUTPUT", help="Which observed series, such as deaths.")]
AsOf = Annotated[str | None, typer.Option(metavar="DATE", help="Use only what was known on this date.")]


def parse_moment(text: str | None, option: str) -> date | float | None:
    if text is None:
        return None
    try:
        moment = date.fromisoformat(text) if text.count("-") == 2 else float(text)
    except ValueError:
        moment = math.nan
    if not (isinstance(moment, date) or math.isfinite(moment)):
        raise InputError(f'{option} takes a date such as 2020-03-20, or a day number, and "{text}" is neither.')
    return moment


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(jsonable(result), allow_nan=False))


def jsonable(value: Any) -> Any:
    """JSON has no NaN and no infinity; both become null."""
    if hasattr(value, "tolist"):  # numpy's arrays and numbers
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: jsonable(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value.isoformat() if isinstance(value, date) else value


def print_blocks(*blocks: str) -> None:
    print("\n\n".join(filter(None, blocks)))


@contextmanager
def terminal_progress() -> Iterator[Progress]:
    """One line on stderr that rewrites itself, where that is a terminal."""
    if not sys.stderr.isatty():
        yield silent
        return
    try:
        yield lambda share, message: print(f"\r\033[K{share:4.0%} {message}", end="", file=sys.stderr, flush=True)
    finally:
        print("\r\033[K", end="", file=sys.stderr)
