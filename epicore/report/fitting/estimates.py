"""A fit in words, tables and charts."""

import math
from collections.abc import Mapping
from datetime import date

import numpy as np

from epicore.analysis.fitting.ensemble import Ensemble
from epicore.analysis.fitting.fit import Estimate, Fit
from epicore.analysis.simulation.deterministic import Trajectory
from epicore.analysis.trust.verdicts import Verdict, quantity, verdicts
from epicore.model import POPULATION, Parameter
from epicore.report.charts import ORANGE, PALETTE, RANGE, Chart, colour_of
from epicore.report.fitting.reasons import advice, reason, verdict_cell
from epicore.report.numbers import as_opening, calendar, count, interval_words, moment, rounded, with_interval
from epicore.report.tables import Cell, Table
from epicore.study import Study
from epicore.study.suggestion.shapes import ExponentialGrowth

MUCH_IMMUNITY = 0.2
_UNITS = {"rate": "Rate, as in the file", "percent": "Share, as in the file", "concentration": "Concentration"}


def axis_title(study: Study, output: str) -> str:
    if unit := next((_UNITS.get(each.unit) for each in study.observations if each.output == output), None):
        return unit
    if not study.model.outputs[output].is_rate:
        return "People"
    period = 1 if study.sampling == "instant" else study.timeline.period
    return {1: "People a day", 7: "People a week"}.get(round(period, 6), f"People in {period:g} days")  # type: ignore[call-overload]


def value_words(study: Study, parameter: Parameter, value: float) -> str:
    if parameter.unit == "date":
        return moment(study.timeline, value)
    unit = "person" if (value, parameter.unit) == (1, "people") else _unit(parameter)
    return f"{value:,.6g} {unit}".strip().replace("-", "−")


def estimate_cell(study: Study, key: str, estimate: Estimate, verdict: Verdict) -> Cell:
    """An estimate that the data cannot support leads with its range, and never stands as a bare number."""
    parameter, ends = quantity(study, key), (estimate.lower, estimate.upper)
    if parameter.unit == "date":
        best = moment(study.timeline, estimate.estimate)
        span = interval_words(*(None if end is None else moment(study.timeline, end) for end in ends))
        span = span.replace("at most", "by").replace("at least", "not before")
        return Cell(f"{best} ({span})") if verdict.usable else Cell(as_opening(span), f"best fit {best}")
    if estimate.profile is None:
        return Cell(rounded(estimate.estimate) if ends[0] == ends[1] else with_interval(estimate.estimate, *ends))
    if not verdict.usable:
        span = interval_words(*(None if end is None else rounded(end, 3 if None not in ends else 2) for end in ends))
        text = "Undetermined" if ends == (None, None) else f"{as_opening(span)} {_unit(parameter)}".strip()
        days = (
            f"; {parameter.duration.lower()} {rounded(1 / estimate.estimate, 2)} days"
            if parameter.duration and estimate.estimate
            else ""
        )
        return Cell(text, f"best fit {rounded(estimate.estimate)}{days}")
    detail = ""
    if parameter.duration and estimate.estimate > 0:
        lower, upper = (1 / end if end else None for end in reversed(ends))
        detail = f"{parameter.duration}: {with_interval(1 / estimate.estimate, lower, upper, 'days')}"
    return Cell(with_interval(estimate.estimate, *ends, _unit(parameter)), detail)


def name_cell(study: Study, key: str) -> Cell:
    title = quantity(study, key).title
    return Cell(title, key if key != title else "")


def published_cell(study: Study, key: str) -> str:
    value = study.file.published.values.get(key) if study.file.published else None
    if value is None or isinstance(value, date):
        return calendar(value) if value else ""
    return moment(study.timeline, value) if quantity(study, key).unit == "date" else f"{value:g}"


def estimates_table(study: Study, result: Fit) -> Table:
    estimates = {**result.derived, **result.parameters}
    compared = bool(study.file.published and study.file.published.values)
    rows = [
        [
            name_cell(study, key),
            estimate_cell(study, key, estimates[key], verdict),
            *([published_cell(study, key)] if compared else []),
            verdict_cell(verdict),
            Cell(reason(study, result, key, verdict), advice(study, result, key, verdict)),
        ]
        for key, verdict in verdicts(study, result).items()
    ]
    return Table(["Quantity", "Estimate (95% interval)", *(["Published"] if compared else []), "Verdict", "Why"], rows)


