"""What each draw is to follow: the counts up to today, with their noise, and then one path of the forecast."""

from dataclasses import dataclass, replace

import numpy as np

from epicore.analysis.forecast.cutoff import WEEK, Cutoff, as_it_stood, day_zero
from epicore.analysis.forecast.paths import sample_paths
from epicore.analysis.forecast.predict import MAX_WEEKS, forecast
from epicore.analysis.forecast.weekly import Summary, mended_weeks, summary_of
from epicore.analysis.scenario.timing import end_of_data
from epicore.analysis.transmission.reports import observation_of, row_values
from epicore.arrays import Bools, Floats, Ints
from epicore.errors import InputError
from epicore.model import initial_name
from epicore.study import Observation, Study

PEAK_COUNT = 1000  # a series that does not count people is given the counting noise of one that peaks at this
USUAL_NOISE = 0.1  # of a week's value, on the log scale, where there are too few weeks to measure it
NOISE_LIMITS = (0.01, 0.3)


@dataclass(frozen=True, eq=False)
class Targets:
    """One observed series by steps: weeks, or its own rows where those are further apart."""

    output: str
    summary: Summary
    ends: Floats  # t at the end of each step
    values: Floats  # runs × steps, NaN where unknown. The first run has the counts as they are, then the median.
    deviation: Floats  # of each step's value, on the log scale
    one_count: float  # what stands for one person, in the series' unit
    weeks_forecast: int  # the last steps are these; none where the series is too short or too coarse for a forecast

    @property
    def past(self) -> int:
        """The number of steps before the forecast."""
        return len(self.ends) - self.weeks_forecast

    def with_paths(self, order: Ints) -> "Targets":
        """Run i follows the forecast's path that run `order[i]` had."""
        return replace(self, values=np.hstack([self.values[:, : self.past], self.values[order, self.past :]]))


def targets_of(study: Study, output: str, wanders: Bools, seed: int) -> Targets:
    """`wanders` marks the runs that get noise and a path of their own. The others follow the first run."""
    observation, paths = observation_of(study, output), np.empty((len(wanders), 0))
    try:
        found = forecast(study, weeks=MAX_WEEKS, output=output)
    except InputError:
        (ends, seen), scale = _without_forecast(study, output), _study_unit(study, observation)
    else:
        ends, seen = np.append(found.history.t, found.t), found.history.values
        paths, scale = np.tile(found.median, (len(wanders), 1)), found.study_scale
        if wanders.any():
            paths[wanders] = sample_paths(found, int(wanders.sum()), seed)
    seen, paths = scale * np.where(seen < 0, np.nan, seen), scale * paths
    peak = float(np.nanmax(seen, initial=0))
    one_count = 1.0 if observation.unit == "count" and peak >= 1 else peak / PEAK_COUNT or 1.0
    # The fit leaves out the rows before its first, so the model was never meant to follow those.
    first = study.timeline.times[np.argmax(~np.isnan(observation.values))] - study.timeline.period
    length = max(WEEK, study.timeline.period)
    seen = np.where(ends[: len(seen)] - length >= first - 0.1 * length, seen, np.nan)
    summary, opening = summary_of(study, observation), int(np.argmax(ends > 0))
    # The first step may be part of a week. It counts unless the model needs those days to fill an empty compartment.
    is_seeded = all(initial_name(key) in study.parameters for key in study.model.infected)
    if summary == "total" and is_seeded and ends[opening] < length and opening < len(seen):
        rows = row_values(study, observation)[0][study.timeline.times <= ends[opening]]
        seen[opening] = rows.sum() if len(rows) and study.sampling == "period" and (rows >= 0).all() else np.nan
    counts = np.nan_to_num(np.append(seen, paths[0])) / one_count
    deviation = np.sqrt(_noise(seen / one_count) ** 2 + 1 / (counts + 1))
    scores = np.random.default_rng([seed, 11]).standard_normal((len(wanders), len(seen))) * wanders[:, None]
    noisy = np.maximum((seen + one_count) * np.exp(deviation[: len(seen)] * scores) - one_count, 0)
    kept = ends > 0
    values = np.hstack([noisy, paths])[:, kept]
    return Targets(output, summary, ends[kept], values, deviation[kept], one_count, paths.shape[1])


def paths_that_fit(totals: Floats, room: Floats, wanders: Bools, seed: int) -> Ints:
    """For each run, the run whose path it is to follow. `totals` is each path's counts, and `room` each run's most.

    The forecast knows nothing of immunity. A high path is only possible if a large share of infections is reported, and
    a run with too few people left to infect could follow it only with absurd transmission, which no measure would
    dent. So from the highest down, each path goes to any free run that has room for it, or else to the roomiest.
    """
    order, free = np.arange(len(totals)), np.flatnonzero(wanders)
    if (totals[free] <= room[free]).all():
        return order
    random = np.random.default_rng([seed, 16])
    for path in free[np.argsort(-totals[free], kind="stable")]:
        roomy = free[room[free] >= totals[path]]
        run = random.choice(roomy) if len(roomy) else free[np.argmax(room[free])]
        order[run], free = path, free[free != run]
    return order


def _without_forecast(study: Study, output: str) -> tuple[Floats, Floats]:
    today = day_zero(study) + end_of_data(study)
    whole = as_it_stood(study, Cutoff(today, today))
    observation, shift = observation_of(whole, output), day_zero(whole) - day_zero(study)
    if whole.timeline.period <= WEEK:
        weeks = mended_weeks(whole, observation, today - day_zero(whole))
        return weeks.t + shift, weeks.values
    values, spans = row_values(whole, observation)
    return whole.timeline.times + shift, np.where(spans > 1, np.nan, values)


def _study_unit(study: Study, observation: Observation) -> float:
    """A study may have turned a rate per so many people into counts, and a fresh reading of the file keeps the rate."""
    assert study.dataset and observation.column
    series = study.dataset.column(observation.column)
    return study.population / series.per if series.per and series.unit != observation.unit else 1.0


def _noise(counts: Floats) -> float:
    """The reporting noise beyond that of counting, from third differences, which a smooth wave barely has."""
    jumps = np.diff(np.log(np.where(counts >= 10, counts, np.nan)), 3)
    jumps = jumps[np.isfinite(jumps)]
    if len(jumps) < 3:
        return USUAL_NOISE
    return float(np.clip(1.48 * np.median(np.abs(jumps)) / np.sqrt(20), *NOISE_LIMITS))
