"""Runs that have been brought up to today, and scenarios on top of them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epicore.analysis.forecast.cutoff import WEEK
from epicore.analysis.forecast.weekly import by_week
from epicore.analysis.scenario import levers
from epicore.analysis.scenario.present.stepping import HELD_DRIFT, stepped_model
from epicore.analysis.scenario.present.targets import Targets, targets_of
from epicore.analysis.scenario.present.tracking import TOLERANCE, track
from epicore.analysis.scenario.timing import projected_times
from epicore.analysis.transmission.reports import is_running_total, observation_of
from epicore.arrays import Bools, Floats
from epicore.observation.reporting import group_outputs
from epicore.progress import Progress
from epicore.solver.settings import Change
from epicore.study import Study

# Past the forecast, the drift wanders around its last value: so much a week, and keeping this share of where it got to.
WEEKLY_DRIFT, DRIFT_MEMORY = 0.1, 0.9
FADE_DAYS = 28  # in which a correction goes back to that of the last weeks seen, after the forecast's end
FEW_COUNTS = 20  # a week; a correction that rests on fewer says little about a larger wave
SMOOTHING_STEPS = 2.0
CORRECTING_ROUNDS = 12


@dataclass(frozen=True, eq=False)
class SeriesCorrection:
    """The factor from a run's own curve to an observed series: what transmission did not explain.

    That is reporting noise in the forecast's weeks, or a change in the ratio of deaths to cases.
    """

    t: Floats
    logs: Floats  # runs × t; straight lines in between
    one_count: float

    def at(self, times: Floats) -> Floats:
        return np.exp(_interpolated(times, self.t, self.logs))


@dataclass(frozen=True, eq=False)
class PresentBaseline:
    """Arrays have a row a run: the best values first, then each draw."""

    tracked: str  # the output that transmission follows
    knots: Floats  # up to the end of the forecast
    drift: Floats  # runs × knots; see stepping.py
    values: Mapping[str, Floats]  # in place of the draws' own
    wanders: Bools  # the runs that carry the doubt about drift
    seed: int
    weeks_forecast: int
    corrections: Mapping[str, SeriesCorrection]  # by observed output

    @property
    def has_later_waves(self) -> bool:
        return any(key.startswith("_") for key in self.values)

    def first_run(self) -> "PresentBaseline":
        values = {key: each[:1] for key, each in self.values.items()}
        corrections = {key: replace(each, logs=each.logs[:1]) for key, each in self.corrections.items()}
        return replace(self, drift=self.drift[:1], values=values, wanders=self.wanders[:1], corrections=corrections)

    def until(self, end: float) -> tuple[Floats, Floats]:
        """The knots and the drift, as far as `end`. Looking further ahead leaves the earlier weeks as they were."""
        weeks = max(int(np.ceil((end - self.knots[-1]) / WEEK)), 0)
        shocks = np.random.default_rng([self.seed, 13]).standard_normal((weeks, len(self.wanders))) * self.wanders
        strayed = np.zeros((weeks + 1, len(self.wanders)))
        for week, shock in enumerate(shocks):
            strayed[week + 1] = DRIFT_MEMORY * strayed[week] + WEEKLY_DRIFT * shock
        knots = np.append(self.knots, self.knots[-1] + WEEK * np.arange(1, weeks + 1))
        needed = max(int(np.searchsorted(knots, end - 1e-9)), 1) + 1
        return knots[:needed], np.hstack([self.drift, self.drift[:, -1:] + strayed[1:].T])[:, :needed]


@dataclass(frozen=True, eq=False)
class SteppedRuns:
    """Runs before any correction. An arm takes over its baseline's, up to the week of its first change."""

    knots: Floats
    compartments: Mapping[str, Floats]  # runs × knots
    pieces: Floats  # runs × times and knots together × outputs; a summed output is summed since the last of either
    outputs: Mapping[str, Floats]  # runs × times