def correlation_table(result: Fit) -> Table:
    rows = [
        [
            key,
            *(
                Cell(f"{value:.2f}", tone="fair" if abs(value) >= 0.9 and i != j else None)
                if np.isfinite(value)
                else None
                for j, value in enumerate(row)
            ),
        ]
        for i, (key, row) in enumerate(zip(result.parameters, result.correlation, strict=True))
    ]
    return Table(["", *result.parameters], rows)


def headline(study: Study, result: Fit) -> str:
    if result.status != "converged":
        return "The fit did not converge, so its estimates should not be used."
    if result.misses_data:
        return "This model does not match these data, so its estimates should not be used."
    judged = verdicts(study, result)
    sentences = [f"The model follows the data {_how_closely(result)}."]
    sentences += filter(None, [start_sentences(study, result, judged)])
    if study.free and not study.priors:
        usable = sum(judged[key].usable for key in study.free)
        rough = sum(judged[key].tone == "fair" for key in study.free)
        caution = "" if not rough else ", but only roughly" if rough == usable else f", {rough} of them only roughly"
        sentences.append(f"The data support {usable or 'none'} of the {len(study.free)} fitted values{caution}.")
    return " ".join(sentences)


def _how_closely(result: Fit) -> str:
    if result.strays:
        return "only broadly, so the truth may lie outside the ranges"
    scattered = all(
        np.nansum(np.abs(each.observed - each.fitted)) > 0.3 * np.nansum(np.abs(each.observed))
        for each in result.series
    )
    return "as far as such few or scattered counts can tell" if scattered else "closely"


def immunity_caveat(study: Study, result: Fit) -> str:
    """Counts cannot tell immunity from a change in behaviour. A model with both, and a range, covers that doubt."""
    doubted = any(each.unit == "share" for each in study.assumptions.values()) or POPULATION in study.assumptions
    if not result.infected_share > MUCH_IMMUNITY or result.misses_data or (doubted and study.model.roles.no_distancing):
        return ""
    return (
        f"In this fit, infections amount to {result.infected_share:.0%} of the {count(study.population)} people "
        "assumed, so immunity does much to slow the wave. If that is not credible, and behaviour or the season slowed "
        "it, the estimates can be wrong however narrow their intervals."
    )


def start_sentences(study: Study, result: Fit, judged: Mapping[str, Verdict]) -> str:
    """How fast it spread at first. Until the disease is named, growth comes before R, since it needs no assumption."""
    growth = growth_sentence(result.growth) if result.growth and study.disease and not study.disease.is_known else ""
    return f"{growth} {r0_sentence(study, result.derived['R0'], judged['R0']) if 'R0' in judged else ''}".strip()


def growth_sentence(growth: ExponentialGrowth) -> str:
    low, high = growth.interval
    percent, least, most = (100 * math.expm1(min(each, 5.0)) for each in (growth.rate, low, high))
    if low <= 0 <= high:
        return f"At first the counts showed no clear growth: {with_interval(percent, least, most, 'percent a day')}."
    if high < 0:
        value, shortest, longest = (-math.log(2) / each for each in (growth.rate, low, high))
        return f"At first the counts halved every {with_interval(value, shortest, longest, 'days')}."
    days = with_interval(math.log(2) / growth.rate, math.log(2) / high, math.log(2) / low, "days")
    return f"At first the counts grew by {rounded(percent, 2)}% a day, doubling every {days}."


def r0_sentence(study: Study, estimate: Estimate, verdict: Verdict) -> str:
    name = "R0" if study.knows_immunity else "R at the start"
    if estimate.profile is None:
        return f"{name} is {estimate_cell(study, 'R0', estimate, verdict).text}, by assumption."
    ends = [None if end is None else rounded(end, 2) for end in (estimate.lower, estimate.upper)]
    span = f"{'anything from ' * all(ends)}{interval_words(*ends)}"
    if study.disease and not study.disease.is_known and all(ends):
        return f"{name} could be {span}, depending on the disease."
    if not verdict.usable:
        return f"The data do not determine {name}" + (f": it could be {span}." if any(ends) else ".")
    number = with_interval(estimate.estimate, estimate.lower, estimate.upper)
    number = f"{'about' if verdict.tone == 'good' else 'roughly'} {number}"
    if study.knows_immunity:
        return f"With nobody immune, each case would infect {number} others (R0)."
    return f"At the start each case infected {number} others."


