"""Independent tasks on this machine's cores or on a Dask cluster, with progress and cancellation."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from epicore.arrays import Ints
from epicore.errors import InputError
from epicore.progress import Progress, silent

T = TypeVar("T")
R = TypeVar("R")

CONNECT_SECONDS = 10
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
    with _cluster(scheduler) if scheduler else _threads(worker_count(workers)) as executor:
        pending: dict[Future[R], int] = {executor.submit(function, item): at for at, item in enumerate(items)}
        try:
            while pending:
                progress(1 - len(pending) / len(items), message)
                for future in wait(pending, timeout=0.1, return_when=FIRST_COMPLETED).done:
                    yield pending.pop(future), future.result()
        finally:
            for future in pending:
                future.cancel()


@contextmanager
def _threads(count: int) -> Iterator[Executor]:
    stop = np.zeros(1, np.int64)
    with ThreadPoolExecutor(count, "epicore", lambda: setattr(_worker, "stop", stop)) as executor:
        try:
            yield executor
        finally:
            stop[0] = 1


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Install Epicore with its "cluster" extra.') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
