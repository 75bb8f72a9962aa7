"""Getting the one-off compilation done before anyone waits for it."""

import numpy as np

from epicore.analysis.fitting.problem import make_problem
from epicore.analysis.simulation.chance import simulate_with_chance
from epicore.analysis.transmission.kernels import convolve_rows, solve_banded_many
from epicore.study import build_study


def warm_up() -> None:
    """Give all compiled code the smallest of problems, which compiles it or loads it from disk."""
    study = build_study({"model": "sir", "population": 1000, "schedule": {"points": 5}})
    problem = make_problem(study)
    problem.solve(problem.start, workers=1)
    simulate_with_chance(study, {}, 1, np.random.default_rng(0))
    convolve_rows(np.ones((1, 1)), np.ones((1, 1)), np.zeros((1, 1)))
    solve_banded_many(np.ones((1, 1, 1)), np.ones((1, 1)))
