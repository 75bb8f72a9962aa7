"""β(t) and R(t) from one observed series, with bands, and with a word on each row that cannot be trusted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from epicore.analysis.caching import CachedWithFile
from epicore.analysis.transmission.assumptions import Assumptions, Rates
from epicore.analysis.transmission.cori import WINDOW, cori
from epicore.analysis.transmission.driven import MIN_SUSCEPTIBLE, as_rows, follow
from epicore.analysis.transmission.growth import Growth
from epicore.analysis.transmission.present import Present, present
from epicore.analysis.transmission.reports import Fault, counts_events, observation_of
from epicore.analysis.transmission.rt import Band, RtEstimator, Status
from epicore.analysis.transmission.subsystem import InfectedSubsystem
from epicore.analysis.transmission.trend import MIN_REPORTS, Trend, trend
from epicore.analysis.uncertainty import best_and_smooth_range
from epicore.arrays import Floats
from epicore.errors import InputError
from epicore.progress import Progress, part_of, silent
from epicore.study import Study, Timeline

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Transmission:
    """Arrays have a value for each row of `timeline`, at the end of that row's period.

    The rows run from the study's first to the file's last, so there may be more of them than the study has.
    """

    present: Present
    timeline: Timeline
    observed: Floats
    smoothed: Floats  # once all reports are in
    forward: Floats  # the model run under β(t)
    beta: Band  # also withheld where the model has almost nobody left to infect
    rt: Band
    cori: Band
    susceptible: Floats  # the share of the starting reproduction number that immunity has left
    status: tuple[Status, ...]
    smoothing: float  # days
    chosen_smoothing: float
    weekdays: Floats  # each row's reporting factor
    faults: Mapping[Fault, Floats]  # the times of the rows that have each
    assumptions: Assumptions
    generation_time: float  # days
    delay: float  # mean days from infection to being counted
    has_frozen_rates: bool  # whether rates that change with time were taken at the study's last row

    @property
    def output(self) -> str:
        return self.present.trend.output

    @property
    def growth(self) -> Growth | None:
        return self.present.growth

    @property
    def forward_miss(self) -> float:
        """How far the forward run lies from the smoothed counts, as a share of them, where β(t) is given."""
        seen = ~np.isnan(self.beta.value)
        return (
            float(np.nansum(np.abs(self.forward - self.smoothed)[seen]) / self.smoothed[seen].sum())
            if seen.any()
            else 0.0
        )

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        timeline = self.timeline
        when = {"date": [timeline.date_at(t) for t in timeline.times]} if timeline.origin else {"day": timeline.times}
        return pd.DataFrame(
            {**when, "observed": self.observed, "smoothed": self.smoothed, **self.bands, "status": self.status}
        )

    @property
    def bands(self) -> dict[str, Floats]:
        """Under the names that the JSON gives them."""
        named = {"rt": self.rt, "beta": self.beta, "cori": self.cori}
        return {
            key + suffix: values
            for key, band in named.items()
            for suffix, values in (("", band.value), ("_lower", band.lower), ("_upper", band.upper))
        }


@CachedWithFile
def transmission(
    study: Study,
    *,
    output: str | None = None,
    as_of: date | float | None = None,
    smoothing: float | None = None,
    rates: Rates = "auto",
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Transmission:
    """Up to the file's last row, or as known on `as_of`. `smoothing` is in days, and chosen from the data if left out.

    The bands cover the noise in the counts, late reports, and the range of every assumed value.
    """
    now = present(
        study, output=output, as_of=as_of, rates=rates, seed=seed, workers=workers, progress=part_of(progress, 0, 0.6)
    )
    if now.assumptions is None:
        raise InputError(now.obstacle)
    progress(0.6, "Working out R(t)")
    series = now.trend if smoothing is None else trend(study, output=now.trend.output, as_of=as_of, smoothing=smoothing)
    observation, curve, rows = observation_of(study, series.output), series.curve, _rows_shown(study, series)
    times = series.timeline.times[rows]
    estimator = RtEstimator.of(study, series.output, now.assumptions, seed)
    observed, subsystem = estimator.observed, estimator.subsystem
    found = estimator.estimate(series, rows, since=0.0)

    # The model starts at t = 0, and runs through any lead-in before the first row.
    run_times = np.append(study.timeline.times[study.timeline.times < times[0] - 1e-6], times[times >= 0])
    driven = follow(observed, estimator.values, subsystem, found.infections, run_times)

    def by_row(array: Floats) -> Floats:
        blank = np.full((*array.shape[:-1], len(times)), np.nan)
        return np.concatenate([blank, array[..., len(run_times) - np.sum(times >= 0) :]], axis=-1)[..., -len(times) :]

    susceptible = by_row(driven.susceptible)
    beta_draws = np.where(susceptible >= MIN_SUSCEPTIBLE, found.draws * by_row(driven.beta_per_r), np.nan)
    return Transmission(
        present=now,
        timeline=replace(series.timeline, times=times),
        observed=series.reports.raw[rows],
        smoothed=series.padded(curve.rows, np.nan)[rows],
        forward=np.where(times <= series.last, by_row(as_rows(study, driven.run, series.output)), np.nan),
        beta=Band(*best_and_smooth_range(beta_draws)).only(found.shown),
        rt=found.rt,
        cori=_cori(series, times, subsystem).only(found.shown & counts_events(observation) & series.reports.are_counts),
        susceptible=susceptible[0],
        status=found.status,
        smoothing=curve.days,
        chosen_smoothing=curve.chosen_days,
        weekdays=series.padded(curve.weekdays, 1.0)[rows],
        faults={
            fault: series.timeline.times[found[found >= rows.start]]
            for fault, found in series.reports.faults.items()
            if found[-1] >= rows.start
        },
        assumptions=now.assumptions,
        generation_time=float(subsystem.generation_time[0]),
        delay=float(subsystem.delay[0]),
        has_frozen_rates=observed.changes_with_time,
    )


def _rows_shown(study: Study, series: Trend) -> slice:
    """From the study's own first row, or from the file's where too few reports come after that."""
    first = int(np.searchsorted(series.timeline.times, study.timeline.times[0] - 1e-6))
    return slice(first if np.sum(series.reports.last >= first) >= MIN_REPORTS else 0, None)


def _cori(series: Trend, times: Floats, subsystem: InfectedSubsystem) -> Band:
    """Cori's estimate from the reports themselves, dated at its window's middle less the delay from infection.

    A report that covers several days is shared among them as the smooth curve has it.
    """
    every_time, reports, curve = series.timeline.times, series.reports, series.curve
    days = np.arange(math.ceil(every_time[reports.first[0]] - series.timeline.period), series.last) + 1.0
    if len(days) <= WINDOW:
        return Band(*np.full((3, len(times)), np.nan))
    ratios = np.ones(len(every_time))
    expected = curve.rows * (series.nowcast.completeness[: len(curve.rows)] if series.nowcast else 1)
    for first, last, value in zip(reports.first, reports.last, reports.values, strict=True):
        ratios[first : last + 1] = value / expected[first : last + 1].sum()
    rates = np.exp(curve.basis.at(np.maximum(days - 0.5, curve.basis.start)) @ curve.coefficients)
    [interval], _ = subsystem.best.weights(1.0)
    found = cori(rates * ratios[np.minimum(np.searchsorted(every_time, days - 1e-9), len(every_time) - 1)], interval)
    # Until most of a generation has passed, cases have infectors from before the data, and the estimate is too high.
    settled = np.arange(len(days)) >= WINDOW / 2 + np.searchsorted(np.cumsum(interval), 0.9)
    moments = days - WINDOW / 2 - subsystem.delay[0]
    ends = (np.where(settled, each, np.nan) for each in (found.mean, found.quantile(0.025), found.quantile(0.975)))
    return Band(*(np.interp(times, moments, each, left=np.nan, right=np.nan) for each in ends))
