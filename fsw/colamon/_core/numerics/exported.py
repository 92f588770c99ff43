"""Calls from one unit of the core to another, through the C interface, so that each is compiled once and apart."""

from typing import Any

import numba
import numpy as np

from ..._abi.schema import SCALARS, Function, Struct


def _numba_type(kind: str | Struct, passing: str = "value") -> Any:
    if passing.endswith("[]"):
        return numba.types.voidptr
    return numba.from_dtype(kind.dtype if isinstance(kind, Struct) else np.dtype(SCALARS[kind]))


def signature(function: Function) -> Any:
    return _numba_type(function.result)(*(_numba_type(p.kind, p.passing) for p in function.parameters))


def exported(function: Function) -> Any:
    """Another unit's function, for a global that kernels call."""
    return numba.types.ExternalFunction(function.name, signature(function))
