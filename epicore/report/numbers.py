"""Numbers and dates as people read them, rounded to what their intervals support."""

import math
from datetime import date

from epicore.study import Study, Timeline


def rounded(value: float | None, digits: int = 3) -> str:
    """To significant digits, with thousands separated."""
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "infinite"
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e15:
        return f"{value:.{digits - 1}e}".replace("-", "−")
    value = float(f"{value:.{digits - 1}e}")
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}".replace("-", "−")


def count(value: float, digits: int = 3) -> str:
    """A number of people: whole, unless it is small."""
    return (
        rounded(value, 2) if not 10 <= abs(value) < math.inf else rounded(value, min(digits, len(f"{abs(value):.0f}")))
    )


def percent(share: float) -> str:
    return f"{float(f'{100 * share:.3g}'):,g}%".replace("-", "−")


def supported_digits(estimate: float, lower: float | None, upper: float | None) -> int:
    """Enough digits to tell the interval's ends from the estimate, and no more."""
    if lower is None or upper is None or not 0 < upper - lower < math.inf or not 0 < abs(estimate) < math.inf:
        return 2
    return min(max(math.floor(math.log10(abs(estimate))) - math.floor(math.log10((upper - lower) / 3)) + 1, 2), 6)


def with_interval(estimate: float, lower: float | None, upper: float | None, unit: str = "") -> str:
    """Such as "5.0 days (4.1 to 6.3)"."""
    digits = supported_digits(estimate, lower, upper)
    ends = [None if end is None else rounded(end, digits) for end in (lower, upper)]
    return f"{rounded(estimate, digits)}{' ' * bool(unit)}{unit} ({interval_words(*ends)})"


def interval_words(lower: str | None, upper: str | None) -> str:
    if lower is None:
        return "open both ways" if upper is None else f"at most {upper}"
    return f"at least {lower}" if upper is None else f"{lower} to {upper}"


def calendar(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


def moment(timeline: Timeline, t: float) -> str:
    """A date where the study has dates, and otherwise a day number."""
    day = timeline.date_at(t) if abs(t) < 1e5 else None
    return f"day {t:,.0f}" if day is None else calendar(day)


def study_period(study: Study) -> str:
    """The fitted dates, without any lead-in, as in "20 Mar to 17 May 2020". A year that both share stands once."""
    timeline, lead_in = study.timeline, study.file.fit.lead_in * study.has_data
    times = timeline.times[timeline.times >= min(timeline.times[0] + lead_in, timeline.times[-1])]
    first, last = moment(timeline, times[0]), moment(timeline, times[-1])
    return f"{first.removesuffix(last[-5:]) if timeline.origin else first} to {last}"


def listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def in_sentence(label: str) -> str:
    """A label as it stands inside a sentence. A symbol such as R0 keeps its capital."""
    return f"{label[0].lower()}{label[1:]}" if label[1:2].islower() else label


def as_opening(words: str) -> str:
    """With a capital first letter. Unlike `str.capitalize`, it leaves the names of months as they are."""
    return words[:1].upper() + words[1:]


def with_article(label: str) -> str:
    """Such as "the incubation period". A label that starts with a symbol, as "R at the start" does, takes none."""
    return f"the {in_sentence(label)}" if label[1:2].islower() and label[0].isupper() else label
