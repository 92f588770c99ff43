"""Argument checks shared by the study functions. Every error names the argument."""

import operator
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from colamon._library import instant_batch

Array = NDArray[np.float64]

# Products of a few such values still fit in a double.
LARGEST = 1e75
# Asymmetry or a negative eigenvalue of the correlation matrix up to this is taken as rounding.
ROUNDING = 1e-6


def numbers(name: str, value: ArrayLike) -> Array:
    """A float array of finite real numbers."""
    array = instant_batch.numbers(name, value)
    if not np.isfinite(array).all():
        raise ValueError(f"{name}: must be finite")
    if (np.abs(array) > LARGEST).any():
        raise ValueError(f"{name}: must not exceed {LARGEST:g} in size")
    return array


def positive(name: str, value: ArrayLike) -> Array:
    array = numbers(name, value)
    if (array <= 0).any():
        raise ValueError(f"{name}: must be positive")
    return array


def non_negative(name: str, value: ArrayLike) -> Array:
    array = numbers(name, value)
    if (array < 0).any():
        raise ValueError(f"{name}: must not be negative")
    return array


def positive_number(name: str, value: float) -> float:
    array = positive(name, value)
    if array.ndim:
        raise ValueError(f"{name}: must be one number")
    return float(array)


def integer(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or np.ndim(value):
        raise ValueError(f"{name}: must be an integer, not {value!r}")
    if value < least:
        raise ValueError(f"{name}: must be at least {least}, not {value}")
    return operator.index(value)


def choice(name: str, value: str, known: Collection[str]) -> str:
    if not isinstance(value, str) or value not in known:
        raise ValueError(f"{name}: must be one of {', '.join(known)}, not {value!r}")
    return value


def vectors(name: str, value: ArrayLike, sizes: Collection[int] | None = None) -> Array:
    """One vector or a batch of them, with one of the given lengths if there are any."""
    array = numbers(name, value)
    if array.ndim == 0 or array.shape[-1] == 0:
        raise ValueError(f"{name}: must be a vector or a batch of vectors")
    if sizes is not None and array.shape[-1] not in sizes:
        allowed = " or ".join(map(str, sizes))
        raise ValueError(f"{name}: must have {allowed} components, not {array.shape[-1]}")
    return array


def increasing(name: str, value: ArrayLike) -> Array:
    """Times from 0 on, in increasing order."""
    array = non_negative(name, value)
    if array.ndim != 1 or array.size == 0:
        raise ValueError(f"{name}: must be a list of at least one time")
    if (np.diff(array) <= 0).any():
        raise ValueError(f"{name}: must increase")
    return array


def covariances(value: ArrayLike, size: int | None = None) -> Array:
    """Symmetric positive semi-definite matrices, judged free of their units."""
    cov = numbers("cov", value)
    if cov.ndim < 2 or cov.shape[-1] != cov.shape[-2] or cov.shape[-1] == 0:
        raise ValueError(f"cov: must be a square matrix or a batch of them, not shape {cov.shape}")
    if size is not None and cov.shape[-1] != size:
        raise ValueError(f"cov: must be {size} x {size}, not shape {cov.shape}")
    variances = np.diagonal(cov, axis1=-2, axis2=-1)
    if (variances < 0).any():
        raise ValueError("cov: has a negative variance")
    sigmas = np.sqrt(np.where(variances > 0, variances, 1.0))
    correlation = cov / sigmas[..., :, None] / sigmas[..., None, :]
    if (np.abs(correlation - correlation.swapaxes(-1, -2)) > ROUNDING).any():
        raise ValueError("cov: is not symmetric")
    if (np.linalg.eigvalsh(correlation) < -ROUNDING).any():
        raise ValueError("cov: is not positive semi-definite")
    return (cov + cov.swapaxes(-1, -2)) / 2


def broadcast(**arguments: tuple[Array, int]) -> list[Array]:
    """Give arguments one batch shape. Each comes with the number of axes of a single case."""
    named = [instant_batch.Argument(name, *argument) for name, argument in arguments.items()]
    batch = instant_batch.common_batch(named)
    return [argument.spread(batch) for argument in named]


def gaussians(mean: ArrayLike, cov: ArrayLike, sizes: Collection[int] | None = None, **others: Array) -> list[Array]:
    """Checked `mean` and `cov`, then the other one-number arguments, in one batch shape."""
    centre = vectors("mean", mean, sizes)
    spread = covariances(cov, centre.shape[-1])
    return broadcast(mean=(centre, 1), cov=(spread, 2), **{k: (v, 0) for k, v in others.items()})


def result(array: Array) -> Any:
    """A float for one case, the array for a batch."""
    return float(array) if array.ndim == 0 else array
