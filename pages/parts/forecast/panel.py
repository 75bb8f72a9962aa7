"""A forecast, with its track record beside it."""

from datetime import date, timedelta
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from epicore.analysis.forecast.backtest import outlook
from epicore.analysis.forecast.predict import MAX_WEEKS, MODEL_METHODS, forecast
from epicore.analysis.forecast.regions import forecast_regions
from epicore.defaults import DEFAULT_METHOD
from epicore.report.forecast import outlook as report
from epicore.report.forecast.hub import hub_table, hubverse_table
from epicore.study import Study
from pages.parts.shell import session
from pages.parts.shell.background import computed
from pages.parts.shell.text import plain
from pages.parts.widgets.cautions import show_asides
from pages.parts.widgets.display import download, lead, show_chart, show_table


def forecast_section(
    study: Study, output: str | None, as_of: date | None, answer: DeltaGenerator, controls: DeltaGenerator
) -> None:
    """`as_of` is the last date whose data may be used. `answer` and `controls` are where those parts are drawn."""
    with controls:
        method = st.selectbox(
            "Method",
            report.METHODS,
            format_func=report.METHODS.__getitem__,
            width=190,
            **session.kept("forecast.method", DEFAULT_METHOD, report.METHODS.__contains__),
        )
        weeks = st.slider("Weeks ahead", 1, MAX_WEEKS, width=180, **session.kept("forecast.weeks", 4))
    options = {"weeks": MAX_WEEKS, "as_of": as_of, "method": method, "output": output}
    found = computed(outlook, study, label="Forecasting, and testing the method", **options)
    if found is None:
        return
    found = found.first(weeks)
    result, record = found.forecast, found.record
    with answer:
        lead(report.forecast_headline(study, found))
        show_asides(report.forecast_notes(result, ask=False))
    left, right = st.columns([3, 1.7], gap="medium")
    with left:
        show_chart(report.forecast_chart(study, result, forecast(study, output=output) if as_of else None), "forecast")
        st.caption(plain(report.method_sentence(result)))
        show_table(report.forecast_table(study, result))
        with st.container(horizontal=True):
            download(lambda: hubverse_table(study, result), "forecast hubverse", "hubverse", "Hubverse quantiles")
            if result.regions > 1 and method not in MODEL_METHODS:
                round_day = as_of and as_of + timedelta(days=1)  # a round uses the data from before its day
                every_region = partial(
                    forecast_regions, study, weeks=weeks, as_of=round_day, method=method, output=output
                )
                download(
                    lambda: hub_table(study, every_region().forecasts),
                    "forecast all regions",
                    "hub",
                    "Every region, for a hub",
                )
    with right:
        word, tone = report.last_week_verdict(record)
        st.html(f'<b>Track record</b> <span class="epi-badge epi-{tone}">{word}</span>')
        st.markdown(plain(report.record_sentence(record)))
        if record.score():
            show_table(report.record_table(record))
            st.caption("The error is the weighted interval score. Below 1, the method beats the no-change baseline.")
    if record.score(weeks) and st.toggle("Show the earlier forecasts", **session.kept("forecast.earlier", False)):
        show_chart(report.record_chart(study, result, record), "record")
