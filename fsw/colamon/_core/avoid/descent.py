"""From any burn to the least near it, by taking the least behind its cuts again and again."""

import math

from ..numerics.kernel import Array, Record, inline, kernel
from ..numerics.matrix3 import Vector, add_scaled, dot, scaled
from .clearance import clearance
from .polytope import NOWHERE, cuts_of, least_burn
from .scene import Scene
from .verdict import NO_BURN

SAME_WAY = 0.2  # of their size: burns closer than this pass every threat on the same side
REACH = 1.5  # times the greatest burn of interest: how far a descent may stray
DETOURS = 3  # steps within which cuts may contradict each other, as they do between two threats
ROUGH_STEPS, FINE_STEPS = 10, 24
ROUGH, FINE = 4e-3, 4e-4  # the relative change of size at which a descent ends
FINE_SLACK = 2e-3  # sigmas: 1% of the probability


@inline
def size_of(dv: Vector) -> float:
    return math.sqrt(dot(dv, dv))


@inline
def burn_of(record: Record) -> Vector:
    return record.dv[0], record.dv[1], record.dv[2]


@inline
def alike(a: Vector, b: Vector) -> bool:
    return size_of(add_scaled(a, b, -1.0)) < SAME_WAY * size_of(a)


@kernel
def descend(scene: Scene, dv: Vector, most: float, fine: bool, t: float, known: Array) -> Vector:
    """From any burn to the least near it that clears every neighbour.

    `NOWHERE` if there is none up to `most`, or if it leads to one of the `known` candidates at `t`.
    """
    stride, before, best = 1.0, NO_BURN, NOWHERE
    for step in range(FINE_STEPS if fine else ROUGH_STEPS):
        found = clearance(scene, dv, REACH * most)
        aim, whole = least_burn(cuts_of(scene).blocks, found.blocks, 4.0 * most)
        size, goal = size_of(dv), size_of(aim) if whole else math.inf
        move = add_scaled(aim, dv, -1.0)
        if found.slack > -FINE_SLACK and size < size_of(best):
            best = dv
        if not whole and (step >= DETOURS or found.slack > 0.0):
            break
        clear = found.slack > -FINE_SLACK or (not fine and size_of(move) < 10.0 * ROUGH * size)
        if clear and abs(goal - size) <= (FINE if fine else ROUGH) * size:
            best = best if fine else aim
            break
        if (
            whole
            and step > 0
            and goal - 2.0 * abs(size - goal) * (goal < size) > most
            and (step > 1 or found.slack > 0.0)
        ):
            break
        for k in range(known.size):
            if whole and known[k].t == t and goal > known[k].size * (1.0 - ROUGH) and alike(burn_of(known[k]), aim):
                return NOWHERE
        # A cut follows its pass through time, so in a valley the steps swing from side to side.
        stride = 0.5 * stride if dot(move, before) < -0.5 * dot(before, before) else min(1.5 * stride, 1.0)
        dv, before = add_scaled(dv, move, stride), move
        dv = scaled(dv, min(REACH * most / size_of(dv), 1.0))
    return best if size_of(best) <= most else NOWHERE
