"""`epicore scenario` and `epicore counterfactual`, and the what-ifs of `epicore transmission`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epicore.cli.common import AsJson, Seed, StudyPath, Workers, print_blocks, print_json, terminal_progress
from epicore.errors import InputError

if TYPE_CHECKING:
    from epicore.analysis.fitting.fit import Fit
    from epicore.analysis.scenario import ScenarioComparison
    from epicore.analysis.scenario.draws import Rates
    from epicore.study import Study

DrawCount = Annotated[int | None, typer.Option(help="Draws behind the ranges: 200, or 1,000 runs with chance.")]


def scenario(
    path: StudyPath,
    days_ahead: Annotated[int, typer.Option(help="Run this many days past the end of the data.")] = 0,
    draws: DrawCount = None,
    seed: Seed = 0,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Compare the study's scenarios with its baseline."""
    from epicore.analysis.scenario.results import scenarios
    from epicore.analysis.scenario.roles import whole_outputs
    from epicore.analysis.scenario.suggest import main_output
    from epicore.analysis.scenario.timing import starts_from_present
    from epicore.report.cautions import assumed_population
    from epicore.report.scenario import compare as report
    from epicore.report.scenario.groups import groups_table
    from epicore.report.scenario.small_outbreak import outbreak_headline, outbreak_notes, outbreak_table
    from epicore.report.scenario.words import caveats, distrust, draws_words, failure_notes, population_note
    from epicore.report.trust.sources import sources_sentence
    from epicore.study import load_study

    study = load_study(path)
    with terminal_progress() as progress:
        result = scenarios(study, days_ahead=days_ahead, draws=draws, seed=seed, workers=workers, progress=progress)
    fitted = None if starts_from_present(study) else _fitted(study, seed, workers)
    shown, output = result.from_today(), main_output(study)
    warnings = [distrust(fitted), assumed_population(study), population_note(study, shown), *failure_notes(result)]
    warnings += [report.hindsight_words(study, result, key) for key in study.model.outputs]
    said = [*filter(None, warnings), *caveats(study, result, whole_outputs(study.model))]
    lead, name = distrust(fitted) or report.headline(study, shown, output), report.leading_scenario(result, output)
    by_chance = []
    if found := result.chance:
        by_chance = [outbreak_headline(study, found, name), outbreak_table(study, found).text()]
        by_chance.append(" ".join(outbreak_notes(study, found)))
        lead = lead if study.has_data else by_chance.pop(0)
    if as_json:
        print_json(scenario_json(study, result) | {"summary": lead, "warnings": said})
    else:
        outputs = dict.fromkeys([output, *whole_outputs(study.model)])
        tables = [report.outcomes_table(study, shown, key, deaths=False).text() for key in outputs]
        sources = sources_sentence(
            study, result.rests_on[name][output], report.headline_subject(study, result, output, name)
        )
        method = f"{report.span_words(study, shown)} {draws_words(study, result)} {sources}".strip()
        tables += [groups_table(study, shown, output).text()] if study.groups else []
        tables = [*tables, *by_chance] if study.has_data else [*by_chance, *tables]
        print_blocks(study.title, lead, *tables, method, "\n".join(f"! {each}" for each in said if each != lead))
    if fitted and fitted.status != "converged":
        raise typer.Exit(1)


