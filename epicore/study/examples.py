"""The example studies that ship with the bundled data."""

from dataclasses import dataclass
from functools import cache

from epicore.errors import InputError, suggestion
from epicore.paths import BUNDLE
from epicore.schema import parse_toml, read_text
from epicore.study.load import load_study
from epicore.study.study import Study

FOLDER = BUNDLE / "examples"
# By the first digit of a file's name.
GROUPS = {
    "0": "Florida in 2020",
    "1": "Florida in 2020",
    "2": "Florida's later waves and hospitals",
    "3": "Italy and Washington",
    "4": "Influenza",
    "5": "Checks on simulated data",
    "7": "Planning interventions",
    "8": "Planning interventions",
    "9": "Transmission and forecasts",
}


@dataclass(frozen=True)
class Example:
    title: str
    description: str  # what it teaches


@cache
def examples() -> dict[str, Example]:
    """By name, in the order of their file names. The first is the one that the dashboard opens on."""
    tables = {path.stem: parse_toml(read_text(path), path.name) for path in sorted(FOLDER.glob("*.toml"))}
    return {name: Example(table["title"], table.get("description", "")) for name, table in tables.items()}


def example_groups() -> dict[str, dict[str, Example]]:
    groups: dict[str, dict[str, Example]] = {}
    for name, example in examples().items():
        groups.setdefault(GROUPS.get(name[0], "More examples"), {})[name] = example
    return groups


@cache
def load_example(name: str) -> Study:
    if name not in examples():
        raise InputError(f'There is no example "{name}".{suggestion(name, examples())}')
    return load_study(FOLDER / f"{name}.toml")
