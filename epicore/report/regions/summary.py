"""Many regions' fits side by side: a summary of each, then sentences, tables and a chart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from epicore.analysis.fitting.fit import Fit
from epicore.analysis.regions import Batch, Region, fit_regions, prepare_regions
from epicore.analysis.trust.verdicts import quantity, verdicts
from epicore.data.names import listing, plural
from epicore.progress import Progress, part_of, silent
from epicore.report.charts import BLUE, ORANGE, Chart, literal
from epicore.report.fitting.estimates import estimate_cell
from epicore.report.fitting.reasons import reason
from epicore.report.tables import Table, Tone
from epicore.store.cache import Cached
from epicore.study import Study

Status = Literal["fitted", "misses_data", "not_converged", "failed"]

STATUS_NAMES = {
    "fitted": "Follows the data",
    "misses_data": "Misses the data",
    "not_converged": "Did not converge",
    "failed": "Not fitted",
}
MOST_CHARTED = 60


@dataclass(frozen=True)
class Quantity:
    label: str
    unit: str
    estimate: float | None  # in days since t = 0 for a date
    lower: float | None
    upper: float | None
    date: str | None  # the estimate, where that is a date
    verdict: str
    tone: Tone
    reason: str
    text: str  # as it may be shown: never a bare number where the data cannot support one

    @property
    def usable(self) -> bool:
        return self.tone != "poor" and self.estimate is not None


@dataclass(frozen=True)
class Summary:
    region: str
    status: Status
    population: float | None
    population_from: str
    start: str | float | None = None
    end: str | float | None = None
    note: str = ""
    quantities: Mapping[str, Quantity] = field(default_factory=dict)


def summarise(region: Region, result: Fit | None) -> Summary:
    study = region.study
    if study is None or result is None:
        return Summary(region.name, "failed", region.population, region.population_from, note=region.problem)
    estimates, quantities = {**result.derived, **result.parameters}, {}
    for key, verdict in verdicts(study, result).items():
        each, parameter = estimates[key], quantity(study, key)
        day = study.timeline.date_at(each.estimate) if parameter.unit == "date" and abs(each.estimate) < 1e5 else None
        text = "Not usable" if verdict.word == "Unreliable" else estimate_cell(study, key, each, verdict).text
        numbers = (each.estimate if np.isfinite(each.estimate) else None, each.lower, each.upper)
        judged = (verdict.word, verdict.tone, reason(study, result, key, verdict))
        quantities[key] = Quantity(parameter.title, parameter.unit, *numbers, str(day) if day else None, *judged, text)
    status: Status = (
        "not_converged" if result.status != "converged" else "misses_data" if result.misses_data else "fitted"
    )
    assumed = ["Its population is not known, and the study's was assumed."] * (region.population_from == "assumed")
    note = " ".join([*assumed, *result.warnings])
    return Summary(region.name, status, region.population, region.population_from, *_span(study), note, quantities)


@Cached
def compare_regions(batch: Batch, *, progress: Progress = silent) -> tuple[Summary, ...]:
    regions = prepare_regions(batch, part_of(progress, 0, 0.1))
    fits = fit_regions(regions, progress=part_of(progress, 0.1, 1))
    summaries = {region.name: summarise(region, result) for region, result in fits}
    return tuple(summaries[region.name] for region in regions)


def quantity_labels(summaries: Sequence[Summary]) -> dict[str, str]:
    return {key: each.label for summary in summaries for key, each in summary.quantities.items()}


def tally(summaries: Sequence[Summary]) -> str:
    counts = {status: sum(each.status == status for each in summaries) for status in STATUS_NAMES}
    rest = {
        "misses_data": "it misses in",
        "not_converged": "the fit did not converge in",
        "failed": "nothing could be fitted in",
    }
    others = "".join(f"; {words} {counts[status]:,}" for status, words in rest.items() if counts[status])
    return f"The model follows the data in {counts['fitted']:,} of {plural(len(summaries), 'region')}{others}."


def headline(summaries: Sequence[Summary], key: str) -> str:
    ranked = _ranked(summaries, key)
    label = quantity_labels(summaries).get(key, key)
    if len(ranked) < 2:
        return f"{tally(summaries)} Too few support “{label}” to compare them."
    low, high = (f"{each.quantities[key].text} in {each.region}" for each in (ranked[0], ranked[-1]))
    return f"{tally(summaries)} {label}, in the {len(ranked):,} that support it, runs from {low} to {high}."


def cautions(batch: Batch, summaries: Sequence[Summary]) -> list[str]:
    found = []
    if assumed := [each for each in summaries if each.population_from == "assumed"]:
        found.append(
            f"No population is known for {plural(len(assumed), 'region')}, so each was given the study's "
            f"{assumed[0].population:,.0f}. What depends on it is wrong where that is. Give a population table."
        )
    if unknown := [each.region for each in summaries if each.population is None and "population" in each.note]:
        found.append(f"Left out, as no population is known: {listing(unknown, 6)}.")
    dates = " and wherever its wave starts" * batch.waves
    fixed = [f"{key}(0)" for key, entry in batch.file.initial.items() if entry.fixed and entry.value]
    if fixed and not batch.scales:
        found.append(f"The study fixes {listing(fixed)} at one number of people, whatever a region's size{dates}.")
    own = [each for key, each in batch.model.initial.items() if key not in batch.file.initial]
    if fixed := [each.name for each in own if each.value and not each.free]:
        found.append(
            f"The model fixes {listing(fixed)} at one number of people, whatever a region's size{dates}. "
            "A table under the study's [initial] would be fitted."
        )
    return found


def tidy_table(summaries: Sequence[Summary]) -> Table:
    """A row for each region and quantity, or one for a region that was not fitted. Columns are only ever added."""
    about = ("region", "status", "population", "population_from", "start", "end")
    measured = ("estimate", "lower", "upper", "date", "verdict", "reason")
    rows = [
        [*(getattr(each, name) for name in about), key, *(getattr(found, name, None) for name in measured), each.note]
        for each in summaries
        for key, found in list(each.quantities.items()) or [("", None)]  # type: ignore[list-item]
    ]
    return Table([*about, "quantity", *measured, "note"], rows)


def comparison_table(summaries: Sequence[Summary], key: str) -> Table:
    """Highest first. "Estimate" is there to sort by, and is empty wherever the data cannot support a number."""
    ranked = _ranked(summaries, key)[::-1]
    rows = []
    for each in [*ranked, *(each for each in summaries if each not in ranked)]:
        found = each.quantities.get(key)
        number = (found.date or found.estimate) if found and found.usable else None
        judged = [found.text, found.verdict] if found else ["", STATUS_NAMES[each.status]]
        why = found.reason if found else each.note
        rows.append([each.region, number, *judged, each.start, each.end, each.population, why])
    return Table(["Region", "Estimate", "With its 95% interval", "Verdict", "From", "To", "Population", "Why"], rows)


def comparison_chart(summaries: Sequence[Summary], key: str) -> Chart | None:
    """The estimates that the data support, in order, with their intervals."""
    ranked = _ranked(summaries, key)[::-1]
    if not ranked:
        return None
    first = ranked[0].quantities[key]
    title = f"{first.label}, with 95% intervals"
    if len(ranked) > MOST_CHARTED:
        title += f": the {MOST_CHARTED // 2} highest and lowest of {len(ranked):,}"
        ranked = [*ranked[: MOST_CHARTED // 2], *ranked[-MOST_CHARTED // 2 :]]
    dated = first.date is not None
    origin = min(each.quantities[key].date or "" for each in ranked)
    chart = Chart(
        title, f"Days after {origin}" if dated else first.unit.capitalize() or key, x_title="Region", height=360
    )
    for word in dict.fromkeys(each.quantities[key].verdict for each in ranked):
        group = {each.region: each.quantities[key] for each in ranked if each.quantities[key].verdict == word}
        values, lower, upper = np.array([(each.estimate, each.lower, each.upper) for each in group.values()], float).T
        good = next(iter(group.values())).tone == "good"
        colour = BLUE if good else ORANGE
        style = {
            "color": colour,
            "size": 7,
            "symbol": "circle" if good else "diamond" if word == "Rough" else "square-open",
        }
        if dated:  # each region counts its days from its own start
            days = [np.datetime64(each.date) - np.datetime64(origin) for each in group.values()]
            values, lower, upper = np.array([values, lower, upper]) - values + np.array(days).astype(float)
        texts = [literal(f"{name}: {each.text}") for name, each in group.items()]
        chart.points(word, list(group), values, marker=style, hovertext=texts, hoverinfo="text", showlegend=True)
        chart.whiskers(lower, upper)
    order = [literal(each.region) for each in ranked]
    chart.layout["xaxis"] = {
        "type": "category",
        "categoryarray": order,
        "automargin": True,
        "dtick": 1,
        "tickangle": -60,
    }
    chart.layout["xaxis"]["tickfont"] = {"size": 11}
    chart.layout["yaxis"]["rangemode"] = "normal"
    return chart.level(1) if "reproduction number" in first.label.lower() and "change" not in key else chart


def _ranked(summaries: Sequence[Summary], key: str) -> list[Summary]:
    usable = [each for each in summaries if key in each.quantities and each.quantities[key].usable]
    return sorted(usable, key=lambda each: (each.quantities[key].date or "", each.quantities[key].estimate or 0.0))


def _span(study: Study) -> tuple[str | float, str | float]:
    """The first and last rows that are fitted. The timeline may begin earlier, with a lead-in."""
    dataset, data = study.dataset, study.file.data
    assert dataset is not None and data is not None
    days = dataset.days if data.start is None else dataset.days[dataset.days >= dataset.day(data.start)]
    days = days if data.end is None else days[days <= dataset.day(data.end)]
    start, end = dataset.moment(days[0]), dataset.moment(days[-1])
    return (start if isinstance(start, float) else str(start), end if isinstance(end, float) else str(end))