def counterfactual(
    path: StudyPath,
    remove: Annotated[
        str | None, typer.Option(metavar="FLOW", help="Take away this flow into protection, such as vaccination.")
    ] = None,
    draws: DrawCount = None,
    seed: Seed = 0,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """What would have happened without the measure taken, or had transmission stayed as it began."""
    from epicore.analysis.scenario import BASELINE
    from epicore.analysis.scenario import counterfactual as analysis
    from epicore.analysis.scenario.responses import WITHOUT
    from epicore.report.cautions import assumed_population
    from epicore.report.scenario import counterfactual as without
    from epicore.report.scenario.words import caveats, distrust, draws_words, failure_notes
    from epicore.report.trust.sources import sources_sentence
    from epicore.study import load_study

    study = load_study(path)
    with terminal_progress() as progress:
        found = analysis.counterfactual(
            study, response=remove, draws=draws, seed=seed, workers=workers, progress=progress
        )
    result, response, outputs = found.comparison, found.response, without.told_outputs(study)
    fitted = _fitted(study, seed, workers)
    lead = distrust(fitted) or without.headline(study, result, response)
    warnings = [distrust(fitted), assumed_population(study), without.cap_words(study, result, response)]
    warnings += failure_notes(result, without.arm_names(study, result, response))
    said = [*filter(None, warnings), without.method_words(study, response), *caveats(study, result, outputs)]
    if as_json:
        figures = {key: {**found.figures(key), "rests_on": found.rests_on[key]} for key in found.averted}
        curves = {name: _curves(result, arm) for name, arm in (("fitted", BASELINE), ("without", WITHOUT))}
        counts = {"draws": result.draws.count, "failed_refits": result.draws.failed}
        described = {"measure": found.measure, "outputs": figures, "t": result.t, "curves": curves}
        print_json({**described, **counts, "summary": lead, "warnings": said})
    else:
        sources = sources_sentence(
            study, found.rests_on[outputs[0]], without.averted_subject(study, response, outputs[0])
        )
        table, method = (
            without.totals_table(study, result, response, outputs),
            f"{draws_words(study, result)} {sources}",
        )
        print_blocks(
            study.title, lead, table.text(), method.strip(), "\n".join(f"! {each}" for each in said if each != lead)
        )
    if fitted and fitted.status != "converged":
        raise typer.Exit(1)


def what_if_blocks(
    study: Study,
    output: str | None,
    rates: Rates,
    start: float | None,
    hold: bool,
    scale: float,
    vaccinate: float,
    doses: str | None,
    doses_file: Path | None,
    efficacy: float | None,
    seed: int,
    workers: int | None,
) -> tuple[dict[str, Any], str] | None:
    """The JSON and the sentence for the what-if flags of `transmission`, where `start` is a t. None without any."""
    from epicore.analysis.scenario import BASELINE
    from epicore.analysis.scenario.results import what_if
    from epicore.analysis.scenario.timing import with_planning
    from epicore.analysis.scenario.transmission_change import WHAT_IF, TransmissionChange, doses_of, vaccination_rates
    from epicore.analysis.transmission.reports import observation_of
    from epicore.data import open_source, read_dataset
    from epicore.report.scenario.transmission_change import change_sentence

    dated = hold or scale != 1 or vaccinate != 0
    if dated != (start is not None):
        raise InputError("--from goes with --hold, --scale or --vaccinate. Give the date and the change together.")
    if doses_file and not doses:
        raise InputError("Name the column of --doses-file with --doses.")
    if not (dated or doses):
        return None
    study, output = with_planning(study, baseline="present"), observation_of(study, output).output
    dataset = read_dataset(open_source(doses_file)) if doses_file else study.dataset
    given = doses_of(study, dataset, doses) if doses and dataset else None
    change = TransmissionChange(start or 0.0, hold, scale, vaccinate, given, efficacy)
    result = what_if(study, change, output=output, rates=rates, seed=seed, workers=workers)
    described: dict[str, Any] = {"t": result.t, "psi": vaccination_rates(study, result, given) if given else None}
    for name, arm in (("baseline", BASELINE), ("changed", WHAT_IF)):
        bands = {key: result.band(arm, key) for key in study.model.outputs}
        for edge, suffix in enumerate(("", "_lower", "_upper")):
            described[name + suffix] = {key: band[edge] for key, band in bands.items()}
    described["outputs"] = {key: result.figures(WHAT_IF, key) for key in study.model.outputs}
    return described, change_sentence(study, result, output, change)


def _fitted(study: Study, seed: int, workers: int | None) -> Fit | None:
    from epicore.analysis.fitting.fit import fit

    return fit(study, seed=seed, workers=workers) if study.has_data else None


def _curves(result: ScenarioComparison, arm: str) -> dict[str, Any]:
    return {key: runs[0] for key, runs in result.arms[arm].outputs.items()}


def scenario_json(study: Study, result: ScenarioComparison) -> dict[str, Any]:
    from epicore.report.scenario import compare as report

    def described(name: str, output: str) -> dict[str, Any]:
        numbers, capacity = result.figures(name, output), report.capacity_of(study, output)
        numbers |= result.days_above(name, output, capacity).named("days_above_capacity") if capacity else {}
        peak_date = study.timeline.date_at(numbers["peak_time"])
        return {**numbers, "peak_date": peak_date, "rests_on": result.rests_on[name][output]}

    outputs, found, capacities = study.model.outputs, result.chance, study.file.planning.capacity
    return {
        "scenarios": {name: {output: described(name, output) for output in outputs} for name in result.arms},
        "baseline": "present" if result.draws.present else "fit",
        "end_of_data": result.today,
        "chance": found
        and {
            "minor_below": found.minor_below,
            "scenarios": {name: found.figures(name, capacities) for name in found.arms},
        },
        "t": result.t,
        "curves": {name: _curves(result, name) for name in result.arms},
        "share_infected": {name: arm.infected[0] for name, arm in result.arms.items()},
        "draws": result.draws.count,
        "failed_refits": result.draws.failed,
        "failed_draws": {name: arm.failed for name, arm in result.arms.items()},
    }
