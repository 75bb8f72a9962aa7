"""Background jobs for many users at once: a bounded queue, in which identical jobs run once."""

import logging
import os
import sys
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from epicore.errors import Cancelled, ComputationError, EpicoreError
from epicore.progress import Progress

WATCHING_SECONDS = 3.0  # someone who asked after a job this recently still wants it
RETRY_SECONDS = 5.0  # a failure is kept this long, for everyone who was waiting, and may then be tried again

_log = logging.getLogger(__name__)


class Busy(EpicoreError):
    """The queue is full."""


class Job:
    def __init__(self, partial: Any = None) -> None:
        self.partial = partial  # what the work fills in as it goes, for those who cannot wait for all of it
        self.share, self.message = 0.0, "Waiting for a free place"
        self.result: Any = None
        self.error: EpicoreError | None = None
        self.done = threading.Event()
        self.cancelled = False
        self._ended = 0.0
        self._watchers: dict[str, float] = {}

    @property
    def void(self) -> bool:
        """Whether the same work should start afresh when it is next asked for."""
        failed = self.done.is_set() and self.error is not None
        return self.cancelled or (failed and time.monotonic() - self._ended > RETRY_SECONDS)

    def watch(self, watcher: str) -> None:
        self._watchers[watcher] = time.monotonic()

    def leave(self, watcher: str) -> None:
        """The job stops, unless someone else is waiting for it too."""
        self._watchers.pop(watcher, None)
        if all(time.monotonic() - seen > WATCHING_SECONDS for seen in list(self._watchers.values())):
            self.cancelled = not self.done.is_set()

    def report(self, share: float, message: str) -> None:
        if self.cancelled:
            raise Cancelled("The computation was cancelled.")
        self.share, self.message = min(max(share, 0.0), 1.0), message

    def run(self, work: Callable[[Progress], Any]) -> None:
        try:
            self.report(0.0, "")
            self.result = work(self.report)
        except EpicoreError as error:
            self.error = error
        except Exception:
            _log.exception("A job failed")
            self.error = ComputationError("The computation failed unexpectedly. The server's log has the details.")
        finally:
            self._ended = time.monotonic()
            self.done.set()


class JobQueue:
    """Long jobs have threads of their own, so a fit never queues behind someone's noise study."""

    def __init__(self, threads: int = 2, capacity: int = 40, remembered: int = 64) -> None:
        self._pools = {
            long: ThreadPoolExecutor(threads, "job", _lower_priority, (19 if long else 5,)) for long in (False, True)
        }
        self._capacity, self._remembered = capacity, remembered
        self._jobs: OrderedDict[str, Job] = OrderedDict()
        self._lock = threading.Lock()

    def find(self, key: str) -> Job | None:
        with self._lock:
            job = self._jobs.get(key)
            if job is None or job.void:
                return None
            self._jobs.move_to_end(key)
            return job

    def submit(self, key: str, work: Callable[[Progress], Any], long: bool = False, partial: Any = None) -> Job:
        with self._lock:
            if key in self._jobs and not self._jobs[key].void:
                return self._jobs[key]
            finished = [each for each, job in self._jobs.items() if job.done.is_set() or job.cancelled]
            if len(self._jobs) - len(finished) >= self._capacity:
                raise Busy("The server is busy with other people's studies. Try again in a minute.")
            for each in finished[: max(len(finished) - self._remembered, 0)]:
                del self._jobs[each]
            job = self._jobs[key] = Job(partial)
            self._jobs.move_to_end(key)
        self._pools[long].submit(job.run, work)
        return job

    def cancel_all(self) -> None:
        with self._lock:
            for job in self._jobs.values():
                job.cancelled = True


def _lower_priority(niceness: int) -> None:
    """Linux schedules threads one by one, and those they start inherit this. Pages then come first."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), niceness)
