"""The caller's block of memory, as named arrays. It carries nothing from one assessment to the next."""

from typing import NamedTuple

import numpy as np

from ..._abi.workspace import SEGMENT_TIME, SPARE_SEGMENTS, WORKSPACE_FIXED, WORKSPACE_PER_SAMPLE, WORKSPACE_PER_SEGMENT
from ..dynamics.path import SEGMENT
from ..dynamics.problem import PROBLEM
from ..numerics.kernel import Array, Pointer, Record, kernel
from ..numerics.memory import address, view
from .intervals import INTERVAL, QUEUED, most_intervals
from .sampling.follow import SAMPLES
from .sampling.tracks import OUTLINE
from .settings import usable

CACHE_LINE = 64
_DOUBLE = np.dtype("f8")
_SEGMENT, _OUTLINE, _INTERVAL, _QUEUED, _PROBLEM = (k.itemsize for k in (SEGMENT, OUTLINE, INTERVAL, QUEUED, PROBLEM))
_SAMPLES = SAMPLES.itemsize

_FIXED_INTERVALS = most_intervals.py_func(0)  # type: ignore[attr-defined]
_INTERVALS_PER_SEGMENT = most_intervals.py_func(1) - _FIXED_INTERVALS  # type: ignore[attr-defined]
assert CACHE_LINE + _SAMPLES + _PROBLEM + _FIXED_INTERVALS * (_INTERVAL + _QUEUED) <= WORKSPACE_FIXED
assert _SEGMENT + _OUTLINE + _INTERVALS_PER_SEGMENT * (_INTERVAL + _QUEUED) <= WORKSPACE_PER_SEGMENT
assert 2 * _DOUBLE.itemsize <= WORKSPACE_PER_SAMPLE


class Workspace(NamedTuple):
    segments: Array
    outlines: Array  # one for each segment
    intervals: Array
    queue: Array
    first_contacts: Array  # s after the estimate, for each sample
    weights: Array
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
    variable = _segment_capacity(options) * WORKSPACE_PER_SEGMENT + options.settings.max_samples * WORKSPACE_PER_SAMPLE
    return WORKSPACE_FIXED + int(variable)


@kernel
def lay_out(options: Record, memory: Pointer) -> Workspace:
    segments, samples = _segment_capacity(options), int(options.settings.max_samples)
    intervals = most_intervals(segments)
    at_samples = -address(memory) & (CACHE_LINE - 1)
    at_segments = at_samples + _SAMPLES
    at_contacts = at_segments + segments * _SEGMENT
    at_weights = at_contacts + samples * 8
    at_outlines = at_weights + samples * 8
    at_intervals = at_outlines + segments * _OUTLINE
    at_queue = at_intervals + intervals * _INTERVAL
    at_problem = at_queue + intervals * _QUEUED
    return Workspace(
        view(memory, at_segments, SEGMENT, (segments,)),
        view(memory, at_outlines, OUTLINE, (segments,)),
        view(memory, at_intervals, INTERVAL, (intervals,)),
        view(memory, at_queue, QUEUED, (intervals,)),
        view(memory, at_contacts, _DOUBLE, (samples,)),
        view(memory, at_weights, _DOUBLE, (samples,)),
        view(memory, at_problem, PROBLEM, (1,)),
        view(memory, at_samples, SAMPLES, (1,)),
    )
