"""Finds the model's least burns. There is a way round each side of every threat, so it descends from many starts."""

import math

import numpy as np

from ..numerics.kernel import Array, Record, inline, kernel
from ..numerics.matrix3 import Vector, add_scaled, dot, scaled
from .clearance import clearance
from .polytope import NOWHERE, cuts_of, least_burn
from .scene import Scene, track_of
from .table import tabulate
from .verdict import NO_BURN

CANDIDATE = np.dtype([("t", "f8"), ("dv", "f8", (3,)), ("size", "f8")])
CANDIDATES = 4
RIVAL = 1.12  # a burn this much larger in the model may still be the lesser by assessment
SAME_WAY = 0.2  # of their size: burns closer than this pass every threat on the same side

STARTS = 12  # on each shell
MAX_SHELLS = 12
INNERMOST = 0.2  # of the least burn so far
REACH = 1.5  # times the greatest burn of interest: how far a descent may stray
ROUGH_STEPS, FINE_STEPS = 10, 24
ROUGH, FINE = 4e-3, 4e-4  # the relative change of size at which a descent ends
FINE_SLACK = 2e-3  # sigmas: 1% of the probability

TIMES_PER_PIECE = 2  # an eighth of an orbit apart
MAX_TIMES = 32
TIME_HALVINGS = 4


def _directions(count: int) -> np.ndarray:
    """Any run of them is spread evenly. They lean toward the orbit's plane, where a burn does most."""
    turn, height = np.arange(count) * np.pi * (3.0 - np.sqrt(5.0)), (np.arange(count) * np.sqrt(2.0) + 0.5) % 1.0
    z = 2.0 * height - 1.0
    z *= 0.5 + 0.5 * z * z
    return np.column_stack([np.sqrt(1.0 - z * z) * np.sin(turn), np.sqrt(1.0 - z * z) * np.cos(turn), z])


_DIRECTIONS = _directions(96)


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
        aim = least_burn(cuts_of(scene).blocks, found.blocks, 4.0 * most)
        size, goal = size_of(dv), size_of(aim)
        move = add_scaled(aim, dv, -1.0)
        if found.slack > -FINE_SLACK and size < size_of(best):
            best = dv
        if not goal < math.inf:
            break
        clear = found.slack > -FINE_SLACK or (not fine and size_of(move) < 10.0 * ROUGH * size)
        if clear and abs(goal - size) <= (FINE if fine else ROUGH) * size:
            best = best if fine else aim
            break
        if step > 0 and goal - 2.0 * abs(size - goal) * (goal < size) > most and (step > 1 or found.slack > 0.0):
            break
        for k in range(known.size):
            if known[k].t == t and goal > known[k].size * (1.0 - ROUGH) and alike(burn_of(known[k]), aim):
                return NOWHERE
        # A cut follows its pass through time, so in a valley the steps swing from side to side.
        stride = 0.5 * stride if dot(move, before) < -0.5 * dot(before, before) else min(1.5 * stride, 1.0)
        dv, before = add_scaled(dv, move, stride), move
        dv = scaled(dv, min(REACH * most / size_of(dv), 1.0))
    return best if size_of(best) <= most else NOWHERE


@kernel
def _offer(candidates: Array, t: float, dv: Vector, spacing: float) -> None:
    """Keep the candidates in order of size, with one for each way round."""
    size, place = size_of(dv), candidates.size - 1
    for k in range(candidates.size):
        if abs(candidates[k].t - t) <= spacing and alike(burn_of(candidates[k]), dv):
            place = k
            break
    if size < candidates[place].size:
        while place > 0 and candidates[place - 1].size > size:
            candidates[place] = candidates[place - 1]
            place -= 1
        candidate = candidates[place]
        candidate.t, candidate.size = t, size
        candidate.dv[0], candidate.dv[1], candidate.dv[2] = dv


@kernel
def forget(candidates: Array) -> None:
    for k in range(candidates.size):
        candidates[k].t, candidates[k].size = math.nan, math.inf


@kernel
def explore(scene: Scene, t: float, most: float, turn: int, spacing: float, candidates: Array) -> None:
    """Offer the burns at the time tabulated, `t`, from starts on shells that close in on zero."""
    shell = most
    for _ in range(MAX_SHELLS):
        for start in range(turn * STARTS, (turn + 1) * STARTS):
            way, shell = _DIRECTIONS[start % _DIRECTIONS.shape[0]], min(shell, candidates[0].size)
            dv = (shell * way[0], shell * way[1], shell * way[2])
            dv = descend(scene, dv, min(most, RIVAL * candidates[0].size), False, t, candidates)
            _offer(candidates, t, dv, spacing)
        shell, turn = 0.5 * shell, turn + 1
        if shell < INNERMOST * candidates[0].size < math.inf or candidates[0].size == 0.0:
            break


@kernel
def any_burn(scene: Scene, most: float, guess: Vector, none: Array) -> Vector:
    """Some burn up to `most` at the time tabulated, or `NOWHERE`. Tries `guess` first."""
    dv = descend(scene, guess, most, False, 0.0, none)
    for start in range(2 * STARTS):
        if size_of(dv) < math.inf:
            break
        way = _DIRECTIONS[start]
        shell = most if start < STARTS else 0.25 * most
        dv = descend(scene, (shell * way[0], shell * way[1], shell * way[2]), most, False, 0.0, none)
    return dv


@kernel
def _spacing(scene: Scene, window: float) -> float:
    """Between the times to try. The pieces are as long as the orbit allows, so they set the pace."""
    spacing = window
    for index in range(scene.neighbours.size):
        track = track_of(scene, index)
        if track.pieces > 0:
            spacing = min(spacing, track.duration / (TIMES_PER_PIECE * track.pieces))
    return window / min(np.ceil(window / spacing), MAX_TIMES)


@kernel
def _retime(scene: Scene, first: float, last: float, spacing: float, candidate: Record, none: Array) -> None:
    for _ in range(TIME_HALVINGS):
        spacing *= 0.5
        middle = candidate.t
        for t in (middle - spacing, middle + spacing):
            if first <= t <= last and candidate.t == middle:
                tabulate(scene, t, NO_BURN)
                dv = descend(scene, burn_of(candidate), RIVAL * candidate.size, True, t, none)
                if size_of(dv) < candidate.size * (1.0 - ROUGH):
                    candidate.t, candidate.size = t, size_of(dv)
                    candidate.dv[0], candidate.dv[1], candidate.dv[2] = dv


@kernel
def propose(scene: Scene, first: float, most: float, candidates: Array) -> None:
    """The least burns in the window that opens at `first`, as far as the first danger."""
    forget(candidates)
    tabulate(scene, first, NO_BURN)
    window = min(scene.job[0].settings.burn_window, clearance(scene, NO_BURN, math.inf).t_danger - first)
    explore(scene, first, most, 0, 0.0, candidates)
    if not window > 0.0:
        return
    spacing = _spacing(scene, window)
    for turn in range(1, int(window / spacing + 0.5) + 1):
        t = first + min(turn * spacing, window)
        tabulate(scene, t, NO_BURN)
        clearance(scene, NO_BURN, math.inf)  # for the reach of each piece
        explore(scene, t, most, 3 * turn, 1.5 * spacing, candidates)
    least = candidates[0].size
    for k in range(candidates.size):
        if candidates[k].size < RIVAL * least:
            _retime(scene, first, first + window, spacing, candidates[k], candidates[:0])
