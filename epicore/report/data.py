"""What was read from a file, in words and tables."""

import numpy as np

from epicore.data import Dataset, Kind, new_counts
from epicore.report.numbers import calendar
from epicore.report.tables import Table

KIND_NAMES: dict[Kind, str] = {"new": "New counts", "cumulative": "Running total", "current": "Current level"}


def row_name(dataset: Dataset, day: float) -> str:
    moment = dataset.moment(day)
    return f"day {moment:g}" if isinstance(moment, float) else calendar(moment)


def series_table(dataset: Dataset) -> Table:
    rows = []
    for name, series in dataset.series.items():
        known, counts = series.values[~np.isnan(series.values)], new_counts(series)
        total = "" if series.kind == "current" or not len(known) else known.sum() if series.kind == "new" else known[-1]
        peak = "" if np.isnan(counts).all() else row_name(dataset, dataset.days[np.nanargmax(counts)])
        missing = len(series.values) - len(known)
        rows.append([name, KIND_NAMES[series.kind], f"{missing:,}", total if total == "" else f"{total:,.10g}", peak])
    return Table(["Column", "Read as", "Missing", "Total", "Peak"], rows)