def present_of(
    study: Study, values: Mapping[str, Floats], wanders: Bools, output: str | None, seed: int, progress: Progress
) -> PresentBaseline:
    """`values` override the study's own, with an element a run. Transmission follows `output`, or the first series."""
    tracked = observation_of(study, output).output
    targets = {each.output: targets_of(study, each.output, wanders, seed) for each in study.pooled}
    found = track(study, values, targets[tracked], wanders, seed, progress)
    weeks = targets[tracked].weeks_forecast
    present = PresentBaseline(tracked, found.knots, found.drift, found.values, wanders, seed, weeks, {})
    times = projected_times(study, WEEK * max(each.weeks_forecast for each in targets.values()))
    runs = run_stepped(study, present, {**values, **found.values}, times, (), TOLERANCE)
    corrections = {
        key: _correction(study, each.with_paths(found.paths), times, runs.outputs[key], found.depleted)
        for key, each in targets.items()
    }
    return replace(present, corrections=corrections)


def run_stepped(
    study: Study,
    present: PresentBaseline,
    values: Mapping[str, Any],
    times: Floats,
    changes: Sequence[Change],
    tolerance: float,
    vaccines: int = 0,
    baseline: SteppedRuns | None = None,
) -> SteppedRuns:
    """`baseline` is the same runs with no changes, over the same times. It saves solving their shared past again."""
    model, (knots, drift) = stepped_model(study, present.tracked, vaccines), present.until(times[-1])
    held = next((each.value for each in changes if each.parameter == levers.HELD_AT), 0.0)
    held_drift = _interpolated(np.array([held]), knots, drift)[:, 0]
    parameters, state = model.start({**values, HELD_DRIFT: held_drift}, len(drift))
    grid = np.union1d(times, knots[1:])
    pieces = np.empty((len(drift), len(grid), len(study.model.outputs)))
    states, first = np.zeros((len(drift), len(knots), len(model.compartments))), 0
    states[:, 0] = state
    if baseline:
        begins = min((each.start - 6 * each.ramp for each in changes), default=np.inf)
        first = max(int(np.searchsorted(knots, begins, "right")) - 1, 0)
    if baseline and first:
        pieces[:] = baseline.pieces
        for column, key in enumerate(model.compartments):
            states[:, :, column] = baseline.compartments.get(key, 0.0)
    edges = np.append(0, np.searchsorted(grid, knots[1:], "right"))
    stride = len(knots) if len(drift) == 1 else 1  # a slider's many single runs each take one call of the solver
    for knot in range(first, len(knots) - 1, stride):
        last = min(knot + stride, len(knots) - 1)
        within, span = slice(edges[knot], edges[last]), slice(knot, last + 1)
        step = model.step(parameters, states[:, knot], drift[:, span], knots[span], tolerance, grid[within], changes)
        pieces[:, within] = step.outputs
        states[:, knot + 1 : last + 1] = step.states[:, edges[knot + 1 : last + 1] - edges[knot] - 1]
    rows = np.searchsorted(grid, times)
    outputs = {
        key: np.add.reduceat(pieces[:, : rows[-1] + 1, at], np.append(0, rows[:-1] + 1), axis=1)
        if study.is_summed(key)
        else pieces[:, rows, at]
        for at, key in enumerate(study.model.outputs)
    }
    return SteppedRuns(knots, dict(zip(model.compartments, np.moveaxis(states, 2, 0), strict=True)), pieces, outputs)


