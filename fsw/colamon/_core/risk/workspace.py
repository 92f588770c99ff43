"""The caller's block of memory, as named arrays. It carries nothing from one assessment to the next."""

from typing import NamedTuple

from ..._abi.workspace import SEGMENT_TIME, SPARE_SEGMENTS, WORKSPACE_FIXED, WORKSPACE_PER_SEGMENT
from ..dynamics.path import SEGMENT
from ..dynamics.problem import PROBLEM
from ..numerics.kernel import Array, Pointer, Record, kernel
from ..numerics.memory import address, view
from .sampling.follow import SAMPLES
from .sampling.tracks import OUTLINE
from .search.intervals import INTERVAL, PIECES, QUEUED
from .settings import usable

CACHE_LINE = 64
# Each segment needs PIECES intervals for the first look at it, and the rest are for splits. Where a path has as many
# segments as the workspace holds, these and not `most_turns` end a search.
FIXED_INTERVALS = 48 * (PIECES - 1)
INTERVALS_PER_SEGMENT = PIECES + 2 * (PIECES - 1)

_SEGMENT, _OUTLINE, _INTERVAL, _QUEUED = (kind.itemsize for kind in (SEGMENT, OUTLINE, INTERVAL, QUEUED))
_SAMPLES, _PROBLEM = SAMPLES.itemsize, PROBLEM.itemsize
assert _SAMPLES % CACHE_LINE == 0
assert CACHE_LINE + _SAMPLES + _PROBLEM + FIXED_INTERVALS * (_INTERVAL + _QUEUED) <= WORKSPACE_FIXED
assert _SEGMENT + _OUTLINE + INTERVALS_PER_SEGMENT * (_INTERVAL + _QUEUED) <= WORKSPACE_PER_SEGMENT


class Workspace(NamedTuple):
    segments: Array
    outlines: Array  # one for each segment
    intervals: Array
    queue: Array
    problem: Array  # of one record: a tuple would hold a copy of the record itself
    samples: Array  # of one record too


@kernel
def _segment_capacity(options: Record) -> int:
    return int(options.max_segments) or int(options.settings.max_horizon / SEGMENT_TIME) + SPARE_SEGMENTS


@kernel
def workspace_bytes(options: Record) -> int:
    """Zero if the options are not usable."""
    if address(options) == 0 or not usable(options):
        return 0
    return WORKSPACE_FIXED + _segment_capacity(options) * WORKSPACE_PER_SEGMENT


@kernel
def lay_out(options: Record, memory: Pointer) -> Workspace:
    segments = _segment_capacity(options)
    intervals = FIXED_INTERVALS + segments * INTERVALS_PER_SEGMENT
    at_samples = -address(memory) & (CACHE_LINE - 1)
    at_segments = at_samples + _SAMPLES
    at_outlines = at_segments + segments * _SEGMENT
    at_intervals = at_outlines + segments * _OUTLINE
    at_queue = at_intervals + intervals * _INTERVAL
    at_problem = at_queue + intervals * _QUEUED
    return Workspace(
        view(memory, at_segments, SEGMENT, (segments,)),
        view(memory, at_outlines, OUTLINE, (segments,)),
        view(memory, at_intervals, INTERVAL, (intervals,)),
        view(memory, at_queue, QUEUED, (intervals,)),
        view(memory, at_problem, PROBLEM, (1,)),
        view(memory, at_samples, SAMPLES, (1,)),
    )
