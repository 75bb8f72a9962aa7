"""Model files, the built-in library, and what derives from a model alone."""

from functools import cache
from pathlib import Path

from epicore.errors import InputError, suggestion
from epicore.model.build import parse_model
from epicore.model.model import POPULATION, TIME, Flow, Model, Output, Parameter, initial_name
from epicore.schema import read_text

__all__ = [
    "POPULATION",
    "TIME",
    "Flow",
    "Model",
    "Output",
    "Parameter",
    "builtin_names",
    "initial_name",
    "load_model",
    "parse_model",
]

_LIBRARY = Path(__file__).parent / "library"


@cache
def builtin_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in _LIBRARY.glob("*.toml")))


def load_model(name: str | Path, folder: Path | None = Path()) -> Model:
    """A built-in model by its name, or a model file relative to `folder`. With no folder, no file is read."""
    if name in builtin_names():
        return _builtin(str(name))
    if folder is not None and (folder / name).is_file():
        return parse_model(read_text(folder / name), Path(name).name)
    raise InputError(f'"{name}" is neither a built-in model nor a model file.{suggestion(str(name), builtin_names())}')


@cache
def _builtin(name: str) -> Model:
    return parse_model(read_text(_LIBRARY / f"{name}.toml"), name)
