"""A study of a line list, moved onto its counts by date, so that no one's details are kept or passed on."""

import numpy as np

from epicore.data import counts_only, holds_cases
from epicore.errors import InputError
from epicore.study.build import build_study, read_options
from epicore.study.study import Study


def holds_line_list(study: Study) -> bool:
    return bool(study.source and study.file.data and holds_cases(study.source, read_options(study.file.data)))


def on_counts_only(study: Study) -> Study | None:
    """None if the study needs more of the rows, such as each case's group. Any other data stay as they are."""
    if not (study.source and study.file.data and (found := counts_only(study.source, read_options(study.file.data)))):
        return study
    table, (counts, options) = study.table(), found
    window = {key: table["data"][key] for key in ("start", "end") if key in table["data"]}
    table["data"] = {"source": counts.name, **options.model_dump(exclude_defaults=True), **window}
    try:
        counted = build_study(table, model=study.model, source=counts)
    except InputError:
        return None
    before, after = ([each.values for each in one.observations] for one in (study, counted))
    return counted if np.array_equal(before, after, equal_nan=True) else None
