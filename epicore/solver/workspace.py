"""What compiled code is given for one integration: a kernel's addresses, the settings as arrays, and memory."""

from typing import NamedTuple, TypeAlias

from epicore.arrays import Bools, Floats, Ints
from epicore.solver.lanes import Rows

Address: TypeAlias = int  # of a kernel's function, `void f(t, state, parameters, out)`

MODES = ("set", "multiply", "add")
SET, MULTIPLY, ADD = range(3)
EXTRAPOLATION_ORDER = 6
# Rows of `Workspace.control`. From FORCING on they are a fused step's working memory, which must start as zeros.
START, STEP, TOLERANCE, FLOOR, ERROR_RATIO, STEPS_TAKEN, FORCING = range(7)


class Functions(NamedTuple):
    """The functions of one kernel. The first three write the layout of a state, and the next three of predictions."""

    initial_with_sensitivities: Address
    derivatives: Address
    derivatives_with_sensitivities: Address
    outputs: Address
    outputs_with_sensitivities: Address
    penalties_with_sensitivities: Address  # `positive`, then `priors`, then the target matrix row by row
    jacobian: Address  # of the derivatives by the states; empty unless the kernel was compiled for the stiff method
    longest_step: Address  # in days; see time_scales.py


class FusedSteps(NamedTuple):
    """See fused_step.py. Both are 0 where the integrator takes its steps stage by stage."""

    states: Address = 0
    with_sensitivities: Address = 0


class Workspace(NamedTuple):
    """Built by `settings.make_workspace`. It holds working memory, so one thread uses it at a time."""

    functions: Functions
    fused: FusedSteps
    n_states: int
    n_parameters: int
    n_free: int
    n_outputs: int
    stops: Floats  # in days: every time that is recorded, or at which a change jumps or bends
    time_indices: Ints  # for each stop, its position among the recorded times, or -1
    counters: Ints  # for each output, the state that sums it over a period, or -1
    carried: Bools  # times × outputs: where that sum runs on into the next period
    change_kinds: Ints  # changes × (parameter, mode)
    change_timing: Floats  # changes × (start, end, ramp)
    change_values: Floats  # changes × stops
    stiff: bool
    tolerance: float
    floor: float
    limits_steps: bool  # whether `Functions.longest_step` can be finite
    base_steps: float  # a lane fails once its steps outnumber base_steps + steps_per_day * t + the stops passed
    steps_per_day: float
    parameters: Rows
    changed: Rows  # the parameters at one moment, with the changes applied
    control: Rows  # what a fused step is told and answers, and how many steps the last run took
    scratch: Rows  # see `scratch_rows`


def scratch_rows(n_states: int, n_free: int, stiff: bool) -> int:
    """The length of `Workspace.scratch`, which is cut into vectors as long as the state with its sensitivities.

    Vectors 0 to 3 are the state and its derivative, before and after a step. The explicit method keeps its stages in
    4 to 8. The stiff method keeps two work vectors in 4 and 5, then its extrapolation table, and after the vectors
    two square matrices: the Jacobian and its factors.
    """
    return (6 + EXTRAPOLATION_ORDER) * n_states * (1 + n_free) + (2 * n_states * n_states if stiff else 0)
