"""The file that holds views and saved studies: its tables, its transactions, and its limit on size."""

import os
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager

from epicore import paths
from epicore.errors import InputError

FILE_NAME = "studies.sqlite"
DEFAULT_MEGABYTES = 2000
LINK_DAYS = 90  # that an unsaved view is kept after it was last opened

# The statements that lead to each format from the one before. A release adds a step, and never edits one.
_STEPS = (
    (
        "CREATE TABLE secret (id INTEGER PRIMARY KEY CHECK (id = 1), key BLOB NOT NULL)",
        "CREATE TABLE contents (hash TEXT PRIMARY KEY, content BLOB NOT NULL)",
        "CREATE TABLE views (token TEXT PRIMARY KEY, study TEXT NOT NULL, model TEXT NOT NULL, data TEXT,"
        " data_name TEXT, data_credit TEXT, choices TEXT NOT NULL, made TEXT DEFAULT CURRENT_TIMESTAMP)",
    ),
    (
        "ALTER TABLE views ADD COLUMN data_population REAL",
        "ALTER TABLE views ADD COLUMN data_title TEXT",
        "ALTER TABLE views ADD COLUMN owner TEXT NOT NULL DEFAULT ''",
        "ALTER TABLE views ADD COLUMN family TEXT NOT NULL DEFAULT ''",
        "ALTER TABLE views ADD COLUMN opened TEXT",
        "UPDATE views SET family = lower(hex(randomblob(8))), opened = date('now')",
        "CREATE INDEX views_by_owner ON views (owner, family)",
        "CREATE INDEX views_by_age ON views (opened)",
        "CREATE TABLE saved (owner TEXT NOT NULL, family TEXT NOT NULL, name TEXT NOT NULL, token TEXT NOT NULL,"
        " at TEXT NOT NULL, PRIMARY KEY (owner, family))",
    ),
)
FORMAT = len(_STEPS)
_UNSAVED = "token NOT IN (SELECT token FROM saved)"


@contextmanager
def transaction(write: bool = False) -> Iterator[sqlite3.Connection]:
    """All or nothing, also if the process is killed."""
    path = paths.home() / FILE_NAME
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            path.touch(0o600)  # it holds people's uploads
        with closing(sqlite3.connect(path, timeout=20)) as database:
            database.execute("PRAGMA secure_delete = ON")  # what is deleted is overwritten
            if _format(database) < FORMAT:
                _upgrade(database)
            with database:
                database.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                yield database
    except (sqlite3.Error, OSError) as error:
        raise InputError(
            f"The store of studies cannot be used ({error}). Check EPICORE_HOME and its free space."
        ) from None


def size_limit() -> float:
    """In bytes."""
    try:
        return float(os.environ.get("EPICORE_STORE_MB", DEFAULT_MEGABYTES)) * 1e6
    except ValueError:
        return DEFAULT_MEGABYTES * 1e6


def make_room(database: sqlite3.Connection, newest: str) -> None:
    """Drop unsaved views that have expired, then the least recently opened while the store is over its limit."""
    expired = f"DELETE FROM views WHERE opened < date('now', '-{LINK_DAYS} days') AND {_UNSAVED}"
    if database.execute(expired).rowcount:
        drop_unused_contents(database)
    oldest = f"SELECT token FROM views WHERE {_UNSAVED} AND token != ? ORDER BY opened, rowid LIMIT ?"
    while _size(database) > size_limit():
        [count] = database.execute("SELECT count(*) FROM views").fetchone()
        if not database.execute(f"DELETE FROM views WHERE token IN ({oldest})", [newest, 1 + count // 20]).rowcount:
            raise InputError("The store is full of saved studies. Delete some, or raise EPICORE_STORE_MB.")
        drop_unused_contents(database)


def drop_unused_contents(database: sqlite3.Connection) -> None:
    database.execute(
        "DELETE FROM contents WHERE hash NOT IN"
        " (SELECT study FROM views UNION SELECT model FROM views UNION SELECT data FROM views WHERE data IS NOT NULL)"
    )


def _size(database: sqlite3.Connection) -> int:
    pages, free, size = (
        database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("page_count", "freelist_count", "page_size")
    )
    return (pages - free) * size


def _format(database: sqlite3.Connection) -> int:
    [version] = database.execute("PRAGMA user_version").fetchone()
    if version > FORMAT:
        raise InputError(f"The store was written by a newer Epicore (format {version}). Upgrade to open it.")
    return version


def _upgrade(database: sqlite3.Connection) -> None:
    with database:
        database.execute("BEGIN IMMEDIATE")
        for step in _STEPS[_format(database) :]:  # read again: another process may have come first
            for statement in step:
                database.execute(statement)
        database.execute("INSERT OR IGNORE INTO secret VALUES (1, ?)", [secrets.token_bytes(32)])
        database.execute(f"PRAGMA user_version = {FORMAT}")
