"""What would narrow an estimate, in a sentence and a table."""

import math

from epicore.analysis.fitting.sources import source_label
from epicore.analysis.trust.advice import Advice, Option
from epicore.analysis.trust.verdicts import quantity
from epicore.report.numbers import in_sentence, interval_words, moment, rounded, supported_digits, with_article
from epicore.report.tables import Cell, Table
from epicore.study import Study

WORTHWHILE = 0.1  # an interval that narrows by less is as good as unchanged, given that the trials are random


def action(study: Study, option: Option) -> str:
    if option.kind == "weeks":
        return f"Wait for {option.size} more weeks of data"
    if option.kind == "serosurvey":
        return f"Run a serosurvey of {option.size:,} people"
    if option.kind == "output":
        return f"Also observe {in_sentence(study.model.label(option.subject))} ({option.subject})"
    return f"Pin down {with_article(source_label(study, option.subject))}"


def narrowing(advice: Advice, option: Option) -> float:
    """The share of today's interval that would go: 1 where an open interval would close."""
    now = advice.now
    if option.lower is None or option.upper is None:
        return 0.0
    if now.lower is None or now.upper is None:
        return 1.0
    if min(now.lower, option.lower) > 0:
        return 1 - math.log(option.upper / option.lower) / (math.log(now.upper / now.lower) or math.inf)
    return 1 - (option.upper - option.lower) / ((now.upper - now.lower) or math.inf)


def advice_sentence(study: Study, advice: Advice) -> str:
    name, best = with_article(quantity(study, advice.target).title), advice.options[0]
    now = _interval(study, advice, advice.now.lower, advice.now.upper)
    if advice.now.lower == advice.now.upper is not None or narrowing(advice, best) < WORTHWHILE:
        return f"None of these steps alone would do much to narrow {name}, which is now {now}."
    after = _interval(study, advice, best.lower, best.upper)
    step = in_sentence(action(study, best))
    return f"To narrow {name} most, {step}. Its range is now {now}, and should then be about {after}."


def advice_table(study: Study, advice: Advice, every_step: bool = True) -> Table:
    """With `every_step`, those that would change little are listed too."""
    rows = []
    for option in advice.options:
        gain = narrowing(advice, option)
        effect = "Closes it" if gain == 1 and None in (advice.now.lower, advice.now.upper) else f"{gain:.0%} narrower"
        verdict = Cell(effect, tone="good") if gain >= WORTHWHILE else Cell("Little change", tone="plain")
        if every_step or gain >= WORTHWHILE:
            rows.append([action(study, option), _interval(study, advice, option.lower, option.upper), verdict])
    return Table(["Step", "Expected 95% interval", "Effect"], rows)


def idle_steps_sentence(study: Study, advice: Advice) -> str:
    idle = [in_sentence(action(study, each)) for each in advice.options if narrowing(advice, each) < WORTHWHILE]
    return f"These would change little: {'; '.join(idle)}." if idle else ""


def _interval(study: Study, advice: Advice, lower: float | None, upper: float | None) -> str:
    digits = max(
        supported_digits(advice.now.estimate, each.lower, each.upper) for each in (advice.now, advice.options[0])
    )
    is_date = quantity(study, advice.target).unit == "date"
    ends = [
        None if end is None else moment(study.timeline, end) if is_date else rounded(end, min(digits, 4))
        for end in (lower, upper)
    ]
    return interval_words(*ends)
