"""`epicore report`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from epicore.cli.common import AsJson, AsOf, StudyPath, parse_moment, print_blocks, print_json, terminal_progress
from epicore.defaults import DEFAULT_METHOD, ForecastMethod
from epicore.errors import InputError

ALL_SECTIONS = "transmission,forecast,fit,trust,counterfactual,scenarios"


def report(
    path: StudyPath,
    out: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="Ends in .html, .pdf or .pptx.")],
    sections: Annotated[str, typer.Option(help="Those to include, in this order.")] = ALL_SECTIONS,
    scenario: Annotated[list[str] | None, typer.Option(help="Include only this scenario; may be repeated.")] = None,
    notes: Annotated[str, typer.Option(help="Your own words, as plain text, to stand first.")] = "",
    compare: Annotated[str | None, typer.Option(help="The output that scenarios are compared on.")] = None,
    response: Annotated[str | None, typer.Option(help="The flow that the counterfactual takes away.")] = None,
    series: Annotated[str | None, typer.Option(help="The output behind R(t) and the forecast.")] = None,
    as_of: AsOf = None,
    rates: Annotated[Literal["auto", "given", "fitted"], typer.Option(help="The other rates behind R(t).")] = "auto",
    smoothing: Annotated[float | None, typer.Option(help="For R(t), in days; from the data if left out.")] = None,
    method: Annotated[ForecastMethod, typer.Option(help="Of the forecast.")] = DEFAULT_METHOD,
    weeks: Annotated[int, typer.Option(min=1, help="To forecast.")] = 4,
    noise: Annotated[
        Literal["relative", "residual", "poisson", "negative_binomial"] | None,
        typer.Option(help="Run a noise study of this kind, and count it in the verdicts."),
    ] = None,
    levels: Annotated[str | None, typer.Option(help="Of the noise study, in percent.")] = None,
    replicates: Annotated[int, typer.Option(min=1, help="Of the noise study, at each level.")] = 1000,
    appendix: Annotated[bool, typer.Option(help="The data, assumptions, methods and how to reproduce them.")] = True,
    as_json: AsJson = False,
) -> None:
    """Write the briefing: a web page that opens offline, a PDF, or PowerPoint slides."""
    from epicore.analysis.noise.monte_carlo import parse_levels
    from epicore.analysis.nowcast.as_of import up_to_date
    from epicore.report.briefing import briefing, format_of
    from epicore.report.overview import TOPICS
    from epicore.study import load_study
    from epicore.study.scenario_checks import check_names

    study, keys = load_study(path), list(dict.fromkeys(key.strip() for key in sections.split(",")))
    # A slip in an option is bad input, and not a section that cannot be computed.
    check_names(study, scenario or [], filter(None, (compare, series)))
    if out.is_dir() or not out.parent.is_dir() or (out.exists() and out.samefile(path)):
        raise InputError(f"Cannot write {out}. Name a new file in a folder that exists, such as briefing.html.")
    format_of(out)
    trial = noise and {"kind": noise, "levels": parse_levels(levels) if levels else None, "replicates": replicates}
    chosen = tuple(scenario) if scenario else None
    if (day := parse_moment(as_of, "--as-of")) is not None:
        up_to_date(study, day)  # so that a day that the data lack is bad input, and not a section left out
    settings: dict[str, Any] = {"series": series, "as_of": day, "rates": rates, "smoothing": smoothing}
    settings |= {"method": method, "weeks": weeks, "response": response, "scenarios": chosen, "output": compare}
    with terminal_progress() as progress:
        written = briefing(
            study, sections=keys, notes=notes, appendix=appendix, progress=progress, noise=trial, **settings
        )
    written.save(out)
    found = written.sections
    if as_json:
        fields = ("answered", "finding", "warnings", "caveats", "method")
        told = {key: {field: getattr(each, field) for field in fields} for key, each in found.items()}
        print_json({"file": str(out), "sections": told})
    else:
        lines = [" ".join([f"{TOPICS[key].title}:", each.finding, *each.warnings]) for key, each in found.items()]
        print_blocks(study.title, *lines, f"Wrote {out}.")
