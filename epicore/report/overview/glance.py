"""The present at a glance: four key figures, and one chart from the counts through the nowcast into the forecast."""

from collections.abc import Sequence
from html import escape

import numpy as np

from epicore.analysis.forecast.backtest import Outlook
from epicore.analysis.forecast.predict import Forecast
from epicore.analysis.forecast.scoring import LEVELS, interval
from epicore.analysis.transmission.present import Present
from epicore.analysis.transmission.reports import series_label
from epicore.analysis.transmission.trend import Trend
from epicore.analysis.trust.tone import Tone
from epicore.report.charts import GREEN, Chart
from epicore.report.forecast.outlook import add_forecast, last_week_verdict
from epicore.report.nowcast.amounts import amount
from epicore.report.numbers import count, in_sentence, interval_words, moment
from epicore.report.overview.section import KeyFigure
from epicore.report.transmission.present import drawn_nowcast, present_chart, r_figures
from epicore.report.transmission.trend import weekly_change
from epicore.study import Study

WEEKS_SHOWN = 12
FIGURES_STYLE = """
.epi-figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(8.2rem, 1fr)); gap: .6rem; }
dl.epi-figures { margin: 0; padding: 0 !important; }
.epi-figures > div {
  container-type: inline-size; border: 1px solid #8885; border-radius: .5rem; padding: .5rem .75rem .6rem;
}
.epi-figures :is(dt, dd) { line-height: 1.3; }
.epi-figures dt { font-size: .85rem; font-weight: 400; margin: 0; }
.epi-figures dd { margin: 0; font-size: .85rem; }
.epi-figures dd.epi-value { font-size: min(1.85rem, 18cqw); font-weight: 700; line-height: 1.2; }
.epi-figures .epi-badge { display: inline-block; margin-top: .3rem; white-space: normal; }
"""


def trend_figure(study: Study, found: Trend) -> KeyFigure:
    label, growth = series_label(study, found.output), found.growth
    if not found.is_confirmed:
        return KeyFigure(label, "Not known", "The last rows may be incomplete", "Needs an answer", "poor")
    if growth is None:
        return KeyFigure(label, "Too few", "to show a trend", "No trend", "plain")
    span = f"{weekly_change(growth.lower)} to {weekly_change(growth.upper)} a week"
    if growth.days is None:
        is_flat = found.direction == "flat"
        verdict: tuple[str, Tone] = ("Little change", "plain") if is_flat else ("Could be either", "fair")
        return KeyFigure(label, "Flat" if is_flat else "Unclear", span, *verdict)
    days, shorter, longer = (each and count(each, 2) for each in growth.days)
    verb = "Doubling" if growth.rate > 0 else "Halving"
    pace = f"{verb} in {days} days ({interval_words(shorter or None, longer or None)})"
    verdict = ("Clear", "plain") if longer and not found.doubtful else ("Probable", "fair")
    return KeyFigure(label, found.direction.capitalize(), pace, *verdict)


def r_figure(study: Study, now: Present) -> KeyFigure:
    label = "R now: infections per case"
    if now.r is None:
        reason = "The model has no generation time" if now.obstacle else "It needs a trend"
        return KeyFigure(label, "–", reason, "Not given", "plain")
    value, lower, upper = r_figures(now.r)
    if study.disease and not study.disease.is_known:
        return KeyFigure(label, f"{lower} to {upper}", "over all diseases", "Name the disease", "fair")
    verdict: tuple[str, Tone] = ("Either side of 1", "fair")
    if now.r.lower >= 1 or now.r.upper <= 1:
        verdict = ("Above 1", "poor") if now.r.value > 1 else ("Below 1", "good")
    return KeyFigure(label, value, f"{lower} to {upper}", *verdict)


def week_figure(study: Study, found: Trend) -> KeyFigure:
    if (week := found.week) is None:
        return KeyFigure("The latest week", "–", "Some of its days are missing", "Not given", "plain")
    day = moment(study.timeline, week.end)
    label = (
        f"On {day}" if week.summary == "level" else f"{'Week' if week.days == 7 else f'{week.days:.3g} days'} to {day}"
    )
    reported = amount(study, found.output, week.reported, exact=True)
    if week.lower == week.upper:
        verdict: tuple[str, Tone] = ("May yet rise", "fair") if found.doubtful else ("As reported", "plain")
        return KeyFigure(label, reported, in_sentence(series_label(study, found.output)), *verdict)
    value, lower, upper = (amount(study, found.output, each) for each in (week.value, week.lower, week.upper))
    return KeyFigure(label, value, f"{lower} to {upper}; {reported} in so far", "With late reports", "fair")


def present_figures(study: Study, now: Present) -> list[KeyFigure]:
    return [trend_figure(study, now.trend), r_figure(study, now), week_figure(study, now.trend)]


def forecast_figure(study: Study, found: Outlook) -> KeyFigure:
    result = found.forecast
    values = (result.median[-1], *interval(result.quantiles[-1], 0.95))
    value, lower, upper = (amount(study, result.output, result.study_scale * float(each), digits=2) for each in values)
    label = f"Forecast{' for' if result.summary == 'level' else ', week to'} {moment(study.timeline, result.t[-1])}"
    return KeyFigure(label, value, f"{lower} to {upper}", *last_week_verdict(found.record))


def figures_html(figures: Sequence[KeyFigure]) -> str:
    """It needs `FIGURES_STYLE` and the tables' style."""
    tiles = (
        f'<div><dt>{escape(each.label)}</dt><dd class="epi-value">{escape(each.value)}</dd><dd>{escape(each.span)}</dd>'
        f'<dd><span class="epi-badge epi-{each.tone}">{escape(each.verdict)}</span></dd></div>'
        for each in figures
    )
    return f'<dl class="epi-figures">{"".join(tiles)}</dl>'


def glance_chart(study: Study, found: Trend, ahead: Forecast | None) -> Chart:
    """The forecast's weeks are shared out over the series' own rows, so that one axis serves both."""
    period = found.timeline.period
    chart = present_chart(study, found, days=max(7 * WEEKS_SHOWN, 20 * period))
    chart.title = f"{series_label(study, found.output)}: the last weeks{', and the forecast' * bool(ahead)}"
    if ahead is None:
        return chart
    quantiles = ahead.study_scale * ahead.quantiles * (period / 7 if ahead.is_total else 1)
    t = ahead.t if ahead.summary == "level" else ahead.t - (7 - period) // 2  # a week's mean stands at its middle
    today = float(found.timeline.times[-1])
    if today < t[0] and (start := _level_today(found)):  # the forecast is then drawn on from it
        first = np.interp(LEVELS, [0.025, 0.5, 0.975], start)
        t, quantiles = np.append(today, t), np.vstack([first, quantiles])
    return add_forecast(chart, t, quantiles, GREEN).marker(today)


def _level_today(found: Trend) -> tuple[float, float, float] | None:
    """Where the chart stands at its last row, between two limits. None if the last rows were set aside."""
    if found.last == found.timeline.times[-1]:
        return (float(found.curve.rows[-1]),) * 3
    if (late := drawn_nowcast(found)) and np.isfinite(late.lower[-1] + late.estimate[-1] + late.upper[-1]):
        return float(late.lower[-1]), float(late.estimate[-1]), float(late.upper[-1])
    return None
