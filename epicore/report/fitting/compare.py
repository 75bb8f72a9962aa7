"""A comparison of models in a sentence, a table and charts."""

import numpy as np

from epicore.analysis.fitting.compare import Entry, ModelComparison
from epicore.analysis.trust.verdicts import verdicts
from epicore.report.charts import PALETTE, Chart, colour_of
from epicore.report.fitting.estimates import axis_title, estimate_cell
from epicore.report.numbers import as_opening, listed
from epicore.report.tables import Cell, Table

# Burnham and Anderson's rules of thumb for a gap in AICc.
TIE, CLEAR = 2.0, 10.0


def sentence(comparison: ModelComparison) -> str:
    ranked = comparison.ranked
    refusals = [
        f"{_named(each)} is not ranked, because {each.obstacle}." for each in comparison.entries if each.obstacle
    ]
    if not ranked:
        return " ".join(["These fits cannot be ranked.", *refusals])
    best, second = ranked[:2]
    tied = [each for each in ranked if _evidence(comparison, each) < TIE]
    if len(tied) > 1:
        verdict = f"The data cannot choose between {listed([_named(each) for each in tied])}."
    else:
        how = "clearly prefer" if _evidence(comparison, second) >= CLEAR else "lean towards"
        verdict = f"The data {how} {_named(best)}: its AICc is {second.gap:,.0f} below that of {_named(second)}."
    cautions = []
    if best.fit.misses_data:
        cautions.append(f"But {_named(best)}, the best of these, itself misses the data, so none should be used.")
    elif comparison.inflation > 1.7:
        cautions.append(
            f"The errors are not as the noise model assumes, so gaps were divided by {comparison.inflation:.1f} "
            "before being judged."
        )
    return " ".join([verdict, *cautions, *refusals])


def ranking_table(comparison: ModelComparison) -> Table:
    entries = [*comparison.ranked, *(each for each in comparison.entries if each.gap is None)]
    rows = [
        [
            each.label,
            _standing(comparison, each),
            None if each.gap is None else f"{each.fit.aicc:,.1f}",
            None if each.gap is None else f"{each.gap:,.1f}",
            Cell(str(len(each.study.free)), ", ".join(each.study.free)),
            _r0(each),
        ]
        for each in entries
    ]
    return Table(["Model", "Standing", "AICc", "Above the best", "Fitted values", "R0 (95% interval)"], rows)


def comparison_charts(comparison: ModelComparison) -> list[Chart]:
    """A chart for each series of the first study, with every fit of that same series."""
    first, charts = comparison.entries[0], []
    timeline = first.study.timeline
    taken = {colour_of(each.output) for each in first.fit.series}
    others = [colour for colour in PALETTE if colour not in taken]  # so that a model has one colour in every chart
    for observation, series in zip(first.study.observations, first.fit.series, strict=True):
        title, own = first.study.model.label(series.output), colour_of(series.output)
        chart = Chart(title, axis_title(first.study, series.output), timeline, height=300)
        chart.points("Reported", timeline.times, series.observed)
        for position, entry in enumerate(comparison.entries):
            for seen, curve in zip(entry.study.observations, entry.fit.series, strict=True):
                if seen.column == observation.column and np.array_equal(curve.observed, series.observed, True):
                    colour = others[(position - 1) % len(others)] if position else own
                    dash = ("dash", "dot", "dashdot")[(position - 1) % 3] if position else "solid"
                    chart.line(entry.label, timeline.times, curve.fitted, colour, dash=dash)
        charts.append(chart)
    return charts


def _named(entry: Entry) -> str:
    return f"“{entry.label}”"


def _evidence(comparison: ModelComparison, entry: Entry) -> float:
    return (entry.gap or 0.0) / comparison.inflation


def _standing(comparison: ModelComparison, entry: Entry) -> Cell:
    if entry.gap is None:
        return Cell("Not ranked", as_opening(entry.obstacle), "plain")
    if entry.fit.misses_data:
        return Cell("Misses the data", tone="poor")
    if (evidence := _evidence(comparison, entry)) < TIE:
        return Cell("As good" if entry.gap else "Best", tone="good")
    return Cell("Less likely", tone="fair") if evidence < CLEAR else Cell("Much worse", tone="poor")


def _r0(entry: Entry) -> Cell | None:
    if "R0" not in entry.fit.derived:
        return None
    verdict = verdicts(entry.study, entry.fit)["R0"]
    if verdict.word == "Unreliable":
        return Cell(verdict.word)
    cell = estimate_cell(entry.study, "R0", entry.fit.derived["R0"], verdict)
    return Cell(cell.text, verdict.word)
