"""What would narrow an estimate most.

Each option is tried out: the study is fitted again as it would be with the new knowledge. Where that knowledge is data
still to come, they are made up from a few of the fit's draws, since any of those may be the truth.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np

from epicore.analysis.fitting.diagnostics import noise_sizes
from epicore.analysis.fitting.ensemble import ensemble
from epicore.analysis.fitting.fit import Estimate, Fit, fit, fit_from, fitted_problem
from epicore.analysis.fitting.late_rows import late_rows
from epicore.analysis.fitting.search import generator
from epicore.analysis.simulation.deterministic import infected_share, simulate_many
from epicore.analysis.trust.verdicts import quantity
from epicore.arrays import Floats
from epicore.defaults import DEFAULT_SURVEY
from epicore.errors import Cancelled, EpicoreError, InputError, suggestion
from epicore.observation import Observation, reported_name
from epicore.observation.synthetic import scattered, streaky_scores
from epicore.progress import Progress, part_of, silent
from epicore.solver.parallel import run_tasks
from epicore.store.cache import Cached
from epicore.study import Study
from epicore.study.file import SerosurveyTable
from epicore.study.serosurvey import counts_every_infection, with_serosurvey

if TYPE_CHECKING:
    import pandas as pd

Kind = Literal["weeks", "output", "serosurvey", "pin"]

WEEKS = (2, 4)
FUTURES = (1 / 6, 1 / 2, 5 / 6)  # the draws that stand for the truth, by their rank in the share infected
MOST_OUTPUTS = 6


@dataclass(frozen=True)
class Option:
    kind: Kind
    subject: str  # the output, or what is pinned
    size: int  # weeks, or people tested
    lower: float | None  # the interval to expect, around today's estimate; None where it would stay open
    upper: float | None


@dataclass(frozen=True, eq=False)
class Advice:
    target: str
    now: Estimate
    options: tuple[Option, ...]  # the narrowest first

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame([vars(each) for each in self.options])


@Cached
def advise(
    study: Study,
    target: str = "R0",
    *,
    survey: int = DEFAULT_SURVEY,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Advice:
    """`target` is a fitted parameter or a derived quantity, and `survey` the size of the serosurvey to consider."""
    if not study.has_data:
        raise InputError("Advice starts from a fit, and this study has no data. Try `epicore noise`.")
    if target not in (known := [*study.derived, *study.free]):
        raise InputError(f'The study estimates no "{target}".{suggestion(target, known)}')
    if not 10 <= survey <= 10_000_000:
        raise InputError(f"A serosurvey must test between 10 and 10,000,000 people, not {survey:,}.")
    result = fit(study, seed=seed, workers=workers, progress=part_of(progress, 0, 0.1))
    if result.status != "converged" or result.misses_data:
        raise InputError(
            "The model does not follow these data, and more knowledge would not mend that. Change it first."
        )
    now = {**result.derived, **result.parameters}[target]
    trials = _trials(study, result, target, survey, _futures(study, seed, workers), generator(seed, 9))
    studies = [each for variants in trials.values() for each in variants]
    work = partial(_estimate_in, target=target, start=result.values, seed=seed)
    found = iter(run_tasks(work, studies, workers, part_of(progress, 0.1, 1), "Trying each option"))
    scale = _IntervalScale(now.estimate > 0 and quantity(study, target).unit != "date")
    options = [
        Option(*key, *_expected(now, [next(found) for _ in variants], scale)) for key, variants in trials.items()
    ]
    options.sort(key=lambda each: scale.width(each.lower, each.upper))
    return Advice(target, now, tuple(options))


def _futures(study: Study, seed: int, workers: int | None) -> list[dict[str, float]]:
    draws = ensemble(study, seed=seed, workers=workers).draws
    count = len(next(iter(draws.values())))
    some = [{key: float(each[at]) for key, each in draws.items()} for at in range(count - 1, -1, -max(count // 30, 1))]
    some.sort(key=lambda values: infected_share(study, values))
    return [some[int(rank * len(some))] for rank in FUTURES]


def _trials(
    study: Study,
    result: Fit,
    target: str,
    survey: int,
    futures: Sequence[Mapping[str, float]],
    random: np.random.Generator,
) -> dict[tuple[Kind, str, int], list[Study]]:
    """For each option, the studies that it could lead to. There are none where it can change nothing."""
    trials: dict[tuple[Kind, str, int], list[Study]] = {}
    reporter = _Reporter(study, result, random)
    for weeks in WEEKS:
        trials["weeks", "", weeks] = [reporter.with_more_days(7 * weeks, each) for each in futures]
    observed = {each.output for each in study.observations}
    for output in [key for key in study.model.outputs if key not in observed][:MOST_OUTPUTS]:
        trials["output", output, 0] = [reporter.with_output(output, each) for each in futures]
    trials["serosurvey", "", survey] = [
        with_serosurvey(study, seen, SerosurveyTable(tested=survey, positive=round(survey * min(share, 1.0))))
        for seen in study.observations[:1]
        if seen.kind == "new" and reported_name(seen.output) in study.parameters and counts_every_infection(study, seen)
        for share in (infected_share(study, each) for each in futures)
    ]
    periods = [key for key in study.free if study.parameters[key].duration and key != target]
    for key in (*study.assumptions, *periods):
        trials["pin", key, 0] = [study.pinned(key, result.values.get(key))]
    return trials


@dataclass(frozen=True, eq=False)
class _Reporter:
    """Makes up reports that are as noisy and as streaky as the real ones."""

    study: Study
    result: Fit
    random: np.random.Generator

    def with_more_days(self, days: float, truth: Mapping[str, float]) -> Study:
        study, timeline = late_rows(self.study).study, self.study.timeline  # by then, today's rows are complete
        added = timeline.times[-1] + timeline.period * np.arange(1, max(round(days / timeline.period), 1) + 1)
        times = np.append(timeline.times, added)
        outputs, observations = simulate_many(study, truth, times).outputs, []
        for column, seen in enumerate(study.observations):
            values = np.append(seen.values, self._reports(outputs[seen.output][0, -len(added) :], column))
            observations.append(replace(seen, values=values, spans=np.append(seen.spans, np.ones(len(added), int))))
        return replace(study, timeline=replace(timeline, times=times), observations=tuple(observations))

    def with_output(self, output: str, truth: Mapping[str, float]) -> Study:
        study, first = self.study, self.study.observations[0]
        values = self._reports(simulate_many(study, truth).outputs[output][0], 0)
        values = np.where(np.isnan(first.values), np.nan, values)
        is_rate = study.model.outputs[output].is_rate
        added = Observation(output, None, "new" if is_rate else "current", values, np.ones(len(values), int), 1.0)
        return replace(study, observations=(*study.observations, added))

    def _reports(self, mean: Floats, column: int) -> Floats:
        """Around `mean`, with the noise of the series in this column."""
        problem, series = fitted_problem(self.study, self.result), self.result.series[column]
        noise, mean = problem.noise, np.nan_to_num(mean)
        size = float(np.mean(np.atleast_2d(noise_sizes(problem, self.result.series))[:, column]))
        if noise.is_additive:  # errors of one size keep their proportion to the series
            size *= np.mean(mean**2) / max(float(np.mean(series.fitted**2)), 1e-300)
        deviation = np.sqrt(size * noise.variance(mean, problem.shapes[column]))
        scores = streaky_scores((1, len(mean), 1), np.array([series.persistence]), self.random)[0, :, 0]
        reports = scattered(noise, mean, deviation, scores)
        return np.floor(reports + self.random.random(len(mean))) if noise.for_counts else reports


def _estimate_in(study: Study, target: str, start: Mapping[str, float], seed: int) -> Estimate | None:
    try:
        result = fit_from(study, start, seed=seed)
    except Cancelled:
        raise
    except EpicoreError:
        return None
    return {**result.derived, **result.parameters}[target] if result.status == "converged" else None


@dataclass(frozen=True)
class _IntervalScale:
    is_logarithmic: bool

    def distance(self, centre: float, end: float | None) -> float:
        if end is None or (self.is_logarithmic and min(centre, end) <= 0):
            return np.inf
        return abs(float(np.log(end / centre)) if self.is_logarithmic else end - centre)

    def end(self, centre: float, distance: float) -> float | None:
        if not np.isfinite(distance):
            return None
        return float(centre * np.exp(distance) if self.is_logarithmic else centre + distance)

    def width(self, lower: float | None, upper: float | None) -> float:
        return np.inf if lower is None else self.distance(lower, upper)


def _expected(
    now: Estimate, found: Sequence[Estimate | None], scale: _IntervalScale
) -> tuple[float | None, float | None]:
    """The median reach below and above the estimate. Knowing more is not expected to widen an interval."""
    reaches = np.array(
        [[scale.distance(each.estimate, end) for end in (each.lower, each.upper)] for each in (now, *found) if each]
    )
    below, above = np.median(reaches[1:], axis=0) if len(reaches) > 1 else reaches[0]
    if below + above >= reaches[0].sum():
        below, above = np.minimum([below, above], reaches[0]) if np.isinf(reaches[0]).any() else reaches[0]
    return scale.end(now.estimate, -below), scale.end(now.estimate, above)
