"""A study: data, a model and settings, checked against each other. Every analysis starts from one."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from epicore.arrays import Floats, Ints
from epicore.data import Dataset, Kind, Source
from epicore.errors import InputError, suggestion
from epicore.model import POPULATION, Model, Parameter, initial_name
from epicore.model.expression import Expr, name
from epicore.model.reproduction import Matrix, derived_matrices, spectral_radius
from epicore.study.file import Noise, Sampling, StudyFile


def reported_name(output: str) -> str:
    return f"reported({output})"


@dataclass(frozen=True, eq=False)
class Timeline:
    times: Floats  # t at the end of each row
    period: float  # the usual days between rows
    origin: date | None  # the date at t = 0

    def date_at(self, t: float) -> date | None:
        return None if self.origin is None else self.origin + timedelta(days=round(t))

    def time_of(self, moment: date | float) -> float:
        if not isinstance(moment, date):
            return moment
        if self.origin is None:
            raise InputError(f"This study has no dates, so give a day number in place of {moment}.")
        return float((moment - self.origin).days)


@dataclass(frozen=True, eq=False)
class Observation:
    """One model output, and the counts that it is compared with."""

    output: str
    column: str | None  # None in a study with no data
    kind: Kind  # of `values`: a cumulative column that is compared with a rate has become "new"
    values: Floats  # NaN where missing
    spans: Ints  # how many rows each value covers: more than 1 after a gap in a cumulative column
    weight: float
    doubt: str = ""  # a warning, where the column's kind is a guess that may well be wrong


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

    @property
    def title(self) -> str:
        return self.file.title

    @property
    def sampling(self) -> Sampling:
        return self.file.fit.sampling

    @property
    def has_data(self) -> bool:
        return self.dataset is not None

    @property
    def free(self) -> tuple[str, ...]:
        return tuple(key for key, parameter in self.parameters.items() if parameter.free)

    @cached_property
    def initial_state(self) -> dict[str, Expr]:
        compartments = self.model.compartments
        return self.model.initial_state(frozenset(key for key in compartments if initial_name(key) in self.parameters))

    @cached_property
    def derived(self) -> dict[str, Matrix]:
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
        expression = self.model.outputs[output].expression
        return name(reported_name(output)) * expression if reported_name(output) in self.parameters else expression

    def table(self) -> dict[str, Any]:
        """The study file as plain tables, to edit and hand to `revise` or to write as TOML."""
        table = self.file.model_dump(by_alias=True, exclude_defaults=True, exclude_none=True)
        for section in ("parameters", "initial"):
            for key, entry in table.get(section, {}).items():
                if entry.keys() == {"value", "fixed"}:
                    table[section][key] = entry["value"]
        return {"format": self.file.format, **table}

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that a fit depends on. Titles, file names and scenarios are not part of it."""
        settings = (self.population, self.noise, self.file.fit, self.timeline.origin, self.timeline.period, self.notes)
        digest = hashlib.sha256(repr((self.model.text, settings, self.parameters)).encode())
        digest.update(self.timeline.times.tobytes())
        for each in self.observations:
            digest.update(repr((each.output, each.column, each.kind, each.weight)).encode())
            digest.update(np.nan_to_num(each.values, nan=-np.inf).tobytes() + each.spans.tobytes())
        return digest.hexdigest()
