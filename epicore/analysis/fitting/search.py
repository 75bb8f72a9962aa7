"""The best fit, from many seeded starts, so that nobody needs good starting values."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from epicore.analysis.fitting.likelihood import likelihood_ratio_test
from epicore.analysis.fitting.problem import Problem
from epicore.arrays import Floats, Ints
from epicore.defaults import DEFAULT_STARTS
from epicore.errors import ComputationError, InputError
from epicore.model.ranges import value_at
from epicore.observation import NOISE_MODELS
from epicore.progress import Progress, part_of, silent
from epicore.solver.batch import overwrite
from epicore.solver.optimiser import BLOCKED, CONVERGED, OUT_OF_ITERATIONS, Outcomes
from epicore.study import Study

MAX_STARTS = 10_000
CANDIDATES_A_START = 12
# A start that is still crawling after this many iterations goes on only if it is near the best.
SCOUTING_ITERATIONS = 200
NEAR_BEST = 1.5  # times its cost
AGREEMENT = 0.05  # starts agree when their likelihood-ratio statistics differ by less


@dataclass(frozen=True, eq=False)
class Optimum:
    problem: Problem  # with the negative binomial's sizes estimated
    point: Floats
    cost: float
    converged: bool
    ends: Floats  # where every start ended
    end_costs: Floats

    @property
    def mean(self) -> Floats:
        return self.problem.precise().predict(self.point)[0]

    @property
    def agreeing(self) -> int:
        scale = likelihood_ratio_test(self.problem, self.mean).scale
        return int(np.sum(self.end_costs <= self.cost + AGREEMENT * scale + 1e-6 * self.cost))


def generator(seed: int, *stream: int) -> np.random.Generator:
    """Each stream is fixed by the seed alone, so results do not depend on who computes which part."""
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    return np.random.default_rng([seed, *stream])


def find_optimum(
    study: Study,
    problem: Problem,
    starts: int = DEFAULT_STARTS,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Optimum:
    """The first start is the study's own values; with one start it is the only one."""
    if not 1 <= starts <= MAX_STARTS:
        raise InputError(f"The number of starts must be between 1 and {MAX_STARTS:,}, not {starts:,}.")
    points = problem.start[None]
    scout = partial(Problem.solve, persist=False, max_iterations=SCOUTING_ITERATIONS, workers=workers)
    if starts > 1 and problem.names:
        candidates = _scatter(study, problem, CANDIDATES_A_START * starts, generator(seed))
        scattered = _promising(problem, candidates, starts - 1)
        # On a logarithmic scale a curve that is far off still feels the data, so every other start goes there first.
        scattered[::2] = scout(_forgiving(problem), scattered[::2], progress=part_of(progress, 0, 0.4)).estimates
        points = np.vstack([points, scattered])
    out = scout(problem, points, progress=part_of(progress, 0.4, 1))
    if not np.isfinite(out.cost).any():
        out = problem.solve(points, workers=workers, progress=progress)
    if not np.isfinite(out.cost).any():
        raise ComputationError(
            "The model could not be solved from any starting point: it grows without limit or is undefined. "
            "Check its flows, initial values and bounds."
        )
    return settle(problem, out, workers, progress=part_of(progress, 1, 1))


def settle(problem: Problem, out: Outcomes, workers: int | None = None, progress: Progress = silent) -> Optimum:
    """Polish the best of these fits, in turns with the size of the noise where the fit depends on that."""
    for _ in range(30 if problem.noise.fits_shapes or problem.system.priors else 0):
        mean, before = problem.predict(out.estimates[np.argmin(out.cost)])[0], problem
        problem = replace(problem, shapes=problem.noise.best_shapes(problem.observed, mean, problem.shapes))
        if problem.system.priors:
            problem = replace(problem, prior_weight=likelihood_ratio_test(problem, mean).scale)
        settled = np.allclose(
            [*problem.shapes, problem.prior_weight], [*before.shapes, before.prior_weight], rtol=1e-2, atol=0
        )
        distinct, copies = _distinct_ends(out)
        again = problem.solve(
            distinct, persist=False, max_iterations=SCOUTING_ITERATIONS, workers=workers, progress=progress
        )
        out = Outcomes._make(column[copies] for column in again)
        if settled:
            break
    unfinished = np.flatnonzero((out.status == OUT_OF_ITERATIONS) & (out.cost <= NEAR_BEST * out.cost.min()))
    if len(unfinished):
        overwrite(out, unfinished, problem.solve(out.estimates[unfinished], persist=False, workers=workers))
    best = int(np.argmin(out.cost))
    if out.status[best] == BLOCKED:
        problem = replace(problem, settings=replace(problem.settings, stiff=True))
    final = problem.precise().solve(out.estimates[best], workers=1, progress=progress)
    if not np.isfinite(final.cost[0]):
        final = Outcomes._make(column[best : best + 1] for column in out)
    costs = out.cost.copy()
    costs[best] = final.cost[0]
    return Optimum(problem, final.estimates[0], float(costs[best]), final.status[0] == CONVERGED, out.estimates, costs)


