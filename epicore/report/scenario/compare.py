"""Scenarios against their baseline, in a sentence and a table."""

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from epicore.analysis.scenario import Interval, Outcome, ScenarioComparison
from epicore.analysis.scenario.compare import interval
from epicore.analysis.scenario.hindsight import hindsight
from epicore.analysis.scenario.roles import deaths_output
from epicore.report.numbers import count, moment
from epicore.report.scenario.words import (
    amount_cell,
    amount_words,
    figures,
    negated,
    noun,
    scenario_words,
    share_words,
    total_noun,
    total_title,
)
from epicore.report.tables import Cell, Table
from epicore.study import Study
from epicore.study.scenarios import BASELINE, ScenarioTable

WEEKS_LATER = 14  # days
PLAINLY = 1.25  # times the end of an interval, which leaves room for the noise in counts


def capacity_of(study: Study, output: str) -> float | None:
    return study.file.planning.capacity.get(output) or None


def effect_words(study: Study, averted: Interval, unit: str, past: bool = False) -> str:
    """Such as "averts about 5,200 cases (4,100 to 6,300)", or for the `past`, "would have averted" them."""
    _, lower, upper = figures(study, averted)
    if lower == upper == "0":
        return f"{'would have made' if past else 'makes'} no difference to {unit}"
    if lower != "0" and upper != "0" and averted.lower < 0 < averted.upper:
        add, avert = ("have added", "averted") if past else ("add", "avert")
        return f"could {add} up to {lower.lstrip('−')} {unit} or {avert} up to {upper}"
    if averted.lower + averted.upper > 0:
        return f"{'would have averted' if past else 'averts'} {amount_words(study, averted, unit)}"
    return f"{'would have added' if past else 'adds'} {amount_words(study, negated(averted), unit)}"


def is_hypothetical_past(study: Study, result: ScenarioComparison, name: str) -> bool:
    """Whether a scenario changes days that the data have already seen."""
    return study.has_data and result.starts_in_past(name)


def leading_scenario(result: ScenarioComparison, output: str) -> str:
    """The one that averts most, or the baseline where there is no other."""
    others = [key for key in result.arms if key != BASELINE]
    return min(others, key=lambda key: result.totals(key, output)[0], default=BASELINE)


def headline(study: Study, result: ScenarioComparison, output: str, name: str | None = None) -> str:
    """Of the scenario `name`, or else of the one that averts most."""
    name = name or leading_scenario(result, output)
    baseline, end = result.outcome(BASELINE, output), moment(study.timeline, result.t[-1])
    if name == BASELINE:
        unit = f"{'more ' * bool(result.first_row)}{total_noun(study, output)}"
        return f"The baseline comes to {amount_words(study, baseline.total, unit)} by {end}."
    outcome, past = result.outcome(name, output), is_hypothetical_past(study, result, name)
    peak_moves = abs(outcome.peak.value - baseline.peak.value) > 0.01 * baseline.peak.value
    if capacity_of(study, output) or (result.totalling[output] == "person_days" and peak_moves):
        return _peak_headline(study, result, output, name)
    sentence = f"By {end}, “{name}” {effect_words(study, outcome.averted, total_noun(study, output), past)}"
    sentence += f"{share_of_baseline(study, result, output, name)}."
    deaths = deaths_output(study.model)
    if deaths and deaths != output and (not study.has_data or deaths in (each.output for each in study.every_series)):
        sentence += f" It {effect_words(study, result.outcome(name, deaths).averted, noun(study, deaths), past)}."
    peaks = [each.peak_time for each in (baseline, outcome)]
    if peaks[1].lower - peaks[0].upper >= WEEKS_LATER and not outcome.rising:
        dates = " to ".join(moment(study.timeline, each.value) for each in peaks)
        sentence += f" The peak {'would have moved' if past else 'moves'} from {dates}."
    return sentence + _delay_warning(result, output, name, outcome)


def share_of_baseline(study: Study, result: ScenarioComparison, output: str, name: str) -> str:
    """Such as ": 40% to 65% fewer than the baseline". Taken draw by draw, it is often far surer than the count."""
    first_row, baseline = result.first_row, "the baseline"
    # A present baseline can span years, and the waves before a plan would dilute its effect.
    if result.draws.present and result.starts_in_past(name) and result.starts[name] > result.t[0]:
        first_row = int(np.searchsorted(result.t, result.starts[name], "right"))
        baseline += f" since {moment(study.timeline, result.starts[name])}"
    averted, totals = result.averted(name, output), result.totals(BASELINE, output, first_row)
    if figures(study, interval(averted))[0] == "0" or not totals[0] > 0:
        return ""
    share = interval(averted / np.where(totals > 0, totals, np.nan))
    if share.lower * share.upper < 0:
        return ""
    sizes = sorted([abs(share.lower), abs(share.upper)])
    if share.value < -1:
        return f": {' to '.join(dict.fromkeys(count(1 + each, 2) for each in sizes))} times {baseline}"
    words = " to ".join(dict.fromkeys(map(share_words, sizes)))
    return f": {words} {'fewer' if share.value > 0 else 'more'} than {baseline}"


