"""Draws eight initial states whose paths are in the ball at eight chosen instants."""

from typing import Any

from ...dynamics.path import MAX_COLUMNS, STATE_DIMENSION, column_at
from ...instant.mahalanobis import TINY
from ...numerics.kernel import Array, inline, kernel
from ...numerics.lanes import WIDTH, Lanes, splat, sqrt, where
from ...numerics.memory import stack
from .ball_sampler import TIE, sample_ball
from .lattice import ball_point, further_normal, shell_point


@inline
def _gather(path: Array, segments: Lanes, s: Lanes, columns: int, rows: Array) -> None:
    """Each lane's columns at its own instant, as rows[axis, column]. They are in order, mostly in one segment."""
    previous = int(segments[0])
    for column in range(path[previous].columns):
        rows[0, column], rows[1, column], rows[2, column] = column_at(path[previous].terms, column, s)[0]
    for column in range(path[previous].columns, columns):
        rows[0, column] = rows[1, column] = rows[2, column] = splat(0.0)
    if segments[WIDTH - 1] == previous:
        return
    for lane in range(1, WIDTH):
        index = int(segments[lane])
        if index != previous:
            previous, here = index, segments == index
            for column in range(path[index].columns):
                x, y, z = column_at(path[index].terms, column, s)[0]
                rows[0, column] = where(here, x, rows[0, column])
                rows[1, column] = where(here, y, rows[1, column])
                rows[2, column] = where(here, z, rows[2, column])


@inline
def _reflect(rows: Array, axis: int, target: Array, columns: int) -> None:
    """Mirror `target` in the plane whose normal, of length root 2 or zero, is what `_triangulate` left in a row."""
    overlap = splat(0.0)
    for column in range(1 + axis, columns):
        overlap += rows[axis, column] * target[column]
    for column in range(1 + axis, columns):
        target[column] -= overlap * rows[axis, column]


@inline
def _eliminate(rows: Array, axis: int, columns: int) -> Lanes:
    square = splat(0.0)
    for column in range(1 + axis, columns):
        square += rows[axis, column] * rows[axis, column]
    pivot, length = rows[axis, 1 + axis], sqrt(square)
    diagonal = where(pivot < -TIE * length, length, -length)
    rows[axis, 1 + axis] = pivot - diagonal
    scale = where(square > TINY, 1.0 / sqrt(square - diagonal * pivot), 0.0)
    for column in range(1 + axis, columns):
        rows[axis, column] *= scale
    for later in range(axis + 1, 3):
        _reflect(rows, axis, rows[later], columns)
    return diagonal


@inline
def _triangulate(rows: Array, columns: int) -> Any:
    """Turn the normal variables by Householder reflections, until the position depends on the first three alone.

    Returns that dependence, a lower triangle, and leaves the mirrors in `rows`.
    """
    xx, yy, zz = _eliminate(rows, 0, columns), _eliminate(rows, 1, columns), _eliminate(rows, 2, columns)
    return xx, rows[1, 1], yy, rows[2, 1], rows[2, 2], zz


@kernel
def aim(path: Array, radius: float, instants: Any, shifts: Array, first: int, z: Array) -> Lanes:
    """Fill z[1:] with the normal variables of the lattice's points from `first` on, and return their weights.

    `instants` holds each lane's segment, s, and a guess of its tilt. Given the position, the rest of the state is a
    standard normal again, and Mahalanobis shells are laid over that.
    """
    segments, s, tilt = instants
    columns = path[path.size - 1].columns
    rows = stack(s, (3, MAX_COLUMNS))
    _gather(path, segments, s, columns, rows)
    root = _triangulate(rows, columns)
    mean = (rows[0, 0], rows[1, 0], rows[2, 0])
    y, weight = sample_ball(mean, root, radius, tilt, ball_point(shifts, first))
    z[1], z[2], z[3] = y
    z[4], z[5], z[6] = shell_point(shifts, first)
    for variable in range(STATE_DIMENSION, columns - 1):
        z[1 + variable] = further_normal(shifts, variable, first)
    for axis in range(2, -1, -1):
        _reflect(rows, axis, z, columns)
    return weight
