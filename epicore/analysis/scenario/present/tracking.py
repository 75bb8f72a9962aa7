"""The drift in transmission under which each run meets its targets.

It is penalised least squares on the log scale, solved for a few steps at a time (moving-horizon estimation). Only the
first steps of each window are kept, so that an output that lags infection, such as deaths, has shown their effect.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epicore.analysis.scenario.levers import INFECTED
from epicore.analysis.scenario.present.stepping import IMPORTS, LATER_FROM, WANING, Step, SteppedModel, stepped_model
from epicore.analysis.scenario.present.targets import Targets, paths_that_fit
from epicore.analysis.transmission.reports import is_running_total, observation_of
from epicore.arrays import Bools, Floats, Ints
from epicore.model import POPULATION
from epicore.model.reproduction import host_infections
from epicore.progress import Progress
from epicore.study import Study

WINDOW, KEPT = 6, 2  # steps
MOST_ROUNDS = 15
SETTLED = 0.003  # a round that moves no drift further than this is the last
NUDGE = 0.01  # for finite differences
TOLERANCE = 1e-5
MOST_DRIFT = 4.0
# The standard deviation of the drift's change in a week: where the fit follows the counts, and where nothing does.
STIFFEST, LOOSEST = 0.02, 0.25
LOOSE_DAYS = 28  # before the fitted dates end, so that today's transmission is the counts' and not the fit's
PULL = 4.0  # in those standard deviations: how far the drift strays from 0
SEED_PULL = 0.2  # likewise for the log of the seed in the stiffest run. In the loosest, the seed is all but free.
LEANING = 0.5  # the looseness is set high so as to follow any turn, and half of it is a usual week
LATER_WAVE = 0.25  # counts after the fitted dates, as a share of those within, that make a later wave
WANING_RANGE = (0.002, 0.03)
IMPORTED_COUNTS = 0.3  # a week
MOST_INFECTED = 0.5  # of those who are susceptible today, in the weeks of a forecast
MOST_RISE = 1.0  # of the drift over those weeks. What a path needs beyond that is left to the series' correction.
MOST_DEPLETION = 0.25  # once a path has infected this share of today's susceptible, it can no longer raise a run


@dataclass(frozen=True, eq=False)
class Track:
    knots: Floats  # t = 0, and then the end of each step
    drift: Floats  # runs × knots
    values: Mapping[str, Floats]  # by run: the infected at t = 0, and what later waves need
    paths: Ints  # see `paths_that_fit`
    depleted: Bools  # runs × weeks of the forecast; see `_Follower.stop_rising`


def track(
    study: Study, values: Mapping[str, Floats], targets: Targets, wanders: Bools, seed: int, progress: Progress
) -> Track:
    """`values` override the study's own, with an element a run. See `targets_of` for `wanders`."""
    runs, steps = targets.values.shape
    given = {key: np.broadcast_to(each, runs) for key, each in study.values(values).items()}
    # A forecast's paths carry the doubt about today's transmission. With none, the runs must differ in their prior.
    leanings = np.random.default_rng([seed, 14]).standard_normal((runs, steps + 1)) * wanders[:, None]
    leanings *= 0 if targets.weeks_forecast else LEANING
    follower = _Follower(
        study, stepped_model(study, targets.output), targets, np.append(0.0, targets.ends), given, leanings
    )
    unaided, infections = follower.unaided()
    per_count = np.nan_to_num(infections / np.maximum(unaided.sum(axis=1), targets.one_count))  # infections
    later = _later_waves(study, targets, unaided.shape[1], per_count, wanders, seed)
    counted, coming = (
        np.nansum(targets.values[:, : targets.past], axis=1),
        targets.values[:, targets.past :].sum(axis=1),
    )
    at_first = follower.susceptible(follower.model.start(given, runs)[1])
    room = MOST_INFECTED * (at_first / np.maximum(per_count, 1e-300) - counted)
    paths = paths_that_fit(coming, np.nan_to_num(room), wanders, seed)
    follower.targets = targets.with_paths(paths)
    follower.values |= later
    looseness = follower.looseness(unaided)
    # Column 0 is the log of a factor on the infected at t = 0, and column k + 1 is the drift at knot k.
    controls, state = np.zeros((runs, steps + 2)), None
    for first in range(0, steps, KEPT):
        progress(first / steps, "Following the counts up to today")
        last = min(first + WINDOW, steps)
        follower.solve(controls, state, looseness, first, last)
        controls[:, last + 2 :] = controls[:, [last + 1]]
        if last == steps:
            break
        state = follower.run(np.arange(runs), controls, state, first, first + KEPT)[1]
    depleted = follower.stop_rising(controls)
    seeds = follower.seeds(np.arange(runs), controls[:, 0])
    return Track(follower.knots, controls[:, 1:], seeds | later, paths, depleted)


