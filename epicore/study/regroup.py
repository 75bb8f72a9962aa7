"""Giving a study other groups, or none, and choosing the values that differ by group."""

from collections.abc import Mapping, Sequence
from typing import Any

from epicore.model.groups import in_group, split_group
from epicore.schema import validate
from epicore.study.build import revise
from epicore.study.file import set_population
from epicore.study.groups_table import GroupsTable
from epicore.study.study import Study


def with_groups(study: Study, groups: Mapping[str, Any] | None) -> tuple[Study, list[str]]:
    """The study with this [groups] table, and notes on what it could not keep. It keeps its population if it can."""
    table, notes = study.table(), []
    table.pop("groups", None)
    wanted = None if groups is None else validate(GroupsTable, groups, at=["groups"])
    names = wanted.group_names if wanted else []
    dropped = []
    for section in ("parameters", "initial", "observe"):
        entries = table.get(section, {})
        for key in [key for key in entries if split_group(key)[1] not in (None, *names)]:
            dropped.append(split_group(key)[0])
            del entries[key]
    if dropped:
        notes.append(f"The values by group of {', '.join(dict.fromkeys(dropped))} were dropped with their groups.")
    if wanted and wanted.population and sum(wanted.population) > 1.02:
        if abs(sum(wanted.population) / study.population - 1) > 1e-3:
            notes.append(f"The population is now that of the groups together, {sum(wanted.population):,.0f}.")
            set_population(table, sum(wanted.population))
    else:
        table.setdefault("population", study.population)
    if groups is not None:
        table["groups"] = dict(groups)
    elif "data" in table and any(split_group(each.column or "")[1] for each in study.observations):
        table["data"].setdefault("repeats", "sum")
        notes.append("The counts of all groups are now added up.")
    revised = revise(study, table)
    if (
        revised.groups
        and study.groups is None
        and study.has_data
        and len(revised.observations) > len(study.observations)
    ):
        notes.append("The data give counts for each group, and those are now fitted.")
    return revised, notes


def with_values_by_group(study: Study, values: Mapping[str, Sequence[float]]) -> Study:
    """The study in which exactly these of the model's parameters differ by group. One that was fitted stays fitted."""
    assert study.model.grouping is not None
    grouping, table = study.model.grouping, study.table()
    entries = table.setdefault("parameters", {})
    before = {key: entries.pop(key) for key in list(entries) if split_group(key)[1]}
    for key, own in values.items():
        for group, value in zip(grouping.groups.names, own, strict=True):
            name = in_group(key, group)
            known = study.parameters.get(name) or study.parameters[key]
            if name in before and value == known.value:
                entries[name] = before[name]
            else:
                entries[name] = {"value": value} if known.free else value
    return revise(study, table)
