"""Draws the variables of eight paths that are in the ball at eight chosen instants."""

from typing import Any

from ...dynamics.path import MAX_CARRIED, MAX_COLUMNS, STATE_DIMENSION, columns_at
from ...instant.mahalanobis import TINY
from ...numerics.kernel import Array, inline, kernel
from ...numerics.lanes import Lanes, splat, sqrt, where
from ...numerics.memory import stack
from .ball_sampler import TIE, sample_ball
from .deck import deal
from .lattice import ball_point, further_normal, shell_point


@inline
def _reflect(rows: Array, axis: int, target: Array, columns: int) -> None:
    """Mirror `target` in the plane whose normal, of length root 2 or zero, is what `_triangulate` left in a row."""
    overlap = splat(0.0)
    for column in range(1 + axis, columns):
        overlap += rows[column, axis] * target[column]
    for column in range(1 + axis, columns):
        target[column] -= overlap * rows[column, axis]


@inline
def _eliminate(rows: Array, axis: int, columns: int) -> Lanes:
    square = splat(0.0)
    for column in range(1 + axis, columns):
        square += rows[column, axis] * rows[column, axis]
    pivot, length = rows[1 + axis, axis], sqrt(square)
    diagonal = where(pivot < -TIE * length, length, -length)
    rows[1 + axis, axis] = pivot - diagonal
    scale = where(square > TINY, 1.0 / sqrt(square - diagonal * pivot), 0.0)
    for column in range(1 + axis, columns):
        rows[column, axis] *= scale
    for later in range(axis + 1, 3):
        _reflect(rows, axis, rows[:, later], columns)
    return diagonal


@inline
def _triangulate(rows: Array, columns: int) -> Any:
    """Turn the normal variables by Householder reflections, until the position depends on the first three alone.

    Returns that dependence, a lower triangle, and leaves the mirrors in `rows`.
    """
    xx, yy, zz = _eliminate(rows, 0, columns), _eliminate(rows, 1, columns), _eliminate(rows, 2, columns)
    return xx, rows[1, 1], yy, rows[1, 2], rows[2, 2], zz


@kernel
def aim(path: Array, radius: float, instants: Any, shifts: Array, cuts: Array, first: int, z: Array) -> Lanes:
    """Fill z[1:] with the normal variables of the lattice's points from `first` on, and return their weights.

    `instants` holds each lane's segment, s, and a guess of its tilt. Given the position, the rest of the state is a
    standard normal again, and Mahalanobis shells are laid over that.
    """
    segments, s, tilt = instants
    columns = path[0].columns
    rows = stack(s, (MAX_COLUMNS, 3))
    columns_at(path, segments, s, rows)
    root = _triangulate(rows, columns)
    mean = (rows[0, 0], rows[0, 1], rows[0, 2])
    y, weight = sample_ball(mean, root, radius, tilt, ball_point(shifts, first))
    z[1], z[2], z[3] = y
    z[4], z[5], z[6] = shell_point(shifts, first)
    for variable in range(STATE_DIMENSION, min(columns - 1, MAX_CARRIED)):
        z[1 + variable] = further_normal(shifts, variable, first)
    for variable in range(MAX_CARRIED, columns - 1):
        z[1 + variable] = deal(cuts, variable, first)
    for axis in range(2, -1, -1):
        _reflect(rows, axis, z, columns)
    return weight
