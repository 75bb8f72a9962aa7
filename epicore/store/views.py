"""Views: a study with its model, its data and the choices made on the pages, under an unguessable token.

A view never changes; an edit makes a new one. So a link shows what its sender saw, and whoever follows it can
alter nothing of the sender's. Nothing lists views: holding the token is the permission to see one.
"""

import hashlib
import hmac
import json
import secrets
import sqlite3
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import tomli_w

from epicore.data import Source
from epicore.defaults import LINK_DAYS
from epicore.errors import InputError
from epicore.model import parse_model
from epicore.schema import parse_toml
from epicore.store.database import transaction
from epicore.store.limits import make_room
from epicore.study import Study, build_study
from epicore.study.package import without_pasted_cells

_STUDY_COLUMNS = "study, model, data, data_name, data_credit, data_population, data_title"
_GONE = (
    "This link does not lead to a study on this server. Check that it was copied whole. Its study may have been "
    f"deleted, or left unsaved and unopened for {LINK_DAYS} days."
)


def new_family() -> str:
    return secrets.token_hex(8)


@dataclass(frozen=True, eq=False)
class View:
    study: Study
    choices: Mapping[str, Any] = field(default_factory=dict)  # JSON's values
    family: str = field(default_factory=new_family)  # shared by the views that are edits of one study


def digest(content: bytes | str) -> str:
    """SHA-256 in hexadecimal. Owners are stored so too, so that the file gives away nobody's secret."""
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()


def save_view(view: View, owner: str = "") -> str:
    """Store the view and return its token, which nobody can work out without the store's secret.

    The same view from the same owner always gets the same token, and is stored once.
    """
    with transaction(write=True) as database:
        return write_view(database, view, owner)


def write_view(database: sqlite3.Connection, view: View, owner: str) -> str:
    """As `save_view`, inside the caller's transaction."""
    study, source = view.study, view.study.source
    texts = (tomli_w.dumps(study.table()).encode(), study.model.text.encode())
    contents = {digest(text): text for text in texts}
    data = (source.content_hash, source.name, source.credit, source.population, source.title) if source else [None] * 5
    choices = json.dumps(without_pasted_cells(view.choices), sort_keys=True)
    row = [*contents, *data, choices, digest(owner), view.family]
    if source:
        contents[source.content_hash] = source.content
    [secret] = database.execute("SELECT key FROM secret").fetchone()
    token = hmac.new(secret, json.dumps(row).encode(), "sha256").hexdigest()[:32]
    while stored := database.execute("SELECT owner FROM views WHERE token = ?", [token]).fetchone():
        if stored == (digest(owner),):
            _mark_opened(database, token)
            return token
        # That view has been moved to another owner, who may delete it. This owner needs one of their own.
        token = hmac.new(secret, token.encode(), "sha256").hexdigest()[:32]
    added = len(choices)
    for key, content in contents.items():
        query = "SELECT 1 FROM views WHERE owner = ? AND ? IN (study, model, data)"
        if not database.execute(query, [digest(owner), key]).fetchone():
            added += len(content)
        if not database.execute("SELECT 1 FROM contents WHERE hash = ?", [key]).fetchone():
            database.execute("INSERT INTO contents VALUES (?, ?)", [key, content])
    database.execute(
        f"INSERT INTO views (token, {_STUDY_COLUMNS}, choices, owner, family, opened) VALUES ({'?, ' * 11}date('now'))",
        [token, *row],
    )
    make_room(database, digest(owner), token, added)
    return token


def load_view(token: str) -> View:
    """Opening a view also starts its days before it lapses afresh."""
    with transaction() as database:
        query = f"SELECT {_STUDY_COLUMNS}, choices, family, opened < date('now') FROM views WHERE token = ?"
        row = database.execute(query, [token]).fetchone()
    if row is None:
        raise InputError(_GONE)
    *parts, choices, family, opened_before_today = row
    if opened_before_today:
        with suppress(InputError), transaction(write=True) as database:  # a full disk must not stop anyone reading
            _mark_opened(database, token)
    return View(_load_study(*parts), json.loads(choices), family)


def has_view(token: str) -> bool:
    with transaction() as database:
        return bool(database.execute("SELECT 1 FROM views WHERE token = ?", [token]).fetchone())


def forget_loaded_studies() -> None:
    """Drop the studies kept in memory, so that a deleted upload does not stay there."""
    _load_study.cache_clear()


def _mark_opened(database: sqlite3.Connection, token: str) -> None:
    database.execute("UPDATE views SET opened = date('now') WHERE token = ? AND opened < date('now')", [token])


@lru_cache(maxsize=8)
def _load_study(study: str, model: str, data: str | None, data_name: str, *facts: Any) -> Study:
    """From the hashes of its three contents. Reading the data is slow, and many views share one study."""
    with transaction() as database:
        contents = dict(
            database.execute("SELECT hash, content FROM contents WHERE hash IN (?, ?, ?)", [study, model, data])
        )
    if {study, model, data or study} - contents.keys():
        raise InputError(_GONE)
    source = Source(data_name, contents[data], *facts) if data else None
    table = parse_toml(contents[study].decode(), "The stored study")
    return build_study(table, model=parse_model(contents[model].decode()), source=source)
