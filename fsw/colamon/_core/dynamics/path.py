"""The seam between dynamics and risk: the relative position as a piecewise polynomial.

A path is an array of `SEGMENT` records that follow one another in time. Each holds several columns. Column 0 is the
mean position, and column j is its sensitivity to the j-th of a set of independent standard normal variables z:

    position(t) = column_0(t) + sum over j of z_j * column_j(t)        (Hill frame, m)

Within a segment every component is a polynomial of degree 7 in s, which runs from -1 to 1. A model gives positions
at `NODES` and stores `fit` of them; the risk kernels see nothing else of it.

The first `carried` variables make the state at the segment's start, and the rest are its own noise. Where noise or a
burn's error has entered, the next segment has new variables for its state: the `link` times this segment's variables
and some fresh ones, `inputs` in all. A link's rows are orthonormal, so it can be crossed in either direction, and the
number of columns does not grow with the horizon.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from ..numerics.kernel import Array, Record, inline, kernel
from ..numerics.lanes import WIDTH, Lanes, any_of, lane_min, load, maximum, splat, store, where, with_lane
from ..numerics.matrix3 import Symmetric, Vector, add_outer, diagonal

STATE_DIMENSION = 6
MAX_CARRIED = STATE_DIMENSION + 3  # with the error of the acceleration
NOISE_MODES = 3  # variables for each noisy axis of a segment
MAX_COLUMNS = 1 + MAX_CARRIED + 3 * NOISE_MODES
MAX_INPUTS = MAX_COLUMNS - 1 + 3 + 3  # and for each axis, the last of a Gauss-Markov error and a burn's error
TERMS = WIDTH

SEGMENT = np.dtype(
    [
        ("terms", "f8", (MAX_COLUMNS, 3, TERMS)),  # by column, axis and power of s
        ("link", "f8", (MAX_CARRIED, MAX_INPUTS)),
        ("rough", "f8", (3,)),  # m^2: on each axis, the greatest variance of the noise that the columns leave out
        ("start", "f8"),  # s after the estimate
        ("span", "f8"),  # s
        ("columns", "i4"),  # this, `carried` and `noisy` are the same all along a path
        ("carried", "i4"),
        ("noisy", "i4"),
        ("inputs", "i4"),  # 0 if there is no link: the next segment has the same variables
        ("links_before", "i8"),
    ]
)
assert SEGMENT.itemsize % (8 * WIDTH) == 0  # keeps `terms` on a cache line

# Of white noise of unit density over unit time, three modes leave a variance of w^3 / 192 - 5 w^4 / 1024 in the
# position, where w = 1 - s^2. It is greatest at w = 0.8.
ROUGH_PEAK = 1.0 / 1500.0

# Lobatto nodes include both ends, so the position is continuous from one segment to the next.
NODES = np.concatenate([[-1.0], np.sort(legendre.Legendre.basis(TERMS - 1).deriv().roots().real), [1.0]])
_TERMS_OF_NODE = np.ascontiguousarray(np.linalg.inv(np.vander(NODES, increasing=True)).T)


@inline
def fit(values: Lanes) -> Lanes:
    """The terms of the polynomial through `values` at `NODES`."""
    terms = splat(0.0)
    for node in range(1, TERMS):
        terms += load(_TERMS_OF_NODE, node * TERMS) * (values[node] - values[0])
    return with_lane(terms, 0, terms[0] + values[0])


@inline
def set_terms(segment: Record, column: int, terms: Vector) -> None:
    for axis in range(3):
        store(segment.terms, (3 * column + axis) * TERMS, terms[axis])


@inline
def terms_of(segment: Record, column: int, axis: int) -> Lanes:
    return load(segment.terms, (3 * column + axis) * TERMS)


@inline
def time_at(segment: Record, s: Lanes) -> Lanes:
    return segment.start + 0.5 * (s + 1.0) * segment.span


@inline
def _horner(terms: Array, column: int, axis: int, s: Lanes) -> tuple[Lanes, Lanes]:
    slope = terms[column, axis, TERMS - 1]
    value = slope * s + terms[column, axis, TERMS - 2]
    for power in range(TERMS - 3, -1, -1):
        slope, value = slope * s + value, value * s + terms[column, axis, power]
    return value, slope


@inline
def column_at(terms: Array, column: int, s: Lanes) -> tuple[Vector, Vector]:
    """One column, and its derivative by s. `s` is one number or lanes."""
    x, dx = _horner(terms, column, 0, s)
    y, dy = _horner(terms, column, 1, s)
    z, dz = _horner(terms, column, 2, s)
    return (x, y, z), (dx, dy, dz)


@kernel
def columns_at(path: Array, indices: Lanes, s: Lanes, columns: Array) -> None:
    """Each lane's columns at its own segment and s, as columns[column, axis]. The lanes are mostly in one segment."""
    index = lane_min(indices)
    segment = path[int(index)]
    for column in range(segment.columns):
        columns[column, 0], columns[column, 1], columns[column, 2] = column_at(segment.terms, column, s)[0]
    while any_of(indices > index):
        index = lane_min(where(indices > index, indices, math.inf))
        segment, here = path[int(index)], indices == index
        for column in range(segment.columns):
            value = column_at(segment.terms, column, s)[0]
            for axis in range(3):
                columns[column, axis] = where(here, value[axis], columns[column, axis])


@inline
def rough_at(segment: Record, s: Lanes) -> Vector:
    """The variance on each axis that the columns leave out. `s` is one number or lanes."""
    w = maximum(1.0 - s * s, 0.0)
    share = w * w * w * (1.0 / 192.0 - w * (5.0 / 1024.0)) * (1.0 / ROUGH_PEAK)
    return segment.rough[0] * share, segment.rough[1] * share, segment.rough[2] * share


@inline
def gaussian_at(segment: Record, s: Lanes) -> tuple[Vector, Symmetric]:
    """The mean and covariance of the position. `s` is one number or lanes."""
    cov = diagonal(rough_at(segment, s))
    for column in range(1, segment.columns):
        cov = add_outer(cov, column_at(segment.terms, column, s)[0])
    return column_at(segment.terms, 0, s)[0], cov


@kernel
def locate(path: Array, t: float) -> tuple[int, float]:
    """The segment and the s of a time after the estimate. Times outside the path go to its nearer end."""
    low, high = 0, path.size - 1
    while low < high:
        middle = (low + high + 1) >> 1
        if path[middle].start <= t:
            low = middle
        else:
            high = middle - 1
    return low, min(max(2.0 * (t - path[low].start) / path[low].span - 1.0, -1.0), 1.0)
