"""How much the store may hold, in all and for one visitor, and which views go when there is too much.

Only unsaved views are ever dropped. A visitor's own go first, so that nobody can push out other people's links.
"""

import sqlite3

from epicore.defaults import LINK_DAYS
from epicore.errors import InputError
from epicore.store.database import drop_unused_contents, used_bytes
from epicore.store.files import megabytes_setting

DEFAULT_MEGABYTES = 2000
VISITOR_SHARE = 0.25  # of the store, unless EPICORE_VISITOR_MB says otherwise
ROW_BYTES = 600  # a view's row with its indexes, apart from its choices
SMALL_EDIT_BYTES = 20_000  # always accepted, so that a visitor over a lowered quota can still work and rename

UNSAVED = "token NOT IN (SELECT token FROM saved)"


def size_limit() -> float:
    """Of the whole store, in bytes."""
    return megabytes_setting("EPICORE_STORE_MB", DEFAULT_MEGABYTES)


def visitor_limit() -> float:
    """Of one visitor's views and saved studies, in bytes."""
    return megabytes_setting("EPICORE_VISITOR_MB", VISITOR_SHARE * size_limit() / 1e6)


def bytes_by_owner(database: sqlite3.Connection, condition: str = "1", *values: str) -> dict[str, int]:
    """What the views that meet the SQL `condition` hold. A file counts once for each owner who uses it."""
    query = f"""
        WITH chosen AS (SELECT owner, study, model, data, length(choices) AS size FROM views WHERE {condition}),
        used AS (SELECT owner, study AS hash FROM chosen UNION SELECT owner, model FROM chosen
                 UNION SELECT owner, data FROM chosen)
        SELECT owner, sum(size) FROM (
            SELECT owner, size + {ROW_BYTES} AS size FROM chosen
            UNION ALL SELECT owner, length(content) FROM used JOIN contents USING (hash)
        ) GROUP BY owner"""
    return dict(database.execute(query, values))


def owner_bytes(database: sqlite3.Connection, owner: str) -> int:
    """`owner` is as stored: the digest of the visitor's secret."""
    return bytes_by_owner(database, "owner = ?", owner).get(owner, 0)


def drop_lapsed(database: sqlite3.Connection, days: int = LINK_DAYS) -> int:
    """Delete the unsaved views that were last opened more than `days` ago, and return their number."""
    query = f"DELETE FROM views WHERE opened < date('now', ?) AND {UNSAVED}"
    if count := database.execute(query, [f"-{days} days"]).rowcount:
        drop_unused_contents(database)
    return count


def make_room(database: sqlite3.Connection, owner: str, newest: str, added: int) -> None:
    """Bring `owner` and the store back within their limits, after the view `newest` has added `added` bytes.

    Where that cannot be done it raises, and the caller's transaction then puts back all that was dropped.
    """
    drop_lapsed(database)
    while owner_bytes(database, owner) > visitor_limit():
        if not _drop_oldest(database, owner, newest):
            if added <= SMALL_EDIT_BYTES:
                break
            raise InputError(
                f"This does not fit in your {visitor_limit() / 1e6:,.3g} MB of this server's store: the file is too "
                "large, or your share is full of saved studies. Download and delete some, or ask for a larger "
                "EPICORE_VISITOR_MB."
            )
    while used_bytes(database) > size_limit():
        unsaved = bytes_by_owner(database, f"{UNSAVED} AND token != ?", newest)
        if not unsaved:
            raise InputError("The store is full of saved studies. Delete some, or raise EPICORE_STORE_MB.")
        _drop_oldest(database, max(unsaved, key=unsaved.__getitem__), newest)


def _drop_oldest(database: sqlite3.Connection, owner: str, newest: str) -> bool:
    """A twentieth of the owner's unsaved views at a time, since each round scans the store. False if there are none."""
    query = f"SELECT token FROM views WHERE owner = ? AND token != ? AND {UNSAVED} ORDER BY opened, rowid"
    tokens = database.execute(query, [owner, newest]).fetchall()
    if tokens:
        database.executemany("DELETE FROM views WHERE token = ?", tokens[: 1 + len(tokens) // 20])
        drop_unused_contents(database)
    return bool(tokens)
