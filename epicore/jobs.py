"""Background jobs for many users at once: a bounded queue, in which identical jobs run once."""

import functools
import logging
import os
import sys
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from epicore.errors import Cancelled, ComputationError, EpicoreError
from epicore.progress import Progress
from epicore.threads import DaemonPool

WATCHING_SECONDS = 3.0  # someone who asked after a job this recently still wants it
RETRY_SECONDS = 5.0  # a failure is kept this long, for everyone who was waiting, and may then be tried again
RESULT_SECONDS = 600.0  # a result is kept this long; after that it comes from the cache, or is computed again
STOPPING_SECONDS = 5.0  # that running jobs get to clean up when the process ends
GIVING_WAY_SECONDS = 0.25  # the longest that a job pauses for pages at one step, so that it always gets on
QUICK_PAGE_SECONDS = 1.0  # a page that takes longer, as to read a large upload, is no longer paused for

_log = logging.getLogger(__name__)


class Busy(EpicoreError):
    """The queue is full."""


class Foreground:
    """The pages that are being drawn. Jobs pause for them, since Python runs one thread at a time, and all in turn."""

    def __init__(self) -> None:
        self._began: dict[int, float] = {}  # by thread
        self._changed = threading.Condition()

    @contextmanager
    def drawing(self, is_drawing: bool = True) -> Iterator[None]:
        """Count this thread among them. With False, leave it out meanwhile, as when it waits for a job."""
        began = self._began.get(threading.get_ident())
        self._mark((began or time.monotonic()) if is_drawing else None)
        try:
            yield
        finally:
            self._mark(began)

    def give_way(self) -> None:
        def is_clear() -> bool:
            return all(time.monotonic() - began > QUICK_PAGE_SECONDS for began in self._began.values())

        with self._changed:
            self._changed.wait_for(is_clear, GIVING_WAY_SECONDS)

    def _mark(self, began: float | None) -> None:
        with self._changed:
            self._began.pop(threading.get_ident(), None)
            if began is not None:
                self._began[threading.get_ident()] = began
            self._changed.notify_all()


FOREGROUND = Foreground()


class Job:
    """One piece of work. Once `done` is set it has either a `result` or an `error`. `share` runs from 0 to 1."""

    def __init__(self, partial: Any = None) -> None:
        self.partial = partial  # what the work fills in as it goes, for those who cannot wait for all of it
        self.share, self.message = 0.0, "Waiting for a free place"
        self.result: Any = None
        self.error: EpicoreError | None = None
        self.done = threading.Event()
        self.cancelled = False
        self.is_queued = False  # behind other jobs, so that its result is some way off
        self._asked, self._ended = time.monotonic(), 0.0
        self._watchers: dict[str, float] = {}

    @property
    def is_expired(self) -> bool:
        """Whether the same work should start afresh when it is next asked for."""
        lifetime = RETRY_SECONDS if self.error else RESULT_SECONDS
        return self.cancelled or (self.done.is_set() and time.monotonic() - self._ended > lifetime)

    @property
    def is_wanted(self) -> bool:
        """Whether anyone has lately asked after it. Its visitor may have moved on to another page or setting."""
        return time.monotonic() - self._asked <= WATCHING_SECONDS

    def watch(self, watcher: str) -> None:
        """Note that this visitor is still waiting, so that nobody else's Cancel stops the job."""
        self._asked = self._watchers[watcher] = time.monotonic()

    def leave(self, watcher: str) -> None:
        """The job stops, unless someone else is waiting for it too."""
        self._watchers.pop(watcher, None)
        if all(time.monotonic() - seen > WATCHING_SECONDS for seen in list(self._watchers.values())):
            self.cancelled = not self.done.is_set()

    def report(self, share: float, message: str) -> None:
        """The `Progress` that the work is given. It is also where a job pauses, or stops if cancelled."""
        FOREGROUND.give_way()
        if self.cancelled:
            raise Cancelled("The computation was cancelled.")
        self.share, self.message = min(max(share, 0.0), 1.0), message

    def run(self, work: Callable[[Progress], Any]) -> None:
        self.is_queued = False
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
    """Long jobs have threads of their own, so a fit never queues behind someone's noise study.

    Jobs start in the order that they came, but those that somebody is still waiting for go first.
    """

    def __init__(self, threads: int = 2, capacity: int = 200, remembered: int = 200) -> None:
        self._pools = {
            long: DaemonPool(threads, "job", functools.partial(_lower_priority, 19 if long else 5))
            for long in (False, True)
        }
        self._threads, self._capacity, self._remembered = threads, capacity, remembered
        self._waiting: dict[bool, dict[Job, Callable[[Progress], Any]]] = {False: {}, True: {}}
        self._running = {False: 0, True: 0}
        self._jobs: OrderedDict[str, Job] = OrderedDict()
        self._lock = threading.Lock()

    def find(self, key: str) -> Job | None:
        """The job that is waiting, running or lately finished under this key."""
        with self._lock:
            job = self._jobs.get(key)
            if job is None or job.is_expired:
                return None
            self._jobs.move_to_end(key)
            return job

    def result(self, key: str) -> Any | None:
        """That of a lately finished job, without waiting."""
        job = self.find(key)
        return job.result if job and job.done.is_set() else None

    def submit(self, key: str, work: Callable[[Progress], Any], long: bool = False, partial: Any = None) -> Job:
        """Start `work`, or join the job that already has this key. Raises `Busy` if the queue is full."""
        with self._lock:
            if key in self._jobs and not self._jobs[key].is_expired:
                return self._jobs[key]
            finished = [each for each, job in self._jobs.items() if job.done.is_set() or job.cancelled]
            if len(self._jobs) - len(finished) >= self._capacity and not self._drop_unwanted():
                raise Busy("The server is busy with other people's studies. Try again in a minute.")
            for each in finished[: max(len(finished) - self._remembered, 0)]:
                del self._jobs[each]
            job = self._jobs[key] = Job(partial)
            self._jobs.move_to_end(key)
            job.is_queued = self._running[long] + len(self._waiting[long]) >= self._threads
            self._waiting[long][job] = work
        self._pools[long].submit(self._run_next, long)
        return job

    def cancel_all(self) -> None:
        """Cancel every job, and give them a moment to end their child processes."""
        with self._lock:
            jobs = list(self._jobs.values())
        for job in jobs:
            job.cancelled = True
        deadline = time.monotonic() + STOPPING_SECONDS
        for job in jobs:
            job.done.wait(max(deadline - time.monotonic(), 0))

    def _run_next(self, long: bool) -> None:
        with self._lock:
            waiting = self._waiting[long]
            job = next((each for each in waiting if each.is_wanted), next(iter(waiting)))
            work = waiting.pop(job)
            self._running[long] += 1
        try:
            job.run(work)
        finally:
            with self._lock:
                self._running[long] -= 1

    def _drop_unwanted(self) -> bool:
        """Cancel the oldest job that has not started and that nobody waits for. False if there is none."""
        for waiting in self._waiting.values():
            for job in waiting:
                if not (job.is_wanted or job.cancelled):
                    job.cancelled = True
                    waiting[job] = lambda progress: None  # lets go of its study
                    return True
        return False


def _lower_priority(niceness: int) -> None:
    """Let pages come before jobs. On Linux each thread has its own priority, and the threads it starts inherit it."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(niceness)
