"""A `System` compiled to machine code for this processor."""

import threading
from dataclasses import dataclass
from functools import lru_cache

import llvmlite.binding as llvm
from numba.core.registry import cpu_target

from epicore.model.expression import ZERO, gradients
from epicore.solver.emit import sensitivity_function, values_function
from epicore.solver.instructions import DECLARATIONS
from epicore.solver.system import System
from epicore.solver.workspace import Functions

_compiling = threading.Lock()


@dataclass(frozen=True)
class Kernel:
    functions: Functions
    engine: llvm.ExecutionEngine  # owns the machine code, so the addresses die with it


@lru_cache(maxsize=256)
def compile_kernel(system: System, stiff: bool) -> Kernel:
    """`stiff` adds the Jacobian, which only the stiff method needs and which is slow to compile for a large model."""
    penalties = [*system.positive, *system.priors, *(entry for row in system.target for entry in row)]
    partials = gradients(system.derivatives, system.states) if stiff else []
    # Each label is a field of `Functions`.
    code = [
        DECLARATIONS,
        sensitivity_function("initial_with_sensitivities", system, system.initial, by_block=True),
        values_function("derivatives", system, system.derivatives),
        sensitivity_function("derivatives_with_sensitivities", system, system.derivatives, by_block=True),
        values_function("outputs", system, system.outputs),
        sensitivity_function("outputs_with_sensitivities", system, system.outputs, by_block=False),
        sensitivity_function("penalties_with_sensitivities", system, penalties, by_block=False),
        values_function("jacobian", system, [row.get(key, ZERO) for row in partials for key in system.states]),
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
