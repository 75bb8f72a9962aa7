"""A model in words and tables, and whole as HTML for the briefing."""

import math
import re
from collections.abc import Mapping
from html import escape

from epicore.model import Model, Parameter
from epicore.model.groups import split_group
from epicore.report.groups.contacts import groups_sentence
from epicore.report.model import equations
from epicore.report.model.diagram import diagram
from epicore.report.numbers import listed, moment, rounded
from epicore.report.tables import Cell, Table
from epicore.study import Study


def paragraphs(model: Model) -> list[str]:
    return [" ".join(part.split()) for part in re.split(r"\n\s*\n", model.description) if part.strip()]


def reading_notes(model: Model) -> list[str]:
    """What the diagram and the equations do not show by themselves."""
    notes = [f"Rates are per {model.time_unit}, and t is in {model.time_unit}s."] if model.time_unit != "day" else []
    if model.stages:
        stays = listed([f"{key} has {count} stages" for key, count in model.stages.items()])
        notes.append(
            f"The stay in {stays}. Stages make stays more alike in length and keep their mean, so the diagram, the "
            "equations and R0 are shown without them."
        )
    return notes


def study_notes(study: Study) -> list[str]:
    """What a study's groups and inputs add to the model that is shown."""
    inputs = [
        f"{key} takes its values from the data's column “{table.column or key}”, and the last one holds after that."
        for key, table in study.file.inputs.items()
    ]
    return list(filter(None, [groups_sentence(study), *inputs]))


def first_sentence(model: Model) -> str:
    return re.split(r"(?<=\.) ", " ".join(paragraphs(model)))[0]


def size_words(model: Model) -> str:
    counts = {"compartment": len(model.compartments), "flow": len(model.flows), "parameter": len(model.parameters)}
    return ", ".join(f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items())


def headline(study: Study) -> str:
    free = len(study.free)
    role = (
        f"It fits {free or 'none'} of its {len(study.parameters)} values to the data"
        f"{', and assumes the rest' * (0 < free < len(study.parameters))}"
        if study.has_data
        else "It has no data, so every value is as given"
    )
    groups = f" in {len(study.groups.names)} groups" if study.groups and len(study.groups.names) > 1 else ""
    return f"This study uses the model “{study.model.name}”, for {study.population:,.10g} people{groups}. {role}."


def parameter_table(model: Model, study: Study | None = None) -> Table:
    """The model's own values, or those of a study that uses it."""
    own = {each.name: each for each in (*model.parameters.values(), *model.initial.values())}
    parameters: Mapping[str, Parameter] = study.parameters if study else own

    def amount(parameter: Parameter, value: float) -> str:
        if parameter.unit == "date":
            return moment(study.timeline, value) if study else f"day {value:g}"
        is_typed = float(f"{value:.6g}") == value  # and not worked out, such as from a generation time
        return f"{value:,.{10 if abs(value) >= 1000 else 6 if is_typed else 3}g}".replace("-", "−")

    def bounds(each: Parameter) -> str:
        low, high = (amount(each, end) if math.isfinite(end) else "" for end in (each.lower, each.upper))
        return (
            f"{low} to {high}" if low and high else f"at least {low}" if low else f"at most {high}" if high else "any"
        )

    rows = []
    for key, each in parameters.items():
        unit = "" if each.unit in ("date", "share") else each.unit
        days = f"{each.duration}: {rounded(1 / each.value, 2)} days" if each.duration and each.value else ""
        rows.append(
            [
                Cell(each.title, key if key != each.title else ""),
                Cell("Fitted", tone="plain") if each.free else "Assumed",
                Cell(f"{amount(each, each.value)} {unit}".strip(), days),
                bounds(each) if each.free else "",
            ]
        )
    return Table(["Parameter", "Role", "Value, or where a fit starts", "Bounds"], rows)


def output_table(model: Model, study: Study | None = None) -> Table:
    columns = {}
    for each in study.observations if study else ():
        output, group = split_group(each.output)
        columns[output] = "One for each group" if group else each.column or ""
    rows = [
        [
            Cell(model.label(key), key),
            "New events" if output.is_rate else "People at one time",
            *([columns.get(key, "")] if study and study.has_data else []),
        ]
        for key, output in model.outputs.items()
    ]
    return Table(["Output", "Counts", *(["Fitted to the column"] if study and study.has_data else [])], rows)


def model_html(study: Study) -> str:
    """Assumptions, diagram, equations and R0. It needs `notation.MATH_STYLE`, and no script or network."""
    model = study.model.one_group
    formula = equations.study_formula(study)
    return "".join(
        [
            *(f"<p>{escape(text)}</p>" for text in paragraphs(model)),
            diagram(model),
            equations.html([*equations.changes(model), *equations.definitions(model), *equations.outputs(model)]),
            *(f"<p><small>{escape(text)}</small></p>" for text in (*reading_notes(model), *study_notes(study))),
            equations.html(formula.equations),
            f"<p><small>{escape(formula.note)}</small></p>",
        ]
    )
