"""Where a file goes on past the fitted dates, a projection can be held against what was reported later."""

from dataclasses import dataclass

import numpy as np

from epicore.analysis.scenario.compare import ScenarioComparison
from epicore.analysis.uncertainty import Interval, interval
from epicore.arrays import Floats
from epicore.study import Study
from epicore.study.scenarios import BASELINE


@dataclass(frozen=True)
class Hindsight:
    """Totals over the later rows that have a count."""

    end: float
    reported: float
    projected: Interval


def later_counts(study: Study, output: str, end: float) -> tuple[Floats, Floats]:
    """Times and counts after the study's last row, up to `end`. There are none in a study without dates."""
    dataset, origin = study.dataset, study.timeline.origin
    seen = next((each for each in study.every_series if each.output == output), None)
    if not (dataset and dataset.origin and origin and seen and seen.column):
        return np.empty(0), np.empty(0)
    series, stated = dataset.column(seen.column), study.file.observe.get(output)
    t, values = dataset.days + float((dataset.origin - origin).days), series.values
    if series.per and series.unit != seen.unit:
        values = series.as_counts(study.population).values
    if seen.kind == "new" and ((stated and stated.kind) or series.kind) == "cumulative":
        values = np.diff(values, prepend=np.nan)
    later = (t > study.timeline.times[-1]) & (t <= end) & ~np.isnan(values)
    return t[later], values[later]


def hindsight(study: Study, result: ScenarioComparison, output: str) -> Hindsight | None:
    """None under the present baseline, which has seen the later counts."""
    if result.draws.present:
        return None
    t, counts = later_counts(study, output, result.t[-1])
    t, rows, kept = np.intersect1d(result.t, t, return_indices=True)
    if not len(t):
        return None
    runs, counts = result.arms[BASELINE].outputs[output], counts[kept]
    if result.totalling[output] == "last":
        seen = next(each.values for each in study.every_series if each.output == output)
        row = np.flatnonzero(~np.isnan(seen))[-1]
        return Hindsight(t[-1], float(counts[-1] - seen[row]), interval(runs[:, rows[-1]] - runs[:, row]))
    weights = np.ones(len(t)) if result.totalling[output] == "sum" else result.days[rows]
    return Hindsight(t[-1], float(counts @ weights), interval(runs[:, rows] @ weights))
