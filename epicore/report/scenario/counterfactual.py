"""What a response achieved, in words, tables and charts."""

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from epicore.analysis.scenario import Interval, ScenarioComparison
from epicore.analysis.scenario.assumptions import counted_outputs
from epicore.analysis.scenario.compare import interval
from epicore.analysis.scenario.responses import ADJUSTED, CAPPED, CHANGE, DISTANCING, LIMITED, WITHOUT, Response
from epicore.analysis.scenario.roles import deaths_output
from epicore.analysis.scenario.suggest import main_output
from epicore.analysis.scenario.tally import weekly_tallies, whole_tally
from epicore.model.groups import split_group
from epicore.report.charts import ORANGE, Chart, colour_of
from epicore.report.numbers import count, listed, moment
from epicore.report.scenario.charts import comparison_chart
from epicore.report.scenario.compare import effect_words
from epicore.report.scenario.words import (
    amount_cell,
    amount_words,
    figures,
    is_vague,
    negated,
    noun,
    percent,
    share_words,
    total_noun,
    total_title,
)
from epicore.report.tables import Cell, Table
from epicore.study import Study, reported_name
from epicore.study.scenarios import BASELINE

DWARFED = 40.0


def told_outputs(study: Study) -> list[str]:
    """The main output, and deaths unless they would rest on assumed values alone."""
    main, deaths = main_output(study), deaths_output(study.model)
    observed = [split_group(each.output)[0] for each in study.every_series]
    if main not in observed or not study.model.outputs[main].is_rate:
        main = next((key for key in observed if study.model.outputs[key].is_rate and key != deaths), main)
    dead = next((key for key in (deaths, "dead") if key in observed), None)
    return [main, *([dead] if dead and dead != main else [])]


def without_words(response: Response) -> str:
    """A measure is named only where the study names it, since counts cannot say why transmission changed."""
    return f"without {response.noun}" if response.credited else "had transmission stayed as it began"


def averted_subject(study: Study, response: Response, output: str) -> str:
    """The headline number, to go inside a sentence."""
    return (
        f"the {total_noun(study, output)} averted"
        if response.credited
        else f"the difference in {total_noun(study, output)}"
    )


def averted_title(study: Study, response: Response, output: str) -> str:
    return _capitalised(averted_subject(study, response, output).removeprefix("the "))


def arm_names(study: Study, result: ScenarioComparison, response: Response) -> dict[str, str]:
    names = {BASELINE: "As fitted" if study.has_data else "As given", WITHOUT: _capitalised(without_words(response))}
    return names if result.arms[ADJUSTED] is result.arms[BASELINE] else names | {ADJUSTED: "What if"}


def headline(study: Study, result: ScenarioComparison, response: Response) -> str:
    excess = {key: negated(result.outcome(WITHOUT, key).averted) for key in told_outputs(study)}
    subject, end = response.noun, moment(study.timeline, result.t[-1])
    if not response.credited:
        differences = listed([_difference_words(study, each, total_noun(study, key)) for key, each in excess.items()])
        return f"{_capitalised(without_words(response))}, this model gives {differences} by {end}."
    if all(figures(study, each)[1:] == ("0", "0") for each in excess.values()):
        return f"By {end}, {subject} makes no difference in this model."
    if all(each.lower >= 0 for each in excess.values()):
        amounts = listed([amount_words(study, each, total_noun(study, key)) for key, each in excess.items()])
        return f"In this model, by {end}, {subject} {'averted' if study.has_data else 'averts'} {amounts}."
    effects = [effect_words(study, each, total_noun(study, key), study.has_data) for key, each in excess.items()]
    return f"In this model, by {end}, {subject} {listed(effects).replace('would have ', '').replace('could ', 'may ')}."


