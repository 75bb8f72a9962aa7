"""The choices a user can make about a file, and the error that asks for one."""

from collections.abc import Iterable
from datetime import date
from typing import Literal

from pydantic import Field, StrictInt

from epicore.data.dataset import Kind, Repair
from epicore.data.names import listing
from epicore.data.questions import Choice, Question
from epicore.data.vocabulary import Meaning, Unit
from epicore.errors import InputError
from epicore.schema import FileSection

DateOrder = Literal["dmy", "mdy", "ymd"]
WeekSystem = Literal["mmwr", "iso"]
DecimalMark = Literal["point", "comma"]
Repeats = Literal["sum", "first", "last"]

# What each value of an option means, for those who are asked to choose one.
CHOICE_LABELS = {
    "date_order": {"dmy": "Day first: 03/04 is 3 April", "mdy": "Month first: 03/04 is 4 March", "ymd": "Year first"},
    "decimal": {"point": "Point: 1.234 is about 1", "comma": "Comma: 1.234 is 1234"},
    "repeats": {"sum": "Add them up", "first": "Keep the first", "last": "Keep the last"},
    "week_system": {"mmwr": "MMWR: weeks end on Saturday", "iso": "ISO: weeks end on Sunday"},
    "date_marks": {"start": "The first day of its period", "end": "The last day of its period"},
    "rows": {"counts": "Counts", "cases": "One case"},
    "spacing": {"regular": "Missing", "irregular": "Counted in the next row"},
    "absent": {"missing": "Not known", "zero": "No cases"},
}


def option_choice(option: str, value: str) -> Choice:
    """The choice that sets one option. A value of `where` is written as "column=value"."""
    if option == "where":
        column, _, kept = value.partition("=")
        return Choice(kept or "(empty)", {"where": {column: kept}})
    return Choice(CHOICE_LABELS.get(option, {}).get(value, value), {option: value})


class ReadOptions(FileSection):
    """What is left out is worked out from the file, or asked for with an `Ambiguity`.

    `epicore data --help` and docs/reference/data.md say what each option means.
    """

    region: str | None = Field(default=None, coerce_numbers_to_str=True)
    region_column: str | None = None
    year: StrictInt | None = Field(default=None, ge=1500, le=2200)
    sheet: str | None = Field(default=None, coerce_numbers_to_str=True)
    encoding: str | None = None
    rows: Literal["counts", "cases"] | None = None
    date_column: str | None = None
    date_order: DateOrder | None = None
    date_marks: Literal["start", "end"] | None = None
    week_system: WeekSystem | None = None
    decimal: DecimalMark | None = None
    repeats: Repeats | None = None
    where: dict[str, str | int | float | date] = Field(default={})
    totals: dict[str, str] = Field(default={})
    period_days: float | None = Field(default=None, ge=0.001, le=366)
    spacing: Literal["regular", "irregular"] | None = None
    absent: Literal["missing", "zero"] | None = None
    kinds: dict[str, Kind] = Field(default={})
    units: dict[str, Unit] = Field(default={})
    meanings: dict[str, Meaning] = Field(default={})
    rate_per: float | None = Field(default=None, gt=0, le=1e9)
    repairs: tuple[Repair, ...] = ()
    report_column: str | None = None
    as_of_column: str | None = None
    complete: bool | None = None
    drop_last: StrictInt = Field(default=0, ge=0)


class Ambiguity(InputError):
    """The file can be read in more than one way. Setting `option` to one of `choices` settles it.

    `choices` is empty where any value may be right, as for the year. `others` are answers by other options.
    """

    def __init__(self, option: str, choices: Iterable[str], cause: str, others: Iterable[Choice] = ()) -> None:
        self.option, self.choices, self.cause, self.others = option, tuple(choices), cause, tuple(others)
        super().__init__(option, self.choices, cause, self.others)

    @property
    def question(self) -> Question:
        choices = (option_choice(self.option, value) for value in self.choices)
        return Question(self.option, self.cause, (*choices, *self.others))

    def __str__(self) -> str:
        flag = "--" + self.option.replace("_", "-")
        choices = listing((f'"{choice}"' for choice in self.choices), 12)
        advice = f"Set {self.option} in the study's [data] table, or pass {flag}."
        others = "".join(f" {other.label}: {other.toml} ({other.flags})." for other in self.others)
        return f"{self.cause} {advice}" + (f" The choices are {choices}." if choices else "") + others
