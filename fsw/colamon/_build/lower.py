"""From the Numba kernels to target-neutral LLVM modules, one for each unit: a module that holds exported functions."""

import gc
import importlib
import os
from typing import Any

from .._abi.functions import FUNCTIONS
from .._abi.schema import SCALARS, Function, Parameter, Struct


def unit_of(function: Function) -> str:
    return "colamon._core." + function.kernel.rpartition(".")[0]


def _entry(function: Function) -> Any:
    import numba

    from .._core.numerics.exported import signature
    from .._core.numerics.kernel import OPTIONS

    kernel = getattr(importlib.import_module(unit_of(function)), function.kernel.rpartition(".")[2])
    options = {key: value for key, value in OPTIONS.items() if not key.startswith("no_")}
    return numba.cfunc(signature(function), **options)(kernel.py_func)


def _stop_at_llvm() -> None:
    """Halve the time taken: left alone, Numba optimises every kernel and makes it runnable in this process.

    These are Numba's internals, which is one reason why its version is pinned.
    """
    from numba.core import codegen

    def skip(*_: Any) -> None:
        pass

    def set_layout(library: Any, module: Any) -> None:
        module.data_layout = library._codegen._data_layout

    def no_address(library: Any, name: str) -> int:
        library._ensure_finalized()
        return 0

    codegen.JITCodeLibrary._optimize_functions = set_layout
    codegen.JITCodeLibrary.get_pointer_to_function = no_address
    codegen.JITCodeLibrary._optimize_final_module = codegen.JITCodeLibrary._finalize_specific = skip
    codegen.JITCPUCodegen.set_env = skip
    gc.disable()


def lower(unit: str, checked: bool) -> str:
    """A unit as LLVM IR, with the exported functions under their C names and all else internal.

    Afterwards Numba can run nothing in this process.
    """
    # Numba's own optimiser would tune the code for this machine; each target is optimised afterwards instead.
    os.environ.update(NUMBA_OPT="0", NUMBA_CPU_NAME="generic", NUMBA_LOOP_VECTORIZE="0", NUMBA_DISABLE_JIT="0")
    os.environ["NUMBA_BOUNDSCHECK"] = str(int(checked))
    import llvmlite.binding as llvm

    _stop_at_llvm()
    if checked:
        from .bounds import trap_out_of_bounds

        trap_out_of_bounds()
    core = llvm.parse_assembly("")
    exported = {}
    for function in (function for function in FUNCTIONS if unit_of(function) == unit):
        entry = _entry(function)
        exported[entry.native_name] = function.name
        core.link_in(llvm.parse_assembly(entry.inspect_llvm()))
    for symbol in core.functions:
        if symbol.name in exported:
            symbol.name = exported[symbol.name]
        elif not symbol.is_declaration:
            symbol.linkage = "internal"
    for variable in core.global_variables:
        if not variable.is_declaration:
            variable.linkage = "internal"
    return str(core)
