"""A first study for a file: a column, one wave, and the simplest built-in model that can follow it."""

import math
from datetime import date
from pathlib import PurePath
from typing import Any

import numpy as np

from epicore.data import (
    Dataset,
    ReadOptions,
    Source,
    Wave,
    column_meaning,
    column_waves,
    default_column,
    read_dataset,
)
from epicore.data.reader import DEFAULTS
from epicore.errors import InputError
from epicore.model import load_model
from epicore.study.build import build_study
from epicore.study.file import FORMAT
from epicore.study.shapes import Stretch, shape_of, stretch_of
from epicore.study.study import Study

Window = tuple[date | float, date | float]
Tables = dict[str, Any]

ASSUMED = " (population assumed)"  # ends the title of such a study
STAND_IN = " The population is not known. It is set to "  # begins the last sentences of its description
CLOSED_OUTBREAK = 0.3  # counts that reach this share of the population can have ended the wave by themselves
ASSUMED_POPULATION = 50  # times the counts: so many that immunity plays no part
GENERATION_DAYS = 6.0
_GENERATION = (
    "R0 is for this wave, with the immunity and behaviour of the time. It assumes 6 days from one infection to the "
    "next, as for COVID-19; change the periods for another disease."
)
_ALL_COUNTED = "Every infection is taken to be counted."
_ANY_CAUSE = "The counts cannot say whether behaviour, the season or unreported immunity did that."
_BY_SHAPE = {
    "steady": ("seir_r0", "The counts are too few or too steady to show a change in transmission, so none is fitted."),
    "step": ("seir_step", f"Transmission changes once, on a fitted date. {_ANY_CAUSE}"),
    "fading": ("seir_fade", f"Transmission fades away for good, and R0 is its level before that. {_ANY_CAUSE}"),
}
_BY_IMMUNITY = (
    "Immunity ends the wave in this model, with everyone susceptible at the start. If behaviour or the season "
    "ended it, the fitted {} is too low."
)


class PopulationNeeded(InputError):
    """The estimates would depend on a population that is missing or cannot be right."""


def suggest_study(
    source: Source,
    options: ReadOptions = DEFAULTS,
    *,
    column: str | None = None,
    deaths: str | None = None,
    window: Window | None = None,
    population: float | None = None,
) -> Study:
    """What is left out is chosen from the data. `deaths` is a column to fit beside a column of cases.

    The description says what was assumed. An assumed population is also in the title, which every page shows.
    """
    dataset = read_dataset(source, options)
    column = dataset.column_name(column or default_column(dataset) or "")
    population = population or dataset.population
    start, end = map(dataset.day, window or suggest_window(dataset, column, population))
    rows = stretch_of(dataset, column, start, end)
    meaning, is_level = column_meaning(column), dataset.series[column].kind == "current"
    title = (
        f"{dataset.region or (source.title or PurePath(source.name).stem).split(',')[0]}: {column.replace('_', ' ')}"
    )
    assumed = ""
    if not population:
        if is_level or meaning == "admissions":
            raise PopulationNeeded(f'Give the population that "{column}" is counted in: the estimates depend on it.')
        infections = rows.counts.sum() * (100 if meaning == "deaths" else 1)
        population = 10.0 ** min(math.ceil(math.log10(ASSUMED_POPULATION * infections)), 12)
        title += ASSUMED
        assumed = (
            f"{STAND_IN}{population:,.0f}, far above the counts; "
            "give the real one before you use any scenario or forecast."
        )
    if (people := rows.counts.max() if is_level else rows.counts.sum()) > population:
        raise PopulationNeeded(
            f'"{column}" counts {people:,.0f} people in these dates, more than the population of {population:,.0f}. '
            "Correct the population, or what the column holds."
        )
    if meaning == ("beds" if is_level else "admissions"):
        tables, account = _hospital(rows, "beds" if is_level else "admissions", population)
    elif is_level:
        tables, account = _prevalence(rows, population)
    elif meaning == "deaths":
        tables, account = _distancing(None, rows, population)
    elif deaths:
        tables, account = _distancing(rows, stretch_of(dataset, dataset.column_name(deaths), start, end), population)
    else:
        tables, account = _cases(rows, population)
    data = {"source": source.name, **options.model_dump(exclude_defaults=True)}
    data |= {"start": dataset.moment(start), "end": dataset.moment(end)}
    own = {} if population == dataset.population else {"population": float(population)}
    table = {"format": FORMAT, "title": title, "description": account + assumed, **own, "data": data, **tables}
    study = build_study(table, source=source)
    if len(study.free) >= len(rows.t):
        raise InputError(f'"{column}" has only {len(rows.t)} values in these dates, too few to fit. Add more dates.')
    return study


