"""Fifty visitors on one server, on loopback. The aim is an answer in under 0.5 s at the 95th percentile, in 2 GB.

The visitors are WebSocket clients, so that no browser takes the server's cores. One runs the 5 × 1,000 noise study
again and again. The others arrive over half a minute, and then each acts every 10 s on average: they move a slider, or
go to another page. Each has their own copy of one of five examples, which the server has shown before. With
--new-studies each has a study that nobody has fitted, which is far more work than two cores can do in the time.

An answer lasts from the request to the end of the page's run. Where a page needs an analysis that is not ready, it
answers with a progress bar, which the visitor follows as a browser does; "results" are timed to the end of that.

After every action, a visitor must see their own study. At the end, each one's link is opened alone on a new server
whose cache has been erased, and must give the very charts that they saw in the crowd.
"""

import argparse
import asyncio
import itertools
import os
import random
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import psutil
from streamlit.proto.Slider_pb2 import Slider

from benchmarks.common import machine
from epicore.analysis.warm_up import warm_up
from epicore.store import cache
from epicore.store.views import View, load_view, save_view
from epicore.study import revise
from epicore.study.examples import load_example
from tests.browser.driver import serving
from tests.light_visitor import visiting

NOISE_EXAMPLE = "54_noise_distancing"
EXAMPLES = ("10_florida_spring", "14_florida_summer", "21_florida_omicron", "30_italy_step", "70_hospital_beds")
PAGES = ("", "data", "transmission", "forecast", "model", "fit", "trust", "counterfactual", "interventions")
ARRIVING_SECONDS, PAUSE_SECONDS = 30, 10
SLIDER_SHARE = 0.75  # of the actions on a page that has sliders


@dataclass
class Record:
    answers: dict = field(default_factory=lambda: defaultdict(list))  # seconds, by kind of action and page
    results: list = field(default_factory=list)
    noise_studies: list = field(default_factory=list)
    faults: list = field(default_factory=list)
    last_seen: dict = field(default_factory=dict)  # the page, the token and the charts, by visitor


def own_study(number, is_new):
    study = load_example(EXAMPLES[number % len(EXAMPLES)])
    changes = {"population": round(study.population * (1 + number / 500))} if is_new else {}
    return revise(study, study.table() | changes | {"title": f"Visitor {number}"})


def number_sliders(visitor):
    return [
        each
        for each in visitor.elements("slider")
        if each.type == Slider.SLIDER and each.data_type in (Slider.INT, Slider.FLOAT)
        if len(each.default) == 1 and not each.disabled
    ]


async def act(visitor, page, chance):
    """Returns the kind of action, and the page that the visitor is then on."""
    if (sliders := number_sliders(visitor)) and chance.random() < SLIDER_SHARE:
        slider = chance.choice(sliders[:4])
        steps = round((slider.max - slider.min) / slider.step * chance.uniform(0.2, 0.8))
        await visitor.slide(slider, slider.min + steps * slider.step)
        return "slider", page
    page = chance.choice([each for each in PAGES if each != page])
    await visitor.open(page)
    return "page", page


async def browse(address, number, study, until, record):
    chance, page = random.Random(number), ""
    token = save_view(View(study))
    await asyncio.sleep(chance.uniform(0, ARRIVING_SECONDS))
    async with visiting(address) as visitor:
        began, kind = time.monotonic(), "arrival"
        await visitor.open(query=f"s={token}")
        while True:
            record.answers[kind, page or "overview"].append(time.monotonic() - began)
            pause = PAUSE_SECONDS * chance.uniform(0.5, 1.5)
            await visitor.watch(began + pause - time.monotonic())
            record.results.append(np.inf if visitor.is_waiting else time.monotonic() - began)
            record.faults += [f"{study.title}, {page}: {each}" for each in visitor.errors()]
            if not shows_own_study(visitor, study):
                record.faults.append(f"{study.title} was shown another study on {page}")
            if began + pause > until:
                break
            await asyncio.sleep(began + pause - time.monotonic())
            began = time.monotonic()
            kind, page = await act(visitor, page, chance)
        await visitor.watch()
        record.last_seen[study.title] = (page, visitor.token, visitor.figures())


