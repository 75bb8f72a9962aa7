"""`epicore simulate`."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epicore.cli.common import AsJson, Seed, StudyPath, Workers, print_blocks, print_json, terminal_progress

if TYPE_CHECKING:
    from epicore.analysis.simulation.deterministic import Trajectory
    from epicore.arrays import Floats
    from epicore.report.tables import Table
    from epicore.study import Study

Runs = Annotated[int | None, typer.Option(min=1, metavar="K", help="Run it K times with chance, in whole people.")]
_QUANTILES = {"Lowest": 0, "2.5%": 0.025, "25%": 0.25, "Median": 0.5, "75%": 0.75, "97.5%": 0.975, "Highest": 1}


def simulate(
    path: StudyPath, runs: Runs = None, seed: Seed = 0, workers: Workers = None, as_json: AsJson = False
) -> None:
    """Run the model with the values as given, at the study's times."""
    from epicore.study import load_study

    study = load_study(path)
    if runs is None:
        _print_smooth_run(study, as_json)
    else:
        _print_chance_runs(study, _chance_runs(study, runs, seed, workers), as_json)


def _print_smooth_run(study: Study, as_json: bool) -> None:
    from epicore.analysis.simulation import deterministic
    from epicore.analysis.simulation.shortage import shortage_warning

    run = deterministic.simulate(study)
    warnings = [*study.model.notes, *filter(None, [shortage_warning(study, run)])]
    if as_json:
        print_json(_curves_json(study, run) | {"warnings": warnings})
    else:
        print(_curves_table(study, run).text())
    for warning in warnings:
        print(f"! {warning}", file=sys.stderr)


def _chance_runs(study: Study, count: int, seed: int, workers: int | None) -> Trajectory:
    import numpy as np

    from epicore.analysis.simulation.chance import check_runs, simulate_with_chance

    with terminal_progress() as progress:
        runs = simulate_with_chance(study, {}, count, np.random.default_rng(seed), workers=workers, progress=progress)
    check_runs(study, runs)
    return runs


def _print_chance_runs(study: Study, runs: Trajectory, as_json: bool) -> None:
    from epicore.analysis.simulation.deterministic import Trajectory
    from epicore.analysis.simulation.totals import run_totals
    from epicore.report.tables import Table

    totals = {key: run_totals(study, runs, key) for key in runs.outputs}
    compartments = {key: curves.mean(axis=0) for key, curves in runs.compartments.items()}
    mean = Trajectory(runs.t, compartments, {key: curves.mean(axis=0) for key, curves in runs.outputs.items()})
    for note in study.model.notes:
        print(f"! {note}", file=sys.stderr)
    if as_json:
        by_output = {key: each for key, (each, _) in totals.items()}
        print_json(_curves_json(study, mean) | {"runs": by_output, "warnings": study.model.notes})
        return
    rows = [
        [f"{study.model.label(key)}, {meaning}", float(each.mean()), *map(_total, _quantiles(each))]
        for key, (each, meaning) in totals.items()
    ]
    count = len(runs.compartments[study.model.compartments[0]])
    print_blocks(
        "The mean of the runs:" if count > 1 else "",
        _curves_table(study, mean).text(),
        f"Totals over {count:,} run{'s' * (count > 1)} with chance:",
        Table(["", "Mean", *_QUANTILES], rows).text(),
    )


def _quantiles(totals: Floats) -> list[float]:
    import numpy as np

    return np.quantile(totals, list(_QUANTILES.values()), method="inverted_cdf").tolist()


def _total(value: float) -> str | float:
    return f"{value:,.0f}" if value.is_integer() else value


def _curves_json(study: Study, run: Trajectory) -> dict[str, Any]:
    dates = [study.timeline.date_at(t) for t in run.t] if study.timeline.origin else None
    return {"t": run.t, "dates": dates, "compartments": run.compartments, "outputs": run.outputs}


def _curves_table(study: Study, run: Trajectory) -> Table:
    from epicore.report.numbers import moment
    from epicore.report.tables import Table

    columns = [*run.compartments.values(), *run.outputs.values()]
    rows = [[moment(study.timeline, t), *values] for t, *values in zip(run.t, *columns, strict=True)]
    return Table(["", *run.compartments, *run.outputs], rows)
