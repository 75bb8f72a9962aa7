"""What was read from a file, in words, tables and charts."""

import re
from datetime import date

import numpy as np

from epicore.data import Dataset, Kind, Repair, Series, Unit, Wave, describe, new_counts, positivity
from epicore.data.review.description import MEANING_NAMES, pace_name
from epicore.report.data.charts import rises
from epicore.report.numbers import calendar, count
from epicore.report.tables import Table

KIND_NAMES: dict[Kind, str] = {"new": "New counts", "cumulative": "Running total", "current": "Current level"}
REPAIR_NAMES: dict[Repair, str] = {
    "falling_totals": "Repair falling totals",
    "holiday_gaps": "Fill holiday gaps",
    "backlogs": "Spread backlogs",
}
UNIT_NAMES: dict[Unit, str] = {
    "count": "Counts",
    "rate": "A rate",
    "percent": "A percentage",
    "concentration": "A concentration",
}


def row_name(dataset: Dataset, day: float) -> str:
    moment = dataset.moment(day)
    return calendar(moment) if isinstance(moment, date) else f"day {moment:g}"


def span_name(dataset: Dataset, start: float, end: float) -> str:
    return f"{row_name(dataset, start)} to {row_name(dataset, end)}"


def wave_name(dataset: Dataset, column: str, wave: Wave) -> str:
    """Rows that are still filling in make a rise look like a peak, so a wave that runs into them has none."""
    is_present = wave.end >= dataset.days[-1] - 7
    if wave.past_peak and not (is_present and dataset.column(column).revisions):
        return f"Peak on {row_name(dataset, wave.peak)}"
    return "The present wave" if is_present else f"From {row_name(dataset, wave.core[0])}"


def late_reports_sentence(dataset: Dataset, column: str) -> str:
    """Empty unless the file shows when its rows were reported."""
    if not dataset.column(column).revisions or dataset.complete:
        return ""
    return "The last rows are still filling in. The file shows how late reports come, and every page allows for that."


def headline(dataset: Dataset, column: str) -> str:
    """What will be fitted, and then where it comes from."""
    series = dataset.column(column)
    known = np.flatnonzero(~np.isnan(series.values))
    if not len(known):
        return f"Every value of “{column}” is missing."
    kind = {"new": "new counts", "cumulative": "running totals", "current": "levels"}[series.kind]
    place = f" for {dataset.region}" if dataset.region else ""
    span = span_name(dataset, dataset.days[known[0]], dataset.days[known[-1]])
    holds = f"{len(known):,} {pace_name(dataset)} {kind if series.unit == 'count' else 'values'}"
    sentence = f"To be fitted: {describe(dataset, column)}. “{column}”{place} holds {holds}, from {span}."
    missing = known[-1] - known[0] + 1 - len(known)
    return sentence + (f" Another {missing:,} {'is' if missing == 1 else 'are'} missing." if missing else "")


def rate_as_counts(dataset: Dataset, column: str, population: float | None) -> str:
    """What a rate's peak comes to in people; empty for any other series."""
    series = dataset.column(column)
    if series.unit != "rate" or not series.per or np.isnan(new_counts(series)).all():
        return ""
    if not population:
        return f"“{column}” is a rate. It can be turned into counts only by way of a population."
    rate, people = (float(np.nanmax(new_counts(each))) for each in (series, series.as_counts(population)))
    return (
        f"In a population of {population:,.0f}, the highest rate of “{column}”, {rate:,.4g} per {series.per:,.0f}, "
        f"stands for about {count(people)} people."
    )


def positivity_sentence(dataset: Dataset, column: str) -> str:
    """Empty where the file has no tests for this column."""
    shares = positivity(dataset, column)
    if shares is None or np.isnan(shares).all():
        return ""
    peak, last = int(np.nanargmax(shares)), int(np.flatnonzero(~np.isnan(shares))[-1])
    return (
        f"Of the tests, {shares[last]:.1f}% were positive on {row_name(dataset, dataset.days[last])}; "
        f"the highest was {shares[peak]:.1f}%, on {row_name(dataset, dataset.days[peak])}."
    )


def without_advice(sentence: str) -> str:
    """A finding without its word on study files, for a page where a control does that."""
    return re.sub(r" To leave that out, raise drop_last by .*", "", sentence)


def gaps_advice(dataset: Dataset, column: str, window: tuple[float, float]) -> str:
    gaps = [each for each in dataset.findings if (each.column, each.repair) == (column, "holiday_gaps")]
    inside = sum(
        window[0] <= dataset.day(moment) <= window[1] for each in gaps if not each.repaired for moment in each.dates
    )
    if inside * dataset.period_days < 0.1 * (window[1] - window[0]) or inside < 2:
        return ""
    return (
        f"{inside:,} of the fitted dates have no report of their own, and the fit takes those zeros for noise. "
        "Fill the gaps below, or use weekly sums, for tighter estimates."
    )


def series_table(dataset: Dataset) -> Table:
    rows = []
    for name, series in dataset.series.items():
        known, counts = series.values[~np.isnan(series.values)], new_counts(series)
        total = ""
        if series.kind != "current" and series.unit in ("count", "rate") and len(known):
            total = f"{known.sum() if series.kind == 'new' else known[-1]:,.10g}"
        peak = "" if np.isnan(counts).all() else row_name(dataset, dataset.days[np.nanargmax(counts)])
        rows.append([name, _read_as(series), f"{len(series.values) - len(known):,}", total, peak])
    return Table(["Column", "Read as", "Missing", "Total", "Peak"], rows)


def _read_as(series: Series) -> str:
    how = KIND_NAMES[series.kind] if series.unit == "count" else UNIT_NAMES[series.unit]
    how += f" per {series.per:,.0f}" if series.unit == "rate" and series.per else ""
    how += ", as a running total" * (series.unit != "count" and series.kind == "cumulative")
    return f"{how} ({MEANING_NAMES[series.meaning]})" if series.meaning else how


def column_uses_table(dataset: Dataset) -> Table:
    """The file's columns that are not series, with what became of each."""
    return Table(
        ["Other column", "Use"],
        [[name, use] for name, use in dataset.column_uses.items() if name not in dataset.series],
    )


def values_table(dataset: Dataset) -> Table:
    columns = [series.values.tolist() for series in dataset.series.values()]
    rows = list(zip(dataset.dates or dataset.days.tolist(), *columns, strict=True))
    return Table(["date" if dataset.origin else "day", *dataset.series], rows)


def repairs_table(dataset: Dataset, column: str, limit: int = 8) -> Table:
    """The rows that repairs changed most, in time order."""
    series = dataset.column(column)
    before = rises(series if series.original is None else Series(series.kind, series.original))
    after = rises(series)
    change = np.nan_to_num(np.abs(after - before))
    rows = np.sort(np.argsort(-change, kind="stable")[: min(limit, np.count_nonzero(change))])
    return Table(
        ["Largest changes", "In the file", "Repaired"],
        [[row_name(dataset, dataset.days[row]), f"{before[row]:,.10g}", f"{after[row]:,.10g}"] for row in rows],
    )
