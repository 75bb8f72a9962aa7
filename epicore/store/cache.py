"""Results cached on disk. The cache is a convenience: whatever goes wrong with it, the result is computed."""

import functools
import hashlib
import inspect
import logging
import os
import sqlite3
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

from epicore import paths
from epicore.store.codec import decode, encode
from epicore.version import __version__

P = ParamSpec("P")
R = TypeVar("R")

FILE_NAME = "cache-1.sqlite"  # the number is the format's version
DEFAULT_MEGABYTES = 500
# Arguments that change how a result is computed, never what it is.
NOT_IN_KEY = ("workers", "scheduler", "progress")

_log = logging.getLogger(__name__)


@functools.cache
def engine_version() -> str:
    """The release and a hash of the engine's source, so that no edit can serve an old result."""
    sources = sorted(
        path for path in paths.PACKAGE.rglob("*.py") if "_app" not in path.relative_to(paths.PACKAGE).parts
    )
    return __version__ + "+" + hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


def size_limit() -> int:
    """In bytes. 0 turns the cache off."""
    try:
        return int(float(os.environ.get("EPICORE_CACHE_MB", DEFAULT_MEGABYTES)) * 1e6)
    except (ValueError, OverflowError):
        return DEFAULT_MEGABYTES * 1_000_000


@contextmanager
def _database() -> Iterator[sqlite3.Connection]:
    path = paths.home() / FILE_NAME
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with closing(sqlite3.connect(path, timeout=10)) as database:
            # Checksums catch what a power cut tears, so no write needs to wait for the disk.
            database.executescript(
                "PRAGMA synchronous = OFF; CREATE TABLE IF NOT EXISTS results"
                " (key TEXT PRIMARY KEY, used REAL, size INTEGER, checksum BLOB, content BLOB)"
            )
            with database:
                yield database
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorname.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")):
            _discard(path)
        raise


def _discard(path: Path) -> None:
    for damaged in (path, path.with_name(f"{path.name}-journal")):
        with suppress(OSError):
            damaged.unlink()


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def load(key: str) -> Any | None:
    if size_limit() <= 0:
        return None
    try:
        with _database() as database:
            row = database.execute("SELECT checksum, content, used FROM results WHERE key = ?", [key]).fetchone()
            if row is None or _checksum(key, row[1]) != row[0]:
                return None
            if time.time() - row[2] > 60:  # most reads then take no write lock
                database.execute("UPDATE results SET used = ? WHERE key = ?", [time.time(), key])
        return decode(row[1])
    except (sqlite3.Error, OSError, ValueError, TypeError, KeyError, AttributeError) as error:
        _log.info("A cached result could not be read: %s", error)
        return None


def save(key: str, result: Any) -> None:
    content, limit = encode(result), size_limit()
    if len(content) > limit:
        return
    try:
        with _database() as database:
            entry = [key, time.time(), len(content), _checksum(key, content), content]
            database.execute("INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?, ?)", entry)
            database.execute(
                "DELETE FROM results WHERE key IN (SELECT key FROM"
                " (SELECT key, SUM(size) OVER (ORDER BY used DESC, key) AS held FROM results) WHERE held > ?)",
                [limit],
            )
    except (sqlite3.Error, OSError) as error:
        _log.info("A result could not be cached: %s", error)


class Cached(Generic[P, R]):
    """An analysis whose results are kept. A study counts by its `fingerprint`, any other argument by its content."""

    def __init__(self, function: Callable[P, R]) -> None:
        self.compute = function
        self._signature = inspect.signature(function)
        functools.update_wrapper(self, function)

    def key(self, *args: P.args, **kwargs: P.kwargs) -> str:
        bound = self._signature.bind(*args, **kwargs)
        bound.apply_defaults()
        arguments = {name: _content(value) for name, value in bound.arguments.items() if name not in NOT_IN_KEY}
        identity = (engine_version(), self.compute.__module__, self.compute.__name__, arguments)
        return hashlib.sha256(encode(identity)).hexdigest()

    def peek(self, *args: P.args, **kwargs: P.kwargs) -> R | None:
        """The result if it is at hand, without computing it."""
        return load(self.key(*args, **kwargs))

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        key = self.key(*args, **kwargs)
        result = load(key)
        if result is None:
            result = self.compute(*args, **kwargs)
            save(key, result)
        return result

    def __reduce__(self) -> str:
        return self.compute.__name__


def _content(value: Any) -> Any:
    if hasattr(value, "fingerprint"):
        return value.fingerprint
    if hasattr(value, "model_dump"):
        return _content(value.model_dump())
    if isinstance(value, Mapping):
        return {key: _content(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_content(each) for each in value]
    return float(value) if type(value) is int and abs(value) < 2**53 else value