def _difference_words(study: Study, excess: Interval, unit: str) -> str:
    _, lower, upper = figures(study, excess)
    if lower == upper == "0":
        return f"the same {unit}"
    if lower != "0" and upper != "0" and excess.lower < 0 < excess.upper:
        return f"anything from {lower.lstrip('−')} fewer {unit} to {upper} more"
    if excess.lower + excess.upper > 0:
        return amount_words(study, excess, f"more {unit}")
    return amount_words(study, negated(excess), f"fewer {unit}")


def _excess_title(response: Response) -> str:
    return "Averted" if response.credited else "Difference"


def _capitalised(words: str) -> str:
    return words[:1].upper() + words[1:]


def cap_words(study: Study, result: ScenarioComparison, response: Response) -> str:
    """Empty where nothing was averted, or so few are infected that the population hardly matters."""
    if np.isclose(result.arms[BASELINE].infected[0], result.arms[WITHOUT].infected[0], rtol=1e-6, atol=0):
        return ""
    share, people = float(result.arms[WITHOUT].infected[0]), count(study.population, 15)
    infected = f"{share_words(min(share, 1))} of its {people} people would be infected"
    if share >= CAPPED:
        output = counted_outputs(study)[0]
        reported = study.parameters.get(reported_name(output))
        larger = "so a larger one would give a larger answer"
        if reported and not reported.free and reported.value < 1:
            larger = (
                f"and {percent(reported.value)} of {noun(study, output)} are taken to be reported. It grows with both"
            )
        return f"This is capped by the assumed population: {infected}, {larger}."
    if interval(result.arms[WITHOUT].infected).upper >= CAPPED:
        return f"The upper end is capped by the assumed population of {people}, and would grow with it."
    if share < LIMITED or is_vague(result.outcome(WITHOUT, told_outputs(study)[0]).averted):
        return ""
    return f"This is limited by the assumed population: {infected}, which slows the wave."


def needs_log(study: Study, result: ScenarioComparison) -> bool:
    """Whether the fit and the data would lie flat on the axis beside the counterfactual."""
    fitted, without = (result.arms[key].outputs[told_outputs(study)[0]][0].max() for key in (BASELINE, WITHOUT))
    return bool(without > DWARFED * fitted)


def adjusted_words(study: Study, result: ScenarioComparison, response: Response, strength: float, delay: float) -> str:
    how = [f"at {percent(strength)} of its strength"] * (strength != 1)
    how += [f"{abs(delay):g} day{'s' * (abs(delay) != 1)} {'later' if delay > 0 else 'earlier'}"] * (delay != 0)
    effects = [
        effect_words(study, result.outcome(ADJUSTED, key).averted, total_noun(study, key), study.has_data)
        for key in told_outputs(study)
    ]
    for verb in ("adds ", "averts ", "would have added ", "would have averted "):
        if effects[0].startswith(verb):
            effects[1:] = [each.removeprefix(verb) for each in effects[1:]]
    subject = _capitalised(response.noun)
    return f"{subject} {listed(how)} {listed(effects)}, against the {'fit' if study.has_data else 'values as given'}."


def method_words(study: Study, response: Response) -> str:
    day = moment(study.timeline, response.start) if response.start else "the first day"
    without = f"Only {response.noun} is removed{f', from {day} on' * bool(response.start)}"
    if response.since_start or not response.credited:
        without = f"Transmission is held as it was on {day}"
    words = f"{without}; nobody changes their behaviour as the wave grows, and care does not worsen."
    if study.has_data and response.credited and response.key in (DISTANCING, CHANGE):
        words += (
            f" Counts cannot tell {response.noun} from whatever else changed then, so it has the credit for all of it."
        )
    return words


def timing_note(response: Response, delay: float) -> str:
    if delay < 0 and response.uptake:
        return "An earlier start leaves the infected on the first day as they are, so it understates the gain."
    return ""


def chart(
    study: Study, result: ScenarioComparison, response: Response, output: str, log: bool = False, height: int = 380
) -> Chart:
    return comparison_chart(study, result, output, names=arm_names(study, result, response), log=log, height=height)


