"""The study file's [groups] table, and its values by group."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, StrictBool, StrictInt, model_validator

from epicore.groups.ages import band_names
from epicore.model.groups import MAX_GROUPS, in_group
from epicore.schema import FileSection, KeyFault, Number, validate

Rows = list[list[Number]]


class MixingTable(FileSection):
    within: Number = Field(default=0.0, ge=0, le=1)  # the share of contacts that are reserved for one's own group
    activity: list[Annotated[Number, Field(gt=0, le=1e6)]] | None = None  # each group's contacts a day


def _named_rule(entry: Any) -> Any:
    if isinstance(entry, str) and entry != "even":
        raise ValueError(f'should be "even", or a table such as {{ within = 0.3 }}, not "{entry:.40}".')
    return {"within": 0.0} if entry == "even" else entry


def _matrices(entry: Any) -> Any:
    for rows in entry.values() if isinstance(entry, Mapping) else [entry]:
        is_table = isinstance(rows, list) and all(isinstance(row, list) for row in rows)
        if not isinstance(rows, str) and not (is_table and all(type(x) in (int, float) for row in rows for x in row)):
            raise ValueError("should be rows of numbers, such as [[8, 5], [2, 8]], or the name of a file.")
    return entry


class GroupsTable(FileSection):
    names: list[str] | None = None
    ages: list[StrictInt] | None = None  # each group's first age
    population: list[Annotated[Number, Field(gt=0, le=1e15)]] | None = None  # people, or shares that sum to 1
    country: str | None = None
    state: str | None = None  # of the US
    contacts: Annotated[Rows | str | dict[str, Rows | str], BeforeValidator(_matrices)] | None = None
    mixing: Annotated[MixingTable, BeforeValidator(_named_rule)] | None = None
    reciprocal: StrictBool = True
    column: str | None = None  # of the data, with each row's group or age

    @property
    def group_names(self) -> list[str]:
        return self.names or band_names(self.ages or [0])

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.names and not self.ages:
            raise ValueError("give the groups' names, or their first ages as in ages = [0, 18, 65].")
        if self.ages and (self.ages[0] != 0 or self.ages[-1] > 100 or any(a >= b for a, b in pairwise(self.ages))):
            raise ValueError("ages holds each group's first age, rising from 0 to at most 100, such as [0, 18, 65].")
        names = self.group_names
        if len(names) > MAX_GROUPS:
            raise ValueError(f"there are {len(names)} groups, and the limit is {MAX_GROUPS}.")
        for each in names:
            if not re.fullmatch(r"[\w<>≤≥+\-–./' ]{1,40}", each) or each != each.strip():
                raise ValueError(
                    f'"{each:.60}" cannot name a group. Use up to 40 letters, digits, spaces and + - < > . /'
                )
            if [other.casefold() for other in names].count(each.casefold()) > 1:
                raise ValueError(f'two groups are named "{each}".')
        activity = self.mixing.activity if self.mixing else None
        for key, values in (("ages", self.ages), ("population", self.population), ("activity", activity)):
            if values is not None and len(values) != len(names):
                raise ValueError(f"{key} has {len(values)} values, for {len(names)} groups.")
        if self.contacts is not None and self.mixing:
            raise ValueError("give contacts or mixing, and not both.")
        if (self.country or self.state) and not self.ages:
            raise ValueError("a country or a state needs each group's first age, as in ages = [0, 18, 65].")
        return self


def with_lists_unfolded(table: Mapping[str, Any]) -> dict[str, Any]:
    """A study's tables with an entry such as "nu[old]" for each value of a list. One that is there already wins."""
    result = dict(table)
    for section in ("parameters", "initial"):
        if isinstance(entries := table.get(section), Mapping):
            result[section] = {}
            for key, entry in entries.items():
                by_group = _by_group(table, entry, [section, key])
                own = {in_group(key, group): each for group, each in by_group.items()} or {key: entry}
                result[section] |= {
                    each: entries.get(each, value) if by_group else value for each, value in own.items()
                }
    if isinstance(observe := table.get("observe"), Mapping):
        result["observe"] = dict(observe)
        for key, entry in observe.items():
            reported = entry.get("reported") if isinstance(entry, Mapping) else None
            for group, share in _by_group(table, reported, ["observe", key, "reported"]).items():
                result["observe"][key] = {each: value for each, value in entry.items() if each != "reported"}
                stated = observe.get(in_group(key, group), {})
                if isinstance(stated, Mapping):
                    result["observe"][in_group(key, group)] = {"reported": share, **stated}
    return result


def _by_group(table: Mapping[str, Any], entry: Any, path: list[str]) -> dict[str, Any]:
    """Each group's entry, for a list or for a table whose value is a list. Empty for any other entry."""
    if isinstance(entry, Mapping) and isinstance(entry.get("value"), list):
        entry = [{**entry, "value": value} for value in entry["value"]]
    if not isinstance(entry, list):
        return {}
    if "groups" not in table:
        raise KeyFault(path, "a list gives a value for each group, and this study has no [groups].")
    names = validate(GroupsTable, table["groups"], at=["groups"]).group_names
    if len(entry) != len(names):
        raise KeyFault(path, f"the list has {len(entry)} values, for {len(names)} groups.")
    return dict(zip(names, entry, strict=True))