def shows_own_study(visitor, study):
    [title] = [each.body for each in visitor.elements("html") if 'class="epi-study"' in each.body]
    return f">{study.title}<" in title


async def repeat_noise_study(address, until, record):
    """One more replicate each time keeps the cache from answering."""
    async with visiting(address) as visitor:
        for replicates in itertools.count(1000):
            view, began = View(load_example(NOISE_EXAMPLE), {"trust.replicates": replicates}), time.monotonic()
            if began > until:
                return
            await visitor.open("noise", f"s={save_view(view)}")
            await visitor.watch()
            record.faults += visitor.errors() + ["The noise study gave no chart"] * (not visitor.figures())
            record.noise_studies.append(time.monotonic() - began)


async def show_every_page(address, examples):
    """This loads every page's code and fits the examples, as a server in use has long since done."""
    for example in examples:
        async with visiting(address) as visitor:
            for page in PAGES:
                await visitor.open(page, f"example={example}")
                await visitor.watch()


async def fill_the_room(address, visitors, seconds, new_studies):
    """Returns the record, and the server's peak memory with that of its child processes, in bytes."""
    [server] = psutil.Process().children()
    record, studies, peak = Record(), [own_study(number, new_studies) for number in range(1, visitors)], 0
    await show_every_page(address, EXAMPLES[:1] if new_studies else EXAMPLES)
    until = time.monotonic() + ARRIVING_SECONDS + seconds
    everyone = asyncio.gather(
        repeat_noise_study(address, until, record),
        *(browse(address, number, study, until, record) for number, study in enumerate(studies, 1)),
    )
    while not everyone.done():
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, sum(each.memory_info().rss for each in [server, *server.children(recursive=True)]))
        await asyncio.sleep(0.25)
    await everyone
    return record, peak


async def compare_with_a_lone_visitor(address, record):
    for title, (page, token, figures) in record.last_seen.items():
        async with visiting(address) as visitor:
            await visitor.open(page, f"s={token}")
            await visitor.watch()
            if visitor.figures() != figures or load_view(token).study.title != title:
                record.faults.append(f"{title}'s link to {page} gives other charts than they saw")


def describe(name, seconds):
    median, p95, slowest = np.quantile(seconds, [0.5, 0.95, 1], method="inverted_cdf")
    print(f"  {name:<28} median {median:5.2f} s, p95 {p95:5.2f} s, slowest {slowest:5.2f} s, of {len(seconds)}")
    return p95


def main(visitors, seconds, new_studies, compare):
    warm_up()
    print(f"{machine()}; {visitors} visitors")
    with tempfile.TemporaryDirectory() as home:
        os.environ["EPICORE_HOME"] = home
        with serving(home) as address:
            record, peak = asyncio.run(fill_the_room(address, visitors, seconds, new_studies))
        for (kind, page), times in sorted(record.answers.items()):
            describe(f"{kind}: {page}", times)
        p95 = describe("every answer", list(itertools.chain(*record.answers.values())))
        describe("results", record.results)
        describe("noise studies", record.noise_studies)
        print(f"Peak memory: {peak / 1e6:,.0f} MB", flush=True)
        if compare:
            cache.erase()
            with serving(home) as address:
                asyncio.run(compare_with_a_lone_visitor(address, record))
            print(f"Charts compared: {sum(len(figures) for *_, figures in record.last_seen.values())}")
        if "Traceback" in (log := (Path(home) / "server.log").read_text()):
            record.faults.append(log)
    print(f"Errors and mixed states: {len(record.faults)}", *record.faults, sep="\n")
    return bool(record.faults) or p95 >= 0.5 or peak >= 2e9


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--visitors", type=int, default=50)
    parser.add_argument("--seconds", type=float, default=90, help="how long they go on acting once all have arrived")
    parser.add_argument("--new-studies", action="store_true", help="give each a study that has not been fitted")
    parser.add_argument("--compare", action=argparse.BooleanOptionalAction, default=True, help="reopen every link")
    sys.exit(int(main(**vars(parser.parse_args()))))
