"""A forecast and its track record, in words, tables and charts."""

import numpy as np

from epicore.analysis.forecast.backtest import Backtest, Outlook, Score
from epicore.analysis.forecast.predict import MODEL_METHODS, Forecast
from epicore.analysis.forecast.scoring import LEVELS, MEDIAN, interval
from epicore.analysis.transmission.reports import observation_of, series_label
from epicore.arrays import Bools, Floats
from epicore.report.charts import GREY, RANGE, Chart, colour_of
from epicore.report.numbers import count, moment, rounded
from epicore.report.tables import Cell, Table, Tone
from epicore.report.transmission.trend import against_present
from epicore.study import Study

METHODS = {"combined": "Combined", "trend": "Trend alone", "hold": "Hold the last β", "model": "Fitted model"}
METHOD_WORDS = {
    "combined": (
        "A fading trend and an epidemic wave that runs out of susceptible people are each carried forward, and "
        "weighted by how well they have forecast this series."
    ),
    "trend": "Recent growth carries on and fades, drawn towards this series' earlier years where they have repeated.",
    "hold": "The model runs on with β held at its last recovered value.",
    "model": "The model is fitted to the data up to that date, and runs on unchanged.",
}
_CAUTIONS = {
    "No track record": "The method is untested on this series.",
    "Does not beat the baseline": "On this series the method has done no better than assuming no change.",
    "Too early to judge": "The method has had few weeks of this series to prove itself.",
    "Weak this far ahead": "That far ahead, the method has done no better here than assuming no change.",
    "Bands too narrow": "On this series its ranges have been too narrow.",
}
FEW_DATES = 8
LOW_COVERAGE = 0.85
WEEKS_SHOWN = 26
VISIBLE_CORRECTION = 0.05


def forecast_headline(study: Study, found: Outlook) -> str:
    """The forecast, with a caution wherever its record does not support it."""
    return f"{forecast_sentence(study, found.forecast)} {_CAUTIONS.get(last_week_verdict(found.record)[0], '')}".strip()


def forecast_sentence(study: Study, result: Forecast) -> str:
    """Where the last rows may be incomplete, it compares with no recent week, since that would guess a direction."""
    lower, upper = (amount(result, end) for end in interval(result.quantiles[-1], 0.95))
    day, history = moment(study.timeline, result.t[-1]), result.history
    when = f"on {day}" if result.summary == "level" else f"in the week to {day}"
    said = f"The forecast is about {_quantity(study, result, result.median[-1])} {when} (95% range {lower} to {upper})"
    if result.if_complete is not None:
        other = amount(result, result.if_complete[-1])
        return f"{said} if the last rows are still filling in, and about {other} if they are complete."
    if result.study_scale != 1:  # the account of the present is in counts, and this is a rate
        value, end = (each[-1 - history.stale] for each in (history.values, history.t))
        return f"{said}, against {amount(result, value)} for the week to {moment(study.timeline, end)}."
    return said + against_present(study, result.output, result.as_of, float(result.median[-1]))


def amount(result: Forecast, value: float | np.ndarray) -> str:
    """A value of the forecast's series, rounded as a forecast warrants."""
    number = float(value)
    if result.counts_people:
        return f"{number:.0f}" if number < 10 else count(number, 2)
    return rounded(number, 2) + "%" * (result.unit == "percent" and result.per == 100)


def record_verdict(record: Backtest) -> tuple[str, Tone]:
    score = record.score()
    if score is None:
        return "No track record", "plain"
    if score.ratio >= 1:
        return "Does not beat the baseline", "poor"
    if len(record.origins) < FEW_DATES:
        return "Too early to judge", "fair"
    return ("Bands too narrow", "fair") if score.coverage_95 < LOW_COVERAGE else ("Beats the baseline", "good")


def last_week_verdict(record: Backtest) -> tuple[str, Tone]:
    """For the furthest week alone, which a record that was earned in the first weeks does not vouch for."""
    verdict = record_verdict(record)
    return ("Weak this far ahead", "fair") if verdict[1] == "good" and _fails_at_last_week(record) else verdict


def _fails_at_last_week(record: Backtest) -> bool:
    score = record.score(record.truth.shape[1])
    return score is not None and score.ratio >= 1


