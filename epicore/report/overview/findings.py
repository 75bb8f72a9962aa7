"""A finished comparison of scenarios, or a counterfactual, as a section. It computes nothing."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from epicore.analysis.fitting.sources import source_label
from epicore.analysis.scenario import ScenarioComparison
from epicore.analysis.scenario.responses import Response
from epicore.analysis.scenario.small_outbreak import SmallOutbreak
from epicore.report.cautions import assumed_population
from epicore.report.overview.section import Section
from epicore.report.scenario import compare as report
from epicore.report.scenario import counterfactual as without
from epicore.report.scenario.charts import comparison_chart
from epicore.report.scenario.groups import groups_table
from epicore.report.scenario.small_outbreak import (
    exceedance_chart,
    outbreak_headline,
    outbreak_notes,
    outbreak_table,
    single_runs_chart,
)
from epicore.report.scenario.words import caveats, draws_words, failure_notes, population_note
from epicore.report.tables import Table
from epicore.report.trust.sources import SMALLEST_SHOWN
from epicore.study import Study
from epicore.study.scenarios import ScenarioTable


def counterfactual_findings(
    study: Study, result: ScenarioComparison, response: Response, shares: Mapping[str, float]
) -> Section:
    """`shares` are each source's share of the variance in what was averted of the first output that is told."""
    outputs = without.told_outputs(study)
    sources = _sources_table(study, shares, without.averted_subject(study, response, outputs[0]))
    unnamed = ["The study names no measure, so none is given the credit."] * (study.has_data and not response.credited)
    return Section(
        without.headline(study, result, response),
        warnings=[
            *filter(None, [without.cap_words(study, result, response), assumed_population(study)]),
            *failure_notes(result, without.arm_names(study, result, response)),
        ],
        charts=[without.chart(study, result, response, outputs[0], without.needs_log(study, result))],
        tables=[without.totals_table(study, result, response, outputs), *sources],
        caveats=[*unnamed, without.method_words(study, response), *caveats(study, result, outputs)],
        method=f"The model was run again to see what it gives {without.without_words(response)}. "
        f"{draws_words(study, result)}",
    )


def scenarios_findings(
    study: Study,
    result: ScenarioComparison,
    tables: Sequence[ScenarioTable],
    output: str,
    shares: Mapping[str, float],
    found: SmallOutbreak | None,
) -> Section:
    """`shares` are each source's share of the variance in the leading scenario's headline."""
    name = report.leading_scenario(result, output)
    sources = _sources_table(study, shares, report.headline_subject(study, result, output, name))
    doubts = [population_note(study, result), report.hindsight_words(study, result, output), assumed_population(study)]
    by_group = [groups_table(study, result, output)] if study.groups else []
    section = Section(
        report.headline(study, result, output),
        warnings=[*filter(None, doubts), *failure_notes(result)],
        charts=[comparison_chart(study, result, output)],
        tables=[report.outcomes_table(study, result, output, tables), *by_group, *sources],
        caveats=caveats(study, result, report.tabled_outputs(study, output)),
        method=f"{report.span_words(study, result)} {draws_words(study, result)}",
    )
    if not found:
        return section
    odds, table = outbreak_headline(study, found, name), outbreak_table(study, found, tables)
    section = replace(section, method=" ".join([section.method, *outbreak_notes(study, found)]))
    if study.has_data:
        return replace(section, finding=f"{section.finding} {odds}", tables=[*section.tables, table])
    charts = [exceedance_chart(result, found, output), single_runs_chart(study, result, found, output, name)]
    return replace(section, finding=odds, charts=charts, tables=[table, *sources])


def _sources_table(study: Study, shares: Mapping[str, float], subject: str) -> list[Table]:
    """Empty where the number has no range."""
    rows = [[source_label(study, key), f"{share:.0%}"] for key, share in shares.items() if share >= SMALLEST_SHOWN]
    return [Table([f"Source of doubt in {subject}", "Share of the variance"], rows)] * bool(rows)
