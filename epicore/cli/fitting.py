"""`epicore fit`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

import typer

from epicore.cli.common import AsJson, Seed, StudyPath, Workers, print_blocks, print_json, terminal_progress
from epicore.defaults import DEFAULT_STARTS

if TYPE_CHECKING:
    from epicore.analysis.fitting import fit as fitting
    from epicore.study import Study


def fit(
    path: StudyPath,
    starts: Annotated[int, typer.Option(help="Starting points; the first is the study's own values.")] = DEFAULT_STARTS,
    seed: Seed = 0,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Fit the study, with 95% intervals and a verdict on each estimate."""
    from epicore.analysis.fitting import fit as fitting
    from epicore.report.fitting.assumed import missing_facts
    from epicore.report.fitting.estimates import estimates_table, headline, immunity_caveat, search_sentence
    from epicore.study import load_study

    study = load_study(path)
    with terminal_progress() as progress:
        result = fitting.fit(study, starts=starts, seed=seed, workers=workers, progress=progress)
    if as_json:
        print_json(fit_json(study, result))
    else:
        warnings = "\n".join(
            f"! {warning}"
            for warning in (*result.warnings, *missing_facts(study), immunity_caveat(study, result))
            if warning
        )
        table = estimates_table(study, result).text()
        print_blocks(study.title, headline(study, result), table, search_sentence(study, result), warnings)
    if result.status != "converged":
        raise typer.Exit(1)


def fit_json(study: Study, result: fitting.Fit) -> dict[str, Any]:
    from epicore.analysis.trust.verdicts import verdicts
    from epicore.report.fitting.assumed import missing_facts

    judged, growth = verdicts(study, result), result.growth

    def described(key: str, each: fitting.Estimate) -> dict[str, Any]:
        numbers = {field: getattr(each, field) for field in ("estimate", "se", "lower", "upper", "at_bound")}
        return numbers | {"verdict": judged[key].word, "rests_on": each.rests_on}

    return {
        "status": result.status,
        "objective": result.objective,
        "parameters": {key: described(key, each) for key, each in result.parameters.items()},
        "derived": {key: described(key, each) for key, each in result.derived.items()},
        "warnings": [*result.warnings, *missing_facts(study)],
        "growth": growth and {"rate": growth.rate, **dict(zip(("lower", "upper"), growth.interval, strict=True))},
        "misses_data": result.misses_data,
        "infected_share": result.infected_share,
        "noise": study.noise,
        "aicc": result.aicc,
        "starts": result.starts,
        "starts_agreeing": result.starts_agreeing,
        "other_optima": [{"objective": each.objective, "parameters": each.values} for each in result.other_optima],
        "correlation": result.correlation,
        "t": study.timeline.times,
        "series": {
            each.output: {field: getattr(each, field) for field in ("observed", "fitted", "residuals", "dispersion")}
            for each in result.series
        },
    }
