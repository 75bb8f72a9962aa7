"""Time and memory to read Johns Hopkins' county file, at its own size and at ten times the rows or the dates."""

import csv
import io
import tracemalloc
from datetime import date, timedelta
from itertools import count

from benchmarks.common import CASES, machine, median_seconds
from epicore.data import ReadOptions, Source, bundled_source, list_regions, read_dataset

COUNTIES = CASES.parent / "data" / "reference" / "jhu" / "time_series_covid19_confirmed_US.csv"
LABELS = 11  # the columns before the first date
FLORIDA = 169_106
_copies = count()


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def more_counties(header, rows):
    """Each copy has its own names and multiplies the counts, so that it is more than repeated text."""
    copies = (
        [f"{row[0]}{k}", *row[1:5], f"{row[5]} {k}", *row[6:LABELS], *(int(cell) * k for cell in row[LABELS:])]
        for k in range(1, 11)
        for row in rows
    )
    return as_csv([header, *copies])


def more_dates(header, rows):
    """The same epidemic ten times over, with the totals carried on."""
    days = [date(2020, 1, 22) + timedelta(day) for day in range(10 * (len(header) - LABELS))]
    longer = (
        [*row[:LABELS], *(int(cell) + k * int(row[-1]) for k in range(10) for cell in row[LABELS:])] for row in rows
    )
    return as_csv([[*header[:LABELS], *(f"{day:%m/%d/%y}" for day in days)], *longer])


def uncached(content):
    return Source(f"confirmed_{next(_copies)}.csv", content)


def measure(content, expected):
    def read():
        dataset = read_dataset(uncached(content), ReadOptions(region="Florida"))
        assert dataset.column("cases").values[-1] == expected

    seconds = median_seconds(read, 3)
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def every_state():
    source = uncached(bundled_source("covid_us_states_weekly").content)
    return [read_dataset(source, ReadOptions(region=region)) for region in list_regions(source)]


def main():
    content = COUNTIES.read_bytes()
    header, *rows = csv.reader(io.StringIO(content.decode()))
    files = {
        "county file": (content, FLORIDA),
        "10 × the counties": (more_counties(header, rows), 55 * FLORIDA),
        "10 × the dates": (more_dates(header, rows), 10 * FLORIDA),
    }
    print(machine())
    results = {name: measure(*file) for name, file in files.items()}
    base_seconds, base_peak = results["county file"]
    for name, (seconds, peak) in results.items():
        print(
            f"{name:18} {len(files[name][0]) / 1e6:5.1f} MB  {seconds:5.2f} s ({seconds / base_seconds:4.1f} ×)"
            f"  peak {peak:4.0f} MB ({peak / base_peak:4.1f} ×)"
        )
    florida = bundled_source("covid_florida_daily").content
    print(f"bundled Florida file: {1000 * median_seconds(lambda: read_dataset(uncached(florida))):.0f} ms")
    print(f"all 56 bundled regions: {1000 * median_seconds(every_state):.0f} ms")


if __name__ == "__main__":
    main()
