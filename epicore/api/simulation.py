"""`simulate`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from epicore.analysis.simulation import deterministic
from epicore.analysis.simulation.chance import check_runs, simulate_with_chance
from epicore.analysis.simulation.shortage import shortage_warning
from epicore.analysis.simulation.totals import run_totals
from epicore.analysis.uncertainty import central_range, median_and_range
from epicore.api.arguments import by_name, public
from epicore.api.display import StudyResult, stills
from epicore.arrays import Floats
from epicore.progress import Progress, silent
from epicore.report.charts import Chart, colour_of
from epicore.report.fitting.estimates import axis_title, compartment_chart
from epicore.report.groups.results import added_compartments
from epicore.report.numbers import count, moment
from epicore.report.overview.section import Section
from epicore.report.tables import Table
from epicore.study import Study

if TYPE_CHECKING:
    import pandas as pd

RUNS_DRAWN = 20
FEW_EVENTS = 20  # in a row; single runs with so few would be a thicket of spikes


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(StudyResult, deterministic.Trajectory):
    """With chance, every array has a row for each run. It has a chart for each output, and the compartments."""

    _title = "Simulation"

    @property
    def totals(self) -> dict[str, Floats]:
        """By output, each run's total: events for a rate, the last value of a running total, or else person-days."""
        return {key: run_totals(self.study, self._as_runs(), key)[0] for key in self.outputs}

    def _as_runs(self) -> deterministic.Trajectory:
        return deterministic.Trajectory(self.t, {}, {key: np.atleast_2d(each) for key, each in self.outputs.items()})

    def _runs(self) -> int | None:
        """None with no chance."""
        first = next(iter(self.compartments.values()))
        return len(first) if first.ndim > 1 else None

    def _summary(self) -> Section:
        study, runs, rows = self.study, self._runs(), []
        for key in self.outputs:
            totals, meaning = run_totals(study, self._as_runs(), key)
            median, lower, upper = (_amount(float(each)) for each in median_and_range(totals))
            spread = [count(float(totals.mean())), f"{lower} to {upper}"] * bool(runs)
            rows.append([f"{study.model.label(key)}, {meaning}", median, *spread])
        how = f"{runs:,} run{'s' * (runs > 1)} with chance" if runs else "The model"
        span = " to ".join(moment(study.timeline, t) for t in self.t[[0, -1]])
        return Section(
            f"{how} at the values as given, from {span}.",
            warnings=[*study.model.notes, *([] if runs else [shortage_warning(study, self) or ""])],
            tables=[Table(["Output", *(["Median", "Mean", "95% of runs"] if runs else ["Total"])], rows)],
            method="Every value is taken as exact here, whatever range the study gives it.",
        )

    def _frame(self) -> "pd.DataFrame":
        frame, timeline = deterministic.Trajectory.to_frame(self), self.study.timeline
        if timeline.origin and "date" not in frame:
            frame["date"] = np.datetime64(timeline.origin) + np.round(frame["t"].to_numpy()).astype("timedelta64[D]")
        return frame

    def _pictures(self) -> str:
        charts = self._charts()
        return stills(charts[each.output] for each in self.study.pooled)

    def _charts(self) -> Mapping[str, Chart]:
        study = self.study
        charts = {key: self._output_chart(key) for key in (*(each.output for each in study.pooled), *self.outputs)}
        people = {key: np.atleast_2d(each).mean(axis=0) for key, each in self.compartments.items()}
        return charts | {"compartments": compartment_chart(study, added_compartments(study, people))}

    def _output_chart(self, output: str) -> Chart:
        study, curves, colour = self.study, self.outputs[output], colour_of(output)
        chart = Chart(study.model.label(output), axis_title(study, output), study.timeline, height=280)
        if curves.ndim == 1:
            return chart.line("As given", self.t, curves, colour)
        lower, upper = central_range(curves)
        chart.band("95% of runs", self.t, lower, upper, colour)
        if not study.model.outputs[output].is_rate or upper.max() > FEW_EVENTS:
            chart.fan("Single runs", self.t, curves[:RUNS_DRAWN], colour, opacity=0.35)
        return chart.line("Mean", self.t, curves.mean(axis=0), colour)


@public
def simulate(
    study: Study,
    values: Mapping[str, float] | None = None,
    *,
    runs: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Simulation:
    """Run the model at the study's values, or with `values` in place of some. `runs` runs it with chance so often."""
    given = {} if values is None else by_name(values, "values")
    if runs is None:
        return Simulation._of(deterministic.simulate(study, given), study=study)
    found = simulate_with_chance(study, given, runs, np.random.default_rng(seed), workers=workers, progress=progress)
    check_runs(study, found)
    return Simulation._of(found, study=study)


def _amount(total: float) -> str:
    return f"{total:,.0f}" if float(total).is_integer() else count(total)
