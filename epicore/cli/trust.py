"""`epicore noise`, `epicore profile` and `epicore structure`."""

from typing import Annotated, cast

import typer

from epicore.cli.common import AsJson, Scheduler, Seed, StudyPath, Workers, print_blocks, print_json, terminal_progress
from epicore.defaults import DEFAULT_REPLICATES
from epicore.errors import InputError


def noise(
    path: StudyPath,
    levels: Annotated[str | None, typer.Option(help="Percentages, such as 0,1,5,10,20, which is the default.")] = None,
    replicates: Annotated[int, typer.Option(help="Refits at each level.")] = DEFAULT_REPLICATES,
    kind: Annotated[str, typer.Option(help="relative, poisson, negative_binomial or residual.")] = "relative",
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Refit noisy made-up data, and report each parameter's average relative error."""
    from epicore.analysis.noise.monte_carlo import NoiseKind, noise_study, parse_levels
    from epicore.report.noise.monte_carlo import are_table, noise_sentence
    from epicore.study import load_study

    study = load_study(path)
    with terminal_progress() as progress:
        result = noise_study(
            study,
            levels=None if levels is None else parse_levels(levels),
            replicates=replicates,
            kind=cast(NoiseKind, kind),
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    if not as_json:
        published = study.file.published
        print_blocks(are_table(study, result).text(), noise_sentence(result), published.are_note if published else "")
        return
    print_json(
        {
            "levels": result.levels,
            "are": {key: result.are[key] for key in study.free},
            "failed": result.failed,
            "identifiable": {key: result.identifiable[key] for key in study.free},
            "derived": {
                key: {"are": errors, "identifiable": result.identifiable[key]}
                for key, errors in result.are.items()
                if key not in study.free
            },
            "kind": result.kind,
            "noise": result.noise,
            "replicates": result.replicates,
            "truth": result.truth,
            "structurally_unidentifiable": result.structurally_flat,
        }
    )


def profile(path: StudyPath, seed: Seed = 0, workers: Workers = None, as_json: AsJson = False) -> None:
    """95% profile-likelihood intervals for each parameter and R0."""
    from epicore.analysis.fitting.fit import fit
    from epicore.report.trust.verdicts import profile_table
    from epicore.study import load_study

    study = load_study(path)
    if not study.has_data:
        raise InputError("A profile needs data, and this study has none. Try `epicore noise` or `epicore structure`.")
    with terminal_progress() as progress:
        result = fit(study, seed=seed, workers=workers, progress=progress)
    if not as_json:
        print_blocks(profile_table(result).text(), "\n".join(f"! {warning}" for warning in result.warnings))
        return
    intervals = {
        key: {"estimate": each.estimate, "lower": each.lower, "upper": each.upper}
        | ({"values": each.profile.values, "statistics": each.profile.statistics} if each.profile else {})
        for key, each in {**result.parameters, **result.derived}.items()
    }
    print_json({"parameters": intervals, "threshold": result.threshold, "warnings": result.warnings})


def structure(
    path: StudyPath,
    unknown_initial: Annotated[bool, typer.Option("--unknown-initial", help="Take no initial value as known.")] = False,
    time_limit: Annotated[float, typer.Option(help="Seconds for the global test.")] = 20.0,
    seed: Seed = 0,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Whether perfect data would determine each parameter, by exact algebra on one core."""
    from epicore.analysis import structure as algebra
    from epicore.report.trust.verdicts import structure_notes, structure_table
    from epicore.study import load_study

    study = load_study(path)
    with terminal_progress() as progress:
        result = algebra.structure(
            study, unknown_initial=unknown_initial, time_limit=time_limit, seed=seed, progress=progress
        )
    if as_json:
        print_json(vars(result))
    else:
        print_blocks(structure_table(study, result).text(), "\n".join(structure_notes(result)))
