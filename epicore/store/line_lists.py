"""Reducing a stored line list to its counts, when its owner asks.

Release 0.1.0 stored every upload whole. An upgrade must lose nothing, so it leaves them so, and the pages offer this.
"""

from dataclasses import replace

import numpy as np

from epicore.data import counts_only, holds_cases
from epicore.errors import InputError
from epicore.store.saved import save_study, saved_studies
from epicore.store.uploads import delete_upload
from epicore.store.views import View, load_view
from epicore.study import Study, build_study
from epicore.study.build import read_options


def holds_line_list(study: Study) -> bool:
    return bool(study.source and study.file.data and holds_cases(study.source, read_options(study.file.data)))


def keep_only_counts(owner: str, view: View) -> tuple[View, bool]:
    """The view with counts in place of its line list, and whether the list is now erased from the store.

    The owner's saved version is reduced too. The list stays if another saved study or someone's copy uses it.
    """
    line_list, reduced = view.study.source, _reduced(view)
    assert line_list
    if saved := saved_studies(owner).get(view.family):
        earlier = load_view(saved.token)
        if earlier.study.source and earlier.study.source.content_hash == line_list.content_hash:
            save_study(owner, _reduced(earlier), saved.name)
    return reduced, delete_upload(owner, line_list.content_hash)


def _reduced(view: View) -> View:
    study, table = view.study, view.study.table()
    if not (study.source and study.file.data and (found := counts_only(study.source, read_options(study.file.data)))):
        return view
    counts, options = found
    window = {key: table["data"][key] for key in ("start", "end") if key in table["data"]}
    table["data"] = {"source": counts.name, **options.model_dump(exclude_defaults=True), **window}
    try:
        reduced = build_study(table, model=study.model, source=counts)
    except InputError:
        reduced = None
    if reduced is None or not _observes_the_same(study, reduced):
        raise InputError("This study uses more of the line list than its counts by date, so nothing was changed.")
    return replace(view, study=reduced)


def _observes_the_same(one: Study, other: Study) -> bool:
    values = ([each.values for each in study.observations] for study in (one, other))
    return np.array_equal(*values, equal_nan=True)
