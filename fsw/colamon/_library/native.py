"""Loads the compiled core."""

import ctypes
from functools import cache
from pathlib import Path
from typing import Any

from .._abi.functions import FUNCTIONS
from .._abi.targets import best_target, load

_CTYPES = {
    "double": ctypes.c_double,
    "int32_t": ctypes.c_int32,
    "uint32_t": ctypes.c_uint32,
    "int64_t": ctypes.c_int64,
}


def bind(path: Path) -> Any:
    """A build of the core, with the functions of `_abi.functions` as attributes. Pointers are addresses."""
    library = load(path)
    for function in FUNCTIONS:
        entry = getattr(library, function.name)
        entry.restype = _CTYPES[function.result]
        entry.argtypes = [
            _CTYPES[str(p.kind)] if p.passing == "value" else ctypes.c_void_p for p in function.parameters
        ]
    return library


@cache
def core() -> Any:
    """The core for this machine."""
    return bind(best_target().library)
