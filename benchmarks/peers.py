"""Our refits beside scipy's and a compiled peer's, in one run, on the same replicates and one core.

Needs the `peers` extra for numbalsoda. The peers get the model written out by hand, without the states that no
output depends on, and scipy's least_squares.
Each runs at several tolerances; the fastest that converges counts.
"""

import argparse
import time
import timeit
from functools import partial

import numpy as np
import sympy
from numba import carray, cfunc, njit
from scipy.integrate import odeint
from scipy.optimize import least_squares

from benchmarks.common import CASES, machine
from epicore.analysis.fitting.problem import make_problem
from epicore.observation.synthetic import relative_noise
from epicore.report.tables import Table
from epicore.study import load_study

CONVERGED = 1e-5  # the median excess over the best objective that still counts as converged
ORDER = ("beta", "beta_E", "k", "alpha", "nu", "eta", "rho", "delta", "delta_E")


def seir(y, t, p):
    infection = y[0] * (p[0] * y[2] + p[1] * y[1]) / p[5]
    return -infection, infection - p[2] * y[1], p[2] * y[1] - (p[3] + p[4]) * y[2]


def distancing(y, t, p):
    mixing = y[0] * (p[0] * y[2] + p[1] * y[1]) / p[9]
    distanced = y[3] * (p[0] * p[7] * y[2] + p[1] * p[8] * y[1]) / p[9]
    moving = p[5] * y[0] - p[6] * y[3]
    return -mixing - moving, mixing + distanced - p[2] * y[1], p[2] * y[1] - (p[3] + p[4]) * y[2], moving - distanced


def with_sensitivities(rhs, size, count):
    """The right-hand side extended by its forward sensitivity equations."""
    y, p = sympy.Matrix(sympy.symbols(f"y:{size * (count + 1)}")), sympy.symbols(f"p:{count + 1}")
    f = sympy.Matrix(rhs(y, 0, p))
    slopes = f.jacobian(y[:size]) * y[size:, :].reshape(count, size).T + f.jacobian(p[:count])
    y_list, p_list = sympy.IndexedBase("y"), sympy.IndexedBase("p")
    indexed = {each: y_list[i] for i, each in enumerate(y)} | {each: p_list[i] for i, each in enumerate(p)}
    terms = tuple((1.0 * term).xreplace(indexed) for term in [*f, *slopes.T])
    return sympy.lambdify((y_list, sympy.Symbol("t"), p_list), terms, "math", cse=True)


def scipy_solver(rhs, start, times):
    return lambda p, tolerance: odeint(rhs, start, times, (p.tolist(),), rtol=tolerance, atol=tolerance)


def numbalsoda_solver(rhs, start, times):
    from numbalsoda import lsoda, lsoda_sig

    fast, size = njit(rhs), len(start)

    @cfunc(lsoda_sig)
    def derivative(t, y, out, p):
        slopes = fast(carray(y, size), t, carray(p, 10))
        for i in range(size):
            out[i] = slopes[i]

    address = derivative.address
    return njit(lambda p, tolerance: lsoda(address, start, times, data=p, rtol=tolerance, atol=tolerance)[0])


def peer_refits(solve, solve_slopes, study, problem, data, tolerance):
    """Seconds a refit, and the estimates. With no `solve_slopes`, the Jacobian is by finite differences."""
    assert problem.names == ORDER[: len(problem.names)]
    root_weight = np.sqrt(problem.weights)

    def residuals(x, seen):
        states = solve(np.append(x, study.population), tolerance)
        return (root_weight * (states[:, 1:3] * (x[2], x[4]) - seen)).ravel()

    def jacobian(x, seen):
        blocks = solve_slopes(np.append(x, study.population), tolerance).reshape(len(seen), len(x) + 1, -1)[..., 1:3]
        slopes = blocks[:, 1:] * (x[2], x[4])
        slopes[:, 2, 0] += blocks[:, 0, 0]
        slopes[:, 4, 1] += blocks[:, 0, 1]
        return (slopes * root_weight[:, None]).transpose(0, 2, 1).reshape(-1, len(x))

    options = {"jac": jacobian if solve_slopes else "2-point", "x_scale": "jac", "max_nfev": 1000}
    options["bounds"] = (problem.lower, problem.upper)
    least_squares(residuals, problem.start, args=(data[0],), **options | {"max_nfev": 2})  # compiles
    began = time.process_time()
    estimates = [least_squares(residuals, problem.start, args=(seen,), **options).x for seen in data]
    return (time.process_time() - began) / len(data), np.array(estimates)


