"""What the sections come to when there is room for little: the key figures, one chart, and the cautions in order."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from epicore.analysis.nowcast.as_of import whole_file
from epicore.report.cautions import assumed_population
from epicore.report.charts import Chart
from epicore.report.fitting.assumed import missing_facts
from epicore.report.numbers import moment, study_period
from epicore.report.overview import TOPICS
from epicore.report.overview.section import KeyFigure, Section
from epicore.study import Study

# Doubts about the present are the gravest, since every decision starts there.
GRAVEST_FIRST = ("transmission", "forecast", "fit", "trust", "scenarios", "counterfactual")


@dataclass(frozen=True)
class Caution:
    words: str
    topic: str | None = None  # None where it concerns the present, or the whole study

    def __str__(self) -> str:
        """For where it stands apart from its section, which it then names."""
        return f"{TOPICS[self.topic].title}: {self.words}" if self.topic else self.words


def key_figures(sections: Mapping[str, Section]) -> list[KeyFigure]:
    return [figure for key in GRAVEST_FIRST if key in sections for figure in sections[key].figures]


def lead_chart(sections: Mapping[str, Section]) -> Chart | None:
    """The forecast's if there is one, since it holds the present too."""
    in_order = [
        sections[key] for key in ("forecast", "transmission", "scenarios", "fit", "counterfactual") if key in sections
    ]
    charts = [*(each.glance for each in in_order), *(chart for each in in_order for chart in each.charts)]
    return next(filter(None, charts), None)


def cautions(study: Study, sections: Mapping[str, Section]) -> list[Caution]:
    """Each once, the gravest first."""
    found = {each: Caution(each) for key in GRAVEST_FIRST[:2] if key in sections for each in sections[key].warnings}
    found |= {each: Caution(each) for each in missing_facts(study)}
    for key in GRAVEST_FIRST[2:]:
        for warning in sections[key].warnings if key in sections else ():
            found.setdefault(warning, Caution(warning, key))
    found.pop(assumed_population(study), None)  # `missing_facts` says it too
    return list(found.values())


def dates_sentence(study: Study, as_of: date | float | None = None) -> str:
    """The present is the file's last row, wherever the fit ends, so both dates are given."""
    span = study_period(study)
    if not study.has_data:
        return f"There are no data. The model runs from {span}."
    latest = moment(study.timeline, whole_file(study, as_of).timeline.times[-1])
    return f"Counts up to {latest}. The model is fitted from {span}."
