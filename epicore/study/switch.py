"""The same data under another model."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epicore.errors import InputError
from epicore.model import Model, builtin_names, initial_name
from epicore.model.expression import names_in
from epicore.model.groups import in_group, split_group
from epicore.observation import Observation
from epicore.schema import validate
from epicore.study.build import build_study
from epicore.study.file import Tables
from epicore.study.scenario_checks import check_planning, check_scenario
from epicore.study.scenarios import PlanningTable
from epicore.study.study import Study

CUSTOM = "custom.toml"  # what a study file calls a model that was written in the editor


@dataclass(frozen=True, eq=False)
class Switch:
    study: Study
    notes: tuple[str, ...]  # what was dropped, rematched or freed, as sentences


def with_model(study: Study, model: Model, name: str) -> Study:
    """`name` is a built-in model's, or else a file name such as `CUSTOM`."""
    return switch_model(study, model, name).study


def switch_model(study: Study, model: Model, name: str) -> Switch:
    """`with_model`, and an account of what could not be kept."""
    table: Tables = study.table() | {"model": name}
    if model.text == study.model.text:
        return Switch(build_study(table, model=model, source=study.source), ())
    notes: list[str] = []
    inputs = table.pop("inputs", {})
    table["inputs"] = {key: entry for key, entry in inputs.items() if key in model.parameters}
    if dropped := [key for key in inputs if key not in model.parameters]:
        notes.append(f"The inputs for {', '.join(dropped)} were dropped: this model has no such parameter.")
    # Whoever writes a value into a model of their own means it to hold, whatever the study said before.
    own = name not in builtin_names()
    table.pop("description", None)
    table.pop("scenario", None)
    planning = table.pop("planning", {})
    if table.pop("published", None):
        notes.append("The published values were dropped, since they belong to the other model.")
    plain = _as_one_group(study)
    matches = _match_outputs(plain, model, notes)
    _observe(plain, model, matches, table)
    table["parameters"] = _parameters(plain, model, table.get("parameters", {}), own, notes)
    table["initial"] = _initial(plain, model, table.get("initial", {}), own, notes)
    if study.has_data and not any(split_group(key)[1] for key in table["initial"]):
        _seed(plain, model, matches, table["initial"], own, notes)
    bare = build_study(table, model=model, source=study.source)
    table |= {"scenario": _scenarios(study, bare, notes), "planning": _planning(study, bare, planning, notes)}
    return Switch(build_study(table, model=model, source=study.source), tuple(notes))


def _as_one_group(study: Study) -> Study:
    """For comparing models only: the study's model as written, with one observation for each output."""
    observations = {split_group(each.output)[0]: each for each in reversed(study.pooled)}
    plain = tuple(replace(each, output=key) for key, each in reversed(observations.items()))
    return replace(study, model=study.model.one_group, observations=plain)


def _subject(output: str) -> str:
    """What an output counts, whether as new events or as their running total."""
    stem = re.sub(r"^(total|cumulative|new|daily|weekly)_", "", output.lower())
    return {"dead": "deaths", "confirmed": "cases", "incidence": "cases"}.get(stem, stem)


def _can_show(study: Study, seen: Observation, model: Model, output: str) -> bool:
    is_rate = model.outputs[output].is_rate
    if is_rate == study.model.outputs[seen.output].is_rate or study.dataset is None or seen.column is None:
        return True
    stated = study.file.observe.get(seen.output)
    kind = (stated and stated.kind) or study.dataset.column(seen.column).kind
    return kind == "cumulative" or is_rate == (kind == "new")


