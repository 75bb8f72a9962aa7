"""Setting a model's latent and infectious periods from a disease's generation time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from epicore.arrays import Floats
from epicore.model.expression import ZERO, evaluate, gradients, names_in
from epicore.model.model import TIME, Model
from epicore.model.reproduction import infection_balance, infection_flows, vectors

MOST_STAGES = 20
SHORTEST_LATENCY = 0.12  # of the generation time; a shorter latent period would make the equations stiff


@dataclass(frozen=True)
class Stay:
    """One infected compartment, which people leave at `factor` × parameter^`power` + `other_exits` a day."""

    parameter: str
    power: int  # 1 for a rate, and -1 for a duration
    factor: float
    other_exits: float
    days: float  # the mean stay at the given values

    def value_for(self, days: Floats) -> Floats:
        """The parameter's value that gives this mean stay, as far as the other exits allow."""
        return (np.maximum(1 / days - self.other_exits, 0.05 / days) / self.factor) ** self.power


@dataclass(frozen=True)
class Periods:
    """How a generation time's mean and spread become values of a model's parameters.

    Where one compartment transmits, after at most one latent compartment, the two stays and their `stages` match both
    the mean and the spread. In any other model all stays stretch by one factor, which matches the mean alone.
    """

    stays: Mapping[str, Stay]
    latent: str | None
    infectious: str | None  # None where the stays only stretch
    stages: Mapping[str, int]
    given_generation_time: float
    spread_is_known: bool = True

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(stay.parameter for stay in self.stays.values()))

    def values(self, mean: Any, spread: Any) -> dict[str, Floats]:
        """`mean` is in days and `spread` is the standard deviation over the mean. Either may be an array."""
        mean = np.asarray(mean, float)
        if self.infectious is None:
            days = {key: stay.days * mean / self.given_generation_time for key, stay in self.stays.items()}
        else:
            count = self.stages[self.infectious]
            share = _latent_share(spread, self.stages[self.latent], count) if self.latent else 0.0
            if self.latent and not self.spread_is_known:
                # The few stages cannot reach every spread. The mean that gives the same R at R = 2 stands in for it.
                reached = share**2 / self.stages[self.latent] + _transmission_spread(count) * (1 - share) ** 2
                mean = mean * _growth_at_r_of_two(reached) / _growth_at_r_of_two(np.square(spread))
            # On average, transmission happens (n + 1) / 2n of the way through an infectious period of n stages.
            days = {self.infectious: (1 - share) * mean * 2 * count / (count + 1)}
            days |= {self.latent: share * mean} if self.latent else {}
        return {self.stays[key].parameter: self.stays[key].value_for(each) for key, each in days.items()}


def find_periods(model: Model, values: Mapping[str, float], spread: float | None) -> Periods | None:
    """None where the model has no infection, passes it through a vector, or has a stay that no one parameter sets.

    `values` holds every parameter and N. `spread` is the standard deviation over the mean, or None if it is not known.
    """
    infections = infection_flows(model)
    if not infections or vectors(model):
        return None
    point = {**values, TIME: 0.0} | {key: float(key not in model.infected) for key in model.compartments}
    infectivity, transitions, entering = _linearised(model, point)
    with np.errstate(all="ignore"):
        inverse = np.linalg.pinv(transitions)
        onward = infectivity @ inverse  # the infections still to come from one person in each compartment
        given = float(onward @ inverse @ entering / (onward @ entering))
    carriers = [key for key, each in zip(model.infected, onward, strict=True) if each > 1e-12 * onward.max()]
    stays = {key: stay for key in carriers if (stay := _stay(model, key, point))}
    if not np.isfinite(given) or not stays or len(stays) < len(carriers):
        return None
    transmitting = [key for key, each in zip(model.infected, infectivity, strict=True) if each > 0]
    waiting = [key for key in carriers if key not in transmitting]
    is_chain = (
        len(transmitting) == 1 and len(waiting) <= 1 and len({each.parameter for each in stays.values()}) == len(stays)
    )
    if not is_chain or {flow.target for flow in infections} != {(waiting or transmitting)[0]}:
        return Periods(stays, None, None, {}, given)
    latent, infectious = next(iter(waiting), None), transmitting[0]
    return Periods(stays, latent, infectious, _stages(latent, infectious, spread), given, spread is not None)


def _linearised(model: Model, point: Mapping[str, float]) -> tuple[Floats, Floats, Floats]:
    """With nobody infected: each compartment's infectivity, the transition matrix, and where new infections enter."""
    new, out = infection_balance(model, infection_flows(model))
    few = {**point, **dict.fromkeys(model.infected, 1e-9)}
    rows = [
        evaluate([row.get(key, ZERO) for key in model.infected], few) for row in gradients([*new, *out], model.infected)
    ]
    matrix, size = np.nan_to_num(np.array(rows, float)), len(model.infected)
    return matrix[:size].sum(axis=0), matrix[size:], matrix[:size].sum(axis=1)


def _stay(model: Model, compartment: str, point: Mapping[str, float]) -> Stay | None:
    """By the parameter to which most of the compartment's outflow is proportional, or inversely so."""
    rates = [flow.rate for flow in model.flows.values() if flow.source == compartment]
    occupied = {**point, compartment: 1.0}
    exits, found = np.array(evaluate(rates, occupied), float), []
    for key in sorted(names_in(*rates) & model.parameters.keys()):
        if model.parameters[key].unit == "share" or not point[key] > 0:
            continue
        doubled = np.array(evaluate(rates, occupied | {key: 2 * point[key]}), float)
        for power in (1, -1):
            if moved := float(exits[np.isclose(doubled, 2.0**power * exits, atol=0)].sum()):
                stay = Stay(key, power, moved / point[key] ** power, float(exits.sum() - moved), float(1 / exits.sum()))
                found.append((round(moved * stay.days, 6), bool(model.parameters[key].duration), stay))
    return max(found, key=lambda each: each[:2])[2] if found else None


def _growth_at_r_of_two(squared_spread: Any) -> Floats:
    """The growth rate times the mean generation time, where that time has a gamma distribution and R is 2."""
    return (2.0**squared_spread - 1) / squared_spread


def _transmission_spread(stages: int) -> float:
    """The squared spread of the moment of transmission within an infectious period of this many stages."""
    return (stages + 5) / (3 * (stages + 1))


def _stages(latent: str | None, infectious: str, spread: float | None) -> dict[str, int]:
    """The fewest stages that reach this spread with periods of plausible length."""
    if spread is None:
        return {latent: 2, infectious: 1} if latent else {infectious: 2}
    if latent is None:
        return {infectious: min(range(1, 5), key=lambda n: abs(_transmission_spread(n) - spread**2))}
    count = 1 if spread > 0.72 else 2 if spread > 0.4 else 3
    needed = 1 / (0.95 * spread) ** 2 - 1 / _transmission_spread(count)
    return {latent: int(np.clip(np.ceil(needed), 1, MOST_STAGES)), infectious: count}


def _latent_share(spread: Any, latent_stages: int, infectious_stages: int) -> Floats:
    """The smaller f with f² / n + q (1 − f)² = spread², or the f that comes nearest."""
    q = _transmission_spread(infectious_stages)
    curvature = q + 1 / latent_stages
    root = np.sqrt(np.maximum(q**2 - curvature * (q - np.square(spread)), 0))
    return np.maximum((q - root) / curvature, SHORTEST_LATENCY)
