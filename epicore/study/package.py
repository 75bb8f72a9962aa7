"""A study as one file, with its model and its data; and studies that arrive from someone else.

A package is a zip. Its members are read by name into memory and never unpacked, so no name in it is ever a path.
"""

import io
import json
import re
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import Field

from epicore.data import Source, bundled_source
from epicore.data.files.source import MAX_BYTES
from epicore.errors import InputError
from epicore.model import Model, builtin_names, load_model, parse_model
from epicore.schema import (
    MAX_FILE_BYTES,
    FileSection,
    KeyFault,
    Number,
    check_format,
    decode_text,
    parse_toml,
    validate,
)
from epicore.study.build import build_study
from epicore.study.groups import with_matrices_read
from epicore.study.groups_table import GroupsTable
from epicore.study.study import Study
from epicore.version import __version__

FORMAT = 1
SUFFIX = ".epicore"
MANIFEST, STUDY_FILE, MODEL_FILE, CHOICES_FILE = "package.toml", "study.toml", "model.toml", "choices.json"
MAX_PACKAGE_BYTES = MAX_BYTES + 5 * MAX_FILE_BYTES
MAX_MEMBERS = 10_000  # a workbook inside may show its own members' marks
_ZIP, _MEMBER = b"PK\x03\x04", b"PK\x01\x02"


@dataclass(frozen=True, eq=False)
class Package:
    study: Study
    choices: Mapping[str, Any]  # made on the pages


class _DataFacts(FileSection):
    credit: str | None = None
    population: Number | None = Field(default=None, gt=0, le=1e15)
    title: str | None = None


class _Manifest(FileSection):
    format: int
    written_by: str = ""
    data: _DataFacts = _DataFacts()


def without_pasted_cells(choices: Mapping[str, Any]) -> dict[str, Any]:
    """The first release kept the paste box among the choices. Users' data belong in the data file alone."""
    return {key: each for key, each in choices.items() if key != "data.paste"}


def is_bundled(source: Source) -> bool:
    bundled = bundled_source(source.name)
    return bundled is not None and bundled.content == source.content


def file_stem(title: str) -> str:
    return re.sub(r"\W+", "-", title.lower()).strip("-")[:60] or "study"


def portable_table(study: Study) -> dict[str, Any]:
    """The study file with no folder of its author's in it: it names built-in things, or files beside itself."""
    table, name = study.table(), study.file.model
    if name not in builtin_names() or load_model(name).text != study.model.text:
        table["model"] = MODEL_FILE
    if source := study.source:
        table["data"]["source"] = source.name.removesuffix(".csv") if is_bundled(source) else _data_name(source.name)
    return table


def portable_text(study: Study) -> str:
    return tomli_w.dumps(portable_table(study))


def pack(study: Study, choices: Mapping[str, Any] | None = None) -> bytes:
    """Built-in models and bundled data go in too, so that another release gives the same results."""
    table, source = portable_table(study), study.source
    manifest: dict[str, Any] = {"format": FORMAT, "written_by": f"Epicore {__version__}"}
    data: dict[str, bytes] = {}
    if source:
        manifest["data"] = {key: getattr(source, key) for key in _DataFacts.model_fields if getattr(source, key)}
        table["data"]["source"] = _data_name(source.name)
        data[_data_name(source.name)] = source.content
    texts = {MANIFEST: tomli_w.dumps(manifest), STUDY_FILE: tomli_w.dumps(table), MODEL_FILE: study.model.text}
    texts[CHOICES_FILE] = json.dumps(without_pasted_cells(choices or {}), indent=1, sort_keys=True)
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, content in ({key: text.encode() for key, text in texts.items()} | data).items():
            # A fixed date, so that the same study always makes the same bytes.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return out.getvalue()


def unpack(content: bytes, origin: str) -> Package:
    if len(content) > MAX_PACKAGE_BYTES or content.count(_MEMBER) > MAX_MEMBERS:
        raise InputError(f"{origin} is too large to be a study. Download it again from Epicore.")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _unpack(archive, origin)
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OverflowError, OSError, RuntimeError):
        raise InputError(f"{origin} is damaged, or is not an Epicore study. Download it again.") from None
    except KeyFault as fault:
        raise InputError(f"{origin}: {fault}") from None


def load_package(path: Path) -> Study | None:
    """None if the file is something else, whatever it is called."""
    try:
        if not path.is_file():  # looking into a pipe would empty it
            return None
        with path.open("rb") as file:
            if file.read(len(_ZIP)) != _ZIP:
                return None
            content = _ZIP + file.read(MAX_PACKAGE_BYTES)
    except OSError:
        return None
    return unpack(content, path.name).study


