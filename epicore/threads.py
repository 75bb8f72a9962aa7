"""Worker threads that do not hold the process open, and doing without those of the linear algebra library."""

import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

R = TypeVar("R")


def keep_linear_algebra_serial() -> None:
    """Call it before numpy is imported, and only in a process that is Epicore's own.

    Our matrices are small. On busy cores, OpenBLAS's threads spin while they wait for each other, which has made a
    5 ms matrix exponential take a second, with every other visitor's page held up behind it.
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


class DaemonPool(Executor):
    """Like `ThreadPoolExecutor`, but with daemon threads.

    Python makes that class finish all its queued work before any `atexit` function can cancel it, so a server would
    not stop until a long study had ended. Each thread runs `prepare` first.
    """

    def __init__(self, count: int, name: str, prepare: Callable[[], None]) -> None:
        self._count, self._name, self._prepare = count, name, prepare
        self._waiting: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._lock = threading.Lock()

    def submit(self, function: Callable[..., R], /, *args: Any, **kwargs: Any) -> Future[R]:
        future: Future[R] = Future()
        self._waiting.put((future, partial(function, *args, **kwargs)))
        with self._lock:
            if len(self._threads) < self._count:
                thread = threading.Thread(target=self._serve, name=f"{self._name}-{len(self._threads)}", daemon=True)
                thread.start()
                self._threads.append(thread)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """The threads end after the work already submitted. Cancel a future to spare its work."""
        for _ in self._threads:
            self._waiting.put(None)
        if wait and not sys.is_finalizing():  # by then daemon threads are frozen, and would never end
            for thread in self._threads:
                thread.join()

    def _serve(self) -> None:
        self._prepare()
        while task := self._waiting.get():
            _run(*task)
            del task  # or an idle thread would keep its last result alive


def _run(future: Future[R], work: Callable[[], R]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)