def _match_outputs(study: Study, model: Model, notes: list[str]) -> dict[str, Observation]:
    """The new model's outputs, each with the observation that it takes over."""
    old, matches = study.model, dict[str, Observation]()
    for seen in sorted(study.observations, key=lambda each: each.output not in model.outputs):
        options = [key for key in model.outputs if key not in matches and _can_show(study, seen, model, key)]
        found = [
            *(key for key in options if key == seen.output),
            *(key for key in options if _subject(key) == _subject(seen.output)),
            *(key for key in options if model.label(key) == old.label(seen.output)),
            *(key for key in options if key not in old.outputs and _renamed(old, seen.output, model, key)),
        ]
        if found:
            matches[found[0]] = seen
    first = study.observations[0]
    if not matches and study.has_data and _subject(first.output) != "deaths":
        # With no name to go by, the model's first new output of the right nature is the likeliest, and the note asks.
        is_rate = old.outputs[first.output].is_rate or first.kind == "cumulative"
        unclaimed = [key for key in model.outputs if _subject(key) not in {"deaths", *map(_subject, old.outputs)}]
        matches = dict.fromkeys([key for key in unclaimed if model.outputs[key].is_rate == is_rate][:1], first)
    if not matches and study.has_data:
        fitted = ", ".join(each.output for each in study.observations)
        raise InputError(
            f'"{model.name}" has no output like those that this study fits ({fitted}); it has '
            f"{', '.join(list(model.outputs)[:12])}. Choose another model, or give this one such an output."
        )
    taken = {seen.output: key for key, seen in matches.items()}
    for seen in study.observations:
        if seen.output not in taken:
            notes.append(f'"{seen.column or seen.output}" is no longer fitted: this model has no such output.')
        elif taken[seen.output] != seen.output and seen.column:
            notes.append(f'"{seen.column}" is now compared with the output "{taken[seen.output]}"; check that it fits.')
    return {taken[seen.output]: seen for seen in study.observations if seen.output in taken}


def _renamed(old: Model, before: str, model: Model, after: str) -> bool:
    return old.outputs[before].expression == model.outputs[after].expression


def _observe(study: Study, model: Model, matches: dict[str, Observation], table: Tables) -> None:
    before = table.get("observe", {})
    table["observe"] = {}
    for key, seen in matches.items():
        by_group = {
            group: entry
            for each, entry in before.items()
            if (group := split_group(each)[1]) and each == in_group(seen.output, group)
        }
        if seen.output in before or not by_group:
            table["observe"][key] = before.get(seen.output, {}) | ({"column": seen.column} if seen.column else {})
        table["observe"] |= {in_group(key, group): entry for group, entry in by_group.items()}
    to_totals = any(seen.kind == "new" and not model.outputs[key].is_rate for key, seen in matches.items())
    if to_totals and study.noise_model.for_counts:
        table.get("fit", {}).pop("noise", None)  # running totals are not independent counts


def _moves(model: Model, key: str) -> set[tuple[str | None, str | None]]:
    return {(flow.source, flow.target) for flow in model.flows.values() if key in names_in(flow.rate)}


def _counterpart(old: Model, model: Model, key: str) -> str | None:
    """The parameter that means the same: two of its name, its label and the flows that it drives must agree."""
    if old.time_unit != model.time_unit:
        return None
    before, moves = old.parameters[key], _moves(old, key)
    for other in sorted(model.parameters.values(), key=lambda each: each.name != key):
        named, labelled = other.name == key, bool(before.label) and other.label == before.label
        if not named and (not labelled or other.name in old.parameters):
            continue
        if "" not in (other.unit, before.unit) and other.unit != before.unit:
            continue
        if (named and labelled) or (moves & _moves(model, other.name)):
            return other.name
    return None


def _edited(before: Any, after: Any) -> bool:
    return any(
        getattr(before, field, None) != getattr(after, field, None) for field in ("value", "free", "lower", "upper")
    )


def _parameters(study: Study, model: Model, entries: Tables, own: bool, notes: list[str]) -> Tables:
    kept, dropped, overruled = {}, [], []
    for key, entry in entries.items():
        plain, group = split_group(key)
        other = _counterpart(study.model, model, plain)
        if other is None:
            dropped.append(key)
        elif own and not group and _edited(study.model.parameters[key], model.parameters[other]):
            overruled.append(other)
        else:
            kept[in_group(other, group) if group else other] = entry
    if dropped:
        notes.append(f"The settings for {', '.join(dropped)} were dropped: this model has no such parameter.")
    if overruled:
        notes.append(f"The model's own values now hold for {', '.join(overruled)}, in place of the study's.")
    return kept


