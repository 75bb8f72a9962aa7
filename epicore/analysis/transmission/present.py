"""The one account of the present: the direction, the growth, the latest week, and the R that this growth implies."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from epicore.analysis.caching import CachedWithFile
from epicore.analysis.transmission.assumptions import Assumptions, Rates, assumptions_of, draw_values
from epicore.analysis.transmission.growth import Direction, Growth
from epicore.analysis.transmission.observed import ObservedModel, closest_series
from epicore.analysis.transmission.reports import observation_of
from epicore.analysis.transmission.subsystem import InfectedSubsystem
from epicore.analysis.transmission.trend import LatestWeek, Trend, trend
from epicore.analysis.uncertainty import Interval, interval
from epicore.arrays import Floats
from epicore.errors import InputError
from epicore.observation.synthetic import stratified_scores
from epicore.progress import Progress, silent
from epicore.study import Study

DRAWS = 1000


@dataclass(frozen=True, eq=False)
class Present:
    trend: Trend
    r: Interval | None  # over the days of the growth; None where there is no confirmed growth, or no generation time
    generation_time: Interval | None  # days; None where the model has none
    assumptions: Assumptions | None
    obstacle: str = ""  # why the model gives no generation time

    @property
    def direction(self) -> Direction:
        return self.trend.direction

    @property
    def growth(self) -> Growth | None:
        return self.trend.growth

    @property
    def week(self) -> LatestWeek | None:
        return self.trend.week


@CachedWithFile
def present(
    study: Study,
    *,
    output: str | None = None,
    as_of: date | float | None = None,
    rates: Rates = "auto",
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Present:
    """At the file's last row, or as known on `as_of`. R comes from the growth, so the two cannot disagree."""
    observation_of(study, output)
    found = trend(study, output=closest_series(study, output), as_of=as_of)
    try:
        link = GrowthToR.of(study, found.output, rates, seed, workers, progress)
    except InputError as error:
        return Present(found, None, None, None, str(error))
    r = link.r(found.growth) if found.growth and found.is_confirmed else None
    return Present(found, r, interval(link.subsystem.generation_time), link.assumptions)


@dataclass(frozen=True, eq=False)
class GrowthToR:
    """What turns a trend into R. It does not depend on the counts, so many regions can share it."""

    assumptions: Assumptions
    subsystem: InfectedSubsystem
    scores: Floats  # standard normal, one for each draw of the subsystem

    @classmethod
    def of(
        cls, study: Study, output: str, rates: Rates, seed: int, workers: int | None, progress: Progress
    ) -> "GrowthToR":
        observed = ObservedModel.of(study, observation_of(study, output))
        assumptions = assumptions_of(study, output, rates, seed, workers, progress)
        random = np.random.default_rng([seed, 7])
        subsystem = observed.linearised(draw_values(study, assumptions, DRAWS, random))
        return cls(assumptions, subsystem, np.append(0, stratified_scores(DRAWS, 1, random)))

    def r(self, growth: Growth) -> Interval:
        return _on_the_same_side(interval(self.subsystem.reproduction_number(growth.at_scores(self.scores))), growth)


def _on_the_same_side(r: Interval, growth: Growth) -> Interval:
    """A limit of R is 1 exactly when that of the growth is 0, and the chance in the draws must not blur that."""
    lower = max(r.lower, 1.0) if growth.lower > 0 else min(r.lower, 1.0)
    upper = min(r.upper, 1.0) if growth.upper < 0 else max(r.upper, 1.0)
    return Interval(r.value, lower, upper)