def _peak_headline(study: Study, result: ScenarioComparison, output: str, name: str) -> str:
    outcome, baseline = result.outcome(name, output), result.outcome(BASELINE, output)
    past = is_hypothetical_past(study, result, name)
    sentence = (
        f"Under “{name}”, the peak of {noun(study, output)} {'would have been' if past else 'is'} "
        f"{amount_words(study, outcome.peak)}, "
        f"against {amount_words(study, baseline.peak)} in the baseline."
    )
    if capacity := capacity_of(study, output):
        days = result.days_above(name, output, capacity)
        spread = f" ({days.lower:,.0f} to {days.upper:,.0f})" if days.upper - days.lower >= 1 else ""
        exceeded, never = ("would have been", "would never have been") if past else ("is", "is never")
        if result.draws.count:  # the range leaves out the worst few draws
            never = "would very likely not have been" if past else "is very unlikely to be"
        verb = f"{exceeded} exceeded on {days.value:,.0f} days{spread}" if days.upper else f"{never} exceeded"
        sentence += f" The capacity of {count(capacity, 6)} {verb}."
    return sentence + _delay_warning(result, output, name, outcome)


def unfinished(result: ScenarioComparison, output: str, name: str) -> bool:
    """Whether an arm ends above its baseline, which then has less left to come."""
    own, baseline = (result.arms[key].outputs[output][0] for key in (name, BASELINE))
    if result.totalling[output] == "last":
        own, baseline = np.diff(own, prepend=own[0]), np.diff(baseline, prepend=baseline[0])
    return bool(own[-1] > 1.05 * baseline[-1] and (own[-1] >= own[-2:][0] or own[-1] > 0.05 * baseline.max()))


def _delay_warning(result: ScenarioComparison, output: str, name: str, outcome: Outcome) -> str:
    delayed = outcome.averted.value > 0 and unfinished(result, output, name)
    return " Its wave is not over by then, so part of that gain is only a delay." if delayed else ""


def peak_time_cell(study: Study, outcome: Outcome) -> Cell:
    best, lower, upper = (moment(study.timeline, each) for each in astuple(outcome.peak_time))
    if outcome.rising:
        return Cell("Still rising")
    if study.timeline.origin and lower[-4:] == upper[-4:] == best[-4:]:  # the year need not stand three times
        lower, upper = lower[:-5], upper[:-5]
    return Cell(best, f"{lower} to {upper}" if lower != upper else "")


def tabled_outputs(study: Study, output: str) -> list[str]:
    return list(dict.fromkeys([output, deaths_output(study.model) or output]))


def outcomes_table(
    study: Study,
    result: ScenarioComparison,
    output: str,
    tables: Sequence[ScenarioTable] = (),
    heading: str = "Scenario",
    deaths: bool = True,
) -> Table:
    """`tables` describe the scenarios in words. With `deaths`, those stand beside the output."""
    counted, capacity = tabled_outputs(study, output) if deaths else [output], capacity_of(study, output)
    described = {each.name: scenario_words(study, each) for each in tables}
    peaked = result.totalling[output] != "last"
    rows = []
    for key in result.arms:
        row = [Cell("Baseline" if key == BASELINE else key, described.get(key, ""))]
        for each in counted:
            outcome = result.outcome(key, each)
            row += [amount_cell(study, outcome.total), amount_cell(study, None if key == BASELINE else outcome.averted)]
            if each == output and peaked:
                row += [amount_cell(study, outcome.peak), peak_time_cell(study, outcome)]
            if each == output and capacity:
                days, lower, upper = (f"{n:,.0f}" for n in astuple(result.days_above(key, output, capacity)))
                row.append(Cell(days, f"{lower} to {upper}" if lower != upper else ""))
        rows.append(row)
    columns = [heading, total_title(study, output), "Averted"]
    columns += ["Peak", "Peak date" if study.timeline.origin else "Peak day"] * peaked
    columns += ["Days above capacity"] * bool(capacity)
    for each in counted[1:]:
        columns += [total_title(study, each), f"{total_title(study, each)} averted"]
    return Table(columns, rows)


def span_words(study: Study, result: ScenarioComparison) -> str:
    first, last = (moment(study.timeline, result.t[row]) for row in (result.first_row, -1))
    return f"Totals run from {first} to {last}."


def headline_subject(study: Study, result: ScenarioComparison, output: str, name: str) -> str:
    """What `ScenarioComparison.headline` counts, to go inside a sentence."""
    if name != BASELINE:
        return f"the {total_noun(study, output)} that “{name}” averts"
    return f"the baseline's {total_noun(study, output)}{' past the data' * (result.rows_so_far < len(result.t))}"


def hindsight_words(study: Study, result: ScenarioComparison, output: str) -> str:
    """Empty unless the file goes on past the fitted dates, and plainly departs from the baseline's projection."""
    found = hindsight(study, result, output)
    if found is None or found.projected.lower / PLAINLY <= found.reported <= PLAINLY * found.projected.upper:
        return ""
    return (
        f"The projection did not hold. From the end of the fit to {moment(study.timeline, found.end)}, the baseline "
        f"has {amount_words(study, found.projected, total_noun(study, output))}, "
        f"but {count(found.reported)} were reported."
    )