def suggest_window(dataset: Dataset, column: str, population: float | None = None) -> Window:
    wave = max(column_waves(dataset, column), key=lambda each: each.total, default=None)
    if wave is None:
        return dataset.moment(dataset.days[0]), dataset.moment(dataset.days[-1])
    return wave_window(dataset, column, wave, population)


def wave_window(dataset: Dataset, column: str, wave: Wave, population: float | None = None) -> Window:
    """The wave's core. All of it where it is short, or where it ran through a closed population."""
    is_level = dataset.column(column).kind == "current"
    closed = not is_level and population and wave.total >= CLOSED_OUTBREAK * population
    start, end = (wave.start, wave.end) if closed or wave.end - wave.start <= 28 else wave.core
    return dataset.moment(start), dataset.moment(end)


def _tidy(value: float) -> float:
    return float(f"{value:.3g}")


def _people(value: float, population: float) -> float:
    return _tidy(min(value, 0.1 * population))


def _fitted_people(value: float, population: float) -> Tables:
    return {"value": _people(value, population), "min": 0.0}


def _cases(rows: Stretch, population: float) -> tuple[Tables, str]:
    observe = {"cases": {"column": rows.column}}
    if rows.counts.sum() >= CLOSED_OUTBREAK * population:
        seed = {"I": _fitted_people(2 * rows.first, population)}
        account = "Much of the population fell ill, so immunity ends the wave. Every infection is taken to be counted."
        return {"model": "sir", "observe": observe, "initial": seed}, account
    shape, bend = shape_of(rows)
    if shape == "settling":
        return _distancing(rows, None, population)
    if shape == "bell":
        return _burning_out(rows, population)
    name, account = _BY_SHAPE[shape]
    rates = {key: parameter.value for key, parameter in load_model(name).parameters.items()}
    # The first counts show how many are about to fall ill. Fitted, that number would only trade off against I(0).
    initial: Tables = {
        "E": _people(rows.first / rates["sigma"], population),
        "I": _fitted_people(rows.first * rates["tau"] / 1.5, population),
    }
    length = float(math.ceil(rows.t[-1]))
    parameters: Tables = {"R0": {"value": 1.5}}
    if shape == "step":
        parameters |= {"R_change": {"value": -0.7}, "t_change": {"value": _tidy(bend), "min": 0.0, "max": length}}
    elif shape == "fading":
        parameters |= {
            "t_change": {"value": length, "max": 5 * length},
            "width": {"value": length / 3, "max": 3 * length},
        }
    tables: Tables = {"model": name, "observe": observe, "parameters": parameters, "initial": initial}
    return tables, f"{account} {_ALL_COUNTED} {_GENERATION}"


def _burning_out(rows: Stretch, population: float) -> tuple[Tables, str]:
    share = _tidy(rows.counts.sum() / (0.7 * population))
    infectious_days = load_model("seir_r0").parameters["tau"].value
    # The infected at the start scale with the unknown share, so they begin in one fitted compartment.
    initial = {"E": 0.0, "I": _fitted_people(rows.first / share * infectious_days, population)}
    observe = {"cases": {"column": rows.column, "reported": {"value": share}}}
    tables = {"model": "seir_r0", "observe": observe, "parameters": {"R0": {"value": 1.8}}, "initial": initial}
    return tables, f"{_BY_IMMUNITY.format('reported share')} {_GENERATION}"


