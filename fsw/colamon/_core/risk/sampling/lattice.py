"""The points behind aimed MSS: a rank-1 lattice, shifted afresh for each batch, and its Mahalanobis shells.

A shifted lattice is an unbiased sample that is far more even than a random one, and the spread between batches
measures its error. The shifts come from a hash of the batch number, so equal inputs give equal outputs.
"""

import math

import numpy as np

from ...dynamics.path import MAX_CARRIED
from ...instant.mahalanobis import chi_square_tail
from ...numerics.elementary import nearest, normal_tail_inverse, sincos
from ...numerics.kernel import Array, inline, kernel
from ...numerics.lanes import Lanes, lane_index, load, maximum, minimum, splat, sqrt
from ...numerics.matrix3 import Vector

BATCH = 256
# What each coordinate decides, the most telling first. The rest are further normal variables.
TIME, ACROSS, ALONG, SHELL, POLAR, AROUND, AZIMUTH = range(7)
COORDINATES = 1 + MAX_CARRIED  # one for the time, and one for each variable of the state
SHIFT, COSINE, SINE = range(3)  # the rows of a batch's shifts; only the angles have the last two
EDGE = 1e-12  # keeps a coordinate off 0 and 1, where quantiles are infinite


# Any odd numbers leave the sample unbiased. These minimise the worst-case error in a weighted Korobov space, one
# component at a time, except AROUND's: the weights vary with twice that angle, so it was picked for least variance
# over seeded encounters of many kinds.
_GENERATOR = np.array([1, 75, 115, 21, 125, 81, 79, 61, 69, 17])
assert _GENERATOR.size == COORDINATES


def _shell_radii() -> np.ndarray:
    """The middle, by probability, of each of BATCH shells of equal chi-square weight in three dimensions."""
    low, high, tail = np.zeros(BATCH), np.full(BATCH, 10.0), 1.0 - (np.arange(BATCH) + 0.5) / BATCH
    for _ in range(40):
        middle = 0.5 * (low + high)
        inside = np.array([chi_square_tail.py_func(r * r, 3) for r in middle]) > tail  # type: ignore[attr-defined]
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    return low


_STEPS = _GENERATOR / BATCH
# In the lattice's order, and twice over, so that a shift of the lattice is an offset into the table.
_SHELLS = _shell_radii()[np.arange(2 * BATCH) * _GENERATOR[SHELL] % BATCH]
_ANGLES = 2.0 * math.pi * (np.outer(_GENERATOR[: AZIMUTH + 1], np.arange(BATCH)) % BATCH / BATCH)
_COSINES, _SINES = np.cos(_ANGLES), np.sin(_ANGLES)


@inline
def scramble(number: int) -> int:
    """53 bits of the SplitMix64 hash."""
    bits = np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)))


@kernel
def draw_shifts(batch: int, shifts: Array) -> None:
    for coordinate in range(COORDINATES):
        shifts[SHIFT, coordinate] = scramble(batch * COORDINATES + coordinate) * 2.0**-53
    for coordinate in range(AROUND, AZIMUTH + 1):
        sin, cos = sincos(splat(2.0 * math.pi * shifts[SHIFT, coordinate]))
        shifts[COSINE, coordinate], shifts[SINE, coordinate] = cos[0], sin[0]


@inline
def fraction(x: Lanes) -> Lanes:
    return minimum(maximum(x - nearest(x - 0.5), EDGE), 1.0 - EDGE)


@inline
def _uniform(shifts: Array, coordinate: int, first: int) -> Lanes:
    """One coordinate of the eight points from `first` on."""
    return fraction((first + lane_index()) * _STEPS[coordinate] + shifts[SHIFT, coordinate])


@inline
def _folded(shifts: Array, coordinate: int, first: int) -> Lanes:
    """Still uniform, but periodic in the coordinate, which a lattice needs to do well."""
    return maximum(1.0 - EDGE - abs(2.0 * _uniform(shifts, coordinate, first) - 1.0), EDGE)


@inline
def time_quantile(shifts: Array, first: int) -> Lanes:
    """Rises through the batch, so that the eight paths of a block meet the ball at much the same time."""
    return (first + lane_index() + shifts[SHIFT, TIME]) * (1.0 / BATCH)


@inline
def _turned(shifts: Array, coordinate: int, first: int) -> tuple[Lanes, Lanes]:
    """The cosine and sine of a coordinate taken as an angle: the lattice's own, turned by the shift."""
    cos, sin = load(_COSINES, coordinate * BATCH + first), load(_SINES, coordinate * BATCH + first)
    by_cos, by_sin = shifts[COSINE, coordinate], shifts[SINE, coordinate]
    return cos * by_cos - sin * by_sin, sin * by_cos + cos * by_sin


@inline
def ball_point(shifts: Array, first: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """A direction in a plane, and two uniform numbers: for the distance that way, and for the place along a chord."""
    cos, sin = _turned(shifts, AROUND, first)
    return cos, sin, _folded(shifts, ACROSS, first), _uniform(shifts, ALONG, first)


@inline
def shell_point(shifts: Array, first: int) -> Vector:
    """A standard normal point in three dimensions, as a shell and a direction."""
    radius = load(_SHELLS, first + int(shifts[SHIFT, SHELL] * BATCH))
    height = 2.0 * _folded(shifts, POLAR, first) - 1.0
    ring = radius * sqrt(1.0 - height * height)
    cos, sin = _turned(shifts, AZIMUTH, first)
    return ring * cos, ring * sin, radius * height


@inline
def further_normal(shifts: Array, variable: int, first: int) -> Lanes:
    """For the variables of the state beyond the sixth, counted from 0."""
    return normal_tail_inverse(_uniform(shifts, variable + 1, first))
