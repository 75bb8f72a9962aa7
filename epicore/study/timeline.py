"""A study's time axis: t in days, and the dates that it stands for."""

from dataclasses import dataclass
from datetime import date, timedelta

from epicore.arrays import Floats
from epicore.errors import InputError


@dataclass(frozen=True, eq=False)
class Timeline:
    times: Floats  # t at the end of each row
    period: float  # the usual days between rows
    origin: date | None  # the date at t = 0

    def date_at(self, t: float) -> date | None:
        return None if self.origin is None else self.origin + timedelta(days=round(t))

    def time_of(self, moment: date | float) -> float:
        if not isinstance(moment, date):
            return moment
        if self.origin is None:
            raise InputError(f"This study has no dates, so give a day number in place of {moment}.")
        return float((moment - self.origin).days)
