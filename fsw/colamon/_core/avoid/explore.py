"""Finds the model's least burns. There is a way round each side of every threat, so it descends from many starts."""

import math

import numpy as np

from ..numerics.kernel import Array, Record, inline, kernel
from ..numerics.matrix3 import Vector, scaled
from .clearance import clearance
from .descent import REACH, ROUGH, alike, burn_of, descend, size_of
from .scene import Scene, share_of, track_of
from .table import tabulate
from .verdict import NO_BURN

CANDIDATE = np.dtype([("t", "f8"), ("dv", "f8", (3,)), ("size", "f8")])
CANDIDATES = 6
RIVAL = 1.12  # a burn this much larger in the model may still be the lesser by assessment
RIVAL_IN_TIME = 1.25  # and this much, once its time is refined

STARTS, LATER_STARTS = 12, 5  # on each shell; fewer once another time has shown the ways
MAX_SHELLS = 12
COMB_STARTS, MOST_COMBED = 32, 4  # starts for each neighbour within reach, and how many of those count
INNERMOST = 0.2  # of the least burn so far

TIMES_PER_PIECE = 2  # an eighth of an orbit apart
TIMES_BEFORE_DANGER = 8
MAX_TIMES = 32
TIME_HALVINGS = 4


def _directions(count: int) -> np.ndarray:
    """Any run of them is spread evenly. They lean toward the orbit's plane, where a burn does most."""
    turn, height = np.arange(count) * np.pi * (3.0 - np.sqrt(5.0)), (np.arange(count) * np.sqrt(2.0) + 0.5) % 1.0
    z = 2.0 * height - 1.0
    z *= 0.5 + 0.5 * z * z
    return np.column_stack([np.sqrt(1.0 - z * z) * np.sin(turn), np.sqrt(1.0 - z * z) * np.cos(turn), z])


_DIRECTIONS = _directions(256)


@kernel
def _tabulate(scene: Scene, t: float) -> float:
    """With the reach of each piece. Returns the first time of danger without a burn."""
    tabulate(scene, t, NO_BURN)
    return clearance(scene, NO_BURN, math.inf).t_danger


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
def _forget(candidates: Array) -> None:
    for k in range(candidates.size):
        candidates[k].t, candidates[k].size = math.nan, math.inf


@inline
def _rival(spacing: float) -> float:
    return RIVAL_IN_TIME if spacing > 0.0 else RIVAL


@inline
def _way(start: int) -> Vector:
    way = _DIRECTIONS[start % _DIRECTIONS.shape[0]]
    return way[0], way[1], way[2]


@kernel
def _start_from(scene: Scene, t: float, dv: Vector, most: float, spacing: float, candidates: Array) -> None:
    dv = descend(scene, dv, min(most, _rival(spacing) * candidates[0].size), False, t, candidates)
    _offer(candidates, t, dv, spacing)


@kernel
def _comb(scene: Scene, most: float, spacing: float, candidates: Array) -> None:
    """Look closely for a narrow way just inside the least burn, at its time. Each neighbour near makes more of them."""
    t, near = candidates[0].t, 0
    _tabulate(scene, t)
    for index in range(scene.neighbours.size):
        pieces, reach = share_of(scene, index).pieces, math.inf
        for k in range(track_of(scene, index).pieces):
            reach = min(reach, pieces[k].reach)
        near += reach < candidates[0].size
    for start in range(COMB_STARTS * min(near, MOST_COMBED)):
        shell = candidates[0].size * (1.0 - 0.15 * (start % 4))
        _start_from(scene, t, scaled(_way(_DIRECTIONS.shape[0] - 1 - start), shell), most, spacing, candidates)


@kernel
def _explore(scene: Scene, t: float, most: float, turn: int, spacing: float, candidates: Array) -> None:
    """Offer the burns at the time tabulated, `t`, from starts on shells that close in on zero."""
    shell, starts = most, STARTS if candidates[0].size == math.inf else LATER_STARTS
    for k in range(candidates.size):  # a narrow way is easier to follow from another time than to find again
        if candidates[k].size < min(most, REACH * candidates[0].size):
            _start_from(scene, t, burn_of(candidates[k]), most, spacing, candidates)
    for _ in range(MAX_SHELLS):
        for start in range(turn * starts, (turn + 1) * starts):
            shell = min(shell, candidates[0].size)
            _start_from(scene, t, scaled(_way(start), shell), most, spacing, candidates)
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
        dv = descend(scene, scaled(_way(start), most if start < STARTS else 0.25 * most), most, False, 0.0, none)
    return dv


@kernel
def _spacing(scene: Scene, window: float, warning: float) -> float:
    """Between the times to try. The orbit sets the pace, by the length of the pieces, unless the danger is nearer."""
    spacing = min(window, warning / TIMES_BEFORE_DANGER)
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
                dv = descend(scene, burn_of(candidate), REACH * candidate.size, True, t, none)
                if size_of(dv) < candidate.size * (1.0 - ROUGH):
                    candidate.t, candidate.size = t, size_of(dv)
                    candidate.dv[0], candidate.dv[1], candidate.dv[2] = dv


@kernel
def propose(scene: Scene, first: float, most: float, candidates: Array) -> None:
    """The least burns in the window that opens at `first`, as far as the first danger."""
    _forget(candidates)
    warning = _tabulate(scene, first) - first
    window = min(scene.job[0].settings.burn_window, warning)
    spacing = _spacing(scene, window, warning) if window > 0.0 else 0.0
    _explore(scene, first, most, 0, 1.5 * spacing, candidates)
    for turn in range(1, int(window / spacing + 0.5) + 1 if window > 0.0 else 0):
        t = first + min(turn * spacing, window)
        _tabulate(scene, t)
        _explore(scene, t, most, 3 * turn, 1.5 * spacing, candidates)
    if candidates[0].size < math.inf:
        _comb(scene, most, 1.5 * spacing, candidates)
    least = candidates[0].size
    for k in range(candidates.size if window > 0.0 else 0):
        if candidates[k].size < _rival(spacing) * least:
            _retime(scene, first, first + window, spacing, candidates[k], candidates[:0])
