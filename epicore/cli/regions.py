"""`epicore batch` and `epicore trends`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer

from epicore.cli.common import (
    AsJson,
    AsOf,
    Scheduler,
    Seed,
    Series,
    StudyPath,
    Workers,
    parse_moment,
    print_blocks,
    print_json,
    terminal_progress,
)
from epicore.defaults import DEFAULT_STARTS
from epicore.errors import ComputationError, InputError

Populations = Annotated[str | None, typer.Option(metavar="TABLE", help="Regions and their populations.")]


def trends(
    path: StudyPath,
    series: Series = None,
    as_of: AsOf = None,
    populations: Populations = None,
    rt: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write each region's R(t) here, as CSV.")] = None,
    seed: Seed = 0,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Where is it growing now? The trend and R of every region in the study's file, as CSV."""
    from epicore.analysis.regions.rt import region_trends_with_rt
    from epicore.analysis.regions.trends import region_trends
    from epicore.data import named_source, read_populations
    from epicore.report.regions.trends import headline, rt_csv, trends_table
    from epicore.study import load_study

    study, day = load_study(path), parse_moment(as_of, "--as-of")
    sizes = read_populations(named_source(populations)) if populations else {}
    options: dict[str, Any] = {"output": series, "as_of": day, "populations": sizes, "seed": seed, "workers": workers}
    with terminal_progress() as progress:
        if rt is None:
            found = region_trends(study, **options, progress=progress)
        else:
            is_dated = study.timeline.origin is not None
            with _rt_file(rt) as file:
                found = region_trends_with_rt(
                    study, lambda each: file.write(rt_csv(each, is_dated)), **options, progress=progress
                )
    table, sentence = trends_table(found), headline(study, found)
    if as_json:
        regions = [dict(zip(table.columns, row, strict=True)) for row in table.rows]
        print_json({"series": found.output, "summary": sentence, "regions": regions})
    else:
        print(table.csv(), end="")
        print(sentence, file=sys.stderr)


@contextmanager
def _rt_file(path: Path) -> Iterator[TextIO]:
    """It grows as FILE.partial and takes its name at the end, so that a run that fails spoils no earlier result."""
    from epicore.report.regions.trends import RT_HEADING

    partial, heading = Path(f"{path}.partial"), RT_HEADING.strip().encode()
    try:
        if path.exists():
            with path.open("rb") as earlier:
                if earlier.read(len(heading)) not in (heading, b""):
                    raise InputError(f"{path} exists, and holds something other than R(t). Choose another name.")
        try:
            with partial.open("w", encoding="utf-8", newline="") as file:
                file.write(RT_HEADING)
                yield file
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def batch(
    path: StudyPath,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the results.")],
    populations: Populations = None,
    waves: Annotated[bool, typer.Option("--waves", help="Fit each region's own wave in the study's dates.")] = False,
    scale_initial: Annotated[
        bool,
        typer.Option("--scale-initial", help="Scale the study's initial numbers to each region; --waves does too."),
    ] = False,
    starts: Annotated[int, typer.Option(help="Starting points for each region.")] = DEFAULT_STARTS,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Fit the study to every region in its file. Run it again to resume after an interruption."""
    from epicore.analysis.fitting.fit import fit
    from epicore.analysis.regions import fit_regions, load_batch, prepare_regions
    from epicore.cli import regions_folder
    from epicore.cli.fitting import fit_json
    from epicore.data import named_source, read_populations
    from epicore.report.regions import summary as report
    from epicore.report.tables import Table

    sizes = read_populations(named_source(populations)) if populations else {}
    plan = load_batch(path, populations=sizes, waves=waves, scale_initial=scale_initial)
    with terminal_progress() as progress:
        regions = prepare_regions(plan, progress)
    # A key covers the region's counts, the model, the settings and the engine.
    keys = {
        each.name: f"{fit.key(each.study, starts=starts, seed=seed)} {each.population_from}"
        for each in regions
        if each.study
    }
    done, stale = regions_folder.resume(output, keys)
    resumed = len(done)
    if resumed:
        print(f"Resuming: {resumed:,} of {len(regions):,} regions are already fitted.", file=sys.stderr)
    left = [each for each in regions if each.name not in done]
    for region, result in fit_regions(left, starts=starts, seed=seed, workers=workers, scheduler=scheduler):
        regions_folder.discard(stale)  # only now, so that a run that cannot start costs nothing
        summary = done[region.name] = report.summarise(region, result)
        details = (
            {"study": region.study.table(), "fit": fit_json(region.study, result)} if region.study and result else {}
        )
        regions_folder.write_result(output, summary, keys[region.name] if result else None, details)
        outcome = report.STATUS_NAMES[summary.status].lower() + ("" if result else f". {summary.note}")
        print(f"[{len(done)}/{len(regions)}] {region.name}: {outcome}", file=sys.stderr, flush=True)
    regions_folder.discard(stale)
    summaries = [done[each.name] for each in regions]
    table, cautions = regions_folder.write_table(output, summaries), report.cautions(plan, summaries)
    if all(each.status == "failed" for each in summaries):
        raise ComputationError(f"No region could be fitted. {table} gives the reasons.")
    print(*(f"! {caution}\n" for caution in cautions), sep="", end="", file=sys.stderr)
    if as_json:
        files = {
            each.region: output / regions_folder.RESULTS / regions_folder.file_name(each.region) for each in summaries
        }
        described = {each.region: asdict(each) | {"file": str(files[each.region])} for each in summaries}
        failed = [each.region for each in summaries if each.status == "failed"]
        print_json(
            {"table": str(table), "regions": described, "failed": failed, "resumed": resumed, "warnings": cautions}
        )
        return
    key, label = next(iter(report.quantity_labels(summaries).items()), ("", ""))
    rows = [[row[0], *row[2:6]] for row in report.comparison_table(summaries, key).rows]
    shown = Table(["Region", label, "Verdict", "From", "To"], rows).text()
    print_blocks(shown, report.headline(summaries, key), f"Every estimate is in {table}.")
