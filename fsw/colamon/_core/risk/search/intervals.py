"""Pieces of the horizon, and a queue that hands out the one most worth splitting."""

import numpy as np

from ...numerics.kernel import Array, kernel
from ...numerics.lanes import WIDTH

PIECES = WIDTH - 1  # eight probed points bound seven intervals
NARROWEST = 1e-12  # in s, where a segment is 2 wide: below this, rounding decides

# Each search may split this many intervals, beyond its first look at every segment, if the workspace holds them.
FIXED_SPLITS = 512
SPLITS_PER_SEGMENT = 6

INTERVAL = np.dtype(
    [
        ("low", "f8"),  # its ends, in its segment's s
        ("high", "f8"),
        ("upper", "f8"),  # estimates of the probability that enters the ball here, from above and below
        ("lower", "f8"),
        ("kpc", "f8"),  # rough, at `low`
        ("tilt", "f8"),  # the lesser of its ends'
        ("duration", "f8"),  # s: the time that it stands for
        ("share", "f8"),  # of the samples
        ("segment", "i4"),
        ("next", "i4"),  # in time; -1 after the last
    ]
)
QUEUED = np.dtype([("key", "f8"), ("interval", "i8")])


@kernel
def most_turns(segments: int) -> int:
    return FIXED_SPLITS + (1 + SPLITS_PER_SEGMENT) * segments


@kernel
def push(queue: Array, size: int, key: float, interval: int) -> int:
    """Add to a binary heap of `size` entries. Returns its new size."""
    place = size
    while place > 0 and queue[(place - 1) >> 1].key > key:
        queue[place] = queue[(place - 1) >> 1]
        place = (place - 1) >> 1
    queue[place].key, queue[place].interval = key, interval
    return size + 1


@kernel
def pop(queue: Array, size: int) -> int:
    """Remove queue[0], the least key. Returns the new size."""
    size -= 1
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and queue[child + 1].key < queue[child].key:
            child += 1
        if queue[child].key >= queue[size].key:
            break
        queue[place] = queue[child]
        place = child
    queue[place] = queue[size]
    return size
