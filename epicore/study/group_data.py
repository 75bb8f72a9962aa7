"""Counts by group, from a long file with a column that gives each row's group or age."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from epicore.arrays import Floats
from epicore.data import Dataset, ReadOptions, Revisions, Series, Source, read_dataset
from epicore.data.names import find_name, fold, listing, mentions
from epicore.data.reader import parsed_table
from epicore.data.vocabulary import AGE, is_whole
from epicore.errors import InputError, suggestion
from epicore.groups.ages import read_band
from epicore.model.groups import in_group, split_group
from epicore.observation.series import total_column
from epicore.schema import KeyFault
from epicore.study.file import StudyFile
from epicore.study.groups_table import GroupsTable

_NO_GROUP = "belong to no group, and were left out"
MOST_LABELS = 130  # single years of age


def read_by_group(
    source: Source, options: ReadOptions, table: GroupsTable, inputs: Sequence[str], until: date | float | None
) -> Dataset | None:
    """A dataset with "cases[old]" for each column and group, and their sum as "cases".

    None where no column gives the groups, or where `options` already pick one of its labels. A column of `inputs` whose
    value is repeated in every group's row, as mobility would be, is not added up.
    """
    found = _group_column(_labels(source, options, table.column), options, table)
    if found is None:
        return None
    column, members, left_out = found
    parts = {
        label: read_dataset(source, options.model_copy(update={"where": {**options.where, column: label}}), until=until)
        for labels in members.values()
        for label in labels
    }
    first = max(parts.values(), key=lambda part: len(part.days))
    own_days = {label: part.days + first.day(part.moment(0.0)) for label, part in parts.items()}
    days = np.unique(np.concatenate(list(own_days.values())))
    if len({part.period_days for part in parts.values()}) > 1:
        raise InputError(
            f'The labels of "{column}" are not all reported equally often. If a date with no row had no cases, set '
            'absent = "zero" and period_days under [data].'
        )
    no_row = 0.0 if options.absent == "zero" or options.rows == "cases" else np.nan

    def added(key: str, labels: list[str]) -> Series | None:
        present = {label: parts[label].series[key] for label in labels if key in parts[label].series}
        if len(present) < len(labels) or (len(labels) > 1 and first.series[key].unit != "count"):
            return None
        kind = max((part.series[key] for part in parts.values() if key in part.series), key=_size).kind
        on_axis = [
            _on_axis(each, np.searchsorted(days, own_days[label]), len(days), no_row if kind == "new" else np.nan)
            for label, each in present.items()
        ]
        shifts = [first.day(parts[label].moment(0.0)) for label in labels]
        values, revisions = np.sum([each.values for each in on_axis], axis=0), _added_revisions(on_axis, shifts)
        return replace(on_axis[0], kind=kind, values=values, original=None, revisions=revisions)

    series = {key: added(key, list(parts)) for key in first.series}
    for key in filter(None, (find_name(each, first.series) for each in inputs)):
        repeats = [each.values for label in parts if (each := added(key, [label]))]
        if all(np.array_equal(each, repeats[0], equal_nan=True) for each in repeats):
            series[key] = added(key, list(parts)[:1])
    series |= {in_group(key, group): added(key, labels) for key in first.series for group, labels in members.items()}
    notes = [f'The rows were divided into groups by "{column}".']
    notes += [f'These labels of "{column}" {_NO_GROUP}: {listing(left_out)}.'] * bool(left_out)
    kept = {key: each for key, each in series.items() if each}
    questions = tuple(each for each in first.questions if each.column in (None, *kept))
    return replace(
        first,
        days=days,
        series=kept,
        notes=(*first.notes, *notes),
        population=None,
        questions=questions,
        groups=(),
        findings=(),
    )


def left_out_note(dataset: Dataset) -> list[str]:
    """Cases of unknown age lower every group's counts, so this note of the reading is the study's too."""
    return [note for note in dataset.notes if _NO_GROUP in note]


def with_totals(dataset: Dataset, file: StudyFile) -> Dataset:
    """Where the study names a column for each group of an output, as in a wide file, the dataset gains their sum."""
    assert file.groups is not None
    series = dict(dataset.series)
    for output in dict.fromkeys(split_group(key)[0] for key in file.observe):
        tables = [file.observe.get(in_group(output, group)) for group in file.groups.group_names]
        columns = [found for each in tables if each and (found := find_name(each.column or "", dataset.series))]
        if len(columns) == len(tables):
            parts = [dataset.series[key] for key in columns]
            values, revisions = (
                np.sum([each.values for each in parts], axis=0),
                _added_revisions(parts, [0.0] * len(parts)),
            )
            series.setdefault(
                total_column(output, columns), replace(parts[0], values=values, original=None, revisions=revisions)
            )
    return replace(dataset, series=series)


def _size(series: Series) -> float:
    return float(np.nansum(np.abs(series.values)))


def _on_axis(series: Series, rows: np.ndarray, count: int, no_row: float) -> Series:
    def spread(values: Floats) -> Floats:
        result = np.full((*values.shape[:-1], count), no_row)
        result[..., rows] = values
        return result

    return series.with_rows(spread)


def _added_revisions(parts: list[Series], shifts: list[float]) -> Revisions | None:
    """The sum of the parts as each stood on every day on which one of them changed."""
    histories = [
        replace(each.revisions, days=each.revisions.days + shift)
        for each, shift in zip(parts, shifts, strict=True)
        if each.revisions
    ]
    if len(histories) < len(parts):
        return None
    days = np.unique(np.concatenate([each.days for each in histories]))
    days = days[days >= max(each.days[0] for each in histories)]
    values = np.sum([each.values[np.searchsorted(each.days, days, side="right") - 1] for each in histories], axis=0)
    return Revisions(days, values, min(each.reach for each in histories), histories[0].from_reports)


def _group_column(
    labels: dict[str, list[str]], options: ReadOptions, table: GroupsTable
) -> tuple[str, dict[str, list[str]], list[str]] | None:
    """The column, each group's labels in it, and the labels that are neither a group's nor a total."""
    if table.column:
        column = find_name(table.column, labels)
        if column is None:
            message = f'the data have no column of labels "{table.column}".{suggestion(table.column, labels)}'
            raise KeyFault(["groups", "column"], message)
        candidates = [column]
    else:
        candidates = [key for key in labels if not find_name(key, options.where) and len(labels[key]) <= MOST_LABELS]
    for column in candidates:
        is_age = bool(table.column) or mentions(column, AGE)
        members: dict[str, list[str]] = {group: [] for group in table.group_names}
        found = {label: _group_of(label, table, is_age) for label in labels[column]}
        for label, group in found.items():
            members.get(group or "", []).append(label)
        if all(members.values()):
            for group, own in members.items():
                members[group] = _without_inner_bands(own)
            others = [label for label, group in found.items() if group is None and label and not is_whole(label)]
            if not (across := [label for label in others if is_age and _is_uncovered(label, members)]):
                return column, members, others
            problem = f'"{across[0]}" in "{column}" lies in more than one group'
        else:
            problem = f'"{column}" has no rows for {listing(key for key, own in members.items() if not own)}'
        if table.column or (is_age and len(labels[column]) > 1 and options.repeats is None and options.rows != "cases"):
            raise KeyFault(
                ["groups"],
                f"{problem}. Its labels are {listing(labels[column], 12)}. Name the groups after them, give ages at "
                'which its bands begin, or fit the total with repeats = "sum" under [data].',
            )
    return None


def _group_of(label: str, table: GroupsTable, is_age: bool) -> str | None:
    """The group of that name, or the one whose ages hold the label's."""
    names = table.group_names
    if named := next((each for each in names if fold(each) == fold(label)), None):
        return named
    if not is_age or not (band := read_band(label)):
        return None
    ages = table.ages
    spans = list(zip(ages, [*(age - 1 for age in ages[1:]), np.inf], strict=True)) if ages else map(read_band, names)
    return next((key for key, span in zip(names, spans, strict=True) if span and _holds(span, band)), None)


def _holds(outer: tuple[float, float], inner: tuple[float, float]) -> bool:
    return outer[0] <= inner[0] and inner[1] <= outer[1]


def _without_inner_bands(labels: list[str]) -> list[str]:
    """A file may give 0-4 and 5-17 beside 0-17, which already counts them."""
    bands = {label: band for label in labels if (band := read_band(label))}
    inner = [key for key, band in bands.items() if any(each != band and _holds(each, band) for each in bands.values())]
    return [label for label in labels if label not in inner]


def _is_uncovered(label: str, members: dict[str, list[str]]) -> bool:
    """Whether it is a band with ages that no label of any group counts."""
    band = read_band(label)
    counted = [each for labels in members.values() for each in map(read_band, labels) if each]
    ages = range(band[0], int(min(band[1], 100)) + 1) if band else ()
    return any(not any(_holds(each, (age, age)) for each in counted) for age in ages)


def _labels(source: Source, options: ReadOptions, column: str | None) -> dict[str, list[str]]:
    """The distinct texts of each column of labels. A column of numbers is one only if it is named, as `column` is."""
    named = options.model_copy(update={"where": {**options.where, column: ""}}) if column else options
    return {key: list(each.texts) for key, each in parsed_table(source, named).labels.items()}
