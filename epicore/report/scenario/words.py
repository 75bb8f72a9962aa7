"""Measures, amounts and caveats in plain words, for every page that shows a scenario."""

import math
import re
from collections.abc import Mapping
from datetime import date

import numpy as np

from epicore.analysis.fitting.fit import Fit
from epicore.analysis.scenario import Interval, ScenarioComparison, levers, roles
from epicore.analysis.scenario.measures import USUAL_EFFICACY
from epicore.analysis.scenario.responses import CAPPED
from epicore.analysis.trust.verdicts import LOOSE_RATIO
from epicore.model.groups import split_group
from epicore.report.numbers import calendar, count, listed, moment, percent, supported_digits
from epicore.report.tables import Cell
from epicore.study import Study
from epicore.study.notes import model_notes
from epicore.study.scenarios import BASELINE, VACCINES, ChangeTable, Kind, MeasureTable, ScenarioTable, Timed

# A measure's name, and what its strength means.
MEASURES: Mapping[Kind, tuple[str, str]] = {
    "contacts": ("Fewer contacts", "Cut in contacts"),
    "isolation": ("Isolating cases", "Share of the ill isolated"),
    "lift": ("Lifting the lockdown", "Share of the lockdown lifted"),
    "vaccination": ("Daily vaccination", "Share vaccinated a day"),
    "campaign": ("One-day vaccination", "Share vaccinated in one day"),
    "recovery": ("Faster recovery", "Cut in the time to recover"),
}
_PHRASES: Mapping[Kind, str] = {
    "contacts": "{} fewer contacts",
    "isolation": "{} of the ill isolated",
    "lift": "{} of the lockdown lifted",
    "vaccination": "{} vaccinated a day",
    "campaign": "{} vaccinated in one day",
    "recovery": "{} less time to recover",
}
_SETTINGS = {"home": "at home", "school": "at school", "work": "at work", "other": "in other places"}


def share_words(share: float) -> str:
    """Never rounded to all or nothing."""
    return "over 99%" if 0.995 <= share <= 1 else "under 1%" if 0 < share < 0.005 else f"{share:,.0%}"


def noun(study: Study, output: str) -> str:
    """Such as "cases"."""
    label = study.model.label(output)
    return re.sub(r"^(new|total) ", "", label if label[:2].isupper() else label[:1].lower() + label[1:])


def total_noun(study: Study, output: str) -> str:
    """What a total counts."""
    days = roles.totalling(study, output) == "person_days"
    return f"person-days of {noun(study, output)}" if days else noun(study, output)


def total_title(study: Study, output: str) -> str:
    words = total_noun(study, output)
    return words[:1].upper() + words[1:]


def people(value: float, digits: int) -> str:
    """As `count`, where a whole number shows no decimals."""
    return re.sub(r"\.0+$", "", count(value, digits)) if value == round(value) else count(value, digits)


def figures(study: Study, amount: Interval) -> tuple[str, str, str]:
    """The value and its interval's ends, rounded alike. What is far below one person reads as 0."""
    digits = min(max(supported_digits(amount.value, amount.lower, amount.upper), 2), 4)
    digits = 3 if amount.lower == amount.upper else digits
    least = _negligible(study)
    value, lower, upper = (
        people(each, digits) if abs(each) >= least else "0" for each in (amount.value, amount.lower, amount.upper)
    )
    return value, lower, upper


def _negligible(study: Study) -> float:
    """A twentieth of a person, or far less where the figures are shares or a signal."""
    least = 0.05 if study.population > 100 else 1e-6 * study.population
    signals = [np.nanmax(each.values) for each in study.every_series if study.has_data and each.unit != "count"]
    return min([least, *(1e-4 * float(each) for each in signals if each > 0)])


def is_vague(amount: Interval) -> bool:
    """Too wide to be quoted as one number."""
    small, large = sorted([abs(amount.lower), abs(amount.upper)])
    return amount.lower * amount.upper < 0 or large > LOOSE_RATIO * small


def amount_cell(study: Study, amount: Interval | None) -> Cell:
    if amount is None:
        return Cell("–")
    value, lower, upper = figures(study, amount)
    if lower == upper:
        return Cell(value)
    return (
        Cell(f"{lower} to {upper}", f"best guess {value}") if is_vague(amount) else Cell(value, f"{lower} to {upper}")
    )


