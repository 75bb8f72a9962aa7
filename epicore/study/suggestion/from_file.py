"""The suggested study for a file on this machine, as the command line and Python programs ask for it."""

import os
from collections.abc import Mapping
from typing import Any

from epicore.data import ReadOptions, Source, named_source
from epicore.schema import validate
from epicore.study.study import Study
from epicore.study.suggestion import suggest


def suggest_study(
    data: str | os.PathLike[str] | Source,
    disease: str | Mapping[str, Any] | None = None,
    population: float | None = None,
    column: str | None = None,
    region: str | None = None,
    **reading: Any,
) -> Study:
    """`reading` holds any other reading options of the [data] table. One that is None is left to be worked out."""
    given = {key: each for key, each in {"region": region, **reading}.items() if each is not None}
    source = data if isinstance(data, Source) else named_source(data)
    return suggest.suggest_study(
        source, validate(ReadOptions, given), column=column, population=population, disease=disease
    )
