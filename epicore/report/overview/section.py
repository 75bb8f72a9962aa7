"""One topic's findings, and the settings that they were worked out under."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from epicore.analysis.trust.tone import Tone
from epicore.defaults import DEFAULT_METHOD, ForecastMethod
from epicore.report.charts import Chart
from epicore.report.tables import Table


@dataclass(frozen=True)
class Settings:
    """What the pages let a user choose, beyond the study file. The defaults are the pages' own."""

    series: str | None = None  # for transmission and the forecast
    rates: str = "auto"
    smoothing: float | None = None
    method: ForecastMethod = DEFAULT_METHOD
    weeks: int = 4
    response: str | None = None  # what the counterfactual takes away
    scenarios: tuple[str, ...] | None = None  # None for all of the study's
    suggests_plan: bool = False  # where the study has no scenario, and plans start from today
    output: str | None = None  # what scenarios are compared on
    global_test: bool = True  # of structure, which can take 20 seconds; otherwise the local test alone
    noise: Mapping[str, Any] | None = None  # the arguments of a noise study, where one is to count as evidence
    as_of: date | float | None = None  # for transmission and the forecast; None for the file's last row


@dataclass(frozen=True)
class KeyFigure:
    """One answer in large type, with its 95% range and a verdict."""

    label: str
    value: str
    span: str
    verdict: str
    tone: Tone


@dataclass(frozen=True, eq=False)
class Section:
    finding: str  # stands alone: it carries its own doubts
    warnings: Sequence[str] = ()  # reasons not to rely on the finding, which go wherever it goes
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()
    caveats: Sequence[str] = ()
    method: str = ""
    answered: bool = True  # otherwise `finding` says why not
    figures: Sequence[KeyFigure] = ()
    glance: Chart | None = None  # the chart that stands under the key figures

    @classmethod
    def absent(cls, reason: str) -> "Section":
        return cls(reason, answered=False)