def amount_words(study: Study, amount: Interval, unit: str = "") -> str:
    """Such as "about 5,200 cases (4,100 to 6,300)"."""
    value, lower, upper = figures(study, amount)
    unit = f" {unit}" if unit else ""
    if lower == upper:
        return f"{'about ' * (value != '0')}{value}{unit}"
    return f"between {lower} and {upper}{unit}" if is_vague(amount) else f"about {value}{unit} ({lower} to {upper})"


def negated(amount: Interval) -> Interval:
    return Interval(-amount.value, -amount.upper, -amount.lower)


def when(study: Study, at: date | float) -> str:
    return calendar(at) if isinstance(at, date) else moment(study.timeline, at) if math.isfinite(at) else "any day"


def timing_words(study: Study, entry: Timed) -> str:
    words = "" if entry.start is None else f" from {when(study, entry.start)}"
    words += "" if entry.until is None else f" until {when(study, entry.until)}"
    return words + (f", phased over about {4 * entry.ramp:.3g} days" if entry.ramp else "")


def parameter_title(study: Study, key: str) -> str:
    return study.parameters[key].title if key in study.parameters else key


def aim_words(measure: MeasureTable) -> str:
    """Such as " at school in the group 5-17", to follow a measure's own words."""
    words = f" {_SETTINGS.get(measure.setting, 'anywhere')}" if measure.setting else ""
    words += f" in the group{'s' * (len(measure.groups) > 1)} {listed(measure.groups)}" if measure.groups else ""
    return words + (f" (first {', then '.join(measure.priority)})" if measure.priority else "")


def entry_words(study: Study, entry: MeasureTable | ChangeTable) -> str:
    if isinstance(entry, ChangeTable):
        value = calendar(entry.set) if isinstance(entry.set, date) else f"{entry.set or 0:g}"
        amount = f"set to {value}" if entry.multiply is None else f"times {entry.multiply:g}"
        return f"{parameter_title(study, entry.parameter)} {amount}{timing_words(study, entry)}"
    words = _PHRASES[entry.kind].format(percent(entry.strength))
    if entry.doses is not None:
        words = (
            f"{entry.doses:,.0f} doses a day{f' to the {percent(entry.strength)} who accept' * (entry.strength < 1)}"
        )
    words += aim_words(entry)
    timing = timing_words(study, entry).replace(" from ", " on " if entry.kind == "campaign" else " from ")
    if entry.kind in VACCINES and not roles.own_vaccine(study.model):
        timing += f", efficacy {percent(USUAL_EFFICACY if entry.efficacy is None else entry.efficacy)}"
    return words + timing


def scenario_words(study: Study, table: ScenarioTable) -> str:
    entries: list[MeasureTable | ChangeTable] = [*table.measures, *table.changes]
    return "; ".join(entry_words(study, entry) for entry in entries) or "No change"


def measure_help(study: Study, kind: Kind) -> str:
    """What a measure does to this model."""
    model = study.model.one_group
    if kind == "isolation":
        return f"That share of these stops transmitting: {listed([model.label(key) for key in roles.ill(model)])}."
    if kind == "recovery":
        return f"Speeds up: {listed([model.label(flow.name).lower() for flow in roles.recoveries(model)])}."
    if kind in VACCINES:
        own = "Gives the model's own vaccine, on top of any it already gives."
        generic = "The vaccine lowers the risk of infection by its efficacy, at once and for good."
        return f"A share of the susceptible who are not yet vaccinated. {own if roles.own_vaccine(model) else generic}"
    if kind == "lift":
        return "Undoes that share of earlier contact limits, and of the distancing in the model."
    return "Lowers all transmission by that share."


def distrust(fitted: Fit | None) -> str | None:
    if fitted and fitted.status != "converged":
        return "The fit did not converge, so what follows cannot be trusted. Fix some parameters on the Fit page."
    if fitted and fitted.misses_data:
        return (
            "The model does not match the data, so what follows cannot be trusted. "
            "Narrow the dates to one wave, or change the model."
        )
    return None


