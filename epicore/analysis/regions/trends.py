"""Where is it growing now? For each region of a file, what `present` says of that region, with nothing fitted to it."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from statistics import median_high
from typing import Literal, TypeVar

import numpy as np

from epicore.analysis.nowcast.as_of import whole_file
from epicore.analysis.transmission.assumptions import Rates
from epicore.analysis.transmission.growth import RECENT_DAYS, Direction, Growth
from epicore.analysis.transmission.observed import closest_series
from epicore.analysis.transmission.present import GrowthToR
from epicore.analysis.transmission.reports import observation_of, row_values
from epicore.analysis.transmission.trend import CachedWithFile, LatestWeek, Trend, trend_of_rows
from epicore.analysis.uncertainty import Interval
from epicore.arrays import Floats
from epicore.data import Dataset, list_regions
from epicore.data.names import words
from epicore.errors import InputError
from epicore.processes import map_in_processes
from epicore.progress import Progress, part_of, silent
from epicore.solver.parallel import worker_count
from epicore.store.cache import Cached
from epicore.study import Study, Timeline
from epicore.study.build import read_options, read_study_data

# Beyond a direction: counts too low for one, data that end well before the other regions', and data that are unusable.
Standing = Direction | Literal["too_few", "out_of_date", "unread"]

R = TypeVar("R")

RECENT_WEEKS = 12  # that are kept for a small chart


@dataclass(frozen=True, eq=False)
class RegionTrend:
    """Times are days on the calendar (`date.toordinal`), or the file's own day numbers where it has no dates."""

    name: str
    standing: Standing
    population: float | None = None
    last: float | None = None  # the time of its last value
    growth: Growth | None = None  # None unless it is confirmed
    r: Interval | None = None
    week: LatestWeek | None = None
    recent: Floats | None = None  # three rows: the last weeks' times, their values, and the trend through them
    note: str = ""
    per: float | None = None  # where the values are a rate per this many people, for want of a population


@dataclass(frozen=True, eq=False)
class RegionTrends:
    output: str
    regions: tuple[RegionTrend, ...]
    latest: float  # the time at which most regions' data end
    is_dated: bool
    obstacle: str  # why the model gives no R

    def moment(self, time: float) -> date | float:
        return date.fromordinal(round(time)) if self.is_dated else time


@dataclass(frozen=True, eq=False)
class RegionReader:
    """Reads one series of a study's file for any region, as the study reads it for its own."""

    study: Study
    output: str
    as_of: date | float | None
    given: Mapping[str, float]  # populations, by region

    @classmethod
    def of(
        cls, study: Study, output: str | None, as_of: date | float | None, populations: Mapping[str, float] | None
    ) -> "RegionReader":
        if not region_names(study):
            raise InputError(
                "This study's data name no regions. Set region_column, or use a file with several regions."
            )
        observation_of(study, output)
        return cls(study, closest_series(study, output), as_of, populations or {})

    @cached_property
    def fingerprint(self) -> str:
        """It leaves out the study's region and dates, so opening another region repeats no work."""
        study, file = self.study, self.study.file
        assert study.source and file.data
        reading = file.data.model_dump(exclude={"region", "start", "end"})
        series = {key: each.model_dump(exclude={"reported"}) for key, each in file.observe.items()}
        model = (study.model.text, file.groups, study.noise, study.population <= 1)
        parts = (study.source.content_hash, reading, series, model, self.output, self.as_of, self._populations)
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def dataset(self, name: str) -> Dataset:
        file = self.study.file
        assert self.study.source and file.data
        own = file.model_copy(update={"data": file.data.model_copy(update={"region": name})})
        return read_study_data(self.study.source, own, self.as_of)

    def population(self, name: str, dataset: Dataset) -> float | None:
        return self._populations.get(words(name)) or dataset.population

    def stand_in(self, dataset: Dataset) -> float:
        """For a population that is not known. It leaves a rate as it is, and is far above any count."""
        series = dataset.column(observation_of(self.study, self.output).column or "")
        if series.unit == "rate" and series.per:
            return series.per
        if self.study.population <= 1:
            return self.study.population
        return max(self.study.population, float(np.nansum(series.values) if series.kind == "new" else 0) * 100)

    def trend(self, name: str) -> RegionTrend:
        return self.read(name)[0]

    def read(self, name: str) -> tuple[RegionTrend, Trend | None, Floats]:
        """The region's summary, the trend behind it if it has one, and the times of that trend's rows."""
        try:
            dataset = self.dataset(name)
            population = self.population(name, dataset)
            whole = self._whole(dataset, population or self.stand_in(dataset))
            observation = observation_of(whole, self.output)
            values, _ = row_values(whole, observation)
            if np.isnan(values).all():
                raise InputError(f'"{observation.column}" has no values.')
            zero = dataset.origin.toordinal() if dataset.origin else 0
            times = whole.timeline.times + zero
            region = RegionTrend(name, "too_few", population, float(times[~np.isnan(values)][-1]))
            if not (values > 0).any():
                return region, None, times
            found = trend_of_rows(whole, observation)
        except InputError as error:
            return RegionTrend(name, "unread", note=str(error)), None, np.empty(0)
        growth, week = found.growth if found.is_confirmed else None, found.week
        smooth = found.padded(found.curve.rows, np.nan)
        smooth[: found.reports.first[0]] = np.nan
        is_recent = times > times[-1] - RECENT_WEEKS * max(7, dataset.period_days)
        region = replace(
            region,
            standing="too_few" if found.is_confirmed and not growth else found.direction,
            growth=growth and replace(growth, start=growth.start + zero, end=growth.end + zero),
            week=week and replace(week, end=week.end + zero),
            per=dataset.column(observation.column or "").per if observation.unit == "rate" else None,
            recent=np.array([times, values, smooth])[:, is_recent],
            note="Its last rows drop suddenly, and may be incomplete." if found.doubtful else "",
        )
        return region, found, times

    @cached_property
    def _populations(self) -> dict[tuple[str, ...], float]:
        """By the words of the region's name. One that the study states holds for its own region."""
        file, own = self.study.file, self.study.dataset
        known = {words(name): size for name, size in self.given.items()}
        stated = None if file.population_stand_in else file.population
        if own and own.region and stated and stated != known.get(words(own.region), own.population):
            known[words(own.region)] = stated
        return known

    def _whole(self, dataset: Dataset, population: float) -> Study:
        """The study with every row of this dataset, and with t on the dataset's own axis."""
        file = self.study.file
        assert file.data
        # Another series that this region lacks must not stop this one from being read.
        observe = {self.output: file.observe[self.output]} if self.output in file.observe else file.observe
        data = file.data.model_copy(update={"end": None})
        file = file.model_copy(update={"data": data, "observe": observe, "population": population})
        timeline = Timeline(dataset.days, dataset.period_days, dataset.origin)
        return whole_file(replace(self.study, file=file, dataset=dataset, timeline=timeline, population=population))


