"""Loads the compiled core."""

import ctypes
from functools import cache
from typing import Any

from ._abi.functions import FUNCTIONS
from ._targets import best_target

_CTYPES = {"double": ctypes.c_double, "int32_t": ctypes.c_int32, "uint32_t": ctypes.c_uint32, "int64_t": ctypes.c_int64}


@cache
def core() -> Any:
    """The library for this machine, with the functions of `_abi.functions` as attributes. Pointers are addresses."""
    path = best_target().library
    if not path.exists():
        raise ImportError(f"colamon's compiled core is missing ({path}): install the package, which builds it")
    library = ctypes.CDLL(str(path))
    for function in FUNCTIONS:
        entry = getattr(library, function.name)
        entry.restype = _CTYPES[function.result]
        entry.argtypes = [
            _CTYPES[str(p.kind)] if p.passing == "value" else ctypes.c_void_p for p in function.parameters
        ]
    return library
