"""A nowcast in words, as a table, and as a chart of reported against expected."""

import numpy as np

from epicore.analysis.nowcast.estimate import Nowcast, observation_of
from epicore.analysis.uncertainty import median_and_range
from epicore.arrays import Bools, Ints
from epicore.report.charts import ORANGE, RANGE, Chart
from epicore.report.fitting.estimates import axis_title
from epicore.report.nowcast.amounts import amount
from epicore.report.numbers import in_sentence, moment
from epicore.report.tables import Table
from epicore.study import Study

RECENT_ROWS = 70
MOST_ROWS_LISTED = 28
NEARLY_FINAL = 0.02  # a row that will change by less than this share is not listed


def nowcast_sentence(study: Study, result: Nowcast) -> str:
    label, rows = in_sentence(study.model.label(result.output)), _rows_listed(result)
    if result.basis == "complete":
        return "The last rows are stated to be complete, so no more reports are expected."
    if not len(rows):
        return (
            f"The rows of {label} have hardly changed after their first report, so the last ones are as good as final."
        )
    observation = observation_of(study, result.output)
    is_summed = observation.kind == "new" and observation.unit in ("count", "rate")
    times = result.timeline.times
    rows = np.flatnonzero((times > times[rows[-1]] - 7) & ~np.isnan(result.reported)) if is_summed else rows[-1:]
    reported = amount(study, result.output, float(result.reported[rows].sum()), exact=True)
    quantiles = map(float, median_and_range(result.draws[:, rows].sum(axis=1)))
    value, lower, upper = (amount(study, result.output, each) for each in quantiles)
    when = f"{'the week to ' * (is_summed and result.timeline.period <= 7)}{moment(result.timeline, times[rows[-1]])}"
    return (
        f"For {when}, the figure for {label} stands at {reported} so far. Once all reports are in, it is expected to "
        f"be about {value} ({lower} to {upper})."
    )


def method_sentence(study: Study, result: Nowcast) -> str:
    if result.basis == "complete":
        return ""
    delay = observation_of(study, result.output).report_delay
    if result.basis == "stated_delay" and delay:
        return (
            f"Late reports are estimated from the stated delay of {delay.mean:g} days (standard deviation "
            f"{delay.sd:g}), which may itself be about a fifth longer or shorter."
        )
    source = "dates of report" if result.basis == "reports" else "earlier versions"
    return (
        f"Late reports are estimated from the file's {source}: how rows have filled in over the last weeks, and how "
        "much that has varied. The range cannot foresee a sudden change in reporting."
    )


def nowcast_table(study: Study, result: Nowcast) -> Table:
    """The last rows that are still to change."""

    def cells(row: int) -> list[str]:
        value, lower, upper = (
            amount(study, result.output, each[row], exact=True)
            for each in (result.estimate, result.lower, result.upper)
        )
        reported = amount(study, result.output, result.reported[row], exact=True)
        day = moment(result.timeline, result.timeline.times[row])
        return [day, reported, f"{result.completeness[row]:.0%}", value, f"{lower} to {upper}"]

    columns = ["", "Reported so far", "Share usually in by now", "Expected in the end", "95% range"]
    return Table(columns, [cells(row) for row in _rows_listed(result)])


def nowcast_chart(study: Study, result: Nowcast) -> Chart:
    times = result.timeline.times
    title = f"{study.model.label(result.output)}: reported so far, and expected once all reports are in"
    chart, shown = Chart(title, axis_title(study, result.output), result.timeline), times >= times[-RECENT_ROWS:][0]
    chart.points("Reported", times[shown], result.reported[shown])
    return add_expected(chart, result, shown)


def add_expected(chart: Chart, result: Nowcast, shown: Bools) -> Chart:
    """The estimate and its band, on those of the `shown` rows that are still to change, and on the row before them."""
    changing = np.flatnonzero(shown & _is_changing(result))
    if not len(changing):
        return chart
    rows, times = slice(max(changing[0] - 1, int(np.argmax(shown))), None), result.timeline.times
    chart.band(
        f"{RANGE} once reports are in", times[rows], result.lower[rows], result.upper[rows], ORANGE, legend=False
    )
    return chart.line("Once reports are in", times[rows], result.estimate[rows], ORANGE, width=2)


def _is_changing(result: Nowcast) -> Bools:
    spread = np.sqrt(np.square(result.errors).sum(axis=0))
    return (np.abs(result.completeness - 1) + spread > NEARLY_FINAL) & ~np.isnan(result.reported)


def _rows_listed(result: Nowcast) -> Ints:
    return np.flatnonzero(_is_changing(result))[-MOST_ROWS_LISTED:]
