"""A `System` compiled to machine code for this processor."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import llvmlite.binding as llvm
from numba.core.registry import cpu_target

from epicore.model.expression import ZERO, gradients
from epicore.solver.emit import sensitivity_function, values_function
from epicore.solver.fused_step import is_small, step_function
from epicore.solver.instructions import DECLARATIONS
from epicore.solver.system import System
from epicore.solver.time_scales import NO_LIMIT, longest_step
from epicore.solver.workspace import Address, Functions, FusedSteps

_compiling = threading.Lock()


@dataclass(frozen=True)
class Kernel:
    functions: Functions
    engines: tuple[llvm.ExecutionEngine, ...]  # these own the machine code, so the addresses die with them
    limits_steps: bool


@dataclass(frozen=True)
class FusedKernel:
    functions: FusedSteps
    engine: llvm.ExecutionEngine


@lru_cache(maxsize=256)
def compile_kernel(system: System, stiff: bool) -> Kernel:
    """`stiff` adds the Jacobian, which only the stiff method needs and which is slow to compile for a large model."""
    if not (penalties := [*system.positive, *system.priors, *(entry for row in system.target for entry in row)]):
        return _compile_equations(system, stiff)
    # Penalties differ from region to region and from profile to profile, while the equations stay the same.
    plain, label = compile_kernel(replace(system, positive=(), priors=(), target=()), stiff), "penalties"
    code = sensitivity_function(label, replace(system, states=()), penalties, by_block=False)
    [address], engine = _compile([code], [label])
    functions = plain.functions._replace(penalties_with_sensitivities=address)
    return Kernel(functions, (*plain.engines, engine), plain.limits_steps)


def _compile_equations(system: System, stiff: bool) -> Kernel:
    partials = gradients(system.derivatives, system.states) if stiff else []
    limit = longest_step(system.states, system.derivatives) if system.derivatives else NO_LIMIT
    # Each label is a field of `Functions`.
    code = [
        sensitivity_function("initial_with_sensitivities", system, system.initial, by_block=True),
        values_function("derivatives", system, system.derivatives),
        sensitivity_function("derivatives_with_sensitivities", system, system.derivatives, by_block=True),
        values_function("outputs", system, system.outputs),
        sensitivity_function("outputs_with_sensitivities", system, system.outputs, by_block=False),
        values_function("penalties_with_sensitivities", system, []),
        values_function("jacobian", system, [row.get(key, ZERO) for row in partials for key in system.states]),
        values_function("longest_step", system, [limit]),
    ]
    addresses, engine = _compile(code, Functions._fields)
    return Kernel(Functions(*addresses), (engine,), limit != NO_LIMIT)


def compile_fused(system: System) -> FusedKernel | None:
    """None for a system that is too large. Systems that differ only in what they record or penalise share one."""
    return _compile_fused(replace(system, initial=(), outputs=(), counters=(), positive=(), target=(), priors=()))


@lru_cache(maxsize=256)
def _compile_fused(system: System) -> FusedKernel | None:
    if not is_small(system):
        return None
    code = [step_function("states", replace(system, free=())), step_function("with_sensitivities", system)]
    addresses, engine = _compile(code, FusedSteps._fields)
    return FusedKernel(FusedSteps(*addresses), engine)


def _compile(functions: Sequence[str], labels: Sequence[str]) -> tuple[list[Address], llvm.ExecutionEngine]:
    with _compiling:
        # Numba's own target, so that NUMBA_CPU_NAME and NUMBA_CPU_FEATURES govern all compiled code alike.
        triple, cpu, features = cpu_target.target_context.codegen().magic_tuple()
        machine = llvm.Target.from_triple(triple).create_target_machine(cpu, features, opt=2, jit=True)
        module = llvm.parse_assembly("\n".join([DECLARATIONS, *functions]))
        module.triple = triple
        engine = llvm.create_mcjit_compiler(module, machine)
        engine.finalize_object()
        return [engine.get_function_address(label) for label in labels], engine
