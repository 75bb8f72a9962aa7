"""β(t) and R(t) in words and tables."""

import numpy as np

from epicore.analysis.fitting.fit import Fit
from epicore.analysis.transmission.driven import MIN_SUSCEPTIBLE
from epicore.analysis.transmission.estimate import Transmission
from epicore.analysis.transmission.fitted import model_rt
from epicore.analysis.transmission.reports import series_label
from epicore.analysis.transmission.rt import Band
from epicore.analysis.transmission.trend import MIN_COUNT
from epicore.arrays import Floats
from epicore.report.nowcast.late_reports import method_sentence
from epicore.report.numbers import count, listed, moment, rounded
from epicore.report.tables import Table
from epicore.report.transmission import present
from epicore.study import Study

POOR_REPLAY = 0.1
FEW_SUSCEPTIBLE = 0.2
SAME_R = 0.12  # two values of R within this share of each other need no explaining
STATUS_WORDS = {
    "ok": "",
    "edge": "provisional",
    "low_counts": "counts too low",
    "no_data": "no data",
    "incomplete": "still incomplete",
    "uncertain": "too uncertain",
}
_FAULT_WORDS = {
    "gap": "Days with no report ({}) were joined with their catch-up, or left out where none came.",
    "backlog": "Backlogs ({}) were returned to the dip before them, or left out where there was none.",
    "correction": "Negative counts ({}) were left out as corrections.",
    "incomplete": "The last rows ({}) are or may be far from complete, and were left out.",
}
_RATE_WORDS = {
    "fixed": "",
    "asked": "Values that the study fits are taken as given, as asked",
    "misses": "The fitted model does not follow these counts closely, so the values that it fits are taken as given",
    "unsupported": "The fit does not pin down the values that it fits, so they are taken as given",
    "supported": "The fit follows the counts and pins down its values, so its estimates are used",
}


def headline(study: Study, result: Transmission) -> str:
    return present.headline(study, result.present)


def generation_sentence(study: Study, result: Transmission) -> str:
    days = result.present.generation_time
    assert days
    lower, upper = rounded(days.lower, 2), rounded(days.upper, 2)
    if study.disease and not study.disease.is_known:
        return (
            f"Until the disease is named, the bands allow {lower} to {upper} days between one infection and the next."
        )
    if lower == upper:
        return (
            f"R(t) takes {days.value:.1f} days between one infection and the next as exact; more would move it "
            "further from 1."
        )
    return f"R(t) rests on {days.value:.1f} days ({lower} to {upper}) between one infection and the next."


def assumptions_sentence(study: Study, result: Transmission) -> str:
    found, days, rests = result.assumptions, result.present.generation_time, generation_sentence(study, result)
    assert days
    lower, upper = rounded(days.lower, 2), rounded(days.upper, 2)
    reason = (
        "The fit's estimates are used, as asked"
        if found.reason == "asked" and found.fitted
        else _RATE_WORDS[found.reason]
    )
    ranges = ", ".join(f"{key} {low:.3g} to {high:.3g}" for key, (low, high) in found.ranges.items())
    covered = ["noise", *["late reports"] * bool(result.present.trend.nowcast), *["these ranges"] * (lower != upper)]
    rests += f" {reason} ({ranges})." * bool(reason)
    return f"{rests} The bands cover {listed(covered)}, but not a change in testing."


def start_sentence(study: Study, result: Transmission, fitted: Fit) -> str:
    """Why the first settled R(t) differs from the fit's R at the start. Empty if they agree or cannot be compared."""
    times, own_times = result.timeline.times, study.timeline.times
    settled = np.flatnonzero((np.array(result.status) == "ok") & (times >= own_times[0]) & (times <= own_times[-1]))
    if "R0" not in fitted.derived or fitted.misses_data or not len(settled):
        return ""
    start, first = fitted.derived["R0"].estimate, float(result.rt.value[settled[0]])
    own = np.interp(times[settled], own_times, model_rt(study, fitted.values))
    if not abs(np.log(start / first)) > SAME_R or not np.all(own > 0):
        return ""
    name = "R0, with nobody immune," if study.knows_immunity else "R at the start"
    said = (
        f"The fit's {name} is {rounded(start, 2)}, while R(t) is {rounded(first, 2)} on "
        f"{moment(study.timeline, times[settled[0]])}. The first is the model's value at one instant, before any "
        f"change in transmission or immunity. R(t) follows the counts, smoothed over about {result.smoothing:.0f} days."
    )
    agrees = (result.rt.lower[settled] <= own * (1 + SAME_R / 2)) & (own <= result.rt.upper[settled] * (1 + SAME_R / 2))
    if agrees.mean() < 0.5:
        return f"{said} The fitted model's own R strays from R(t) on most dates, so for any one date, quote R(t)."
    at = int(np.argmax(agrees * (1 + (np.abs(np.log(own / result.rt.value[settled])) < SAME_R / 2))))
    return (
        f"{said} By {moment(study.timeline, times[settled[at]])} the fitted model's own R is {rounded(own[at], 2)} and "
        f"R(t) is {rounded(result.rt.value[settled[at]], 2)}, and on most dates the two agree."
    )


