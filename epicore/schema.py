"""Reading TOML into checked sections, with one clear message for the first fault."""

import codecs
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from epicore.errors import InputError, suggestion

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
MAX_FILE_BYTES = 1_000_000


class FileSection(BaseModel):
    """A TOML table with a fixed set of keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in table:
                if key not in known and key not in cls.model_fields:
                    context = {"key": key, "hint": suggestion(str(key), known)}
                    raise PydanticCustomError("unknown_key", 'unknown key "{key}".{hint}', context)
        return table


S = TypeVar("S", bound=FileSection)


class KeyFault(InputError):
    """A fault at a known key, so that whoever holds the file's text can show the line."""

    def __init__(self, path: Sequence[str | int], message: str) -> None:
        super().__init__(path, message)
        self.path, self.message = tuple(path), message

    def __str__(self) -> str:
        where = ".".join(str(part + 1) if isinstance(part, int) else part for part in self.path)
        return f"{where}: {self.message}" if where else self.message[:1].upper() + self.message[1:]

    def located(self, text: str, origin: str) -> InputError:
        number = _line_of(self.path, text)
        if number is None:
            return InputError(f"{origin}: {self}")
        return InputError(f"{origin}, line {number}: {self}\n    {text.splitlines()[number - 1].strip()[:200]}")


def read_text(path: Path) -> str:
    """A study or model file's text, however an editor saved it."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    return decode_text(content, path.name)


def decode_text(content: bytes, origin: str) -> str:
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{origin} is larger than 1 MB, the limit for study and model files.")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{origin} is not UTF-8 text. Save it again as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    if len(text) > MAX_FILE_BYTES:
        raise InputError(f"{origin} is larger than 1 MB, the limit for study and model files.")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.search(r"line (\d+)", str(error))
        shown = text.split("\n")[int(found[1]) - 1].strip()[:200] if found else ""
        raise InputError(f"{origin} is not valid TOML: {error}.\n    {shown}".rstrip()) from None


def check_format(table: Mapping[str, Any], newest: int) -> None:
    version = table.get("format", newest)
    if type(version) is not int or not 1 <= version <= newest:
        raise KeyFault(["format"], f"this version of Epicore reads format {newest}, not {version!r}.")


def validate(section: type[S], table: Mapping[str, Any], at: Sequence[str] = ()) -> S:
    """The table as a checked section, or a `KeyFault` for its first fault. `at` is the table's place in its file."""
    try:
        return section.model_validate(table)
    except ValidationError as error:
        fault = error.errors()[0]
    path = [*at, *_written_part(fault["loc"], table)]
    if fault["type"] == "missing":
        raise KeyFault(path, f'the key "{fault["loc"][-1]}" is missing.')
    if fault["type"] == "unknown_key":
        raise KeyFault([*path, fault["ctx"]["key"]], fault["msg"])
    if fault["type"] == "value_error":
        raise KeyFault(path, str(fault["ctx"]["error"]))
    if fault["type"] in ("model_type", "dict_type"):
        raise KeyFault(path, f"should be a table, not {fault['input']!r:.60}.")
    raise KeyFault(path, f"{fault['msg'].replace('Input should', 'should')}, not {fault['input']!r:.60}.")


def _written_part(location: Sequence[str | int], table: Any) -> list[str | int]:
    """Pydantic's location, less the parts that name its own types and are not in the file."""
    path = []
    for part in location:
        in_table = isinstance(table, Mapping) and part in table
        if not in_table and not (isinstance(table, list | tuple) and isinstance(part, int)):
            break
        path.append(part)
        table = table[part]
    return path


def _line_of(path: Sequence[str | int], text: str) -> int | None:
    """The line that sets the longest prefix of `path`."""
    wanted = [part for part in path if isinstance(part, str)]
    position = next((part for part in path if isinstance(part, int)), 0)
    best, depth, repeats = None, 0, -1
    table: list[str] = []
    for number, line in enumerate(text.splitlines(), 1):
        if header := re.match(r"\s*(\[+)([^\]]+)\]", line):
            keys = table = [key.strip(" \"'") for key in header[2].split(".")]
            repeats += header[1] == "[[" and table == wanted[:1]
        elif assignment := re.match(r"\s*[\"']?([^\s=#\"']+)[\"']?\s*=", line):
            keys = [*table, assignment[1]]
        else:
            continue
        if len(keys) > depth and keys == wanted[: len(keys)] and repeats in (-1, position):
            best, depth = number, len(keys)
    return best