def record_sentence(record: Backtest) -> str:
    score, dates = record.score(), len(record.origins)
    if score is None:
        return "There is too little history to test this method on this series, so treat the forecast with caution."
    tried = f"Tried from {dates} earlier week{'s' * (dates > 1)} of this series, this method"
    if score.ratio < 1:
        words = f"{tried} scored {1 - score.ratio:.0%} better than assuming no change"
        words += f", though not at {record.truth.shape[1]} weeks ahead" * _fails_at_last_week(record)
    else:
        worse = f" (its error was {score.ratio:.2f} times as large)" if np.isfinite(score.ratio) else ""
        words = f"{tried} did not beat assuming no change{worse}, so do not lean on it"
    words += f". Its 95% band held {score.coverage_95:.0%} of outcomes, and its 50% band {score.coverage_50:.0%}."
    words += " The bands have been too narrow." * (score.coverage_95 < LOW_COVERAGE)
    words += " That is too few weeks to judge by." * (dates < FEW_DATES)
    return words + f" It gave no forecast on {record.skipped} more." * bool(record.skipped)


def forecast_notes(result: Forecast, *, ask: bool = True) -> list[str]:
    """Without `ask`, the question about doubtful last rows is left to a page that asks it already."""
    history, notes = result.history, [result.doubt] * bool(result.doubt)
    if result.if_complete is not None and not ask:
        notes.append("Until it is known whether the last rows are complete, the 95% range covers both answers.")
    elif result.if_complete is not None:
        notes.append(
            f"{'Is the last row' if history.doubtful == 1 else f'Are the last {history.doubtful} rows'} complete? "
            "So sudden a drop may be a real fall, or reports may still be coming in, and the 95% range covers both. "
            "Answer on the Data page, or set complete under [data]."
        )
    elif history.stale:
        missing = "week is" if history.stale == 1 else f"{history.stale} weeks are"
        notes.append(f"The last {missing} missing or incomplete, so the bands are wider.")
    elif history.filled:
        days = (
            "1 day of the latest week was" if history.filled == 1 else f"{history.filled} days of the latest week were"
        )
        notes.append(f"{days} estimated from the week before.")
    if history.reported is not None and _late_weeks(result)[-1 - history.stale]:
        notes.append(
            f"The latest week has {amount(result, history.reported[-1 - history.stale])} so far. The forecast "
            "starts from what it should have once all reports are in, and its ranges include the doubt about that."
        )
    known = history.values[~np.isnan(history.values)]
    is_fast = known[-1] > max(1.5 * known[-2], 20 * (result.unit == "count"))
    if result.method not in MODEL_METHODS and len(known) <= FEW_DATES and is_fast:
        notes.append(
            "This looks like the start of a fast outbreak, where this method runs low and its bands are too narrow. "
            "Holding the last β shows what happens if nothing slows it."
        )
    return notes


def method_sentence(result: Forecast) -> str:
    """How this forecast was made."""
    words = METHOD_WORDS[result.method]
    if result.method == "combined":
        words += f" The wave now has {result.wave_weight:.0%} of the weight."
    if result.regions > 1 and result.method not in MODEL_METHODS:
        words += f" Growth is pooled over {result.regions} of the file's regions."
    return words


def forecast_table(study: Study, result: Forecast) -> Table:
    rows = [
        [
            moment(study.timeline, t),
            amount(result, quantiles[MEDIAN]),
            *(" to ".join(amount(result, end) for end in interval(quantiles, share)) for share in (0.5, 0.95)),
        ]
        for t, quantiles in zip(result.t, result.quantiles, strict=True)
    ]
    return Table(["Date" if result.summary == "level" else "Week to", "Median", "50% range", "95% range"], rows)


def record_table(record: Backtest) -> Table:
    def row(title: str, score: Score) -> list[str | Cell]:
        ratio = f"{score.ratio:.2f}" if np.isfinite(score.ratio) else "–"
        scores = Cell(ratio, f"{count(score.wis)} ÷ {count(score.baseline_wis)}" * (title == "All"))
        return [title, scores, f"{score.coverage_50:.0%}", f"{score.coverage_95:.0%}"]

    weeks = [*range(1, record.truth.shape[1] + 1), None]
    rows = [row(str(week or "All"), score) for week in weeks if (score := record.score(week))]
    return Table(["Weeks ahead", "Error ÷ baseline's", "In 50% band", "In 95% band"], rows)


