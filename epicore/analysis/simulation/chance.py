"""Running a study's model forward with chance, in whole people."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from epicore.analysis.simulation.deterministic import Trajectory, value_table
from epicore.arrays import Floats
from epicore.chance.batch import run_network, stops_at_switches
from epicore.chance.network import Network, build_network
from epicore.chance.superspreading import CLASS_SHARES, INFECTIOUSNESS, with_classes
from epicore.errors import ComputationError, InputError
from epicore.model import POPULATION, Model
from epicore.model.expression import evaluate, name, total
from epicore.model.grouping import counts_people
from epicore.model.offspring import infectiousness_classes, own_dispersion, spreading_compartments
from epicore.model.stages import stage_names
from epicore.observation.reporting import group_outputs
from epicore.progress import Progress, silent
from epicore.solver.parallel import run_tasks
from epicore.solver.settings import Change, SolverSettings
from epicore.study import Study

MAX_NUMBERS = 100_000_000  # in one result, which then takes 800 MB
RUNS_A_TASK = 256


def simulate_with_chance(
    study: Study,
    values: Mapping[str, Any],
    runs: int,
    random: np.random.Generator,
    *,
    times: Floats | None = None,
    changes: Sequence[Change] = (),
    workers: int | None = 1,
    progress: Progress = silent,
    exact: bool = False,
) -> Trajectory:
    """Like `simulate_many`, with chance in every event. Arrays have a row a run, NaN where a run failed.

    Each of `values` is a number, or an array with an element a run. Initial values are rounded up or down at random,
    keeping their means and their total. A rate output counts the events of each period, and each person in an output
    is reported with the probability of its reported share. `exact` simulates every event, however many there are.

    Generators in the same state give runs that agree until their values or changes first differ, apart from reporting.
    """
    model, given = study.model, study.values(values)
    times = study.timeline.times if times is None else np.asarray(times, float)
    totals = _totals_of_groups(model)
    simulated = tuple(key for key in model.outputs if key not in totals)
    summed = tuple(key for key in simulated if study.is_summed(key))
    levels = tuple(key for key in simulated if key not in summed)
    shares = tuple(dict.fromkeys(filter(None, map(study.share_name, simulated))))
    stages = tuple(tuple(stage_names(key, model.stages.get(key, 1))) for key in model.compartments)
    _check_request(given, runs, (len(stages) + len(shares) + len(model.outputs)) * len(times))
    classes = _classes(study, given)
    given |= classes
    network = _network(study.expanded.model, stages, shares, levels, summed, bool(classes))
    table = np.broadcast_to(value_table(given), (runs, len(given)))
    seeds = random.integers(-(2**63), 2**63, runs)
    initial = _whole_people(study.expanded, dict(zip(given, table.T, strict=True)), random)
    if classes:
        spreading = [network.compartments.index(key) for key in _spreading(study.expanded.model)]
        people = np.nan_to_num(initial[:, spreading]).astype(np.int64)
        tallies = random.multinomial(people, [classes[key] for key in CLASS_SHARES])
        initial = np.column_stack([initial, tallies.reshape(runs, -1)])
    settings = SolverSettings(times, changes=(*changes, *stops_at_switches(network, given)))

    def run(part: slice) -> Floats:
        return run_network(network, list(given), settings, table[part], initial[part], seeds[part], not exact)

    if workers == 1 and progress is silent:
        recorded = run(slice(None))
    else:
        parts = [slice(first, first + RUNS_A_TASK) for first in range(0, runs, RUNS_A_TASK)]
        recorded = np.concatenate(run_tasks(run, parts, workers, progress, "Simulating"), axis=1)
    columns = iter(recorded)
    compartments = {key: next(columns) for key in model.compartments}
    others = dict(zip([*shares, *levels, *summed], columns, strict=True))
    outputs = {
        key: _reported(study, key, others[key], others.get(study.share_name(key) or ""), random) for key in simulated
    }
    outputs |= {key: np.sum([outputs[each] for each in group_outputs(model, key)], axis=0) for key in totals}
    return Trajectory(times, compartments, {key: outputs[key] for key in model.outputs})


def check_runs(study: Study, runs: Trajectory) -> None:
    """Raises where any run failed, since the others would be a biased sample."""
    last = runs.compartments[study.model.compartments[0]][:, -1]
    if failed := int(np.isnan(last).sum()):
        raise ComputationError(
            f"{failed:,} of {len(last):,} runs failed: the model grows without limit, moves people too fast to follow, "
            "or has a rate that is undefined, such as one that divides by an empty compartment. Check its flows."
        )


@lru_cache(maxsize=64)
def _totals_of_groups(model: Model) -> list[str]:
    """Outputs that are added up from their groups' runs, so that both count the same reported people."""
    outputs = model.outputs
    return [key for key in outputs if group_outputs(model, key) and counts_people(model, outputs[key].expression)]


