"""A study's [inputs]: data columns in place of a model's parameters."""

import numpy as np

from epicore.arrays import Floats
from epicore.data import Dataset
from epicore.errors import InputError, suggestion
from epicore.model import Model, Parameter
from epicore.model.expression import Expr
from epicore.model.groups import split_group
from epicore.model.inputs import stepping, with_inputs
from epicore.schema import KeyFault
from epicore.study.file import InputTable, StudyFile
from epicore.study.timeline import Timeline

MAX_STEPS = 4000


def model_with_inputs(
    model: Model, file: StudyFile, dataset: Dataset | None, timeline: Timeline, notes: list[str]
) -> Model:
    """`model` is for one group. Rows after the study's last date count too."""
    if dataset is None or file.data is None:
        raise KeyFault(["inputs"], "an input is a column of the data, and this study has no [data].")
    last = dataset.days[-1] if file.data.end is None else dataset.days[dataset.days <= dataset.day(file.data.end)][-1]
    day_zero, expressions = float(last - timeline.times[-1]), {}
    for key, table in file.inputs.items():
        try:
            if key not in model.parameters:
                raise InputError(f'the model has no parameter "{key}".{suggestion(key, model.parameters)}')
            if key in {split_group(each)[0] for each in file.parameters}:
                raise InputError(f"[parameters] gives {key} too; keep one.")
            series = dataset.column(table.column or key)
            expressions[key] = _steps(model.parameters[key], table, series.values, dataset, day_zero, notes)
        except InputError as error:
            raise KeyFault(["inputs", key], str(error)) from None
        is_count = series.meaning is not None and series.unit == "count" and series.kind == "new"
        if is_count and dataset.period_days != 1 and table.multiply == 1 and model.time_unit == "day":
            notes.append(
                f"The input {key} takes each row's count as it stands, and a row covers {dataset.period_days:g} days. "
                f'If the model means a number a day, add multiply = "1/{dataset.period_days:g}" to it.'
            )
    return with_inputs(model, expressions)


def _steps(
    parameter: Parameter, table: InputTable, column: Floats, dataset: Dataset, day_zero: float, notes: list[str]
) -> Expr:
    """A row's value holds over its period, and on through any gap. The first and the last hold before and after."""
    known = np.isfinite(column)
    if not known.any():
        raise InputError(f'the column "{table.column or parameter.name}" has no values.')
    latest = np.maximum.accumulate(np.where(known, np.arange(len(column)), np.argmax(known)))
    first = min(int(np.searchsorted(dataset.days, day_zero, side="right")), len(column) - 1)
    values, ends = table.add + table.multiply * column[latest][first:], dataset.days[first:] - day_zero
    impossible = (
        ~np.isfinite(values) | (values < 0) & (parameter.lower >= 0) | (values > 1) & (parameter.unit == "share")
    )
    if impossible.any():
        at = int(np.argmax(impossible))
        raise InputError(
            f"it would be {values[at]:g} on {dataset.moment(ends[at] + day_zero)}, which the model does not allow. "
            "For a change in percent, add multiply = 0.01 and add = 1."
        )
    if missing := int(np.sum(~known[first : np.flatnonzero(known)[-1]])):
        notes.append(
            f"The input {parameter.name} lacks {missing:,} value(s). The last known one holds, or else the first."
        )
    changes = np.flatnonzero(np.diff(values))
    if len(changes) > MAX_STEPS:
        raise InputError(f"its value changes {len(changes):,} times, and the limit is {MAX_STEPS:,}. Use fewer rows.")
    return stepping(ends[changes].tolist(), values[np.append(changes, -1)].tolist())
