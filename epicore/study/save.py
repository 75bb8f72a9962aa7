"""Writing a study to disk, as a package or as a study file, so that it opens anywhere with the same fit."""

import hashlib
from pathlib import Path

import tomli_w

from epicore.errors import InputError
from epicore.model import builtin_names
from epicore.study.line_list import on_counts_only
from epicore.study.package import SUFFIX, is_bundled, pack, portable_table
from epicore.study.study import Study


def save_study(study: Study, path: Path, *, whole_file: bool = False) -> None:
    """Only the file at `path` is ever replaced. Of a line list only the counts are written, unless `whole_file`."""
    if path.suffix.lower() not in (".toml", SUFFIX):
        raise InputError(f"A study cannot be saved as {path.name}. End the file's name with .toml or {SUFFIX}.")
    if (saved := study if whole_file else on_counts_only(study)) is None:
        raise InputError(
            "This study needs more of its line list than the counts by date, such as each case's group. Count the rows "
            "yourself first, or pass whole_file=True to save every row."
        )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pack(saved) if path.suffix.lower() == SUFFIX else _study_file(saved, path))
    except OSError as error:
        raise InputError(f"Cannot write {error.filename or path}: {error.strerror}.") from None


def _study_file(study: Study, path: Path) -> bytes:
    """Its content, once the files that it names have been written beside it."""
    table, source = portable_table(study), study.source
    if table["model"] not in builtin_names():
        table["model"] = _write_beside(path, table["model"], study.model.text.encode())
    if source and not is_bundled(source):
        table["data"]["source"] = _write_beside(path, table["data"]["source"], source.content)
        if source.population:  # a package holds this beside the data, and a plain file cannot
            table.setdefault("population", study.population)
    return tomli_w.dumps(table).encode()


def _write_beside(path: Path, name: str, content: bytes) -> str:
    """Returns the name used. A file of that name with other content may be another study's, so it stays."""
    wanted = path.with_name(name)
    marked = wanted.with_stem(f"{wanted.stem}-{hashlib.sha256(content).hexdigest()[:8]}")
    for file in (wanted, marked):
        if file.name.casefold() == path.name.casefold():
            continue
        if not file.exists():
            file.write_bytes(content)
        if file.is_file() and file.read_bytes() == content:
            return file.name
    raise InputError(f"{wanted} and {marked.name} both exist, and hold something else. Save to another folder.")
