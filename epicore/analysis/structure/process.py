"""The global test runs in a child: FLINT holds the GIL and cannot be interrupted, but a process can be ended."""

import json
import logging
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Generator, Mapping
from queue import Empty, SimpleQueue
from typing import Any

from epicore import paths

POLL = 0.05

_log = logging.getLogger(__name__)


def findings(request: Mapping[str, Any], deadline: float) -> Generator[dict[str, Any], None, None]:
    """The child's findings, and an empty one whenever it is quiet. Closing the iterator ends the child."""
    # The child must import this very package, and nothing from the working directory.
    path = [*filter(os.path.isabs, sys.path)]
    path.insert(0 if str(paths.PACKAGE.parent) not in path else len(path), str(paths.PACKAGE.parent))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(path), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", "-m", f"{__package__}.worker"]
    # Files cannot fill up and block either side, as pipes would.
    with tempfile.TemporaryFile("w+") as given, tempfile.TemporaryFile("w+", errors="replace") as errors:
        json.dump({**request, "seconds": deadline - time.monotonic()}, given)
        given.seek(0)
        child = subprocess.Popen(command, stdin=given, stdout=subprocess.PIPE, stderr=errors, env=environment)
        lines: SimpleQueue[bytes | None] = SimpleQueue()
        try:
            threading.Thread(target=_read, args=(child, lines), daemon=True).start()
            while (left := deadline - time.monotonic()) > 0:
                try:
                    line = lines.get(timeout=min(POLL, left))
                except Empty:
                    line = b"{}"
                if line is None:
                    errors.seek(0)
                    if text := errors.read():
                        _log.warning("The global identifiability test stopped early: %s", text[-2000:])
                    return
                yield json.loads(line)
        finally:
            child.kill()


def _read(child: subprocess.Popen[bytes], lines: SimpleQueue[bytes | None]) -> None:
    """It also waits for the child's end, which takes a while if there is much memory to give back."""
    with child:
        for line in child.stdout or ():
            if line.startswith(b"{") and line.endswith(b"\n"):  # FLINT prints its own last words here
                lines.put(line)
    lines.put(None)
