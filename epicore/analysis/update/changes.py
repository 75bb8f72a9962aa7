"""What changed since the last file: its rows, R(t), and how its forecast did."""

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from epicore.analysis.caching import CachedWithFile
from epicore.analysis.forecast.weekly import day_of
from epicore.analysis.transmission.reports import observation_of
from epicore.analysis.update.last_forecast import ForecastCheck, check_forecast
from epicore.analysis.update.reproduction import RtChange, rt_change
from epicore.analysis.update.rows import RowChanges, row_changes
from epicore.errors import ComputationError, InputError
from epicore.progress import Progress, silent
from epicore.study import Study

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Changes:
    """Every t is on the new study's timeline. A part that cannot be worked out holds the reason in its place."""

    output: str
    rows: RowChanges
    dates: tuple[date | float, ...]  # of `rows.t`, or the file's day numbers
    rt: RtChange | str
    last_forecast: ForecastCheck | str

    def to_frame(self) -> "pd.DataFrame":
        """The rows that were added, revised or withdrawn."""
        import pandas as pd

        rows = self.rows
        frame = pd.DataFrame({"date": self.dates, "before": rows.before, "after": rows.after})
        return frame.iloc[np.sort(np.concatenate([rows.added, rows.revised, rows.withdrawn]))].reset_index(drop=True)


@CachedWithFile
def what_changed(old: Study, new: Study, *, output: str | None = None, progress: Progress = silent) -> Changes:
    """For one observed series, the new study's first by default. The two should differ only in their files."""
    after = observation_of(new, output)
    before = observation_of(old, after.output)
    assert old.dataset and new.dataset and before.column and after.column
    if old.dataset.region != new.dataset.region and old.dataset.region and new.dataset.region:
        raise InputError(
            f"The old data are for {old.dataset.region} and the new for {new.dataset.region}, so they are not "
            "versions of one series."
        )
    rows = row_changes(old, new, before.column, after.column)
    rt: RtChange | str
    check: ForecastCheck | str
    try:
        rt = rt_change(old, new, after.output, progress)
    except (InputError, ComputationError) as error:
        rt = str(error)
    try:
        check = check_forecast(old, new, after.output)
    except InputError as error:
        check = str(error)
    return Changes(after.output, rows, tuple(day_of(new, t) for t in rows.t), rt, check)
