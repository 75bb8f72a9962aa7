"""A line list reduced to the counts that a study needs, so that no one's details are stored or shared."""

import csv
import io
from collections.abc import Iterator
from pathlib import PurePath

import numpy as np

from epicore.data.dataset import Dataset, Revisions
from epicore.data.files.source import Source
from epicore.data.options import ReadOptions
from epicore.data.reader import holds_cases, read_dataset

# These options act on the counts, and so still apply once the rows are gone. All others choose and parse rows.
ON_COUNTS = frozenset({"period_days", "drop_last", "repairs", "complete", "meanings"})


def counts_only(source: Source, options: ReadOptions) -> tuple[Source, ReadOptions] | None:
    """A file of counts by date, and by date of report if that is used, with the options that read the same series.

    None where the file is not a line list. Raises as `read_dataset` does.
    """
    if not holds_cases(source, options):
        return None
    settings = options.model_dump(exclude_defaults=True)
    dataset = read_dataset(source, ReadOptions(**{key: each for key, each in settings.items() if key not in ON_COUNTS}))
    series = dataset.column("cases")
    kept = {key: each for key, each in settings.items() if key in ON_COUNTS} | {"kinds": {"cases": "new"}}
    heading = ["date" if dataset.origin else "day"]
    rows: Iterator[tuple[float, ...]] = zip(dataset.days.tolist(), series.values.tolist(), strict=True)
    if series.revisions:
        heading.append("reported" if series.revisions.from_reports else "as_of")
        kept["report_column" if series.revisions.from_reports else "as_of_column"] = heading[-1]
        rows = _history_rows(dataset, series.revisions)
    chosen = [group for group in dataset.groups if group not in ("all ages", "both sexes")]
    place = [", ".join(filter(None, [dataset.region, *chosen]))] * bool(dataset.region or chosen)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*heading, *["region"] * len(place), "cases"])
    writer.writerows([*map(dataset.moment, days), *place, f"{count:.0f}"] for *days, count in rows)
    name = f"{PurePath(source.name).stem} counts.csv"
    return Source(name, text.getvalue().encode(), source.credit, dataset.population), ReadOptions.model_validate(kept)


def _history_rows(dataset: Dataset, history: Revisions) -> Iterator[tuple[float, float, float]]:
    """Each date's first value and its changes. Every version gets a row, even one in which nothing changed."""
    exists, values = ~np.isnan(history.values), np.nan_to_num(history.values)
    changes = np.diff(values, axis=0, prepend=0)
    stated = (changes != 0) | np.diff(exists, axis=0, prepend=False)
    stated[np.arange(len(stated)), exists.argmax(axis=1)] |= exists.any(axis=1) & ~stated.any(axis=1)
    for row, version in np.argwhere(stated.T).tolist():
        yield dataset.days[row], history.days[version], (changes if history.from_reports else values)[version, row]
