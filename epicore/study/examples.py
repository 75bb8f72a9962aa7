"""The example studies that ship with the bundled data."""

from dataclasses import dataclass
from functools import cache

from epicore.errors import InputError, suggestion
from epicore.paths import BUNDLE
from epicore.schema import parse_toml, read_text
from epicore.study.build import load_study
from epicore.study.study import Study

FOLDER = BUNDLE / "examples"


@dataclass(frozen=True)
class Example:
    title: str
    description: str  # what it teaches


@cache
def examples() -> dict[str, Example]:
    """By name, in the order of their file names. The first is the one that the dashboard opens on."""
    tables = {path.stem: parse_toml(read_text(path), path.name) for path in sorted(FOLDER.glob("*.toml"))}
    return {name: Example(table["title"], table.get("description", "")) for name, table in tables.items()}


@cache
def load_example(name: str) -> Study:
    if name not in examples():
        raise InputError(f'There is no example "{name}".{suggestion(name, examples())}')
    return load_study(FOLDER / f"{name}.toml")