def _distinct_ends(out: Outcomes) -> tuple[Floats, Ints]:
    """Most starts end in the same place. This gives each place once, and for each start the position of its own."""
    fractions, exponents = np.frexp(np.column_stack([out.estimates, out.cost]))
    rounded = np.column_stack([fractions[:, :-1].round(2), fractions[:, -1].round(6), exponents])
    _, first, copies = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    return out.estimates[first], copies


def _forgiving(problem: Problem) -> Problem:
    """The problem under relative errors, where small counts are not allowed to dominate."""
    data = np.maximum(problem.data, 0)
    offsets = np.where(data.any(axis=0), 0.01 * data.max(axis=0), 1.0)
    noise, weights = NOISE_MODELS["relative"], np.sign(problem.weights)
    return replace(problem, noise=noise, data=data, weights=weights, shapes=offsets, prior_weight=0.05)


def _scatter(study: Study, problem: Problem, count: int, random: np.random.Generator) -> Floats:
    """Points around the given values, around the model's own, and across the bounds."""
    columns = []
    near_given, reach = random.random(count) < 0.5, random.choice([0.5, 1.0, 2.0], count)
    for key, given, lower, upper in zip(problem.names, problem.start, problem.lower, problem.upper, strict=True):
        parameter = study.parameters[key]
        usual = study.model.parameters.get(key, parameter).value
        centre = np.where(near_given | (not lower <= usual <= upper), given, usual)
        if parameter.unit == "people":
            upper = min(upper, max(study.population, lower))
            across = np.exp(random.uniform(np.log(1e-7), np.log(0.03), count)) * study.population
        elif parameter.unit == "date":
            across = random.uniform(0, study.timeline.times[-1], count)
        elif lower >= 0 and upper > 20 * max(given, usual):
            top = min(upper, 100 * max(given, usual, 0.1))
            across = np.exp(random.uniform(np.log(max(lower, 1e-5 * top)), np.log(top), count))
        else:
            span = 10 * max(abs(given), 0.1)
            across = random.uniform(
                lower if np.isfinite(lower) else given - span, min(upper, given + 1e3 * span), count
            )
        if parameter.range:
            across = value_at(parameter, 1.3 * random.standard_normal(count))
        near = centre * np.exp(reach * random.standard_normal(count))
        values = np.where((centre == 0) | (random.random(count) < 0.3) | (near < lower) | (near > upper), across, near)
        columns.append(np.clip(values, lower, upper))
    return np.column_stack(columns)


def _promising(problem: Problem, candidates: Floats, count: int) -> Floats:
    """Mostly the candidates whose curves lie nearest the data, and some regardless, for variety."""
    offsets = _forgiving(problem).shapes
    distances = []
    for part in np.array_split(candidates, -(-len(candidates) * problem.data.size // 2_000_000)):
        curves = np.maximum(problem.predict(part, persist=False), 0)
        errors = np.log((curves + offsets) / (np.maximum(problem.data, 0) + offsets)) * (problem.weights > 0)
        distances.append(np.nan_to_num(np.square(errors).sum(axis=(1, 2)), nan=np.inf))
    distance = np.concatenate(distances)
    nearest = np.argsort(distance, kind="stable")[: count - count // 3]
    others = np.setdiff1d(np.arange(len(candidates)), nearest)
    others = others[np.argsort(np.isinf(distance[others]), kind="stable")]
    return candidates[np.concatenate([nearest, others[: count // 3]])]