def beta_cautions(study: Study, result: Transmission) -> list[str]:
    """What makes β(t), or the run under it, untrustworthy. R(t) does not rest on any of it."""
    exhausted = result.susceptible < MIN_SUSCEPTIBLE
    advice = "R(t) does not rest on that. For β(t), check the population and the reported share."
    if exhausted.any():
        day = moment(study.timeline, result.timeline.times[np.argmax(exhausted)])
        return [f"By {day} the model has almost nobody left to infect, so β(t) is withheld there. {advice}"]
    if result.forward_miss > POOR_REPLAY:
        return [
            f"Run under this β(t), the model misses the smoothed counts by {result.forward_miss:.0%}. They may fall "
            "faster than its periods allow: check those, and whether reporting changed."
        ]
    if (result.susceptible < FEW_SUSCEPTIBLE).any():
        left = np.nanmin(result.susceptible)
        return [
            f"The model leaves only {left:.0%} of people susceptible, and late β(t) rests heavily on that. {advice}"
        ]
    return []


def warnings(study: Study, result: Transmission) -> list[str]:
    return [*present.present_warnings(result.present), *beta_cautions(study, result)]


def notes(study: Study, result: Transmission) -> list[str]:
    """What was done about the reporting, and what is withheld."""
    found = [_FAULT_WORDS[fault].format(_days(study, times)) for fault, times in result.faults.items()]
    if nowcast := result.present.trend.nowcast:
        found.append(method_sentence(study, nowcast))
    week = result.weekdays[:7]
    if np.ptp(week) > 0.05:
        days = [study.timeline.date_at(result.timeline.times[at]) for at in (week.argmin(), week.argmax())]
        low, high = (f"{day:%A}s" if day else other for day, other in zip(days, ("one day", "another"), strict=True))
        found.append(
            f"A weekday pattern was removed: {1 - week.min():.0%} low on {low}, {week.max() - 1:.0%} high on {high}."
        )
    if result.has_frozen_rates:
        found.append(
            "Some of the model's rates after infection change with time. R(t) takes them as they are on "
            f"{moment(study.timeline, study.timeline.times[-1])}, so it is rough for earlier dates."
        )
    if result.delay >= 7:
        found.append(
            f"Infections take {result.delay:.0f} days on average to show in this series, so its trend is that of "
            "transmission so long before, and the last days of R(t) only carry it on."
        )
    reasons = {
        "low_counts": f"counts are below {MIN_COUNT} a week"
        if result.present.trend.reports.are_counts
        else "values are too low",
        "uncertain": "the band is too wide to say anything",
        "no_data": "there are no data",
    }
    for status, reason in reasons.items():
        if rows := result.status.count(status):
            found.append(f"Estimates are withheld on {rows} of {len(result.status)} rows because {reason}.")
    return [*found, *study.notes]


def rows_table(study: Study, result: Transmission) -> Table:
    rows = [
        [
            moment(study.timeline, t),
            f"{result.observed[row]:,.10g}".replace("nan", "–"),
            "0" if result.smoothed[row] < 1e-3 < np.nanmax(result.smoothed) / 100 else count(result.smoothed[row], 4),
            _interval(result.beta, row, 3),
            _interval(result.rt, row, 2),
            STATUS_WORDS[result.status[row]],
        ]
        for row, t in enumerate(result.timeline.times)
    ]
    return Table(["", series_label(study, result.output), "Smoothed", "β(t), per day", "R(t)", ""], rows)


def _interval(band: Band, row: int, digits: int) -> str:
    value, lower, upper = (f"{each[row]:.{digits}f}" for each in (band.value, band.lower, band.upper))
    return "–" if np.isnan(band.value[row]) else f"{value} ({lower} to {upper})"


def _days(study: Study, times: Floats) -> str:
    days = [moment(study.timeline, t) for t in times[:4]]
    return listed([*days, *([f"{len(times) - 4} more"] if len(times) > 4 else [])])
