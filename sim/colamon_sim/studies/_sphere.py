"""Points on the unit sphere: the MSS paper's Algorithms 4 to 7, and its d0 metric."""

import numpy as np
from numpy.typing import ArrayLike

from colamon_sim.studies import _arguments as check
from colamon_sim.studies._arguments import Array
from colamon_sim.studies._numerics import bisect

SAMPLERS = ("brauchart", "marsaglia", "roberts")

# Points given to d0 may be off the sphere by this much, as single precision leaves them.
UNIT_TOLERANCE = 1e-6


def sphere_points(count: int, dimension: int, sampler: str = "brauchart", seed: int = 0) -> Array:
    """`count` unit vectors of `dimension` components, as rows.

    `marsaglia` is random and uses `seed`; the other two are fixed sequences. `roberts` is not
    uniform above three dimensions and serves for comparison only.
    """
    count = check.integer("count", count, 1)
    dimension = check.integer("dimension", dimension, 1)
    check.choice("sampler", sampler, SAMPLERS)
    random = np.random.default_rng(check.integer("seed", seed, 0))
    if sampler == "marsaglia":
        points = random.standard_normal((count, dimension))
        return points / np.linalg.norm(points, axis=1, keepdims=True)
    if dimension == 1:
        return np.resize([1.0, -1.0], (count, 1))
    return _lift(_golden_sequence(count, dimension - 1), equal_area=sampler == "brauchart")


def _golden_sequence(count: int, dimension: int) -> Array:
    """Algorithm 5: a low-discrepancy sequence in the unit cube."""
    ratio = bisect(lambda x: x < (1 + x) ** (1 / (dimension + 1)), 2.0)
    steps = ratio ** -np.arange(1.0, dimension + 1)
    return np.asarray(np.outer(np.arange(1, count + 1), steps) % 1.0, dtype=float)


def _lift(cube: Array, equal_area: bool) -> Array:
    """Map the cube to the sphere: a circle first, then one height for each further axis.

    Algorithm 7 takes the height on the m-sphere from a beta(m/2, m/2) law, which preserves area
    (Eq. VII.2 misprints m as d). Algorithm 6 takes it as uniform, which is right only for m = 2.
    """
    angle = 2 * np.pi * cube[:, 0]
    points = np.column_stack([np.cos(angle), np.sin(angle)])
    for m, column in enumerate(cube.T[1:], start=2):
        height = _cap_height(m, column) if equal_area else 2 * column - 1
        points = np.column_stack([points * np.sqrt(1 - height**2)[:, None], height])
    return points


def _cap_height(m: int, share: Array) -> Array:
    """The height above which this share of the m-sphere's area lies."""

    def area(angle: ArrayLike) -> Array:
        """The integral of sin^(m - 1) from the pole, by its reduction formula."""
        sin, cos = np.sin(angle), np.cos(angle)
        total = np.asarray(angle if m % 2 else 1 - cos)
        for power in range(3 - m % 2, m, 2):
            total = ((power - 1) * total - sin ** (power - 1) * cos) / power
        return total

    wanted = share * area(np.pi)
    return np.cos(bisect(lambda angle: area(angle) < wanted, np.full(share.shape, np.pi)))


def d0(points: ArrayLike) -> float | Array:
    """The least great-circle angle [rad] between any two of the unit vectors (Eq. VII.1).

    `points` is (count, dimension), or a batch of such sets.
    """
    sets = check.vectors("points", points)
    if sets.ndim < 2 or sets.shape[-2] < 2:
        raise ValueError("points: must hold at least two vectors, as rows")
    if (np.abs(np.linalg.norm(sets, axis=-1) - 1) > UNIT_TOLERANCE).any():
        raise ValueError("points: must be unit vectors")
    chords = np.empty(sets.shape[:-2])
    for case in np.ndindex(chords.shape):
        chords[case] = _least_chord(sets[case])
    return check.result(2 * np.arcsin(np.minimum(chords / 2, 1.0)))


def _least_chord(points: Array) -> float:
    """Sort along the widest axis, and compare ever further neighbours until that axis alone parts them."""
    axis = points.std(axis=0).argmax()
    columns = np.ascontiguousarray(points[points[:, axis].argsort()].T)
    least = np.inf
    for apart in range(1, len(points)):
        steps = columns[:, apart:] - columns[:, :-apart]
        if steps[axis].min() >= least:
            break
        least = min(least, np.sqrt(np.einsum("ij,ij->j", steps, steps).min()))
    return float(least)