def corrected(
    study: Study, present: PresentBaseline, times: Floats, arm: SteppedRuns, baseline: SteppedRuns
) -> dict[str, Floats]:
    """An arm's outputs, with each observed one corrected as its baseline's is.

    Where the arm lies below the baseline, it keeps its share of it. What it has beyond the baseline is corrected only
    as far as the correction rests on many counts, or a tail of one case a week would rescale a whole second wave.
    """
    outputs = dict(arm.outputs)
    for key, correction in present.corrections.items():
        own, plain = (_as_rows(study, key, each.outputs[key]) for each in (arm, baseline))
        factor, few = correction.at(times), FEW_COUNTS * correction.one_count * min(study.timeline.period / WEEK, 1)
        beyond = np.maximum(own - plain, 0)
        rows = factor * (own - beyond) + beyond * (factor * plain + few) / (plain + few)
        if is_running_total(study, observation_of(study, key)):
            rows = arm.outputs[key][:, :1] + np.cumsum(rows, axis=1)
        outputs[key] = rows
    for key in study.model.outputs:
        outputs |= _groups_in_step(study, key, present.corrections.keys(), arm.outputs, outputs)
    return outputs


def _groups_in_step(
    study: Study, total: str, observed: Collection[str], before: Mapping[str, Floats], after: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Keeps a total in step with its groups. An observed total leads, and otherwise the observed groups do."""
    parts = group_outputs(study.model, total)
    if not parts or not {total, *parts} & set(observed):
        return {}
    plain, corrected_sum = (np.maximum(sum(each[key] for key in parts), 1e-300) for each in (before, after))
    if total not in observed:
        return {total: before[total] * (corrected_sum / plain)}
    factor = after[total] / np.maximum(before[total], 1e-300) * (plain / corrected_sum)
    return {key: after[key] * factor for key in parts}


def _as_rows(study: Study, output: str, runs: Floats) -> Floats:
    """A running total becomes its gains, as the forecast has it."""
    return np.diff(runs, prepend=runs[:, :1]) if is_running_total(study, observation_of(study, output)) else runs


def _correction(study: Study, targets: Targets, times: Floats, runs: Floats, depleted: Bools) -> SeriesCorrection:
    """Smooth over the past, so that noise is not copied, and exact in the forecast's weeks.

    In the `depleted` ones it does not rise, or a run would report more cases than it has people.
    """
    period, ends, one = study.timeline.period, targets.ends, targets.one_count
    rows, past = _as_rows(study, targets.output, runs), targets.past

    def by_step(values: Floats) -> Floats:
        if period > WEEK:
            return _interpolated(ends, times, values)
        return by_week(times, values, period, ends, targets.summary)

    own, wanted = by_step(rows)[:, :past], targets.values[:, :past]
    known = ~np.isnan(own + wanted)
    weights = np.exp(-0.5 * (np.subtract.outer(np.arange(past), np.arange(past)) / SMOOTHING_STEPS) ** 2)
    own, wanted = (np.where(known, np.maximum(each, 0), 0) @ weights + FEW_COUNTS * one for each in (own, wanted))
    logs = np.pad(np.log(wanted / own), [(0, 0), (0, targets.weeks_forecast + 1)], "edge")
    middles = ends - (0 if targets.summary == "level" else max(WEEK - period, 0) / 2)
    found = SeriesCorrection(np.append(middles, middles[-1] + FADE_DAYS), logs, one)
    # A week's factor reaches into its neighbours, so meeting every week takes a few rounds.
    for _ in range(CORRECTING_ROUNDS if targets.weeks_forecast else 0):
        reached = by_step(rows * found.at(times))[:, past:]
        misses = np.maximum(targets.values[:, past:], 0.01 * one) / np.maximum(reached, 1e-12 * one)
        logs[:, past:-1] = np.clip(logs[:, past:-1] + np.nan_to_num(np.log(misses)), -30, 30)
        for week, is_depleted in zip(range(past, past + targets.weeks_forecast), depleted.T, strict=False):
            logs[is_depleted, week] = np.minimum(logs[is_depleted, week], logs[is_depleted, week - 1])
    return found


def _interpolated(at: Floats, t: Floats, values: Floats) -> Floats:
    """`np.interp` for each row of `values`."""
    places = np.interp(at, t, np.arange(len(t)))
    below = places.astype(int)
    return values[:, below] + (places - below) * (values[:, np.minimum(below + 1, len(t) - 1)] - values[:, below])
