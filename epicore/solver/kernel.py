"""A `System` compiled to machine code for this processor."""

import threading
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import llvmlite.binding as llvm
from numba.core.registry import cpu_target

from epicore.model.expression import ZERO, gradients
from epicore.solver.emit import sensitivity_function, values_function
from epicore.solver.instructions import DECLARATIONS
from epicore.solver.system import System

_compiling = threading.Lock()


class Functions(NamedTuple):
    """Addresses of compiled functions. Those named `..._slopes` also give sensitivities."""

    initial_slopes: int
    derivatives: int
    derivative_slopes: int
    outputs: int
    output_slopes: int
    constraint_slopes: int  # what must stay positive, then the target matrix row by row
    jacobian: int  # empty unless the kernel was compiled for the stiff method


@dataclass(frozen=True)
class Kernel:
    functions: Functions
    engine: Any  # owns the machine code


@lru_cache(maxsize=256)
def compile_kernel(system: System, stiff: bool) -> Kernel:
    constraints = [*system.positive, *(entry for row in system.target for entry in row)]
    slopes = gradients(system.derivatives, system.states) if stiff else []
    code = [
        DECLARATIONS,
        sensitivity_function("initial_slopes", system, system.initial, by_block=True),
        values_function("derivatives", system, system.derivatives),
        sensitivity_function("derivative_slopes", system, system.derivatives, by_block=True),
        values_function("outputs", system, system.outputs),
        sensitivity_function("output_slopes", system, system.outputs, by_block=False),
        sensitivity_function("constraint_slopes", system, constraints, by_block=False),
        values_function("jacobian", system, [row.get(key, ZERO) for row in slopes for key in system.states]),
    ]
    with _compiling:
        # Numba's own target, so that NUMBA_CPU_NAME and NUMBA_CPU_FEATURES govern all compiled code alike.
        triple, cpu, features = cpu_target.target_context.codegen().magic_tuple()
        machine = llvm.Target.from_triple(triple).create_target_machine(cpu, features, opt=2, jit=True)
        module = llvm.parse_assembly("\n".join(code))
        module.triple = triple
        engine = llvm.create_mcjit_compiler(module, machine)
        engine.finalize_object()
        return Kernel(Functions(*map(engine.get_function_address, Functions._fields)), engine)
