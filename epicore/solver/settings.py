"""The settings of one integration: where it stops, what it records, and how parameters change on the way."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from epicore.arrays import Bools, Floats
from epicore.solver.kernel import FusedKernel, Kernel
from epicore.solver.lanes import Rows
from epicore.solver.system import System
from epicore.solver.tableau import STAGES
from epicore.solver.workspace import FORCING, MODES, FusedSteps, Workspace, scratch_rows


@dataclass(frozen=True, eq=False)
class Change:
    """Sets, multiplies or adds to a parameter while start <= t < end. Changes apply in the order given."""

    parameter: str
    mode: Literal["set", "multiply", "add"]
    value: float | Floats  # an array is a curve, linear between `knots` and level beyond them
    start: float = -math.inf
    end: float = math.inf
    ramp: float = 0.0  # the standard deviation, in days, of a normal-CDF onset and release; 0 is a step
    knots: Floats | None = None


@dataclass(frozen=True, eq=False)
class SolverSettings:
    """When a run records its outputs, what changes on the way, and how exact it must be."""

    times: Floats  # in days, increasing, from t >= 0
    carried: Bools | None = None  # times × outputs: where a sum runs on into the next period
    changes: tuple[Change, ...] = ()
    tolerance: float = 1e-10  # relative
    floor: float = 1e-6  # below this many people, the tolerance is absolute
    stiff: bool = False
    patience: float = 1.0  # multiplies the step budget

    @property
    def changes_gradually(self) -> bool:
        """Whether some parameter moves between two stops."""
        return any(change.ramp > 0 or change.knots is not None for change in self.changes)


def make_workspace(
    system: System, kernel: Kernel, settings: SolverSettings, fused: FusedKernel | None = None
) -> Workspace:
    """The workspace holds only the kernels' addresses, so the caller keeps them alive while it is in use."""
    times, changes = settings.times, settings.changes
    breakpoints = np.concatenate([[0.0], *(_breakpoints(change) for change in changes)])
    stops = np.union1d(times, breakpoints[(breakpoints >= 0) & (breakpoints <= times[-1])])
    time_indices = np.full(len(stops), -1)
    time_indices[np.searchsorted(stops, times)] = np.arange(len(times))
    carried = np.zeros((len(times), len(system.outputs)), bool) if settings.carried is None else settings.carried
    values = [
        np.full(len(stops), change.value) if change.knots is None else np.interp(stops, change.knots, change.value)
        for change in changes
    ]
    kinds = [(system.parameters.index(change.parameter), MODES.index(change.mode)) for change in changes]
    # A fifth-order method needs this many times the steps that it takes at a tolerance of 1e-6.
    effort = settings.patience * max(1.0, 1e-6 / settings.tolerance) ** 0.2
    return Workspace(
        functions=kernel.functions,
        fused=fused.functions if fused else FusedSteps(),
        n_states=len(system.states),
        n_parameters=len(system.parameters),
        n_free=len(system.free),
        n_outputs=len(system.outputs),
        stops=stops,
        time_indices=time_indices,
        counters=np.array(system.counters, np.int64),
        carried=np.array(carried, bool, order="C"),
        change_kinds=np.array(kinds, np.int64).reshape(-1, 2),
        change_timing=np.array([(c.start, c.end, c.ramp) for c in changes], float).reshape(-1, 3),
        change_values=np.array(values, float).reshape(-1, len(stops)),
        stiff=settings.stiff,
        tolerance=float(settings.tolerance),
        floor=float(settings.floor),
        limits_steps=kernel.limits_steps,
        base_steps=150.0 * effort,
        steps_per_day=10.0 * effort,
        parameters=Rows(len(system.parameters)),
        changed=Rows(len(system.parameters)),
        control=Rows(FORCING + len(STAGES) * len(system.states) * len(system.free) * bool(fused)),
        scratch=Rows(scratch_rows(len(system.states), len(system.free), settings.stiff)),
    )


def _breakpoints(change: Change) -> Floats:
    """Where a change jumps or bends. A ramp is fenced in, so that no step strides over a short one."""
    fence = change.ramp * np.array([-6.0, -3.0, 0.0, 3.0, 6.0])
    return np.concatenate([change.start + fence, change.end + fence, [] if change.knots is None else change.knots])
