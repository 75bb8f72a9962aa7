"""What holds an epidemic back in a model, and runs without it, or with it weaker, stronger, earlier or later."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from epicore.analysis.caching import kept_with_study
from epicore.analysis.scenario import levers, roles
from epicore.analysis.scenario.compare import ScenarioComparison, compare
from epicore.analysis.scenario.draws import Draws
from epicore.analysis.scenario.measures import Scenario
from epicore.analysis.scenario.timing import with_planning
from epicore.analysis.simulation.deterministic import TOLERANCE, simulate_many
from epicore.analysis.simulation.rewrite import rewritten
from epicore.errors import InputError, suggestion
from epicore.model import TIME, Model, initial_name
from epicore.model.expression import ZERO, Expr, call, name, names_in, number, substitute
from epicore.model.groups import split_group
from epicore.model.reproduction import infection_flows
from epicore.solver.settings import Change
from epicore.study import Study

WITHOUT, ADJUSTED = "without", "adjusted"
DISTANCING, CHANGE = "_distancing", "_change"  # the keys of the responses that are a change in transmission
UNKNOWN_CAUSE = "the change in transmission"
STRENGTH, DELAY = "_strength", "_delay"
CAPPED = 0.5  # the share of N infected, beyond which the answer is mostly N itself
LIMITED = 0.1  # beyond which immunity already slows the wave


@dataclass(frozen=True)
class Response:
    """Something in a model that holds the epidemic back."""

    key: str
    noun: str  # such as "distancing"
    without: Mapping[str, Expr] = field(hash=False)  # the rates of the flows that it touches, had it never happened
    uptake: bool  # it moves people between compartments, and does not itself alter infection
    dated: bool  # it follows the calendar
    since_start: bool = False  # it is whatever changed after t = 0
    credited: bool = True  # the study or its model names it; otherwise it is a change in transmission of unknown cause
    start: float = 0.0  # the t from which it is taken away; what changed before then stays as fitted

    @property
    def can_be_earlier(self) -> bool:
        """Uptake that was already under way at a measure's date has no earlier start, and groups have no head start."""
        is_grouped = any(split_group(key)[1] for key in self.without)
        return not (self.start or is_grouped) if self.uptake else self.dated


@lru_cache(maxsize=32)
def responses(model: Model) -> tuple[Response, ...]:
    """What the model's file calls distancing, or else its change in transmission; then any other way to protection."""
    infections = infection_flows(model)

    def response(key: str, noun: str, without: Mapping[str, Expr], since_start: bool = False) -> list[Response]:
        touched = [flow for flow in model.flows.values() if without.get(flow.name, flow.rate) != flow.rate]
        uptake, dated = not any(flow in infections for flow in touched), TIME in names_in(*(f.rate for f in touched))
        rates = {flow.name: without[flow.name] for flow in touched}
        return [Response(key, noun, rates, uptake, dated, since_start)] if touched else []

    absent = {key: number(value) for key, value in model.roles.no_distancing.items()}
    rates = substitute([flow.rate for flow in model.flows.values()], absent)
    found = response(DISTANCING, UNKNOWN_CAUSE, dict(zip(model.flows, rates, strict=True))) if absent else []
    if not found:
        frozen = {flow.name: substitute([flow.rate], {TIME: ZERO})[0] for flow in infections}
        timed = {flow.name: frozen[flow.name] for flow in infections if TIME in names_in(flow.rate)}
        found = response(CHANGE, UNKNOWN_CAUSE, timed, since_start=True)
    plain = model.one_group
    susceptible = roles.susceptible(plain)
    returning = {flow.source for flow in plain.flows.values() if flow.target in susceptible}
    for flow in plain.flows.values():
        protects = flow.target in susceptible or flow.target in returning or "vacc" in flow.name.lower()
        inward = flow.source == plain.compartments[0] and flow.target not in plain.infected
        keys = model.grouping.in_every_group([flow.name]) if model.grouping else (flow.name,)
        if protects and inward and not any(keys[0] in each.without for each in found):
            found += response(flow.name, plain.label(flow.name).lower(), dict.fromkeys(keys, ZERO))
    return tuple(found)


