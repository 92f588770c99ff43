"""Which of a pair's estimates are answered, judged by their stamps.

A step forward is always followed, since nothing yet tells it from the end of an outage. A step back is followed only
on a sign that the newest stamp was wrong, so that it locks out no right ones. Following wrongly costs an answer to old
news and no more: `tally` decides by itself what may call off an alarm.
"""

import math

import numpy as np

from ...._abi.codes import Given
from ...._abi.limits import MAX_BURNS
from ...._abi.records import BURN, ESTIMATE, NAV
from ...numerics.kernel import Record, kernel
from ...numerics.memory import pointer_to, view
from ..block import REMEMBERED

WILD_STEP = 3600.0  # s; no link delays an estimate this long, so one of the two stamps is wrong
SPIKE_RATIO = 10.0  # an estimate this much nearer the last stamp but one shows the last was a spike
TIMELY_RATIO = 2.0  # a step of the stamps is real if it is at most this many times the time that it took
RESTART_RUN = 3  # rising stamps in a row, all in the past, that show the sender's clock was reset
RESTART_SILENCE = 2.0  # s without news before such a run is believed, as it may be a late burst
LONG_RUN = 30  # a run that is believed whatever the clocks say

# An estimate's place. Those up to CORRECTED are answered.
NEWS = 0  # a later stamp, or the newest with other contents
BACK = 1  # an earlier stamp that is followed
CORRECTED = 2  # the same, and the newest stamp was beyond doubt wild
LATE = 3
LATE_AGAIN = 4  # and it has come before
DUPLICATE = 5

_WORD = np.dtype("i8")
_BURN_WORDS, _FORCES_AT, _WORDS = (kind.dtype.itemsize // 8 for kind in (BURN, ESTIMATE, NAV))
_BURNS_AT = _FORCES_AT - MAX_BURNS * _BURN_WORDS
_ODD = 0x2545F4914F6CDD1D


@kernel
def mix(digest: int, word: int) -> int:
    spread = (np.uint64(digest) ^ np.uint64(word)) * np.uint64(_ODD)
    return np.int64(spread ^ (spread >> np.uint64(29)))  # type: ignore[return-value]


@kernel
def digest_of(nav: Record, seq: int) -> int:
    """Of the members that are in use."""
    words, digest = view(pointer_to(nav), 0, _WORD, (_WORDS,)), mix(_ODD, seq)
    for k in range(_BURNS_AT + nav.estimate.burn_count * _BURN_WORDS):
        digest = mix(digest, words[k])
    if nav.estimate.given >= Given.PROCESS_NOISE.value:
        for k in range(_FORCES_AT, _WORDS):
            digest = mix(digest, words[k])
    return digest


@kernel
def start_afresh(line: Record) -> None:
    line.newest = line.before = -math.inf
    line.run = line.timely = line.ahead = line.rewound = 0
    line.heard, line.run_t = math.nan, math.inf
    for k in range(REMEMBERED):
        line.digests[k] = 0


@kernel
def _is_new(line: Record, digest: int) -> bool:
    """Whether these contents are not among the last few. They are afterwards."""
    for k in range(REMEMBERED):
        if line.digests[k] == digest:
            return False
    for k in range(REMEMBERED - 1, 0, -1):
        line.digests[k] = line.digests[k - 1]
    line.digests[0] = digest
    return True


@kernel
def _undoes_step(line: Record, t: float, stale_after: float) -> bool:
    """Whether `t` goes on from the stamp before the newest, and the step to the newest is in doubt."""
    spike = line.newest - t > min(WILD_STEP, max(stale_after, SPIKE_RATIO * (t - line.before)))
    return bool(t > line.before and not line.timely and (spike or line.ahead))


@kernel
def _ends_run(line: Record, t: float, time: float, stale: bool, stale_after: float) -> bool:
    """Whether `t` ends a run of rising stamps that has lasted long enough to be the sender's new clock."""
    step, back = t - line.run_t, line.newest - t
    if step == 0.0:
        return False
    line.run, line.run_t = line.run + 1 if step > 0.0 else 1, t
    if line.run < RESTART_RUN or stale:
        return bool(line.run >= LONG_RUN)
    outvoted = line.before == -math.inf and back > max(stale_after, SPIKE_RATIO * step)  # no stamp backs it up
    return bool(outvoted or back > WILD_STEP or time - line.heard >= RESTART_SILENCE or line.run >= LONG_RUN)


@kernel
def place(line: Record, t: float, digest: int, time: float, stale: bool, stale_after: float) -> int:
    """Judge an estimate stamped `t` that comes at `time`. `stale` says that the ticks already show it to be old."""
    order = NEWS
    if t < line.newest:
        if not (line.rewound or stale) and _undoes_step(line, t, stale_after):
            order = CORRECTED if line.newest - t > WILD_STEP else BACK
        elif line.rewound or _ends_run(line, t, time, stale, stale_after):
            order = BACK
            start_afresh(line)
        else:
            return LATE if _is_new(line, digest) else LATE_AGAIN
    if not _is_new(line, digest) and order == NEWS:
        return DUPLICATE
    if t != line.newest:
        line.timely = 0.0 < t - line.newest < TIMELY_RATIO * (time - line.heard)
        if order == NEWS:
            line.before = line.newest
        line.newest, line.heard = t, time
        line.ahead = line.rewound = line.run = 0
        line.run_t = math.inf
    return order
