"""`epicore store`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from epicore.cli.common import AsJson, print_blocks, print_json
from epicore.defaults import LINK_DAYS
from epicore.errors import InputError

VISITORS_SHOWN = 10


def store(
    backup: Annotated[Path | None, typer.Option(metavar="FILE", help="Copy the studies to this new file.")] = None,
    prune: Annotated[bool, typer.Option("--prune", help="Delete old unsaved views and cached results.")] = False,
    days: Annotated[
        int | None,
        typer.Option(
            min=0, max=36_500, help=f"With --prune: keep what was used this recently; {LINK_DAYS} if left out."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show what the store holds, back it up, or prune it. All are safe while the server runs."""
    from epicore.report.tables import Table
    from epicore.store import maintenance

    if days is not None and not prune:
        raise InputError("--days says what --prune keeps. Add --prune, or leave it out.")
    if backup:  # first, so that it holds what is about to be pruned
        maintenance.back_up(backup)
    pruned = maintenance.prune(LINK_DAYS if days is None else days) if prune else None
    usage = maintenance.usage()
    if as_json:
        print_json(asdict(usage) | {"backup": backup and str(backup), "pruned_views": pruned})
        return
    totals = [
        ["Folder", usage.folder],
        ["Studies", f"{_megabytes(usage.bytes)} of {_megabytes(usage.limit)}"],
        ["Cached results", f"{_megabytes(usage.cache_bytes)} of {_megabytes(usage.cache_limit)}"],
        ["Saved studies", f"{usage.saved_studies:,}"],
        ["Unsaved views", f"{usage.unsaved_views:,}"],
        ["Visitors", f"{len(usage.visitors):,}, with up to {_megabytes(usage.visitor_limit)} each"],
    ]
    largest = [
        [each.visitor or "unknown", _megabytes(each.bytes), f"{each.saved_studies:,}"]
        for each in usage.visitors[:VISITORS_SHOWN]
    ]
    print_blocks(
        f"The studies are backed up in {backup}." if backup else "",
        "" if pruned is None else f"Unsaved views deleted: {pruned:,}.",
        "\n".join(f"{label:<16}{text}" for label, text in totals),
        Table(["Largest visitors", "Size", "Saved studies"], largest).text() if largest else "",
    )


def _megabytes(size: float) -> str:
    return f"{size / 1e6:,.1f} MB"
