"""Each region's whole R(t), as `transmission` gives it, handed on as soon as it is ready."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from epicore.analysis.regions.trends import RegionReader, RegionTrend, RegionTrends, each_region, with_r_now
from epicore.analysis.transmission.present import GrowthToR
from epicore.analysis.transmission.rt import Band, RtEstimator, Status, unusable_rows
from epicore.arrays import Floats
from epicore.progress import Progress, part_of, silent
from epicore.study import Study


@dataclass(frozen=True, eq=False)
class RegionRt:
    """A value for each of the region's rows. Times are as a `RegionTrend`'s."""

    name: str
    times: Floats
    rt: Band
    status: tuple[Status, ...]


def region_trends_with_rt(
    study: Study,
    take: Callable[[RegionRt], object],
    *,
    output: str | None = None,
    as_of: date | float | None = None,
    populations: Mapping[str, float] | None = None,
    seed: int = 0,
    workers: int | None = 1,
    progress: Progress = silent,
) -> RegionTrends:
    """As `region_trends`, and `take` gets the R(t) of each region that has a trend. No series is kept or cached."""
    reader = RegionReader.of(study, output, as_of, populations)
    link = GrowthToR.of(study, reader.output, "auto", seed, None, part_of(progress, 0, 0.1))
    task, regions = _RegionTask(reader, RtEstimator.of(study, reader.output, link.assumptions, seed)), []
    for region, series in each_region(task, study, workers, part_of(progress, 0.1, 1)):
        regions.append(region)
        if series:
            take(series)
    return with_r_now(reader, regions, link)


@dataclass(frozen=True, eq=False)
class _RegionTask:
    reader: RegionReader
    estimator: RtEstimator

    def __call__(self, name: str) -> tuple[RegionTrend, RegionRt | None]:
        region, trend, times = self.reader.read(name)
        if trend is None:
            return region, None
        status, bands = unusable_rows(trend), np.full((3, len(times)), np.nan)
        if (is_usable := status == "").any():  # the rows before an outbreak takes off need no work
            rows = slice(int(np.argmax(is_usable)), None)
            found = self.estimator.estimate(trend, rows)
            status[rows], bands[:, rows] = found.status, (found.rt.value, found.rt.lower, found.rt.upper)
        return replace(region, recent=None), RegionRt(name, times, Band(*bands), tuple(status.tolist()))
