"""The simulated surveillance file of docs/tasks/this-week.md. `python -m tests.manual.sample` writes it again."""

from datetime import date, timedelta

import numpy as np

from tests.manual.pages import ROOT
from tests.real_outbreaks import late_reports

PATH = ROOT / "docs" / "tasks" / "county_cases.csv"
LAST_DAY = date(2020, 11, 15)


def outbreak():
    """One that is still growing, although the reports so far fall steeply."""
    return late_reports(9, population=200_000, r0=1.6, mean_delay=5.0, exact=True)


def csv_text():
    triangle = outbreak().facts["triangle"]
    first = LAST_DAY - timedelta(len(triangle) - 1)
    rows = (
        f"{first + timedelta(day)},{first + timedelta(day + delay)},{triangle[day, delay]}\n"
        for day, delay in np.argwhere(triangle).tolist()
    )
    return "onset_date,report_date,cases\n" + "".join(rows)


if __name__ == "__main__":
    PATH.write_text(csv_text())
