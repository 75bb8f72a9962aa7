"""Which values of the other rates R(t) and β(t) rest on. A fit with constant transmission may be far from the truth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from epicore.analysis.fitting import likelihood
from epicore.analysis.fitting.diagnostics import SeriesFit, describe_series
from epicore.analysis.fitting.fit import Estimate, fit
from epicore.analysis.fitting.problem import make_problem
from epicore.analysis.fitting.search import find_optimum
from epicore.analysis.transmission.observed import ObservedModel
from epicore.analysis.transmission.reports import observation_of, row_values
from epicore.arrays import Floats
from epicore.errors import Cancelled, EpicoreError
from epicore.model import TIME, Model, Parameter
from epicore.model.expression import names_in
from epicore.model.ranges import value_at
from epicore.model.reproduction import host_infections
from epicore.observation.synthetic import stratified_scores
from epicore.progress import Progress, part_of
from epicore.store.cache import Cached
from epicore.study import Study
from epicore.study.assumptions import draw_assumptions

Rates = Literal["auto", "given", "fitted"]
Reason = Literal["fixed", "asked", "misses", "unsupported", "supported"]
# Stricter than a fit's own warnings: rates that bend to make up for a changing β would distort every R(t).
MAX_MISS, MAX_PERSISTENCE, MAX_RATIO = 0.05, 0.3, 1.7
TRIAL_STARTS = 6
GUESS_REACH = 2.0  # a starting value with no range of its own may be this many times too small or too large


@dataclass(frozen=True)
class Assumptions:
    values: Mapping[str, float]  # of the parameters that the result depends on
    fitted: tuple[str, ...]  # those of them that come from the fit
    reason: Reason
    ranges: Mapping[str, tuple[float, float]]  # 95%, of those that the study fits; it has its own for the rest


@Cached
def assumptions_of(
    study: Study, output: str, rates: Rates, seed: int, workers: int | None, progress: Progress
) -> Assumptions:
    """Fitted values only if the fit follows the data and pins all of them down, since they trade off together."""
    inputs = ObservedModel.of(study, observation_of(study, output)).inputs
    given = {key: study.parameters[key].value for key in inputs}
    free = tuple(key for key in inputs if key in study.free)
    guessed = {key: _range_of_guess(study.parameters[key]) for key in free}
    if not free or rates == "given":
        return Assumptions(given, (), "asked" if free else "fixed", guessed)
    if rates == "auto" and not _may_follow(study, seed, workers, part_of(progress, 0, 0.3)):
        return Assumptions(given, (), "misses", guessed)
    result = fit(study, seed=seed, workers=workers, progress=part_of(progress, 0.3, 1))
    if rates == "auto" and not (result.status == "converged" and _follows(result.series)):
        return Assumptions(given, (), "misses", guessed)
    if rates == "auto" and not all(_pinned(result.parameters[key], study.parameters[key]) for key in free):
        return Assumptions(given, (), "unsupported", guessed)
    ranges = {
        key: _range_of_estimate(result.parameters[key], study.parameters[key], result.values[key]) for key in free
    }
    values = given | {key: result.values[key] for key in free}
    return Assumptions(values, free, "supported" if rates == "auto" else "asked", ranges)


def draw_values(study: Study, assumptions: Assumptions, count: int, random: np.random.Generator) -> dict[str, Floats]:
    """Every parameter and N, as arrays of 1 + `count`: first the best value, and then draws from its range."""
    best = study.values(assumptions.values)
    drawn = draw_assumptions(study, count, random)
    for key, (low, high) in assumptions.ranges.items():
        if low < high:
            parameter = replace(study.parameters[key], value=best[key], range=(low, high))
            drawn[key] = value_at(parameter, stratified_scores(count, 1, random)[:, 0])
    return {key: np.append(each, np.broadcast_to(drawn.get(key, each), count)) for key, each in best.items()}


def _range_of_guess(parameter: Parameter) -> tuple[float, float]:
    """A value that was left to be fitted is not known, so its starting value alone may not decide R(t)."""
    low, high = sorted((parameter.value / GUESS_REACH, parameter.value * GUESS_REACH))
    return parameter.range or (max(low, parameter.lower), min(high, parameter.upper))


def _range_of_estimate(estimate: Estimate, parameter: Parameter, value: float) -> tuple[float, float]:
    low, high = _range_of_guess(replace(parameter, value=value, range=None))
    return low if estimate.lower is None else estimate.lower, high if estimate.upper is None else estimate.upper


def _may_follow(study: Study, seed: int, workers: int | None, progress: Progress) -> bool:
    """A short search, which spares the full fit and its profiles where the model is plainly wrong."""
    if _has_one_wave(study.model) and _count_waves(study) > 1:
        return False
    try:
        optimum = find_optimum(study, make_problem(study), TRIAL_STARTS, seed, workers, progress)
    except Cancelled:
        raise
    except EpicoreError:
        return False
    scale = likelihood.likelihood_ratio_test(optimum.problem, optimum.mean).scale
    return _follows(describe_series(study, optimum.problem, optimum.mean, scale))


def _has_one_wave(model: Model) -> bool:
    """Nothing changes with time, and nobody becomes susceptible, so the epidemic cannot come back."""
    flows, open_to_infection = model.flows.values(), {flow.source for flow in host_infections(model) if flow.source}
    return not any(flow.target in open_to_infection or TIME in names_in(flow.rate) for flow in flows)


def _count_waves(study: Study) -> int:
    """Rises by half, well beyond chance, with as great a fall between each and the next."""
    values, _ = row_values(study, study.pooled[0])
    known, window = np.maximum(values[~np.isnan(values)], 0), max(3, round(14 / study.timeline.period))
    waves, rising, extreme = 0, False, np.inf
    for total in np.convolve(known, np.ones(window), "valid").tolist() if len(known) else []:
        low, high = sorted((total, extreme))
        if (total > extreme) == rising:
            extreme = total
        elif high > 1.5 * low + 10 * np.sqrt(low) + 50:
            rising, extreme = not rising, total
            waves += rising
    return waves


def _follows(series: Sequence[SeriesFit]) -> bool:
    return all(each.miss <= MAX_MISS and each.persistence <= MAX_PERSISTENCE for each in series)


def _pinned(estimate: Estimate, parameter: Parameter) -> bool:
    lower, upper = estimate.lower, estimate.upper
    if upper is None and parameter.unit == "share" and parameter.upper == 1:
        # A share cannot pass 1, so an interval that is open there leaves no doubt.
        return lower is not None and MAX_RATIO * lower >= 1
    return lower is not None and upper is not None and not estimate.at_bound and upper <= MAX_RATIO * lower
