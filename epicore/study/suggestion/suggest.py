"""A first study for a file: a column, one wave, and the model of one wave with its doubts."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import PurePath
from typing import Any

import numpy as np

from epicore.data import Dataset, ReadOptions, Source, Wave, column_waves, default_column, new_counts, read_dataset
from epicore.data.reader import DEFAULTS
from epicore.data.review.description import MEANING_NAMES
from epicore.errors import InputError
from epicore.schema import validate
from epicore.study.build import build_study
from epicore.study.disease import UNKNOWN, read_disease
from epicore.study.file import FORMAT, DiseaseTable
from epicore.study.study import STAND_IN_REACH, Study
from epicore.study.suggestion.shapes import stretch_of
from epicore.study.suggestion.wave import Subject, Tables, WaveCounts, wave_tables

Window = tuple[date | float, date | float]

CLOSED_OUTBREAK = 0.3  # counts that reach this share of the population can have ended the wave by themselves
STAND_IN_POPULATION = 15  # times the counts, before it is rounded up; its range then reaches down to a closed outbreak
UNDER_WAY_DAYS = 14  # a wave is under way if it was still high so few days before the file's last row
FEWEST_ROWS = 9
EMERGENCE_DAYS = 28  # a longer run-up to a wave is one of scattered or imported cases, and not of steady growth
DESCRIPTION = (
    "One wave, in which immunity builds up and transmission may change once. The counts cannot say how much each did "
    "to slow the wave, so the ranges cover both."
)


class PopulationNeeded(InputError):
    """The estimates would depend on a population that is missing or cannot be right."""


def suggest_study(
    source: Source,
    options: ReadOptions = DEFAULTS,
    *,
    column: str | None = None,
    deaths: str | None = None,
    window: Window | None = None,
    population: float | None = None,
    disease: str | Mapping[str, Any] | None = None,
) -> Study:
    """What is left out is chosen from the data. `deaths` is a column to fit beside a column of cases.

    `disease` is a name from the library, or a table like a study's [disease]. It is never guessed: with none, the
    generation time has a range wide enough for any disease. With no population, the study's is a stand-in.
    """
    if population is not None and not 0 < population <= 1e15:
        raise InputError(f"The population must be a number of people above 0, not {population:g}.")
    dataset = read_dataset(source, options)
    column = dataset.column_name(column or default_column(dataset) or "")
    start, end = map(dataset.day, window or suggest_window(dataset, column, population or dataset.population))
    table: Tables = {
        "format": FORMAT,
        "title": _title(source, dataset, column),
        "description": DESCRIPTION,
        "disease": disease_table(disease),
        "planning": {"baseline": "present"},
        "data": {"source": source.name, **options.model_dump(exclude_defaults=True)},
    }
    table["data"] |= {"start": dataset.moment(start), "end": dataset.moment(end)}
    table |= suggested_tables(dataset, column, deaths, (start, end), population, table["disease"])
    study = build_study(table, source=source)
    if (values := len(stretch_of(dataset, column, start, end).t)) <= len(study.free):
        raise InputError(f'"{column}" has only {values} values in these dates, too few to fit. Add more dates.')
    return study


def _title(source: Source, dataset: Dataset, column: str) -> str:
    """The place, or else the file's name, and then what is counted unless the name says so already."""
    file = re.sub(r"[_-]+", " ", (source.title or PurePath(source.name).stem).split(",")[0]).strip()
    name, what = dataset.region or file.removesuffix(" counts"), column.replace("_", " ")
    if (meaning := dataset.series[column].meaning) and len(what.split()) == 1:
        what = MEANING_NAMES[meaning]  # a single word, such as "value" or "inc", says little
    title = name if what.lower() in name.lower() else f"{name}: {what}"
    return title[:1].upper() + title[1:]


def disease_table(disease: str | Mapping[str, Any] | None) -> Tables:
    return dict(disease) if isinstance(disease, Mapping) else {"name": disease or UNKNOWN}


