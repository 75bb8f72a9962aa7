"""`briefing`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from epicore.analysis.forecast.predict import check_options
from epicore.analysis.nowcast.as_of import up_to_date
from epicore.api.arguments import When, moment, plain, public
from epicore.api.display import Result
from epicore.errors import InputError, suggestion
from epicore.progress import Progress, silent
from epicore.report import briefing as report
from epicore.report.charts import Chart
from epicore.report.overview import TOPICS, Section, Settings
from epicore.report.overview.summary import cautions, dates_sentence, key_figures, lead_chart
from epicore.report.tables import Table
from epicore.study import Study
from epicore.study.scenario_checks import check_names

# The flags of `epicore report` whose settings have another name.
_SETTINGS = {"compare": "output", "scenario": "scenarios"}


@dataclass(frozen=True, eq=False, repr=False)
class Briefing(Result, report.Briefing):
    """A notebook shows its first page. It has the main chart of each section."""

    _title = "Briefing"

    def _summary(self) -> Section:
        rows = [[TOPICS[key].title, each.finding] for key, each in self.sections.items()]
        return Section(
            f"“{self.study.title}”. {dates_sentence(self.study, self.settings.as_of)}",
            warnings=[str(each) for each in cautions(self.study, self.sections)],
            figures=key_figures(self.sections),
            tables=[Table(["Section", "Finding"], rows)],
        )

    def _charts(self) -> Mapping[str, Chart]:
        first = {"overview": chart} if (chart := lead_chart(self.sections)) else {}
        return first | {key: each.charts[0] for key, each in self.sections.items() if each.charts}


@public
def briefing(
    study: Study,
    *,
    sections: Sequence[str] = tuple(TOPICS),
    notes: str = "",
    appendix: bool = True,
    as_of: When | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Briefing:
    """These sections in this order, to `save` as .html, .pdf or .pptx. `notes` are your own words, and stand first.

    `settings` are `series`, `weeks`, `method`, `rates`, `smoothing`, `compare`, `response`, `scenarios` (a list of
    names), and `noise` (a dict of the options of `noise_study`).
    """
    chosen = {_SETTINGS.get(key, key): plain(each) for key, each in settings.items()}
    for key in chosen.keys() - (known := [each.name for each in fields(Settings)]):
        raise InputError(f'briefing() has no option "{key}".{suggestion(key, [*known, *_SETTINGS])}')
    if (names := chosen.get("scenarios")) is not None:
        chosen["scenarios"] = _names(names)
    _check(study, Settings(**chosen))
    if (day := moment(as_of, "as_of")) is not None:
        up_to_date(study, day)  # so that a day that the data lack is bad input, and not a section left out
    found = report.briefing(
        study, sections=_names(sections), notes=notes, appendix=appendix, progress=progress, as_of=day, **chosen
    )
    return Briefing._of(found)


def _check(study: Study, settings: Settings) -> None:
    """A slip in an option is bad input, and not a section that cannot be computed."""
    check_options(settings.weeks, settings.method)
    check_names(study, settings.scenarios or (), filter(None, (settings.series, settings.output)))


def _names(names: Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)
