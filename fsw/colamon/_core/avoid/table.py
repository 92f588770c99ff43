"""Tabulates how each neighbour's path answers a burn at one time.

The path is linear in the burn, so four mean paths give its response to every burn. They are kept as polynomials over
about two segments each, which is a quarter of an orbit and leaves an error of 1e-5 in the variance.
"""

from ..._abi.assessment import PROPAGATE
from ..._abi.codes import Dynamics, Given
from ..._abi.limits import MAX_BURNS, MIN_HORIZON
from ..._abi.records import NAV
from ..dynamics.path import NODES, TERMS, column_at, fit, gaussian_at, locate
from ..numerics.exported import exported
from ..numerics.kernel import Array, Record, inline, kernel
from ..numerics.lanes import Lanes, load, splat, store, where
from ..numerics.matrix3 import Vector, dot
from ..numerics.memory import stack, zeroed
from ..risk.workspace import lay_out
from .scene import BODY, Scene, share_of, track_of
from .verdict import NO_BURN, lookahead, restate, set_burn

PROBE = 1e-3  # m/s: small enough to be linear, and large enough to stand clear of the paths' own error
SEGMENTS_PER_PIECE = 2

_NAV = NAV.dtype
_FORCES = (Given.ACCEL_TAU | Given.ACCEL_COV).value
_propagate = exported(PROPAGATE)


@kernel
def _path(scene: Scene, nav: Record) -> tuple[bool, Array]:
    """Whether the estimate has a path, and its segments."""
    job = scene.job[0]
    count = _propagate(job.options, nav, scene.workspace, job.workspace_bytes)
    return count > 0, lay_out(job.options, scene.workspace).segments[: max(count, 0)]


@kernel
def _divide(path: Array, start: float, planned: Record, pieces: Array) -> int:
    """Lay pieces from `start` to the path's end. While there is room, one ends at each planned burn's kink."""
    first, count = locate(path, start + MIN_HORIZON)[0], 0
    segments = path.size - first
    room = max(pieces.size - planned.burn_count, (pieces.size + 1) // 2)
    wanted = min((segments + SEGMENTS_PER_PIECE - 1) // SEGMENTS_PER_PIECE, room)
    for k in range(wanted):
        last = path[first + (k + 1) * segments // wanted - 1]
        end = last.start + last.span
        while start < end:
            stop = end
            if pieces.size - count > wanted - k:
                for burn in range(planned.burn_count):
                    kink = planned.burns[burn].t - planned.t
                    if start + MIN_HORIZON < kink < stop - MIN_HORIZON:
                        stop = kink
            pieces[count].start, pieces[count].span = start, stop - start
            pieces[count].reach = 0.0
            start, count = stop, count + 1
    return count


@kernel
def _sample(path: Array, piece: Record, with_cov: bool, terms: Array) -> None:
    """Fit the mean, into the first three of `terms`, and the covariance into the other six."""
    t = piece.start + 0.5 * piece.span * (load(NODES, 0) + 1.0)
    first = locate(path, piece.start + 0.5 * MIN_HORIZON)[0]
    for index in range(first, max(locate(path, piece.start + piece.span - 0.5 * MIN_HORIZON)[0], first) + 1):
        segment = path[index]
        s = 2.0 * (t - segment.start) / segment.span - 1.0
        inside = s >= (-2.0 if index == first else -1.0)
        if with_cov:
            cov = gaussian_at(segment, s)[1]
            for k in range(6):
                terms[3 + k] = where(inside, cov[k], terms[3 + k])
        mean = column_at(segment.terms, 0, s)[0]
        for k in range(3):
            terms[k] = where(inside, mean[k], terms[k])
    for k in range(9 if with_cov else 3):
        terms[k] = fit(terms[k])


@inline
def _narrow(row: Array, terms: Lanes) -> None:
    for power in range(TERMS):
        row[power] = terms[power]


@kernel
def _respond(scene: Scene, index: int, t: float, nav: Record, terms: Array) -> int:
    """Lay out the pieces and fill in their response. Returns how many they are.

    Neither noise, planned burns nor the field's higher degrees change the response, so they are left out.
    """
    estimate, pieces, count = nav.estimate, share_of(scene, index).pieces, 0
    estimate.given = estimate.given & ~_FORCES | Given.PROCESS_NOISE.value
    for axis in range(3):
        nav.process_noise[axis] = estimate.accel_sigma[axis] = 0.0
    for probe in range(4):
        estimate.burn_count = 1
        dv = (PROBE * (probe == 1), PROBE * (probe == 2), PROBE * (probe == 3))
        set_burn(scene, index, t, dv, 0.0, estimate.burns[0])
        sound, path = _path(scene, nav)
        if not sound:
            return 0
        if probe == 0:
            count = _divide(path, t - estimate.t, scene.neighbours[index].nav.estimate, pieces)
        for k in range(count):
            _sample(path, pieces[k], False, terms)
            for axis in range(3):
                if probe == 0:
                    store(pieces[k].mean, axis * TERMS, terms[axis])
                else:
                    change = terms[axis] - load(pieces[k].mean, axis * TERMS)
                    _narrow(pieces[k].response[3 * (probe - 1) + axis], change * (1.0 / PROBE))
    return count


@kernel
def _tabulate_one(scene: Scene, index: int, t: float, about: Vector) -> int:
    nav, terms, horizon = zeroed(_NAV), stack(splat(0.0), 9), lookahead(scene, index)
    for k in range(9):
        terms[k] = splat(0.0)
    restate(scene, index, horizon, nav)
    if not t - nav.estimate.t < horizon - 4.0 * MIN_HORIZON:
        return 0
    if track_of(scene, index).dynamics == Dynamics.FIELD.value:
        nav.estimate.dynamics = Dynamics.J2.value
    count = _respond(scene, index, t, nav, terms)
    restate(scene, index, horizon, nav)
    if dot(about, about) > 0.0 and nav.estimate.burn_count < MAX_BURNS:
        set_burn(scene, index, t, about, 0.0, nav.estimate.burns[nav.estimate.burn_count])
        nav.estimate.burn_count += 1
    else:
        about = NO_BURN
    sound, path = _path(scene, nav)
    if not sound:
        return 0
    for k in range(count):
        piece = share_of(scene, index).pieces[k]
        _sample(path, piece, True, terms)
        for axis in range(3):
            for power in range(TERMS):
                response = piece.response[axis, power], piece.response[3 + axis, power], piece.response[6 + axis, power]
                piece.mean[axis, power] = terms[axis][power] - dot(response, about)
        for entry in range(6):
            _narrow(piece.cov[entry], terms[3 + entry])
    return count


@kernel
def tabulate(scene: Scene, t: float, about: Vector) -> None:
    """For a burn at the mission time `t`. The table is exact for the burn `about`, and linear from there."""
    for index in range(scene.neighbours.size):
        track = track_of(scene, index)
        track.pieces = _tabulate_one(scene, index, t, about) if track.radius[BODY] > 0.0 else 0
        track.duration = scene.neighbours[index].nav.estimate.t + lookahead(scene, index) - t
