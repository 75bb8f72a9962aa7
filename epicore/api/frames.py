"""A DataFrame as a CSV file that says the same. It is then read, hashed, saved and shared like any other file."""

import math
import os
import re
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

from epicore.data import Source, named_source
from epicore.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Data: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | pd.Series"

FILE_NAME = "data.csv"
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")  # in a file, 1.234 could be 1234


def source_of(data: Data) -> Source:
    """A file by its path, bundled data by name, or a table in memory."""
    if isinstance(data, str | os.PathLike):
        return named_source(data)
    import pandas as pd

    if isinstance(data, pd.Series):
        data = data.to_frame(_series_name(data))
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"The data should be a pandas DataFrame or Series, or a file's path, not a {type(data).__name__}."
        )
    frame = _with_index_as_columns(_with_one_header(data))
    if frame.empty:
        raise InputError("The DataFrame is empty. Check the filter or the merge that made it.")
    cells = pd.concat([_cells(frame.iloc[:, at]) for at in range(frame.shape[1])], axis=1)
    text = cells.to_csv(index=False, header=[_cell(each) for each in frame.columns], lineterminator="\n")
    return Source(FILE_NAME, text.encode(errors="replace"))


def _series_name(series: "pd.Series") -> Any:
    """A Series of dates is a line list, and any other holds counts."""
    return series.name if series.name is not None else "date" if _holds_dates(series) else "count"


def _holds_dates(values: "pd.Index | pd.Series") -> bool:
    import pandas as pd

    return pd.api.types.infer_dtype(values.dropna().astype(object)) in ("datetime", "date", "period")


def _with_one_header(frame: "pd.DataFrame") -> "pd.DataFrame":
    """A pivot's named levels, such as the region, go back into the rows. Other levels are joined into one heading."""
    import pandas as pd

    columns = frame.columns
    if isinstance(columns, pd.RangeIndex):  # a heading of bare numbers would pass for a row of data
        return frame.set_axis([f"column {each}" for each in columns], axis=1)
    if columns.nlevels == 1:
        return frame
    if named := [at for at, name in enumerate(columns.names) if name is not None][-(columns.nlevels - 1) :]:
        return _with_one_header(frame.stack(named))
    return frame.set_axis([" ".join(map(_cell, parts)).strip() for parts in columns], axis=1)


def _with_index_as_columns(frame: "pd.DataFrame") -> "pd.DataFrame":
    """An index of row numbers says nothing. Any other is a column, unless the frame has that column already."""
    flat = frame.reset_index(drop=True)
    for level in reversed(range(frame.index.nlevels)):
        values = frame.index.get_level_values(level)
        if values.name is not None:
            name = values.name
        elif values.dtype.kind in "iu":
            continue
        elif values.dtype.kind in "mf":
            name = "day"
        else:
            name = "region" if _holds_dates(frame.columns) else "date" if _starts_with_digits(values) else "label"
        if not any(name == each for each in frame.columns):
            flat.insert(0, name, values, allow_duplicates=True)
    return flat


def _starts_with_digits(values: "pd.Index") -> bool:
    return any(_cell(each)[:1].isdigit() for each in values.dropna()[:1])


def _cells(column: "pd.Series") -> "pd.Series":
    """Each different value is written once, which keeps a line list of a million rows quick."""
    import pandas as pd

    if column.dtype.kind == "M":
        column = column.dt.normalize()
    try:
        codes, values = pd.factorize(column)
    except TypeError:
        raise InputError(f'The column "{column.name}" holds lists or tables. Leave it out, or explode it.') from None
    # NumPy prints a float32 as it was typed, where Python's float would add false digits.
    write = str if values.dtype.kind in "iu" else _cell
    texts = map(write, values.to_numpy() if values.dtype.kind in "iuf" else values)
    return pd.Series([*texts, ""], dtype=object).take(codes).reset_index(drop=True)


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    import pandas as pd

    if isinstance(value, pd.Period):  # both ends, so that no one need guess which of them a date is
        first, last = value.start_time.date(), value.end_time.date()
        return str(first) if first == last else f"{first}/{last}"
    if isinstance(value, pd.Interval):
        return _band(value)
    if isinstance(value, pd.Timedelta):
        value = value / pd.Timedelta(days=1)
    if hasattr(value, "date"):  # a moment counts on its own time zone's day
        return str(value.date())
    text = str(value).removesuffix(".0")
    return f"{text}0" if _LIKE_THOUSANDS.fullmatch(text) else text


def _band(ages: "pd.Interval") -> str:
    """What `pd.cut` makes of ages, as agencies write it: 0-17, or 65+. Any other interval stays as it prints."""
    if not isinstance(ages.left, Real) or ages.length < 1:
        return str(ages)
    left = max(float(ages.left), -1.0)
    first = max(math.ceil(left) if ages.closed_left else math.floor(left) + 1, 0)
    if math.isinf(ages.right):
        return f"{first}+"
    return f"{first}-{math.floor(ages.right) if ages.closed_right else math.ceil(ages.right) - 1}"
