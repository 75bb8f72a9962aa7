"""A method's track record on one series: forecasts from earlier weeks, each from the data up to then, and scored."""

from dataclasses import asdict, dataclass, replace
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from epicore.analysis.caching import CachedWithFile
from epicore.analysis.forecast.basis import Basis, basis_of, peers_known
from epicore.analysis.forecast.combination import Projection
from epicore.analysis.forecast.cutoff import Cutoff, as_it_stood, cutoff_of, day_zero
from epicore.analysis.forecast.late_reports import correction_of
from epicore.analysis.forecast.peers import Peers
from epicore.analysis.forecast.predict import Forecast, check_options, finished, peers_of, projections
from epicore.analysis.forecast.scoring import LEVELS, covers, interval_score
from epicore.analysis.forecast.weekly import reported_weeks
from epicore.analysis.transmission.reports import observation_of
from epicore.arrays import Floats
from epicore.defaults import DEFAULT_BACKTEST_DATES, DEFAULT_METHOD, ForecastMethod
from epicore.errors import ComputationError, InputError
from epicore.progress import Progress, silent
from epicore.solver.parallel import run_tasks
from epicore.study import Study
from epicore.study.file import ObserveTable

if TYPE_CHECKING:
    import pandas as pd

SETTLED = 0.2  # a week is scored at its expected final value, once late reports should move it by less than this
WARM_UP_WEEKS = 3  # the baseline needs two weekly changes before it has any spread to speak of


@dataclass(frozen=True)
class Score:
    count: int  # forecasts scored
    wis: float
    baseline_wis: float
    coverage_50: float  # a share, from 0 to 1
    coverage_95: float

    @property
    def ratio(self) -> float:
        """Below 1 where the method beats the baseline."""
        return self.wis / self.baseline_wis if self.baseline_wis else np.inf


@dataclass(frozen=True, eq=False)
class Backtest:
    output: str
    method: ForecastMethod
    origins: Floats  # t at each forecast's as-of date
    quantiles: Floats  # origins × weeks ahead × levels
    baseline: Floats
    truth: Floats  # origins × weeks ahead; NaN where not yet known
    skipped: int  # dates on which the method gave no forecast
    refusal: str  # why, on the last of them

    def score(self, week: int | None = None) -> Score | None:
        """Over every forecast, or those made `week` weeks ahead. None where there are none."""
        scored = ~np.isnan(self.truth)
        if week:
            scored &= np.arange(1, scored.shape[1] + 1) == week
        if not scored.any():
            return None
        truth, quantiles = self.truth[scored], self.quantiles[scored]
        wis, baseline_wis = (float(interval_score(each, truth).mean()) for each in (quantiles, self.baseline[scored]))
        in_50, in_95 = (float(covers(quantiles, truth, share).mean()) for share in (0.5, 0.95))
        return Score(len(truth), wis, baseline_wis, in_50, in_95)

    def to_frame(self) -> "pd.DataFrame":
        """The scores, with a row for each number of weeks ahead."""
        import pandas as pd

        scores = {week: self.score(week) for week in range(1, self.truth.shape[1] + 1)}
        return pd.DataFrame(
            [{"weeks_ahead": week, **asdict(score), "ratio": score.ratio} for week, score in scores.items() if score]
        )


@dataclass(frozen=True, eq=False)
class Outlook:
    """A forecast, with the record of its method up to the same date."""

    forecast: Forecast
    record: Backtest

    def first(self, weeks: int) -> "Outlook":
        """The same for fewer weeks ahead."""
        past = {key: getattr(self.record, key)[:, :weeks] for key in ("truth", "quantiles", "baseline")}
        return Outlook(self.forecast.first(weeks), replace(self.record, **past))


