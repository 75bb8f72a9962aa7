"""Draws: refits that carry every doubt. Intervals, bands and scenarios all come from these.

A draw takes each assumed value from its range and fits the real data under those values. From that fit it makes an
outbreak with chance in it, reports the outbreak with noise as large and as streaky as the residuals, and fits again.
A probe is a draw in which one source of doubt acts alone, and shows how much a number rests on that source.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from epicore.analysis.fitting.chance import outbreaks_like, reported_shares
from epicore.analysis.fitting.diagnostics import SeriesFit, noise_sizes, shared_errors
from epicore.analysis.fitting.likelihood import variance
from epicore.analysis.fitting.problem import Problem
from epicore.analysis.fitting.rise import RiseCheck, rise_parameters, rise_weights
from epicore.analysis.fitting.sources import CHANCE, LATE_REPORTS, NOISE, SHAPE
from epicore.arrays import Bools, Floats
from epicore.observation.synthetic import scattered, stratified_scores, streaky_scores
from epicore.solver.optimiser import CONVERGED, Outcomes
from epicore.study import Study
from epicore.study.assumptions import values_at_scores

DEFAULT_DRAWS = 200
PROBES = 24  # for each source that is random
# The middles of eight equally likely slices of a standard normal, stretched to a variance of 1.
SCORES = np.array([-1.663, -0.962, -0.530, -0.171, 0.171, 0.530, 0.962, 1.663])

Values = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Refits:
    """Arrays have a row for each refit that converged."""

    points: Floats  # refits × free parameters
    anchored: Floats  # the same, with the infected at the start refitted so that the curve follows the real outbreak
    assumed: Values  # the fixed parameters that differ from the study's own
    whole: Bools  # whether it was fitted to all rows, and not to the rise alone
    failed: int = 0

    def values(self, names: Sequence[str], anchored: bool = True) -> Values:
        """Every parameter that varies, by name. `names` are the free ones."""
        return self.assumed | dict(zip(names, (self.anchored if anchored else self.points).T, strict=True))


@dataclass(eq=False)
class Refitter:
    study: Study
    problem: Problem  # with the noise as the fit estimated it
    point: Floats  # the best fit
    series: tuple[SeriesFit, ...]
    plausible: Floats  # points inside the 95% limit
    rise: RiseCheck | None
    workers: int | None = None
    _paths: dict[str, Floats] = field(default_factory=dict)

    def draws(self, count: int, random: np.random.Generator) -> Refits:
        names = [*self.study.assumptions, *(each.name for each in self.study.priors)]
        scores = dict(zip(names, stratified_scores(count, len(names), random).T, strict=True))
        # A refit from the best fit would never move along a flat direction, so each starts elsewhere in the valley.
        starts = self.plausible[random.integers(len(self.plausible), size=count)]
        return self._refit(
            starts, scores, self._rise_alone(count), random, self.study.has_chance, 1.0, self._persistence, late=True
        )

    def probes(self, random: np.random.Generator) -> dict[str, Refits]:
        starts, none, streaks = np.tile(self.point, (PROBES, 1)), np.zeros(PROBES, bool), self._persistence
        probes = {NOISE: self._refit(starts, {}, none, random, False, 1.0, 0 * streaks)}
        if self.study.has_chance:
            probes[CHANCE] = self._refit(starts, {}, none, random, True, 0.0, streaks)
        if (alone := self._rise_alone(PROBES)).any() or streaks.any():
            # Streaks multiply a smooth quantity's variance by (1 + p) / (1 − p). This is the part above 1.
            probes[SHAPE] = self._refit(starts, {}, alone, random, False, np.sqrt(2 * streaks / (1 + streaks)), streaks)
        if self.problem.late_errors is not None:
            probes[LATE_REPORTS] = self._refit(starts, {}, none, random, False, 0.0, streaks, late=True)
        for name, points in self.paths().items():
            solved = np.isfinite(points).all(axis=1)
            assumed = self._assumed({name: SCORES[solved]})
            probes[name] = Refits(points[solved], points[solved], assumed, np.ones(solved.sum(), bool))
        return probes

    def paths(self) -> dict[str, Floats]:
        """For each assumption and prior, the fit to the real data at each of `SCORES`; NaN where it failed.

        The fits go outwards step by step, so that each starts near its answer however wide the range is.
        """
        names = [*self.study.assumptions, *(each.name for each in self.study.priors)]
        if self._paths or not names:
            return self._paths
        middle = len(SCORES) // 2
        points = np.full((len(names), len(SCORES), len(self.point)), np.nan)
        last = np.tile(self.point, (2 * len(names), 1))
        for step in range(middle):
            at = [middle - 1 - step, middle + step]
            scores = {name: np.kron(np.eye(len(names))[row], SCORES[at]) for row, name in enumerate(names)}
            out = self._solve(last, scores)
            solved = (out.status == CONVERGED)[:, None]
            points[:, at] = np.where(solved, out.estimates, np.nan).reshape(len(names), 2, -1)
            last = np.where(solved, out.estimates, last)
        self._paths = dict(zip(names, points, strict=True))
        return self._paths

    @property
    def _persistence(self) -> Floats:
        return np.array([each.persistence for each in self.series])

    def _rise_alone(self, count: int) -> Bools:
        return np.arange(count) < (self.rise.share * count if self.rise else 0)

    def _assumed(self, scores: Mapping[str, Floats]) -> Values:
        return values_at_scores(
            self.study, {key: each for key, each in scores.items() if key in self.study.assumptions}
        )

    def _prior_scores(self, scores: Mapping[str, Floats], count: int, free: Sequence[str]) -> Floats | None:
        priors = [scores.get(each.name, np.zeros(count)) for each in self.study.priors if each.name in free]
        return np.column_stack(priors) if priors else None

    def _solve(
        self,
        starts: Floats,
        scores: Mapping[str, Floats],
        data: Floats | None = None,
        weights: Floats | None = None,
        held: Bools | bool = False,
    ) -> Outcomes:
        """`scores` place the assumptions and the priors. The parameters that `held` marks stay where they start."""
        return self.problem.solve(
            starts,
            data=data,
            weights=weights,
            assumed=self._assumed(scores),
            prior_scores=self._prior_scores(scores, len(starts), self.problem.names),
            lower=np.where(held, starts, self.problem.lower),
            upper=np.where(held, starts, self.problem.upper),
            persist=False,
            workers=self.workers,
        )

    def _refit(
        self,
        starts: Floats,
        scores: Mapping[str, Floats],
        alone: Bools,
        random: np.random.Generator,
        with_chance: bool,
        noise: float | Floats,
        persistence: Floats,
        late: bool = False,
    ) -> Refits:
        """`alone` marks the refits to the rise alone, and `noise` multiplies each series' standard deviation."""
        problem, count, assumed = self.problem, len(starts), self._assumed(scores)
        own = {key: each for key, each in scores.items() if key in self.study.assumptions}
        weights, good, held = problem.weights[None], np.ones(count, bool), np.zeros(starts.shape, bool)
        if self.rise and alone.any():
            weights = np.where(alone[:, None, None], rise_weights(problem, self.rise.rows), problem.weights)
            starts = np.where(alone[:, None], self.rise.point, starts)
            held = alone[:, None] & ~rise_parameters(self.study)
        curves = np.tile(np.column_stack([each.fitted for each in self.series]), (count, 1, 1))
        if assumed or alone.any() or (with_chance and len(np.unique(starts, axis=0)) > 1):
            out = self._solve(self._moved(starts, own), own, weights=weights, held=held)
            starts, curves = out.estimates, problem.predict(out.estimates, persist=False, assumed=assumed)
            good = (out.status == CONVERGED) & np.isfinite(curves).all(axis=(1, 2))
            starts, curves = np.where(good[:, None], starts, self.point), np.nan_to_num(curves)
        values = assumed | problem.named(starts)
        if with_chance:
            curves = outbreaks_like(self.study, values, curves, weights, random)
        spread = noise_sizes(problem, self.series) * variance(problem, curves)
        if self.study.has_chance and problem.noise.for_counts:
            # Part of a count's variance is the chance in the events themselves, which is a source of its own.
            spread = np.maximum(spread - reported_shares(self.study, values, count) * curves, 0)
        errors = streaky_scores(curves.shape, persistence, random)
        for columns, share in shared_errors(self.study, self.series):
            common = streaky_scores((*curves.shape[:2], 1), persistence[columns].mean(keepdims=True), random)
            errors[..., columns] = np.sqrt(share) * common + np.sqrt(1 - share) * errors[..., columns]
        data = scattered(problem.noise, curves, noise * np.sqrt(spread), errors)
        if late and problem.late_errors is not None:
            data = data * problem.late_errors[random.integers(len(problem.late_errors), size=count)]
        out = self._solve(starts, scores, data=data, weights=weights, held=held)
        good &= out.status == CONVERGED
        anchored = self._anchored(out.estimates, starts, scores, weights) if with_chance else out.estimates
        kept = {key: each[good] for key, each in assumed.items()}
        return Refits(out.estimates[good], anchored[good], kept, ~alone[good], int(count - good.sum()))

    def _moved(self, starts: Floats, scores: Mapping[str, Floats]) -> Floats:
        """Starts that have moved as far as the fit did along each assumption's path."""
        for name, each in scores.items():
            path = np.where(np.isnan(self.paths()[name]), self.point, self.paths()[name])
            scales = (path > 0).all(axis=0) & (self.point > 0)
            with np.errstate(all="ignore"):
                steps = np.where(scales, np.log(path / self.point), path - self.point)
            moves = np.column_stack([np.interp(each, SCORES, column) for column in steps.T])
            starts = np.where(scales, starts * np.exp(moves * scales), starts + moves)
        return np.clip(starts, self.problem.lower, self.problem.upper)

    def _anchored(self, points: Floats, before: Floats, scores: Mapping[str, Floats], weights: Floats) -> Floats:
        """Chance makes an outbreak take off earlier or later, but when the real one did is known.

        So the infected at the start are fitted to the real data again, with all else held.
        """
        seeds = np.isin(self.problem.names, self.study.seeds)
        if not seeds.any():
            return points
        names, anchored = np.array(self.problem.names), points.copy()
        out = self.problem.only(seeds).solve(
            before[:, seeds],
            weights=weights,
            assumed=self._assumed(scores) | dict(zip(names[~seeds].tolist(), points[:, ~seeds].T, strict=True)),
            prior_scores=self._prior_scores(scores, len(points), self.study.seeds),
            persist=False,
            workers=self.workers,
        )
        anchored[:, seeds] = np.where(np.isfinite(out.cost)[:, None], out.estimates, points[:, seeds])
        return anchored
