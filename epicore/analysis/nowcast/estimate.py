"""The nowcast of one of a study's series."""

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Literal

import numpy as np

from epicore.analysis.nowcast.as_of import day_of_zero, up_to_date
from epicore.analysis.nowcast.completeness import Completeness, from_delay, from_versions
from epicore.analysis.nowcast.final_values import draw_final_values
from epicore.analysis.uncertainty import median_and_range
from epicore.arrays import Bools, Floats
from epicore.data import Series
from epicore.errors import InputError, suggestion
from epicore.study import Observation, Study
from epicore.study.build import read_study_data
from epicore.study.timeline import Timeline

if TYPE_CHECKING:
    import pandas as pd

DRAWS = 1000
Basis = Literal["versions", "reports", "stated_delay", "complete"]


@dataclass(frozen=True, eq=False)
class Nowcast:
    """Each row's value once all its reports are in. Arrays follow the rows of `timeline`; NaN is a missing row."""

    output: str
    timeline: Timeline
    basis: Basis
    reported: Floats
    estimate: Floats  # the median; `reported` itself for a row that is final
    lower: Floats  # the 95% limits
    upper: Floats
    completeness: Floats  # the share of its final value that a row is expected to hold; above 1 if it will fall
    errors: Floats  # sources × rows: what one standard deviation of each independent source adds to −log completeness
    open_draws: Floats  # draws × the rows that are still open

    @property
    def is_open(self) -> Bools:
        """The rows that may still change."""
        return (self.completeness != 1) | self.errors.any(axis=0)

    @property
    def draws(self) -> Floats:
        """Draws × rows of the final values. Rows are correlated, so sums and slopes may be taken draw by draw."""
        draws = np.tile(self.reported, (len(self.open_draws), 1))
        draws[:, self.is_open] = self.open_draws
        return draws

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        timeline, columns = self.timeline, ("reported", "estimate", "lower", "upper", "completeness")
        when = {"date": [timeline.date_at(t) for t in timeline.times]} if timeline.origin else {"day": timeline.times}
        return pd.DataFrame({**when, **{key: getattr(self, key) for key in columns}})


def nowcast(
    study: Study, *, output: str | None = None, as_of: date | float | None = None, seed: int = 0, draws: int = DRAWS
) -> Nowcast:
    """Up to the file's last row, whichever dates the study fits, or as it could have been made on the day `as_of`."""
    study = up_to_date(study, as_of)
    observation = observation_of(study, output)
    assert study.dataset
    if found := nowcast_of(study, observation, draws, seed):
        return found
    if study.dataset.complete:
        values, rows = observation.values, len(observation.values)
        unchanged = (values, values, values, values, np.ones(rows), np.zeros((0, rows)), np.zeros((draws, 0)))
        return Nowcast(observation.output, study.timeline, "complete", *unchanged)
    state_delay = f"state report_delay = {{ mean = ..., sd = ... }} under [observe.{observation.output}]"
    if study.dataset.column(observation.column or observation.output).revisions:
        raise InputError(
            f'No row of "{observation.column}" appears in two versions yet, so nothing shows how rows fill in. Add '
            f"earlier versions, or {state_delay}."
        )
    raise InputError(
        f'Nothing says how late the reports of "{observation.column}" come in. Under [data], name the report_column '
        f"of a line list or a triangle, or the as_of_column of successive versions; or {state_delay}."
    )


def observation_of(study: Study, output: str | None) -> Observation:
    """The named series, or else the study's first."""
    if not study.has_data:
        raise InputError("This study has no data to work from. Give it [data], or open an example that has some.")
    found = {each.output: each for each in study.every_series}
    if output is not None and output not in found:
        raise InputError(f'The study does not observe "{output}".{suggestion(output, found)}')
    return found[output] if output else study.pooled[0]


