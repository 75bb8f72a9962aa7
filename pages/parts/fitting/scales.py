"""How a parameter reads on a slider. A rate is a duration or a percentage there, and never a figure like 0.00055."""

import math
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

from epicore.analysis.trust.verdicts import quantity
from epicore.report.numbers import rounded
from epicore.study import Study, Timeline

SLOWEST_TIMED = 1e-3  # a day; the duration of a slower rate would run to years
SMALLEST_PLAIN = 0.01
Kind = Literal["plain", "percent", "duration", "relative", "date"]


@dataclass(frozen=True)
class ParameterScale:
    """`low` and `high` are the slider's ends, as it shows them."""

    kind: Kind
    label: str
    low: Any
    high: Any
    style: dict[str, Any]  # the step and the format, for st.slider
    best: float
    timeline: Timeline

    def shown(self, value: float | date) -> Any:
        """The notch that is nearest to this value of the parameter."""
        number = self.timeline.time_of(value)
        if self.kind == "date":
            return min(max(self.timeline.date_at(number), self.low), self.high)  # type: ignore[type-var]
        return _notch(min(max(_read_as(self.kind, number, self.best), self.low), self.high), self.style["step"])

    def value(self, shown: Any) -> Any:
        """The parameter's own value at a place on the slider, or at an array of places."""
        match self.kind:
            case "percent":
                return shown / 100
            case "duration":
                return 1 / shown
            case "relative":
                return self.best * (1 + shown / 100)
        return shown


def parameter_scale(study: Study, name: str, best: float, also: float | None = None) -> ParameterScale:
    """A slider around the `best` value, which reaches `also` too."""
    parameter, timeline, reached = quantity(study, name), study.timeline, [best, best if also is None else also]
    if parameter.unit == "date" and timeline.origin:
        first, last = (timeline.date_at(t) for t in (min(0, *reached), max(timeline.times[-1] + 1, *reached)))
        return ParameterScale("date", parameter.title, first, last, {"format": "D MMM YYYY"}, best, timeline)
    usual = abs(study.model.parameters.get(name, parameter).value)
    is_zero = abs(best) <= 1e-3 * usual
    span = 1.5 * (usual if is_zero else abs(best)) or {"people": 100.0, "per day": 0.1}.get(parameter.unit, 1.0)
    low = best / 4 if parameter.unit == "days" else max(best - span, min(parameter.lower, 0.0))
    high = 1.0 if parameter.unit == "share" and best > 0.1 else best + span
    kind: Kind = "plain"
    label, unit, is_rate = parameter.title, " days" * (parameter.unit == "days"), parameter.unit == "per day"
    if parameter.duration and min(reached) > SLOWEST_TIMED:
        kind, label, unit, low, high = "duration", parameter.duration, " days", best / 3, 4 * best
    elif parameter.unit == "share" or (is_rate and (high < 0.5 or is_zero)):
        kind, unit = "percent", "%% a day" if is_rate else "%%"
    elif best > 0 and not is_zero and (is_rate or (best < SMALLEST_PLAIN and not parameter.unit)):
        kind, unit, label = "relative", "%%", f"{label} ({rounded(best, 2)}{' a day' * is_rate})"
    low, high = sorted(_read_as(kind, each, best) for each in (low, high))
    step = 10.0 ** math.floor(math.log10((high - low) / 100 * (1 + 1e-9)))
    ends = [_notch(each, step) for each in (low, high, *(_read_as(kind, each, best) for each in reached))]
    pattern = f"%{'+' * (kind == 'relative')}.{max(0, -round(math.log10(step)))}f{unit}"
    low = max(min(ends), step) if kind == "duration" else min(ends)
    return ParameterScale(kind, label, low, max(ends), {"step": step, "format": pattern}, best, timeline)


def _read_as(kind: Kind, value: float, best: float) -> float:
    match kind:
        case "percent":
            return 100 * value
        case "duration":
            return 1 / value if value else math.inf
        case "relative":
            return 100 * (value / best - 1)
    return value


def _notch(shown: float, step: float) -> float:
    return float(f"{round(shown / step) * step:.12g}")
