"""The account of the present, in words and as a chart. Pages, slides and the briefing all share it."""

import numpy as np

from epicore.analysis.nowcast.estimate import Nowcast
from epicore.analysis.transmission.present import Present
from epicore.analysis.transmission.reports import series_label
from epicore.analysis.transmission.trend import Trend
from epicore.analysis.uncertainty import Interval
from epicore.report.charts import GREY, Chart, colour_of
from epicore.report.fitting.estimates import axis_title
from epicore.report.nowcast.late_reports import RECENT_ROWS, add_expected
from epicore.report.numbers import rounded
from epicore.report.transmission.trend import completeness_question, trend_sentence, week_sentence
from epicore.study import Study


def headline(study: Study, now: Present) -> str:
    """Growth comes first, since it needs no assumption."""
    return " ".join(filter(None, [trend_sentence(study, now.trend), r_sentence(study, now)]))


def account(study: Study, now: Present) -> str:
    """The headline, and the latest week."""
    return f"{headline(study, now)} {week_sentence(study, now.trend)}".strip()


def r_sentence(study: Study, now: Present) -> str:
    if now.r is None:
        return ""
    value, lower, upper = r_figures(now.r)
    if study.disease and not study.disease.is_known:
        return f"Depending on the disease, which is not named yet, R could be anything from {lower} to {upper}."
    return f"That puts R, the number of people whom each case infects, at {value} ({lower} to {upper})."


def r_figures(r: Interval) -> tuple[str, str, str]:
    """The value and its limits, with a second decimal only where the range, or its side of 1, calls for one."""
    is_near_one = min(abs(r.lower - 1), abs(r.upper - 1)) < 0.05
    decimals = 2 if r.upper - r.lower < 0.6 or (is_near_one and r.upper < 3) else 1
    value, lower, upper = (
        f"{each:.{decimals}f}" if each < 10 else rounded(each, 2) for each in (r.value, r.lower, r.upper)
    )
    return value, lower, upper


def present_warnings(now: Present) -> list[str]:
    return [*filter(None, [completeness_question(now.trend)])]


def drawn_nowcast(found: Trend) -> Nowcast | None:
    """The nowcast, if reports are still due and it is of the very rows that the chart shows."""
    late = found.nowcast
    is_due = late and (found.doubtful or late.is_open.any())
    return late if late and is_due and np.array_equal(late.reported, found.reports.raw, equal_nan=True) else None


def present_chart(study: Study, found: Trend, days: float | None = None) -> Chart:
    """The last `days`. By default, the last weeks if reports are still due, or else all from the study's start."""
    every_time, label = found.timeline.times, series_label(study, found.output)
    is_filling = found.doubtful or (found.nowcast and found.nowcast.is_open.any())
    recent = every_time[-RECENT_ROWS:][0]
    first = recent if is_filling else min(recent, study.timeline.times[0])
    shown = every_time >= (first if days is None else every_time[-1] - days)
    late = drawn_nowcast(found)
    title = f"{label}: reported so far, and expected once all reports are in" if late else label
    chart, colour = Chart(title, axis_title(study, found.output), found.timeline), colour_of(found.output)
    chart.points(
        "Reported", every_time[shown], np.where(found.reports.raw < 0, np.nan, found.reports.raw)[shown], size=4
    )
    smoothed = np.flatnonzero(
        shown[: len(found.curve.rows)] & (every_time >= every_time[found.reports.first[0]])[: len(found.curve.rows)]
    )
    chart.line("Trend", every_time[smoothed], found.curve.rows[smoothed], colour, width=3)
    if late:
        add_expected(chart, late, shown)
    if found.doubtful:
        chart.shade(every_time[-found.doubtful] - found.timeline.period / 2, every_time[-1] + found.timeline.period / 2)
        chart.points(
            "May be incomplete", every_time[-found.doubtful :], found.reports.raw[-found.doubtful :], GREY, size=8
        )
    fitted = study.timeline.times[[0, -1]]
    if study.free and days is None and every_time[shown][0] < fitted[1] < every_time[-1] - 14:
        chart.shade(max(fitted[0], every_time[shown][0]), fitted[1], "Dates of the fit")
    return chart
