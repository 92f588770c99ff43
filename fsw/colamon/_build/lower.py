"""From the Numba kernels to one target-neutral LLVM module."""

import gc
import importlib
import os
from typing import Any

from .._abi.functions import FUNCTIONS
from .._abi.schema import SCALARS, Function, Parameter, Struct


def _numba_type(kind: str | Struct, passing: str = "value") -> Any:
    import numba
    import numpy as np

    if passing.endswith("[]"):
        return numba.types.voidptr
    return numba.from_dtype(kind.dtype if isinstance(kind, Struct) else np.dtype(SCALARS[kind]))


def _entry(function: Function) -> Any:
    import numba

    from .._core.numerics.kernel import OPTIONS

    module, name = function.kernel.rsplit(".", 1)
    kernel = getattr(importlib.import_module(f"colamon._core.{module}"), name)
    parameters: tuple[Parameter, ...] = function.parameters
    signature = _numba_type(function.result)(*(_numba_type(p.kind, p.passing) for p in parameters))
    options = {key: value for key, value in OPTIONS.items() if not key.startswith("no_")}
    return numba.cfunc(signature, **options)(kernel.py_func)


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


def lower(checked: bool) -> str:
    """The core as LLVM IR, with the exported functions under their C names and all else internal.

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
    for function in FUNCTIONS:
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
