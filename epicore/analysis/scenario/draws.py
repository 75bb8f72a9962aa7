"""The runs that scenarios are compared under: one way to draw every doubt, with data or without.

A fitted study's draws are its refits, which carry noise, chance, priors, assumed ranges and the model's shape. With no
fit, the assumed ranges are drawn directly. A spread stated under [planning] goes on top of either. Under the present
baseline, each draw is then brought up to today. In a small outbreak with no data, each is run with chance.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from epicore.analysis.caching import CachedWithFile, P, R, file_reading
from epicore.analysis.fitting.ensemble import DEFAULT_DRAWS, MAX_DRAWS, ensemble
from epicore.analysis.fitting.fit import fit
from epicore.analysis.fitting.refits import PROBES, SCORES
from epicore.analysis.fitting.search import generator
from epicore.analysis.fitting.sources import CHANCE, DRIFT, variance_shares
from epicore.analysis.scenario.present.baseline import PresentBaseline, present_of
from epicore.analysis.scenario.timing import longest_projection, starts_from_present
from epicore.analysis.simulation.chance import MAX_NUMBERS
from epicore.arrays import Bools, Floats
from epicore.errors import InputError
from epicore.model import POPULATION
from epicore.model.expression import evaluate
from epicore.model.ranges import value_at
from epicore.observation.synthetic import stratified_scores
from epicore.progress import Progress, part_of, silent
from epicore.study import Study
from epicore.study.assumptions import values_at_scores
from epicore.study.scenario_checks import check_planning, may_be_negative
from epicore.study.scenarios import CovarianceTable, PlanningTable
from epicore.study.study import FEWEST_PEOPLE

MAX_REDRAWS = 200
CHANCE_DRAWS = 1000  # a probability is then within 3 points
CHANCE_PROBES = 100
SMALL_POPULATION = 10_000
FEW_INFECTED = 10
Rates = Literal["auto", "given", "fitted"]
Samples = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Draws:
    best: Mapping[str, float] = field(default_factory=dict)  # in place of the study's own values
    samples: Mapping[str, Floats] = field(default_factory=dict)  # of equal length
    failed: int = 0  # refits that did not converge, and are not among the samples
    refitted: bool = False
    stated: tuple[str, ...] = ()  # the parameters whose spread was typed in under [planning]
    present: PresentBaseline | None = None
    sources: tuple[str, ...] = ()  # in probes, the one source of doubt that acts in each sample
    by_chance: Bools | None = None  # the runs that are made in whole people, where a study with no data has any
    seed: int = 0

    @property
    def count(self) -> int:
        if self.by_chance is not None:
            return len(self.by_chance) - 1
        return len(self.present.drift) - 1 if self.present else _length(self.samples)

    def runs(self, study: Study) -> dict[str, Floats]:
        """The best values first, and then each sample."""
        values = study.values(self.best)
        return {
            key: np.append(values[key], self.samples.get(key, np.full(self.count, values[key])))
            for key in (*self.best, *self.samples)
        }

    def best_only(self) -> "Draws":
        return Draws(self.best, present=self.present and self.present.first_run())

    def rests_on(self, numbers: Floats) -> dict[str, float]:
        """For probes: each source's share of the variance in a number, given its value in every run."""
        sources = np.array(self.sources)
        return variance_shares(
            float(numbers[0]), {key: numbers[1:][sources == key] for key in dict.fromkeys(self.sources)}
        )


def chance_matters(study: Study, infected: float) -> bool:
    """Whether scenarios that start with so many `infected` are run with chance."""
    if (asked := study.file.planning.chance) is not None:
        return asked
    if study.file.fit.chance is False:
        return False
    is_small = study.population <= SMALL_POPULATION or infected < FEW_INFECTED
    # A study that starts from a fraction of a person counts shares, or thousands, and not people.
    are_people = study.population >= FEWEST_PEOPLE and (study.has_data or infected >= 1)
    return bool(study.model.infected) and is_small and are_people