_spreading = lru_cache(maxsize=64)(spreading_compartments)


def _classes(study: Study, given: Mapping[str, Any]) -> dict[str, float]:
    """The parameters of the classes of infectiousness. None where the model's own cases differ enough."""
    if (dispersion := study.file.chance.dispersion) is None:
        return {}
    usual = {key: float(np.nanmedian(each)) for key, each in given.items()}
    own = own_dispersion(study.expanded.model, study.expanded.initial_state, usual)
    if not dispersion < 0.999 * own < np.inf:
        return {}
    values = np.concatenate(infectiousness_classes(dispersion, own)).tolist()
    return dict(zip([*CLASS_SHARES, *INFECTIOUSNESS], values, strict=True))


@lru_cache(maxsize=64)
def _network(
    model: Model,
    stages: tuple[tuple[str, ...], ...],
    shares: tuple[str, ...],
    levels: tuple[str, ...],
    summed: tuple[str, ...],
    has_classes: bool,
) -> Network:
    """It records the sum of each of `stages`, the reported shares, and the outputs in `levels` and `summed`."""
    recorded = [*(total(map(name, chain)) for chain in stages), *map(name, shares)]
    recorded += [model.outputs[key].expression for key in levels]
    network = build_network(model, recorded, [model.outputs[key] for key in summed])
    return with_classes(network, model) if has_classes else network


def _check_request(given: Mapping[str, Any], runs: int, numbers_a_run: int) -> None:
    if np.min(given[POPULATION]) < 2:
        raise InputError(
            f"Chance acts on whole people, and this study's population is {np.min(given[POPULATION]):g}. "
            "Give the population and the initial values as numbers of people."
        )
    if not 1 <= runs <= MAX_NUMBERS // numbers_a_run:
        raise InputError(
            f"For this study the number of runs must be 1 to {MAX_NUMBERS // numbers_a_run:,}, not {runs}."
        )
    for key, value in given.items():
        if np.shape(value) not in ((), (1,), (runs,)):
            raise InputError(f'"{key}" needs one value, or one for each of the {runs} runs, and has {np.size(value)}.')


def _whole_people(study: Study, values: Mapping[str, Floats], random: np.random.Generator) -> Floats:
    """Runs × compartments. Rounding the running totals with one random offset keeps the population whole."""
    expressions = [study.initial_state[key] for key in study.model.compartments]
    people = np.column_stack(np.broadcast_arrays(*evaluate(expressions, values), values[POPULATION])[:-1])
    people = np.where((people < 0) & (people > -1e-6), 0.0, people)  # the rest of N, less a rounding error
    with np.errstate(invalid="ignore"):
        totals = np.floor(np.cumsum(people, axis=1) + random.random((len(people), 1)))
        return np.where(people >= 0, np.diff(totals, axis=1, prepend=0.0), np.nan)


def _reported(study: Study, output: str, true: Floats, share: Floats | None, random: np.random.Generator) -> Floats:
    if share is None:
        return true
    is_rate = study.model.outputs[output].is_rate
    if is_rate and not study.is_summed(output):
        return true * share  # a rate at one moment counts nobody
    if not is_rate and study.model.only_grows(output, study.values()):  # whoever was reported stays in a running total
        return np.cumsum(_thinned(np.diff(true, axis=1, prepend=0.0), share, random), axis=1)
    return _thinned(true, share, random)


def _thinned(true: Floats, share: Floats, random: np.random.Generator) -> Floats:
    """A binomial draw in each run that holds counts of people. Any other, such as a share of N, is multiplied."""
    is_count = (true >= 0) & (true == np.floor(true)) & (true < 2**53) & (share >= 0) & (share <= 1)
    counted = is_count.all(axis=1)
    reported = true * share
    reported[counted] = random.binomial(true[counted].astype(np.int64), share[counted])
    return reported
