"""Saved studies: views that their owner has named, and that never expire.

`owner` is a secret of the visitor's browser. Every query is bound by it, and no link contains it.
"""

import json
import logging
import sqlite3
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from epicore import paths
from epicore.data import bundled_names, bundled_source
from epicore.errors import InputError
from epicore.store import cache
from epicore.store.database import drop_unused_contents, transaction
from epicore.store.views import View, digest, forget_loaded, load_view, write_view

MAX_SAVED, MAX_NAME = 200, 120

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Saved:
    family: str
    name: str
    token: str  # of the view as it was saved
    at: datetime


def saved_studies(owner: str) -> dict[str, Saved]:
    """By family, the latest first."""
    with transaction() as database:
        query = "SELECT family, name, token, at FROM saved WHERE owner = ? ORDER BY at DESC"
        rows = database.execute(query, [digest(owner)]).fetchall()
    return {family: Saved(family, name, token, datetime.fromisoformat(at)) for family, name, token, at in rows}


def titled(view: View, name: str) -> View:
    name = " ".join(name.split())
    if not 0 < len(name) <= MAX_NAME:
        raise InputError(f"Give the study a name of 1 to {MAX_NAME} characters.")
    return replace(view, study=replace(view.study, file=view.study.file.model_copy(update={"title": name})))


def save_study(owner: str, view: View, name: str) -> View:
    """In place of what this owner saved of the same family. The name becomes the study's title."""
    view = titled(view, name)
    with transaction(write=True) as database:
        query = "SELECT name FROM saved WHERE owner = ? AND family != ?"
        others = [each for (each,) in database.execute(query, [digest(owner), view.family])]
        if view.study.title in others:
            raise InputError(f'You already have a study named "{view.study.title}". Choose another name.')
        if len(others) >= MAX_SAVED:
            raise InputError(f"You have {MAX_SAVED} saved studies, which is the limit. Download and delete some.")
        row = [digest(owner), view.family, view.study.title, write_view(database, view, owner)]
        database.execute("INSERT OR REPLACE INTO saved VALUES (?, ?, ?, ?, ?)", [*row, datetime.now(UTC).isoformat()])
    return view


def open_study(owner: str, family: str) -> View:
    if family not in (studies := saved_studies(owner)):
        raise InputError("That study is not among your saved ones. It may have been deleted in another tab.")
    return load_view(studies[family].token)


def rename_study(owner: str, family: str, name: str) -> View:
    return save_study(owner, open_study(owner, family), name)


def delete_study(owner: str, family: str) -> bool:
    """Delete every version of it, with its links, and the owner's unsaved work on the same upload.

    False if that upload stays, because another saved study or another visitor's copy uses it.
    """
    bundled = {source.content_hash for name in bundled_names() if (source := bundled_source(name))}
    with transaction(write=True) as database:

        def hashes(query: str) -> set[str]:
            rows = database.execute(query, {"owner": digest(owner), "family": family})
            return {each for (each,) in rows if each} - bundled

        of_saved = "SELECT data FROM saved JOIN views USING (token) WHERE saved.owner = :owner AND saved.family"
        upload, needed = hashes(f"{of_saved} = :family"), hashes(f"{of_saved} != :family")
        first = "SELECT CAST(strftime('%s', min(made)) AS INTEGER) FROM views WHERE data = ?"
        arrived = {
            each: database.execute(first, [each]).fetchone()[0]
            for each in hashes("SELECT data FROM views WHERE owner = :owner AND family = :family")
        }
        for table in ("saved", "views"):
            database.execute(f"DELETE FROM {table} WHERE owner = ? AND family = ?", [digest(owner), family])
        for each in upload - needed:
            _delete_work_on(database, digest(owner), each)
        drop_unused_contents(database)
        erased = arrived.keys() - hashes("SELECT DISTINCT data FROM views")
    forget_loaded()
    if erased:
        _erase_results(min(arrived[each] for each in erased))
    return upload <= erased


def _delete_work_on(database: sqlite3.Connection, owner: str, upload: str) -> None:
    """Pasted cells were a choice, in the view that was open then, before they became a study's data."""
    [content] = database.execute("SELECT content FROM contents WHERE hash = ?", [upload]).fetchone()
    database.execute(
        "DELETE FROM views WHERE owner = ? AND token NOT IN (SELECT token FROM saved)"
        " AND (data = ? OR instr(choices, ?))",
        [owner, upload, json.dumps(content.decode(errors="replace"))],
    )


def _erase_results(since: float) -> None:
    """Cached results quote the counts, but do not say whose. So all go that were used since the counts arrived."""
    path = paths.home() / cache.FILE_NAME
    if not path.exists():
        return
    try:
        with closing(sqlite3.connect(path, timeout=20, isolation_level=None)) as database:
            database.execute("DELETE FROM results WHERE used >= ?", [since - 60])
            database.execute("VACUUM")  # free pages keep what they held
    except sqlite3.Error as error:
        _log.info("The cache is discarded whole, since it could not be cleared: %s", error)
        path.unlink(missing_ok=True)