def chance_runs(study: Study, times: int) -> int:
    """CHANCE_DRAWS, or as many as there is room for over so many times. Vaccines add tallies to the compartments."""
    numbers_a_run = times * (2 * len(study.model.compartments) + len(study.model.outputs) + 4)
    return int(np.clip(MAX_NUMBERS // numbers_a_run, 1, CHANCE_DRAWS))


def _starts_with_chance(study: Study) -> bool:
    """With data, it is known how the outbreak began, and chance acts only after them; see small_outbreak.py."""
    infected = sum(evaluate([study.initial_state[key] for key in study.model.infected], study.values()))
    return not study.has_data and chance_matters(study, round(float(infected), 9))


def stated_spread(study: Study) -> PlanningTable:
    """The part of [planning] that shapes the draws."""
    planning, known = study.file.planning, study.parameters.keys()
    # A change of model can leave behind the spread of a parameter that is gone.
    usable = planning.covariance and set(planning.covariance.parameters) <= known
    ranges = {key: each for key, each in planning.ranges.items() if key in known}
    covariance = planning.covariance if usable else None
    return PlanningTable(ranges=ranges, covariance=covariance, chance=_starts_with_chance(study))


def draw_options(study: Study) -> dict[str, Any]:
    """What a study's draws depend on beyond its fingerprint."""
    return {"spread": stated_spread(study), "file": file_reading(study) if starts_from_present(study) else None}


class _CachedDraws(CachedWithFile[P, R]):
    def beyond_fingerprint(self, study: Study) -> object:
        return draw_options(study)


@_CachedDraws
def study_draws(
    study: Study,
    *,
    count: int | None = None,
    probes: bool = False,
    output: str | None = None,
    rates: Rates = "auto",
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Draws:
    """The draws for the study's own baseline. With `probes`, each has one source of doubt alone, for `rests_on`.

    Under the present baseline, transmission follows `output`, and `rates` says where the model's other rates come
    from: "auto" takes the fit's unless it failed, since the drift then follows the counts in its place.
    """
    spread, from_present = stated_spread(study), starts_from_present(study)
    if count is None:
        most_times = len(study.timeline.times) + math.ceil(longest_projection(study) / study.timeline.period)
        count = chance_runs(study, most_times) if spread.chance else DEFAULT_DRAWS
    if not 1 <= count <= MAX_DRAWS:
        raise InputError(f"The number of draws must be between 1 and {MAX_DRAWS:,}, not {count:,}.")
    check_planning(study, spread)
    best, refits, random = {key: study.parameters[key].value for key in study.free}, None, generator(seed, 7)
    if study.has_data and study.free and rates != "given":
        fitted = fit(study, seed=seed, workers=workers, progress=part_of(progress, 0, 0.5))
        if not from_present or rates == "fitted" or (fitted.status == "converged" and not fitted.misses_data):
            best = fitted.values
            refits = ensemble(study, draws=count, seed=seed, workers=workers, progress=part_of(progress, 0.5, 0.6))
    ranged, centre = [*study.assumptions, *(each.name for each in study.priors)], study.values(best)
    sources: tuple[str, ...] = ()
    if probes:
        alone = refits.probes if refits else {key: _at_scores(study, {key: SCORES}) for key in ranged}
        stated = _stated(study, centre, spread, PROBES, random)
        alone = {source: {key: own[key] for key in own if key not in stated} for source, own in alone.items()}
        alone |= {key: {key: stated[key]} for key in stated}
        # These two act in the runs themselves, at the best values.
        alone |= {DRIFT: {POPULATION: np.full(PROBES, study.population)}} if from_present else {}
        alone |= {CHANCE: {POPULATION: np.full(min(CHANCE_PROBES, count), study.population)}} if spread.chance else {}
        samples, sources = _in_turn(centre, alone)
    else:
        scores = dict(zip(ranged, stratified_scores(count, len(ranged), generator(seed, 8)).T, strict=True))
        samples = dict(refits.draws) if refits else _at_scores(study, scores)
        count = _length(samples) or count
        stated = _stated(study, centre, spread, count, random)
        samples |= stated
    failed, refitted = refits.failed if refits else 0, refits is not None
    draws = Draws(best, samples, failed, refitted, stated=tuple(stated), sources=sources, seed=seed)
    if spread.chance:
        return replace(
            draws, by_chance=np.append(False, np.array(sources) == CHANCE if probes else np.ones(count, bool))
        )
    if not from_present:
        return draws
    wanders = np.append(False, np.array(sources) == DRIFT if probes else np.ones(count, bool))
    return replace(
        draws, present=present_of(study, draws.runs(study), wanders, output, seed, part_of(progress, 0.6, 1))
    )


def _length(samples: Mapping[str, Floats]) -> int:
    return max(map(len, samples.values()), default=0)


def _at_scores(study: Study, scores: Mapping[str, Floats]) -> Samples:
    """With no fit to move it, a prior is drawn like any other range."""
    assumed = values_at_scores(study, {key: each for key, each in scores.items() if key in study.assumptions})
    return assumed | {each.name: value_at(each, scores[each.name]) for each in study.priors if each.name in scores}


def _in_turn(centre: Mapping[str, float], alone: Mapping[str, Mapping[str, Floats]]) -> tuple[Samples, tuple[str, ...]]:
    """Each source's samples one after another, and the source of each. What a source leaves alone is at `centre`."""
    samples = {
        key: np.concatenate([own.get(key, np.full(_length(own), centre[key])) for own in alone.values()])
        for key in dict.fromkeys(key for own in alone.values() for key in own)
    }
    return samples, tuple(source for source, own in alone.items() for _ in range(_length(own)))


def _stated(
    study: Study, centre: Mapping[str, float], spread: PlanningTable, count: int, random: np.random.Generator
) -> Samples:
    """A stated spread is drawn independently of the refits, and takes their place for its own parameters."""
    # One draw from each of `count` equal slices: the band's edges then barely depend on the seed.
    stated = {
        key: low + (high - low) * (random.permutation(count) + random.random(count)) / count
        for key, (low, high) in spread.ranges.items()
    }
    return stated | (_normal(study, centre, spread.covariance, count, random) if spread.covariance else {})


def _normal(
    study: Study, centre: Mapping[str, float], table: CovarianceTable, count: int, random: np.random.Generator
) -> dict[str, Floats]:
    """Around the values in use, cut off where a parameter would be negative or a share above 1."""
    keys = table.parameters
    lower = [-np.inf if may_be_negative(study, key) else 0.0 for key in keys]
    upper = [1.0 if study.parameters[key].unit == "share" else np.inf for key in keys]
    kept = np.empty((0, len(keys)))
    for _ in range(MAX_REDRAWS):
        points = random.multivariate_normal([centre[key] for key in keys], table.matrix, count, check_valid="ignore")
        kept = np.vstack([kept, points[((points >= lower) & (points <= upper)).all(axis=1)]])
        if len(kept) >= count:
            return dict(zip(keys, kept[:count].T, strict=True))
    raise InputError("Nearly all draws from this covariance are negative or above 1. Make it smaller.")
