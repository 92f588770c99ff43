"""From the Numba kernels to target-neutral LLVM modules, one for each unit: a module that holds exported functions."""

import importlib
import os
import sys
from functools import cache
from typing import Any

from .._abi.functions import FUNCTIONS
from .._abi.schema import Function
from .emit import joined


def unit_of(function: Function) -> str:
    return "colamon._core." + function.kernel.rpartition(".")[0]


def _entry(function: Function) -> Any:
    import numba

    from .._core.numerics.exported import signature
    from .._core.numerics.kernel import OPTIONS

    kernel = getattr(importlib.import_module(unit_of(function)), function.kernel.rpartition(".")[2])
    options = {key: value for key, value in OPTIONS.items() if not key.startswith("no_")}
    return numba.cfunc(signature(function), **options)(kernel.py_func)


@cache
def prepare(checked: bool) -> None:
    """Load Numba and set it up for `lower`. Afterwards it can run nothing in this process."""
    os.environ.update(NUMBA_CPU_NAME="generic", NUMBA_DISABLE_JIT="0", NUMBA_BOUNDSCHECK=str(int(checked)))
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]  # or Numba would spend a second loading it
    from . import convention, shortcuts

    shortcuts.install()
    convention.install()
    if checked:
        from .bounds import trap_out_of_bounds

        trap_out_of_bounds()


def lower(unit: str, checked: bool) -> bytes:
    """A unit as LLVM bitcode, with the exported functions under their C names and all else internal."""
    prepare(checked)
    import llvmlite.binding as llvm

    modules, seen, exported = [], set[Any](), {}
    for function in (function for function in FUNCTIONS if unit_of(function) == unit):
        entry = _entry(function)
        exported[entry.native_name] = function.name
        modules += [llvm.parse_assembly(str(module)) for module in entry._library.walk(seen)]
    core = joined(modules)
    for symbol in core.functions:
        if symbol.name in exported:
            symbol.name = exported[symbol.name]
        elif not symbol.is_declaration:
            symbol.linkage = "internal"
    for variable in core.global_variables:
        if not variable.is_declaration:
            variable.linkage = "internal"
    core.verify()
    return bytes(core.as_bitcode())