def _distancing(cases: Stretch | None, deaths: Stretch | None, population: float) -> tuple[Tables, str]:
    """People transmit before they are counted, so that the time spent ill is free to be the delay to death."""
    onset, recovery = _tidy(1 / GENERATION_DAYS), 0.07
    fatality = min(deaths.counts.sum() / cases.counts.sum(), 0.5) if cases and deaths else 0.01
    death = _tidy(recovery * fatality / (1 - fatality))
    ill = deaths.first / death if deaths else 0.0
    fixed = {"beta": 0.0, "k": onset, "alpha": recovery, "rho": 0.0, "delta": 1.0}
    fitted = {"beta_E": {"value": 0.35}, "eta": {"value": 0.03}, "delta_E": {"value": 0.2}}
    tables = {
        "model": "seir_distancing",
        "observe": {key: {"column": each.column} for key, each in (("cases", cases), ("deaths", deaths)) if each},
        "parameters": fixed | fitted | {"nu": {"value": death} if cases and deaths else death},
        "initial": {
            "E": _fitted_people(cases.first / onset if cases else ill, population),
            "I": _fitted_people(ill, population) if deaths else 0.0,
        },
    }
    account = [
        "Transmission falls gradually to a lower level; the model calls that distancing, whatever its cause.",
        _ALL_COUNTED * bool(cases),
        "Deaths follow onset by two weeks." * bool(deaths),
        "One infection in 100 is taken to be fatal." * (not cases or not deaths),
        _GENERATION,
    ]
    return tables, " ".join(filter(None, account))


def _hospital(rows: Stretch, output: str, population: float) -> tuple[Tables, str]:
    onset, recovery, stay = _tidy(1 / GENERATION_DAYS), 0.2, 8.0
    admissions = rows.counts.sum() if output == "admissions" else np.trapezoid(rows.values, rows.t) / stay
    rate = _tidy(min(recovery * float(admissions) / (0.4 * population), 0.4))
    ill = rows.first / (1 if output == "admissions" else stay) / rate
    initial: Tables = {"E": _fitted_people(1.5 * ill, population), "I": _fitted_people(ill, population)}
    parameters = {"beta": 0.0, "beta_E": {"value": 0.25}, "k": onset, "alpha": recovery, "h": {"value": rate}}
    tables = {
        "model": "seihr",
        "observe": {output: {"column": rows.column}},
        "parameters": parameters | {"nu": 0.01},
        "initial": initial | ({"H": _people(rows.first, population)} if output == "beds" else {}),
    }
    stays = "Lengths of stay are the model's placeholders."
    return tables, f"{_BY_IMMUNITY.format('admission rate')} {stays} {_GENERATION}"


def _prevalence(rows: Stretch, population: float) -> tuple[Tables, str]:
    share = rows.values.max() / (0.1 * population)
    observe: Tables = {"column": rows.column}
    account = "The counts are taken to be everyone who is infectious, and immunity ends the wave."
    if share < 1:
        observe["reported"] = {"value": _tidy(share)}
        account = f"The counts are a fitted share of the infectious. {_BY_IMMUNITY.format('share')}"
    initial = {"I": _fitted_people(rows.first / min(share, 1), population)}
    return {"model": "sir", "observe": {"ill": observe}, "initial": initial}, account


def drop_assumed_mark(table: dict[str, Any]) -> None:
    """For a study's tables once the user has given the population."""
    if table.get("title", "").endswith(ASSUMED):
        table["title"] = table["title"].removesuffix(ASSUMED)
    if STAND_IN in table.get("description", ""):
        table["description"] = table["description"].partition(STAND_IN)[0]