def suggested_tables(
    dataset: Dataset,
    column: str,
    deaths: str | None,
    days: tuple[float, float],
    population: float | None,
    disease: Mapping[str, Any],
) -> Tables:
    """The tables that follow from the counts between two days: the model, its settings, and the population."""
    timing = read_disease(validate(DiseaseTable, disease, at=["disease"]))
    subject, series = subject_of(dataset, column), dataset.series[column]
    # With no population, a rate per 100,000 is modelled as the counts in 100,000 people.
    population = population or dataset.population or (series.per if series.unit == "rate" else None)
    if population and subject != "signal":
        counted = {
            key: each.as_counts(population) for key, each in dataset.series.items() if each.unit == "rate" and each.per
        }
        dataset = replace(dataset, series={**dataset.series, **counted})
    last = min(days[1], _last_finished_day(dataset, column)) if _has_versions(dataset, column) else days[1]
    rows = stretch_of(dataset, column, days[0], last)
    own: Tables = {"population": float(population)} if population and population != dataset.population else {}
    fewest = population
    if not population or not fewest:
        if subject in ("ill", "beds", "admissions"):
            raise PopulationNeeded(f'Give the population that "{column}" is counted in: the estimates depend on it.')
        infections = {"deaths": 100 * rows.counts.sum(), "signal": 5e4}.get(subject, rows.counts.sum())
        population = 10.0 ** min(math.ceil(math.log10(STAND_IN_POPULATION * max(infections, 1))), 14)
        own, fewest = {"population": {"value": population, "stand_in": True}}, population / STAND_IN_REACH
    people = rows.counts.max() if subject in ("ill", "beds") else rows.counts.sum()
    if subject != "signal" and people > population:
        raise PopulationNeeded(
            f'"{column}" counts {people:,.0f} people in these dates, more than the population of {population:,.0f}. '
            "Correct the population, or what the column holds."
        )
    dying = stretch_of(dataset, dataset.column_name(deaths), *days) if deaths and subject == "cases" else None
    return own | wave_tables(WaveCounts(subject, rows, timing, population, fewest), dying)


def subject_of(dataset: Dataset, column: str) -> Subject:
    series = dataset.series[column]
    meaning = series.meaning
    if meaning == "coverage" or (series.unit == "rate" and not series.per):
        what = "counts the places that report" if meaning == "coverage" else "is an index or a ratio"
        raise InputError(f'"{column}" {what}, which no epidemic model describes. Choose another column.')
    # A level of new events, such as a sum over the last seven days, follows infections but counts nobody once.
    is_rolling = series.kind == "current" and (
        meaning in ("cases", "admissions", "deaths", "visits") or series.unit == "rate"
    )
    if series.unit in ("percent", "concentration") or (is_rolling and meaning != "beds"):
        return "signal"
    if series.kind == "current":
        return "beds" if meaning == "beds" else "ill"
    return meaning if meaning in ("deaths", "admissions") else "cases"


def suggest_window(dataset: Dataset, column: str, population: float | None = None) -> Window:
    """The wave that is under way at the file's end, or else the largest."""
    waves = column_waves(dataset, column)
    if not waves:
        return dataset.moment(dataset.days[0]), dataset.moment(dataset.days[-1])
    wave = waves[-1] if _is_under_way(dataset, waves[-1]) else max(waves, key=lambda each: each.total)
    return wave_window(dataset, column, wave, population)


def wave_window(dataset: Dataset, column: str, wave: Wave, population: float | None = None) -> Window:
    """The wave's core, and on to the last row if it is under way. All of it where it is short or hit most people."""
    is_level = dataset.column(column).kind == "current"
    closed = not is_level and population and wave.total >= CLOSED_OUTBREAK * population
    start, end = (wave.start, wave.end) if closed or wave.end - wave.start <= 28 else wave.core
    start = min(start, _emergence(dataset, column, wave)) if not is_level else start
    if _is_under_way(dataset, wave):
        # Rows that look unfinished would be fitted as a sudden fall in transmission, unless a nowcast completes them.
        end = dataset.days[-1] if _has_versions(dataset, column) else _last_finished_day(dataset, column)
    # A wave that has only just begun is fitted together with the rows before it.
    usable = dataset.days[(new_counts(dataset.column(column)) >= 0) & (dataset.days <= max(start, end))]
    return dataset.moment(usable[-FEWEST_ROWS:].min(initial=start)), dataset.moment(max(start, end))


def _has_versions(dataset: Dataset, column: str) -> bool:
    revisions = dataset.column(column).revisions
    return bool(revisions and len(revisions.days) > 1 and not dataset.complete)


def _last_finished_day(dataset: Dataset, column: str) -> float:
    doubtful = [each for each in dataset.findings if each.kind == "incomplete_end" and each.column == column]
    return float(dataset.days[max(-1 - sum(len(each.dates) for each in doubtful), -len(dataset.days))])


def _emergence(dataset: Dataset, column: str, wave: Wave) -> float:
    """The day of the tenth case, where the file shows this wave growing out of nothing. Otherwise infinity.

    Those early rows matter: transmission may have begun to fall before the wave's core.
    """
    counts = np.fmax(np.nan_to_num(new_counts(dataset.column(column))), 0)
    tenth = float(dataset.days[np.argmax(np.cumsum(counts) >= 10)])
    is_first = counts[dataset.days < wave.start].sum() < 0.01 * wave.total
    return tenth if is_first and wave.core[0] - tenth <= EMERGENCE_DAYS else math.inf


def _is_under_way(dataset: Dataset, wave: Wave) -> bool:
    return bool(wave.core[1] >= dataset.days[-1] - max(UNDER_WAY_DAYS, dataset.period_days))
