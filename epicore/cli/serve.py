"""`epicore app` and `epicore prepare`."""

import os
import sys
from typing import Annotated

import typer

from epicore.paths import APP_ROOT


def app(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8501,
    host: Annotated[str, typer.Option(help="The address to listen on; 0.0.0.0 opens it to the network.")] = "127.0.0.1",
    browser: Annotated[bool, typer.Option(help="Open it in the browser.")] = True,
) -> None:
    """Start the dashboard."""
    from streamlit.web import cli

    # Streamlit's own variables work too, where no flag says otherwise.
    host = os.environ.get("STREAMLIT_SERVER_ADDRESS", host) if host == "127.0.0.1" else host
    port = int(os.environ.get("STREAMLIT_SERVER_PORT", port)) if port == 8501 else port
    flags = [f"--server.address={host}", f"--server.port={port}", *([] if browser else ["--server.headless=true"])]
    cli.main(["run", str(APP_ROOT / "app.py"), *flags], prog_name="streamlit")


def prepare() -> None:
    """Compile the solver now, so that the first fit does not wait for it. Needed once a machine."""
    from epicore.analysis.warm_up import warm_up

    print("Compiling the solver for this processor. The first time, this takes about a minute.", file=sys.stderr)
    warm_up()
