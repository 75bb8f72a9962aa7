"""Each date's value as it was known on each day, from a table of reports or of successive versions."""

import numpy as np

from epicore.arrays import Floats, Ints
from epicore.data.dataset import Revisions
from epicore.data.options import ReadOptions, Repeats
from epicore.data.series.combine import can_be_added
from epicore.data.series.labels import combined_keys, count_repeats, splitting_columns
from epicore.data.series.parts import Part
from epicore.data.table.layout import SheetTable

MAX_CELLS = 5_000_000  # versions times rows, over all series; the oldest versions are merged to stay within it


def known_rows(table: SheetTable, rows: Ints, last_day: float) -> Ints:
    """The rows that had been published by `last_day`, or those of the first version if none had."""
    if table.versions is None:
        return rows
    published = table.versions.days[rows]
    return rows[published <= max(last_day, published.min())]


def through_last_report(table: SheetTable, days: Floats, last_day: float) -> Floats:
    """The days, continued to the last report: a date with no report so far is a row that is still to fill in."""
    if table.versions is None or not table.versions.adds:
        return days
    step = table.axis.period or (1.0 if table.shape == "cases" or len(days) < 2 else float(np.diff(days).min()))
    if 28 <= step <= 31:
        return days  # months have no fixed step
    end = min(float(table.versions.days.max()), last_day)
    return np.append(days, np.arange(days[-1] + step, end + 1e-6, step))


def revisions_by_day(
    table: SheetTable, parts: list[Part], days: Floats, last_day: float, options: ReadOptions
) -> dict[str, Revisions]:
    """Each part's versions over `days`. Both axes are on the scale of the table's own days."""
    assert table.versions is not None
    published = np.unique(table.versions.days)
    newest = max(last_day, *(table.versions.days[part.rows].max() for part in parts))
    if table.versions.adds and published[0] <= last_day < published[-1]:
        published = np.union1d(published, [last_day])  # a day with no report is still a day of knowledge
    published = published[published <= newest][-max(1, MAX_CELLS // (len(days) * len(parts))) :]
    picks_one = options.repeats in ("first", "last")
    parts = [
        part for part in parts if picks_one or can_be_added(part, options) or not count_repeats(table, part.rows, [])
    ]
    revisions = {}
    for part in parts:
        delays = table.versions.days[part.rows] - table.days[part.rows, 0]
        reach = np.inf if table.versions.adds else float(delays.max())
        history = _history(table, part, days, published, options.repeats)
        revisions[part.name] = Revisions(published, history, reach, from_reports=table.versions.adds)
    return revisions


def _strata(table: SheetTable, rows: Ints) -> Ints:
    """One number for each of the parts that are added up, since each part is revised by itself."""
    return combined_keys(splitting_columns(table, rows), rows)


def _history(table: SheetTable, part: Part, days: Floats, published: Floats, repeats: Repeats | None) -> Floats:
    """Every row becomes a change to its date's value, so that one running sum gives all versions."""
    assert table.versions is not None
    rows = part.rows[table.days[part.rows, 0] <= days[-1]]
    slots, when = np.searchsorted(days, table.days[rows, 0]), table.versions.days[rows]
    values = part.measure.values[rows, 0]
    missing = np.isnan(values).astype(float)
    values = np.nan_to_num(values)
    if not table.versions.adds and len(rows):
        strata = np.zeros(len(rows), np.int64) if repeats in ("first", "last") else _strata(table, rows)
        cells = strata * len(days) + slots
        order = np.lexsort((-rows if repeats == "last" else rows, when, cells))
        starts = np.flatnonzero((np.diff(cells[order], prepend=-1) != 0) | (np.diff(when[order], prepend=0) != 0))
        firsts = order[starts]
        replaces = np.diff(cells[firsts], prepend=-1) == 0

        def changes(amounts: Floats) -> Floats:
            stated = amounts[firsts] if repeats in ("first", "last") else np.add.reduceat(amounts[order], starts)
            return stated - np.where(replaces, np.roll(stated, 1), 0)

        slots, when, values, missing = slots[firsts], when[firsts], changes(values), changes(missing)
    positions = np.searchsorted(published, when) * len(days) + slots

    def running(amounts: Floats | None) -> Floats:
        sums = np.bincount(positions, amounts, len(published) * len(days)).astype(float, copy=False)
        return np.cumsum(sums.reshape(len(published), len(days)), axis=0)

    exists = running(None) > 0
    if table.versions.adds:
        exists |= days <= published[:, None]
        missing[:] = 0  # an empty cell of a triangle is a report that has not come in
    history = np.round(running(values), 9)
    history[~exists | (running(missing) > 0)] = np.nan
    return history
