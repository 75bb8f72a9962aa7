"""A study: data, a model and settings, checked against each other. Every analysis starts from one."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from epicore.arrays import Floats
from epicore.data import Dataset, Revisions, Source
from epicore.errors import InputError, suggestion
from epicore.model import POPULATION, Model, Parameter, initial_name
from epicore.model.expression import Expr, name
from epicore.model.group_reproduction import grouped_derived
from epicore.model.grouping import contact_lever, grouped, starts_by_group
from epicore.model.groups import Groups, split_group
from epicore.model.reproduction import Matrix, derived_matrices, spectral_radius
from epicore.model.stages import with_stages_written_out
from epicore.observation import NOISE_MODELS, Noise, NoiseModel, Observation, Sampling, reporting
from epicore.observation.series import pooled_observations
from epicore.study.disease import (
    GENERATION_SPREAD,
    GENERATION_TIME,
    IMMUNE,
    StudyDisease,
    immune_compartment,
    without_immune_in_totals,
)
from epicore.study.file import StudyFile, Tables, written_tables
from epicore.study.timeline import Timeline

FEWEST_PEOPLE = 10  # a smaller population is one of shares, not of people
STAND_IN_REACH = 10.0  # with no range of its own, a stand-in population may be this many times too small or too large


@dataclass(frozen=True, eq=False)
class Study:
    file: StudyFile
    model: Model
    source: Source | None
    dataset: Dataset | None  # the whole series, before the date window
    population: float
    timeline: Timeline
    observations: tuple[Observation, ...]
    parameters: Mapping[str, Parameter]  # the model's, then initial values, then reported shares
    noise: Noise
    notes: tuple[str, ...]  # what was left out or looks unintended
    disease: StudyDisease | None = None

    @property
    def title(self) -> str:
        return self.file.title

    @property
    def groups(self) -> Groups | None:
        return self.model.grouping.groups if self.model.grouping else None

    @property
    def sampling(self) -> Sampling:
        return self.file.fit.sampling

    @property
    def noise_model(self) -> NoiseModel:
        return NOISE_MODELS[self.noise]

    @property
    def has_chance(self) -> bool:
        """Whether chance in transmission counts towards the ranges."""
        asked = self.file.fit.chance
        return (self.noise_model.for_counts if asked is None else asked) and self.population >= FEWEST_PEOPLE

    @property
    def has_doubts(self) -> bool:
        """Whether more than noise counts towards the intervals, which then come from refits as well as profiles."""
        is_late = self._revisions() or any(each.report_delay for each in self.observations)
        return self.has_chance or bool(self.assumptions or self.priors or is_late)

    @property
    def knows_immunity(self) -> bool:
        """Whether the study says how many were immune at the start, even if that is nobody."""
        stated = {split_group(key)[0] for key in self.file.initial}
        return bool(self.disease and self.disease.immune) or immune_compartment(self.model.one_group) in stated

    @property
    def has_data(self) -> bool:
        return self.dataset is not None

    @property
    def free(self) -> tuple[str, ...]:
        return tuple(key for key, parameter in self.parameters.items() if parameter.free)

    @property
    def seeds(self) -> tuple[str, ...]:
        """The parameters that give the infected at the start."""
        infected = dict.fromkeys([*self.model.one_group.infected, *self.model.infected])
        return tuple(key for key in map(initial_name, infected) if key in self.parameters)

    @cached_property
    def assumptions(self) -> dict[str, Parameter]:
        """The assumed values that have a range: fixed parameters, the disease's figures, and N."""
        assumed, disease = list(self.parameters.values()), self.disease
        if disease and disease.periods:
            assumed += [disease.generation_time, *([disease.spread] if disease.periods.latent else [])]
        if disease and disease.immune:
            assumed.append(disease.immune)
        reach = self.file.population_range
        if self.file.population_stand_in and not reach:
            reach = (self.population / STAND_IN_REACH, self.population * STAND_IN_REACH)
        assumed.append(
            Parameter(POPULATION, self.population, lower=0.0, label="Population", unit="people", range=reach)
        )
        return {each.name: each for each in assumed if each.range and not each.free}

    @property
    def priors(self) -> tuple[Parameter, ...]:
        """The fitted parameters that have a range."""
        return tuple(each for each in self.parameters.values() if each.range and each.free)

    def assuming(self, chosen: Mapping[str, Any]) -> dict[str, Any]:
        """Parameter values, N among them, for other values of the `assumptions`, which may be arrays.

        The disease's figures are not parameters themselves: they become the model's periods and its immune.
        """
        values, disease = {key: each for key, each in chosen.items() if key in self.values()}, self.disease
        if disease and disease.periods and chosen.keys() & {GENERATION_TIME, GENERATION_SPREAD}:
            mean = chosen.get(GENERATION_TIME, disease.generation_time.value)
            values |= disease.periods.values(mean, chosen.get(GENERATION_SPREAD, disease.spread.value))
        if disease and disease.immune and chosen.keys() & {IMMUNE, POPULATION}:
            people = chosen.get(IMMUNE, disease.immune.value) * chosen.get(POPULATION, self.population)
            values[initial_name(immune_compartment(self.model.one_group) or "")] = people
        return values

    def pinned(self, key: str, value: float | None = None) -> "Study":
        """The study with no doubt left about one of its `assumptions`, or with a fitted parameter fixed at `value`."""
        if key == POPULATION:
            return replace(
                self, file=self.file.model_copy(update={"population_range": None, "population_stand_in": False})
            )
        if key in self.parameters:
            known = self.parameters[key]
            known = replace(known, value=known.value if value is None else value, free=False, range=None)
            return replace(self, parameters={**self.parameters, key: known})
        assert self.disease is not None
        return replace(self, disease=self.disease.pinned(key))

    @cached_property
    def expanded(self) -> "Study":
        """The study as solvers run it: with a compartment for each stage of a stay, and a chain for each lag.

        A compartment of several stages has no compartment of its own name there; see `model.stages.stage_names`.
        """
        lags = {each.output: each.lag for each in self.observations if each.lag}
        model = without_immune_in_totals(self.model, self.initial_state, self.disease)
        if not lags and not model.stages:
            return self if model is self.model else replace(self, model=model)
        model = with_stages_written_out(model, self.initial_state)
        initial = self.initial_state | dict(model.starts)
        model = replace(model, starts={key: initial[key] for key in model.compartments})
        model = reporting.with_lags(model, initial, lags)
        return replace(self, model=model, observations=tuple(replace(each, lag=None) for each in self.observations))

    @cached_property
    def initial_state(self) -> dict[str, Expr]:
        model = self.model
        given = frozenset(key for key in model.compartments if initial_name(key) in self.parameters)
        if model.grouping is None:
            return model.initial_state(given)
        # Analyses may add compartments, and parameters for their initial values.
        starts = model.initial_state(given) | starts_by_group(model.grouping, self.one_group_start)
        starts |= {key: name(initial_name(key)) for key in given} | dict(model.starts)
        return {key: starts[key] for key in model.compartments}

    @cached_property
    def one_group_start(self) -> dict[str, Expr]:
        """The initial state of `model.one_group`, for its formulas. In it "I(0)" also stands for a value by group."""
        model, by_group = self.model.one_group, self.model.grouping.by_group if self.model.grouping else ()
        given = {*self.parameters, *by_group}
        return model.initial_state(frozenset(key for key in model.compartments if initial_name(key) in given))

    @cached_property
    def remainders(self) -> dict[str, Expr]:
        """The initial value of each compartment that takes the rest of the population, or of its group."""
        first = self.model.one_group.compartments[0]
        keys = self.model.grouping.in_every_group([first]) if self.model.grouping else [first]
        return {} if self.one_group_start[first].op == "name" else {key: self.initial_state[key] for key in keys}

    @cached_property
    def pooled(self) -> tuple[Observation, ...]:
        """The observations, with the sum of a series by group in place of its groups."""
        return pooled_observations(self.model, self.observations)

    @cached_property
    def every_series(self) -> tuple[Observation, ...]:
        """`pooled`, and then each group's own observation."""
        return tuple(dict.fromkeys((*self.pooled, *self.observations)))

    @cached_property
    def with_contact_levers(self) -> "Study":
        """The study with a `contact_lever` parameter for each setting and group. Rewrite its flows only after this."""
        if (grouping := self.model.grouping) is None:
            return self
        groups = grouping.groups
        model = replace(grouped(grouping.one_group, groups, grouping.by_group, True), stages=self.model.stages)
        levers = [contact_lever(setting, group) for setting in groups.settings for group in groups.names]
        return replace(
            self, model=model, parameters={**self.parameters, **{key: Parameter(key, 1.0) for key in levers}}
        )

    @cached_property
    def derived(self) -> dict[str, Matrix]:
        if self.model.grouping:
            return grouped_derived(self.model, self.one_group_start)
        return derived_matrices(self.model, self.initial_state)

    def values(self, overrides: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Every parameter and N, as given except for `overrides`, which may be arrays."""
        values = {key: parameter.value for key, parameter in self.parameters.items()} | {POPULATION: self.population}
        for key in overrides or ():
            if key not in values:
                raise InputError(f'Unknown parameter "{key}".{suggestion(key, values)}')
        return {**values, **(overrides or {})}

    def derive(self, overrides: Mapping[str, Any] | None = None) -> dict[str, Floats]:
        """R0 and the model's other derived quantities."""
        return {key: spectral_radius(matrix, self.values(overrides)) for key, matrix in self.derived.items()}

    def as_reported(self, output: str) -> Expr:
        """An output as the data show it: times its reported share, where it has one."""
        return reporting.as_reported(self.model, self.parameters, output)

    def share_name(self, output: str) -> str | None:
        """The parameter that is an output's reported share, if it has one."""
        return reporting.share_name(self.parameters, output)

    def is_summed(self, output: str) -> bool:
        """Whether a row holds the output's sum over the row's period."""
        return reporting.is_summed(self.model, self.sampling, output)

    def table(self) -> Tables:
        """The study file as plain tables, to edit and hand to `revise` or to write as TOML."""
        return written_tables(self.file, self.population)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that a fit depends on. Titles, file names and scenarios are not part of it.

        Saved choices on the pages are keyed by it, so a stored study's must never change. A new feature therefore
        adds its part at the end, and only for the studies that use it.
        """
        return hashlib.sha256(b"".join([*self._hashed_always(), *self._hashed_where_used()])).hexdigest()

    def _hashed_always(self) -> Iterator[bytes]:
        settings = (self.population, self.noise, self.file.fit, self.timeline.origin, self.timeline.period, self.notes)
        yield repr((self.model.text, settings, self.parameters)).encode()
        yield self.timeline.times.tobytes()
        for each in self.observations:
            yield repr((each.output, each.column, each.kind, each.weight)).encode()
            yield np.nan_to_num(each.values, nan=-np.inf).tobytes() + each.spans.tobytes()

    def _hashed_where_used(self) -> Iterator[bytes]:
        file, disease = self.file, self.disease
        ranges = {each.name: (each, each.range) for each in (*self.assumptions.values(), *self.priors)}
        delays = [
            (each.output, each.lag, each.report_delay) for each in self.observations if each.lag or each.report_delay
        ]
        figures = disease and (disease.title, disease.generation_time, disease.spread, disease.immune)
        doubts = (ranges, delays, self.model.stages, figures, file.fit.chance is not None and self.has_chance)
        if any(doubts) or file.fit.chance is False or file.population_stand_in:
            yield repr((doubts, file.population_stand_in)).encode()
        if groups := self.groups:
            yield repr((groups.names, list(groups.settings))).encode() + groups.shares.tobytes()
            yield np.array(list(groups.settings.values())).tobytes()
        for key in self.model.inputs:
            yield key.encode() + self.model.one_group.definitions[key].digest
        if file.chance.dispersion:
            yield repr(file.chance).encode()
        if self.dataset and self.dataset.complete is not None:
            yield repr(self.dataset.complete).encode()
        for revisions in self._revisions():
            yield revisions.days.tobytes() + np.nan_to_num(revisions.values, nan=-np.inf).tobytes()

    def _revisions(self) -> list[Revisions]:
        """The earlier versions of each observed column that has any."""
        series = [self.dataset.column(each.column) for each in self.observations if self.dataset and each.column]
        return [each.revisions for each in series if each.revisions]
