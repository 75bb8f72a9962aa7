"""A whole explicit step of one small system as a single function, so that its stages stay in registers.

It computes what `steps.explicit_step` does, several times as fast. Its code is six times as long as the system's own
and takes as much longer to compile, so a large system, which would not fit in the registers anyway, does without.

The function is `void f(control, state, parameters, out)`. `state` and `out` each hold a state with its sensitivities,
and then the derivatives of those. workspace.py names the rows of `control`.
"""

from collections.abc import Callable, Sequence

from epicore.model import TIME
from epicore.model.expression import Expr, absolute, call, gradients, name, number, substitute, total, walk
from epicore.solver.emit import Function, jacobian_products, sensitivity_name
from epicore.solver.system import System
from epicore.solver.tableau import ERROR, STAGES
from epicore.solver.workspace import ERROR_RATIO, FLOOR, FORCING, STEP, TOLERANCE

MOST_STATES, MOST_OPERATIONS = 16, 200
_CONTROL = {"step()": STEP, "tolerance()": TOLERANCE, "floor()": FLOOR}  # no model can use these names
_STEP, _TOLERANCE, _FLOOR = map(name, _CONTROL)

Vector = list[Expr]


def is_small(system: System) -> bool:
    return len(system.states) <= MOST_STATES and len(list(walk(system.derivatives))) <= MOST_OPERATIONS


def step_function(label: str, system: System) -> str:
    """LLVM text of the step, with the sensitivities to `system.free`."""
    n, size = len(system.states), len(system.states) * (1 + len(system.free))
    code = Function(label, system)
    code.places |= {key: ("%time", row) for key, row in _CONTROL.items()}
    code.places |= {_derivative_name(key): ("%state", size + i) for i, key in enumerate(system.states)}
    moments: list[dict[str, Expr]] = []  # at each stage, t and the states

    def derivatives(stage: int, states: Vector) -> Vector:
        moments.append({TIME: name(TIME) + number(STAGES[stage][0]) * _STEP} | _by_name(system.states, states))
        return substitute(system.derivatives, moments[stage])

    end, slopes = _stages(system.states, derivatives)
    for slope in slopes:  # in this order, few values are waiting at any time
        for expression in slope:
            code.value(expression)
    for i in range(n):
        code.store(code.value(end[i]), str(i))
        code.store(code.value(slopes[-1][i]), str(size + i))
    code.store(code.value(_error_ratio(system, end, slopes)), str(ERROR_RATIO), "%time")
    if system.free:
        _step_sensitivities(code, system, moments)
    return code.finish()


def _stages(names: Sequence[str], derivatives: Callable[[int, Vector], Vector]) -> tuple[Vector, list[Vector]]:
    """The values of `names` at the step's end, and their derivatives at every stage."""
    slopes = [[name(_derivative_name(key)) for key in names]]
    for stage, (_, weights) in enumerate(STAGES):
        moved = [
            total([name(key), *(number(weight) * _STEP * k[i] for weight, k in zip(weights, slopes, strict=True))])
            for i, key in enumerate(names)
        ]
        slopes.append(derivatives(stage, moved))
    return moved, slopes


def _error_ratio(system: System, end: Vector, slopes: list[Vector]) -> Expr:
    ratios = []
    for i, key in enumerate(system.states):
        error = _STEP * total(number(weight) * k[i] for weight, k in zip(ERROR, slopes, strict=True))
        ratios.append(error / (_TOLERANCE * (_FLOOR + call("max", absolute(name(key)), absolute(end[i])))))
    return total(ratio * ratio for ratio in ratios)


def _step_sensitivities(code: Function, system: System, moments: list[dict[str, Expr]]) -> None:
    """A loop over the free parameters. Only the *forcing*, a derivative by the parameter itself, differs among them."""
    n, size = len(system.states), len(system.states) * (1 + len(system.free))
    partials = gradients(system.derivatives, [*system.states, *system.free])
    direct = [(k, i, each[key]) for k, key in enumerate(system.free) for i, each in enumerate(partials) if key in each]
    for stage, moment in enumerate(moments):
        for (k, i, _), forcing in zip(direct, substitute([each for *_, each in direct], moment), strict=True):
            code.store(code.value(forcing), str(FORCING + (k * len(STAGES) + stage) * n + i), "%time")
    names = [sensitivity_name(key) for key in system.states]
    forced = {i: f"forcing({i})" for _, i, _ in direct}
    products = jacobian_products(system, system.derivatives, partials, {i: name(key) for i, key in forced.items()})

    def derivatives(stage: int, sensitivities: Vector) -> Vector:
        forcing = {key: name(f"{key}({stage})") for key in forced.values()}
        return substitute(products, moments[stage] | _by_name(names, sensitivities) | forcing)

    end, slopes = _stages(names, derivatives)
    in_block = {key: i for i, key in enumerate(names)} | {
        _derivative_name(key): size + i for i, key in enumerate(names)
    }
    in_forcing = {f"{key}({stage})": stage * n + i for i, key in forced.items() for stage in range(len(STAGES))}
    with code.for_each_block(len(system.free), [*end, *slopes[-1]], [*in_block, *in_forcing]) as count:
        first = code.emit(f"mul i64 {count}, {n}")
        block, out = code.address("%state", first), code.address("%out", first)
        own = code.address("%time", code.emit(f"mul i64 {count}, {len(STAGES) * n}"))
        code.places |= {key: (block, row) for key, row in in_block.items()}
        code.places |= {key: (own, FORCING - len(STAGES) * n + row) for key, row in in_forcing.items()}
        for slope in slopes:
            for expression in slope:
                code.value(expression)
        for i in range(n):
            code.store(code.value(end[i]), str(i), out)
            code.store(code.value(slopes[-1][i]), str(size + i), out)


def _derivative_name(key: str) -> str:
    return f"derivative({key})"


def _by_name(names: Sequence[str], values: Vector) -> dict[str, Expr]:
    return dict(zip(names, values, strict=True))
