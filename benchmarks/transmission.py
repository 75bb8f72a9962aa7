"""The accuracy of R(t) on simulated epidemics, and the speed of β(t) and of a backtest on Florida's year."""

import os
import time
from functools import partial

import numpy as np

from benchmarks.common import machine, median_seconds
from epicore.analysis.forecast.backtest import backtest
from epicore.analysis.transmission.estimate import transmission
from epicore.report.tables import Table
from epicore.study.examples import load_example
from tests.transmission.epidemics import lockdown, reported, seir, study_of, waves

SEEDS = 10


def accuracy():
    rows = []
    for name, beta in (("Smooth waves", waves), ("Sudden lockdown and release", lockdown)):
        truth = seir(beta, 238)
        for data, period, share in (("daily", 1, 1), ("weekly", 7, 1), ("daily, 2% reported", 1, 0.02)):
            errors, held, rt = [], [], truth["rt"][period - 1 :: period]
            for seed in range(SEEDS):
                counts = reported(share * truth["cases"], seed).reshape(-1, period).sum(axis=1)
                result = transmission(study_of(counts, period, observe={"reported": share}))
                settled = np.array(result.status) == "ok"
                errors += np.abs(result.rt.value - rt)[settled].tolist()
                held += ((result.rt.lower <= rt) & (rt <= result.rt.upper))[settled].tolist()
            size = f"{share * np.median(truth['cases']):,.0f}"
            rows.append([name, data, size, f"{np.mean(errors):.3f}", f"{np.mean(held):.0%}"])
    return Table(["β(t)", "Data", "Median cases a day", "Mean error in R(t)", "In 95% band"], rows)


def speed():
    study = load_example("90_florida_year")
    jobs = {"β(t) with bands, 370 days (target 1 s)": (partial(transmission, study), 5)}
    for method, repeats in (("trend", 5), ("hold", 1), ("model", 1)):
        jobs[f"40-date backtest, {method} (target 10 s)"] = (partial(backtest, study, dates=40, method=method), repeats)
    rows = []
    for name, (work, repeats) in jobs.items():
        began = time.perf_counter()
        work()
        first = time.perf_counter() - began
        rows.append([name, f"{first:.2f}", f"{median_seconds(work, repeats):.2f}"])
    return Table(["Seconds", "First call", "Later calls"], rows)


def main():
    os.environ["EPICORE_CACHE_MB"] = "0"
    print(machine(), speed().text(), accuracy().text(), sep="\n\n")


if __name__ == "__main__":
    main()