def totals_table(study: Study, result: ScenarioComparison, response: Response, outputs: Sequence[str]) -> Table:
    names, excess = arm_names(study, result, response), _excess_title(response)
    tallies = [whole_tally(study, result, WITHOUT, key) for key in outputs]
    amounts = {
        names[BASELINE]: [each.baseline for each in tallies],
        names[WITHOUT]: [each.arm for each in tallies],
        f"{excess}, against the fit" if study.has_data else excess: [each.excess for each in tallies],
    }
    rows = [[label, *(amount_cell(study, each) for each in row)] for label, row in amounts.items()]
    if study.has_data:
        rows.insert(0, ["Reported", *(Cell(_reported(each.reported)) for each in tallies)])
        rows.append(
            [f"{excess}, against the reported counts", *(amount_cell(study, each.over_reported) for each in tallies)]
        )
    if ADJUSTED in names:
        rows.append([names[ADJUSTED], *(amount_cell(study, result.outcome(ADJUSTED, key).total) for key in outputs)])
    span = f"{moment(study.timeline, result.t[0])} to {moment(study.timeline, result.t[-1])}"
    return Table([span, *(total_title(study, key) for key in outputs)], rows)


def weekly_table(study: Study, result: ScenarioComparison, response: Response, output: str) -> Table:
    names, seen = arm_names(study, result, response), study.has_data
    rows = [
        [
            Cell(
                moment(study.timeline, week.end), f"{week.days:g} day{'s' * (week.days != 1)}" if week.days != 7 else ""
            ),
            *[Cell(_reported(week.reported))] * seen,
            *(amount_cell(study, each) for each in (week.baseline, week.arm, week.excess)),
            *[amount_cell(study, week.over_reported)] * seen,
        ]
        for week in weekly_tallies(study, result, WITHOUT, output)
    ]
    excess = _excess_title(response)
    averted = [f"{excess}, against the fit", "Against the reported"] if seen else [excess]
    return Table(["Week ending", *["Reported"] * seen, names[BASELINE], names[WITHOUT], *averted], rows)


def weekly_figures(study: Study, result: ScenarioComparison, output: str) -> Table:
    """The weekly table unrounded, for a spreadsheet."""
    names = ("Baseline", "Without", "Averted", "Averted against the reported")
    rows = []
    for week in weekly_tallies(study, result, WITHOUT, output):
        amounts = (week.baseline, week.arm, week.excess, week.over_reported)
        numbers = [number for each in amounts for number in (astuple(each) if each else [None] * 3)]
        rows.append([study.timeline.date_at(week.end) or week.end, week.days, week.reported, *numbers])
    columns = [f"{name}{end}" for name in names for end in ("", ", lower", ", upper")]
    return Table(["Week ending", "Days", "Reported", *columns], rows)


def weekly_chart(study: Study, result: ScenarioComparison, response: Response, output: str) -> Chart:
    weeks = weekly_tallies(study, result, WITHOUT, output)
    ends = [moment(study.timeline, week.end) + f" ({week.days:g} d)" * (week.days < 7) for week in weeks]
    value, lower, upper = np.array([astuple(week.excess) for week in weeks]).T
    title = averted_title(study, response, output)
    found = Chart(f"{title}, week by week", _excess_title(response), x_title="Week ending", height=280)
    found.layout["xaxis"] |= {"type": "category", "nticks": 10, "tickangle": 0}
    found.bars("Against the fit" if study.has_data else "Averted", ends, value, colour_of(output))
    found.whiskers(lower, upper)
    if any(week.over_reported for week in weeks):
        reported = [week.over_reported.value if week.over_reported else np.nan for week in weeks]
        found.points("Against the reported counts", ends, reported, ORANGE, size=9)
    return found


def _reported(total: float | None) -> str:
    return "–" if total is None else f"{total:,.0f}" if total == round(total) else count(total, 6)
