"""`epicore app` and `epicore prepare`."""

import os
import sys
from typing import Annotated

import typer

from epicore.paths import APP_ROOT, PACKAGE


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
    flags += [f"--server.allowedHosts={name}" for name in allow_host or []]
    if host not in ("0.0.0.0", "::") and "STREAMLIT_BROWSER_SERVER_ADDRESS" not in os.environ:
        flags.append(f"--browser.serverAddress={host}")  # the address that is printed and opened
    cli.main(["run", str(APP_ROOT / "app.py"), *flags], prog_name="streamlit")


def prepare() -> None:
    """Compile the solver now, so that the first fit does not wait for it. Needed once a machine."""
    import compileall

    from epicore.analysis.warm_up import warm_up

    print("Compiling the solver for this processor. The first time, this takes about a minute.", file=sys.stderr)
    warm_up()
    # Where Python is told to write no bytecode, as in many containers, each start would compile the source again.
    for folder in (PACKAGE, APP_ROOT / "pages"):
        compileall.compile_dir(folder, quiet=2)
