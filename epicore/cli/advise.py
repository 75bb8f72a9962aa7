"""`epicore advise`."""

from typing import Annotated

import typer

from epicore.cli.common import AsJson, Seed, StudyPath, Workers, print_blocks, print_json, terminal_progress
from epicore.defaults import DEFAULT_SURVEY


def advise(
    path: StudyPath,
    target: Annotated[str, typer.Option("--for", help="The estimate to narrow.")] = "R0",
    survey: Annotated[int, typer.Option(help="How many people a serosurvey would test.")] = DEFAULT_SURVEY,
    seed: Seed = 0,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Rank what would narrow an estimate most, with the interval to expect after each."""
    from epicore.analysis.trust import advice
    from epicore.analysis.trust.verdicts import quantity
    from epicore.report.numbers import with_article
    from epicore.report.trust.advice import action, advice_sentence, advice_table
    from epicore.report.trust.sources import sources_sentence
    from epicore.study import load_study

    study = load_study(path)
    with terminal_progress() as progress:
        result = advice.advise(study, target, survey=survey, seed=seed, workers=workers, progress=progress)
    now = result.now
    if as_json:
        options = [{"action": action(study, each), **vars(each)} for each in result.options]
        today = {"estimate": now.estimate, "lower": now.lower, "upper": now.upper, "rests_on": now.rests_on}
        print_json({"for": target, **today, "options": options})
        return
    rests_on = sources_sentence(study, now.rests_on, with_article(quantity(study, target).title))
    print_blocks(f"{rests_on} {advice_sentence(study, result)}".strip(), advice_table(study, result).text())
