"""What the benchmarks share."""

import os
import statistics
import time
from pathlib import Path

import llvmlite.binding as llvm

CASES = Path(__file__).resolve().parents[2] / "shared" / "cases"


def machine():
    wide = "AVX-512" if llvm.get_host_cpu_features().get("avx512f") else "no AVX-512"
    return f"{os.cpu_count()} cores, {llvm.get_host_cpu_name()}, {wide}"


def median_seconds(work, repeats=5):
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)
