"""A study as a fitting problem. Fits, profiles, ensembles and noise studies all solve variations of one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from epicore.analysis.fitting.late_rows import late_rows
from epicore.analysis.simulation.deterministic import smallest_count, value_table
from epicore.arrays import Bools, Floats
from epicore.errors import ComputationError, InputError
from epicore.model.expression import Expr, evaluate, gradients, names_in
from epicore.model.ranges import prior_score
from epicore.observation import NoiseModel
from epicore.progress import Progress, silent
from epicore.solver.batch import (
    MAX_ITERATIONS,
    fit_batch,
    fit_far_batch,
    overwrite,
    resumed,
    run_batch,
    run_with_fallbacks,
    selected,
)
from epicore.solver.lanes import WIDTH
from epicore.solver.optimiser import BLOCKED, FAILED, Outcomes, Tasks
from epicore.solver.parallel import run_tasks, worker_count
from epicore.solver.settings import SolverSettings
from epicore.solver.system import System, build_system
from epicore.study import Study

SEARCH_TOLERANCE = 1e-6  # of the integrator's error estimate; the solution itself is ten to thirty times closer
FINAL_TOLERANCE = 1e-9
# A constraint is a steep one-sided penalty, which starts this far inside so that the fit ends inside too.
MARGIN, STEEPNESS = 1e-4, 1e5


@dataclass(frozen=True, eq=False)
class Problem:
    """Points are arrays over `system.free`. Data, weights and predictions are times × series."""

    system: System
    settings: SolverSettings
    noise: NoiseModel
    values: Floats  # every parameter, as given
    lower: Floats
    upper: Floats
    data: Floats  # 0 where missing
    weights: Floats  # 0 where missing
    shapes: Floats  # by series: the negative binomial's size, or the offset of relative errors
    late_errors: Floats | None = None  # see `LateRows`
    prior_weight: float = 1.0  # the cost of one unit of the likelihood-ratio statistic, at which priors count

    @property
    def names(self) -> tuple[str, ...]:
        return self.system.free

    @property
    def start(self) -> Floats:
        return self.values[self._positions()]

    @property
    def n_points(self) -> int:
        return int(np.count_nonzero(self.weights))

    @property
    def observed(self) -> Floats:
        """The data, with NaN where missing."""
        return np.where(self.weights > 0, self.data, np.nan)

    def named(self, points: Floats) -> dict[str, Floats]:
        return dict(zip(self.names, np.moveaxis(points, -1, 0), strict=True))

    def precise(self) -> "Problem":
        return replace(self, settings=replace(self.settings, tolerance=FINAL_TOLERANCE))

    def only(self, moving: Bools) -> "Problem":
        """The problem with just these parameters free, which spares the others' sensitivities and priors."""
        free = tuple(key for key, moves in zip(self.names, moving, strict=True) if moves)
        positive, priors = (
            tuple(each for each in penalties if names_in(each) & set(free))
            for penalties in (self.system.positive, self.system.priors)
        )
        system = replace(self.system, free=free, positive=positive, priors=priors)
        return replace(self, system=system, lower=self.lower[moving], upper=self.upper[moving])

    def predict(
        self,
        points: Floats,
        with_sensitivities: bool = False,
        persist: bool = True,
        assumed: Mapping[str, Floats] | None = None,
    ) -> Floats:
        """Points × times × series. Unless `persist`, a point that is hard to integrate gives NaN at once.

        `assumed` gives fixed parameters a value for each point.
        """
        run = run_with_fallbacks if persist else run_batch
        return run(self.system, self.settings, self._table(points, assumed), with_sensitivities)

    def derived_gradients(self, study: Study, point: Floats) -> dict[str, Floats]:
        """Each of the study's derived quantities' derivatives by the free parameters, by central differences."""
        nudges = 1e-6 * np.maximum(np.abs(point), 1e-3)
        above, below = (study.derive(self.named(point + sign * np.diag(nudges))) for sign in (1, -1))
        with np.errstate(invalid="ignore"):
            return {key: np.broadcast_to((above[key] - below[key]) / (2 * nudges), point.shape) for key in above}

    def prior_sensitivities(self, point: Floats) -> Floats:
        """Priors × free parameters: the derivatives of each prior's normal score."""
        values = self.named(point)
        rows = [dict(zip(row, evaluate(row.values(), values), strict=True)) for row in self._prior_gradients()]
        return np.array([[row.get(key, 0.0) for key in self.names] for row in rows]).reshape(-1, len(self.names))

    def solve(
        self,
        starts: Floats,
        *,
        data: Floats | None = None,
        weights: Floats | None = None,
        assumed: Mapping[str, Floats] | None = None,
        prior_scores: Floats | None = None,
        lower: Floats | None = None,
        upper: Floats | None = None,
        target: tuple[Floats, Floats] | None = None,
        persist: bool = True,
        far: bool = False,
        max_iterations: int = MAX_ITERATIONS,
        workers: int | None = None,
        progress: Progress = silent,
    ) -> Outcomes:
        """A fit from each start. `data`, `weights`, `lower` and `upper` may differ by fit, along a first axis.

        `assumed` gives fixed parameters a value for each start. `prior_scores`, fits × priors, moves the centre of each
        prior by so many standard deviations. `target` is each fit's value and weight for the system's target. If
        `persist`, a fit that the explicit integrator could not finish goes on by the stiff one. `far` says that the
        fits share one start and may move a long way from it, which `fit_far_batch` does faster.
        """
        bounds = (self.lower if lower is None else lower, self.upper if upper is None else upper)
        rows = self._rows(data, weights, prior_scores, target)
        tasks = Tasks(self._table(starts, assumed), *map(np.atleast_2d, (*bounds, *rows, self.shapes)))
        count = max(map(len, tasks))
        pieces = max(min(worker_count(workers), count // WIDTH), -(-count // 500), 1)

        def solve_part(rows: np.ndarray) -> Outcomes:
            part = selected(tasks, rows)
            solver = fit_far_batch if far else fit_batch
            out = solver(self.system, self.settings, self.noise.name, part, max_iterations)
            again = np.flatnonzero(np.isin(out.status, (BLOCKED, FAILED)))
            if persist and len(again) and not self.settings.stiff:
                stiff, rest = replace(self.settings, stiff=True), resumed(self.system, part, out, again)
                overwrite(out, again, fit_batch(self.system, stiff, self.noise.name, rest))
            return out

        parts = run_tasks(solve_part, np.array_split(np.arange(count), pieces), workers, progress, "Fitting")
        return Outcomes(*map(np.concatenate, zip(*parts, strict=True)))

    def _positions(self) -> list[int]:
        return [self.system.parameters.index(key) for key in self.names]

    def _prior_gradients(self) -> list[dict[str, Expr]]:
        return gradients(self.system.priors, self.names)

    def _table(self, points: Floats, assumed: Mapping[str, Floats] | None = None) -> Floats:
        points = np.atleast_2d(points)
        table = np.tile(self.values, (len(points), 1))
        table[:, self._positions()] = points
        for key, values in (assumed or {}).items():
            table[:, self.system.parameters.index(key)] = values
        return table

    def _rows(
        self,
        data: Floats | None,
        weights: Floats | None,
        prior_scores: Floats | None,
        target: tuple[Floats, Floats] | None,
    ) -> tuple[Floats, Floats]:
        """The data and the weights of every row of the objective: observations, constraints, priors and target."""
        seen = (self.data if data is None else data).reshape(-1, self.data.size)
        weighed = (self.weights if weights is None else weights).reshape(-1, self.data.size)
        steep = STEEPNESS * self.noise.typical_cost(self.data, self.weights)
        extra = [(np.array([MARGIN]), np.array([steep]))] * len(self.system.positive)
        scores = np.zeros((1, len(self.system.priors))) if prior_scores is None else prior_scores
        extra += [(column, np.array([self.prior_weight])) for column in scores.T]
        extra += [target] if target else []
        return _appended(seen, [value for value, _ in extra]), _appended(weighed, [weight for _, weight in extra])


def _appended(table: Floats, columns: list[Floats]) -> Floats:
    """The table, or any column, may have one row that serves all fits."""
    width = table.shape[1]
    joined = np.empty((max(map(len, [table, *columns])), width + len(columns)))
    joined[:, :width] = table
    for at, column in enumerate(columns):
        joined[:, width + at] = column
    return joined


def make_problem(study: Study) -> Problem:
    """Where the study has no data, the model's own output at the given values stands in for them."""
    late = late_rows(study)
    values, observations, staged = study.values(), late.study.observations, study.expanded
    outputs = [(staged.as_reported(each.output), study.is_summed(each.output)) for each in observations]
    system = build_system(staged.model, staged.initial_state, list(values), outputs, study.free)
    limits = [*study.model.positive.values(), *study.remainders.values()]
    positive = tuple(each for each in limits if names_in(each) & set(study.free))
    system = replace(system, positive=positive, priors=tuple(map(prior_score, study.priors)))
    data = np.column_stack([each.compared(study.sampling) for each in observations])
    carried = np.column_stack([each.carried for each in observations])
    table = value_table(values)
    settings = SolverSettings(study.timeline.times, carried, tolerance=SEARCH_TOLERANCE, floor=smallest_count(study))
    if np.isnan(run_batch(system, settings, table)).any():
        stiff = replace(settings, stiff=True)
        settings = settings if np.isnan(run_batch(system, stiff, table)).any() else stiff
    if not study.has_data:
        data = run_with_fallbacks(system, settings, table)[0]
        if not np.isfinite(data).all():
            raise ComputationError("The model cannot be solved at the given values. Check its flows and outputs.")
    present = ~np.isnan(data)
    if present.sum() < len(study.free) - len(study.priors):
        raise InputError(
            f"There are fewer data points ({present.sum()}) than fitted parameters ({len(study.free)}). "
            "Use more dates, or fix some parameters."
        )
    weights = present * late.weights * np.array([each.weight for each in observations])
    if study.file.fit.weights == "balanced":
        sizes = np.nanmean(data, axis=0) ** 2
        weights = weights / (present.sum(axis=0) * np.where(sizes > 0, np.maximum(sizes, 1e-200), 1.0))
    free = [study.parameters[key] for key in study.free]
    lower, upper = np.array([each.lower for each in free]), np.array([each.upper for each in free])
    noise, known = study.noise_model, np.nan_to_num(data)
    # Until there are residuals to measure, errors are taken to be a tenth of the data.
    prior_weight = 1.0 if noise.for_counts else 0.01 * noise.typical_cost(known, weights) / present.sum()
    return Problem(
        system,
        settings,
        noise,
        table[0],
        lower,
        upper,
        known,
        weights,
        noise.first_shapes(data),
        late.errors,
        prior_weight,
    )
