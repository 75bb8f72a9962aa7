"""What a user's file becomes: one region's series on one time axis."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from math import inf, isnan
from typing import TYPE_CHECKING, Any, Literal

from epicore.arrays import Floats
from epicore.data.names import find_name
from epicore.data.questions import Question
from epicore.data.vocabulary import Meaning, Unit
from epicore.errors import InputError, suggestion

if TYPE_CHECKING:
    import pandas as pd

Kind = Literal["new", "cumulative", "current"]
Repair = Literal["falling_totals", "holiday_gaps", "backlogs"]
FindingKind = Literal["falling_totals", "holiday_gaps", "backlogs", "incomplete_end", "testing_moves"]


@dataclass(frozen=True, eq=False)
class Revisions:
    """A series as it was known on earlier days. Of a very long history, only the latest versions are kept."""

    days: Floats  # the increasing days, on the dataset's axis, on which a version was published or reports came in
    values: Floats  # (versions, the dataset's rows); NaN where the row did not exist yet
    reach: float = inf  # the most days after its date at which the file still states a row
    from_reports: bool = False  # built up from the dates on which cases were reported, and not from published versions


@dataclass(frozen=True, eq=False)
class Series:
    """One column. NaN is a missing value, which is not a zero."""

    kind: Kind
    values: Floats
    original: Floats | None = None  # the values as read, where a repair changed them
    revisions: Revisions | None = None  # where the file has them; the last version is the values as read
    unit: Unit = "count"
    meaning: Meaning | None = None  # for a percentage, what it is a share of
    per: float | None = None  # a rate's people, such as 100,000; a percentage's whole, 100 or 1; None if not known

    def as_counts(self, population: float) -> "Series":
        """A rate as the numbers of people that it stands for, which need not be whole."""
        if self.unit != "rate" or not self.per:
            raise InputError("Only a rate per a known number of people can be turned into counts. Set rate_per.")
        scale = population / self.per
        return replace(self.with_rows(lambda values: values * scale), unit="count", per=None)

    def with_rows(self, change: Callable[[Floats], Floats]) -> "Series":
        """The series with `change` applied along the last axis of its values and of every version."""
        revisions = self.revisions and replace(self.revisions, values=change(self.revisions.values))
        original = None if self.original is None else change(self.original)
        return replace(self, values=change(self.values), original=original, revisions=revisions)


@dataclass(frozen=True)
class Finding:
    """A reporting fault in one column, as it was before any repair."""

    kind: FindingKind
    column: str
    dates: tuple[date, ...] | tuple[float, ...]  # day numbers where the file has no dates
    sentence: str
    repair: Repair | None  # None for an incomplete end: set `drop_last` higher by len(dates)
    repaired: bool = False


@dataclass(frozen=True, eq=False)
class Dataset:
    """Rows in time order. A row covers the days since the row before it; the first covers `period_days`.

    Where reporting is regular, a date that the file leaves out is a row of NaN.
    """

    days: Floats  # each row's last day, counted from `origin`
    origin: date | None  # the date of day 0; None where the file has day numbers only
    period_days: float
    series: Mapping[str, Series]
    notes: tuple[str, ...] = ()
    region: str | None = None
    population: float | None = None
    credit: str | None = None
    findings: tuple[Finding, ...] = ()
    complete: bool | None = None  # whether the user says that the last rows are final
    questions: tuple[Question, ...] = ()  # the readings that are in doubt; none of them stops the file being read
    groups: tuple[str, ...] = ()  # whom the rows cover, such as "all ages"
    column_uses: Mapping[str, str] = field(default_factory=dict)  # what became of each of the file's columns
    row_uses: Mapping[str, int] = field(default_factory=dict)  # how many of the file's rows met each fate
    former_names: Mapping[str, str] = field(default_factory=dict)  # names that stored studies may use for a series

    @property
    def dates(self) -> tuple[date, ...] | None:
        if self.origin is None:
            return None
        return tuple(self.origin + timedelta(days=day) for day in self.days.tolist())

    def moment(self, day: float) -> date | float:
        """A day on this axis as a study file gives it: a date, or the day's number where there are no dates."""
        return float(day) if self.origin is None else self.origin + timedelta(days=float(day))

    def day(self, moment: date | float) -> float:
        """The inverse of `moment`."""
        if isinstance(moment, date) and self.origin:
            return float((moment - self.origin).days)
        if isinstance(moment, date) or self.origin:
            wanted = "a date such as 2020-03-20" if self.origin else "a day number, as the data have no dates"
            raise InputError(f"{moment} should be {wanted}.")
        return moment

    def column_name(self, name: str) -> str:
        """The file's own spelling of a column's name, whatever its letter case and spacing here."""
        found = find_name(name, self.series) or self.former_names.get(find_name(name, self.former_names) or "")
        if found is None:
            raise InputError(f'The data has no column "{name}".{suggestion(name, self.series)}')
        return found

    def column(self, name: str) -> Series:
        return self.series[self.column_name(name)]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each date, or day number, and a column for each series."""
        import pandas as pd

        frame = pd.DataFrame({name: series.values for name, series in self.series.items()})
        times = pd.to_datetime(list(self.dates)) if self.dates else self.days
        frame.insert(0, "date" if self.origin else "day", times, allow_duplicates=True)
        return frame

    def questions_about(self, columns: Iterable[str]) -> list[Question]:
        """The open questions that bear on these columns."""
        names = {None, *map(self.column_name, columns)}
        return [question for question in self.questions if question.column in names]


def dataset_json(dataset: Dataset) -> dict[str, Any]:
    """The object that `epicore data --json` prints. `dates` holds day numbers where the file has no dates."""
    return {
        "period_days": _plain(dataset.period_days),
        "dates": [_plain(moment) for moment in dataset.dates or dataset.days.tolist()],
        "series": {name: _series_json(series, dataset.population) for name, series in dataset.series.items()},
        "notes": list(dataset.notes),
        "region": dataset.region,
        "population": None if dataset.population is None else _plain(dataset.population),
        "credit": dataset.credit,
        "complete": dataset.complete,
        "questions": [_question_json(question) for question in dataset.questions],
        "groups": list(dataset.groups),
        "columns": dict(dataset.column_uses),
        "rows": dict(dataset.row_uses),
        "findings": [vars(found) | {"dates": [_plain(moment) for moment in found.dates]} for found in dataset.findings],
    }


def _question_json(question: Question) -> dict[str, Any]:
    return {
        "option": question.topic,
        "column": question.column,
        "question": question.text,
        "assumed": question.assumed and question.assumed.label,
        "choices": [{"label": choice.label, "options": dict(choice.settings)} for choice in question.choices],
    }


def _series_json(series: Series, population: float | None) -> dict[str, Any]:
    arrays = {"values": series.values, "original": series.original}
    if series.unit == "rate" and series.per and population:
        arrays["counts"] = series.as_counts(population).values.round(2)
    lists = {key: [_plain(value) for value in array.tolist()] for key, array in arrays.items() if array is not None}
    versions = {"versions": len(series.revisions.days)} if series.revisions else {}
    measures = {"unit": series.unit, "meaning": series.meaning, **({"per": _plain(series.per)} if series.per else {})}
    return {"kind": series.kind, **lists, **measures, **versions}


def _plain(value: float | date) -> float | str | None:
    if isinstance(value, date):
        return value.isoformat()
    if isnan(value):
        return None
    return int(value) if value == int(value) else value
