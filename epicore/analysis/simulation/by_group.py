"""What a grouped study's model gives for each group, over the study's own time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from epicore.analysis.simulation.deterministic import simulate_many, smallest_count, value_table
from epicore.analysis.uncertainty import best_and_range
from epicore.arrays import Floats
from epicore.errors import InputError
from epicore.model import POPULATION
from epicore.model.expression import total
from epicore.model.groups import split_group
from epicore.model.reproduction import host_infections
from epicore.solver.batch import run_with_fallbacks
from epicore.solver.settings import SolverSettings
from epicore.solver.system import build_system
from epicore.study import Study

if TYPE_CHECKING:
    import pandas as pd

TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class GroupRuns:
    """Arrays have a row a run: the best values first, then each draw. A run that failed is NaN."""

    groups: tuple[str, ...]
    attack_rates: Floats  # runs × groups: infections, reported or not, over the group's size
    outputs: Mapping[str, Floats]  # runs × times, for "cases" and for "cases[old]", as the data would show them

    def to_frame(self) -> "pd.DataFrame":
        """Each group's attack rate, with its 95% range over the draws."""
        import pandas as pd

        columns = dict(zip(("attack_rate", "lower", "upper"), best_and_range(self.attack_rates), strict=True))
        return pd.DataFrame(columns, pd.Index(self.groups, name="group"))


def run_by_group(study: Study, best: Mapping[str, float], draws: Mapping[str, Floats] | None = None) -> GroupRuns:
    """`best` and `draws` override the study's own values."""
    if study.groups is None:
        raise InputError("This study has no [groups].")
    first, staged = study.values(best), study.expanded
    given: dict[str, Any] = first | {key: np.append(first[key], each) for key, each in (draws or {}).items()}
    infections = host_infections(staged.model)
    wanted = [
        (total(flow.rate for flow in infections if split_group(flow.name)[1] == group), True)
        for group in study.groups.names
    ]
    system = build_system(staged.model, staged.initial_state, list(given), wanted)
    settings = SolverSettings(study.timeline.times[-1:], tolerance=TOLERANCE, floor=smallest_count(study))
    infected = run_with_fallbacks(system, settings, value_table(given))[:, 0]
    sizes = np.reshape(given[POPULATION], (-1, 1)) * study.groups.shares
    return GroupRuns(study.groups.names, infected / sizes, simulate_many(study, given, tolerance=TOLERANCE).outputs)
