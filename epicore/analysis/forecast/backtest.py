"""A method's track record on one series: forecasts from earlier weeks, each from the data up to then, and scored."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from epicore.analysis.forecast.predict import Forecast, Method, check_weeks, forecast_at
from epicore.analysis.forecast.scoring import LEVELS, covers, interval_score
from epicore.analysis.forecast.weekly import as_it_stood, last_week_end, moment_of, weekly_series
from epicore.analysis.transmission.reports import observation_of
from epicore.arrays import Floats
from epicore.errors import ComputationError, InputError
from epicore.progress import Progress, silent
from epicore.solver.parallel import run_tasks
from epicore.store.cache import Cached
from epicore.study import Study
from epicore.study.file import ObserveTable

DEFAULT_DATES = 52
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
    method: Method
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
        means = (interval_score(quantiles, truth), interval_score(self.baseline[scored], truth))
        means += (covers(quantiles, truth, 0.5), covers(quantiles, truth, 0.95))  # type: ignore[assignment]
        return Score(len(truth), *(float(each.mean()) for each in means))


@dataclass(frozen=True, eq=False)
class Outlook:
    """A forecast, with the record of its method up to the same date."""

    forecast: Forecast
    record: Backtest

    def first(self, weeks: int) -> "Outlook":
        """The same for fewer weeks ahead."""
        ahead = {key: getattr(self.forecast, key)[:weeks] for key in ("t", "quantiles", "baseline")}
        past = {key: getattr(self.record, key)[:, :weeks] for key in ("truth", "quantiles", "baseline")}
        return Outlook(replace(self.forecast, **ahead), replace(self.record, **past))


def backtest(
    study: Study,
    *,
    weeks: int = 4,
    dates: int = DEFAULT_DATES,
    as_of: date | float | None = None,
    method: Method = "trend",
    output: str | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Backtest:
    """Forecasts from each of the last `dates` weeks before `as_of`, against the counts as reported by `as_of`."""
    check_weeks(weeks)
    if dates < 1:
        raise InputError(f"A backtest needs at least 1 date, not {dates}.")
    t = moment_of(study, as_of)
    study = _with_kinds_stated(as_it_stood(study, t))
    observation = observation_of(study, output)
    actual = weekly_series(study, observation, last_week_end(study, min(t, study.timeline.times[-1])), mend=False)
    known = ~np.isnan(actual.values)
    ahead = np.lib.stride_tricks.sliding_window_view(np.append(actual.values, np.full(weeks, np.nan))[1:], weeks)
    rows = np.flatnonzero(known & (np.cumsum(known) >= WARM_UP_WEEKS) & ~np.isnan(ahead).all(axis=1))[-dates:]

    def attempt(row: int) -> Forecast | str:
        try:
            return forecast_at(study, actual.t[row], weeks, method, observation.output, seed, workers)
        except (InputError, ComputationError) as error:
            return str(error)

    # Only fits run in compiled code for long enough to gain from a second core.
    tried = run_tasks(attempt, rows.tolist(), workers if method == "model" else 1, progress, "Trying earlier weeks")
    made = {row: each for row, each in zip(rows, tried, strict=True) if isinstance(each, Forecast)}
    refusal = next((each for each in reversed(tried) if isinstance(each, str)), "")
    shape, kept = (len(made), weeks, len(LEVELS)), np.array(list(made), int)
    quantiles = np.reshape([each.quantiles for each in made.values()], shape)
    baseline = np.reshape([each.baseline for each in made.values()], shape)
    return Backtest(
        observation.output, method, actual.t[kept], quantiles, baseline, ahead[kept], len(rows) - len(made), refusal
    )


def _with_kinds_stated(study: Study) -> Study:
    """Guessed afresh from a few rising rows, a column could be forecast as one kind and scored as another."""
    assert study.dataset
    observe = {}
    for each in study.observations:
        table = study.file.observe.get(each.output, ObserveTable())
        is_rate = study.model.outputs[each.output].is_rate
        kind = study.dataset.column(each.column or each.output).kind if is_rate else each.kind
        observe[each.output] = table.model_copy(update={"kind": table.kind or kind})
    return replace(study, file=study.file.model_copy(update={"observe": observe}))


@Cached
def outlook(
    study: Study,
    reading: tuple[str, str],
    *,
    weeks: int = 4,
    as_of: date | float | None = None,
    method: Method = "trend",
    output: str | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Outlook:
    """`reading` is `reading_of(study)`, for the cache: a study's fingerprint does not cover its file's other rows."""
    ahead = forecast_at(study, moment_of(study, as_of), weeks, method, output, seed, workers)
    record = backtest(
        study, weeks=weeks, as_of=as_of, method=method, output=output, seed=seed, workers=workers, progress=progress
    )
    return Outlook(ahead, record)


def reading_of(study: Study) -> tuple[str, str]:
    return study.source.content_hash if study.source else "", repr((study.file.data, study.file.observe))
