"""What one search is given, and the memory in which it works."""

from typing import NamedTuple

import numpy as np

from ..._abi.avoid import AVOID_SETTINGS, PER_NEIGHBOUR, PER_SEGMENT, VERDICT
from ..._abi.records import OPTIONS
from ..dynamics.path import TERMS
from ..numerics.kernel import Array, Pointer, Record, inline
from ..numerics.memory import address, view

# A burn must keep the neighbour out of two balls: the hard body, and the keep-out distance.
BODY, KEEP_OUT = range(2)
BALLS = 2
ALIGNMENT = 8

JOB = np.dtype(
    [
        ("options", OPTIONS.dtype),  # the caller's, with room for the lookahead
        ("settings", AVOID_SETTINGS.dtype),
        ("now", "f8"),  # the time of the newest estimate
        ("reference", "i8"),  # the neighbour in whose Hill frame a burn is given
        ("aim", "f8"),  # the share of the goal to aim at, so that the next assessment passes despite its sampling error
        ("workspace_bytes", "i8"),
        ("scale", "f8"),  # of all that a burn must clear: below 1 only for a best effort
    ],
    align=True,
)

# The path after a burn dv is mean + response dv. Each is a polynomial in s, from -1 to 1, as in a segment.
PIECE = np.dtype(
    [
        ("mean", "f8", (3, TERMS)),
        ("cov", "f4", (6, TERMS)),  # lower triangle, without the burn's error
        ("response", "f4", (9, TERMS)),  # s: by axis of the burn, then axis of the position
        ("start", "f8"),  # s after the estimate
        ("span", "f8"),
        ("reach", "f8"),  # m/s: no smaller burn brings the neighbour near; 0 if not known
    ]
)

# What the search knows of one neighbour.
TRACK = np.dtype(
    [
        ("radius", "f8", (BALLS,)),  # m; 0 if the ball does not count
        ("goal", "f8"),  # for wpc + wpc_error: the target, unless the time before the burn already exceeds it
        ("sigmas", "f8", (BALLS,)),  # the normal quantile that the model asks for, as assessments have corrected it
        ("least_sigmas", "f8", (BALLS,)),  # the Mahalanobis distance to keep whatever the probability
        ("doubted", "f8"),  # the greatest `sigmas` at which the dynamics model could not vouch for a burn; 0 if none
        ("cured", "f8"),  # the least above that at which it could
        ("backing", "f8"),  # sigmas: the next step away, while there is none such
        ("kept", "f8", (BALLS,)),  # `sigmas` at the best burn
        ("slack", "f8", (BALLS,)),  # by how much `sigmas` could grow at the burn last tried
        ("spread", "f8", (BALLS,)),  # m: the sigma toward the ball where it is tightest
        ("excused", "i8"),  # the Standing that no burn is expected to cure
        ("dynamics", "i8"),
        ("pieces", "i8"),
        ("duration", "f8"),  # s: of the pieces together
        ("trial", VERDICT.dtype),
    ],
    align=True,
)
_TRACK, _PIECE = TRACK.itemsize, PIECE.itemsize
assert ALIGNMENT + _TRACK + _PIECE <= PER_NEIGHBOUR


class Scene(NamedTuple):
    job: Array  # of one record: a tuple would hold a copy of the record itself
    neighbours: Array
    workspace: Pointer  # the assessment's
    memory: Pointer


class Share(NamedTuple):
    """One neighbour's part of the search's memory."""

    track: Array  # of one record
    pieces: Array  # all that there is room for; the track says how many are in use


@inline
def share_of(scene: Scene, index: int) -> Share:
    size = PER_NEIGHBOUR + int(scene.job[0].options.max_segments) * PER_SEGMENT
    start, room = (-address(scene.memory) & (ALIGNMENT - 1)) + index * size, (size - ALIGNMENT - _TRACK) // _PIECE
    return Share(view(scene.memory, start, TRACK, (1,)), view(scene.memory, start + _TRACK, PIECE, (room,)))


@inline
def track_of(scene: Scene, index: int) -> Record:
    return share_of(scene, index).track[0]