def backtest(
    study: Study,
    *,
    weeks: int = 4,
    dates: int = DEFAULT_BACKTEST_DATES,
    as_of: date | float | None = None,
    method: ForecastMethod = DEFAULT_METHOD,
    output: str | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Backtest:
    """Forecasts from each of the last `dates` weeks before `as_of`, against the counts as known by `as_of`."""
    check_options(weeks, method)
    if dates < 1:
        raise InputError(f"A backtest needs at least 1 date, not {dates}.")
    cutoff = cutoff_of(study, as_of, output)
    peers = peers_of(study, output, cutoff)
    return _record(study, cutoff, peers, weeks, dates, method, output, seed, workers, progress)


def _record(
    study: Study,
    cutoff: Cutoff,
    peers: Peers | None,
    weeks: int,
    dates: int,
    method: ForecastMethod,
    output: str | None,
    seed: int,
    workers: int | None,
    progress: Progress,
) -> Backtest:
    latest = as_it_stood(study, cutoff)
    study, observation, zero = _with_kinds_stated(study, latest), observation_of(latest, output), day_zero(latest)
    end = min(cutoff.reference - zero, latest.timeline.times[-1])
    actual = reported_weeks(latest, observation, end)
    known, settled = ~np.isnan(actual.values), actual.values
    if correction := correction_of(latest, observation, end, peers_known(latest, observation, cutoff, peers)):
        expected = reported_weeks(latest, correction.observation, end).values
        settled = np.where(np.abs(expected - settled) <= SETTLED * expected, expected, np.nan)
    ahead = np.lib.stride_tricks.sliding_window_view(np.append(settled, np.full(weeks, np.nan))[1:], weeks)
    rows = np.flatnonzero(known & (np.cumsum(known) >= WARM_UP_WEEKS) & ~np.isnan(ahead).all(axis=1))[-dates:]

    # An earlier forecast may use what had been published before its next row was due, or as long after as today's.
    wait = max(min(cutoff.known - cutoff.reference, 6), latest.timeline.period - 1)
    bases: dict[int, Basis] = {}
    refusals: dict[int, str] = {}
    for done, row in enumerate(rows.tolist()):
        progress(done / len(rows), "Reading earlier weeks")
        reference = actual.t[row] + zero
        try:
            bases[row] = basis_of(study, Cutoff(reference, reference + wait), observation.output, peers)
        except InputError as error:
            refusals[row] = str(error)

    def attempt(task: tuple[Basis, list[Projection]]) -> Forecast | str:
        try:
            return finished(study, *task, weeks, method, seed, workers)
        except (InputError, ComputationError) as error:
            return str(error)

    tasks = list(zip(bases.values(), projections(list(bases.values()), method), strict=True))
    # Only fits run in compiled code for long enough to gain from a second core.
    tried = run_tasks(attempt, tasks, workers if method == "model" else 1, progress, "Trying earlier weeks")
    made = {row: each for row, each in zip(bases, tried, strict=True) if isinstance(each, Forecast)}
    refusals |= {row: each for row, each in zip(bases, tried, strict=True) if isinstance(each, str)}
    shape, kept = (len(made), weeks, len(LEVELS)), np.array(list(made), int)
    return Backtest(
        output=observation.output,
        method=method,
        origins=actual.t[kept] + zero - day_zero(study),
        quantiles=np.reshape([each.quantiles for each in made.values()], shape),
        baseline=np.reshape([each.baseline for each in made.values()], shape),
        truth=ahead[kept],
        skipped=len(refusals),
        refusal=refusals[max(refusals)] if refusals else "",
    )


def _with_kinds_stated(study: Study, latest: Study) -> Study:
    """Guessed afresh from a few rising rows, a column could be forecast as one kind and scored as another."""
    assert latest.dataset
    observe = dict(study.file.observe)
    for each in latest.observations:
        table = study.file.observe.get(each.output, ObserveTable())
        is_rate = study.model.outputs[each.output].is_rate
        kind = latest.dataset.column(each.column or each.output).kind if is_rate else each.kind
        observe[each.output] = table.model_copy(update={"kind": table.kind or kind})
    return replace(study, file=study.file.model_copy(update={"observe": observe}))


@CachedWithFile
def outlook(
    study: Study,
    *,
    weeks: int = 4,
    as_of: date | float | None = None,
    method: ForecastMethod = DEFAULT_METHOD,
    output: str | None = None,
    for_hub: bool = False,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Outlook:
    check_options(weeks, method)
    cutoff = cutoff_of(study, as_of, output, for_hub)
    peers = peers_of(study, output, cutoff)
    basis = basis_of(study, cutoff, output, peers)
    ahead = finished(study, basis, projections([basis], method)[0], weeks, method, seed, workers)
    return Outlook(
        ahead, _record(study, cutoff, peers, weeks, DEFAULT_BACKTEST_DATES, method, output, seed, workers, progress)
    )
