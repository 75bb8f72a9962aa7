"""The scenario tables of a study file."""

from pydantic import Field

from epicore.model.file import Moment
from epicore.schema import Number, Section


class ChangeTable(Section):
    parameter: str
    set: Moment | None = None
    multiply: Number | None = None
    start: Moment | None = Field(None, alias="from")
    until: Moment | None = None
    ramp: Number = Field(0.0, ge=0)


class ScenarioTable(Section):
    name: str
    changes: list[ChangeTable] = Field(default_factory=list)
