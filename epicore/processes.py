"""Work in Python itself, spread over processes. Threads would only take turns at it."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from typing import Any, TypeVar

from epicore.errors import ComputationError

T = TypeVar("T")
R = TypeVar("R")

ITEMS_A_TASK = 20
LEAST_ITEMS = 100  # for each process, or its second or two of start-up would not pay

_function: Callable[[Any], Any]  # in a worker


def map_in_processes(function: Callable[[T], R], items: Sequence[T], workers: int) -> Iterator[R]:
    """`function` of each item, in order. It is pickled once for each process, so it may carry much with it.

    A new process imports the main module again, so only a program with a guarded entry point may ask for several.
    """
    if (workers := min(workers, len(items) // LEAST_ITEMS)) <= 1:
        yield from map(function, items)
        return
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker, (function,))
    try:
        yield from pool.map(_apply, items, chunksize=ITEMS_A_TASK)
    except BrokenProcessPool:
        raise ComputationError("A worker process died, perhaps for want of memory. Try fewer --workers.") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(function: Callable[[Any], Any]) -> None:
    global _function
    _function = function
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _apply(item: Any) -> Any:
    return _function(item)
