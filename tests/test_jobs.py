import subprocess
import sys
import threading

import pytest
from streamlit.testing.v1 import AppTest

from epicore import jobs
from epicore.errors import Cancelled, ComputationError, InputError
from epicore.jobs import Busy, JobQueue
from epicore.store import cache
from epicore.store.cache import Cached

LONG_ENOUGH = 60


class Gate:
    """Work that reports its progress until it is let through."""

    def __init__(self):
        self.started, self.open, self.runs = threading.Event(), threading.Event(), 0

    def __call__(self, progress):
        self.runs += 1
        self.started.set()
        while not self.open.wait(0.005):
            progress(0.5, "Half")
        return "result"


@pytest.fixture
def queue():
    queue = JobQueue(threads=1, capacity=3, remembered=2)
    yield queue
    queue.cancel_all()


def finished(job):
    assert job.done.wait(LONG_ENOUGH)
    return job


def test_identical_jobs_run_once(queue):
    gate, found = Gate(), []
    askers = [threading.Thread(target=lambda: found.append(queue.submit("same", gate))) for _ in range(8)]
    for asker in askers:
        asker.start()
    for asker in askers:
        asker.join()
    gate.open.set()
    assert {finished(job).result for job in found} == {"result"}
    assert queue.submit("same", gate) is found[0] and gate.runs == 1


def test_a_full_queue_refuses_new_work_but_not_work_that_it_holds(queue):
    gate = Gate()
    held = [queue.submit(key, gate) for key in "abc"]
    with pytest.raises(Busy):
        queue.submit("d", gate)
    assert queue.submit("b", gate) is held[1]
    gate.open.set()
    finished(held[-1])
    assert finished(queue.submit("d", gate)).result == "result"


def test_a_job_that_nobody_waits_for_goes_last_and_gives_up_its_place_when_the_queue_is_full(monkeypatch):
    queue, gate, order = JobQueue(threads=1, capacity=4), Gate(), []
    assert not queue.submit("running", gate).is_queued and gate.started.wait(LONG_ENOUGH)
    left = {
        key: queue.submit(key, lambda progress, key=key: order.append(key)) for key in ("dropped", "left", "awaited")
    }
    monkeypatch.setattr(jobs.Job, "is_wanted", property(lambda job: job not in (left["dropped"], left["left"])))
    assert queue.submit("new", lambda progress: order.append("new")).is_queued
    gate.open.set()
    finished(left["left"])
    assert order == ["awaited", "new", "left"] and isinstance(finished(left["dropped"]).error, Cancelled)


def test_a_job_pauses_while_a_page_is_drawn_but_not_while_that_page_waits_for_it(queue, monkeypatch):
    monkeypatch.setattr(jobs, "GIVING_WAY_SECONDS", LONG_ENOUGH)
    monkeypatch.setattr(jobs, "QUICK_PAGE_SECONDS", LONG_ENOUGH)
    with jobs.FOREGROUND.drawing():
        job = queue.submit("key", lambda progress: 1)
        assert not job.done.wait(0.1)
        with jobs.FOREGROUND.drawing(False):
            assert finished(job).result == 1
        monkeypatch.setattr(jobs, "QUICK_PAGE_SECONDS", 0)
        assert queue.submit("beside a slow page", lambda progress: 1).done.wait(LONG_ENOUGH / 2)


def test_only_the_latest_results_are_remembered(queue):
    for key in "abcdef":
        finished(queue.submit(key, lambda progress: 1))
    assert [key for key in "abcdef" if queue.find(key)] == ["d", "e", "f"]


def test_a_result_that_is_still_asked_for_is_remembered_longest(queue):
    for key in "abcdef":
        finished(queue.submit(key, lambda progress: 1))
        assert queue.find("a")


def test_a_short_job_does_not_wait_behind_a_long_one(queue):
    long = queue.submit("long", Gate(), long=True)
    assert finished(queue.submit("short", lambda progress: 1)).result == 1
    assert not long.done.is_set()


def test_a_job_stops_when_its_last_watcher_cancels_and_can_start_again(queue):
    gate = Gate()
    job = queue.submit("key", gate)
    assert gate.started.wait(LONG_ENOUGH)
    job.watch("Ann")
    job.watch("Ben")
    job.leave("Ann")
    assert queue.find("key") is job and not job.cancelled
    job.leave("Ben")
    assert isinstance(finished(job).error, Cancelled) and queue.find("key") is None
    gate.open.set()
    assert finished(queue.submit("key", gate)).result == "result"