def search_sentence(study: Study, result: Fit) -> str:
    parts = [
        f"{result.starts_agreeing} of {result.starts} starts reached this fit",
        f"{study.noise_model.title.lower()}, objective {rounded(result.objective, 6)}",
        f"AICc {result.aicc:,.1f}" if result.aicc is not None else "too few points for an AICc",
        *(
            f"dispersion of {each.output} {rounded(each.dispersion, 2) if each.dispersion < 1e6 else 'as Poisson'}"
            for each in result.series
            if each.dispersion
        ),
    ]
    return "; ".join(parts) + "."


def fit_charts(
    study: Study, result: Fit, band: Ensemble | None = None, what_if: Trajectory | None = None, log: bool = False
) -> list[Chart]:
    """Data against fit, a chart a series."""
    charts, t, height = [], study.timeline.times, 280 if len(result.series) > 1 else 400
    for column, series in enumerate(result.series):
        colour = colour_of(series.output)
        chart = Chart(
            study.model.label(series.output), axis_title(study, series.output), study.timeline, log=log, height=height
        )
        if band:
            chart.band(RANGE, t, band.lower[:, column], band.upper[:, column], colour)
        counts = "Reported, or expected once reports are in" if _is_filling_in(study, series.output) else "Reported"
        chart.points(counts, t, series.observed).line("Best fit", t, series.fitted, colour)
        top = max(np.nanmax(series.observed), series.fitted.max())
        if what_if:
            chart.line("What if", t, what_if.outputs[series.output], ORANGE, dash="dash")
            top = max(top, what_if.outputs[series.output].max())
        if log:
            chart.y_range(
                0.5 * np.min(series.observed, where=series.observed > 0, initial=top or 1.0), 2 * (top or 1.0)
            )
        charts.append(chart)
    return charts


def _is_filling_in(study: Study, output: str) -> bool:
    """Whether the fit takes its last rows from a nowcast."""
    seen = next((each for each in study.every_series if each.output == output), None)
    if not (seen and seen.column and study.dataset) or study.dataset.complete:
        return False
    has_versions = seen.column in study.dataset.series and study.dataset.series[seen.column].revisions
    return bool(seen.report_delay or has_versions)


def output_charts(study: Study, run: Trajectory, what_if: Trajectory | None = None, log: bool = False) -> list[Chart]:
    """For a study with no data: the model at its given values."""
    charts = []
    for output in (each.output for each in study.observations):
        chart = Chart(study.model.label(output), axis_title(study, output), study.timeline, log=log, height=280)
        chart.line("As given", run.t, run.outputs[output], colour_of(output))
        charts.append(chart.line("What if", run.t, what_if.outputs[output], ORANGE, dash="dash") if what_if else chart)
    return charts


def residual_charts(study: Study, result: Fit) -> list[Chart]:
    return [
        Chart(
            f"Residuals of {study.model.label(each.output).lower()}", "Standard deviations", study.timeline, height=240
        )
        .bars("Reported minus fitted", study.timeline.times, each.residuals, colour_of(each.output))
        .level(2)
        .level(-2)
        for each in result.series
    ]


def compartment_chart(study: Study, compartments: Mapping[str, np.ndarray], log: bool = True) -> Chart:
    chart = Chart("People in each compartment", "People", study.timeline, log=log, height=380)
    used: list[str] = []
    for key, values in compartments.items():
        colour = colour_of(key) if colour_of(key) not in used else min(PALETTE, key=used.count)
        dash = ("solid", "dash", "dot")[used.count(colour) % 3]
        used.append(colour)
        chart.line(study.model.label(key), study.timeline.times, values, colour, dash=dash)
    return chart.y_range(min(1.0, study.population * 1e-6), 2 * study.population) if log else chart


def _unit(parameter: Parameter) -> str:
    return "" if parameter.unit == "share" else parameter.unit
