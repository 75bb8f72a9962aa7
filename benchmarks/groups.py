"""Groups: the time of a 16-group fit, how often its ranges hold, and runs with chance beside epydemix.

Run it from the repository's top folder: python -m benchmarks.groups [fits] [ranges] [chance]
"""

import importlib.util
import sys
import time

import numpy as np

from benchmarks.chance import DAYS, FIRST_CASES, INFECTIOUS, R0, errors, timed
from benchmarks.common import machine
from epicore.analysis.fitting.fit import fit
from epicore.study import build_study
from tests.groups.studies import SIXTEEN, THREE, reported_outbreak

OUTBREAKS = 150


def fits():
    fit(reported_outbreak(THREE, [1.8] * 3, 0)[0])  # loads the solver
    rates = np.linspace(1.5, 2.2, 16).tolist()
    designs = {
        "one R0": (1.8, {}),
        "R0 by group": (rates, {}),
        "R0 by group, with influenza's stages and doubt": (rates, {"disease": {"name": "influenza"}, "weeks": 14}),
    }
    for title, (r0, more) in designs.items():
        study, _ = reported_outbreak(SIXTEEN, r0, time.time_ns(), **more)  # new data, so that no cache answers
        began, used = time.perf_counter(), time.process_time()
        fit(study)
        print(
            f"16 groups, {title} ({len(study.free)} fitted values): {time.process_time() - used:.1f} s of processor "
            f"time, {time.perf_counter() - began:.1f} s on the clock"
        )


def ranges():
    designs = {"chance and noise": {}, "and reporting that moves all groups at once": {"shared_noise": 0.25}}
    for title, more in designs.items():
        held, overall = [], []
        for seed in range(OUTBREAKS):
            study, truth = reported_outbreak(
                {"country": "Italy", "ages": [0, 5, 18, 40, 65]}, [1.9, 2.2, 1.8, 1.6, 1.5], seed, **more
            )
            result = fit(study, starts=16)
            held += [_holds(each, truth.values()[key]) for key, each in result.parameters.items() if "R0" in key]
            overall.append(_holds(result.derived["R0"], truth.derive()["R0"]))
        print(f"5 groups, {title}: rates by group held {sum(held)} of {len(held)}, R0 {sum(overall)} of {len(overall)}")


def _holds(estimate, truth):
    return (estimate.lower or -np.inf) <= truth <= (estimate.upper or np.inf)


def seir(population):
    table = {"model": "seir_r0", "groups": SIXTEEN, "population": population, "schedule": {"points": DAYS}}
    parameters = {"R0": R0, "tau": INFECTIOUS, "sigma": 1 / 1.1}
    return build_study(table | {"parameters": parameters, "initial": {"E": 0, "I": FIRST_CASES}})


def epydemix_runs(study, runs, step):
    from epydemix.model.predefined_models import create_seir
    from epydemix.population import Population

    groups = study.groups
    sizes = np.round(groups.shares * study.population).astype(int)
    model, people = create_seir(R0 / INFECTIOUS, 1 / 1.1, 1 / INFECTIOUS), Population()
    people.add_population(sizes.tolist())
    people.add_contact_matrix(groups.contacts / groups.largest_eigenvalue)
    model.set_population(people)
    ill = np.diff(np.round(np.cumsum(groups.shares) * FIRST_CASES), prepend=0).astype(int)
    start = {"Susceptible": sizes - ill, "Exposed": 0 * ill, "Infected": ill, "Recovered": 0 * ill}
    began = time.process_time()
    result = model.run_simulations("2024-01-01", "2024-07-18", start, Nsim=runs, dt=step, rng=0)
    spent = 1e3 * (time.process_time() - began) / runs
    return result.get_stacked_transitions()["Exposed_to_Infected_total"], spent


def chance():
    print(
        "16 groups, ms a run:", "; ".join(f"N = {n:,.0f}: {timed(seir(n), 400)[1]:.2f}" for n in (500, 5e4, 1e6, 6e7))
    )
    study = seir(50_000)
    exact, spent = timed(study, 1000, exact=True)
    print(f"N = 50,000, against every event simulated ({spent:.1f} ms): {errors(timed(study, 2000)[0], exact)}")
    for step, count in ((1.0, 60), (0.25, 30), (1 / 24, 8)) if importlib.util.find_spec("epydemix") else ():
        cases, spent = epydemix_runs(study, count, step)
        print(f"  epydemix, steps of {step:.3g} days ({spent:.1f} ms): {errors(cases, exact)}")


if __name__ == "__main__":
    print(machine())
    for part in (fits, ranges, chance):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