def test_a_watcher_who_has_gone_does_not_keep_a_job_alive(queue, monkeypatch):
    job = queue.submit("key", Gate())
    job.watch("closed tab")
    monkeypatch.setattr(jobs, "WATCHING_SECONDS", -1)
    job.leave("Ann")
    assert isinstance(finished(job).error, Cancelled)


def test_a_job_cancelled_in_the_queue_never_starts(queue):
    first, second = Gate(), Gate()
    queue.submit("first", first)
    job = queue.submit("second", second)
    job.leave("Ann")
    first.open.set()
    assert isinstance(finished(job).error, Cancelled) and second.runs == 0


@pytest.mark.parametrize("raised", [InputError("Choose other dates."), KeyError("internal detail")])
def test_a_failure_is_reported_then_may_be_tried_again(queue, monkeypatch, raised):
    def fail(progress):
        raise raised

    monkeypatch.setattr(jobs, "RETRY_SECONDS", LONG_ENOUGH)
    job = finished(queue.submit("key", fail))
    if isinstance(raised, InputError):
        assert job.error is raised
    else:
        assert isinstance(job.error, ComputationError) and "internal detail" not in str(job.error)
    assert queue.submit("key", fail) is job
    monkeypatch.setattr(jobs, "RETRY_SECONDS", -1)
    assert finished(queue.submit("key", lambda progress: 1)).result == 1


def page_with_a_job(analysis):
    import streamlit as st

    from pages.parts.shell import session
    from pages.parts.shell.background import computed
    from pages.parts.widgets.display import guarded

    session.restore()
    with guarded():
        st.text(computed(analysis, label="Working", long=True))


@pytest.fixture
def visit(queue, monkeypatch):
    monkeypatch.setattr("pages.parts.shell.background.QUEUE", queue)
    return lambda analysis: AppTest.from_function(page_with_a_job, args=(analysis,), default_timeout=LONG_ENOUGH).run()


def test_a_slow_job_that_fails_is_not_started_again_by_reruns(queue, visit, monkeypatch):
    monkeypatch.setattr(jobs, "RETRY_SECONDS", LONG_ENOUGH)
    gate = Gate()

    @Cached
    def failing(progress=None):
        gate(progress)
        raise InputError("No good")

    page = visit(failing)
    assert page.text[0].value == "None" and not page.error
    gate.open.set()
    finished(queue.find(failing.key()))
    assert page.run().error[0].value == "No good"
    monkeypatch.setattr(jobs, "RETRY_SECONDS", -1)
    assert page.run().run().error[0].value == "No good" and gate.runs == 1


def test_a_new_session_joins_the_job_of_the_one_before(queue, visit):
    gate = Gate()

    @Cached
    def slow(progress=None):
        return gate(progress)

    visit(slow)
    refreshed = visit(slow)
    assert refreshed.text[0].value == "None"
    gate.open.set()
    finished(queue.find(slow.key()))
    assert refreshed.run().text[0].value == "result" and gate.runs == 1


def test_a_result_that_was_not_cached_serves_other_jobs_for_a_while_and_is_then_computed_again(queue, monkeypatch):
    monkeypatch.setattr(cache, "_other_sources", [])
    cache.also_look_in(queue.result)
    tries = iter(["first", "second"])

    @Cached
    def timed_out():
        cache.do_not_keep()
        return next(tries)

    finished(queue.submit(timed_out.key(), lambda progress: timed_out()))
    assert (timed_out.peek(), timed_out()) == (None, "first")
    monkeypatch.setattr(jobs, "RESULT_SECONDS", -1)
    assert (queue.find(timed_out.key()), timed_out()) == (None, "second")


ENDLESS = """
import atexit, threading, time
from epicore.jobs import JobQueue
from epicore.solver.parallel import run_tasks

def work(progress):
    try:
        run_tasks(lambda _: (started.set(), time.sleep(0.05)), range(20_000), 2, progress)
    finally:
        print("cleaned up")

queue, started = JobQueue(), threading.Event()
atexit.register(queue.cancel_all)
queue.submit("key", work)
started.wait()
"""


def test_a_process_ends_in_the_middle_of_a_long_job_and_lets_it_clean_up():
    ended = subprocess.run([sys.executable, "-c", ENDLESS], capture_output=True, text=True, timeout=LONG_ENOUGH)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "cleaned up\n", "")
