"""Results by group: who is infected, and the fit of all groups together or of one."""

from dataclasses import replace

import numpy as np

from epicore.analysis.fitting.diagnostics import SeriesFit
from epicore.analysis.fitting.ensemble import Ensemble
from epicore.analysis.fitting.fit import Fit
from epicore.analysis.simulation.by_group import GroupRuns, run_by_group
from epicore.analysis.uncertainty import best_and_range
from epicore.arrays import Floats
from epicore.model.groups import in_group, split_group
from epicore.observation.reporting import group_outputs
from epicore.report.charts import BLUE, Chart
from epicore.report.numbers import count, rounded, with_interval
from epicore.report.tables import Table
from epicore.study import Study
from epicore.study.assumptions import draw_assumptions

ASSUMED_DRAWS = 200


def group_runs(study: Study, result: Fit | None, band: Ensemble | None) -> GroupRuns:
    """At the fit and its draws. With no fit, at the given values and across their ranges."""
    if result is None:
        return run_by_group(study, {}, draw_assumptions(study, ASSUMED_DRAWS, np.random.default_rng(0)))
    if result.spread is None:
        return run_by_group(study, result.values, band.draws if band else None)
    refits = result.spread.draws  # those to the rise alone say nothing of the wave's size
    return run_by_group(
        study, result.values, {key: each[refits.whole] for key, each in refits.values(study.free).items()}
    )


def headline(study: Study, runs: GroupRuns) -> str:
    rates = runs.attack_rates[0]
    most, least = int(np.argmax(rates)), int(np.argmin(rates))
    if np.isclose(rates[most], rates[least], rtol=0.02):
        return f"In the model, every group has about the same share infected: {_percent(runs.attack_rates[:, most])}."
    by_data = any(split_group(each.output)[1] for each in study.observations) and study.has_data
    return (
        f"In the model, the share infected is highest in {runs.groups[most]}, "
        f"at {_percent(runs.attack_rates[:, most])}, and lowest in {runs.groups[least]}, "
        f"at {_percent(runs.attack_rates[:, least])}."
    ) + ("" if by_data else " No counts by group were fitted, so this pattern comes from the assumed contacts alone.")


def results_table(study: Study, runs: GroupRuns) -> Table:
    """New events are summed over the study's time, and a level is given at its highest."""
    assert study.groups is not None
    model = study.model.one_group
    days = 1.0 if study.sampling == "period" else study.timeline.period
    headings = [
        f"{model.label(key)}, {'in all' if output.is_rate else 'at the highest'}"
        + " (as reported)" * bool(study.share_name(in_group(key, runs.groups[0])))
        for key, output in model.outputs.items()
    ]
    rows = []
    for at, group in enumerate(runs.groups):
        curves = [(runs.outputs[in_group(key, group)], output.is_rate) for key, output in model.outputs.items()]
        cells = [_with_range(days * each.sum(axis=1) if is_rate else each.max(axis=1)) for each, is_rate in curves]
        rows.append(
            [group, count(study.groups.shares[at] * study.population), _percent(runs.attack_rates[:, at]), *cells]
        )
    return Table(["Group", "People", "Infected", *headings], rows)


def attack_rate_chart(runs: GroupRuns) -> Chart:
    best, lower, upper = best_and_range(100 * runs.attack_rates)
    chart = Chart("Share of each group infected, reported or not", "Percent", x_title="Group", height=300)
    chart.layout["xaxis"] |= {"type": "category", "dtick": 1}
    return chart.bars("Infected", list(runs.groups), best, BLUE).whiskers(lower, upper)


def observed_groups(study: Study) -> list[str]:
    """The groups that have a series of their own."""
    return list(dict.fromkeys(filter(None, (split_group(each.output)[1] for each in study.observations))))


def narrowed(study: Study, group: str | None) -> Study:
    """For charts only: the study with one group's series, or with each series added up over the groups."""
    own = tuple(each for each in study.observations if split_group(each.output)[1] == group)
    return replace(study, observations=own if group else study.pooled)


def narrowed_fit(
    study: Study, result: Fit, band: Ensemble | None, group: str | None, runs: GroupRuns
) -> tuple[Fit, Ensemble | None]:
    """For charts only: the fit and its band, with the series of `narrowed`."""
    fitted = {each.output: each for each in result.series}
    series, edges = [], list[tuple[Floats, ...]]()
    for seen in narrowed(study, group).observations:
        series.append(
            fitted.get(seen.output)
            or _added(seen.output, [fitted[key] for key in group_outputs(study.model, seen.output)])
        )
        edges.append(best_and_range(seen.gathered(runs.outputs[seen.output]))[1:])
    lower, upper = np.transpose(edges, (1, 2, 0))
    return replace(result, series=tuple(series)), band and replace(band, lower=lower, upper=upper)


def _added(output: str, parts: list[SeriesFit]) -> SeriesFit:
    """Its residuals have a standard deviation of 1 if those of the groups do, and are unrelated."""
    observed, fitted, residuals = (
        np.sum(each, axis=0) for each in zip(*((p.observed, p.fitted, p.residuals) for p in parts), strict=True)
    )
    return replace(parts[0], output=output, observed=observed, fitted=fitted, residuals=residuals / np.sqrt(len(parts)))


def added_compartments(study: Study, compartments: dict[str, Floats]) -> dict[str, Floats]:
    """The compartments of the model as written, each added up over any groups."""
    if (grouping := study.model.grouping) is None:
        return compartments
    return {
        key: np.sum([compartments[each] for each in grouping.in_every_group([key])], axis=0)
        for key in grouping.one_group.compartments
    }


def _with_range(runs: Floats) -> str:
    best, lower, upper = map(float, best_and_range(runs))
    return with_interval(best, lower, upper) if upper > lower else rounded(best)


def _percent(shares: Floats) -> str:
    best, lower, upper = map(float, best_and_range(100 * shares))
    value, _, ends = (with_interval(best, lower, upper) if upper > lower else rounded(best, 2)).partition(" ")
    return f"{value}% {ends}".strip()
