"""The parts of one step: choosing the reactions that leap, checking its length, single events, and the leap."""

from epicore.chance.draws import exponential, poisson, uniform
from epicore.chance.process import JumpProcess
from epicore.solver.lanes import (
    Lanes,
    Mask,
    Rows,
    any_lane,
    broadcast,
    call_kernel,
    ceil,
    compiled,
    larger,
    magnitude,
    smaller,
    where,
)

# A step is too long if a second-order one misses a reaction's expected events by more than both of these.
RELATIVE_ERROR, ABSOLUTE_ERROR = 0.01, 1e-3
ABSOLUTE_ERROR_WITH_LEAPS = 0.3  # chance leaves neighbouring compartments uneven, which looks like a bend
SMALL_POPULATION = 1000.0  # up to this many people, every event is simulated unless a step has more events than that
MAX_EVENTS_A_STEP = 1_000_000


@compiled
def choose_leaps(process: JumpProcess, h: Lanes) -> Mask:
    """Set `process.direction` for a step of `h` days, and return the lanes in which some reaction leaps."""
    people = broadcast(0.0)
    for i in range(process.n_states):
        people += process.state[i]
    few_events = larger(where(people <= SMALL_POPULATION, SMALL_POPULATION, 0.0), process.few_events)
    leaping = h < 0.0
    for j in range(process.n_reactions):
        expected = process.start_rates[j] * h
        many = magnitude(expected) > few_events * (1 + 1e-6)
        process.direction[j] = where(many, where(expected > 0.0, 1.0, -1.0), 0.0)
        leaping = leaping | many
    return leaping


@compiled
def _rates_ahead(process: JumpProcess, rates: Rows, h: Lanes, coefficients: Rows, out: Rows) -> None:
    """The rates once the leaping reactions have run at `rates` for `h` days, without chance."""
    for j in range(process.n_reactions):
        process.events[j] = magnitude(process.direction[j]) * rates[j] * h
    call_kernel(process.moved, h, process.state, process.events, process.trial_state)
    call_kernel(process.rates, h, process.trial_state, coefficients, out)


@compiled
def is_accurate(
    process: JumpProcess, h: Lanes, leaping: Mask, middle_coefficients: Rows, end_coefficients: Rows
) -> Mask:
    """Set `process.correction` by a Runge–Kutta step, and return the lanes in which it is small.

    It also shows where a rate bends or jumps with time. No random number is used, so refusing a step biases nothing.
    """
    start, middle, trial = process.start_rates, process.middle_rates, process.trial_rates
    _rates_ahead(process, start, 0.5 * h, middle_coefficients, middle)
    _rates_ahead(process, middle, 0.5 * h, middle_coefficients, trial)
    for j in range(process.n_reactions):
        process.correction[j] = start[j] - 4.0 * middle[j] + 2.0 * trial[j]
    _rates_ahead(process, trial, h, end_coefficients, trial)
    accurate, negligible = h >= 0.0, where(leaping, ABSOLUTE_ERROR_WITH_LEAPS, ABSOLUTE_ERROR)
    for j in range(process.n_reactions):
        correction = (process.correction[j] + trial[j]) * (h * (1 / 6))
        process.correction[j] = correction
        allowed = larger(RELATIVE_ERROR * h * magnitude(middle[j]), negligible)
        accurate = accurate & (magnitude(correction) <= allowed)
    return accurate


@compiled
def fire_singly(process: JumpProcess, days: Lanes, coefficients: Rows) -> Mask:
    """Gillespie's direct method for the reactions that do not leap. Returns the lanes in which it failed."""
    rates, sums = process.trial_rates, process.middle_rates
    running, failed = days > 0.0, days < 0.0
    for _ in range(MAX_EVENTS_A_STEP):
        wait, choice = exponential(process.stream, running), uniform(process.stream, running)
        call_kernel(process.rates, days, process.state, coefficients, rates)
        total = broadcast(0.0)
        for j in range(process.n_reactions):
            total += where(magnitude(process.direction[j]) > 0.0, 0.0, magnitude(rates[j]))
            sums[j] = total
        failed = failed | (running & ~(total < 1e300))
        running = running & ~failed & (wait < days * total)
        if not any_lane(running):
            return failed
        days -= wait / total
        threshold, seeking = choice * total, running
        for j in range(process.n_reactions):
            chosen = seeking & (threshold < sums[j])
            process.events[j] = where(chosen, where(rates[j] < 0.0, -1.0, 1.0), 0.0)
            seeking = seeking & ~chosen
        _apply_events(process)
    return failed | running


@compiled
def leap(process: JumpProcess, h: Lanes, start_coefficients: Rows, middle_coefficients: Rows) -> None:
    """Two half steps. The second makes up for the first one's having used the rates at its start."""
    first_rates, rates = process.middle_rates, process.trial_rates
    for half in range(2):
        call_kernel(process.rates, h, process.state, middle_coefficients if half else start_coefficients, rates)
        for i in range(process.n_states):
            process.trial_state[i] = process.state[i]
        for j in range(process.n_reactions):
            direction = where(h > 0.0, process.direction[j], 0.0)
            process.events[j] = broadcast(0.0)
            if any_lane(magnitude(direction) > 0.0):
                if half:
                    expected = h * (rates[j] - 0.5 * first_rates[j]) + process.correction[j]
                else:
                    expected, first_rates[j] = 0.5 * h * rates[j], rates[j]
                count = poisson(process.stream, direction * expected)
                process.events[j] = direction * _within_supply(process, j, direction, count)
        _apply_events(process)


@compiled
def _within_supply(process: JumpProcess, reaction: int, direction: Lanes, count: Lanes) -> Lanes:
    """As many of `count` events as there are people for in `trial_state`, from which they are then taken."""
    first, last = process.limit_starts[reaction], process.limit_starts[reaction + 1]
    for row in range(first, last):
        taken, supply = -direction * process.limits[row, 1], process.trial_state[process.limits[row, 0]]
        if any_lane(count * taken > supply):
            count = where(taken > 0.0, smaller(count, -ceil(-supply / taken)), count)
    for row in range(first, last):
        process.trial_state[process.limits[row, 0]] += count * direction * process.limits[row, 1]
    return count


@compiled
def _apply_events(process: JumpProcess) -> None:
    """In place, as each state's new value needs no other state."""
    call_kernel(process.moved, broadcast(0.0), process.state, process.events, process.state)
