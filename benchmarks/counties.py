"""The trend and R(t) of thousands of counties, through the real command. The aim is 3,000 in under 60 s.

Many real counties have too few cases for R(t), which spares them that work. So made-up ones that all have enough are
timed too. Memory is the peak of the command and its worker processes together.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from benchmarks.common import CASES, machine
from epicore.data import ReadOptions, Source
from epicore.study.package import pack
from epicore.study.suggestion.suggest import suggest_study

DAYS = 163  # as in the real file


def real_study(count):
    """Counties spread evenly through Johns Hopkins' file, which has a row of running totals for each."""
    heading, *rows = (CASES.parent / "data/reference/jhu/time_series_covid19_confirmed_US.csv").read_text().splitlines()
    chosen = {rows[at] for at in np.linspace(0, len(rows) - 1, count).astype(int)}
    chosen |= {row for row in rows if "Cook, Illinois" in row}
    source = Source("confirmed.csv", "\n".join([heading, *sorted(chosen)]).encode())
    options = ReadOptions(region_column="Combined_Key", region="Cook, Illinois, US")
    return suggest_study(source, options, disease="covid-19")


def made_up_study(count):
    """A row for each county and day, with waves of 20 to 150 cases a day."""
    random, days = np.random.default_rng(0), np.arange(DAYS)
    rows = (
        f"{np.datetime64('2021-01-01') + day},County {county},{cases}"
        for county in range(count)
        for day, cases in zip(days, random.poisson(np.exp(4 + np.sin(days / 20 + county))), strict=True)
    )
    source = Source("counties.csv", "\n".join(["date,county,cases", *rows]).encode())
    return suggest_study(source, ReadOptions(region="County 1"), disease="covid-19")


def run_trends(study, folder):
    (folder / "study.epicore").write_bytes(pack(study))
    command = [sys.executable, "-m", "epicore", "trends", folder / "study.epicore", "--rt", folder / "rt.csv"]
    began, before, peak = time.perf_counter(), os.times(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children()]))
            time.sleep(0.1)
    assert process.returncode == 0
    seconds, cpu = time.perf_counter() - began, sum(os.times()[2:4]) - sum(before[2:4])
    statuses = Counter(row.rpartition(",")[2] for row in (folder / "rt.csv").read_text().splitlines()[1:])
    given = statuses["ok"] + statuses["edge"]
    return f"{seconds:.1f} s ({cpu:.1f} s of CPU), {peak / 1e6:.0f} MB; R(t) on {given:,} of {statuses.total():,} rows"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", type=int, nargs="*", default=[300, 3000])
    os.environ["EPICORE_CACHE_MB"] = "0"
    subprocess.run([sys.executable, "-m", "epicore", "prepare"], capture_output=True, check=True)
    print(machine())
    for make in (real_study, made_up_study):
        for count in parser.parse_args().counts:
            with tempfile.TemporaryDirectory() as folder:
                print(f"{make.__name__}, {count:,} counties: {run_trends(make(count), Path(folder))}", flush=True)
