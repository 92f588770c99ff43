"""The points behind aimed MSS: a rank-1 lattice, shifted afresh for each batch, and its Mahalanobis shells.

A shifted lattice is an unbiased sample that is far more even than a random one, and the spread between batches
measures its error. The shifts come from a hash of the batch number, so equal inputs give equal outputs.
"""

import math

import numpy as np

from .elementary import log, nearest, normal_tail_inverse, sincos
from .kernel import Array, inline, kernel
from .lanes import Lanes, lane_index, load, maximum, minimum, sqrt
from .mahalanobis import chi_square_tail
from .matrix3 import Vector
from .path import MAX_COLUMNS

BATCH = 256
# What each coordinate decides, the most telling first. The rest are further normal variables.
TIME, ACROSS, ALONG, SHELL, POLAR, AROUND, AZIMUTH = range(7)
COORDINATES = MAX_COLUMNS  # one for the time, and one for each normal variable
EDGE = 1e-12  # keeps a coordinate off 0 and 1, where quantiles are infinite


def _generator() -> np.ndarray:
    """Chosen one component at a time, to minimise the worst-case error in a weighted Korobov space."""
    points, odd = np.arange(BATCH), np.arange(1, BATCH // 2, 2)
    x = np.outer(odd, points) % BATCH / BATCH
    bernoulli = 2.0 * math.pi**2 * (x * x - x + 1.0 / 6.0)
    product, chosen = np.ones(BATCH), list[int]()
    for coordinate in range(COORDINATES):
        factors = 1.0 + max(0.5 * 0.7**coordinate, 0.01) * bernoulli
        errors = np.round((factors * product).mean(axis=1), 10)  # rounded, so that ties break alike on every machine
        best = min((k for k in range(odd.size) if odd[k] not in chosen), key=errors.__getitem__)
        chosen.append(int(odd[best]))
        product *= factors[best]
    return np.array(chosen)


def _shell_radii() -> np.ndarray:
    """The middle, by probability, of each of BATCH shells of equal chi-square weight in three dimensions."""
    low, high, tail = np.zeros(BATCH), np.full(BATCH, 10.0), 1.0 - (np.arange(BATCH) + 0.5) / BATCH
    for _ in range(40):
        middle = 0.5 * (low + high)
        inside = np.array([chi_square_tail.py_func(r * r, 3) for r in middle]) > tail  # type: ignore[attr-defined]
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    return low


_GENERATOR = _generator()
_STEPS = _GENERATOR / BATCH
# In the lattice's order, and twice over, so that a shift of the lattice is an offset into the table.
_SHELLS = _shell_radii()[np.arange(2 * BATCH) * _GENERATOR[SHELL] % BATCH]


@kernel
def draw_shifts(batch: int, shifts: Array) -> None:
    """Uniform numbers from the SplitMix64 hash."""
    for coordinate in range(COORDINATES):
        bits = np.uint64(batch * COORDINATES + coordinate + 1) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        shifts[coordinate] = float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inline
def fraction(x: Lanes) -> Lanes:
    return minimum(maximum(x - nearest(x - 0.5), EDGE), 1.0 - EDGE)


@inline
def uniform(shifts: Array, coordinate: int, first: int) -> Lanes:
    """One coordinate of the eight points from `first` on."""
    return fraction((first + lane_index()) * _STEPS[coordinate] + shifts[coordinate])


@inline
def _folded(shifts: Array, coordinate: int, first: int) -> Lanes:
    """Still uniform, but periodic in the coordinate, which a lattice needs to do well."""
    return maximum(1.0 - abs(2.0 * uniform(shifts, coordinate, first) - 1.0), EDGE)


@inline
def time_quantile(shifts: Array, first: int) -> Lanes:
    """Rises through the batch, so that the eight paths of a block meet the ball at much the same time."""
    return (first + lane_index() + shifts[TIME]) * (1.0 / BATCH)


@inline
def plane_normal(shifts: Array, first: int) -> tuple[Lanes, Lanes]:
    """A standard normal point in two dimensions, as a shell and an angle."""
    radius = sqrt(-2.0 * log(_folded(shifts, ACROSS, first)))
    sin, cos = sincos(2.0 * math.pi * uniform(shifts, AROUND, first))
    return radius * cos, radius * sin


@inline
def shell_point(shifts: Array, first: int) -> Vector:
    """A standard normal point in three dimensions, as a shell and a direction."""
    radius = load(_SHELLS, first + int(shifts[SHELL] * BATCH))
    height = 2.0 * _folded(shifts, POLAR, first) - 1.0
    ring = radius * sqrt(1.0 - height * height)
    sin, cos = sincos(2.0 * math.pi * uniform(shifts, AZIMUTH, first))
    return ring * cos, ring * sin, radius * height


@inline
def further_normal(shifts: Array, variable: int, first: int) -> Lanes:
    """For the variables beyond the sixth, counted from 0."""
    return normal_tail_inverse(uniform(shifts, variable + 1, first))
