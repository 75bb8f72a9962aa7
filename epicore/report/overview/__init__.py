"""What a study says, topic by topic. The Overview, the slides and the briefing all show these sections."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

from epicore.errors import Cancelled, EpicoreError
from epicore.progress import Progress, silent
from epicore.report.overview.section import Section, Settings
from epicore.study import Study

__all__ = ["TOPICS", "Section", "Settings", "Topic", "section", "title_of"]


SectionMaker = Callable[[Study, Settings, Progress], Section]


@dataclass(frozen=True)
class Topic:
    title: str
    load: Callable[[], SectionMaker]  # imports on first use, so that the first chart need not wait for every analysis


def _fit() -> SectionMaker:
    from epicore.report.overview.estimates import fit_section

    return fit_section


def _transmission() -> SectionMaker:
    from epicore.report.overview.trends import transmission_section

    return transmission_section


def _trust() -> SectionMaker:
    from epicore.report.overview.estimates import trust_section

    return trust_section


def _counterfactual() -> SectionMaker:
    from epicore.report.overview.measures import counterfactual_section

    return counterfactual_section


def _forecast() -> SectionMaker:
    from epicore.report.overview.trends import forecast_section

    return forecast_section


def _scenarios() -> SectionMaker:
    from epicore.report.overview.measures import scenarios_section

    return scenarios_section


TOPICS = {
    "transmission": Topic("What is happening now", _transmission),
    "forecast": Topic("What comes next", _forecast),
    "fit": Topic("How well the model matches", _fit),
    "trust": Topic("What can be trusted", _trust),
    "counterfactual": Topic("What measures achieved", _counterfactual),
    "scenarios": Topic("What if we act differently", _scenarios),
}


def title_of(key: str, study: Study) -> str:
    return "What the assumed values give" if key == "fit" and not study.has_data else TOPICS[key].title


def section(key: str, study: Study, settings: Settings, progress: Progress = silent) -> Section:
    """A topic that does not apply to the study, or cannot be computed, gives a section that says why."""
    make = TOPICS[key].load()
    try:
        return make(study, settings, progress)
    except Cancelled:
        raise
    except EpicoreError as error:
        return Section.absent(str(error))
    except Exception:
        logging.getLogger(__name__).exception("The section %s failed", key)
        return Section.absent("The computation failed unexpectedly. The log has the details.")
