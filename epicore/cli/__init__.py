"""The `epicore` command.

The engine takes over a second to import. So that help and mistakes in usage are answered at once, the commands' modules
import it inside their functions, and only light modules at the top. A test holds them to that.
"""

import importlib
import os
import sys

import typer

from epicore.errors import EpicoreError, InputError
from epicore.threads import keep_linear_algebra_serial
from epicore.version import __version__

# Each command is the function of its name in a module of this package. Only the one in use is imported.
COMMANDS = {
    "app": "serve",
    "prepare": "serve",
    "data": "data",
    "diseases": "diseases",
    "suggest": "suggest",
    "simulate": "simulate",
    "fit": "fitting",
    "noise": "trust",
    "profile": "trust",
    "advise": "advise",
    "structure": "trust",
    "scenario": "scenario",
    "counterfactual": "scenario",
    "nowcast": "nowcast",
    "transmission": "transmission",
    "forecast": "forecast",
    "backtest": "forecast",
    "report": "report",
    "store": "store",
    "trends": "regions",
    "batch": "regions",
}


def _version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


def _overview(version: bool = typer.Option(False, "--version", callback=_version, help="Print the version.")) -> None:
    """Fit compartmental epidemic models, and learn which estimates the data can support."""


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    keep_linear_algebra_serial()
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_overview)
    for name in arguments[:1] if arguments and arguments[0] in COMMANDS else COMMANDS:
        app.command(name)(getattr(importlib.import_module(f"epicore.cli.{COMMANDS[name]}"), name))
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a console may lack β or −
    try:
        app(arguments, prog_name="epicore")
    except EpicoreError as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except Exception as error:
        if os.environ.get("EPICORE_DEBUG"):
            raise
        print(f"The computation failed: {error!r}. Set EPICORE_DEBUG=1 for the details.", file=sys.stderr)
        sys.exit(1)
