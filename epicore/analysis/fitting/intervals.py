"""Each estimate with its 95% interval: the profile's, widened to hold the central 95% of the draws."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from epicore.analysis.fitting.likelihood import Information
from epicore.analysis.fitting.profile import Profile, Profiles
from epicore.analysis.fitting.refits import Refits
from epicore.analysis.fitting.sources import NOISE, variance_shares
from epicore.analysis.uncertainty import central_range
from epicore.arrays import Floats
from epicore.study import Study

FEWEST_DRAWS = 20  # with fewer, the draws cannot say where an interval ends


@dataclass(frozen=True, eq=False)
class Estimate:
    estimate: float
    se: float | None  # from the Fisher information, for noise alone; None where the data are silent
    lower: float | None  # of the 95% interval; None where it is open
    upper: float | None
    at_bound: bool
    profile: Profile | None  # None for a derived quantity that depends on fixed values alone
    rests_on: Mapping[str, float] = field(default_factory=dict)  # each source's share of its variance, largest first


@dataclass(frozen=True, eq=False)
class Spread:
    draws: Refits
    probes: Mapping[str, Refits]  # by source of doubt


def estimates_of(
    study: Study, found: Profiles, information: Information | None, spread: Spread | None
) -> dict[str, Estimate]:
    """For each free parameter and derived quantity. `information` is None where there are too few points to judge."""
    problem, point = found.optimum.problem, found.optimum.point
    best = study.derive(problem.named(point)) | problem.named(point)
    gradients = problem.derived_gradients(study, point) | dict(zip(problem.names, np.eye(len(point)), strict=True))
    drawn = _quantities(study, spread.draws) if spread else {}
    probed = {source: _quantities(study, each) for source, each in spread.probes.items()} if spread else {}
    estimates = {}
    for key, each in best.items():
        value, profile = float(each), found.profiles.get(key)
        lower, upper = (profile.lower, profile.upper) if profile else (value if np.isfinite(value) else None,) * 2
        rests_on = {NOISE: 1.0} if profile else {}
        if spread:
            lower, upper = _holding(drawn[key], lower, upper)
            rests_on = variance_shares(value, {source: values[key] for source, values in probed.items()})
        error = information.standard_error(gradients[key]) if information and profile else np.inf
        at_bound = key in study.free and study.parameters[key].on_bound(value)
        estimates[key] = Estimate(
            value, error if np.isfinite(error) else None, lower, upper, at_bound, profile, rests_on
        )
    return estimates


def _quantities(study: Study, refits: Refits) -> dict[str, Floats]:
    values = refits.values(study.free, anchored=False)
    return {key: np.broadcast_to(each, len(refits.points)) for key, each in (study.derive(values) | values).items()}


def _holding(draws: Floats, lower: float | None, upper: float | None) -> tuple[float | None, float | None]:
    """An open end stays open: the profile has found that the data set no limit there."""
    draws = draws[np.isfinite(draws)]
    if len(draws) < FEWEST_DRAWS:
        return None, None
    low, high = map(float, central_range(draws))
    return None if lower is None else min(lower, low), None if upper is None else max(upper, high)
