"""Numba functions whose machine code is kept on disk, under a key that covers every source file it was built from.

Numba's own `cache=True` falls short in three ways. It watches only the file that defines the function, so an edit to
an imported helper runs stale code. It unpickles an index before it checks that the index is current, which fails once
a class has moved. And it refuses to work where it cannot write. Here the key is the file's name, so a stale file is
never opened, and a missing, damaged or unwritable cache costs only the time to compile.
"""

import ast
import hashlib
import inspect
import logging
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs
from numba.core import caching, compiler, config, serialize
from numba.core.base import BaseContext
from numba.core.codegen import Codegen
from numba.core.runtime import rtsys

_CHECKSUM_BYTES = 32
_log = logging.getLogger(__name__)


def cached_njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Like `numba.njit(cache=True, **options)`, for a function at the top level of a module.

    An edit to that module, or to any module of its package that it imports directly or through others, compiles the
    function again. So keep the imports of compiled modules few. Helpers that the function calls need plain `njit`.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(**options)(function)
        dispatcher._cache = _MachineCodeCache(function)
        return dispatcher

    return decorate


def source_files(module: str, root: Path) -> list[Path]:
    """The file of `module`, and of every module of its top-level package that it imports, directly or not.

    `root` is the folder that holds the package. A package's `__init__.py` counts only where an import names that
    package, since otherwise it lends the code no name.
    """
    package = module.partition(".")[0]
    found: dict[str, Path] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name in found or name.partition(".")[0] != package:
            continue
        base = root.joinpath(*name.split("."))
        for path, parent in ((base / "__init__.py", name), (base.with_suffix(".py"), name.rpartition(".")[0])):
            if path.is_file():
                found[name] = path
                waiting += _imported_names(path, parent)
                break
    return sorted(found.values())


def _imported_names(path: Path, package: str) -> Iterator[str]:
    """Every dotted name that could be a module. `from a import b` gives both `a` and `a.b`."""
    for node in _statements(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (module, *(f"{module}.{alias.name}" for alias in node.names))


def _statements(block: ast.AST) -> Iterator[ast.AST]:
    """Nested ones too. Leaving out expressions, which hold no import, makes this far quicker than `ast.walk`."""
    for field in ("body", "orelse", "finalbody", "handlers", "cases"):
        for statement in getattr(block, field, ()):
            yield statement
            yield from _statements(statement)


@cache
def _source_hash(module: str, path: Path) -> str:
    root = path.parents[module.count(".") + (path.name == "__init__.py")]
    return _short_hash([file.read_bytes() for file in source_files(module, root) or [path]])


def _short_hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def _layout(kind: numba.types.Type) -> object:
    """A type with the order of its fields, which a named tuple's printed form leaves out."""
    return str(kind), getattr(kind, "fields", ()), [_layout(member) for member in getattr(kind, "types", ())]


def _folders(source: Path) -> list[Path]:
    """All are read, and the first that can be written is written. So a read-only install uses what it came with."""
    install = _short_hash(str(source.parent))
    if config.CACHE_DIR:
        return [Path(config.CACHE_DIR) / install]
    folders = [source.parent / "__pycache__"]
    with suppress(RuntimeError):  # an account with no home
        folders.append(platformdirs.user_cache_path("epicore") / "compiled" / install)
    return [folder for folder in folders if folder.is_absolute()]


class _MachineCodeCache(caching.NullCache):
    """One file for each signature and processor: a checksum, then numba's pickle of the compiled function."""

    def __init__(self, function: Callable[..., Any]) -> None:
        source = Path(inspect.getfile(function)).resolve()
        self._folders = _folders(source)
        self._function = f"{source.stem}.{function.__name__}"
        # Hashed at import, so that an edit made while this process runs cannot get the old code's file.
        self._prefix = f"{self._function}-{_source_hash(function.__module__, source)}"

    def _file_name(self, signature: tuple[numba.types.Type, ...], codegen: Codegen) -> str:
        versions = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__)
        arguments = [_layout(kind) for kind in getattr(signature, "args", signature)]
        return f"{self._prefix}-{_short_hash((versions, codegen.magic_tuple(), config.BOUNDSCHECK, arguments))}.nbc"

    def load_overload(self, sig: tuple[numba.types.Type, ...], target_context: BaseContext) -> Any:
        # Machine code needs only numba's runtime. Numba's own cache also loads all that the compiler needs, in 0.3 s.
        rtsys.initialize(target_context)
        for folder in self._folders:
            try:
                content = (folder / self._file_name(sig, target_context.codegen())).read_bytes()
                checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if hashlib.sha256(pickled).digest() == checksum:
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(pickled))
            except Exception as error:  # unpickling can raise anything, and compiling again mends all of it
                _log.debug("No compiled %s could be read from %s: %s", self._function, folder, error)
        return None

    def save_overload(self, sig: tuple[numba.types.Type, ...], cres: compiler.CompileResult) -> None:
        if cres.lifted or cres.library.has_dynamic_globals:  # such code holds addresses of this process
            return
        pickled = serialize.dumps(cres._reduce())
        for folder in self._folders:
            try:
                _write_whole(folder / self._file_name(sig, cres.codegen), hashlib.sha256(pickled).digest() + pickled)
            except OSError as error:
                _log.info("The compiled %s could not be kept in %s: %s", self._function, folder, error)
            else:
                self._remove_stale(folder)
                return

    def _remove_stale(self, folder: Path) -> None:
        for path in folder.glob(f"{self._function}-*.nbc"):
            if not path.name.startswith(self._prefix):
                with suppress(OSError):
                    path.unlink()


def _write_whole(path: Path, content: bytes) -> None:
    """Another process sees either no file or all of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{uuid.uuid4().hex}.tmp")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