def compare(case, rhs, states, count):
    study = load_study(CASES / f"{case}.toml")
    problem = make_problem(study)
    data = relative_noise(problem.data, 0.1, 1000, np.random.default_rng(0))
    ours = partial(problem.solve, problem.start, data=data, far=True, workers=1)  # as a noise study calls it

    def our_seconds():
        return [each / len(data) for each in timeit.repeat(ours, timer=time.process_time, number=1, repeat=3)]

    our_estimates, our_times, runs, beside = ours().estimates[:count], our_seconds(), {}, {}
    given = {key: each.value for key, each in study.parameters.items()}
    start = np.array([given.get(f"{key}(0)", 0.0) for key in states])
    start[0] = start[0] or study.population - start.sum()
    times, n = study.timeline.times, len(problem.names)
    compiled = numbalsoda_solver(rhs, start, times)
    slopes = numbalsoda_solver(with_sensitivities(rhs, len(start), n), np.pad(start, (0, len(start) * n)), times)
    stacks = {
        "numbalsoda with exact sensitivities": (compiled, slopes, (1e-5, 1e-6, 1e-7, 1e-8)),
        "numbalsoda": (compiled, None, (1e-6, 1e-7, 1e-9, 1e-12)),
        "scipy odeint": (scipy_solver(rhs, start, times), None, (1e-7, 1e-12)),
    }
    for stack, (solve, solve_slopes, tolerances) in stacks.items():
        for tolerance in tolerances:
            runs[stack, f"{tolerance:g}"] = peer_refits(solve, solve_slopes, study, problem, data[:count], tolerance)
            # A shared host's speed drifts, so each peer is held against our runs just before and after it.
            our_times += our_seconds()
            beside[stack, f"{tolerance:g}"] = np.median(our_times[-6:])
    runs = {("Epicore", "default"): (np.median(our_times), our_estimates), **runs}
    # One referee for all: scipy at tight tolerance.
    referee = scipy_solver(rhs, start, times)
    costs = {
        run: np.array(
            [
                np.sum(
                    problem.weights
                    * (referee(np.append(x, study.population), 1e-12)[:, 1:3] * (x[2], x[4]) - seen) ** 2
                )
                for x, seen in zip(estimates, data, strict=False)
            ]
        )
        for run, (_, estimates) in runs.items()
    }
    best, rows = np.min(list(costs.values()), axis=0), []
    for run, (seconds, _) in runs.items():
        excess = costs[run] / best - 1
        converged = "yes" if np.median(excess) <= CONVERGED else "no"
        ratio = seconds / beside.get(run, seconds)
        rows.append([*run, 1e3 * seconds, ratio, 100 * np.median(excess), 100 * excess.max(), converged])
    columns = ["stack", "ODE tolerance", "ms a refit", "× ours", "median excess %", "worst excess %", "converged"]
    print(f"\n{case}, 10% noise; peers and objectives on the first {count} of our 1,000 replicates")
    print(Table(columns, rows).text())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=40, help="for the peers")
    replicates = parser.parse_args().replicates
    print(machine())
    compare("distancing_noise", distancing, ("S", "E", "I", "Sd"), replicates)
    compare("seir_noise", seir, ("S", "E", "I"), replicates)
