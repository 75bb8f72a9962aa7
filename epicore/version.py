"""The release's number, and a finer identity for the code itself."""

import hashlib
from functools import cache
from pathlib import Path

__version__ = "0.3.0"


@cache
def engine_version() -> str:
    """The release and a hash of the engine's source, which is the same for a checkout and a wheel on any platform.

    Cached results are kept under it, and Dask workers must match it, so that no other code's result is ever served.
    """
    package, digest = Path(__file__).resolve().parent, hashlib.sha256()
    files = (path.relative_to(package) for pattern in ("*.py", "*.toml") for path in package.rglob(pattern))
    for name in sorted(file.as_posix() for file in files if file.parts[0] != "_app"):
        digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__}+{digest.hexdigest()[:16]}"
