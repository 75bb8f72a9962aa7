"""What a user's file becomes: one region's series on one time axis."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Literal

from epicore.arrays import Floats

Kind = Literal["new", "cumulative", "current"]


@dataclass(frozen=True, eq=False)
class Series:
    """One column. NaN is a missing value, which is not a zero."""

    kind: Kind
    values: Floats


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
