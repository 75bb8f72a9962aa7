"""A dataset's reporting faults, named by date, and the repairs that the user chose."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from epicore.arrays import Floats
from epicore.data.dataset import Dataset, Finding, FindingKind, Repair, Series
from epicore.data.names import listing, mentions, plural
from epicore.data.questions import Choice, Question
from epicore.data.review import faults
from epicore.data.review.testing import testing_finding
from epicore.data.review.waves import new_counts, ranked_columns
from epicore.data.time_limit import check_time
from epicore.data.vocabulary import DERIVED

_COLUMNS_IN_NOTES = 4
_REPAIRED: dict[Repair, str] = {
    "falling_totals": "the fall was taken from the other counts",
    "holiday_gaps": "the catch-up was shared evenly over the gap",
    "backlogs": "the excess was spread over the four weeks before",
}


def review(dataset: Dataset, repairs: Collection[Repair], dropped: int) -> Dataset:
    """The dataset with its findings, and with the chosen repairs made. `dropped` last rows are already gone."""
    even = bool(np.allclose(np.diff(dataset.days), dataset.period_days))
    # Where rows cover unequal spans, a high or low count says nothing about how it was reported.
    chosen = [repair for repair in repairs if even or repair == "falling_totals"]
    moments = dataset.dates or tuple(dataset.days.tolist())
    series, findings, notes = dict(dataset.series), [], list(dataset.notes)
    noted: list[str] = []
    ranked, questions = ranked_columns(dataset), list(dataset.questions)
    for name in ranked:
        check_time()
        one = series[name]
        if name in ranked[:_COLUMNS_IN_NOTES] and (testing := testing_finding(dataset, name)):
            findings.append(testing)
            notes.append(testing.sentence)
        if one.kind == "current" or one.unit != "count" or mentions(name, DERIVED):
            continue
        counts = new_counts(one)
        repaired = faults.repair_counts(counts, chosen, dataset.period_days) if chosen else counts
        if not np.array_equal(repaired, counts, equal_nan=True):
            series[name] = replace(one, values=_as_written(one, counts, repaired), original=one.values)
        for kind, rows, template, repair in _faults(counts, dataset.period_days, even, bool(one.revisions)):
            if kind == "incomplete_end" and dataset.complete:
                continue
            dates = tuple(moments[row] for row in rows)
            named = listing((day if dataset.origin else f"day {day:g}" for day in dates), 6)
            sentence = f'"{name}" {template.format(named)}'
            done = repair in chosen and bool((repaired[rows] != counts[rows]).any())
            if repair and done:
                sentence += f" Repaired: {_REPAIRED[repair]}, which keeps the total."
            findings.append(Finding(kind, name, dates, sentence, repair, done))
            if kind == "incomplete_end" and dataset.complete is None and not one.revisions:
                questions.append(_completeness_question(name, named, dropped + len(rows)))
            noted += [name] * (name not in noted)
            if noted.index(name) < _COLUMNS_IN_NOTES:
                notes.append(sentence)
    if others := noted[_COLUMNS_IN_NOTES:]:
        notes.append(f"There are reporting faults in {plural(len(others), 'more column')}: {listing(others, 4)}.")
    if changed := [name for name, one in series.items() if one.original is not None]:
        notes.append(f"Repairs changed {listing(changed)}. Remove them from repairs to get the file's values back.")
    elif repairs:
        notes.append("The chosen repairs changed nothing.")
    if len(ranked) > 1 and series[ranked[0]].meaning is None:
        notes.append(f'Nothing in the file says what "{ranked[0]}" counts. Check that it is the column you want.')
    doubts = dataset.questions_about(ranked[:_COLUMNS_IN_NOTES])
    notes += [question.warning for question in doubts]
    if others := list(dict.fromkeys(f'"{each.column}"' for each in dataset.questions if each not in doubts)):
        notes.append(f"The reading of {listing(others, 4)} is also in doubt.")
    return replace(dataset, series=series, findings=tuple(findings), notes=tuple(notes), questions=tuple(questions))


def _completeness_question(column: str, dates: str, drop_last: int) -> Question:
    choices = (
        Choice("They are complete", {"complete": True}),
        Choice("Reports are still coming in", {"complete": False}),
        Choice("Leave them out", {"drop_last": drop_last}),
    )
    text = f'"{column}" drops suddenly on {dates}. Are the last rows complete?'
    return Question("complete", text, choices, column=column)


def _faults(
    counts: Floats, period: float, even: bool, has_history: bool
) -> Iterator[tuple[FindingKind, list[int], str, Repair | None]]:
    if falls := faults.find_falls(counts).tolist():
        size = f"{-counts[falls].sum():,.10g}"
        yield (
            "falling_totals",
            falls,
            f"has a falling total (a negative count) on {{}}, by {size} in all.",
            "falling_totals",
        )
    if not even:
        return
    gaps = faults.find_holiday_gaps(counts, period)
    if rows := [row for gap in gaps if gap.caught_up for row in range(gap.start, gap.stop)]:
        yield "holiday_gaps", rows, "has a gap in reporting on {}, and the next report catches up.", "holiday_gaps"
    if rows := [row for gap in gaps if not gap.caught_up for row in range(gap.start, gap.stop)]:
        yield "holiday_gaps", rows, "adds nothing on {}, with no catch-up after; reports may be missing.", None
    if rows := faults.find_backlogs(counts, period).tolist():
        yield "backlogs", rows, "jumps far above its neighbours on {}, which looks like a backlog.", "backlogs"
    if last := faults.count_incomplete_end(counts, period):
        advice = f"To leave that out, raise drop_last by {last}; if the counts are final, set complete = true."
        if has_history:
            advice = "The file shows how earlier rows filled in, so a nowcast can allow for that."
        rows = list(range(len(counts) - last, len(counts)))
        yield "incomplete_end", rows, f"is unusually low on {{}} and may be incomplete. {advice}", None


def _as_written(series: Series, counts: Floats, repaired: Floats) -> Floats:
    """Repaired new counts, in the series' own kind."""
    if series.kind == "new":
        return repaired
    return series.values + np.nancumsum(repaired - counts)