def knows_delays(study: Study, observation: Observation) -> bool:
    """Whether the file or the study says how late reports come in, and the user has not called the last rows final."""
    if study.dataset is None or study.dataset.complete or observation.column is None:
        return False
    revisions = study.dataset.column(observation.column).revisions
    return bool(observation.report_delay or (revisions and len(revisions.days) > 1))


def nowcast_of(study: Study, observation: Observation, draws: int = DRAWS, seed: int = 0) -> Nowcast | None:
    """For the observation's own rows, and in its unit. None if no delay is known, or the rows are said to be final.

    It learns from the whole file, so a study of a past wave gets rows that are all complete.
    """
    if not knows_delays(study, observation):
        return None
    assert study.dataset and observation.column
    dataset, series = study.dataset, study.dataset.column(observation.column)
    if series.unit == "rate" and observation.unit == "count":
        series = series.as_counts(study.population)
    stated = study.file.observe.get(observation.output)
    if observation.kind != "current" and ((stated and stated.kind) or series.kind) == "cumulative":
        series = series.with_rows(_increases)
    basis, completeness = _completeness(study, observation, series)
    if completeness is None:
        return None
    final = draw_final_values(dataset.days, series.values, completeness, draws, np.random.default_rng([seed, 14]))

    days = study.timeline.times + day_of_zero(study)
    rows = np.minimum(np.searchsorted(dataset.days, days - 1e-6), len(dataset.days) - 1)
    has_value = ~np.isnan(observation.values)
    late, log_factor, errors = np.nan_to_num(final - series.values), completeness.log_factor, completeness.errors
    if observation.kind == "cumulative":  # a running total is short by all that its rows are short by
        late = np.cumsum(late, axis=1)
        log_totals = np.log1p(late / np.maximum(np.nancumsum(series.values), 1e-300))
        log_factor, errors = np.median(log_totals, axis=0), np.std(log_totals, axis=0)[None]
    final = observation.values + late[:, rows]
    share, errors = np.where(has_value, np.exp(-log_factor[rows]), 1.0), errors[:, rows] * has_value
    is_open = (share != 1) | errors.any(axis=0)
    lower, estimate, upper = np.tile(observation.values, (3, 1))
    final = final[:, is_open]
    estimate[is_open], lower[is_open], upper[is_open] = median_and_range(final)
    figures = (observation.values, estimate, lower, upper, share, errors, final)
    return Nowcast(observation.output, study.timeline, basis, *figures)


def _completeness(study: Study, observation: Observation, series: Series) -> tuple[Basis, Completeness | None]:
    """What the file shows comes before what the study states."""
    dataset, data, revisions = study.dataset, study.file.data, series.revisions
    assert dataset and data and study.source
    if revisions and (found := from_versions(revisions.days, dataset.days, revisions.values, revisions.reach)):
        return "reports" if revisions.from_reports else "versions", found
    if (delay := observation.report_delay) is None:
        return "versions", None
    if revisions:
        today = revisions.days[-1]
    else:  # read up to an earlier day, the rows are still as old as they were when the file was written
        today = (
            read_study_data(study.source, study.file.model_copy(update={"data": data})).days[-1]
            + data.drop_last * dataset.period_days
        )
    period = 1.0 if observation.kind == "current" else dataset.period_days
    found = from_delay(delay.mean, delay.sd, np.maximum(today - dataset.days, 0), period)
    if found.share.max() < 0.01:
        raise InputError(
            f"With a report_delay of {delay.mean:g} days, not even the first row would have 1% of its reports in yet. "
            "Check the delay, which is in days."
        )
    return "stated_delay", found


def _increases(totals: Floats) -> Floats:
    """Each total less the last one known before it, along the last axis."""
    known = np.where(np.isnan(totals), 0, np.arange(totals.shape[-1]))
    carried = np.take_along_axis(totals, np.maximum.accumulate(known, axis=-1), axis=-1)
    return totals - np.concatenate([np.full((*totals.shape[:-1], 1), np.nan), carried[..., :-1]], axis=-1)