@dataclass(eq=False)
class _Follower:
    study: Study
    model: SteppedModel
    targets: Targets
    knots: Floats
    values: dict[str, Floats]  # every parameter, by run
    leanings: Floats  # runs × knots: where the penalties on the drift are centred, in their standard deviations

    def seeds(self, rows: Ints, log_factor: Floats) -> dict[str, Floats]:
        keys = self.study.seeds
        people = sum((self.values[key][rows] for key in keys), np.full(len(rows), 1e-300))
        factor = np.minimum(np.exp(log_factor), np.maximum(0.2 * self.values[POPULATION][rows] / people, 1))
        return {key: self.values[key][rows] * factor for key in keys}

    def run(self, rows: Ints, controls: Floats, state: Floats | None, first: int, last: int) -> tuple[Floats, Floats]:
        """The value of each step from knot `first` to knot `last`, and the state there. `controls` go with `rows`."""
        values = {key: each[rows] for key, each in self.values.items()} | self.seeds(rows, controls[:, 0])
        parameters, now = self.model.start(values, len(rows))
        now, found = now if state is None else state[rows], []
        # A running total's gain in a step needs its level before it, which a step of no length gives.
        is_total = is_running_total(self.study, observation_of(self.study, self.targets.output))
        instant = (self.knots[first], self.knots[first] + 1e-9)
        before = (
            self.model.step(parameters, now, controls[:, [first + 1] * 2], instant, TOLERANCE).last if is_total else 0
        )
        for knot in range(first, last):
            span = (self.knots[knot], self.knots[knot + 1])
            step = self.model.step(parameters, now, controls[:, knot + 1 : knot + 3], span, TOLERANCE)
            found.append(step.last - before if is_total else self._summarised(step, span[1] - span[0]))
            now, before = step.states[:, -1], step.last
        return np.column_stack(found), now

    def _summarised(self, step: Step, days: float) -> Floats:
        period = self.study.timeline.period
        in_a_row = period if self.study.is_summed(self.targets.output) else 1.0
        return (
            in_a_row
            * {"total": step.integral / period, "mean": step.integral / days, "level": step.last}[self.targets.summary]
        )

    def errors(self, rows: Ints, found: Floats, steps: slice) -> Floats:
        """On the log scale; 0 where there is no target, and NaN where the run failed."""
        wanted, one = self.targets.values[rows, steps], self.targets.one_count
        return np.where(np.isnan(wanted), 0 * found, np.log((np.maximum(found, 0) + one) / (wanted + one)))

    def unaided(self) -> tuple[Floats, Floats]:
        """With no drift, over the fitted dates: each step's value, and all infections."""
        runs, steps = len(self.targets.values), max(int(np.sum(self.targets.ends <= self.study.timeline.times[-1])), 1)
        found, state = self.run(np.arange(runs), np.zeros((runs, steps + 2)), None, 0, steps)
        return found, state[:, self.model.compartments.index(INFECTED)]

    def looseness(self, unaided: Floats) -> Floats:
        """Runs × knots. A run that follows the counts unaided is left nearly as it is, and one that misses is not."""
        steps = slice(unaided.shape[1])
        errors = self.errors(np.arange(len(unaided)), unaided, steps)
        # A run's targets have the reports' own noise, and as much again that was added to them.
        misfit = np.sqrt(np.mean(np.maximum(errors**2 - 2 * self.targets.deviation[steps] ** 2, 0), axis=1))
        fitted = np.clip(np.nan_to_num(misfit / 2, nan=LOOSEST), STIFFEST, LOOSEST)
        is_loose = self.knots > self.study.timeline.times[-1] - LOOSE_DAYS
        weeks = max(np.diff(self.knots).max() / 7, 1)
        return np.where(is_loose, LOOSEST, fitted[:, None]) * np.sqrt(weeks)

    def solve(self, controls: Floats, state: Floats | None, looseness: Floats, first: int, last: int) -> None:
        """Improves the window's `controls` in place, by Gauss-Newton steps that are halved when they do harm."""
        free, today = np.arange(0 if first == 0 else first + 2, last + 2), self.targets.past + 1
        nudges = np.zeros((len(free) + 1, controls.shape[1]))
        nudges[np.arange(1, len(free) + 1), free] = NUDGE
        rows, best, lowest = np.arange(len(controls)), controls.copy(), np.full(len(controls), np.inf)
        for _ in range(MOST_ROUNDS):
            tried, of_run = (controls[rows] + nudges[:, None]).reshape(-1, nudges.shape[1]), np.tile(rows, len(nudges))
            residuals = self._residuals(of_run, tried, state, looseness, first, last).reshape(
                len(nudges), len(rows), -1
            )
            cost = np.square(residuals[0]).sum(axis=1)
            better = (cost < lowest[rows]) & np.isfinite(residuals).all(axis=(0, 2))
            best[rows[better]], lowest[rows[better]] = controls[rows[better]], cost[better]
            moves = (best[rows] - controls[rows])[:, free] / 2
            jacobian = np.moveaxis(residuals[1:, better] - residuals[0, better], 0, 2) / NUDGE
            normal, gradient = jacobian.mT @ jacobian, jacobian.mT @ residuals[0, better, :, None]
            moves[better] = -np.linalg.solve(normal, gradient)[..., 0]
            sizes, before = np.abs(moves).max(axis=1), controls[rows]
            controls[np.ix_(rows, free)] += moves / np.maximum(sizes, 1)[:, None]
            controls[:, 1:] = np.clip(controls[:, 1:], -MOST_DRIFT, MOST_DRIFT)
            controls[:, today + 1 :] = np.minimum(controls[:, today + 1 :], controls[:, [today]] + MOST_RISE)
            if not len(rows := rows[np.abs(controls[rows] - before).max(axis=1) > SETTLED]):
                return
        controls[rows] = best[rows]

    def susceptible(self, state: Floats) -> Floats:
        sources = {flow.source for flow in host_infections(self.model.study.model)}
        return state[:, [key in sources for key in self.model.compartments]].sum(axis=1)

    def stop_rising(self, controls: Floats) -> Bools:
        """Caps each run's drift, in place, from the week in which its path depletes the susceptible. Gives those weeks.

        The forecast knows nothing of immunity. To keep up with it, transmission would rise as people run out, and a
        plan that had spared those people would meet that rise and seem to add cases.
        """
        rows, past, infected = np.arange(len(controls)), self.targets.past, self.model.compartments.index(INFECTED)
        depleted = np.zeros((len(rows), self.targets.weeks_forecast), bool)
        state = self.run(rows, controls, None, 0, past)[1]
        most = state[:, infected] + MOST_DEPLETION * self.susceptible(state)
        for week, knot in enumerate(range(past, past + self.targets.weeks_forecast)):
            state = self.run(rows, controls, state, knot, knot + 1)[1]
            now = depleted[:, week] = state[:, infected] > most
            controls[now, knot + 2 :] = np.minimum(controls[now, knot + 2 :], controls[now, knot + 1, None])
        return depleted

    def _residuals(
        self, rows: Ints, controls: Floats, state: Floats | None, looseness: Floats, first: int, last: int
    ) -> Floats:
        found, _ = self.run(rows, controls, state, first, last)
        misses = self.errors(rows, found, slice(first, last)) / self.targets.deviation[first:last]
        drift, loose = controls[:, first + 1 : last + 2], looseness[rows, first : last + 1]
        seed = controls[:, :1] / (SEED_PULL * (looseness[rows, :1] / STIFFEST) ** 2)
        changes = np.diff(drift) / loose[:, 1:] - self.leanings[rows, first + 1 : last + 1]
        return np.hstack([misses, changes, drift / (PULL * loose) - self.leanings[rows, :1], seed])


def _later_waves(
    study: Study, targets: Targets, fitted_steps: int, per_count: Floats, wanders: Bools, seed: int
) -> dict[str, Floats]:
    """Empty unless the file has another wave after the fitted dates.

    The counts cannot tell how much of such a wave is due to more transmission, and how much to lost immunity, so the
    runs differ in that.
    """
    counts = np.nan_to_num(targets.values[0, : targets.past])
    if counts[fitted_steps:].sum() <= LATER_WAVE * counts[:fitted_steps].sum():
        return {}
    places = np.where(wanders, np.random.default_rng([seed, 12]).random(len(wanders)), 0.5)
    return {
        WANING: WANING_RANGE[0] * (WANING_RANGE[1] / WANING_RANGE[0]) ** places,
        IMPORTS: IMPORTED_COUNTS / 7 * targets.one_count * per_count,
        LATER_FROM: np.full(len(wanders), study.timeline.times[-1]),
    }