def draws_words(study: Study, result: ScenarioComparison) -> str:
    draws = result.draws
    if not draws.count:
        return "There are no intervals: every value is taken as given, with no stated range."
    ranged = [key for key in (*study.assumptions, *(each.name for each in study.priors)) if key not in draws.stated]
    assumed = [key for key in ranged if key in study.assumptions or not draws.refitted]
    doubts = ["noise in the reports"] * draws.refitted + ["chance"] * (draws.refitted and study.has_chance)
    doubts += ["chance"] * (draws.by_chance is not None)
    doubts += ["the drift in transmission"] * bool(draws.present)
    doubts += [f"the range{'s' * (len(assumed) > 1)} that the study assumes"] * bool(assumed)
    doubts += [f"the stated spread of {listed(list(draws.stated))}"] * bool(draws.stated)
    return f"Ranges hold 95% of {draws.count:,} draws, the same in every scenario. They allow for {listed(doubts)}."


def failure_notes(result: ScenarioComparison, names: Mapping[str, str] | None = None) -> list[str]:
    notes = [f"{result.draws.failed} refit(s) did not converge, and are not among the draws."] * bool(
        result.draws.failed
    )
    if short := next((key for key, arm in result.arms.items() if arm.shortage), None):
        notes.append(f"Under “{(names or {}).get(short, short)}”, {result.arms[short].shortage}")
    for key, arm in result.arms.items():
        if arm.failed and (key == BASELINE or arm is not result.arms[BASELINE]):
            notes.append(
                f"Under “{(names or {}).get(key, key)}”, {arm.failed} of {result.draws.count} draws could not be "
                "solved or made a rate negative. Its intervals leave them out, and may be too narrow."
            )
    return notes


def population_note(study: Study, result: ScenarioComparison) -> str:
    """Empty unless an arm's total is mostly the assumed population itself."""
    run = result.arms[BASELINE].best
    infections = np.interp(result.today, run.t, run.compartments[levers.INFECTED]) if result.first_row else 0.0
    infected_so_far = infections / study.population
    capped = [
        "the baseline" if key == BASELINE else f"“{key}”"
        for key, arm in result.arms.items()
        if arm.infected[0] - infected_so_far >= CAPPED
    ]
    return (
        f"Under {listed(capped)}, over half of the {count(study.population, 15)} people assumed are infected: "
        "such totals are capped by the population, and would grow with it."
    ) * bool(capped)


def baseline_notes(study: Study, result: ScenarioComparison) -> list[str]:
    """What the baseline takes for granted."""
    present, looks_ahead = result.draws.present, bool(study.has_data and result.t[-1] > result.today)
    if not present:
        return [
            "Past the data, behaviour is taken to go on as fitted. This is a projection, not a forecast."
        ] * looks_ahead
    ahead = ", and then holds transmission near its last level"
    if present.weeks_forecast:
        ahead = f", then the forecast for {present.weeks_forecast} weeks as far as immunity allows{ahead}"
    notes = [f"The baseline follows the counts to {moment(study.timeline, result.today)}{ahead * looks_ahead}."]
    if study.free and not result.draws.refitted:
        notes.append("The model's other rates are as given, not as fitted.")
    if present.has_later_waves:
        notes.append(
            "Waves after the fitted dates are put down partly to more transmission and partly to lost immunity."
        )
    return notes


def _model_notes(study: Study) -> list[str]:
    """Those are about the model as written, so a study with groups has them among its own notes."""
    return list(study.notes) if study.groups else model_notes(study.model, study.parameters, study.population)


def caveats(study: Study, result: ScenarioComparison, outputs: list[str]) -> list[str]:
    """What the intervals do not cover."""
    notes, timeline = _model_notes(study), study.timeline
    notes += [each.doubt for each in study.every_series if each.doubt]
    observed = {key for each in study.every_series for key in (each.output, split_group(each.output)[0])}
    if study.has_data and (unseen := [noun(study, key) for key in outputs if key not in observed]):
        notes.append(f"The data hold no counts of {listed(unseen)}, so those figures rest on assumed values.")
    notes += baseline_notes(study, result)
    if result.draws.by_chance is not None:
        notes.append("A best guess is the run without chance, which a small outbreak need not resemble.")
    if study.sampling == "instant" and timeline.period != 1 and any(result.totalling[key] == "sum" for key in outputs):
        notes.append(f"This study reads daily rates once every {timeline.period:g} days; totals add up those readings.")
    if any(key.startswith("reported(") for key in study.parameters):
        notes.append("Figures are as they would be reported, not all infections.")
    return notes
