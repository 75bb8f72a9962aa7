"""Parameter sets that the data could as well have given. Bands and scenario intervals come from these."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epicore.analysis.fitting.diagnostics import noise_sizes
from epicore.analysis.fitting.fit import fit, fitted_problem
from epicore.analysis.fitting.likelihood import variance
from epicore.analysis.fitting.refits import DEFAULT_DRAWS, Refitter
from epicore.analysis.fitting.search import generator
from epicore.analysis.uncertainty import central_range
from epicore.arrays import Floats
from epicore.errors import ComputationError, InputError
from epicore.progress import Progress, part_of, silent
from epicore.store.cache import Cached
from epicore.study import Study

__all__ = ["DEFAULT_DRAWS", "MAX_DRAWS", "Ensemble", "ensemble"]

MAX_DRAWS = 10_000


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Pass `draws`, or one source's `probes`, wherever values override a study's own."""

    draws: Mapping[str, Floats]  # the free parameters, and the fixed ones and N where a range moves them
    failed: int  # refits that did not converge, and are not among the draws
    lower: Floats  # times × series: the 95% band of the fitted curves
    upper: Floats
    deviation: Floats  # times × series: of the counts around a curve
    probes: Mapping[str, Mapping[str, Floats]]  # by source of doubt, draws in which it acts alone; see `sources`


@Cached
def ensemble(
    study: Study, *, draws: int = DEFAULT_DRAWS, seed: int = 0, workers: int | None = None, progress: Progress = silent
) -> Ensemble:
    """Refits that carry the study's doubts; see `refits`. They respect bounds and follow trade-offs."""
    if not 1 <= draws <= MAX_DRAWS:
        raise InputError(f"The number of draws must be between 1 and {MAX_DRAWS:,}, not {draws:,}.")
    result = fit(study, seed=seed, workers=workers, progress=part_of(progress, 0, 0.7))
    problem, point = fitted_problem(study, result), np.array(list(result.values.values()))
    progress(0.7, "Refitting")
    refitter = Refitter(study, problem, point, result.series, result.plausible, result.rise, workers)
    made = result.spread
    refits = made.draws if made and draws == DEFAULT_DRAWS else refitter.draws(draws, generator(seed, 1))
    if not refits.whole.any():
        raise ComputationError("No refit converged, so there is no uncertainty band. Fix some parameters.")
    probes = made.probes if made else refitter.probes(generator(seed, 3))
    curves = problem.predict(refits.anchored, assumed=refits.assumed)[refits.whole]
    lower, upper = central_range(curves)
    mean = np.column_stack([each.fitted for each in result.series])
    return Ensemble(
        draws=refits.values(problem.names),
        failed=refits.failed,
        lower=lower,
        upper=upper,
        deviation=np.sqrt(noise_sizes(problem, result.series) * variance(problem, mean)),
        probes={source: each.values(problem.names) for source, each in probes.items()},
    )
