"""The least burn that satisfies a set of cuts, by a dual active-set method.

A cut is a unit normal and a bound: normal . dv >= bound. They lie in blocks of eight in the assessment's workspace,
which is free between assessments.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.kernel import Array, inline, kernel
from ..numerics.lanes import WIDTH, lane_index, lane_min, load, where
from ..numerics.matrix3 import Vector, add_scaled, cross, dot, scaled
from ..numerics.memory import address, stack, view
from .scene import ALIGNMENT, Scene

CUT = 4  # numbers
MAX_EXCHANGES = 24  # of the cuts that hold the answer; about five are usual
TOLERANCE = 1e-7  # of the burn's size
NOWHERE = (math.inf, 0.0, 0.0)

_DOUBLE = np.dtype("f8")


class Cuts(NamedTuple):
    blocks: Array


@inline
def cuts_of(scene: Scene) -> Cuts:
    room = (scene.job[0].workspace_bytes - ALIGNMENT) // (CUT * WIDTH * 8)
    return Cuts(view(scene.workspace, -address(scene.workspace) & (ALIGNMENT - 1), _DOUBLE, (room, CUT, WIDTH)))


@inline
def _normal(held: Array, k: int) -> Vector:
    return held[k, 0], held[k, 1], held[k, 2]


@kernel
def _most_broken(cuts: Array, count: int, dv: Vector, cut: Array) -> float:
    """Copy the cut that `dv` misses by most, and return by how much."""
    least, at, lane = 0.0, 0, 0
    for block in range(count):
        first = block * CUT * WIDTH
        normal = load(cuts, first), load(cuts, first + WIDTH), load(cuts, first + 2 * WIDTH)
        margin = dot(normal, dv) - load(cuts, first + 3 * WIDTH)
        here = lane_min(margin)
        if here < least:
            least, at, lane = here, block, int(lane_min(where(margin == here, lane_index(), WIDTH - 1.0)))
    for row in range(CUT):
        cut[row] = cuts[at, row, lane]
    return -least


@kernel
def _on_planes(held: Array, first: int, second: int) -> Vector:
    """The point nearest zero on the plane of cut 3, and of the two others unless they are -1."""
    a = _normal(held, 3)
    point = scaled(a, held[3, 3])
    if first < 0:
        return point
    b = _normal(held, first)
    line = cross(a, b)
    point = add_scaled(point, cross(line, a), (held[first, 3] - dot(b, point)) / dot(line, line))
    if second < 0:
        return point
    c = _normal(held, second)
    return add_scaled(point, line, (held[second, 3] - dot(c, point)) / dot(c, line))


@kernel
def least_burn(cuts: Array, count: int, most: float) -> tuple[Vector, bool]:
    """And True; or, if none up to `most` satisfies all the cuts, the least for some of them, and False."""
    held, size, dv = stack(0.0, (4, CUT)), 0, (0.0, 0.0, 0.0)
    for _ in range(MAX_EXCHANGES):
        if _most_broken(cuts, count, dv, held[3]) <= TOLERANCE * math.sqrt(dot(dv, dv)):
            break
        before, dv, kept = dv, NOWHERE, (-1, -1)
        for first in range(-1, size):
            for second in range(-1, max(first, 0)):
                point = _on_planes(held, first, second)
                square = dot(point, point)
                fits = square < dot(dv, dv)
                for k in range(size):
                    fits &= dot(_normal(held, k), point) >= held[k, 3] - 0.1 * TOLERANCE * math.sqrt(square)
                if fits:
                    dv, kept = point, (second, first)
        if not dot(dv, dv) <= most * most:
            return (before if size > 0 or dv[0] == math.inf else dv), False
        size = 0
        for k in range(4):
            if k == 3 or k == kept[0] or k == kept[1]:
                for row in range(CUT):
                    held[size, row] = held[k, row]
                size += 1
    return dv, True