def find_response(study: Study, key: str | None = None) -> Response:
    """The model's first response, or the one with this key, under the name and from the date that the study gives."""
    for response in responses(study.model):
        if key in (None, response.key):
            return _as_taken(study, response) if response.key in (DISTANCING, CHANGE) else response
    if options := [each.key for each in responses(study.model) if not each.key.startswith("_")]:
        raise InputError(f'"{key}" is no flow into protection in this model.{suggestion(key or "", options)}')
    if responses(study.model):
        raise InputError(
            f'"{key}" is no flow into protection. This model has only its change in transmission to remove.'
        )
    raise InputError(
        "This model has no distancing and no change in transmission, so there is nothing to remove. "
        "Fit seir_wave, seir_distancing, seir_step or seir_fade to the same data."
    )


def _as_taken(study: Study, response: Response) -> Response:
    if not (taken := study.file.planning.measure_taken):
        return replace(response, credited=False)
    start = max(study.timeline.time_of(taken.start or 0.0), 0.0)
    named = replace(response, noun=" ".join(taken.name.split()), start=start)
    if not start or response.uptake or not response.dated:
        return named
    clock = {TIME: call("min", name(TIME), number(start))}
    held = {key: substitute([study.model.flows[key].rate], clock)[0] for key in response.without}
    return replace(named, without=held, since_start=True)


def without_response(
    study: Study,
    response: Response,
    draws: Draws,
    strength: float = 1.0,
    delay: float = 0.0,
    tolerance: float = TOLERANCE,
    earlier: ScenarioComparison | None = None,
) -> ScenarioComparison:
    """The fit, WITHOUT the response, and ADJUSTED to `strength` times its effect, `delay` days later.

    It runs over the fitted dates, so `draws` are those of the baseline "fit". With an `earlier` result that differed
    only in `strength` and `delay`, only the ADJUSTED arm is run.
    """
    if strength < 0:
        raise InputError("The strength cannot be negative.")
    adjustable = _adjustable(study, response)
    # A change on the calendar already has the measure's date in `response.without`, and may be moved before it.
    is_switched = response.uptake or not response.dated
    start = response.start if is_switched and response.start else -math.inf
    changes = [Change(STRENGTH, "set", strength, start), Change(DELAY, "set", delay, start)]
    if delay > 0 and is_switched:
        changes.append(Change(STRENGTH, "set", 0.0, start, response.start + delay))
    elif delay < 0 and not response.can_be_earlier:
        raise InputError(f"In this model, {response.noun} cannot be moved to an earlier date.")
    elif delay < 0 and response.uptake:
        changes += _head_start(adjustable, response, draws, strength, -delay, tolerance)
    scenarios = [Scenario(WITHOUT, (Change(STRENGTH, "set", 0.0, start),)), Scenario(ADJUSTED, tuple(changes))]
    known = {key: arm for key, arm in earlier.arms.items() if key != ADJUSTED} if earlier else None
    return compare(adjustable, scenarios, draws, tolerance=tolerance, known=known)


def _movers(study: Study, response: Response) -> list[str]:
    """The compartments that uptake fills or drains, less one that simply holds the rest of N."""
    flows, rest = study.model.flows, study.model.compartments[0]
    ends = dict.fromkeys(end for key in response.without for end in (flows[key].source, flows[key].target))
    return [key for key in ends if key and (key != rest or initial_name(key) in study.parameters)]


@kept_with_study
def _adjustable(study: Study, response: Response) -> Study:
    shifted = name(TIME) - name(DELAY)
    clock = {TIME: call("max", shifted, ZERO) if response.since_start else shifted}
    rates = {}
    for key, without in response.without.items():
        fitted = study.model.flows[key].rate
        [moved] = substitute([fitted - without], clock)
        rates[key] = call("max", without + name(STRENGTH) * moved, ZERO)
    has_head_start = response.uptake and response.can_be_earlier
    empty = {initial_name(key) for key in _movers(study, response) if has_head_start} - study.parameters.keys()
    study = with_planning(study, baseline="fit")
    return rewritten(study, rates, {STRENGTH: 1.0, DELAY: 0.0, **dict.fromkeys(sorted(empty), 0.0)})


def _head_start(
    study: Study, response: Response, draws: Draws, strength: float, days: float, tolerance: float
) -> list[Change]:
    """Uptake runs for `days` before t = 0. The infected at t = 0 stay as fitted: no data speak of earlier days."""
    values = {**draws.runs(study), levers.TRANSMISSION: 0.0, STRENGTH: strength}
    state = simulate_many(levers.with_levers(study), values, np.array([days]), tolerance=tolerance).compartments
    # A hair less than was reached, so that rounding cannot leave the rest of N below 0.
    return [Change(initial_name(key), "set", state[key][:, 0] * (1 - 1e-12)) for key in _movers(study, response)]
