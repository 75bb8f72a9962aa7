"""`epicore transmission`."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from epicore.cli.common import (
    AsJson,
    AsOf,
    Seed,
    Series,
    StudyPath,
    Workers,
    parse_moment,
    print_blocks,
    print_json,
    terminal_progress,
)
from epicore.errors import InputError

if TYPE_CHECKING:
    from epicore.analysis.transmission.estimate import Transmission
    from epicore.analysis.transmission.present import Present
    from epicore.study import Study


def transmission(
    path: StudyPath,
    series: Series = None,
    as_of: AsOf = None,
    smoothing: Annotated[float | None, typer.Option(metavar="DAYS", help="Chosen from the data if left out.")] = None,
    rates: Annotated[
        Literal["auto", "given", "fitted"], typer.Option(help="The other rates; auto takes the fit's if it is sound.")
    ] = "auto",
    start: Annotated[str | None, typer.Option("--from", metavar="DATE", help="When a what-if starts.")] = None,
    hold: Annotated[bool, typer.Option("--hold", help="What if β had stayed as it was on that date?")] = False,
    scale: Annotated[float, typer.Option(help="What if β had been this many times as large?")] = 1.0,
    vaccinate: Annotated[float, typer.Option(help="What if this share were vaccinated a day?")] = 0.0,
    doses: Annotated[str | None, typer.Option(metavar="COLUMN", help="What if these doses had been given?")] = None,
    doses_file: Annotated[Path | None, typer.Option(help="Holds that column, if the study's data do not.")] = None,
    efficacy: Annotated[float | None, typer.Option(help="Of the vaccine; 0.9 unless the model has its own.")] = None,
    seed: Seed = 0,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Say what is happening now, and estimate R(t) and β(t) up to the file's last row, with 95% bands."""
    from epicore.analysis.transmission import estimate
    from epicore.cli.scenario import what_if_blocks
    from epicore.report.transmission import words as report
    from epicore.report.transmission.present import account
    from epicore.study import load_study

    study, day, since = load_study(path), parse_moment(as_of, "--as-of"), parse_moment(start, "--from")
    t = None if since is None else study.timeline.time_of(since)
    changed = what_if_blocks(
        study, series, rates, t, hold, scale, vaccinate, doses, doses_file, efficacy, seed, workers
    )
    if changed and day is not None:
        raise InputError("A what-if starts from the whole file, so it cannot be combined with --as-of.")
    with terminal_progress() as progress:
        options: dict[str, Any] = {"output": series, "as_of": day, "smoothing": smoothing, "rates": rates}
        result = estimate.transmission(study, **options, seed=seed, workers=workers, progress=progress)
    summary, warnings, notes = (
        account(study, result.present),
        report.warnings(study, result),
        report.notes(study, result),
    )
    if as_json:
        said = {"summary": summary, "warnings": warnings, "notes": notes}
        print_json(_transmission_json(study, result) | said | ({"what_if": changed[0]} if changed else {}))
        return
    print_blocks(
        study.title,
        report.rows_table(study, result).text(),
        summary,
        f"Smoothed over about {result.smoothing:.0f} days. {report.assumptions_sentence(study, result)}",
        "\n".join([*notes, *(f"! {warning}" for warning in warnings)]),
        changed[1] if changed else "",
    )


def _transmission_json(study: Study, result: Transmission) -> dict[str, Any]:
    from epicore.cli.nowcast import row_dates

    plain = ("status", "observed", "smoothed", "forward", "smoothing", "generation_time")
    now, week = result.present, result.present.week
    return {
        "dates": row_dates(study, result.timeline.times),
        **result.bands,
        "t": result.timeline.times,
        "series": result.output,
        **{key: getattr(result, key) for key in plain},
        "trend": _trend_json(study, now),
        "r_now": now.r and asdict(now.r),
        "latest_week": week and asdict(week) | {"end": row_dates(study, [week.end])[0]},
        "doubtful_rows": now.trend.doubtful,
        "assumptions": asdict(result.assumptions),
    }


def _trend_json(study: Study, now: Present) -> dict[str, Any] | None:
    """Where the direction is not confirmed, the rate is that of the days before the doubtful rows."""
    from epicore.cli.nowcast import row_dates

    if (growth := now.growth) is None:
        return None
    days = growth.days[0] if growth.days and now.trend.is_confirmed else None
    start, end = row_dates(study, [growth.start, growth.end])
    return {
        **asdict(growth),
        "start": start,
        "end": end,
        "direction": now.direction,
        "confirmed": now.trend.is_confirmed,
        "doubling_days": days if growth.rate > 0 else None,
        "halving_days": days if growth.rate < 0 else None,
    }
