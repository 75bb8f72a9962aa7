"""Many runs of one network, from numpy arrays. Each call uses one core and releases the GIL."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from epicore.arrays import Floats, Ints
from epicore.chance.entry import run_all
from epicore.chance.kernels import CompiledNetwork, compile_network
from epicore.chance.network import Network
from epicore.chance.process import JumpProcess
from epicore.errors import Cancelled
from epicore.model import POPULATION
from epicore.model.conditions import conditions_in, switching_time
from epicore.model.expression import Expr, evaluate
from epicore.solver.lanes import Rows
from epicore.solver.parallel import stop_flag
from epicore.solver.settings import Change, SolverSettings, make_workspace


def run_network(
    network: Network,
    parameters: Sequence[str],
    settings: SolverSettings,
    values: Floats,
    initial: Floats,
    seeds: Ints,
    may_leap: bool = True,
) -> Floats:
    """What the network records, as expressions × runs × times. A run that failed is all NaN.

    A run has a row of `values` (by `parameters`), a row of whole numbers in `initial` (by compartment) and a 64-bit
    seed, and depends on nothing else. Only the times and the changes of `settings` count. Without `may_leap` every
    event is simulated, however many there are.
    """
    runs = len(seeds)
    # Compiled code checks no index.
    if values.shape != (runs, len(parameters)) or initial.shape != (runs, len(network.compartments)):
        raise ValueError(f"values {values.shape} and initial values {initial.shape} do not fit {runs} runs")
    code = compile_network(network, tuple(parameters))
    process = _make_process(network, code, code.uses_time or settings.changes_gradually, may_leap)
    workspace = make_workspace(code.recorded_system, code.recorded, settings)
    bits = np.asarray(seeds, np.int64).view(np.float64)
    starts = np.ascontiguousarray(np.column_stack([values, initial, np.zeros((runs, len(network.sums))), bits]))
    out = np.empty((len(network.recorded), runs, len(settings.times)))
    cancelled = stop_flag()
    run_all(process, workspace, starts, Rows(len(out)), cancelled, out)
    if cancelled[0]:
        raise Cancelled("The computation was cancelled.")
    out[:, np.isnan(out[:, :, -1]).all(axis=0)] = np.nan
    return out


def stops_at_switches(network: Network, values: Mapping[str, Any]) -> list[Change]:
    """Changes that alter nothing, and make a step end wherever a condition on t switches for all runs alike."""
    moments = [np.unique(each) for each in evaluate(_switching_times(network), values)]
    return [Change(POPULATION, "add", 0.0, each[0]) for each in moments if len(each) == 1 and np.isfinite(each[0])]


@lru_cache(maxsize=64)
def _switching_times(network: Network) -> list[Expr]:
    conditions = conditions_in(reaction.rate for reaction in network.reactions)
    return [found[0] for each in conditions if (found := switching_time(each, network.states))]


def _make_process(network: Network, code: CompiledNetwork, varies_with_time: bool, may_leap: bool) -> JumpProcess:
    n_states, n_reactions = len(network.states), len(network.reactions)
    return JumpProcess(
        coefficients=code.coefficients.functions.outputs,
        rates=code.rates.functions.outputs,
        moved=code.moved.functions.outputs,
        pace=code.pace.functions.outputs,
        n_states=n_states,
        n_reactions=n_reactions,
        limit_starts=code.limit_starts,
        limits=code.limits,
        varies_with_time=varies_with_time,
        few_events=code.few_events if may_leap else math.inf,
        stream=Rows(1),
        state=Rows(n_states),
        trial_state=Rows(n_states),
        start_coefficients=Rows(code.n_coefficients),
        middle_coefficients=Rows(code.n_coefficients),
        end_coefficients=Rows(code.n_coefficients),
        start_rates=Rows(n_reactions),
        middle_rates=Rows(n_reactions),
        trial_rates=Rows(n_reactions),
        direction=Rows(n_reactions),
        correction=Rows(n_reactions),
        events=Rows(max(n_reactions, 1)),
    )
