"""Totals of two arms and of the reported counts, over the whole study and week by week."""

from dataclasses import dataclass

import numpy as np

from epicore.analysis.scenario.compare import ScenarioComparison
from epicore.analysis.uncertainty import Interval, interval
from epicore.arrays import Floats, Ints
from epicore.study import Observation, Study
from epicore.study.scenarios import BASELINE


@dataclass(frozen=True)
class Tally:
    end: float  # t of the last row counted
    days: float
    baseline: Interval
    arm: Interval
    excess: Interval  # the arm less the baseline, draw by draw
    reported: float | None  # None where nothing was reported
    over_reported: Interval | None  # the arm less the reported counts, on the rows that have one


def whole_tally(study: Study, result: ScenarioComparison, arm: str, output: str) -> Tally:
    return _tally(study, result, arm, output, np.arange(len(study.timeline.times)))


def weekly_tallies(study: Study, result: ScenarioComparison, arm: str, output: str) -> list[Tally]:
    """Weeks count from the first row. Rows a week or more apart stand alone."""
    times = study.timeline.times
    weeks = np.floor((times - times[0]) / 7 + 1e-9)
    return [_tally(study, result, arm, output, np.flatnonzero(weeks == week)) for week in np.unique(weeks)]


def _tally(study: Study, result: ScenarioComparison, arm: str, output: str, rows: Ints) -> Tally:
    everywhere = np.ones(len(result.t), bool)
    weights = _weights(result, output, rows, everywhere)
    runs = result.arms[arm].outputs[output]
    baseline, own = result.arms[BASELINE].outputs[output] @ weights, runs @ weights
    reported = over = None
    seen = next((each for each in study.every_series if each.output == output), None)
    if seen and not np.isnan(seen.values[rows]).all():
        present = np.zeros(len(result.t), bool)
        present[: len(seen.values)] = ~np.isnan(seen.values)
        counted = _weights(result, output, rows, present)
        reported = float(np.nan_to_num(seen.values) @ counted[: len(seen.values)])
        over = interval(runs @ _spanned(counted, seen) - reported)
    end, days = float(result.t[rows[-1]]), float(result.days[rows].sum())
    return Tally(end, days, interval(baseline), interval(own), interval(own - baseline), reported, over)


def _weights(result: ScenarioComparison, output: str, rows: Ints, present: np.ndarray) -> Floats:
    """What to multiply a curve by, to get its total over those of `rows` that are present."""
    weights, rows = np.zeros(len(result.t)), rows[present[rows]]
    if result.totalling[output] == "last":
        weights[rows[-1]] = 1
        weights[np.flatnonzero(present[: rows[0]])[-1:]] = -1
    else:
        weights[rows] = 1 if result.totalling[output] == "sum" else result.days[rows]
    return weights


def _spanned(weights: Floats, seen: Observation) -> Floats:
    """A count that follows a gap in a running total covers the rows of the gap as well."""
    weights = weights.copy()
    for row in np.flatnonzero((seen.spans > 1) & (weights[: len(seen.spans)] != 0)):
        weights[row - seen.spans[row] + 1 : row] = 1
    return weights
