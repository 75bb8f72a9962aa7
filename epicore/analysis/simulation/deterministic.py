"""Running a study's model forward."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from epicore.analysis.caching import kept_with_study
from epicore.arrays import Floats
from epicore.errors import ComputationError
from epicore.model import POPULATION
from epicore.model.expression import name, total
from epicore.model.reproduction import host_infections
from epicore.model.stages import stage_names
from epicore.solver.batch import run_with_fallbacks
from epicore.solver.settings import Change, SolverSettings
from epicore.solver.system import System, build_system
from epicore.study import Study

if TYPE_CHECKING:
    import pandas as pd

TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Arrays over `t`. Those of `simulate_many` have a row a run, NaN where a run failed.

    Outputs are as the data would show them: sampled as the study says, and times any reported share.
    """

    t: Floats
    compartments: Mapping[str, Floats]
    outputs: Mapping[str, Floats]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each time, or for each run and time. An output named like a compartment gains " (output)"."""
        import pandas as pd

        outputs = {f"{key} (output)" if key in self.compartments else key: each for key, each in self.outputs.items()}
        columns = {**self.compartments, **outputs}
        first = next(iter(columns.values()))
        runs = {"run": np.repeat(np.arange(len(first)), len(self.t))} if first.ndim > 1 else {}
        times = {"t": np.broadcast_to(self.t, first.shape).ravel()}
        return pd.DataFrame(runs | times | {key: each.ravel() for key, each in columns.items()})


def simulate(study: Study, values: Mapping[str, float] | None = None) -> Trajectory:
    """The model at the study's times and values, or with `values` in place of some of them."""
    runs = simulate_many(study, values or {})
    if not all(np.isfinite(run).all() for run in (*runs.compartments.values(), *runs.outputs.values())):
        raise ComputationError(
            "The model cannot be solved at these values: it grows without limit, divides by zero, or takes the "
            "root or logarithm of a negative number. Check its flows, outputs and initial values."
        )
    compartments = {key: run[0] for key, run in runs.compartments.items()}
    return Trajectory(runs.t, compartments, {key: run[0] for key, run in runs.outputs.items()})


def simulate_many(
    study: Study,
    values: Mapping[str, Any],
    times: Floats | None = None,
    changes: Sequence[Change] = (),
    tolerance: float = TOLERANCE,
) -> Trajectory:
    """A run for each element of the arrays in `values`. Under period sampling, a rate sums since the time before."""
    model, given = study.model, study.values(values)
    times = study.timeline.times if times is None else np.asarray(times, float)
    system = _system(study, tuple(given))
    # Tiny numbers count here: a rebound grows from whatever a lockdown left.
    settings = SolverSettings(times, changes=tuple(changes), tolerance=tolerance, floor=1e-6 * smallest_count(study))
    columns = np.moveaxis(run_with_fallbacks(system, settings, value_table(given)), 2, 0)
    count = len(model.compartments)
    compartments = dict(zip(model.compartments, columns[:count], strict=True))
    return Trajectory(times, compartments, dict(zip(model.outputs, columns[count:], strict=True)))


@kept_with_study
def _system(study: Study, parameters: tuple[str, ...]) -> System:
    """It records every compartment, and then every output."""
    model, staged = study.model, study.expanded
    wanted = [(total(map(name, stage_names(key, model.stages.get(key, 1)))), False) for key in model.compartments]
    wanted += [(staged.as_reported(key), study.is_summed(key)) for key in model.outputs]
    return build_system(staged.model, staged.initial_state, list(parameters), wanted)


def infected_share(study: Study, values: Mapping[str, float]) -> float:
    """Infections over the study's time, reported or not, as a share of the population."""
    study = study.expanded
    infections = total(flow.rate for flow in host_infections(study.model))
    given = study.values(values)
    system = build_system(study.model, study.initial_state, list(given), [(infections, True)])
    settings = SolverSettings(study.timeline.times[-1:], tolerance=1e-6, floor=smallest_count(study))
    return float(run_with_fallbacks(system, settings, value_table(given)).item() / given[POPULATION])


def smallest_count(study: Study) -> float:
    """One person, or less in a small population or one given as shares of 1."""
    return min(1.0, 1e-6 * study.population)


def value_table(values: Mapping[str, Any]) -> Floats:
    """Runs × parameters."""
    [runs] = np.broadcast_shapes((1,), *{np.shape(each) for each in values.values()})
    table = np.empty((runs, len(values)))
    for column, each in enumerate(values.values()):
        table[:, column] = each
    return table
