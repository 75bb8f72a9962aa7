"""From a file's bytes to one region's Dataset."""

import csv
import io
from datetime import date

import numpy as np

from epicore.data.dataset import Dataset, Kind, Series
from epicore.data.names import find_name, mentions
from epicore.data.options import Ambiguity, ReadOptions
from epicore.data.source import Source, bundled_source
from epicore.errors import InputError, suggestion

DEFAULTS = ReadOptions()


def _rows(source: Source) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(source.content.decode("utf-8-sig"))))


def list_regions(source: Source, options: ReadOptions = DEFAULTS) -> tuple[str, ...]:
    column = options.region_column or "state"
    return tuple(sorted({row[column] for row in _rows(source) if column in row}))


def read_populations(source: Source) -> dict[str, float]:
    return {next(iter(row.values())): float(row["population"]) for row in _rows(source)}


def read_dataset(source: Source, options: ReadOptions = DEFAULTS, *, until: date | float | None = None) -> Dataset:
    rows, regions, region, population = _rows(source), list_regions(source, options), None, source.population
    column = options.region_column or "state"
    if regions:
        if options.region is None:
            raise Ambiguity("region", regions, f"{source.name} holds {len(regions)} regions.")
        if (region := find_name(options.region, regions)) is None:
            raise InputError(f'{source.name} has no region "{options.region}".{suggestion(options.region, regions)}')
        rows = [row for row in rows if row[column] == region]
        states = bundled_source("us_state_population_2020")
        population = read_populations(states).get(region) if states else None
    time = options.date_column or next(iter(rows[0]))
    dated = "-" in rows[0][time][1:]
    days = np.array([date.fromisoformat(row[time]).toordinal() if dated else float(row[time]) for row in rows], float)
    limit = np.inf if until is None else until.toordinal() if isinstance(until, date) else until
    keep = np.flatnonzero(days <= limit)[: -options.drop_last or None]
    series = {}
    for name in rows[0]:
        if name not in (time, column):
            values = np.array([float(row[name] or "nan") for row in rows])
            kind: Kind = "cumulative" if np.mean(np.diff(values) < 0) < 0.03 else "new"
            kind = "current" if mentions(name, "active|bed") else kind
            series[name] = Series(options.kinds.get(name, kind), values[keep])
    origin = date.fromordinal(int(days[0])) if dated else None
    period = float(np.median(np.diff(days)))
    return Dataset(days[keep] - days[0] * dated, origin, period, series, (), region, population, source.credit)