def forecast_chart(
    study: Study,
    result: Forecast,
    later: Forecast | None = None,
    *,
    opening: str = "Forecast of",
    weeks_shown: int = WEEKS_SHOWN,
) -> Chart:
    """`later` is a forecast from a later date, whose history shows what then happened."""
    colour, history = colour_of(result.output), result.history
    chart = _weekly_chart(study, result, opening)
    chart.points("Recent weeks", history.t[-weeks_shown:], history.values[-weeks_shown:], size=7)
    set_aside = history.t > history.t[-1] - 7 * max(history.stale, 1) if history.doubtful else False
    if history.reported is not None and (late := _late_weeks(result) | set_aside).any():
        marker = {"color": GREY, "size": 7, "symbol": "x-thin", "line": {"width": 1.5, "color": GREY}}
        chart.points(
            "Reported so far", history.t[late][-weeks_shown:], history.reported[late][-weeks_shown:], marker=marker
        )
    last = -1 - history.stale
    t, quantiles = (
        np.append(history.t[last], result.t),
        np.vstack([np.full(len(LEVELS), history.values[last]), result.quantiles]),
    )
    if result.if_complete is not None:
        chart.line("If the last rows are complete", result.t, result.if_complete, colour, dash="dash")
    if later and (since := (later.history.t > result.reference) & (later.history.t <= result.t[-1])).any():
        marker = {"color": GREY, "size": 9, "symbol": "circle-open", "line": {"width": 2}}
        chart.points("What happened", later.history.t[since], later.history.values[since], marker=marker)
    return add_forecast(chart, t, quantiles, colour)


def add_forecast(chart: Chart, t: Floats, quantiles: Floats, colour: str) -> Chart:
    """Draw it last. A fast rise has a far upper limit, which runs off the top rather than flatten everything else."""
    (lower, upper), likely = interval(quantiles, 0.95), interval(quantiles, 0.5)
    drawn = max(float(np.nanmax(each, initial=0)) for each in (likely[1], *(trace["y"] for trace in chart.traces)))
    chart.band(RANGE, t, lower, upper, colour).band("50% range", t, *likely, colour, inner=True)
    chart.line("Forecast", t, quantiles[:, MEDIAN], colour)
    return chart.y_range(0, 1.05 * min(max(drawn, float(upper.max())), 1.5 * drawn) or 1)


def record_chart(study: Study, result: Forecast, record: Backtest) -> Chart:
    """Each earlier forecast for the furthest week, beside what was then reported."""
    weeks, colour = record.truth.shape[1], colour_of(result.output)
    chart = _weekly_chart(study, result, f"Earlier forecasts, each made {weeks} week{'s' * (weeks > 1)} before:")
    t, quantiles = record.origins + 7 * weeks, record.quantiles[:, -1]
    chart.band(RANGE, t, *interval(quantiles, 0.95), colour)
    chart.line("Forecast", t, quantiles[:, MEDIAN], colour).points("Reported", t, record.truth[:, -1], size=7)
    top = np.nanmax([*record.truth.ravel(), *quantiles[:, MEDIAN], 1e-9])
    return chart.y_range(0, min(1.6 * top, 1.05 * max(top, quantiles.max(initial=0))))


def series_name(study: Study, result: Forecast) -> str:
    """The model's word for a count. Any other series keeps its column's name, since it is not that many people."""
    if result.unit == "count":
        return series_label(study, result.output).lower()
    return f'"{observation_of(study, result.output).column}"'


def axis_title(result: Forecast) -> str:
    if result.unit == "percent":
        return "Per cent" if result.per == 100 else "Share"
    if result.unit == "count":
        return "People" + " a week" * result.is_total
    if result.unit == "rate" and result.per:
        return f"Per {result.per:,.0f} people" + " a week" * result.is_total
    return "In the file's unit"


def _late_weeks(result: Forecast) -> Bools:
    """The weeks of the history that the allowance for late reports moved by enough to show."""
    history = result.history
    reported = history.values if history.reported is None else history.reported
    return (np.abs(history.values - reported) > VISIBLE_CORRECTION * history.values) & (not history.doubtful)


def _quantity(study: Study, result: Forecast, value: float) -> str:
    per = f" per {result.per:,.0f}" if result.unit == "rate" and result.per else ""
    return f"{amount(result, value)}{per} {'for ' * (result.unit != 'count')}{series_name(study, result)}"


def _weekly_chart(study: Study, result: Forecast, opening: str) -> Chart:
    return Chart(f"{opening} {series_name(study, result)}", axis_title(result), study.timeline)
