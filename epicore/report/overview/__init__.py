"""What a study says, topic by topic. The Overview, the slides and the briefing all show these sections."""

import importlib
import logging
from dataclasses import dataclass

from epicore.errors import Cancelled, EpicoreError
from epicore.progress import Progress, silent
from epicore.report.overview.section import Section, Settings
from epicore.study import Study

__all__ = ["TOPICS", "Section", "Settings", "Topic", "section"]


@dataclass(frozen=True)
class Topic:
    title: str
    module: str  # holds the function `KEY_section`, and is imported only when that is needed


TOPICS = {
    "fit": Topic("How well the model matches", "estimates"),
    "transmission": Topic("What is happening", "trends"),
    "trust": Topic("What can be trusted", "estimates"),
    "counterfactual": Topic("What measures achieved", "measures"),
    "forecast": Topic("What comes next", "trends"),
    "scenarios": Topic("What if we act differently", "measures"),
}


def section(key: str, study: Study, settings: Settings, progress: Progress = silent) -> Section:
    """A topic that does not apply to the study, or cannot be computed, gives a section that says why."""
    make = getattr(importlib.import_module(f"{__name__}.{TOPICS[key].module}"), f"{key}_section")
    try:
        return make(study, settings, progress)
    except Cancelled:
        raise
    except EpicoreError as error:
        return Section.absent(str(error))
    except Exception:
        logging.getLogger(__name__).exception("The section %s failed", key)
        return Section.absent("The computation failed unexpectedly. The log has the details.")
