"""`epicore forecast` and `epicore backtest`."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
from epicore.defaults import DEFAULT_BACKTEST_DATES, DEFAULT_METHOD, ForecastMethod
from epicore.errors import InputError

if TYPE_CHECKING:
    from epicore.analysis.forecast import backtest as backtesting
    from epicore.analysis.forecast.predict import Forecast
    from epicore.report.tables import Table
    from epicore.study import Study

WORLD_POPULATION = 8e9  # a forecast needs no population, but a study does

Weeks = Annotated[int, typer.Option(help="Weeks ahead, from 1 to 6.")]
Methods = Annotated[
    ForecastMethod, typer.Option(help="Trend and wave combined, the trend alone, the last β held, or the fitted model.")
]


def forecast(
    path: StudyPath,
    weeks: Weeks = 4,
    as_of: AsOf = None,
    method: Methods = DEFAULT_METHOD,
    series: Series = None,
    all_regions: Annotated[bool, typer.Option("--all-regions", help="One file for a hub, with every region.")] = False,
    location: Annotated[str | None, typer.Option(help="For the location column; the region by default.")] = None,
    target: Annotated[str | None, typer.Option(help='For the target column, such as "wk inc flu hosp".')] = None,
    first_horizon: Annotated[
        int | None,
        typer.Option(min=0, max=1, help="The first week's number: 1, or 0 as on CDC's hubs and with --all-regions."),
    ] = None,
    seed: Seed = 0,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Forecast the coming weeks, as CSV in the hubverse quantile format. The track record goes to stderr."""
    from epicore.analysis.forecast import backtest as backtesting
    from epicore.analysis.forecast.cutoff import names_a_round
    from epicore.analysis.forecast.scoring import LEVELS
    from epicore.report.forecast import hub
    from epicore.report.forecast import outlook as words
    from epicore.study import load_study

    moment = parse_moment(as_of, "--as-of")
    if all_regions:
        if location:
            raise InputError("--location names one region, so it does not go with --all-regions.")
        _forecast_all(path, weeks, moment, method, series, target, first_horizon or 0, as_json)
        return
    study, first_horizon = load_study(path), 1 if first_horizon is None else first_horizon
    with terminal_progress() as progress:
        found = backtesting.outlook(
            study,
            weeks=weeks,
            as_of=moment,
            method=method,
            output=series,
            for_hub=first_horizon == 0 and names_a_round(study, moment),
            seed=seed,
            workers=workers,
            progress=progress,
        )
    result, notes = found.forecast, words.forecast_notes(found.forecast)
    table = hub.hubverse_table(study, result, location, target, first_horizon)
    if not as_json:
        print(table.csv(), end="")
        print(words.forecast_sentence(study, result), words.record_sentence(found.record), *notes, file=sys.stderr)
        return
    print_json(
        {
            **_forecast_json(result),
            "levels": LEVELS,
            "rows": _rows_json(table),
            "track_record": _record_json(study, found.record),
            "summary": words.forecast_headline(study, found),
        }
    )


def _forecast_all(
    path: Path,
    weeks: int,
    as_of: date | float | None,
    method: ForecastMethod,
    series: str | None,
    target: str | None,
    first_horizon: int,
    as_json: bool,
) -> None:
    from epicore.analysis.forecast.regions import forecast_regions
    from epicore.analysis.forecast.scoring import LEVELS
    from epicore.report.forecast import hub

    study = _study_of_any_region(path)
    with terminal_progress() as progress:
        found = forecast_regions(study, weeks=weeks, as_of=as_of, method=method, output=series, progress=progress)
    table = hub.hub_table(study, found.forecasts, target, first_horizon)
    notes = hub.hub_notes(study, found, target)
    if not as_json:
        print(table.csv(), end="")
        print(*notes, sep="\n", file=sys.stderr)
        return
    regions = {name: _forecast_json(each) for name, each in found.forecasts.items()}
    print_json(
        {"levels": LEVELS, "regions": regions, "left_out": found.left_out, "rows": _rows_json(table), "notes": notes}
    )


def _study_of_any_region(path: Path) -> Study:
    """A study for every region need name no region and no population, as for `epicore batch`."""
    from epicore.study import load_study

    try:
        return load_study(path)
    except InputError as refusal:
        from epicore.analysis.regions import load_batch  # it brings in the solver, which is slow to import

        try:
            batch = load_batch(path)
            names = batch.names
        except InputError:
            raise refusal from None
        for name in names:
            with suppress(InputError):
                return batch.study(name, batch.dataset(name), batch.file.population or WORLD_POPULATION)
        raise


def backtest(
    path: StudyPath,
    weeks: Weeks = 4,
    dates: Annotated[int, typer.Option(help="How many of the last weeks to forecast from.")] = DEFAULT_BACKTEST_DATES,
    as_of: AsOf = None,
    method: Methods = DEFAULT_METHOD,
    series: Series = None,
    seed: Seed = 0,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Forecast from each earlier week, and score that against assuming no change."""
    from epicore.analysis.forecast import backtest as backtesting
    from epicore.report.forecast import outlook as words
    from epicore.study import load_study

    study, moment = load_study(path), parse_moment(as_of, "--as-of")
    with terminal_progress() as progress:
        record = backtesting.backtest(
            study,
            weeks=weeks,
            dates=dates,
            as_of=moment,
            method=method,
            output=series,
            seed=seed,
            workers=workers,
            progress=progress,
        )
    if record.score() is None:
        raise InputError(
            record.refusal
            or f"A backtest needs more than {backtesting.WARM_UP_WEEKS} whole weeks of data. Use more dates."
        )
    if as_json:
        print_json(_record_json(study, record))
    else:
        print_blocks(study.title, words.record_sentence(record), words.record_table(record).text())


def _dates(study: Study, times: Iterable[float]) -> list[date | float]:
    from epicore.analysis.forecast.weekly import day_of

    return [day_of(study, t) for t in times]


def _forecast_json(result: Forecast) -> dict[str, Any]:
    from epicore.report.forecast import outlook as words

    return {
        "series": result.output,
        "method": result.method,
        "unit": result.unit,
        "dates": result.dates,
        "median": result.median,
        "quantiles": result.quantiles,
        "median_if_complete": result.if_complete,
        "regions_pooled": result.regions,
        "wave_weight": result.wave_weight,
        "notes": words.forecast_notes(result),
    }


def _rows_json(table: Table) -> list[dict[str, Any]]:
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


def _record_json(study: Study, record: backtesting.Backtest) -> dict[str, Any]:
    from epicore.report.forecast import outlook as words

    def scores(week: int | None) -> dict[str, Any]:
        score = record.score(week)
        return {**asdict(score), "ratio": score.ratio} if score else {"count": 0}

    return {
        **scores(None),
        "series": record.output,
        "method": record.method,
        "as_of_dates": _dates(study, record.origins),
        "skipped": record.skipped,
        "by_week_ahead": [scores(week + 1) for week in range(record.truth.shape[1])],
        "verdict": words.record_verdict(record)[0],
        "summary": words.record_sentence(record),
    }
