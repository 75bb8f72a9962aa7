"""Late reports on a page: the question about the last rows, the nowcast, and which data are taken up."""

from datetime import date, timedelta
from functools import partial
from typing import Any

import streamlit as st

from epicore.analysis.nowcast.estimate import observation_of
from epicore.analysis.transmission.observed import closest_series
from epicore.analysis.transmission.trend import MIN_REPORTS, Trend
from epicore.report.nowcast import late_reports as report
from epicore.report.numbers import calendar
from epicore.report.transmission.trend import completeness_question
from epicore.study import Study
from pages.parts.shell import session
from pages.parts.shell.text import plain
from pages.parts.widgets.cautions import show_cautions
from pages.parts.widgets.display import download, show_chart, show_table
from pages.parts.widgets.question import Answer, ask

AS_OF = "forecast.as_of"  # the key under which views have always kept it
SERIES = "transmission.series"


def earlier_days(study: Study) -> list[date]:
    """The days that the data can be taken back to, a week or a row apart, the latest first."""
    dataset = study.dataset
    if not (dataset and dataset.origin):
        return []
    step, last = max(7.0, dataset.period_days), float(dataset.days[-1])
    first = float(dataset.days[: MIN_REPORTS + 1][-1])
    if revisions := dataset.column(study.pooled[0].column or "").revisions:
        # A version comes out some days after its last row, and each earlier week is given as long.
        last += min(max(revisions.days[-1] - last, 0), step - 1)
        first = max(first, revisions.days[0])
    first = max(first, dataset.days[0] + 14)
    return [dataset.origin + timedelta(round(last - step * back)) for back in range(1, int((last - first) // step) + 1)]


def chosen_as_of(study: Study) -> date | None:
    """None for the latest."""
    return session.choice(AS_OF, None, earlier_days(study).__contains__)


def chosen_series(study: Study) -> str | None:
    """None for the series that follows infections most closely."""
    return session.choice(SERIES, None, [each.output for each in study.every_series].__contains__)


def choose_data(study: Study) -> None:
    """The series and the day, which the Overview, the trend, the forecast, the slides and the briefing all follow."""
    outputs = [each.output for each in study.every_series]
    if len(outputs) > 1:
        st.segmented_control(
            "Series",
            outputs,
            format_func=lambda key: plain(study.model.label(key)),
            required=True,
            **session.kept(SERIES, closest_series(study, chosen_series(study)), outputs.__contains__),
        )
    choose_day(study)


def choose_day(study: Study) -> None:
    if days := earlier_days(study):
        st.selectbox(
            "Use data up to",
            [None, *days],
            format_func=lambda day: calendar(day) if isinstance(day, date) else "The latest",
            placeholder="The latest",
            help="Shows the trend, R(t) and the forecast as they would have been on an earlier day.",
            width=170,
            **session.kept(AS_OF, None, days.__contains__),
        )


def ask_if_complete(found: Trend) -> None:
    """Ask about doubtful last rows, or say that they were left out."""
    question = completeness_question(found, how_to_answer=False)
    if question and found.should_ask:
        answers = {"Yes, complete": True, "No, reports are still due": False}
        ask(question, [Answer(label, partial(_set_complete, each)) for label, each in answers.items()], "complete")
    else:
        show_cautions([question])


def late_reports_panel(study: Study, found: Trend) -> None:
    """The rows that are still to change, and a place to state the delay where the file does not show it."""
    result = found.nowcast
    if result:
        st.markdown(plain(report.method_sentence(study, result)))
        if (
            observation_of(study, found.output).kind == "cumulative"
        ):  # the chart above has the increases, not the totals
            show_chart(report.nowcast_chart(study, result), "nowcast")
        table = report.nowcast_table(study, result)
        if table.rows:
            show_table(table)
            download(table, "nowcast", "nowcast")
    elif study.dataset and study.dataset.complete:
        st.markdown("The last rows are stated to be complete.")
        st.button("They may not be", type="tertiary", on_click=_set_complete, args=[None])
        return
    else:
        st.markdown(
            "If the rows are dated by onset, test or admission, the last ones are still filling in. State how late "
            "reports usually come, and their final counts will be estimated. A file with a column for the date of "
            "report, or with successive versions, needs no such guess: name that column on the Data page."
        )
    if not result or result.basis == "stated_delay":
        _delay_form(study, found.output)


def _delay_form(study: Study, output: str) -> None:
    delay, keys = observation_of(study, output).report_delay, ("report-delay-mean", "report-delay-sd")
    with st.form("report-delay", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        st.number_input(
            "Mean delay, in days", 0.001, 365.0, float(delay.mean) if delay else None, 0.5, key=keys[0], width=170
        )
        st.number_input(
            "Its standard deviation", 0.001, 365.0, float(delay.sd) if delay else None, 0.5, key=keys[1], width=170
        )
        st.form_submit_button(
            "Use this delay",
            on_click=lambda: _set_delay(output, {"mean": st.session_state[keys[0]], "sd": st.session_state[keys[1]]}),
        )
        if delay:
            st.form_submit_button("Remove it", type="tertiary", on_click=_set_delay, args=[output, None])


def _set_delay(output: str, delay: dict[str, float | None] | None) -> None:
    if delay and None in delay.values():  # no default is offered, since a wrong delay can turn the trend round
        session.tell("Give both the mean delay and its standard deviation.")
        return
    outputs = [each.output for each in session.current_study().observations]

    def edit(table: dict[str, Any]) -> None:
        entry = table.setdefault("observe", {key: {} for key in outputs})[output]
        entry.pop("report_delay", None)
        entry.update({"report_delay": delay} if delay else {})

    session.edit_study(edit)


def _set_complete(answer: bool | None) -> None:
    def edit(table: dict[str, Any]) -> None:
        table["data"].pop("complete", None)
        table["data"].update({} if answer is None else {"complete": answer})

    session.edit_study(edit)
