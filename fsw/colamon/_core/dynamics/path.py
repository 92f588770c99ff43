"""The seam between dynamics and risk: the relative position as a piecewise polynomial.

A path is an array of `SEGMENT` records that follow one another in time. Each holds several columns. Column 0 is the
mean position, and column j is its sensitivity to the j-th of a set of independent standard normal variables z:

    position(t) = column_0(t) + sum over j of z_j * column_j(t)        (Hill frame, m)

Within a segment every component is a polynomial of degree 7 in s, which runs from -1 to 1. A model gives positions
at `NODES` and stores `fit` of them; the risk kernels see nothing else of it.
"""

import numpy as np
from numpy.polynomial import legendre

from ..._abi.limits import MAX_BURNS
from ..numerics.kernel import Array, Record, inline, kernel
from ..numerics.lanes import WIDTH, Lanes, load, splat, store, with_lane
from ..numerics.matrix3 import Symmetric, Vector, add_outer

STATE_DIMENSION = 6
MAX_COLUMNS = 1 + STATE_DIMENSION + 3 + 3 * MAX_BURNS  # the mean, the state, the acceleration, the burns
TERMS = WIDTH

SEGMENT = np.dtype(
    [
        ("terms", "f8", (MAX_COLUMNS, 3, TERMS)),  # by column, axis and power of s
        ("start", "f8"),  # s after the estimate
        ("span", "f8"),  # s
        ("columns", "i8"),  # grows at each burn with an execution error
        ("spare", "f8", (5,)),  # keeps `terms` on a cache line
    ]
)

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


@inline
def gaussian_at(segment: Record, s: Lanes) -> tuple[Vector, Symmetric]:
    """The mean and covariance of the position. `s` is one number or lanes."""
    zero = 0.0 * s
    cov = (zero, zero, zero, zero, zero, zero)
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
