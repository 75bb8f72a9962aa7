"""Independent tasks on this machine's cores or on a Dask cluster, with progress and cancellation."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from epicore.arrays import Ints
from epicore.errors import ComputationError, InputError
from epicore.progress import Progress, silent
from epicore.version import __version__

T = TypeVar("T")
R = TypeVar("R")

# An executor, and a check that raises if it can no longer finish its tasks.
Pool = tuple[Executor, Callable[[], None]]

CONNECT_SECONDS = 5.0
FIRST_WORKER_SECONDS = 10.0
NO_WORKER_SECONDS = 60.0  # in mid-run, long enough for a lost worker to be restarted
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
    with _cluster(scheduler) if scheduler else _threads(worker_count(workers)) as (executor, check):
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


@contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('A scheduler needs Dask. Install Epicore with its "cluster" extra.') from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs tracebacks for what is explained below
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler` and give its address, such as "
            "tcp://127.0.0.1:8786, or leave the scheduler out to use this machine's cores."
        ) from None
    with client:
        try:
            _check_workers(client, address)
            yield client.get_executor(pure=False), _watch(client, address)
        except KilledWorker:
            raise ComputationError("Several Dask workers died on the same task. Check their memory and logs.") from None
        except (OSError, CancelledError):
            raise _lost(address) from None


def _check_workers(client: Any, address: str) -> None:
    deadline = time.monotonic() + FIRST_WORKER_SECONDS
    while not client.nthreads():
        if time.monotonic() > deadline:
            raise InputError(
                f"The Dask scheduler at {address} has no workers. Start some with `dask worker {address}`."
            )
        time.sleep(0.1)

    def installed() -> str:  # local, so that it travels whole to a worker that lacks Epicore
        try:
            from epicore.version import __version__ as theirs
        except ImportError:
            return "no Epicore"
        return f"Epicore {theirs}"

    for worker, found in client.run(installed, on_error="ignore").items():
        if found != f"Epicore {__version__}":
            raise InputError(f"The Dask worker at {worker} has {found}. Install Epicore {__version__} on every worker.")


def _watch(client: Any, address: str) -> Callable[[], None]:
    """Dask itself would wait for ever for a worker."""
    asked = staffed = time.monotonic()

    def check() -> None:
        nonlocal asked, staffed
        if (now := time.monotonic()) < asked + 1:
            return
        if client.status != "running":
            raise _lost(address)
        asked, staffed = now, now if client.nthreads() else staffed
        if now > staffed + NO_WORKER_SECONDS:
            raise ComputationError(f"Every worker has left the Dask scheduler at {address}. Start some and run again.")

    return check


def _lost(address: str) -> ComputationError:
    return ComputationError(f"The connection to the Dask scheduler at {address} was lost. Check it and run again.")