def region_names(study: Study) -> tuple[str, ...]:
    """Empty where the study has no file, or its file names no regions."""
    return list_regions(study.source, read_options(study.file.data)) if study.source and study.file.data else ()


@CachedWithFile
def region_trends(
    study: Study,
    *,
    output: str | None = None,
    as_of: date | float | None = None,
    rates: Rates = "auto",
    populations: Mapping[str, float] | None = None,
    seed: int = 0,
    workers: int | None = 1,
    progress: Progress = silent,
) -> RegionTrends:
    """At the end of the file, or as known on `as_of`. Every region's R rests on the study's own generation time.

    `workers` are processes, so more than one needs a program whose entry point is guarded, as the command's is.
    """
    reader = RegionReader.of(study, output, as_of, populations)
    regions = _trends(reader, workers, part_of(progress, 0, 0.9))
    try:
        link = GrowthToR.of(study, reader.output, rates, seed, None, part_of(progress, 0.9, 1))
    except InputError as error:
        return replace(with_r_now(reader, regions, None), obstacle=str(error))
    return with_r_now(reader, regions, link)


def with_r_now(reader: RegionReader, regions: Sequence[RegionTrend], link: GrowthToR | None) -> RegionTrends:
    """The regions together: each with the R of its growth, unless its data end well before the others'."""
    ends, dataset = [each.last for each in regions if each.last is not None], reader.study.dataset
    if not ends:
        raise InputError(f"No region has a trend. For {regions[0].name}: {regions[0].note}")
    assert dataset
    latest, patience = median_high(ends), max(RECENT_DAYS, 1.5 * dataset.period_days)

    def finished(region: RegionTrend) -> RegionTrend:
        if region.last is not None and region.last < latest - patience:
            return replace(region, standing="out_of_date", growth=None, week=None)
        return replace(region, r=link.r(region.growth)) if link and region.growth else region

    return RegionTrends(reader.output, tuple(map(finished, regions)), latest, dataset.origin is not None, "")


def each_region(function: Callable[[str], R], study: Study, workers: int | None, progress: Progress) -> Iterator[R]:
    """`function` of each region's name. Each process reads one region at a time, so thousands need little memory."""
    names = region_names(study)
    for done, result in enumerate(map_in_processes(function, names, worker_count(workers)), 1):
        progress(done / len(names), f"{done:,} of {len(names):,}")
        yield result


@Cached
def _trends(reader: RegionReader, workers: int | None, progress: Progress) -> tuple[RegionTrend, ...]:
    return tuple(each_region(reader.trend, reader.study, workers, progress))
