"""Python's values, as a study file or a command line would give them, with a clear error for what cannot be."""

import functools
import inspect
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime
from typing import Any, Literal, ParamSpec, TypeVar, get_args, get_origin

import numpy as np

from epicore.api.frames import FILE_NAME
from epicore.data import Ambiguity, Question
from epicore.errors import InputError, suggestion
from epicore.report.numbers import in_sentence
from epicore.study import Study

P = ParamSpec("P")
R = TypeVar("R")

# A date, a Timestamp, text such as "2020-03-20", or a day number where the data have no dates.
When = date | str | float

# Options that were released under another name than their flag's. Both names work.
FORMER_NAMES = {"output": "series", "response": "remove"}
MOST_ANSWERS = 8
_LEAST = {"seed": 0, "workers": 1, "runs": 1}
_SIMPLE_TYPES: dict[Any, tuple[tuple[type, ...], str]] = {
    int: ((int,), "a whole number"),
    float: ((int, float), "a number"),
    str: ((str,), "text"),
    bool: ((bool, int), "True or False"),
}


def plain(value: Any) -> Any:
    """NumPy's and pandas' values as Python's own, at any depth. Arrays, Series and DataFrames become lists."""
    if isinstance(value, Mapping):
        return {plain(key): plain(each) for key, each in value.items()}
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[s]").item()
    if hasattr(value, "end_time"):  # a pandas Period; a row is dated by its last day
        value = value.end_time
    if isinstance(value, datetime):
        return value.date() if value == value else math.nan  # NaT
    if isinstance(value, np.generic):
        return value.item()
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        return plain(list(array) if array.ndim else array[()])
    if isinstance(value, list | tuple | range):
        return [plain(each) for each in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def by_name(numbers: Any, name: str) -> dict[str, float]:
    """A dict or a Series of numbers. `name` is the argument's."""
    if not hasattr(numbers, "items"):
        raise InputError(f"{name} should be a dict of numbers by name, not {numbers!r:.60}.")
    given = {str(key): plain(each) for key, each in numbers.items()}
    for key, each in given.items():
        if not isinstance(each, int | float) or not math.isfinite(each):
            raise InputError(f"In {name}, {key} should be a number, not {each!r:.60}.")
    return {key: float(each) for key, each in given.items()}


def moment(when: When | None, name: str) -> date | float | None:
    """`name` is the argument's."""
    given = plain(when)
    if given is None or isinstance(given, date):
        return given
    try:
        if isinstance(given, str):
            return datetime.fromisoformat(given).date()
        if not isinstance(given, bool) and math.isfinite(given):
            return float(given)
    except (ValueError, TypeError):
        pass
    raise InputError(f'{name} takes a date such as "2020-03-20", or a day number, and {when!r:.60} is neither.')


def public(function: Callable[P, R]) -> Callable[P, R]:
    """Checks each simple argument against its annotation, as the command line's parser would."""
    signature = inspect.signature(function)
    parameters = signature.parameters

    @functools.wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        for former, name in FORMER_NAMES.items():
            if former in kwargs and name in parameters and former not in parameters and name not in kwargs:
                kwargs[name] = kwargs.pop(former)
        if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
            for name in kwargs.keys() - parameters.keys():
                raise InputError(f'{function.__name__}() has no option "{name}".{suggestion(name, parameters)}')
        bound = signature.bind(*args, **kwargs)
        for name, value in bound.arguments.items():
            bound.arguments[name] = _checked(name, value, parameters[name].annotation)
        try:
            return function(*bound.args, **bound.kwargs)
        except InputError as error:
            if (message := _for_python(error, bound.arguments.values())) != str(error):
                raise InputError(message) from None
            raise

    return checked


def question_text(question: Question) -> str:
    """A question about the data, with each answer as Python would give it."""
    answers = [", ".join(f"{key}={each!r}" for key, each in choice.settings.items()) for choice in question.choices]
    if len(answers) > MOST_ANSWERS:
        answers[MOST_ANSWERS - 1 :] = [f"one of {len(answers) - MOST_ANSWERS + 1:,} more"]
    assumed = f" Assumed: {in_sentence(question.assumed.label)}." if question.assumed else ""
    return f"{question.text}{assumed} To settle it, give the reading option {' or '.join(answers) or question.topic}."


def _for_python(error: InputError, arguments: Iterable[Any]) -> str:
    """The reader's messages name flags, and the file that a DataFrame became."""
    message = question_text(error.question) if isinstance(error, Ambiguity) else str(error)
    if any(hasattr(each, "iloc") for each in arguments):
        message = re.sub(f"^{re.escape(FILE_NAME)}", "The DataFrame", message).replace(FILE_NAME, "the DataFrame")
    return message


def _checked(name: str, value: Any, annotation: Any) -> Any:
    if annotation is Study and not isinstance(value, Study):
        raise InputError(
            f"The first argument should be a study, not a {type(value).__name__}. Make one with suggest_study(data), "
            "load_study(path) or build_study(...)."
        )
    if get_origin(annotation) is Literal and value not in (choices := get_args(annotation)):
        raise InputError(f"{name} cannot be {value!r:.60}.{suggestion(str(value), choices)}")
    for kind, (accepted, words) in _SIMPLE_TYPES.items():
        if annotation == kind or (annotation == kind | None and value is not None):
            given = plain(value) if isinstance(value, np.generic) else value
            given = int(given) if kind is int and isinstance(given, float) and given.is_integer() else given
            if not isinstance(given, accepted):
                raise InputError(f"{name} should be {words}, not {value!r:.60}.")
            if isinstance(given, int) and given < _LEAST.get(name, -math.inf):
                raise InputError(f"{name} should be at least {_LEAST[name]}, not {given}.")
            return given
    return value
