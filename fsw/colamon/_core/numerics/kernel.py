"""The decorators that mark a function as part of the compiled core."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numba

# Numba infers the real types; these names tell the reader what to expect.
Array: TypeAlias = Any
Record: TypeAlias = Any
Pointer: TypeAlias = Any

F = TypeVar("F", bound=Callable[..., Any])

# Without Numba's runtime an allocation is a compile error, and NumPy's error model has no exception paths.
# Of fast-math only fused multiply-add is allowed: the rest deletes NaN checks or reorders careful sums.
OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def kernel(function: F) -> F:
    """Compile `function` for calls from other kernels. Python reaches kernels only through `_abi.functions`."""
    return numba.njit(**OPTIONS)(function)


def inline(function: F) -> F:
    """A kernel that is always merged into its caller, so that its lanes stay in registers."""
    return numba.njit(forceinline=True, **OPTIONS)(function)
