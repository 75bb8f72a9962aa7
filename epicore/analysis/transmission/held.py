"""The model run on past the data, with transmission held at its last value."""

import numpy as np

from epicore.analysis.transmission.driven import MIN_SUSCEPTIBLE, as_rows, follow
from epicore.analysis.transmission.observed import ObservedModel
from epicore.analysis.transmission.renewal import infections_behind
from epicore.analysis.transmission.trend import trend_of_rows
from epicore.arrays import Floats
from epicore.errors import InputError
from epicore.study import Observation, Study


def held_rows(study: Study, observation: Observation, times: Floats) -> Floats:
    """The series at `times`, which continue the study's own. It rests on the study's rows and given values."""
    series, observed, values = trend_of_rows(study, observation), ObservedModel.of(study, observation), study.values()
    subsystem = observed.linearised(values)
    infections = infections_behind(
        series.curve, series.curve.coefficients[:, None], subsystem, 0.0, np.random.default_rng(0)
    )
    driven = follow(observed, values, subsystem, infections, times, hold_from=series.last)
    if not np.interp(series.last, times, driven.susceptible[0]) >= MIN_SUSCEPTIBLE:
        raise InputError(
            "The model has almost nobody left to infect, so it has no β to hold. Raise the population or the "
            "reported share, or use the default forecast."
        )
    return as_rows(study, driven.run, observation.output)
