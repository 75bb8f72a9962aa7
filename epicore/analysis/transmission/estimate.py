"""β(t) and R(t) from one observed series, with bands, and with a word on each row that cannot be trusted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING, Literal

import numpy as np

from epicore.analysis.transmission.assumptions import Assumptions, Rates, draw_values
from epicore.analysis.transmission.cori import WINDOW, cori
from epicore.analysis.transmission.driven import MIN_SUSCEPTIBLE, as_rows, follow
from epicore.analysis.transmission.growth import Growth
from epicore.analysis.transmission.observed import ObservedModel
from epicore.analysis.transmission.present import Present, present
from epicore.analysis.transmission.renewal import infections_behind
from epicore.analysis.transmission.reports import Fault, counts_events, observation_of
from epicore.analysis.transmission.smoothing import distance_to_reports
from epicore.analysis.transmission.subsystem import InfectedSubsystem
from epicore.analysis.transmission.trend import MIN_REPORTS, SAG, CachedWithFile, Trend, trend
from epicore.arrays import Bools, Floats
from epicore.errors import InputError
from epicore.progress import Progress, part_of, silent
from epicore.study import Study, Timeline

if TYPE_CHECKING:
    import pandas as pd

DRAWS = 160

# An "edge" row has an estimate that later or earlier data could move. The rest, after "ok", are withheld.
Status = Literal["ok", "edge", "low_counts", "no_data", "incomplete", "uncertain"]


@dataclass(frozen=True, eq=False)
class Band:
    """A value a row, with its 95% limits. NaN where withheld."""

    value: Floats
    lower: Floats
    upper: Floats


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
    times, random = series.timeline.times[rows], np.random.default_rng([seed, 6])

    observed, values = ObservedModel.of(study, observation), draw_values(study, now.assumptions, DRAWS, random)
    subsystem = observed.linearised(values)
    coefficients = np.column_stack([curve.coefficients, curve.draw(DRAWS, random)])
    infections = infections_behind(curve, coefficients, subsystem, min(times[0], 0.0), random)
    rt_draws = np.array([np.interp(times, infections.times, each) for each in infections.rt])
    rt = _band(rt_draws)
    status = _status(series, rows, rt, subsystem)
    shown = np.isin(status, ["ok", "edge"])

    # The model starts at t = 0, and runs through any lead-in before the first row.
    run_times = np.append(study.timeline.times[study.timeline.times < times[0] - 1e-6], times[times >= 0])
    driven = follow(observed, values, subsystem, infections, run_times)

    def by_row(array: Floats) -> Floats:
        blank = np.full((*array.shape[:-1], len(times)), np.nan)
        return np.concatenate([blank, array[..., len(run_times) - np.sum(times >= 0) :]], axis=-1)[..., -len(times) :]

    susceptible = by_row(driven.susceptible)
    beta = _band(np.where(susceptible >= MIN_SUSCEPTIBLE, rt_draws * by_row(driven.beta_per_r), np.nan))
    return Transmission(
        present=now,
        timeline=replace(series.timeline, times=times),
        observed=series.reports.raw[rows],
        smoothed=_padded(curve.rows, series, np.nan)[rows],
        forward=np.where(times <= series.last, by_row(as_rows(study, driven.run, series.output)), np.nan),
        beta=_only(beta, shown),
        rt=_only(rt, shown),
        cori=_only(_cori(series, times, subsystem), shown & counts_events(observation) & series.reports.are_counts),
        susceptible=susceptible[0],
        status=tuple(status.tolist()),
        smoothing=curve.days,
        chosen_smoothing=curve.chosen_days,
        weekdays=_padded(curve.weekdays, series, 1.0)[rows],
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


def _padded(values: np.ndarray, series: Trend, filler: float) -> np.ndarray:
    """The curve ends at the last report that was used, and the rows may go on."""
    return np.pad(values, (0, len(series.timeline.times) - len(values)), constant_values=filler)


def _band(draws: Floats) -> Band:
    """The first draw is the best estimate. Each side is normal on the log scale, which is steadier than quantiles."""
    with np.errstate(all="ignore"):
        deviations = np.log(draws[1:] / draws[0])
        count = np.maximum(np.isfinite(deviations).sum(axis=0), 1)
        deviations = np.where(np.isfinite(deviations), deviations, 0)
        below, above = (
            np.sqrt(2 * np.square(np.maximum(each, 0)).sum(axis=0) / count) for each in (-deviations, deviations)
        )
        return Band(draws[0], draws[0] * np.exp(-2 * below), draws[0] * np.exp(2 * above))


def _only(band: Band, shown: Bools) -> Band:
    return Band(*(np.where(shown, each, np.nan) for each in (band.value, band.lower, band.upper)))


def _status(series: Trend, rows: slice, rt: Band, subsystem: InfectedSubsystem) -> np.ndarray:
    every_time, period, reports = series.timeline.times, series.timeline.period, series.reports
    times, first, last = every_time[rows], every_time[reports.first[0]], series.last
    # The first rows rest on a guess at who was already infected. The last rest on a curve that has one side only, and
    # on infections that have yet to be counted.
    unsettled = max(min(series.curve.days / 2, 14), min(7, 5 * period), period, subsystem.delay[0] + 2.5)
    unsettled += SAG * bool(series.doubtful)
    is_late = _past_a_confirmed_turn(series, rt, times > last - unsettled)
    # A wide range of generation times widens the band without making it say less about the side of 1.
    is_vague = ~(rt.upper - rt.lower < 1.5 * np.maximum(rt.value, 1)) & ~(rt.lower > 1)
    reasons = {
        "incomplete": np.isin(np.arange(len(every_time)), reports.faults.get("incomplete", []))[rows],
        "no_data": (times < first) | (times > last) | (distance_to_reports(reports, every_time)[rows] > max(4, period)),
        "low_counts": ~_padded(series.enough, series, False)[rows],
        "uncertain": is_vague | ~np.isfinite(rt.upper),
        "edge": (times < first + max(subsystem.generation_time[0], period)) | is_late,
    }
    return np.select(list(reasons.values()), list(reasons), "ok")


def _past_a_confirmed_turn(series: Trend, rt: Band, is_late: Bools) -> Bools:
    """The late rows, less those up to where R(t) reaches 1, if the trend since then confirms that it did.

    Otherwise the last settled R(t) could be above 1 beside a trend that is falling.
    """
    disagrees = {"growing": rt.upper < 1, "falling": rt.lower > 1}.get(series.direction)
    settled = int(np.sum(~is_late))
    if disagrees is None or not settled or not disagrees[settled - 1] or disagrees[settled:].all():
        return is_late
    return np.arange(len(is_late)) > settled + np.argmin(disagrees[settled:])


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
