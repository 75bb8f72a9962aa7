"""`forecast` and `backtest`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, overload

from epicore.analysis.forecast import backtest as backtesting
from epicore.analysis.forecast import predict, regions
from epicore.analysis.forecast.scoring import interval
from epicore.api.arguments import When, moment, public
from epicore.api.display import StudyResult, frame_of
from epicore.defaults import DEFAULT_BACKTEST_DATES, DEFAULT_METHOD, ForecastMethod
from epicore.progress import Progress, silent
from epicore.report import numbers
from epicore.report.charts import Chart
from epicore.report.forecast import hub
from epicore.report.forecast import outlook as words
from epicore.report.overview.section import Section
from epicore.report.overview.trends import forecast_findings
from epicore.report.tables import Table
from epicore.study import Study

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(StudyResult, predict.Forecast):
    """Its charts are the forecast, and the earlier forecasts behind its verdict."""

    _title = "What comes next"
    for_hub: bool = field(kw_only=True)
    seed: int = field(kw_only=True)

    def to_hub(self, location: str | None = None, target: str | None = None) -> "pd.DataFrame":
        """In the hubverse quantile format. With `for_hub` the first week's horizon is 0, as on CDC's hubs."""
        return frame_of(hub.hubverse_table(self.study, self, location, target, 0 if self.for_hub else 1))

    @cached_property
    def _outlook(self) -> backtesting.Outlook:
        """The track record takes many forecasts, so it is worked out only once it is to be shown."""
        options: dict[str, Any] = {"weeks": len(self.t), "as_of": self.as_of, "method": self.method}
        options |= {"output": self.output, "for_hub": self.for_hub, "seed": self.seed}
        record = backtesting.outlook(self.study, **options).record
        return backtesting.Outlook(self, record)

    def _summary(self) -> Section:
        return forecast_findings(self.study, self._outlook)

    def _charts(self) -> Mapping[str, Chart]:
        record = self._outlook.record
        earlier = {"record": words.record_chart(self.study, self, record)} if record.score() else {}
        return {"forecast": words.forecast_chart(self.study, self), **earlier}


@dataclass(frozen=True, eq=False, repr=False)
class RegionForecasts(StudyResult, regions.RegionForecasts):
    """It has a chart for each region."""

    _title = "What comes next, in every region"

    def to_hub(self, target: str | None = None) -> "pd.DataFrame":
        """One hubverse table, with US places under their codes and counts as whole numbers."""
        return frame_of(hub.hub_table(self.study, self.forecasts, target))

    def _summary(self) -> Section:
        finding, *notes = (each.replace("--target", "to_hub(target=...)") for each in hub.hub_notes(self.study, self))
        rows = [
            [name, words.amount(each, each.median[-1]), " to ".join(words.amount(each, end) for end in ends)]
            for name, each in self.forecasts.items()
            for ends in [interval(each.quantiles[-1], 0.95)]
        ]
        last = numbers.moment(self.study.timeline, next(iter(self.forecasts.values())).t[-1])
        return Section(finding, warnings=notes, tables=[Table(["Region", f"Median, {last}", "95% range"], rows)])

    def _frame(self) -> "pd.DataFrame":
        import pandas as pd

        frames = {name: each.to_frame() for name, each in self.forecasts.items()}
        return pd.concat(frames, names=["region"]).reset_index(level="region").reset_index(drop=True)

    def _pictures(self) -> str:
        return ""

    def _charts(self) -> Mapping[str, Chart]:
        return {
            name: words.forecast_chart(self.study, each, opening=f"{name}: forecast of")
            for name, each in self.forecasts.items()
        }


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(StudyResult, backtesting.Backtest):
    _title = "Track record"
    as_of: When | None = field(kw_only=True)

    def _summary(self) -> Section:
        return Section(words.record_sentence(self), warnings=[self.refusal], tables=[words.record_table(self)])

    def _charts(self) -> Mapping[str, Chart]:
        if self.score() is None:
            return {}
        # The chart takes the series' name and unit from a forecast, and the quickest method serves.
        named = predict.forecast(self.study, as_of=moment(self.as_of, "as_of"), method="trend", output=self.output)
        return {"record": words.record_chart(self.study, named, self)}


@overload
def forecast(
    study: Study,
    *,
    weeks: int = 4,
    as_of: When | None = None,
    method: ForecastMethod = DEFAULT_METHOD,
    series: str | None = None,
    all_regions: Literal[False] = False,
    for_hub: bool = False,
    seed: int = 0,
    workers: int | None = None,
) -> Forecast: ...


@overload
def forecast(
    study: Study,
    *,
    weeks: int = 4,
    as_of: When | None = None,
    method: ForecastMethod = DEFAULT_METHOD,
    series: str | None = None,
    all_regions: Literal[True],
) -> RegionForecasts: ...


@public
def forecast(
    study: Study,
    *,
    weeks: int = 4,
    as_of: When | None = None,
    method: ForecastMethod = DEFAULT_METHOD,
    series: str | None = None,
    all_regions: bool = False,
    for_hub: bool = False,
    seed: int = 0,
    workers: int | None = None,
) -> Forecast | RegionForecasts:
    """The coming weeks, from the file's last row or from what was known on `as_of`.

    With `for_hub`, `as_of` names a hub's round: the week that ends on or after it is the first one forecast.
    `all_regions` makes that forecast for every region in the study's file.
    """
    options: dict[str, Any] = {"weeks": weeks, "as_of": moment(as_of, "as_of"), "method": method, "output": series}
    if all_regions:
        return RegionForecasts._of(regions.forecast_regions(study, **options), study=study)
    found = predict.forecast(study, **options, for_hub=for_hub, seed=seed, workers=workers)
    return Forecast._of(found, study=study, for_hub=for_hub, seed=seed)


@public
def backtest(
    study: Study,
    *,
    weeks: int = 4,
    dates: int = DEFAULT_BACKTEST_DATES,
    as_of: When | None = None,
    method: ForecastMethod = DEFAULT_METHOD,
    series: str | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Backtest:
    """Forecast from each of the last `dates` weeks, and score that against assuming no change."""
    options: dict[str, Any] = {"weeks": weeks, "as_of": moment(as_of, "as_of"), "method": method, "output": series}
    found = backtesting.backtest(study, **options, dates=dates, seed=seed, workers=workers, progress=progress)
    return Backtest._of(found, study=study, as_of=as_of)
