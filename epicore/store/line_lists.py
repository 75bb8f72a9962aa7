"""Reducing a stored line list to its counts, when its owner asks.

Release 0.1.0 stored every upload whole. An upgrade must lose nothing, so it leaves them so, and the pages offer this.
"""

from dataclasses import replace

from epicore.errors import InputError
from epicore.store.saved import save_study, saved_studies
from epicore.store.uploads import delete_upload
from epicore.store.views import View, load_view
from epicore.study.line_list import on_counts_only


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
    if (study := on_counts_only(view.study)) is None:
        raise InputError("This study uses more of the line list than its counts by date, so nothing was changed.")
    return replace(view, study=study)
