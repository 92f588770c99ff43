"""Checks and evaluates batches of instantaneous indicators for the Python library."""

import math

import numpy as np

from ..._abi.instant import GREATEST_LENGTH, LEAST_RADIUS, Fault, Indicator
from ..._abi.limits import COV_ROUNDING
from ..numerics.kernel import Array, Pointer, inline, kernel
from ..numerics.lanes import sqrt
from ..numerics.matrix3 import Symmetric, Vector, cross, dot, scaled, times
from ..numerics.memory import view
from .axes import Axis, above, diagonalise, kept, offsets_and_variances
from .ball import LEAST_VARIANCE, axes_probability, ball_probability, distance_quantile
from .bounds import box_probability, density_bound, greatest_square, least_square
from .mahalanobis import chi_square_tail

# What passes as rounding in a covariance: what the monitor allows each entry, and arithmetic on the largest.
TRACE_COV_ROUNDING = 1e-10

_DOUBLE = np.dtype(np.float64)


@inline
def _padded(vector: Array) -> Vector:
    return vector[0], vector[1] if vector.size > 1 else 0.0, vector[2] if vector.size > 2 else 0.0


@inline
def _entry(cov: Array, row: int, column: int) -> float:
    return 0.5 * (cov[row, column] + cov[column, row]) if row < len(cov) else 0.0


@inline
def _lower_triangle(cov: Array) -> Symmetric:
    return cov[0, 0], _entry(cov, 1, 0), _entry(cov, 1, 1), _entry(cov, 2, 0), _entry(cov, 2, 1), _entry(cov, 2, 2)


@inline
def _within(vector: Vector, limit: float) -> bool:
    return bool(abs(vector[0]) <= limit and abs(vector[1]) <= limit and abs(vector[2]) <= limit)


@kernel
def _covariance_fault(cov: Array, axes: tuple[Axis, Axis, Axis]) -> Fault:
    noise = 0.0
    for i in range(len(cov)):
        if not _within(_padded(cov[i]), GREATEST_LENGTH**2):
            return Fault.COV_RANGE
        noise += TRACE_COV_ROUNDING * abs(cov[i, i])
    for i in range(len(cov)):
        for j in range(i):
            if abs(cov[i, j] - cov[j, i]) > COV_ROUNDING * sqrt(abs(cov[i, i] * cov[j, j])) + noise:
                return Fault.COV_ASYMMETRIC
    for _, variance, entries in axes:
        if variance < -(COV_ROUNDING * entries + noise):
            return Fault.COV_INDEFINITE
    return Fault.NONE


@inline
def _argument_fault(indicator: int, mean: Vector, value: float, velocity: Vector) -> Fault:
    if not _within(mean, GREATEST_LENGTH):
        return Fault.MEAN_RANGE
    if not _within(velocity, GREATEST_LENGTH) or _within(velocity, LEAST_RADIUS):
        return Fault.VELOCITY_RANGE
    if indicator == Indicator.QUANTILE:
        return Fault.NONE if 0.0 < value < 1.0 else Fault.PROBABILITY_RANGE
    return Fault.NONE if LEAST_RADIUS <= value <= GREATEST_LENGTH else Fault.HBR_RANGE


@inline
def _components(axes: tuple[Axis, Axis, Axis]) -> Vector:
    return axes[0][0], axes[1][0], axes[2][0]


@kernel
def _encounter_probability(axes: tuple[Axis, Axis, Axis], cov: Symmetric, radius: float, velocity: Vector) -> float:
    """KPC in the plane across the velocity (Bernstein, Eqs. 21 to 24).

    Projecting from the principal axes cancels nothing, so a singular Gaussian stays singular.
    """
    mean, variances = _components(axes), offsets_and_variances(axes)[1]
    cov, velocity = (variances[0], 0.0, variances[1], 0.0, 0.0, variances[2]), _components(diagonalise(velocity, cov))
    along = scaled(velocity, 1.0 / sqrt(dot(velocity, velocity)))
    u = cross(along, (1.0, 0.0, 0.0) if abs(along[0]) < 0.5 else (0.0, 1.0, 0.0))
    u = scaled(u, 1.0 / sqrt(dot(u, u)))
    v = cross(along, u)
    plane = dot(u, times(cov, u)), dot(v, times(cov, u)), dot(v, times(cov, v)), 0.0, 0.0, 0.0
    return ball_probability((dot(mean, u), dot(mean, v), 0.0), plane, radius)


@kernel
def _on_axes(indicator: int, dimension: int, offsets: Vector, variances: Vector, value: float) -> float:
    if indicator == Indicator.KPC:
        return axes_probability(offsets, variances, value)
    if indicator == Indicator.QUANTILE:
        return distance_quantile(offsets, variances, value)
    variances = kept(variances, above(variances, LEAST_VARIANCE * value * value))  # as KPC does; squares would overflow
    if indicator == Indicator.BOX_BOUND:
        return box_probability(offsets, variances, value)
    if indicator == Indicator.LOWER_BOUND:
        return density_bound(offsets, variances, value, greatest_square(offsets, variances, value))
    if indicator == Indicator.MAX_MAHALANOBIS:
        rank = (variances[0] > 0.0) + (variances[1] > 0.0) + (variances[2] > 0.0)
        return math.sqrt(greatest_square(offsets, variances, value)) if rank == dimension else math.inf
    least = least_square(offsets, variances, value)
    if indicator == Indicator.UPPER_BOUND:
        return density_bound(offsets, variances, value, least)
    if indicator == Indicator.CONFIDENCE:
        return 1.0 - chi_square_tail(least, dimension)
    return math.sqrt(least)


@kernel
def evaluate(
    indicator: int,
    dimension: int,
    count: int,
    means: Pointer,
    covs: Pointer,
    values: Pointer,
    velocities: Pointer,
    results: Pointer,
) -> int:
    out = view(results, 0, _DOUBLE, (count,))
    for case in range(count):
        mean = _padded(view(means, 0, _DOUBLE, (count, dimension))[case])
        matrix = view(covs, 0, _DOUBLE, (count, dimension, dimension))[case]
        value = view(values, 0, _DOUBLE, (count,))[case]
        velocity = (1.0, 0.0, 0.0)
        if indicator == Indicator.PC2D:
            velocity = _padded(view(velocities, 0, _DOUBLE, (count, dimension))[case])
        cov = _lower_triangle(matrix)
        axes = diagonalise(mean, cov)
        fault = _argument_fault(indicator, mean, value, velocity)
        if fault == Fault.NONE:
            fault = _covariance_fault(matrix, axes)
        if fault != Fault.NONE:
            out[case] = fault.value
            return case
        if indicator == Indicator.PC2D:
            out[case] = _encounter_probability(axes, cov, value, velocity)
        else:
            offsets, variances = offsets_and_variances(axes)
            out[case] = _on_axes(indicator, dimension, offsets, variances, value)
    return count
