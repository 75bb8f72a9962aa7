"""The Monte Carlo noise study: refit made-up data, and see how far the estimates stray from the truth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from epicore.analysis.fitting.diagnostics import residual_noise
from epicore.analysis.fitting.fit import Fit, fit, fitted_problem
from epicore.analysis.fitting.problem import Problem, make_problem
from epicore.analysis.fitting.search import generator
from epicore.analysis.structure import local_structure
from epicore.arrays import Bools, Floats
from epicore.defaults import DEFAULT_REPLICATES
from epicore.errors import InputError, suggestion
from epicore.observation.synthetic import count_noise, relative_noise
from epicore.progress import Progress, part_of, silent
from epicore.solver.optimiser import CONVERGED
from epicore.solver.parallel import run_tasks
from epicore.store.cache import Cached
from epicore.study import Study

if TYPE_CHECKING:
    import pandas as pd

NoiseKind = Literal["relative", "poisson", "negative_binomial", "residual"]

PAPER_LEVELS = (0.0, 1.0, 5.0, 10.0, 20.0)
DEFAULT_LEVELS = {"relative": PAPER_LEVELS, "negative_binomial": PAPER_LEVELS, "poisson": (0.0,), "residual": (100.0,)}
MAX_REPLICATES, MAX_LEVELS = 100_000, 20
BLOCK = 250  # replicates that share a random stream, and so the unit of work
FAN = 40  # refitted curves kept at each level
EXACT = 0.01  # percent: the error allowed where there is no noise
MOST_FAILURES = 0.1  # beyond this share, the refits that converged are too select a sample to vouch for anything


@dataclass(frozen=True, eq=False)
class NoiseStudy:
    """Names are the free parameters, then the derived quantities that depend on them."""

    kind: NoiseKind
    levels: tuple[float, ...]  # in percent; for "residual", of the residuals' size
    noise: tuple[float, ...]  # the noise at each level in percent of the counts, which the errors are judged against
    replicates: int
    truth: Mapping[str, float]
    estimates: Mapping[str, Floats]  # levels × replicates; NaN for a refit that did not converge
    are: Mapping[str, Floats]  # average relative error in percent; NaN where the truth is 0
    failed: tuple[int, ...]
    identifiable: Mapping[str, bool]
    structurally_flat: tuple[str, ...]
    mean: Floats  # times × series: the true curves
    curves: Floats  # levels × refits × times × series

    def to_frame(self) -> "pd.DataFrame":
        """The average relative error in percent: a row for each quantity, and a column for each level."""
        import pandas as pd

        return pd.DataFrame(
            list(self.are.values()), pd.Index(self.are, name="quantity"), pd.Index(self.levels, name="level")
        )


@dataclass(frozen=True, eq=False)
class _Design:
    problem: Problem
    result: Fit | None
    truth: Floats
    mean: Floats
    kind: NoiseKind
    seed: int

    def data(self, level: float, block: int, count: int) -> Floats:
        random = generator(self.seed, 2, round(level * 1e6), block)
        if self.kind == "residual" and self.result:
            return residual_noise(self.problem, self.result.series, level / 100, count, random)
        data = (relative_noise if self.kind == "relative" else count_noise)(self.mean, level / 100, count, random)
        return (
            data if self.problem.noise.is_additive else np.maximum(data, 1e-3 * self.mean * (self.kind == "relative"))
        )


@Cached
def noise_study(
    study: Study,
    *,
    levels: Sequence[float] | None = None,
    replicates: int = DEFAULT_REPLICATES,
    kind: NoiseKind = "relative",
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> NoiseStudy:
    """The truth is the best fit, or the given values where the study has no data. Every refit starts from it."""
    levels = _checked_levels(study, levels, replicates, kind)
    result = fit(study, workers=workers, progress=part_of(progress, 0, 0.05)) if study.has_data else None
    problem = fitted_problem(study, result) if result else make_problem(study)
    # The question is what the counts can determine. A prior would pull refits off the truth even with no noise.
    problem = replace(problem, system=replace(problem.system, priors=()))
    point = np.array(list(result.values.values())) if result else problem.start
    mean = problem.predict(point)[0]
    if kind in ("poisson", "negative_binomial"):
        problem = replace(problem, shapes=problem.noise.for_made_up_counts(problem.shapes))
    design = _Design(problem, result, point, mean, kind, seed)
    # The noisiest blocks take longest, so they go first and the cores finish together.
    blocks = [(at, first) for at in np.argsort(levels)[::-1].tolist() for first in range(0, replicates, BLOCK)]
    work = [(levels[at], first // BLOCK, min(BLOCK, replicates - first)) for at, first in blocks]
    done = run_tasks(
        partial(_refit, design), work, workers, part_of(progress, 0.05, 1), "Refitting noisy data", scheduler
    )
    points = np.empty((len(levels), replicates, len(point)))
    for (at, first), (estimates, converged) in zip(blocks, done, strict=True):
        points[at, first : first + BLOCK] = np.where(converged[:, None], estimates, np.nan)
    return _summarise(study, design, levels, points)


def parse_levels(text: str) -> list[float]:
    try:
        return [float(part) for part in text.replace("%", "").replace(",", " ").split()]
    except ValueError:
        raise InputError(f'Noise levels are percentages such as 0,1,5,10,20, not "{text:.60}".') from None


def _checked_levels(study: Study, levels: Sequence[float] | None, replicates: int, kind: str) -> tuple[float, ...]:
    if kind not in get_args(NoiseKind):
        raise InputError(f'Unknown kind of noise "{kind}".{suggestion(kind, get_args(NoiseKind))}')
    if not 1 <= replicates <= MAX_REPLICATES:
        raise InputError(f"Replicates must number between 1 and {MAX_REPLICATES:,} a level, not {replicates:,}.")
    if not study.free:
        raise InputError("Every parameter is fixed, so there is nothing to refit. Free at least one.")
    if kind == "residual" and not study.has_data:
        raise InputError("This study has no data, and so no residuals to size the noise by. Choose another kind.")
    if kind == "poisson" and levels is not None and any(levels):
        raise InputError("Poisson noise has no levels: the counts set its size. Leave the levels out.")
    levels = tuple(map(float, DEFAULT_LEVELS[kind] if levels is None else levels))
    if not 1 <= len(levels) <= MAX_LEVELS or not all(0 <= level <= 1000 for level in levels):
        raise InputError(f"Give 1 to {MAX_LEVELS} noise levels, each a percentage between 0 and 1,000.")
    return levels


def _refit(design: _Design, block: tuple[float, int, int]) -> tuple[Floats, Bools]:
    out = design.problem.solve(design.truth, data=design.data(*block), far=True, workers=1)
    return out.estimates, out.status == CONVERGED


def _summarise(study: Study, design: _Design, levels: tuple[float, ...], points: Floats) -> NoiseStudy:
    problem, replicates = design.problem, points.shape[1]
    truth, estimates = problem.named(design.truth), problem.named(points)
    true_derived = study.derive(truth)
    for key, values in study.derive(estimates).items():
        if key not in truth and values.shape:
            truth[key], estimates[key] = true_derived[key], values
    converged = ~np.isnan(points[..., 0])
    with np.errstate(all="ignore"):
        errors = {key: np.where(converged, np.abs(estimates[key] / value - 1), 0) for key, value in truth.items()}
        are = {
            key: 100 * errors[key].sum(axis=1) / converged.sum(axis=1) * (1 if truth[key] else np.nan) for key in truth
        }
    noise = tuple(level if design.kind == "relative" else _noise_share(design, level) for level in levels)
    algebra = local_structure(study)
    flat = tuple(key for key, verdict in {**algebra.verdict, **algebra.derived}.items() if verdict == "no")
    informative = max(noise) > 0 and bool(np.all(converged.mean(axis=1) >= 1 - MOST_FAILURES))
    shown = np.where(converged[:, :FAN, None], points[:, :FAN], design.truth)
    curves = problem.predict(shown.reshape(-1, len(design.truth))).reshape(*shown.shape[:2], *design.mean.shape)
    curves[~converged[:, :FAN]] = np.nan
    return NoiseStudy(
        kind=design.kind,
        levels=levels,
        noise=noise,
        replicates=replicates,
        truth={key: float(value) for key, value in truth.items()},
        estimates=estimates,
        are=are,
        failed=tuple((~converged).sum(axis=1).tolist()),
        identifiable={
            key: informative and key not in flat and bool(np.all(are[key] <= np.maximum(noise, EXACT))) for key in truth
        },
        structurally_flat=flat,
        mean=design.mean,
        curves=curves,
    )


def _noise_share(design: _Design, level: float) -> float:
    """The percentage of relative noise that would move the counts as far, averaged over the series."""
    present = design.problem.weights > 0
    moved = (np.abs(design.data(level, 0, 50) - design.mean) * present).mean(axis=0).sum(axis=0)
    return float(
        100 * np.sqrt(np.pi / 2) * np.mean(moved / np.maximum((np.abs(design.mean) * present).sum(axis=0), 1e-300))
    )