def _initial(study: Study, model: Model, entries: Tables, own: bool, notes: list[str]) -> Tables:
    old, kept = study.model, {}
    for stated, entry in entries.items():
        key = split_group(stated)[0]
        same = key in model.compartments and (key == old.compartments[0]) == (key == model.compartments[0])
        if same and not (own and key in model.initial and _edited(old.initial.get(key), model.initial[key])):
            kept[stated] = entry
    if dropped := [initial_name(key) for key in entries if key not in kept]:
        notes.append(f"The study's settings for {', '.join(dropped)} were dropped.")
    return kept


def _seed(
    study: Study, model: Model, matches: dict[str, Observation], entries: Tables, own: bool, notes: list[str]
) -> None:
    """Fit the outbreak's size at the start, which no model file can know, and start observed levels at the data."""
    old = study.model
    if own and set(old.compartments) <= set(model.compartments) and set(old.infected) == set(model.infected):
        return
    written = [key for key, start in model.initial.items() if own and _edited(old.initial.get(key), start)]
    open_to_us = [key for key in model.compartments[1:] if key not in entries and key not in written]
    for key, seen in matches.items():
        level = model.outputs[key].expression
        if level.op == "name" and level.value in open_to_us and _first_count(seen) < 0.1 * study.population:
            entries[level.value] = _first_count(seen)
    infected = [key for key in model.infected if key != model.compartments[0]]
    if set(infected) == set(old.infected) and entries.keys() & set(infected):
        return
    size = min(max(_first_count(study.observations[0]), 1.0), 0.01 * study.population)
    seeds = [key for key in infected if key == infected[0] or key in model.initial]
    freed = [key for key in seeds if key in open_to_us and key not in entries]
    fitted = any(isinstance(entries.get(key), dict) and not entries[key].get("fixed") for key in infected)
    if not freed and not fitted:
        freed = [key for key in infected[:1] if key in entries]
    entries |= {key: {"value": size, "min": 0.0} for key in freed}
    if freed:
        notes.append(f"The fit now estimates {' and '.join(map(initial_name, freed))}, the infected at the start.")
    elif not fitted and not any(model.initial[key].free for key in infected if key in model.initial):
        notes.append("The number infected at the start is fixed. If the fit misses the data, let it be fitted.")


def _first_count(seen: Observation) -> float:
    return max(float(seen.values[~np.isnan(seen.values)][0]), 0.0)


def _means_the_same(before: Study, after: Study, key: str) -> bool:
    if key in before.model.parameters:
        plain = split_group(key)[0]
        return key in after.parameters and _counterpart(before.model.one_group, after.model.one_group, plain) == plain
    return key in after.parameters


def _scenarios(before: Study, after: Study, notes: list[str]) -> list[Tables]:
    kept = []
    for scenario, entry in zip(before.file.scenario, before.table().get("scenario", []), strict=True):
        try:
            check_scenario(after, scenario)
            applies = all(_means_the_same(before, after, change.parameter) for change in scenario.changes)
        except InputError:
            applies = False
        if applies:
            kept.append(entry)
        else:
            notes.append(f'The scenario "{scenario.name}" was dropped: it changes what this model does not have.')
    return kept


def _planning(before: Study, after: Study, entries: Tables, notes: list[str]) -> Tables:
    kept = {}
    for key, entry in entries.items():
        try:
            planning = validate(PlanningTable, {key: entry})
            check_planning(after, planning)
            named = [*planning.ranges, *(planning.covariance.parameters if planning.covariance else ())]
            named += [planning.sweep.parameter] if planning.sweep else []
            if all(_means_the_same(before, after, each) for each in named):
                kept[key] = entry
        except InputError:
            continue
    if dropped := [key for key in entries if key not in kept]:
        notes.append(f"These planning settings no longer apply, and were dropped: {', '.join(dropped)}.")
    return kept
