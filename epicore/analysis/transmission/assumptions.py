"""Which values of the other rates β(t) rests on. A fit with constant transmission may be far from the truth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from epicore.analysis import likelihood
from epicore.analysis.diagnostics import SeriesFit, describe_series
from epicore.analysis.fit import Estimate, fit
from epicore.analysis.problem import make_problem
from epicore.analysis.search import find_optimum
from epicore.errors import Cancelled, EpicoreError
from epicore.progress import Progress, part_of
from epicore.study import Study

Rates = Literal["auto", "given", "fitted"]
Reason = Literal["fixed", "asked", "misses", "unsupported", "supported"]
# Stricter than a fit's own warnings: rates that bend to make up for a changing β would distort every R(t).
MAX_MISS, MAX_PERSISTENCE, MAX_RATIO = 0.05, 0.3, 1.7
TRIAL_STARTS = 6


@dataclass(frozen=True)
class Assumptions:
    values: Mapping[str, float]  # of the parameters that the result depends on
    fitted: tuple[str, ...]  # those of them that come from the fit
    reason: Reason


def choose_assumptions(
    study: Study, inputs: Sequence[str], rates: Rates, seed: int, workers: int | None, progress: Progress
) -> Assumptions:
    """Fitted values only if the fit follows the data and pins all of them down, since they trade off together."""
    given = {key: study.parameters[key].value for key in inputs}
    free = tuple(key for key in inputs if key in study.free)
    if not free or rates == "given":
        return Assumptions(given, (), "asked" if free else "fixed")
    if rates == "auto" and not _may_follow(study, seed, workers, part_of(progress, 0, 0.3)):
        return Assumptions(given, (), "misses")
    result = fit(study, seed=seed, workers=workers, progress=part_of(progress, 0.3, 1))
    if rates == "auto" and not (result.status == "converged" and _follows(result.series)):
        return Assumptions(given, (), "misses")
    if rates == "auto" and not all(_pinned(result.parameters[key]) for key in free):
        return Assumptions(given, (), "unsupported")
    return Assumptions(
        given | {key: result.values[key] for key in free}, free, "supported" if rates == "auto" else "asked"
    )


def _may_follow(study: Study, seed: int, workers: int | None, progress: Progress) -> bool:
    """A short search, which spares the full fit and its profiles where the model is plainly wrong."""
    try:
        optimum = find_optimum(study, make_problem(study), TRIAL_STARTS, seed, workers, progress)
    except Cancelled:
        raise
    except EpicoreError:
        return False
    scale = likelihood.yardstick(optimum.problem, optimum.mean).scale
    return _follows(describe_series(study, optimum.problem, optimum.mean, scale))


def _follows(series: Sequence[SeriesFit]) -> bool:
    return all(each.miss <= MAX_MISS and each.persistence <= MAX_PERSISTENCE for each in series)


def _pinned(estimate: Estimate) -> bool:
    lower, upper = estimate.lower, estimate.upper
    return lower is not None and upper is not None and not estimate.at_bound and upper <= MAX_RATIO * lower
