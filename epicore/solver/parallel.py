"""Independent tasks on this machine's cores or on a Dask cluster, with progress and cancellation."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from epicore.arrays import Ints
from epicore.errors import InputError
from epicore.progress import Progress, silent
from epicore.solver.cluster import Pool, cluster

T = TypeVar("T")
R = TypeVar("R")

_worker = threading.local()


def stop_flag() -> Ints:
    """One number, which becomes 1 when the work that this thread serves is given up. Compiled code watches it."""
    return getattr(_worker, "stop", np.zeros(1, np.int64))


def worker_count(workers: int | None) -> int:
    if workers is not None and workers < 1:
        raise InputError(f"The number of workers must be at least 1, not {workers}.")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(workers or cores, 256)


def run_tasks(
    function: Callable[[T], R],
    items: Sequence[T],
    workers: int | None = None,
    progress: Progress = silent,
    message: str = "",
    scheduler: str | None = None,
) -> list[R]:
    """Each item's result, in order."""
    results = dict(as_finished(function, items, workers, progress, message, scheduler))
    return [results[position] for position in range(len(items))]


def as_finished(
    function: Callable[[T], R],
    items: Sequence[T],
    workers: int | None = None,
    progress: Progress = silent,
    message: str = "",
    scheduler: str | None = None,
) -> Iterator[tuple[int, R]]:
    """Each item's position and result, as it is ready."""
    if hasattr(_worker, "stop"):  # already one task of many, so the cores are taken
        yield from enumerate(map(function, items))
        return
    with cluster(scheduler) if scheduler else _threads(worker_count(workers)) as (executor, check):
        pending: dict[Future[R], int] = {executor.submit(function, item): at for at, item in enumerate(items)}
        try:
            while pending:
                progress(1 - len(pending) / len(items), message)
                done = wait(pending, timeout=0.1, return_when=FIRST_COMPLETED).done
                for future in done:
                    yield pending.pop(future), future.result()
                if not done:
                    check()
        finally:
            for future in pending:
                future.cancel()


@contextmanager
def _threads(count: int) -> Iterator[Pool]:
    stop = np.zeros(1, np.int64)
    with ThreadPoolExecutor(count, "epicore", lambda: setattr(_worker, "stop", stop)) as executor:
        try:
            yield executor, lambda: None
        finally:
            stop[0] = 1
