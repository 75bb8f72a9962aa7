"""The default forecast on CDC's influenza and COVID-19 hubs, in real time, beside the hubs' own forecasts.

Each round is made as `epicore forecast --all-regions --as-of SATURDAY` makes it, from one file that holds every version
of every place's series. The rows of that command's file are then scored against the final counts.
"""

import argparse
import time

import numpy as np
import pandas as pd

from benchmarks.common import CASES, machine
from epicore.analysis.forecast.predict import forecast
from epicore.analysis.forecast.regions import forecast_regions
from epicore.analysis.forecast.scoring import covers, interval_score
from epicore.data import open_source
from epicore.defaults import DEFAULT_METHOD
from epicore.report.forecast.hub import hub_table
from epicore.report.tables import Table
from epicore.study import build_study

HUBS = CASES.parent / "data" / "reference" / "hubs"
TEAMS = {"flu": "FluSight", "covid": "CovidHub"}
KEYS = ["reference_date", "location", "horizon"]


def read(disease, name):
    return pd.read_csv(HUBS / f"{disease}_{name}.csv.gz", dtype={"location": str})


def hub_study(disease):
    source = open_source(HUBS / f"{disease}_vintages.csv.gz")
    table = {
        "model": "sir",
        "population": 39e6,
        "data": {"source": source.name, "region": "06", "as_of_column": "as_of"},
        "observe": {"cases": {"column": "value", "kind": "new"}},
    }
    return build_study(table, source=source)


def scored_tasks(disease, method, every):
    """The hub's tasks, each with our score and with those of the hub's baseline and ensemble."""
    tasks, study, files = read(disease, "tasks"), hub_study(disease), []
    rounds = sorted(tasks.reference_date.unique())[::every]
    for saturday in rounds:
        found = forecast_regions(study, as_of=pd.Timestamp(saturday).date(), method=method)
        table = hub_table(study, found.forecasts)
        files.append(pd.DataFrame(table.rows, columns=table.columns).astype({"reference_date": str}))
    tasks = tasks[tasks.reference_date.isin(rounds)].set_index(KEYS)
    quantiles = pd.concat(files).pivot(index=KEYS, columns="output_type_id", values="value").reindex(tasks.index)
    if missing := int(quantiles.isna().any(axis=1).sum()):
        print(f"{missing} of {len(tasks)} {disease} tasks got no forecast, and are given the baseline's score.")
    quantiles, truth = quantiles.to_numpy(float), tasks.truth.to_numpy(float)
    theirs = read(disease, "reference_wis").set_index(KEYS)
    for role in ("baseline", "ensemble"):
        tasks[[role, f"{role}_log"]] = theirs.loc[theirs.model == f"{TEAMS[disease]}-{role}", ["wis", "wis_log"]]
    return tasks.assign(
        ours=pd.Series(interval_score(quantiles, truth), tasks.index).fillna(tasks.baseline),
        ours_log=pd.Series(interval_score(np.log1p(quantiles), np.log1p(truth)), tasks.index).fillna(
            tasks.baseline_log
        ),
        in_50=covers(quantiles, truth, 0.5),
        in_95=covers(quantiles, truth, 0.95),
    )


def summary(name, tasks):
    ratios = [tasks.ours.sum() / tasks[role].sum() for role in ("baseline", "ensemble")]
    ratios.append(tasks.ours_log.sum() / tasks.ensemble_log.sum())
    held = (f"{tasks[band].mean():.1%}" for band in ("in_50", "in_95"))
    return [name, f"{len(tasks):,}", f"{tasks.ours.mean():.2f}", *(f"{each:.3f}" for each in ratios), *held]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default=DEFAULT_METHOD, choices=["combined", "trend"])
    parser.add_argument("--every", type=int, default=1, help="Score only every so many rounds.")
    arguments = parser.parse_args()
    began = time.process_time()
    forecast(hub_study("flu"))
    print(f"One place, with the reading of the whole file: {time.process_time() - began:.2f} s of processor time.")
    flu, covid = (scored_tasks(disease, arguments.method, arguments.every) for disease in TEAMS)
    rows = [summary(f"Influenza, {season}", tasks) for season, tasks in flu.groupby("season")]
    rows += [summary("Influenza, all", flu), summary("COVID-19, 2024-25", covid)]
    headings = ["", "Forecasts", "WIS", "÷ baseline", "÷ ensemble", "÷ ensemble, logs", "In 50% band", "In 95% band"]
    print(Table(headings, rows).text(), machine(), sep="\n")


if __name__ == "__main__":
    main()
