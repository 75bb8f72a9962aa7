"""Model file to `Model`: every name resolved, every limit checked."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter

from epicore.errors import InputError, suggestion
from epicore.model.expression import Expr, names_in, substitute
from epicore.model.file import FORMAT, ModelFile, ParameterTable, overlay
from epicore.model.model import POPULATION, TIME, Flow, Model, Output, Parameter, Roles, initial_name
from epicore.model.parser import FUNCTIONS, NAME, check_numbers, parse_expression
from epicore.schema import KeyFault, check_format, parse_toml, validate

MAX_COMPARTMENTS = 60
MAX_PARAMETERS = 60
MAX_ENTRIES = 400  # in any other table
MAX_DEPTH, MAX_SIZE = 150, 20_000  # of an expression with its defined names written out


@lru_cache(maxsize=64)
def parse_model(text: str, origin: str = "The model file") -> Model:
    table = parse_toml(text, origin)
    try:
        check_format(table, FORMAT)
        return _build(validate(ModelFile, table), text)
    except KeyFault as fault:
        raise fault.located(text, origin) from None


def default_initial(compartment: str, label: str) -> Parameter:
    return Parameter(initial_name(compartment), 0.0, lower=0.0, label=f"{label} at the start", unit="people")


@contextmanager
def _at(*path: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise KeyFault(path, str(error)) from None


def _build(file: ModelFile, text: str) -> Model:
    _check_sizes(file)
    _check_names(file)
    ends, written = {}, {}
    for key, entry in file.define.items():
        with _at("define", key):
            written[key] = parse_expression(entry)
    for key, entry in file.flows.items():
        with _at("flows", key):
            ends[key], written[key] = _parse_flow(entry, file.compartments)
    expanded, from_flows = _expand(file, written)
    outputs = {}
    for key, entry in file.outputs.items():
        with _at("outputs", key):
            output = parse_expression(entry)
            outputs[key] = Output(
                key, _written_out(output, file, expanded), output, bool(names_in(output) & from_flows)
            )
    initial = {
        key: overlay(default_initial(key, file.labels.get(key, key)), table, ["initial", key])
        for key, table in file.initial.items()
    }
    return Model(
        name=file.name,
        compartments=tuple(file.compartments),
        infected=tuple(dict.fromkeys(file.infected)),
        parameters={key: _parameter(key, table) for key, table in file.parameters.items()},
        initial=initial,
        flows={key: Flow(key, *ends[key], expanded[key], written[key]) for key in file.flows},
        outputs=outputs,
        definitions={key: written[key] for key in file.define},
        derived={key: _constant(entry, file, expanded, "derived", key) for key, entry in file.derived.items()},
        positive={entry: _constant(entry, file, expanded, "keep_positive") for entry in file.keep_positive},
        labels=file.labels,
        description=file.description.strip(),
        text=text,
        roles=_roles(file),
    )


def _roles(file: ModelFile) -> Roles:
    drawn_from = {
        "no_distancing": ("parameter", list(file.parameters)),
        "lifted": ("parameter", list(file.parameters)),
        "ill": ("compartment", file.compartments),
        "recovery": ("flow", list(file.flows)),
        "vaccination": ("flow", list(file.flows)),
        "deaths": ("output", list(file.outputs)),
    }
    for role, entry in file.roles:
        noun, known = drawn_from[role]
        for key in [entry] if isinstance(entry, str) else entry or ():
            if key not in known:
                raise KeyFault(["roles", role], f'unknown {noun} "{key:.60}".{suggestion(key, known)}')
    return Roles(**dict(file.roles))


def _parameter(key: str, table: ParameterTable) -> Parameter:
    signed = any(isinstance(number, float) and number < 0 for number in (table.value, table.max))
    return overlay(Parameter(key, math.nan, lower=-math.inf if signed else 0.0), table, ["parameters", key])


def _check_sizes(file: ModelFile) -> None:
    limits = {"compartments": MAX_COMPARTMENTS, "parameters": MAX_PARAMETERS}
    for table in ("compartments", "parameters", "define", "flows", "outputs", "derived", "keep_positive"):
        count, limit = len(getattr(file, table)), limits.get(table, MAX_ENTRIES)
        if count > limit:
            raise KeyFault([table], f"there are {count:,}; the limit is {limit}.")


def _check_names(file: ModelFile) -> None:
    taken = {TIME: "time", POPULATION: "the population"} | dict.fromkeys(FUNCTIONS, "a function")
    roles = {"compartments": "a compartment", "parameters": "a parameter", "define": "a definition", "flows": "a flow"}
    for table in (*roles, "outputs", "derived"):
        for key in getattr(file, table):
            if not re.fullmatch(NAME, key) or key.startswith("_") or len(key) > 60:
                message = f'"{key:.60}" is not a name. Use up to 60 letters, digits and _, starting with a letter.'
                raise KeyFault([table, key], message)
            if table in roles:
                if key in taken:
                    raise KeyFault([table, key], f'"{key}" already names {taken[key]}. Choose another name.')
                taken[key] = roles[table]
    for table in ("infected", "initial"):
        for key in getattr(file, table):
            if key not in file.compartments:
                raise KeyFault([table, key], f'unknown compartment "{key}".{suggestion(key, file.compartments)}')
    for key in file.derived:
        if key in file.parameters and file.derived[key].strip() != key:
            raise KeyFault(["derived", key], f'"{key}" already names a parameter. Choose another name.')
    labelled = [*file.compartments, *file.define, *file.flows, *file.outputs, *file.derived, "R0"]
    for key in file.labels:
        if key not in labelled:
            raise KeyFault(["labels", key], f'unknown name "{key}".{suggestion(key, labelled)}')


def _parse_flow(entry: str, compartments: list[str]) -> tuple[tuple[str | None, str | None], Expr]:
    arrow, colon, rate = entry.partition(":")
    sides = [side.strip() for side in arrow.replace("→", "->").split("->")]
    if not colon or len(sides) != 2:
        raise InputError('write a flow as "FROM -> TO: rate", such as "I -> R: gamma * I".')
    for side in sides:
        if side and side not in compartments:
            raise InputError(f'unknown compartment "{side:.60}".{suggestion(side, compartments)}')
    if sides[0] == sides[1]:
        raise InputError("a flow needs two different sides.")
    return (sides[0] or None, sides[1] or None), parse_expression(rate)


def _expand(file: ModelFile, written: Mapping[str, Expr]) -> tuple[dict[str, Expr], set[str]]:
    """Definitions and flows with every defined name written out, and those of them that are made of flows."""
    uses = {key: names_in(expression) & written.keys() for key, expression in written.items()}
    tables = {key: "flows" if key in file.flows else "define" for key in written}
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1]
        raise KeyFault([tables[cycle[0]], cycle[0]], f"it is defined through itself: {' → '.join(cycle)}.") from None
    expanded: dict[str, Expr] = {}
    from_flows = set(file.flows)
    for key in order:
        with _at(tables[key], key):
            expanded[key] = _written_out(written[key], file, expanded)
        if uses[key] & from_flows:
            from_flows.add(key)
    return expanded, from_flows


def _written_out(expression: Expr, file: ModelFile, expanded: Mapping[str, Expr]) -> Expr:
    known = [*file.compartments, *file.parameters, *file.define, *file.flows, TIME, POPULATION]
    for key in sorted(names_in(expression).difference(known)):
        raise InputError(f'unknown name "{key:.60}".{suggestion(key, known)}')
    [result] = substitute([expression], expanded)
    if result.depth > MAX_DEPTH or result.size > MAX_SIZE:
        raise InputError(
            f"with its defined names written out, the expression is beyond the limit of {MAX_SIZE:,} terms "
            f"or {MAX_DEPTH} operations deep."
        )
    check_numbers(result)
    return result


def _constant(entry: str, file: ModelFile, expanded: Mapping[str, Expr], *path: str) -> Expr:
    with _at(*path):
        expression = _written_out(parse_expression(entry), file, expanded)
        for key in sorted(names_in(expression).difference(file.parameters, [POPULATION])):
            raise InputError(f'only parameters and N may appear here, and "{key}" changes with time.')
    return expression
