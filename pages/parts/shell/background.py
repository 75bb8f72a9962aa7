"""Analyses run outside the script, so a slider, a page change or a refresh does not stop them."""

import atexit
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import streamlit as st

from epicore.analysis.fitting.ensemble import Ensemble, ensemble
from epicore.analysis.fitting.fit import Fit, fit
from epicore.errors import Cancelled
from epicore.jobs import FOREGROUND, Job, JobQueue
from epicore.solver.entry import is_compiled
from epicore.store.cache import Cached, also_look_in
from epicore.study import Study
from pages.parts.shell.text import plain

R = TypeVar("R")

PATIENCE = 0.3  # seconds from the start of a run in which a page waits for jobs, before it shows a progress bar
# Seconds between the redraws of a progress bar. A room full of quick ones would take the time that their jobs need.
QUICK_REDRAW, SLOW_REDRAW = 0.3, 1.5
QUEUE = JobQueue()
atexit.register(QUEUE.cancel_all)
# A test that ran out of time is not cached, and the briefing should not wait for it a second time.
also_look_in(QUEUE.result)
_run = threading.local()


@contextmanager
def answering() -> Iterator[None]:
    """Wraps a run of the page, or of one part of it, that a visitor is waiting for. Jobs give way to it."""
    outer = getattr(_run, "patient_until", math.inf)
    _run.patient_until = min(outer, time.monotonic() + PATIENCE)
    try:
        with FOREGROUND.drawing():
            yield
    finally:
        _run.patient_until = outer


def is_answering() -> bool:
    return getattr(_run, "patient_until", math.inf) < math.inf


def computed(
    analysis: Cached[..., R], *args: Any, label: str, long: bool = False, button: str | None = None, **kwargs: Any
) -> R | None:
    """The result, or None while a progress bar stands in its place; the page reruns when it is ready.

    `analysis` takes `progress`. With `button`, it starts only when that is pressed. Its errors are raised here.
    `label` names the work on the progress bar. `long` sends it to the threads for slow, low-priority work.
    """
    key = analysis.key(*args, **kwargs)
    raise_if_failed(key)
    job = QUEUE.find(key)
    if job is None and (result := analysis.peek(*args, **kwargs)) is not None:
        return result
    stopped = st.session_state.setdefault("stopped", set())
    place = st.empty()
    if key in stopped or (job is None and button):
        if not place.button(button or plain(f"{label}: start again"), key=f"start-{key}", type="primary"):
            return None
        stopped.discard(key)
    job = job or QUEUE.submit(key, lambda progress: analysis(*args, **kwargs, progress=progress), long)
    if not finishes_soon(job, 0 if long else PATIENCE):
        with place.container():
            show_until_done(job, lambda: _progress(job, key, label), long)
        return None
    place.empty()
    return outcome(job, key)


def finishes_soon(job: Job, seconds: float) -> bool:
    """Wait for the job, up to `seconds` and while the run's patience lasts. A job behind others is not waited for."""
    job.watch(st.session_state.visitor)
    patience = getattr(_run, "patient_until", math.inf) - time.monotonic()
    if job.done.is_set() or job.is_queued:
        return job.done.is_set()
    with FOREGROUND.drawing(False):
        return job.done.wait(min(seconds, patience))


def show_until_done(job: Job, show: Callable[[], None], long: bool = False) -> None:
    """Keep redrawing `show` alone, and run the whole page again when the job ends."""

    @st.fragment(run_every=SLOW_REDRAW if long or job.is_queued else QUICK_REDRAW)
    def waiting() -> None:
        job.watch(st.session_state.visitor)
        if job.done.is_set():
            st.rerun()
        show()

    waiting()


def outcome(job: Job, key: str) -> Any:
    """Return a finished job's result, or raise its error."""
    if job.error and not isinstance(job.error, Cancelled):
        st.session_state.failures[key] = job.error
        raise_if_failed(key)
    if job.error:
        st.rerun()  # someone else stopped it just as this visitor came
    return job.result


def raise_if_failed(key: str) -> None:
    """Raise the error that this job has already given this visitor.

    Otherwise each rerun of the page would start the job again, and each failure would cause another rerun.
    """
    if error := st.session_state.failures.get(key):
        raise error.with_traceback(None)


def at_hand(analysis: Cached[..., R], *args: Any, **kwargs: Any) -> R | None:
    """The result if it is ready; it starts nothing and shows nothing."""
    job = QUEUE.find(analysis.key(*args, **kwargs))
    return job.result if job and job.done.is_set() else analysis.peek(*args, **kwargs)


def fitted(study: Study) -> Fit | None:
    """The study's fit, or None while it is being computed."""
    return computed(fit, study, label="Fitting the model")


def draws(study: Study) -> Ensemble | None:
    """The draws behind the study's bands, or None while they are being computed."""
    return computed(ensemble, study, label="Working out the uncertainty")


def show_fresh_or_stale(name: str, study: Study, result: R | None, show: Callable[[Study, R], None]) -> None:
    """While `result` is awaited, the last one of this `name` stays in view, dimmed and marked."""
    last = st.session_state.last_results
    if result is not None:
        last[name] = (study, result)
        show(study, result)
    elif name in last:
        st.warning("Stale: the result below is for the settings before your last change.", icon=":material/history:")
        with st.container(key=f"stale-{name}"):
            show(*last[name])


def _progress(job: Job, key: str, label: str) -> None:
    doing = job.message if is_compiled() else "preparing the solver, which can take a minute the first time"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.progress(job.share, plain(f"{label}… {doing.lower()}"))
        if st.button("Cancel", key=f"cancel-{key}"):
            job.leave(st.session_state.visitor)
            st.session_state.stopped.add(key)
            st.rerun()
