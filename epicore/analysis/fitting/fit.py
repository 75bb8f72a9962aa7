"""Fitting a study: the best estimates, and how far the data pin each one down."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from epicore.analysis.fitting import likelihood
from epicore.analysis.fitting.diagnostics import BROAD_MISS, PLAIN_MISS, SeriesFit, describe_series, residual_warnings
from epicore.analysis.fitting.intervals import Estimate, Spread, estimates_of
from epicore.analysis.fitting.problem import Problem, make_problem
from epicore.analysis.fitting.profile import Profiles, profile_all
from epicore.analysis.fitting.refits import DEFAULT_DRAWS, Refitter
from epicore.analysis.fitting.rise import RiseCheck, check_rise, early_growth
from epicore.analysis.fitting.search import AGREEMENT, Optimum, find_optimum, generator
from epicore.analysis.simulation.deterministic import infected_share, simulate, value_table
from epicore.analysis.simulation.shortage import shortage_warning
from epicore.arrays import Floats
from epicore.defaults import DEFAULT_STARTS
from epicore.errors import ComputationError, InputError
from epicore.model.expression import evaluate
from epicore.progress import Progress, part_of, silent
from epicore.solver.optimiser import CONVERGED
from epicore.store.cache import Cached
from epicore.study import Study
from epicore.study.suggestion.shapes import ExponentialGrowth

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Estimate", "Fit", "LocalOptimum", "best_values", "fit", "fit_from", "fitted_problem"]

RIVAL = 10.0  # in the likelihood-ratio statistic


@dataclass(frozen=True, eq=False)
class LocalOptimum:
    objective: float
    values: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Fit:
    status: Literal["converged", "not_converged"]
    objective: float  # the weighted sum of squares, or the negative log-likelihood
    aicc: float | None
    parameters: Mapping[str, Estimate]  # the fitted ones
    derived: Mapping[str, Estimate]
    correlation: Floats  # between `parameters`; NaN where the data are silent
    series: tuple[SeriesFit, ...]
    infected_share: float  # of the population, over the study's time
    starts: int
    starts_agreeing: int
    other_optima: tuple[LocalOptimum, ...]  # worse fits that some starts ended in, the best first
    threshold: float  # of the profiles' statistic, at 95%
    shapes: Floats  # see Problem
    prior_weight: float  # see Problem
    plausible: Floats  # points, over `parameters`, that lie inside the 95% limit
    warnings: tuple[str, ...]
    rise: RiseCheck | None = None  # where the wave's rise was fitted by itself as a check
    growth: ExponentialGrowth | None = None  # of the first series over its rise, with no model
    spread: Spread | None = None  # the refits behind the intervals, where more than noise counts towards them

    @property
    def values(self) -> dict[str, float]:
        return {key: each.estimate for key, each in self.parameters.items()}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each derived quantity and fitted parameter. An open end is NaN."""
        import pandas as pd

        found = {**self.derived, **self.parameters}
        rows = [(each.estimate, each.lower, each.upper, each.se) for each in found.values()]
        return pd.DataFrame(rows, pd.Index(found, name="quantity"), ["estimate", "lower", "upper", "se"], float)

    @property
    def misses_data(self) -> bool:
        return any(each.miss > PLAIN_MISS for each in self.series)

    @property
    def strays(self) -> bool:
        """Whether the curves leave the data by more than chance explains, if not so far as to miss them."""
        return any(each.miss > BROAD_MISS for each in self.series)

    @property
    def widening(self) -> float:
        """Roughly how many times too narrow the intervals are; 1 where they allow for the residuals already."""
        return 1.0 if self.spread else self.residual_widening

    @property
    def residual_widening(self) -> float:
        """Roughly how many times the residuals' streaks and scatter widen an interval beyond the noise model's."""
        return max(each.widening for each in self.series)


