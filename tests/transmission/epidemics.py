"""Epidemics with a known β(t), solved by scipy, as studies."""

from datetime import date, timedelta

import numpy as np
from scipy.integrate import solve_ivp

from epicore.data import Source
from epicore.study import build_study

K, ALPHA, NU, Q = 0.25, 0.2, 0.002, 0.5
DAYS_INFECTIOUS = Q / K + 1 / (ALPHA + NU)
WEEKDAYS = np.array([0.7, 1.15, 1.2, 1.15, 1.1, 1.0, 0.7])
RATES = {"beta": 0.2, "beta_E": 0.2 * Q, "k": K, "alpha": ALPHA, "nu": NU}


def waves(t):
    return (1.03 + 0.3 * np.sin(2 * np.pi * t / 110)) / DAYS_INFECTIOUS


def lockdown(t):
    return np.select([t < 45, t < 100], [1.45, 0.75], 1.15) / DAYS_INFECTIOUS


def seir(beta, days=240, population=2e7, exposed=1200.0, ill=1400.0):
    """Daily cases and deaths, with β and R at the end of each day."""

    def slopes(t, x):
        infection = beta(np.asarray(t)) * x[0] * (x[2] + Q * x[1]) / population
        return [-infection, infection - K * x[1], K * x[1] - (ALPHA + NU) * x[2], K * x[1], NU * x[2]]

    t = np.arange(days + 1.0)
    start = [population - exposed - ill, exposed, ill, 0, 0]
    x = solve_ivp(slopes, (0, days), start, t_eval=t, rtol=1e-9, atol=1e-9, max_step=1).y
    rt = beta(t) * DAYS_INFECTIOUS * x[0] / population
    return {"cases": np.diff(x[3]), "deaths": np.diff(x[4]), "beta": beta(t)[1:], "rt": rt[1:]}


def reported(mean, seed=0):
    return np.random.default_rng(seed).poisson(mean * np.resize(WEEKDAYS, len(mean))).astype(float)


def study_of(counts, period=1, output="cases", observe=None, model_object=None, columns=None, **table):
    columns = {"count": counts, **(columns or {})}
    lines = [",".join(["date", *columns])]
    for row, values in enumerate(zip(*columns.values(), strict=True)):
        day = date(2021, 1, 2) + timedelta(days=period * row)
        lines.append(",".join([str(day), *("" if np.isnan(value) else f"{value:.10g}" for value in values)]))
    table = {
        "model": "seir",
        "population": 2e7,
        "data": {"source": "counts.csv"},
        "observe": {output: {"column": "count", "kind": "new", **(observe or {})}},
        **({"parameters": RATES} if "model" not in table else {}),
        **table,
    }
    return build_study(table, model=model_object, source=Source("counts.csv", "\n".join(lines).encode()))
