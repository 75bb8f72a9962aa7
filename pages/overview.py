"""What is happening now, and what else does this study say?"""

from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from html import escape
from typing import Any

import streamlit as st

from epicore.analysis.scenario.timing import starts_from_present
from epicore.analysis.transmission.observed import closest_series
from epicore.analysis.transmission.present import Present, present
from epicore.analysis.transmission.trend import Trend, trend
from epicore.errors import ComputationError, InputError
from epicore.report.numbers import calendar
from epicore.report.overview import Section
from epicore.report.overview.estimates import given_section
from epicore.report.overview.glance import (
    FIGURES_STYLE,
    figures_html,
    glance_chart,
    r_figure,
    trend_figure,
    week_figure,
)
from epicore.report.overview.section import KeyFigure, Settings
from epicore.report.overview.summary import dates_sentence
from epicore.report.transmission.trend import trend_sentence
from epicore.study import Study
from pages.parts.frame.dialogs import dialog_button
from pages.parts.frame.navigation import show_page
from pages.parts.nowcast.late_reports import AS_OF, ask_if_complete, earlier_days
from pages.parts.overview.cards import resized, show_cards, topics
from pages.parts.overview.findings import Found, chosen_settings, with_sections
from pages.parts.shell import session
from pages.parts.shell.addresses import page_link
from pages.parts.shell.background import computed, fitted
from pages.parts.widgets.display import guarded, lead, show_chart, show_credit
from pages.parts.widgets.question import Answer, ask

HEIGHT = 280  # of the chart, so that it ends within a screen of 720 pixels
LONG_AGO_WEEKS = 4
FURTHER = {
    "data": "Check the data",
    "transmission": "R(t) and late reports",
    "forecast": "The forecast",
    "regions": "Compare regions",
    "briefing": "Write a briefing",
}


def page() -> None:
    study = session.current_study()
    left, right = st.columns([1.4, 1], vertical_alignment="center")
    settings = replace(chosen_settings(study), suggests_plan=True)
    dates = escape(dates_sentence(study, settings.as_of))
    left.html(f'<b>{escape(study.title)}</b><div class="epi-quiet">{dates}</div>')
    with right.container(horizontal=True, horizontal_alignment="right", gap="xsmall"):
        dialog_button("examples", "Try an example", key="overview", icon=":material/school:")
        if st.button("Use your own data", icon=":material/upload:", type="primary"):
            st.switch_page("pages/data.py")
    now: Found | None = {}
    with st.container(gap="xsmall"), guarded():
        now = opening(study, settings)
    with st.container(), guarded():
        if now is not None:
            findings(study, settings, now)
    with st.container(horizontal=True):
        for name, label in FURTHER.items():
            page_link(name, label)
    st.html(f'<span class="epi-quiet">{escape(study.file.description)}</span>')
    show_credit(study)


def opening(study: Study, settings: Settings) -> Found | None:
    """The trend is drawn at once, since it needs no model. Returns the forecast, or None while it or R is awaited."""
    if not study.has_data:
        given = given_section(study)
        lead(given.finding)
        show_chart(resized(given.charts[0], HEIGHT), "overview")
        return {}
    try:
        found = trend(study, output=closest_series(study, settings.series), as_of=settings.as_of)
    except InputError as error:
        lead(str(error))
        return {}
    lead(trend_sentence(study, found))
    top = st.container(gap="xsmall")
    ahead = with_sections(study, settings, lambda _: None, ["forecast"])
    forecast = ahead["forecast"] if ahead else None
    options: dict[str, Any] = {"output": settings.series, "as_of": settings.as_of, "rates": settings.rates}
    now = computed(present, study, **options, label="Working out R")
    with top:
        show_figures(study, found, now, forecast)
        if isinstance(day := settings.as_of, date):
            st.button(f"This is as of {calendar(day)}. Use the latest data", on_click=session.forget, args=[AS_OF])
        elif found.doubtful:
            ask_if_complete(found)
        else:
            offer_end_of_fit(study)
        show_chart(resized((forecast and forecast.glance) or glance_chart(study, found, None), HEIGHT), "overview")
    return ahead if now else None


def offer_end_of_fit(study: Study) -> None:
    """A study of a past wave says that the figures are not about that wave, and offers those that are."""
    end = study.timeline.date_at(study.timeline.times[-1])
    days = [day for day in earlier_days(study) if end and day >= end]
    if len(days) < LONG_AGO_WEEKS or starts_from_present(study):
        return
    question = "These figures are for the end of the file, long after the fitted dates. Go back to those?"
    ask(question, [Answer(f"Show {calendar(days[-1])}", partial(session.choose, AS_OF, days[-1]))], "end-of-fit")


def show_figures(study: Study, found: Trend, now: Present | None, ahead: Section | None) -> None:
    figures = [trend_figure(study, found), r_figure(study, now) if now else awaited("R now"), week_figure(study, found)]
    if ahead is None:
        figures.append(awaited("Forecast"))
    else:
        figures += ahead.figures or [KeyFigure("Forecast", "–", ahead.finding, "Not given", "plain")]
    st.html(f"<style>{FIGURES_STYLE}</style>{figures_html(figures)}")


def awaited(label: str) -> KeyFigure:
    return KeyFigure(label, "…", "Its range will follow", "Working it out", "plain")


def findings(study: Study, settings: Settings, now: Found) -> None:
    with suppress(InputError, ComputationError):  # a fit that fails is not waited for: its card then says why
        if study.has_data and not fitted(study):
            return
    if found := with_sections(study, settings, lambda ready: show_cards(study, {**now, **ready}), topics(study)):
        show_cards(study, {**now, **found}, is_final=True)


show_page("Overview", page)
