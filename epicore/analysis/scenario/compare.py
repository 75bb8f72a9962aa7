"""Running scenarios beside their baseline, and what each comes to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from epicore.analysis.scenario import levers
from epicore.analysis.scenario.arms import Arm, effective_changes, run_arm
from epicore.analysis.scenario.draws import Draws
from epicore.analysis.scenario.measures import Scenario
from epicore.analysis.scenario.roles import Totalling, totalling
from epicore.analysis.scenario.small_outbreak import SmallOutbreak
from epicore.analysis.scenario.timing import days_covered, end_of_data, projected_times
from epicore.analysis.simulation.deterministic import TOLERANCE
from epicore.analysis.uncertainty import Interval, best_and_range, interval
from epicore.arrays import Floats
from epicore.errors import ComputationError, InputError
from epicore.study import Study
from epicore.study.scenarios import BASELINE

if TYPE_CHECKING:
    import pandas as pd

LIVE_TOLERANCE = 1e-7  # for sliders; still far finer than any figure that is shown


@dataclass(frozen=True)
class Outcome:
    total: Interval
    peak: Interval
    peak_time: Interval
    averted: Interval  # the baseline's total less this one, draw by draw, over the whole run
    rising: bool  # at its highest at the last time, so the true peak comes later


@dataclass(frozen=True, eq=False)
class ScenarioComparison:
    t: Floats
    days: Floats  # that each time stands for
    arms: Mapping[str, Arm]  # the baseline first
    totalling: Mapping[str, Totalling]
    draws: Draws
    today: float  # t at the end of the data, or of the schedule where there are none
    starts: Mapping[str, float]  # by scenario, the t of its first change
    first_row: int = 0  # totals and peaks count from here; see `from_today`
    # By arm and output, each source's share of the variance in `headline`. Only `scenarios` fills it in.
    rests_on: Mapping[str, Mapping[str, Mapping[str, float]]] = field(default_factory=dict)
    chance: SmallOutbreak | None = None  # where chance matters; likewise filled in by `scenarios`

    @property
    def rows_so_far(self) -> int:
        return int(np.sum(self.t <= self.today + 1e-9))

    def starts_in_past(self, arm: str) -> bool:
        return self.starts.get(arm, np.inf) < self.today - 1e-9

    def from_today(self) -> "ScenarioComparison":
        """With totals and peaks of the days ahead alone, where every scenario starts from the present.

        The past is then the same in all of them, and would dwarf their differences.
        """
        if not self.draws.present or self.rows_so_far == len(self.t) or any(map(self.starts_in_past, self.arms)):
            return self
        return replace(self, first_row=self.rows_so_far)

    def band(self, arm: str, output: str) -> tuple[Floats, Floats, Floats]:
        """The best run, and the lower and upper edge of its 95% band."""
        return best_and_range(self.arms[arm].outputs[output])

    def totals(self, arm: str, output: str, first_row: int | None = None) -> Floats:
        first_row = self.first_row if first_row is None else first_row
        return totals(self.arms[arm].outputs[output], self.totalling[output], self.days, first_row)

    def ahead(self, arm: str, output: str) -> Floats:
        """Each run's total past the data."""
        return self.totals(arm, output, self.rows_so_far)

    def averted(self, arm: str, output: str) -> Floats:
        """The baseline's total less the arm's, run by run.

        Runs with chance go their own ways once a measure starts, and one could then be larger by luck alone. So those
        are paired by size: the largest with the largest.
        """
        before, after = self.totals(BASELINE, output, 0), self.totals(arm, output, 0).copy()
        if self.draws.by_chance is not None:
            rows = np.flatnonzero(self.draws.by_chance & np.isfinite(before + after))
            after[rows[np.argsort(before[rows])]] = np.sort(after[rows])
        return before - after

    def headline(self, arm: str, output: str) -> Floats:
        """By run, the number that matters most: what a scenario averts, or what the baseline has still to come."""
        if arm != BASELINE:
            return self.averted(arm, output)
        return self.ahead(arm, output) if self.rows_so_far < len(self.t) else self.totals(arm, output)

    def outcome(self, arm: str, output: str) -> Outcome:
        runs, total = self.arms[arm].outputs[output][:, self.first_row :], self.totals(arm, output)
        peak_time = np.where(np.isnan(total), np.nan, self.t[self.first_row + np.argmax(runs, axis=1)])
        return Outcome(
            interval(total),
            interval(runs.max(axis=1)),
            interval(peak_time),
            interval(self.averted(arm, output)),
            bool(runs.shape[1] > 1 and peak_time[0] == self.t[-1]),
        )

    def days_above(self, arm: str, output: str, capacity: float) -> Interval:
        runs = self.arms[arm].outputs[output][:, self.first_row :]
        return interval(np.where(np.isnan(runs), np.nan, runs > capacity) @ self.days[self.first_row :])

    def figures(self, arm: str, output: str) -> dict[str, float]:
        """`total`, `peak`, `peak_time`, `averted` and `ahead`, each with its `_lower` and `_upper`."""
        outcome = self.outcome(arm, output)
        amounts = {"total": outcome.total, "peak": outcome.peak, "peak_time": outcome.peak_time}
        amounts |= {"averted": outcome.averted, "ahead": interval(self.ahead(arm, output))}
        return {name: number for key, amount in amounts.items() for name, number in amount.named(key).items()}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each scenario and output, with its `figures`."""
        import pandas as pd

        return pd.DataFrame(
            [{"scenario": arm, "output": key, **self.figures(arm, key)} for arm in self.arms for key in self.totalling]
        )


def totals(runs: Floats, how: Totalling, days: Floats, first_row: int = 0) -> Floats:
    if how == "last":
        return runs[:, -1] - (runs[:, first_row - 1] if first_row else 0)
    # The last term keeps a failed run's NaN, even where no row is counted.
    return (runs if how == "sum" else runs * days)[:, first_row:].sum(axis=1) + 0 * runs[:, -1]


def compare(
    study: Study,
    scenarios: Sequence[Scenario],
    draws: Draws,
    *,
    times: Floats | None = None,
    tolerance: float = TOLERANCE,
    known: Mapping[str, Arm] | None = None,
) -> ScenarioComparison:
    """The baseline and each scenario, under the same draws. `times` run to the end of the data if left out.

    `known` holds arms from an earlier call that differed only in other scenarios. They are not run again.
    """
    times, known = projected_times(study, 0) if times is None else np.asarray(times, float), known or {}
    names = [BASELINE, *(each.name for each in scenarios)]
    for key in names:
        if names.count(key) > 1:
            raise InputError(f'Two scenarios are named "{key}". Rename one.')
    # One set of equations for all arms, so that they differ by their changes alone.
    vaccines = levers.vaccines_named(change.parameter for each in scenarios for change in each.changes)
    baseline = known.get(BASELINE) or run_arm(study, Scenario(BASELINE), draws, times, tolerance, vaccines)
    arms, resting = {BASELINE: baseline}, levers.with_levers(study, vaccines).values(draws.runs(study))
    for scenario in scenarios:
        own = Scenario(scenario.name, effective_changes(scenario.changes, resting, times[-1]))
        arms[own.name] = baseline
        if own.start < np.inf:
            arms[own.name] = known.get(own.name) or run_arm(study, own, draws, times, tolerance, vaccines, baseline)
    for key, arm in arms.items():
        if np.isnan(arm.infected[0]):
            raise ComputationError(
                f'The model cannot be solved under "{key}". Check its flows, and try milder changes.'
            )
    kinds = {output: totalling(study, output) for output in study.model.outputs}
    starts = {each.name: each.start for each in scenarios}
    return ScenarioComparison(times, days_covered(study, times), arms, kinds, draws, end_of_data(study), starts)
