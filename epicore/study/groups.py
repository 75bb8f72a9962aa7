"""From a study's [groups] table to its groups, and to its parameters by group."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from functools import lru_cache

import numpy as np

from epicore.arrays import Floats
from epicore.errors import InputError, suggestion
from epicore.groups import ages, contacts
from epicore.model import Model, Parameter, initial_name
from epicore.model.build import default_initial
from epicore.model.file import overlay
from epicore.model.grouping import grouped
from epicore.model.groups import ALL_SETTINGS, SETTINGS, Groups, in_group, split_group
from epicore.observation.reporting import default_share, reported_name
from epicore.schema import KeyFault
from epicore.study.file import StudyFile
from epicore.study.groups_table import GroupsTable

UNITED_STATES = "USA"
NOTABLE_CHANGE = 0.05  # of a contact rate, when a matrix is made reciprocal


def with_matrices_read(table: GroupsTable, text_of: Callable[[str], str]) -> GroupsTable:
    """The table with the numbers of each matrix that it names a file for, so that a saved study needs no such file.

    `text_of` gives the text of the file with that name.
    """

    def rows(entry: list[list[float]] | str) -> list[list[float]]:
        if not isinstance(entry, str):
            return entry
        try:
            return contacts.read_matrix(text_of(entry), table.group_names)
        except InputError as error:
            raise KeyFault(["groups", "contacts"], str(error)) from None

    given = table.contacts
    if given is None:
        return table
    read = {key: rows(each) for key, each in given.items()} if isinstance(given, dict) else rows(given)
    return table.model_copy(update={"contacts": read})


def read_groups(table: GroupsTable) -> tuple[Groups, float | None, tuple[str, ...]]:
    """The groups, their total population unless only shares are given, and notes."""
    return _read_groups(table.model_dump_json())


@lru_cache(maxsize=32)  # the same groups give the same grouped model, and so the same compiled code
def _read_groups(text: str) -> tuple[Groups, float | None, tuple[str, ...]]:
    table = GroupsTable.model_validate_json(text)
    country, people, credits = _place(table)
    if table.population:
        sizes = np.array(table.population)
    elif people is not None and table.ages:
        sizes = ages.membership(table.ages) @ people
    else:
        raise KeyFault(["groups"], "give each group's population, or a country and ages.")
    shares, notes = sizes / sizes.sum(), []
    if table.contacts is not None:
        settings = _typed(table)
    elif table.mixing or (len(shares) == 1 and not country):
        within, activity = (table.mixing.within, table.mixing.activity) if table.mixing else (0.0, None)
        settings = {
            ALL_SETTINGS: contacts.preferential_mixing(shares, within, np.array(activity or [1.0] * len(shares)))
        }
    elif country and people is not None and table.ages:
        try:
            settings = contacts.country_contacts(country, people, table.ages)
        except InputError as error:
            raise KeyFault(["groups", "country"], str(error)) from None
        credits.append(contacts.CREDIT)
    else:
        raise KeyFault(["groups"], 'say who meets whom: give contacts, a country and ages, or mixing = "even".')
    before = np.sum(list(settings.values()), axis=0)
    if table.reciprocal:
        settings = {key: contacts.reciprocal(matrix, shares) for key, matrix in settings.items()}
    groups = Groups(tuple(table.group_names), shares, settings, " ".join(credits))
    if not groups.largest_eigenvalue > 1e-12:
        raise KeyFault(["groups", "contacts"], "with these contacts no infection could spread. Give some above 0.")
    change = np.abs(groups.contacts - before) / np.maximum(np.maximum(before, groups.contacts), 1e-300)
    if table.contacts is not None and change.max() > NOTABLE_CHANGE:
        i, j = np.unravel_index(np.argmax(change), change.shape)
        notes.append(
            f"The contacts were made reciprocal, since both groups take part in each: those of {groups.names[i]} with "
            f"{groups.names[j]} went from {before[i, j]:.3g} to {groups.contacts[i, j]:.3g} a day. To keep them as "
            "given, set reciprocal = false under [groups]."
        )
    are_shares = abs(sizes.sum() - 1) < 0.02
    return groups, None if are_shares else float(round(sizes.sum(), 6 if table.population else 0)), tuple(notes)


def _place(table: GroupsTable) -> tuple[str | None, Floats | None, list[str]]:
    """The country whose contacts apply, the people of each year of age, and the credit for those."""
    try:
        country = ages.known_country(table.country or UNITED_STATES) if table.country or table.state else None
    except InputError as error:
        raise KeyFault(["groups", "country"], str(error)) from None
    if not table.state:
        return (country, ages.country_ages(country), [ages.COUNTRY_CREDIT]) if country else (None, None, [])
    try:
        if country != ages.known_country(UNITED_STATES):
            raise InputError(f"the bundle has ages for the states of the US only, and not for those of {country}.")
        return country, ages.state_ages(ages.known_state(table.state)), [ages.STATE_CREDIT]
    except InputError as error:
        raise KeyFault(["groups", "state"], str(error)) from None


def _typed(table: GroupsTable) -> dict[str, Floats]:
    size, given = len(table.group_names), table.contacts
    if isinstance(given, dict) and (not given or given.keys() - set(SETTINGS)):
        raise KeyFault(["groups", "contacts"], f"its settings should be among {', '.join(SETTINGS)}.")
    settings = {}
    for key, rows in given.items() if isinstance(given, dict) else [(ALL_SETTINGS, given or [])]:
        if len(rows) != size or any(len(row) != size for row in rows):
            raise KeyFault(["groups", "contacts"], f"a matrix needs {size} rows of {size} numbers, one for each group.")
        settings[key] = np.array(rows, float)
        if not 0 <= settings[key].min() <= settings[key].max() <= 1e12:
            raise KeyFault(["groups", "contacts"], "a number of contacts cannot be negative, or above 10¹².")
    return settings


def grouped_model(model: Model, groups: Groups, file: StudyFile) -> Model:
    """The model for all groups, with a value by group wherever the file gives one."""
    if not model.infected:
        raise KeyFault(["groups"], 'groups need a model that says who is infected. List them under "infected" in it.')
    by_group = set()
    for section, entries in (("parameters", file.parameters), ("initial", file.initial), ("observe", file.observe)):
        for key in entries:
            plain, group = split_group(key)
            if group is not None and group not in groups.names:
                raise KeyFault([section, key], f'there is no group "{group}".{suggestion(group, groups.names)}')
            if group is not None and section == "parameters" and plain in model.parameters:
                by_group.add(plain)
            if group is not None and section == "initial" and plain in model.compartments:
                by_group.add(initial_name(plain))
    return grouped(model, groups, frozenset(by_group))


def parameters_by_group(
    model: Model, plain: Mapping[str, Parameter], file: StudyFile, origin: date | None
) -> dict[str, Parameter]:
    """`plain`, the parameters of the study for one group, with each value by group in the place of its original."""
    assert model.grouping is not None
    grouping, groups, parameters = model.grouping, model.grouping.groups, dict[str, Parameter]()
    for key in grouping.one_group.parameters:
        for own, share in zip(grouping.parameter_names(key), groups.shares, strict=False):
            named = model.parameters[own]
            start = replace(plain[key], name=own, label=named.label, duration=named.duration)
            start = _scaled(start, share) if key in grouping.counts else start
            is_stated = own != key and own in file.parameters
            parameters[own] = overlay(start, file.parameters[own], ["parameters", own], origin) if is_stated else start
    for key in grouping.one_group.compartments:
        if initial_name(key) not in grouping.by_group:
            parameters |= {each: plain[each] for each in [initial_name(key)] if each in plain}
            continue
        for own, share in zip(grouping.in_every_group([key]), groups.shares, strict=True):
            start = default_initial(own, model.label(own))
            if key in file.initial:
                start = replace(_scaled(plain[initial_name(key)], share), name=start.name, label=start.label)
            parameters[start.name] = (
                overlay(start, file.initial[own], ["initial", own]) if own in file.initial else start
            )
    for key in grouping.one_group.outputs:
        shared, outputs = plain.get(reported_name(key)), grouping.in_every_group([key])
        stated = {own: table.reported for own in outputs if (table := file.observe.get(own)) and table.reported}
        parameters |= {shared.name: shared} if shared and not stated else {}
        for own, group in zip(outputs, groups.names, strict=True) if stated else ():
            start = shared or default_share(grouping.one_group, key)
            start = replace(start, name=in_group(start.name, group), label=f"{start.label}, {group}")
            parameters[start.name] = (
                overlay(start, stated[own], ["observe", own, "reported"]) if own in stated else start
            )
    return parameters


def _scaled(parameter: Parameter, share: float) -> Parameter:
    spread = parameter.range and (float(parameter.range[0] * share), float(parameter.range[1] * share))
    value, lower, upper = (float(each * share) for each in (parameter.value, parameter.lower, parameter.upper))
    return replace(parameter, value=value, lower=lower, upper=upper, range=spread)
