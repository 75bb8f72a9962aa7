"""A study's disease: its generation time with the doubt about it, and who was immune at the start."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from epicore.diseases import Disease, find_disease
from epicore.errors import InputError
from epicore.model import TIME, Model, Parameter
from epicore.model.expression import Expr, evaluate, name, names_in, substitute, walk
from epicore.model.file import ParameterTable, overlay
from epicore.model.groups import split_group
from epicore.model.periods import Periods, find_periods
from epicore.schema import KeyFault
from epicore.study.file import DiseaseTable

UNKNOWN = "unknown"  # the name of a disease that nobody has named yet
GENERATION_TIME, GENERATION_SPREAD, IMMUNE = "generation_time", "generation_spread", "immune"

_MEAN = Parameter(GENERATION_TIME, math.nan, lower=0.2, upper=3650, label="Generation time", unit="days")
# From influenza to pertussis.
_ANY_MEAN = replace(_MEAN, value=7.0, range=(2.2, 23.0), lower=1.5, upper=30.0)
# The standard deviation over the mean. These ends hold most of the published distributions.
_SPREAD = Parameter(GENERATION_SPREAD, 0.72, False, 0.3, 1.0, "Spread of the generation time", range=(0.3, 1.0))
IMMUNE_SHARE = Parameter(IMMUNE, math.nan, lower=0.0, upper=0.999, label="Share immune at the start", unit="share")


@dataclass(frozen=True)
class StudyDisease:
    title: str
    is_known: bool  # otherwise the generation time is a range wide enough for any disease
    generation_time: Parameter  # the mean, in days
    spread: Parameter  # the generation time's standard deviation over its mean
    immune: Parameter | None  # the share of the population at the start, where it is known
    entry: Disease | None  # in the library
    periods: Periods | None = None  # None where the disease does not set the model's periods

    @property
    def generation_sd(self) -> float:
        return self.spread.value * self.generation_time.value

    def pinned(self, key: str) -> "StudyDisease":
        """With no range for the figure of this name."""

        def exact(figure: Parameter) -> Parameter:
            return replace(figure, range=None) if figure.name == key else figure

        immune = exact(self.immune) if self.immune else None
        return replace(self, generation_time=exact(self.generation_time), spread=exact(self.spread), immune=immune)


def read_disease(table: DiseaseTable) -> StudyDisease:
    """Figures in the table replace the library's own."""
    name, entry = (table.name or "").strip(), None
    if name and name.lower() != UNKNOWN:
        try:
            entry = find_disease(name)
        except InputError as error:
            if table.generation_time is None:  # with figures of its own, a disease may have any name
                raise KeyFault(["disease", "name"], str(error)) from None
    if table.generation_time:
        mean = _assumed(_MEAN, table.generation_time, GENERATION_TIME)
    else:
        mean = replace(_MEAN, value=entry.generation_time, range=entry.range) if entry else _ANY_MEAN
    spread = _SPREAD
    if table.generation_sd is not None or entry:
        ratio = entry.generation_sd / entry.generation_time if entry else 0.0
        ratio = ratio if table.generation_sd is None else table.generation_sd / mean.value
        spread = replace(_SPREAD, value=ratio, lower=0.0, upper=math.inf, range=None)
    is_known = mean is not _ANY_MEAN
    title = entry.title if entry else name if name and name.lower() != UNKNOWN else "Other" if is_known else "Not known"
    immune = _assumed(IMMUNE_SHARE, table.immune, IMMUNE) if table.immune else None
    return StudyDisease(title, is_known, mean, spread, immune, entry)


def _assumed(default: Parameter, table: ParameterTable, key: str) -> Parameter:
    parameter = replace(overlay(default, table, ["disease", key]), free=False)
    if not all(default.lower <= each <= default.upper for each in (parameter.value, *(parameter.range or ()))):
        raise KeyFault(["disease", key], f"should lie between {default.lower:g} and {default.upper:g}.")
    return parameter


def with_periods(disease: StudyDisease, model: Model, values: Mapping[str, Any]) -> StudyDisease:
    """The disease, with the way in which it sets this model's periods. `values` holds every parameter and N."""
    spread = None if disease.spread.range else disease.spread.value
    return replace(disease, periods=find_periods(model, values, spread))


def immune_compartment(model: Model) -> str | None:
    """Where most of those who recover go. None if they all become susceptible again."""
    values = dict.fromkeys(names_in(*(flow.rate for flow in model.flows.values())), 1.0)
    values |= {key: each.value for key, each in model.parameters.items()} | {TIME: 0.0}
    exits = [
        flow
        for flow in model.flows.values()
        if flow.source in model.infected and flow.target not in {None, model.compartments[0], *model.infected}
    ]
    return max(exits, key=lambda flow: evaluate([flow.rate], values)[0]).target if exits else None


def without_immune_in_totals(model: Model, initial: Mapping[str, Expr], disease: StudyDisease | None) -> Model:
    """Those who were immune at the start are no cases of this outbreak, so a total such as "I + R" leaves them out."""
    immune = immune_compartment(model.one_group) if disease and disease.immune else None
    gained = {key: name(key) - initial[key] for key in model.compartments if split_group(key)[0] == immune}
    totals = {
        key: replace(output, expression=substitute([output.expression], gained)[0])
        for key, output in model.outputs.items()
        if key.startswith("total_")
        and gained.keys() & names_in(output.expression)
        and set(gained.values()).isdisjoint(walk([output.expression]))  # or this has been done already
    }
    return replace(model, outputs={**model.outputs, **totals}) if totals else model
