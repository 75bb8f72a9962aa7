"""A data file's bytes, with what is known about them: from a path, an upload or the bundle."""

import hashlib
import os
import tomllib
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from epicore.errors import InputError, suggestion
from epicore.paths import BUNDLE

MAX_BYTES = 100_000_000


@dataclass(frozen=True)
class Source:
    """A file's name and bytes. A copy of a bundled file gets that file's title, credit and population."""

    name: str
    content: bytes = field(repr=False)
    credit: str | None = None
    population: float | None = None
    title: str | None = None

    def __post_init__(self) -> None:
        check_size(len(self.content), self.name)
        for name, facts in _catalogue().items():
            if _bundled_bytes(name) == self.content:
                for key, value in facts.items():
                    object.__setattr__(self, key, getattr(self, key) or value)

    @cached_property
    def content_hash(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


def check_size(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name} is larger than 100 MB, the limit. Keep only the regions and columns that you need.")


def open_source(path: Path | str) -> Source:
    path = Path(path)
    try:
        check_size(path.stat().st_size, path.name)
        with path.open("rb") as file:
            return Source(path.name, file.read(MAX_BYTES + 1))  # a pipe has no size to check beforehand
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None


def named_source(name: str | os.PathLike[str]) -> Source:
    """The file at this path, or else the bundled data of this name."""
    name = os.fspath(name)
    try:
        return open_source(name)
    except InputError:
        if source := bundled_source(name):
            return source
        if name.isidentifier() and len(name) < 100 and not Path(name).exists():
            hint = suggestion(name, bundled_names())
            raise InputError(f'"{name}" is neither a file nor bundled data.{hint}') from None
        raise


def bundled_names() -> dict[str, str]:
    """The title of each bundled series, by name."""
    return {name: facts["title"] for name, facts in _catalogue("series").items()}


def bundled_source(name: str) -> Source | None:
    """The bundled series or population table of that name, with or without ".csv"."""
    name = name.removesuffix(".csv")
    return Source(f"{name}.csv", _bundled_bytes(name)) if name in _catalogue() else None


@cache
def _catalogue(group: str | None = None) -> dict[str, dict[str, Any]]:
    if group is None:
        return _catalogue("series") | _catalogue("populations")
    return tomllib.loads((BUNDLE / "bundle.toml").read_text(encoding="utf-8"))[group]


@cache
def _bundled_bytes(name: str) -> bytes:
    return (BUNDLE / f"{name}.csv").read_bytes()
