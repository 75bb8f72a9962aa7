"""A forecast of one observed series, from nothing later than its as-of date."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from epicore.analysis.forecast.basis import Basis, Reading, basis_of
from epicore.analysis.forecast.combination import NORMAL_SCORES, RECORD_WEEKS, Projection, project, quantiles_of
from epicore.analysis.forecast.cutoff import MAX_STALE_WEEKS, WEEK, Cutoff, as_it_stood, cutoff_of, day_zero
from epicore.analysis.forecast.logs import to_logs
from epicore.analysis.forecast.peers import Peers, read_peers
from epicore.analysis.forecast.pooling import SharedCourse
from epicore.analysis.forecast.scoring import LEVELS, MEDIAN, no_change
from epicore.analysis.forecast.state import state_of
from epicore.analysis.forecast.weekly import Summary, Weekly, day_of
from epicore.analysis.transmission.reports import observation_of
from epicore.arrays import Floats
from epicore.data.vocabulary import Unit
from epicore.defaults import DEFAULT_METHOD, ForecastMethod
from epicore.errors import ComputationError, InputError
from epicore.study import Study

if TYPE_CHECKING:
    import pandas as pd

MODEL_METHODS = ("hold", "model")  # those that run the study's own model
MAX_WEEKS = 6


@dataclass(frozen=True, eq=False)
class Forecast:
    """Values are in the series' own unit, and t is on the study's timeline."""

    output: str
    method: ForecastMethod
    summary: Summary  # what a week's value is
    unit: Unit
    per: float | None  # a rate's people, or a percentage's whole
    study_scale: float  # turns values into the unit of the study's own rows: 1, unless it holds a rate as counts
    as_of: date | float | None  # the last day whose data were used; None for all that the file has
    reference: float  # t at the end of the last week before the forecast
    t: Floats  # the end of each week ahead
    dates: tuple[date | float, ...]  # the same as dates, or as the file's day numbers
    quantiles: Floats  # weeks × the 23 levels
    baseline: Floats  # likewise, for no change
    history: Weekly  # as the forecast saw it
    if_complete: Floats | None  # the median if doubtful last rows are in fact complete; None where there are none
    regions: int  # how many regions' growth was pooled; 1 for a series on its own
    wave_weight: float  # the mechanistic method's share of the default's median
    doubt: str = ""  # see Observation

    @property
    def median(self) -> Floats:
        return self.quantiles[:, MEDIAN]

    @property
    def is_total(self) -> bool:
        return self.summary == "total"

    @property
    def counts_people(self) -> bool:
        """Shares of a population of 1 may come in a column that is named like a count."""
        known = self.history.values[~np.isnan(self.history.values)]
        return self.unit == "count" and not 0 < known.max() < 1

    def first(self, weeks: int) -> "Forecast":
        """The same for fewer weeks ahead."""
        return replace(
            self,
            t=self.t[:weeks],
            dates=self.dates[:weeks],
            quantiles=self.quantiles[:weeks],
            baseline=self.baseline[:weeks],
            if_complete=None if self.if_complete is None else self.if_complete[:weeks],
        )

    def to_frame(self) -> "pd.DataFrame":
        """A row for each week ahead: its median, its 95% range, and every quantile under its level."""
        import pandas as pd

        named = {"median": self.median, "lower": self.quantiles[:, 1], "upper": self.quantiles[:, -2]}
        levels = {f"q{level:g}": values for level, values in zip(LEVELS, self.quantiles.T, strict=True)}
        return pd.DataFrame({"date": self.dates, "weeks_ahead": np.arange(1, len(self.t) + 1), **named, **levels})


def forecast(
    study: Study,
    *,
    weeks: int = 4,
    as_of: date | float | None = None,
    method: ForecastMethod = DEFAULT_METHOD,
    output: str | None = None,
    for_hub: bool = False,
    seed: int = 0,
    workers: int | None = None,
) -> Forecast:
    """The coming weeks, from the whole file up to its last row, whichever dates the study fits.

    `as_of` is the last date whose rows, reports and versions may be used. With `for_hub`, it names a hub's round: the
    week that ends on or after it is the first one forecast.
    """
    check_options(weeks, method)
    cutoff = cutoff_of(study, as_of, output, for_hub)
    basis = basis_of(study, cutoff, output, peers_of(study, output, cutoff))
    return finished(study, basis, projections([basis], method)[0], weeks, method, seed, workers)


def check_weeks(weeks: int) -> None:
    if not 1 <= weeks <= MAX_WEEKS:
        raise InputError(f"A forecast runs 1 to {MAX_WEEKS} weeks ahead, not {weeks}.")


def check_options(weeks: int, method: str) -> None:
    check_weeks(weeks)
    if method not in ("combined", "trend", *MODEL_METHODS):
        raise InputError(f'There is no method "{method}". Choose "combined", "trend", "hold" or "model".')


def peers_of(study: Study, output: str | None, cutoff: Cutoff) -> Peers | None:
    return read_peers(study, observation_of(study, output).column or "", cutoff)


def projections(bases: Sequence[Basis], method: ForecastMethod) -> list[list[Projection]]:
    """For each basis, the weeks after its reference date under each of its readings. One pass serves them all."""
    readings = [each for basis in bases for each in (basis.reading, basis.if_complete) if each]
    if not readings:
        return []
    length = max(len(each.counts) for each in readings)

    def stacked(rows: Sequence[Floats]) -> Floats:
        return np.array([np.append(np.full(length - len(row), np.nan), row) for row in rows])

    course = SharedCourse(*map(stacked, zip(*(each.course for each in readings), strict=True)))
    counts, doubt = stacked([each.counts for each in readings]), stacked([each.doubt for each in readings])
    state = state_of(counts, doubt, course, MAX_WEEKS + MAX_STALE_WEEKS, RECORD_WEEKS)
    paths = project(state, with_wave=method != "trend")

    def ahead(reading: Reading) -> Projection:
        steps = slice(reading.history.stale, reading.history.stale + MAX_WEEKS)
        return Projection(*(each[steps, readings.index(reading), -1] for each in paths))

    return [[ahead(each) for each in (basis.reading, basis.if_complete) if each] for basis in bases]


def finished(
    study: Study,
    basis: Basis,
    paths: list[Projection],
    weeks: int,
    method: ForecastMethod,
    seed: int,
    workers: int | None,
) -> Forecast:
    """The forecast that a basis and its projections amount to."""
    path, zero, history = paths[0], day_zero(study), basis.reading.history
    ends = basis.cutoff.reference + WEEK * np.arange(1, MAX_WEEKS + 1)
    is_converted = observation_of(study, basis.observation.output).unit != basis.unit
    study_scale = study.population / basis.per if basis.per and is_converted else 1.0
    if method in MODEL_METHODS:
        own = to_logs(_model_path(study, basis, ends, method, seed, workers) / study_scale / basis.scale)
        # If the default's bands are right, this is the mean squared error of a forecast that lies elsewhere.
        path = Projection(own, np.hypot(path.spread, np.minimum(np.abs(own - path.centre), 1.5)), own, 0 * own)
    quantiles, *others = (np.minimum(basis.scale * quantiles_of(each), basis.ceiling) for each in (path, *paths[1:]))
    for other in others:
        # Either reading may be right, so the 95% band spans both, and the median stays with the first.
        outer = np.where(NORMAL_SCORES < 0, np.minimum(quantiles, other), np.maximum(quantiles, other))
        quantiles = np.sort(quantiles + np.minimum(np.abs(NORMAL_SCORES) / NORMAL_SCORES[-2], 1) * (outer - quantiles))
    return Forecast(
        output=basis.observation.output,
        method=method,
        summary=basis.summary,
        unit=basis.unit,
        per=basis.per,
        study_scale=study_scale,
        as_of=None if basis.cutoff.is_latest else day_of(study, basis.cutoff.known - zero),
        reference=basis.cutoff.reference - zero,
        t=ends - zero,
        dates=tuple(day_of(study, t) for t in ends - zero),
        quantiles=quantiles,
        baseline=no_change(history.values, history.stale + weeks)[history.stale :],
        history=replace(history, t=history.t - zero),
        if_complete=others[0][:, MEDIAN] if others else None,
        regions=int(basis.reading.course.regions[-1]),
        wave_weight=float(path.wave_weight[0]),
        doubt=basis.observation.doubt,
    ).first(weeks)


def _model_path(
    study: Study, basis: Basis, ends: Floats, method: ForecastMethod, seed: int, workers: int | None
) -> Floats:
    from epicore.analysis.forecast import methods  # the solver is slow to import, and the default needs none

    past = as_it_stood(study, basis.cutoff, for_model=True)
    observation, ends = observation_of(past, basis.observation.output), ends - day_zero(past)
    if method == "hold":
        path = methods.held_beta(past, observation, ends)
    else:
        path = methods.fitted_model(past, observation, ends, seed, workers)
    if not np.isfinite(path).all():
        raise ComputationError("The model could not be run past the data. Use the default forecast.")
    return np.maximum(path, 0)
