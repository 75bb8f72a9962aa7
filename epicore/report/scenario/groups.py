"""Scenarios group by group: who falls ill, and who is spared."""

from dataclasses import astuple

import numpy as np

from epicore.analysis.scenario import BASELINE, ScenarioComparison
from epicore.model.groups import in_group, split_group
from epicore.report.charts import Chart
from epicore.report.scenario.charts import arm_colours
from epicore.report.scenario.words import amount_cell, people, total_title
from epicore.report.tables import Cell, Table
from epicore.study import Study

PER = 100_000


def groups_table(study: Study, result: ScenarioComparison, output: str) -> Table:
    """For a study with groups. Each group's total under the baseline, and what each scenario averts of it."""
    assert study.groups
    output, rows = split_group(output)[0], []
    others = [key for key in result.arms if key != BASELINE]
    for group, share in zip(study.groups.names, study.groups.shares, strict=True):
        own = in_group(output, group)
        amounts = [result.outcome(BASELINE, own).total, *(result.outcome(key, own).averted for key in others)]
        size = f"{people(round(share * study.population), 3)} people"
        rows.append([Cell(group, size), *(amount_cell(study, each) for each in amounts)])
    return Table(["Group", f"{total_title(study, output)}, baseline", *(f"Averted by “{key}”" for key in others)], rows)


def groups_chart(study: Study, result: ScenarioComparison, output: str, height: int = 300) -> Chart:
    """For a study with groups. By head, since the groups differ in size."""
    assert study.groups
    output, names, sizes = split_group(output)[0], study.groups.names, study.groups.shares * study.population
    chart = Chart(f"{total_title(study, output)} by group", f"Per {PER:,} of the group", x_title="Group", height=height)
    chart.layout["xaxis"] |= {"type": "category"}
    chart.layout["barmode"] = "group"
    for key, colour in arm_colours(result, output).items():
        totals = [astuple(result.outcome(key, in_group(output, group)).total) for group in names]
        value, lower, upper = PER * np.transpose(totals) / sizes
        chart.bars("Baseline" if key == BASELINE else key, list(names), value, colour).whiskers(lower, upper)
    return chart
