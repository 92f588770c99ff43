"""Turns a caller's arrays into one batch for the core, and the core's refusals into errors."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._abi.instant import GREATEST_LENGTH, LEAST_RADIUS, Fault, Indicator
from .native import core

Floats = NDArray[np.float64]

_MEAN, _COV, _VALUE, _VELOCITY = range(4)
_CAUSES = {
    Fault.MEAN_RANGE: (_MEAN, f"is beyond {GREATEST_LENGTH:g}"),
    Fault.COV_RANGE: (_COV, f"has a sigma beyond {GREATEST_LENGTH:g}"),
    Fault.COV_ASYMMETRIC: (_COV, "is not symmetric"),
    Fault.COV_INDEFINITE: (_COV, "is indefinite (not positive semi-definite) by more than rounding"),
    Fault.HBR_RANGE: (_VALUE, f"must be positive, from {LEAST_RADIUS:g} to {GREATEST_LENGTH:g}"),
    Fault.PROBABILITY_RANGE: (_VALUE, "must be above 0 and below 1"),
    Fault.VELOCITY_RANGE: (_VELOCITY, f"must not be zero (there is no encounter plane) or beyond {GREATEST_LENGTH:g}"),
}


class Argument(NamedTuple):
    """An array whose last `rank` axes make one case, under the name that the caller knows it by."""

    name: str
    array: Floats
    rank: int

    @property
    def batch(self) -> tuple[int, ...]:
        return self.array.shape[: self.array.ndim - self.rank]

    def spread(self, batch: tuple[int, ...]) -> Floats:
        if self.batch == batch:
            return self.array
        return np.broadcast_to(self.array, batch + self.array.shape[len(self.batch) :])


def numbers(name: str, given: ArrayLike) -> Floats:
    """`given` as doubles. Text, booleans, complex numbers, None and masked entries are refused, not converted."""
    try:
        array = np.asarray(given)
        if array.dtype.kind == "O" and not any(item is None or isinstance(item, str | bytes) for item in array.flat):
            array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name}: must be real numbers, in rows of equal length") from None
    if array.dtype.kind not in "fiu":
        raise ValueError(f"{name}: must be real numbers")
    if hasattr(given, "mask") and np.ma.is_masked(given):
        raise ValueError(f"{name}: has masked entries")
    return array.astype(float, copy=False)


def gaussian(mean: ArrayLike, cov: ArrayLike, mean_name: str = "mean", cov_name: str = "cov") -> list[Argument]:
    """Means of shape (..., d) and covariances of shape (..., d, d). One 1-D case may be plain numbers."""
    means, covs = numbers(mean_name, mean), numbers(cov_name, cov)
    if means.ndim == 0:
        means = means.reshape(1)
    dimension = means.shape[-1]
    if not 1 <= dimension <= 3:
        raise ValueError(f"{mean_name}: must have 1, 2 or 3 components on its last axis, not shape {means.shape}")
    if dimension == 1 and covs.shape in ((), (1,)):
        covs = covs.reshape(1, 1)
    if covs.shape[-2:] != (dimension, dimension):
        wanted = f"(..., {dimension}, {dimension})"
        raise ValueError(f"{cov_name}: must have shape {wanted} to match {mean_name}, not {covs.shape}")
    return [Argument(mean_name, means, 1), Argument(cov_name, covs, 2)]


def scalars(name: str, given: ArrayLike) -> Argument:
    return Argument(name, numbers(name, given), 0)


def common_batch(arguments: list[Argument]) -> tuple[int, ...]:
    batches = {argument.batch for argument in arguments}
    if len(batches) == 1:
        return batches.pop()
    try:
        return np.broadcast_shapes(*batches)
    except ValueError:
        shapes = ", ".join(f"{argument.name} {argument.batch}" for argument in arguments)
        raise ValueError(f"the batch shapes do not broadcast: {shapes}") from None


def evaluate(indicator: Indicator, arguments: list[Argument]) -> Any:
    """A float for one case, else an array. `arguments` are mean, covariance, value and, for PC2D, velocity."""
    batch = common_batch(arguments)
    arrays = [argument.spread(batch) for argument in arguments]
    buffers = [array.tobytes() for array in arrays]  # contiguous, and the cheapest pointer that ctypes takes
    results = np.empty(batch)
    dimension = arrays[_MEAN].shape[-1]
    done = core().colamon_indicators(
        indicator, dimension, results.size, *buffers[:_VELOCITY], buffers[-1], results.ctypes.data
    )
    if done < results.size:
        culprit, cause = _CAUSES[Fault(int(results.flat[done]))]
        case = np.unravel_index(done, batch)
        if not np.isfinite(arrays[culprit][case]).all():
            cause = "is not finite (NaN or infinity)"
        place = f" (case {', '.join(map(str, case))})" if arguments[culprit].batch else ""
        raise ValueError(f"{arguments[culprit].name}: {cause}{place}")
    return results if batch else float(results)
