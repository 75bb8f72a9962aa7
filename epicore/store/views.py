"""Views: a study with its model, its data and the choices made on the pages, under an unguessable token.

A view never changes; an edit makes a new one. So a link shows what its sender saw, and whoever follows it can
alter nothing of the sender's. Nothing lists views: holding the token is the permission to see one.
"""

import hashlib
import hmac
import json
import secrets
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import tomli_w

from epicore import paths
from epicore.data import Source
from epicore.errors import InputError
from epicore.model import parse_model
from epicore.schema import parse_toml
from epicore.study import Study, build_study

FILE_NAME = "studies.sqlite"
FORMAT = 1
_TABLES = (
    "CREATE TABLE IF NOT EXISTS secret (id INTEGER PRIMARY KEY CHECK (id = 1), key BLOB NOT NULL)",
    "CREATE TABLE IF NOT EXISTS contents (hash TEXT PRIMARY KEY, content BLOB NOT NULL)",
    "CREATE TABLE IF NOT EXISTS views (token TEXT PRIMARY KEY, study TEXT NOT NULL, model TEXT NOT NULL,"
    " data TEXT, data_name TEXT, data_credit TEXT, choices TEXT NOT NULL, made TEXT DEFAULT CURRENT_TIMESTAMP)",
)


@dataclass(frozen=True, eq=False)
class View:
    study: Study
    choices: Mapping[str, Any] = field(default_factory=dict)  # JSON's values


@contextmanager
def transaction() -> Iterator[sqlite3.Connection]:
    """All or nothing, also if the process is killed."""
    path = paths.home() / FILE_NAME
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(path, timeout=20)) as database:
            [version] = database.execute("PRAGMA user_version").fetchone()
            if version > FORMAT:
                raise InputError(f"The store was written by a newer Epicore (format {version}). Upgrade to open it.")
            if version == 0:
                with database:
                    database.execute("BEGIN IMMEDIATE")
                    for statement in _TABLES:
                        database.execute(statement)
                    database.execute("INSERT OR IGNORE INTO secret VALUES (1, ?)", [secrets.token_bytes(32)])
                    database.execute(f"PRAGMA user_version = {FORMAT}")
            with database:
                yield database
    except (sqlite3.Error, OSError) as error:
        raise InputError(
            f"The store of studies cannot be used ({error}). Check EPICORE_HOME and its free space."
        ) from None


def save_view(view: View) -> str:
    """The same view always gets the same token, which nobody can work out without the store's secret."""
    study, source = view.study, view.study.source
    contents = {_hash(text): text for text in (tomli_w.dumps(study.table()).encode(), study.model.text.encode())}
    data = (source.content_hash, source.name, source.credit) if source else (None, None, None)
    row = [*contents, *data, json.dumps(view.choices, sort_keys=True)]
    if source:
        contents[source.content_hash] = source.content
    with transaction() as database:
        [secret] = database.execute("SELECT key FROM secret").fetchone()
        token = hmac.new(secret, json.dumps(row).encode(), "sha256").hexdigest()[:32]
        if not database.execute("SELECT 1 FROM views WHERE token = ?", [token]).fetchone():
            for key, content in contents.items():
                if not database.execute("SELECT 1 FROM contents WHERE hash = ?", [key]).fetchone():
                    database.execute("INSERT OR IGNORE INTO contents VALUES (?, ?)", [key, content])
            database.execute(
                "INSERT OR IGNORE INTO views VALUES (?, ?, ?, ?, ?, ?, ?, CURRENT_TIMESTAMP)", [token, *row]
            )
    return token


def load_view(token: str) -> View:
    with transaction() as database:
        query = "SELECT study, model, data, data_name, data_credit, choices FROM views WHERE token = ?"
        row = database.execute(query, [token]).fetchone()
    if row is None:
        raise InputError("This link does not lead to a study on this server. Check that it was copied whole.")
    return View(_study(*row[:-1]), json.loads(row[-1]))


@lru_cache(maxsize=8)
def _study(study: str, model: str, data: str | None, data_name: str, data_credit: str | None) -> Study:
    with transaction() as database:
        contents = dict(
            database.execute("SELECT hash, content FROM contents WHERE hash IN (?, ?, ?)", [study, model, data])
        )
    source = Source(data_name, contents[data], data_credit) if data else None
    table = parse_toml(contents[study].decode(), "The stored study")
    return build_study(table, model=parse_model(contents[model].decode()), source=source)


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
