"""What the Data page knows about someone's own file, and the other pages' figures must not hide."""

import numpy as np
import streamlit as st

from epicore.report.numbers import calendar, moment
from epicore.study import Study
from epicore.study.suggest import ASSUMED
from pages.parts import session
from pages.parts.text import plain

WAITING = "data.waiting"  # the choice that holds a file, or a change to one, that cannot become the study yet


def show_waiting_file() -> None:
    if waiting := session.choice(WAITING, {}):
        what = "Your new file" if waiting.get("is_new") else "Your last change to the data"
        title = session.current_study().title
        st.warning(plain(f"{what} is not in use yet: the Data page says what it needs. This page shows “{title}”."))


def later_counts(study: Study) -> str:
    """The suggested wave is the largest, which need not be the latest. Bundled data are history, and need no note."""
    dataset = study.dataset
    if not (dataset and study.source and study.file.data) or study.source.title or study.file.data.end is None:
        return ""
    fitted = [dataset.column(each.column or each.output) for each in study.observations]
    known = np.any([~np.isnan(series.values) for series in fitted], axis=0)
    last = float(dataset.days[known][-1])
    if last < dataset.day(study.file.data.end) + 7:
        return ""
    day = dataset.moment(last)
    return (
        f"The trend and the forecast use counts up to {moment(study.timeline, study.timeline.times[-1])} only, but "
        f"your file goes on to {f'day {day:,.0f}' if isinstance(day, float) else calendar(day)}. "
        "For what is happening now, choose later dates on the Data page."
    )


def assumed_population(study: Study) -> str:
    # Saving under another name takes the mark off the title, and choosing another model clears the description.
    described = f"The population is not known. It is set to {study.population:,.0f}, " in study.file.description
    if not (described or study.title.endswith(ASSUMED)):
        return ""
    return (
        f"The population of {study.population:,.0f} is a stand-in. "
        "Give the real one on the Data page before you quote these figures."
    )


def show_caution(words: str) -> None:
    if words:
        st.warning(plain(words))
