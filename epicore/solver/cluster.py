"""A Dask cluster as an executor, with a clear message for each way in which it can let a run down."""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from typing import Any

from epicore.errors import ComputationError, InputError
from epicore.version import __version__

# An executor, and a check that raises if it can no longer finish its tasks.
Pool = tuple[Executor, Callable[[], None]]

CONNECT_SECONDS = 5.0
FIRST_WORKER_SECONDS = 10.0
NO_WORKER_SECONDS = 60.0  # in mid-run, long enough for a lost worker to be restarted


@contextmanager
def cluster(address: str) -> Iterator[Pool]:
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
