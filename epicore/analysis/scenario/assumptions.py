"""How a counterfactual moves with the assumed population or reported share. The model is refitted at each."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from epicore.analysis.fitting.fit import fit
from epicore.analysis.scenario.draws import study_draws
from epicore.analysis.scenario.responses import WITHOUT, find_response, without_response
from epicore.analysis.scenario.roles import deaths_output
from epicore.analysis.scenario.timing import with_planning
from epicore.analysis.uncertainty import Interval, interval
from epicore.errors import Cancelled, EpicoreError
from epicore.model import POPULATION, initial_name
from epicore.progress import Progress, part_of, silent
from epicore.store.cache import Cached
from epicore.study import Study, reported_name, revise
from epicore.study.scenarios import BASELINE, PlanningTable

Assumption = Literal["population", "reported"]
SHARES = (0.1, 0.25, 0.5, 1.0)


@dataclass(frozen=True)
class Variant:
    value: float  # the population, or the share
    current: bool
    averted: Mapping[str, Interval]  # by output; empty where `problem` says why
    infected: float = 0.0  # the share of N, without the response
    aicc: float | None = None
    problem: str = ""


def counted_outputs(study: Study) -> list[str]:
    """Those to which a reported share applies: the first count of new events, or else every level. Not deaths."""
    observed = [each.output for each in study.observations]
    living = [key for key in observed if key not in (deaths_output(study.model), "dead")]
    return [key for key in living if study.model.outputs[key].is_rate][:1] or living or observed[:1]


def candidates(study: Study, assumption: Assumption) -> tuple[float | None, list[float]]:
    """The value in use, which is None where it is fitted or has a range, and the values to try."""
    if assumption == "reported":
        share = study.parameters.get(reported_name(counted_outputs(study)[0]))
        current = 1.0 if share is None else None if share.free or share.range else share.value
        if share and share.range:
            return None, sorted({*share.range, share.value})
        return current, sorted({*SHARES, current or 1.0})
    assumed, census = study.population, study.dataset.population if study.dataset else None
    if POPULATION in study.assumptions:
        return None, sorted({assumed, *(study.assumptions[POPULATION].range or ())})
    if not census:
        return assumed, [assumed * factor for factor in (0.5, 1, 2, 10)]
    if assumed >= 0.9 * census:
        return assumed, [assumed * factor for factor in (0.01, 0.1, 0.5, 1)]
    return assumed, [*(assumed * factor for factor in (0.5, 1, 2, 10) if assumed * factor < 0.9 * census), census]


def assuming(study: Study, assumption: Assumption, value: float) -> Study:
    table = study.table()
    if assumption == "population":
        table["population"] = value
        # A first compartment that is given would otherwise stay behind, and the new N would only dilute contacts.
        first = study.model.compartments[0]
        if (given := study.parameters.get(initial_name(first))) is not None:
            factor = value / study.population
            limits = {"min": given.lower * factor, "max": given.upper * factor} if given.free else {"fixed": True}
            table.setdefault("initial", {})[first] = {"value": given.value * factor, **limits}
    else:
        table.setdefault("observe", {each.output: {} for each in study.observations})
        for output in counted_outputs(study):
            table["observe"][output]["reported"] = value
    return revise(study, table)


@Cached
def sensitivity(
    study: Study,
    response: str,
    assumption: Assumption,
    planning: PlanningTable,
    *,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> tuple[Variant, ...]:
    """`planning` holds any stated spread and the measure taken, which the study's fingerprint leaves out."""
    study = with_planning(study, **dict(planning) | {"baseline": "fit"})
    current, values = candidates(study, assumption)
    variants = []
    for position, value in enumerate(values):
        step = part_of(progress, position / len(values), (position + 1) / len(values))
        try:
            other = study if value == current else assuming(study, assumption, value)
            variants.append(_variant(other, response, Variant(value, value == current, {}), seed, workers, step))
        except Cancelled:
            raise
        except EpicoreError as error:
            variants.append(Variant(value, value == current, {}, problem=str(error)))
    return tuple(variants)


def _variant(
    study: Study, response: str, blank: Variant, seed: int, workers: int | None, progress: Progress
) -> Variant:
    fitted = fit(study, seed=seed, workers=workers, progress=part_of(progress, 0, 0.8)) if study.has_data else None
    if fitted and fitted.status != "converged":
        return replace(blank, problem="The fit does not converge.")
    if fitted and fitted.misses_data:
        return replace(blank, problem="The model cannot match the data.")
    draws = study_draws(study, seed=seed, workers=workers, progress=part_of(progress, 0.8, 1))
    result = without_response(study, find_response(study, response), draws)
    averted = {key: interval(result.totals(WITHOUT, key) - result.totals(BASELINE, key)) for key in study.model.outputs}
    infected = float(result.arms[WITHOUT].infected[0])
    return replace(blank, averted=averted, infected=infected, aicc=fitted.aicc if fitted else None)
