"""A small outbreak under each scenario: its odds in a sentence and a table, its final size, and single runs."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from epicore.analysis.scenario import BASELINE, ScenarioComparison
from epicore.analysis.scenario.small_outbreak import SmallOutbreak
from epicore.arrays import Floats
from epicore.report.charts import Chart
from epicore.report.numbers import count, moment
from epicore.report.scenario.charts import arm_colours
from epicore.report.scenario.compare import capacity_of
from epicore.report.scenario.words import noun, people, scenario_words, total_title
from epicore.report.tables import Cell, Table
from epicore.study import Study
from epicore.study.scenarios import ScenarioTable

RUNS_SHOWN = 20
BINS = 12
UNFINISHED = 0.05  # the share of runs still going at the end, above which the sizes are not called final


def probability(share: float) -> str:
    """Runs cannot show that a thing is certain or impossible."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def outbreak_headline(study: Study, found: SmallOutbreak, name: str = BASELINE) -> str:
    """Of the baseline, and of the scenario `name` beside it."""

    def size(arm: str) -> str:
        median, lower, upper = (people(each, 2) for each in found.arms[arm].size())
        return median if lower == upper else f"{median} ({lower} to {upper})"

    chance, until = probability(found.dies_out(BASELINE)), moment(study.timeline, found.t[-1])
    sentence = (
        f"{'With no change, the' if len(found.arms) > 1 else 'The'} chance that the outbreak dies out before "
        f"{found.minor_below:,} more people are infected is {chance}, and a typical outbreak infects "
        f"{size(BASELINE)} more by {until}."
    )
    if name != BASELINE:
        chance = probability(found.dies_out(name))
        sentence += (
            f" Under “{name}”, the chance of dying out is {chance}, and a typical outbreak infects {size(name)}."
        )
    return sentence


def outbreak_table(study: Study, found: SmallOutbreak, tables: Sequence[ScenarioTable] = ()) -> Table:
    capacities = {key: each for key in study.model.outputs if (each := capacity_of(study, key))}
    described, rows = {each.name: scenario_words(study, each) for each in tables}, []
    for key, runs in found.arms.items():
        median, lower, upper = (people(each, 3) for each in runs.size())
        rows.append(
            [
                Cell("Baseline" if key == BASELINE else key, described.get(key, "")),
                Cell(probability(found.dies_out(key))),
                Cell(median, f"{lower} to {upper}" if lower != upper else ""),
                Cell(count(float(runs.infections.mean()), 2)),
                *(Cell(probability(runs.exceeds(output, each))) for output, each in capacities.items()),
            ]
        )
    columns = ["Scenario", f"Dies out below {found.minor_below:,}", "Infections, median", "Infections, mean"]
    return Table([*columns, *(f"Over {count(each, 6)} {noun(study, key)}" for key, each in capacities.items())], rows)


def outbreak_notes(study: Study, found: SmallOutbreak) -> list[str]:
    notes = [f"These are {len(found.arms[BASELINE].infections):,} runs in whole people, with chance in every event."]
    if study.has_data:
        notes.append("They start from the end of the data, and keep transmission as the model has it then.")
    notes.append("Infections count whether they are reported or not.")
    if (going := max(1 - runs.ended.mean() for runs in found.arms.values())) > UNFINISHED:
        notes.append(f"Up to {going:.0%} of the runs are still going on the last day, and would end larger.")
    return notes


def size_chart(result: ScenarioComparison, found: SmallOutbreak, output: str, height: int = 340) -> Chart:
    """The distribution of the number infected. `result` and `output` give each arm its usual colour."""
    chart = Chart("How large it gets", "Chance, %", x_title="People infected", height=height)
    chart.layout["xaxis"] |= {"type": "category"}
    chart.layout["barmode"] = "group"
    for key, colour in arm_colours(result, output).items():
        chances = size_chances(found, found.arms[key].infections)
        chart.bars("Baseline" if key == BASELINE else key, size_labels(found), chances, colour)
    return chart


def size_labels(found: SmallOutbreak) -> list[str]:
    return [f"{low:,}" if high - low == 1 else f"{low:,}–{high - 1:,}" for low, high in pairwise(_bin_edges(found))]


def size_chances(found: SmallOutbreak, sizes: Floats) -> Floats:
    """The percentage of `sizes` in each bar of the chart of `found`."""
    return 100 * np.histogram(sizes, _bin_edges(found))[0] / len(sizes)


def _bin_edges(found: SmallOutbreak) -> list[int]:
    """0, 1, 2, 5, 10, 20 and so on, since most outbreaks are tiny and the rest are large; coarser for a wide span."""
    largest = max(float(runs.infections.max()) for runs in found.arms.values())
    for steps in ((1, 2, 5), (1, 3), (1,)):
        edges = [0, *(step * 10**power for power in range(17) for step in steps)]
        edges = edges[: np.searchsorted(edges, largest, "right") + 1]
        if len(edges) <= BINS + 1:
            break
    return edges


def single_runs_chart(
    study: Study, result: ScenarioComparison, found: SmallOutbreak, output: str, name: str, height: int = 340
) -> Chart:
    """Events are added up, since a few a day would be a thicket of spikes."""
    is_rate = study.model.outputs[output].is_rate
    title = f"{total_title(study, output)} so far" if is_rate else study.model.label(output)
    chart = Chart(f"{RUNS_SHOWN} single runs", title, study.timeline, height=height)
    for key in dict.fromkeys([BASELINE, name]):
        runs: Floats = found.arms[key].outputs[output][:RUNS_SHOWN]
        curves = runs.cumsum(axis=1) if is_rate else runs
        chart.fan(
            "Baseline" if key == BASELINE else key, found.t, curves, arm_colours(result, output)[key], opacity=0.6
        )
    if not is_rate and (capacity := capacity_of(study, output)):
        chart.level(capacity, f"Capacity {count(capacity, 6)}")
    return chart
