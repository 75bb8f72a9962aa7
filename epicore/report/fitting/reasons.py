"""Why an estimate got its verdict, and what would help, in words."""

import numpy as np

from epicore.analysis.fitting.fit import Estimate, Fit
from epicore.analysis.fitting.sources import NOISE, source_label
from epicore.analysis.trust.verdicts import Cause, Verdict, inputs_of, quantity
from epicore.model import POPULATION
from epicore.report.numbers import listed, rounded
from epicore.report.tables import Cell
from epicore.study import Study

TRADE_OFF = 0.9  # the correlation beyond which two parameters stand in for each other

_REASONS: dict[Cause, str] = {
    "assumed": "It follows from fixed values alone.",
    "no_data": "There are no data to profile.",
    "structure": "Even perfect data of this kind could not determine it.",
    "several_solutions": "More than one value gives exactly the same curves.",
    "not_converged": "The fit did not converge.",
    "misses_data": "The model misses the data.",
    "flat": "Every value tried fits about as well.",
    "on_bound": "The fit pushes it against its bound, so the bound decides it.",
    "open_below": "The data set no limit from below.",
    "open_above": "The data set no limit from above.",
    "includes_zero": "The interval includes 0.",
    "prior": "The data add little to the range that the study gives it.",
    "true_zero": "Its true value is 0, so it has no relative error.",
    "refits_failed": "Too many refits failed to converge.",
}
_ADVICE: dict[Cause, str] = {
    "assumed": "",
    "no_data": "Run the noise study.",
    "structure": "Fix it, or a parameter it is tied to, or observe another series.",
    "several_solutions": "Set bounds that leave only the plausible value.",
    "not_converged": "Fix some parameters or narrow their bounds.",
    "refits_failed": "Fix some parameters or narrow their bounds.",
    "misses_data": "Narrow the dates to one wave, or change the model.",
    "on_bound": "Fix it from other studies, or widen the bound if that is plausible.",
    "prior": "Check that range against other studies.",
    "strays": "See whether another model, or other dates, give a like value.",
    "noise_on_bound": "Widen the bound.",
}


def verdict_cell(verdict: Verdict) -> Cell:
    return Cell(verdict.word, tone=verdict.tone)


def reason(study: Study, result: Fit | None, key: str, verdict: Verdict) -> str:
    names = listed(list(verdict.names))
    if verdict.cause in _REASONS:
        return _REASONS[verdict.cause] + (f" Only {names} can be known." if names else "")
    if result is None or verdict.figures:
        noise, error = (rounded(each, 2) for each in verdict.figures)
        flattered = " It sits on a bound, which flatters that." * (verdict.cause == "noise_on_bound")
        return f"{noise}% noise moves it by {error}% on average.{flattered}"
    unknown = "the population, which is a stand-in" if POPULATION in verdict.names else "a disease that is not named"
    endings = {
        "other_bounds": f" That rests on the bounds set for {names}.",
        "stand_in": f" That rests on {unknown}.",
        "strays": " The model's shape is only roughly right.",
    }
    return _width(study, result, key) + endings.get(verdict.cause, "")


def advice(study: Study, result: Fit | None, key: str, verdict: Verdict) -> str:
    if verdict.cause in _ADVICE or verdict.tone == "good":
        return _ADVICE.get(verdict.cause, "")
    if verdict.cause == "other_bounds":
        return f"Check the bounds of {listed(list(verdict.names))} against other studies."
    source = next(iter(_estimate(result, key).rests_on), NOISE) if result else NOISE
    if source == POPULATION and study.file.population_stand_in:
        return "Give the real population."
    if source in study.assumptions and source not in study.parameters and study.disease and not study.disease.is_known:
        return "Say which disease this is."
    steps = [_what_to_fix(study, result, key, source)]
    if result and _still_rising(result):
        steps.append("wait for the peak")
    observed = {each.output for each in study.observations}
    if unobserved := [each for each in ("deaths", "admissions") if each in study.model.outputs.keys() - observed]:
        steps.append(f"add {unobserved[0]}")
    text = "; or ".join(steps)
    return f"{text[0].upper()}{text[1:]}."


def _estimate(result: Fit, key: str) -> Estimate:
    return {**result.derived, **result.parameters}[key]


def _width(study: Study, result: Fit, key: str) -> str:
    estimate = _estimate(result, key)
    lower, upper = estimate.lower or 0.0, estimate.upper or 0.0
    if quantity(study, key).unit == "date":
        spans = f"The interval spans {upper - lower:.0f} days"
    elif (ratio := max(upper / lower, lower / upper)) < 2:
        reach = max(upper - estimate.estimate, estimate.estimate - lower) / abs(estimate.estimate)
        spans = f"{'It is known to' if result.spread else 'The data hold it'} within {max(reach, 0.01):.0%}"
    else:
        spans = f"The interval spans a factor of {rounded(ratio, 2)}"
    return spans + (", though the residuals suggest a wider range." if result.widening > 1.3 else ".")


def _what_to_fix(study: Study, result: Fit | None, key: str, source: str) -> str:
    if source in study.assumptions:
        return f"narrow the range of “{source_label(study, source)}”"
    if key not in study.free:
        inputs = [each for each in study.free if each in inputs_of(study, key)]
        periods = [each for each in inputs if study.parameters[each].duration] or inputs[1:]
        return f"fix {listed(periods[:3]) or 'other parameters'} from other studies"
    partner = _partner(result, key)
    if partner is None:
        return "fix it from other studies"
    return f"fix it or “{quantity(study, partner).title}”, with which it trades off"


def _partner(result: Fit | None, key: str) -> str | None:
    if result is None or len(result.parameters) < 2:
        return None
    names = list(result.parameters)
    strength = np.nan_to_num(np.abs(result.correlation[names.index(key)]))
    strength[names.index(key)] = 0
    return names[int(np.argmax(strength))] if strength.max() >= TRADE_OFF else None


def _still_rising(result: Fit) -> bool:
    curve = result.series[0].fitted
    return len(curve) > 2 and bool(curve[-1] >= curve.max() and curve[-1] - curve[-2] >= 0.5 * np.diff(curve).max())
