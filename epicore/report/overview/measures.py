"""What measures achieved, and what others would. A fit that fails gives no figures that would rest on it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from epicore.analysis.fitting.fit import fit
from epicore.analysis.fitting.sources import source_label
from epicore.analysis.scenario import BASELINE, Draws, ScenarioComparison, compare, scenario_of, study_draws
from epicore.analysis.scenario.compare import LIVE_TOLERANCE
from epicore.analysis.scenario.counterfactual import averted_sources
from epicore.analysis.scenario.responses import WITHOUT, Response, find_response, without_response
from epicore.analysis.scenario.results import headline_sources
from epicore.analysis.scenario.small_outbreak import SmallOutbreak, small_outbreak
from epicore.analysis.scenario.suggest import main_output, planning_times, suggested_scenario
from epicore.analysis.scenario.timing import starts_from_present, with_planning
from epicore.errors import InputError, suggestion
from epicore.progress import Progress, part_of
from epicore.report.cautions import assumed_population
from epicore.report.overview.estimates import is_sound
from epicore.report.overview.section import Section, Settings
from epicore.report.scenario import compare as report
from epicore.report.scenario import counterfactual as without
from epicore.report.scenario.charts import comparison_chart
from epicore.report.scenario.groups import groups_table
from epicore.report.scenario.small_outbreak import (
    outbreak_headline,
    outbreak_notes,
    outbreak_table,
    single_runs_chart,
    size_chart,
)
from epicore.report.scenario.words import caveats, draws_words, failure_notes, figures, population_note, scenario_words
from epicore.report.tables import Table
from epicore.report.trust.sources import SMALLEST_SHOWN
from epicore.study import Study
from epicore.study.scenarios import ScenarioTable


def counterfactual_section(study: Study, settings: Settings, progress: Progress) -> Section:
    study = with_planning(study, baseline="fit")
    response = find_response(study, settings.response)
    result = without_response(study, response, _draws(study, progress), tolerance=LIVE_TOLERANCE)
    outputs = without.told_outputs(study)
    if all(figures(study, result.outcome(WITHOUT, key).averted) == ("0", "0", "0") for key in outputs):
        return Section.absent(f"At this study's values, {response.noun} makes no difference, so the model cannot say.")
    shares = averted_sources(study, response, study_draws(study, probes=True))[outputs[0]]
    return counterfactual_findings(study, result, response, shares)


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


def scenarios_section(study: Study, settings: Settings, progress: Progress) -> Section:
    own = {each.name: each for each in study.file.scenario if each.name != BASELINE}
    for name in settings.scenarios or ():
        if name not in own:
            raise InputError(f'The study has no scenario "{name}".{suggestion(name, own)}')
    tables = [each for name, each in own.items() if settings.scenarios is None or name in settings.scenarios]
    if not own and settings.suggests_plan and starts_from_present(study):
        plan = suggested_scenario(study, {}, "")
        tables = [plan.model_copy(update={"name": scenario_words(study, plan).partition(" from ")[0]})]
    if not tables and study.has_data:
        reason = "No scenario is chosen." if own else "The study has no scenarios; the Interventions page makes them."
        return Section.absent(reason)
    scenarios, output = [scenario_of(study, each) for each in tables], settings.output or main_output(study)
    draws = _draws(study, progress)
    result = compare(study, scenarios, draws, times=planning_times(study), tolerance=LIVE_TOLERANCE).from_today()
    name = report.leading_scenario(result, output)
    leading = [each for each in scenarios if each.name == name]
    shares = headline_sources(study, leading, study_draws(study, probes=True), result.t)[name][output]
    found = small_outbreak(study, scenarios, draws, result.arms, result.t)
    return scenarios_findings(study, result, tables, output, shares, found)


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
        charts=[comparison_chart(study, result, output, focus=name)],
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
    charts = [size_chart(result, found, output), single_runs_chart(study, result, found, output, name)]
    return replace(section, finding=odds, charts=charts, tables=[table, *sources])


def _sources_table(study: Study, shares: Mapping[str, float], subject: str) -> list[Table]:
    """Empty where the number has no range."""
    rows = [[source_label(study, key), f"{share:.0%}"] for key, share in shares.items() if share >= SMALLEST_SHOWN]
    return [Table([f"Source of doubt in {subject}", "Share of the variance"], rows)] * bool(rows)


def _draws(study: Study, progress: Progress) -> Draws:
    rests_on_fit = study.has_data and not starts_from_present(study)
    if rests_on_fit and not is_sound(result := fit(study, progress=part_of(progress, 0, 0.5))):
        fault = "the model does not match the data" if result.status == "converged" else "the fit did not converge"
        raise InputError(f"No figure can be given, because {fault}. Narrow the dates to one wave, or change the model.")
    return study_draws(study, progress=part_of(progress, 0.5, 1))