@Cached
def fit(
    study: Study,
    *,
    starts: int = DEFAULT_STARTS,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Fit:
    """Fit from `starts` starting points, and give every estimate an interval that carries the study's doubts."""
    if not study.has_data:
        raise InputError("This study has no data to fit. Give it [data], or simulate it as it stands.")
    return _fit(study, make_problem(study), starts, seed, workers, progress)


def fit_from(study: Study, start: Mapping[str, float], *, seed: int = 0) -> Fit:
    """As `fit`, on one core and from one start, for a study that differs little from one whose fit is known."""
    known = {key: each for key, each in start.items() if key in study.free}
    return _fit(study, replace(make_problem(study), values=value_table(study.values(known))[0]), 1, seed, 1, silent)


def _fit(study: Study, problem: Problem, starts: int, seed: int, workers: int | None, progress: Progress) -> Fit:
    first = find_optimum(study, problem, starts, seed, workers, part_of(progress, 0, 0.3))
    found = profile_all(study, first, workers, part_of(progress, 0.3, 0.7))
    optimum = found.optimum
    problem, mean = optimum.problem, optimum.mean
    ratio_test = likelihood.likelihood_ratio_test(problem, mean)
    information = likelihood.Information(problem, optimum.point, ratio_test.scale)
    series = describe_series(study, problem, mean, ratio_test.scale)
    rise = spread = None
    if study.has_doubts and optimum.converged and np.isfinite(ratio_test.threshold):
        progress(0.7, "Working out the ranges")
        rise = check_rise(study, problem, optimum.point, mean, ratio_test.scale, series[0].persistence)
        refitter = Refitter(study, problem, optimum.point, series, found.plausible, rise, workers)
        spread = Spread(refitter.draws(DEFAULT_DRAWS, generator(seed, 1)), refitter.probes(generator(seed, 3)))
    estimates = estimates_of(study, found, information if np.isfinite(ratio_test.threshold) else None, spread)
    others, covariance = _other_optima(first, optimum, ratio_test.scale), information.covariance()
    errors = np.sqrt(np.diag(covariance)) if np.isfinite(ratio_test.threshold) else np.full(len(covariance), np.inf)
    best = dict(zip(problem.names, optimum.point.tolist(), strict=True))
    shortage = _shortage(study, best)
    with np.errstate(invalid="ignore"):
        correlation = covariance / np.outer(errors, errors)
    return Fit(
        status="converged" if optimum.converged else "not_converged",
        objective=likelihood.objective(problem, mean),
        aicc=likelihood.aicc(problem, mean),
        parameters={key: estimates[key] for key in problem.names},
        derived={key: estimates[key] for key in study.derived},
        correlation=correlation,
        series=series,
        infected_share=infected_share(study, best),
        starts=len(optimum.ends),
        starts_agreeing=optimum.agreeing,
        other_optima=others,
        threshold=ratio_test.threshold,
        shapes=problem.shapes,
        prior_weight=problem.prior_weight,
        plausible=found.plausible,
        warnings=(
            *_search_warnings(study, first, found),
            *residual_warnings(study, series),
            *filter(None, [shortage]),
            *study.notes,
        ),
        rise=rise,
        growth=early_growth(study, series[0].observed),
        spread=spread,
    )


def fitted_problem(study: Study, result: Fit) -> Problem:
    """The study's problem, with the noise as `result` estimated it."""
    return replace(make_problem(study), shapes=result.shapes, prior_weight=result.prior_weight)


def best_values(
    study: Study, *, seed: int = 0, workers: int | None = None, progress: Progress = silent
) -> dict[str, float]:
    """The free parameters as fitted, or as given where the study has no data."""
    if study.has_data:
        return fit(study, seed=seed, workers=workers, progress=progress).values
    return {key: study.parameters[key].value for key in study.free}


def _shortage(study: Study, best: Mapping[str, float]) -> str | None:
    try:
        return shortage_warning(study, simulate(study, best), best)
    except ComputationError:  # a compartment that no fitted series depends on may be undefined
        return None


def _other_optima(first: Optimum, best: Optimum, scale: float) -> tuple[LocalOptimum, ...]:
    """Up to three, among those near enough to the best to be mistaken for it."""
    problem, found = best.problem, []
    out = problem.solve(first.ends[first.end_costs < first.cost + RIVAL * scale], persist=False, workers=1)
    last = best.cost
    for at in np.argsort(out.cost):
        if out.status[at] == CONVERGED and out.cost[at] > last + AGREEMENT * scale:
            last, point = out.cost[at], out.estimates[at]
            values = dict(zip(problem.names, point.tolist(), strict=True))
            found.append(LocalOptimum(likelihood.objective(problem, problem.precise().predict(point)[0]), values))
    return tuple(found[:3])


def _search_warnings(study: Study, first: Optimum, found: Profiles) -> list[str]:
    optimum, warnings = found.optimum, []
    values = optimum.problem.named(optimum.point)
    if not optimum.converged:
        warnings.append(
            "The fit did not converge, so these are not the best estimates and should not be used. "
            "Fix some parameters or narrow their bounds."
        )
    if found.improved:
        warnings.append("Profiling found a better fit than any start had reached, and it is the one reported.")
    elif first.agreeing == 1 and len(first.ends) > 1:
        warnings.append(
            f"Only 1 of {len(first.ends)} starts reached this fit, so a better one may exist. Try more starts."
        )
    if bounded := [key for key, value in values.items() if study.parameters[key].on_bound(float(value))]:
        warnings.append(f"On a bound, which decides the estimate more than the data do: {', '.join(bounded)}.")
    if unclosed := [
        key for key, each in found.profiles.items() if None in (each.lower, each.upper) and key not in bounded
    ]:
        warnings.append(f"The data do not pin down {', '.join(unclosed)}: the 95% interval is open.")
    for text, expression in study.model.positive.items():
        if evaluate([expression], study.values(values))[0] < 1e-3:
            warnings.append(f"The fit presses against the model's rule that {text} stays above 0.")
    return warnings
