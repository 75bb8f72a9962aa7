"""`epicore app` and `epicore prepare`."""

import ipaddress
import os
import signal
import sys
from typing import Annotated

import typer

from epicore.paths import APP_ROOT, PACKAGE

LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")
EVERY_ADDRESS = ("0.0.0.0", "::")


def app(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8501,
    host: Annotated[str, typer.Option(help="The address to listen on; 0.0.0.0 opens it to the network.")] = "127.0.0.1",
    browser: Annotated[bool, typer.Option(help="Open it in the browser.")] = True,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A name that visitors or a proxy reach the server by. It may be repeated."),
    ] = None,
) -> None:
    """Start the dashboard."""
    from streamlit.web import cli

    # Streamlit's own variables work too, where no flag says otherwise.
    host = os.environ.get("STREAMLIT_SERVER_ADDRESS", host) if host == "127.0.0.1" else host
    port = int(os.environ.get("STREAMLIT_SERVER_PORT", port)) if port == 8501 else port
    flags = [f"--server.address={host}", f"--server.port={port}", *([] if browser else ["--server.headless=true"])]
    flags += [f"--server.allowedHosts={name}" for name in _allowed_hosts(host, allow_host or [])]
    if host not in EVERY_ADDRESS and "STREAMLIT_BROWSER_SERVER_ADDRESS" not in os.environ:
        flags.append(f"--browser.serverAddress={host}")  # the address that is printed and opened
    for stop in (signal.SIGINT, signal.SIGTERM):  # the server passes these on once it has shut down in good order
        signal.signal(stop, lambda *_: sys.exit(0))
    cli.main(["run", str(APP_ROOT / "app.py"), *flags], prog_name="streamlit")


def _allowed_hosts(host: str, names: list[str]) -> list[str]:
    """The names in the address bar that the server answers to. An empty list leaves that to Streamlit's settings.

    A web site can point its own name at 127.0.0.1 and so reach a private server through its visitor's browser.
    Refusing unknown names stops that. On a network the names cannot be guessed, so they are checked only if given.
    """
    if not names and (not _is_loopback(host) or "STREAMLIT_SERVER_ALLOWED_HOSTS" in os.environ):
        return []
    return [*LOOPBACK_NAMES, *([] if host in EVERY_ADDRESS else [host]), *names]


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def prepare() -> None:
    """Compile the solver now, so that the first fit does not wait for it. Needed once a machine."""
    import compileall

    from epicore.analysis.warm_up import warm_up

    print("Compiling the solver for this processor. The first time, this takes about a minute.", file=sys.stderr)
    warm_up()
    # Where Python is told to write no bytecode, as in many containers, each start would compile the source again.
    for folder in (PACKAGE, APP_ROOT / "pages"):
        compileall.compile_dir(folder, quiet=2)
