"""How long others wait while one visitor uploads the largest file allowed, and while it is read, stored and erased.

The other visitor moves a slider on the Fit page five times a second, and every move is written to the store.
"""

import asyncio
import itertools
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import machine
from benchmarks.room import describe, number_sliders
from epicore.analysis.warm_up import warm_up
from tests.browser.driver import chromium, new_page, serving, settle, visit
from tests.light_visitor import visiting

MEGABYTES = 99


def write_large_file(path):
    """One region's daily cases, in so many small areas that the file is just under the limit."""
    random, days = np.random.default_rng(0), np.arange(365)
    dates = [str(np.datetime64("2023-01-01") + day) for day in days]
    with path.open("w") as file:
        file.write("date,region,cases\n")
        for area in itertools.takewhile(lambda _: file.tell() < MEGABYTES * 1e6, itertools.count()):
            counts = random.poisson(20 + 300 * np.exp(-(((days - 180) / 30) ** 2)))
            file.write("".join(f"{day},Area {area},{count}\n" for day, count in zip(dates, counts, strict=True)))


def upload_and_discard(address, path):
    with chromium() as browser:
        page = new_page(browser)
        visit(page, f"{address}/data")
        began = time.monotonic()
        page.locator("input[type=file]").first.set_input_files(path)
        page.get_by_role("button", name="Discard this file").wait_for()
        settle(page)
        print(f"Uploaded, read and stored in {time.monotonic() - began:.1f} s")
        page.get_by_role("button", name="Discard this file").click()
        page.get_by_role("button", name="Discard this file").wait_for(state="detached")
        return began


async def slide_meanwhile(address, path):
    async with visiting(address) as visitor:
        await visitor.open("fit", "example=10_florida_spring")
        await visitor.watch()
        uploading, answers = asyncio.create_task(asyncio.to_thread(upload_and_discard, address, path)), {}
        while not uploading.done():
            slider, began = number_sliders(visitor)[0], time.monotonic()
            await visitor.slide(slider, slider.min + (1 + len(answers) % 50) * slider.step)
            answers[began] = time.monotonic() - began
            assert not visitor.errors()
            await asyncio.sleep(0.2)
    describe("answers meanwhile", [seconds for began, seconds in answers.items() if began > uploading.result()])


if __name__ == "__main__":
    warm_up()
    print(machine())
    with tempfile.TemporaryDirectory() as home, serving(home) as address:
        write_large_file(Path(home) / "large.csv")
        asyncio.run(slide_meanwhile(address, Path(home) / "large.csv"))
