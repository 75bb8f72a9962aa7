"""The 52 bundled states with a known population, one wave each, through the real command and with no cache.

--suggested runs only the suggested study, and --executors also compares threads with processes.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import tomli_w

from benchmarks.common import machine
from epicore.analysis.regions import fit_regions, load_batch, prepare_regions
from epicore.data import ReadOptions, bundled_source
from epicore.study.suggestion.suggest import suggest_study


def studies(folder):
    """One in which immunity ends the wave, and the one that the Data page suggests for Ohio."""
    step = suggest_study(bundled_source("covid_us_states_weekly"), ReadOptions(region="Ohio")).table()
    immunity = step | {"model": "seir_r0", "parameters": {}}
    immunity["observe"] = {"cases": {"column": "new_cases", "reported": {"value": 0.2}}}
    immunity["initial"] = {key: {"value": 100_000, "min": 0} for key in "EI"}
    for table in (step,) if "--suggested" in sys.argv else (immunity, step):
        (path := folder / f"{table['model']}.toml").write_text(tomli_w.dumps(table), encoding="utf-8")
        yield path


def command(path):
    with tempfile.TemporaryDirectory() as out:
        arguments = ["batch", str(path), "-o", out, "--waves", "--json"]
        began, before = time.perf_counter(), os.times()
        run = subprocess.run([sys.executable, "-m", "epicore", *arguments], capture_output=True, check=True)
        seconds, cpu = time.perf_counter() - began, sum(os.times()[2:4]) - sum(before[2:4])
    return seconds, cpu, {name: each for name, each in json.loads(run.stdout)["regions"].items() if each["quantities"]}


def fit_all(regions, workers=1):
    return len(list(fit_regions(regions, workers=workers)))


def executors(path):
    regions = [each for each in prepare_regions(load_batch(path, waves=True)) if each.study]
    fit_all(regions[:1])
    for workers in (1, 2):
        began = time.perf_counter()
        fit_all(regions, workers)
        print(f"  {workers} thread(s): {time.perf_counter() - began:.1f} s")
    began = time.perf_counter()
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        list(pool.map(fit_all, ([each] for each in regions)))
    print(f"  2 processes, with their start-up: {time.perf_counter() - began:.1f} s")


def main():
    os.environ["EPICORE_CACHE_MB"] = "0"
    subprocess.run([sys.executable, "-m", "epicore", "prepare"], capture_output=True, check=True)
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        for path in studies(Path(folder)):
            seconds, cpu, regions = command(path)
            follow = sum(each["status"] == "fitted" for each in regions.values())
            print(f"{path.stem}: {seconds:.1f} s ({cpu:.1f} s of CPU); {follow} of {len(regions)} follow the data")
            if "--executors" in sys.argv:
                executors(path)


if __name__ == "__main__":
    main()
