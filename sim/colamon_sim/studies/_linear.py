"""A caller's own linear dynamics, and a Gaussian carried through them."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from colamon_sim.studies import _arguments as check
from colamon_sim.studies._arguments import Array
from colamon_sim.studies._numerics import matrix_exponential

# The matrix A of x' = A x, or a function from elapsed time to the state transition matrix.
Dynamics = ArrayLike | Callable[[float], ArrayLike]


def cw_matrix(mean_motion: float) -> Array:
    """The Clohessy-Wiltshire matrix A of x' = A x, for a Hill state and a mean motion [rad/s]."""
    n = check.positive_number("mean_motion", mean_motion)
    matrix = np.eye(6, k=3)
    matrix[3, 0], matrix[3, 4], matrix[4, 3], matrix[5, 2] = 3 * n * n, 2 * n, -2 * n, -n * n
    return matrix


def transitions(dynamics: Dynamics, times: Array, size: int) -> Array:
    """State transition matrices from time 0 to each of `times`."""
    if callable(dynamics):
        return np.array([_square(dynamics(float(t)), size) for t in times])
    with np.errstate(all="ignore"):
        matrices = matrix_exponential(times[:, None, None] * _square(dynamics, size))
    if not (np.abs(matrices) <= check.LARGEST).all():
        raise ValueError("dynamics: the state overflows within the given times")
    return np.asarray(matrices)


def _square(value: ArrayLike, size: int) -> Array:
    matrix = check.numbers("dynamics", value)
    if matrix.shape != (size, size):
        raise ValueError(f"dynamics: must give a {size} x {size} matrix, not shape {matrix.shape}")
    return matrix


def square_root(cov: Array) -> Array:
    """A matrix L with L L' = cov, singular or not.

    It is the symmetric root of the correlation matrix, scaled back. The paper takes the root of
    the covariance itself, which loses the small variances of a state in mixed units.
    """
    sigmas = np.sqrt(np.diagonal(cov, axis1=-2, axis2=-1))[..., None]
    scale = np.where(sigmas > 0, sigmas, 1.0)
    values, axes = np.linalg.eigh(cov / scale / scale.swapaxes(-1, -2))
    roots = np.sqrt(np.maximum(values, 0.0))[..., None, :]
    return np.asarray(sigmas * (axes * roots) @ axes.swapaxes(-1, -2))


def carry(maps: Array, mean: Array, cov: Array) -> tuple[Array, Array]:
    """The Gaussians that a stack of linear maps makes of each given one."""
    factor = maps @ square_root(cov)[..., None, :, :]
    return (maps @ mean[..., None, :, None])[..., 0], factor @ factor.swapaxes(-1, -2)


def propagate(mean: ArrayLike, cov: ArrayLike, times: ArrayLike, dynamics: Dynamics) -> tuple[Array, Array]:
    """Mean (..., times, n) and covariance (..., times, n, n) of the state at elapsed `times` [s].

    `dynamics` is the matrix A of x' = A x, or a function from elapsed time to the state
    transition matrix.
    """
    centre, spread = check.gaussians(mean, cov)
    maps = transitions(dynamics, check.increasing("times", times), centre.shape[-1])
    return carry(maps, centre, spread)