def open_upload(files: Mapping[str, bytes]) -> Package:
    """A package, or a study file with the files that it names. Nothing else on this machine, or any other, is read."""
    for name, content in files.items():
        if name.lower().endswith(SUFFIX) or (len(files) == 1 and content.startswith(_ZIP)):
            return unpack(content, name)
    texts = {name: decode_text(content, name) for name, content in files.items() if name.lower().endswith(".toml")}
    tables = {name: parse_toml(text, name) for name, text in texts.items()}
    studies = [name for name, table in tables.items() if table.keys().isdisjoint({"flows", "equations"})]
    if len(studies) != 1:
        raise InputError(
            f"Choose one study: an {SUFFIX} file, or a .toml study file with the files that it names. "
            "Counts alone go on the Data page, and a model alone on the Model page."
        )
    [origin] = studies
    table, model, source = tables[origin], None, None
    if isinstance(custom := table.get("model"), str) and custom not in builtin_names():
        model = parse_model(texts[_among(custom, texts, "a built-in model")], _base_name(custom))
    if (data := _source_of(table)) is not None and (_base_name(data) in files or not bundled_source(data)):
        source = Source(_base_name(data), files[_among(data, files, "bundled data")])
    try:
        _read_matrices(table, files)
        return Package(_build(table, model, source), {})
    except KeyFault as fault:
        raise fault.located(texts[origin], origin) from None


def _read_matrices(table: dict[str, Any], files: Mapping[str, bytes]) -> None:
    """Put into an uploaded study's tables the contact matrices that it names among the uploaded `files`."""

    def text_of(name: str) -> str:
        if _base_name(name) not in files:
            raise InputError(f'the file "{name:.80}" did not come with the study. Add it here too.')
        return decode_text(files[_base_name(name)], name)

    if isinstance(groups := table.get("groups"), dict) and "contacts" in groups:
        groups["contacts"] = with_matrices_read(validate(GroupsTable, groups, at=["groups"]), text_of).contacts


def _unpack(archive: zipfile.ZipFile, origin: str) -> Package:
    def read(name: str, limit: int = MAX_FILE_BYTES) -> bytes:
        if name not in archive.namelist():
            raise InputError(f'{origin} is not a whole Epicore study: it holds no "{name}".')
        member = archive.getinfo(name)
        # Only these two methods unpack bit by bit, so that reading can stop at the size which the member declares.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile
        if member.file_size > limit:
            raise InputError(f'"{name}" in {origin} unpacks to more than {limit / 1e6:.0f} MB, the limit.')
        with archive.open(member) as file:
            return file.read(member.file_size + 1)

    def text(name: str) -> str:
        return decode_text(read(name), name)

    facts = parse_toml(text(MANIFEST), MANIFEST)
    check_format(facts, FORMAT)
    manifest, table = validate(_Manifest, facts), parse_toml(text(STUDY_FILE), STUDY_FILE)
    name = _source_of(table)
    source = None if name is None else Source(_base_name(name), read(name, MAX_BYTES), **manifest.data.model_dump())
    study = _build(table, parse_model(text(MODEL_FILE), MODEL_FILE), source)
    choices = json.loads(text(CHOICES_FILE)) if CHOICES_FILE in archive.namelist() else {}
    return Package(study, without_pasted_cells(choices) if isinstance(choices, dict) else {})


def _build(table: dict[str, Any], model: Model | None, source: Source | None) -> Study:
    """The study then names what it carries, and no longer any path or address."""
    if model and table.get("model") not in builtin_names():
        table["model"] = MODEL_FILE
    if source:
        table["data"]["source"] = source.name
    return build_study(table, model=model, source=source)


def _source_of(table: Mapping[str, Any]) -> str | None:
    name = table["data"].get("source") if isinstance(table.get("data"), dict) else None
    return name if isinstance(name, str) else None


def _among(name: str, files: Mapping[str, Any], otherwise: str) -> str:
    if _base_name(name) not in files:
        raise InputError(
            f'The study names "{name:.200}", which is not {otherwise}. An uploaded study can use only the files that '
            "come with it, so add that file here too."
        )
    return _base_name(name)


def _base_name(name: str) -> str:
    return re.split(r"[/\\]", name)[-1]


def _data_name(name: str) -> str:
    """Safe on any file system, should someone unzip the package, and not one of its other members."""
    name = re.sub(r'[\x00-\x1f<>:"|?*]', "_", _base_name(name)).strip(". ")[-120:] or "data.csv"
    return f"data-{name}" if name.lower() in (MANIFEST, STUDY_FILE, MODEL_FILE, CHOICES_FILE) else name
