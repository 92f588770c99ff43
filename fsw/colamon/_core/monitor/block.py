"""The caller's block, as named records: the monitor's head, then its tables, then the scratch memory."""

from typing import NamedTuple

import numpy as np

from ..._abi import monitor as sizes
from ..._abi.avoid import ADVICE, NEIGHBOUR, VERDICT
from ..._abi.monitor_records import ALERT, CONFIG, COUNTS, DEPTH, SOURCE, TRIGGER, Clock
from ..._abi.records import NAV, RISK
from ..numerics.kernel import Array, Pointer, Record, inline, kernel
from ..numerics.memory import address, pointer_to, view

MAGIC = 0x636F6C616D6F6E31  # marks a block that was started
NOBODY = -1  # in place of an index
REMEMBERED = 8  # digests of a pair's last estimates


def _record(*fields: tuple[object, ...]) -> np.dtype[np.void]:
    return np.dtype(list(fields), align=True)


TIMELINE = _record(
    ("newest", "f8"),  # the stamp that estimates must pass to be news
    ("before", "f8"),  # the one before it
    ("heard", "f8"),  # when `newest` came, on the monitor's clock
    ("run_t", "f8"),  # the last of the earlier stamps that have come since
    ("run", "i4"),  # how many of those rose in a row
    ("timely", "i4"),  # the monitor's clock bore out the step to `newest`
    ("ahead", "i4"),  # the last tick put `newest` in the future
    ("rewound", "i4"),  # the ticks have stepped back since it came
    ("digests", "i8", (REMEMBERED,)),  # the latest first
)

TALLY = _record(
    ("trigger", TRIGGER.dtype),
    ("reds_before", "i4"),  # the count of reds before the present stamp
    ("worry", "f8"),  # the latest stamp that was not calm
    ("worry_time", "f8"),  # when that came, on the monitor's clock
    ("worry_before", "f8"),  # the one before it
    ("streak", "i4"),  # reds in a row by their stamps, up to `worry`, whatever came between them
    ("sampled", "i4"),  # estimates have been shed since `worry` came
    ("relief", "f8"),  # the first stamp after `worry` that is known to be calm
    ("eased", "f8"),  # the latest stamp that ended a run of reds
    ("counted", "f8"),  # the last stamp that counted toward clearing
    ("counted_before", "f8"),
    ("threat", "f8"),  # t_limit of the last red
    ("lateness", "f8"),  # the least age of a stale red in this alarm, by the ticks
    ("late_tick", "f8"),  # the tick at which a stale estimate was last calm
    ("punctual", "i8"),  # a tick has agreed with the pair's stamp, at some time
    ("first", "f8"),  # the pair's first stamp
    ("trial_start", "f8"),  # since when stamps have been behind `worry`, on the monitor's clock
    ("trial", "i8"),  # how many they are
)

# An estimate that is answered `unknown` once those that came before it are served.
NOTICE = _record(("after", "i8"), ("seq", "i8"), ("t", "f8"), ("tag", "i4"), ("reason", "i2"), ("status", "i2"))

PAIR = _record(
    ("owed", "i4"),  # bits of `messages`
    ("stale", "i4"),  # its silence has been announced
    ("fresh_at", "f8"),  # from when its age counts, on the monitor's clock
    ("source", SOURCE.dtype),  # names the pair; the rest is from the last estimate served
    ("t", "f8"),  # that estimate's
    ("level", "i4"),  # this, flags and reason are from the last answer
    ("flags", "u4"),
    ("reason", "i4"),
    ("distrusted", "i4"),  # the last estimate that was assessed could not have shown the pair to be safe
    ("expected", "i4"),
    ("wpc", "f8"),  # with its error, from the last answer that had a level
    ("chain", "i4"),  # the next pair in its bucket
    ("waiting", "i4"),
    ("overflowed", "i4"),  # since it was last served
    ("held", "i4"),  # the head of its empty queue is a late estimate that a tick may yet show to be news
    ("notice_count", "i4"),
    ("acknowledged", "i4"),
    ("alert", ALERT.dtype),
    ("announced", "f8"),  # when its trigger last was, on the monitor's clock
    ("advised", "f8"),  # when its advice last was
    ("ranks", "i4", (2,)),  # of its chief and its deputy among the burners
    ("standing", "i4", (2,)),
    ("t_ticked", "f8"),  # its first stamp since the last tick
    ("untimed", "i8"),  # how many estimates it has sent since then
    ("unticked", "f8"),  # the monitor's, when it last reported
    ("timeline", TIMELINE),
    ("tally", TALLY),
    ("notices", NOTICE, (DEPTH,)),
)

CORRECTIONS = _record(
    ("shift", "f8", (3,)),  # the fading sum of the corrections to the position
    ("cov", "f8", (3, 3)),  # what a Kalman filter's would have
    ("usual", "f8"),  # the running mean of its chi-square
    ("watched", "f8"),  # s
    ("steps", "f8"),
)

MEMORY = _record(
    ("last", NAV.dtype),  # the last estimate that could be assessed
    ("anchor", NAV.dtype),  # one some minutes old, with the burns since
    ("corrections", CORRECTIONS),
    ("checked", "f8"),  # the stamp last compared with the anchor
    ("doubt_left", "f8"),  # s of stamps for which the pair stays inconsistent
    ("filled", "i8"),
)

ENTRY = _record(("nav", NAV.dtype), ("source", SOURCE.dtype), ("serial", "i8"), ("order", "i8"))
TURN = _record(("deadline", "f8"), ("serial", "i8"), ("pair", "i8"))

ADVISEE = _record(
    ("spacecraft", "i8"),
    ("elsewhere", "i4"),
    ("raised", "i4"),  # triggers that it is to answer
    ("changed", "i4"),  # one of its pairs has, since its advice was reviewed
    ("unverified", "i4"),
    ("rest_until", "f8"),  # on the steady clock
    ("advice", ADVICE.dtype),
)

HEAD = _record(
    ("magic", "i8"),
    ("config", CONFIG.dtype),
    ("counts", COUNTS.dtype),
    ("assumed", RISK.dtype),
    ("assuming", "i8"),
    *((name, "i8") for name in ("workspace_bytes", "search_bytes", "next_id", "serial", "name_bytes")),
    *((name, "i8") for name in ("pair_count", "turn_count", "overloaded", "crowded", "phase", "owed")),
    ("served", "i8"),  # the pair whose messages go first
    ("cursor", "i8"),  # no pair before this one is owed a message
    ("reviews", "i8"),  # burners that have changed
    ("reviews_since", "f8"),  # on the steady clock
    ("tick", "f8"),
    ("next_tick", "f8"),
    ("health_tick", "f8"),  # the tick of the last health
    ("health_due", "f8"),  # this and the next three are on the steady clock
    ("ticked_at", "f8"),
    ("first_unticked", "f8"),  # when the first estimate since then came
    ("last_unticked", "f8"),
    ("unticked", "f8"),  # s by which a pair's stamps have moved on since then, at most
    ("overrun", "i8"),  # a pair has since sent more estimates than a step of a simulation may hold
    ("ticks_missing", "i8"),
)

_INDEX, _BYTE = np.dtype("i8"), _record(("byte", "u1"))
_NEIGHBOUR, _VERDICT = NEIGHBOUR.dtype, VERDICT.dtype
_PAIR, _MEMORY, _ENTRY, _TURN, _ADVISEE = (kind.itemsize for kind in (PAIR, MEMORY, ENTRY, TURN, ADVISEE))
_NEIGHBOUR_SIZE, _VERDICT_SIZE = _NEIGHBOUR.itemsize, _VERDICT.itemsize
assert HEAD.itemsize <= sizes.FIXED and _ENTRY <= sizes.PER_WAITING and _ADVISEE <= sizes.PER_BURNER
assert _PAIR + _MEMORY + _TURN + _INDEX.itemsize <= sizes.PER_PAIR


class Tables(NamedTuple):
    pairs: Array
    buckets: Array  # the first pair of each chain
    turns: Array  # a heap of the pairs that have estimates waiting
    memories: Array
    queues: Array  # by place, then by pair: the deeper places are rarely touched, and then take no real memory


class Advising(NamedTuple):
    burners: Array
    neighbours: Array
    verdicts: Array
    origins: Array  # the pair of each neighbour
    search: Pointer


@inline
def started(memory: Pointer) -> bool:
    return address(memory) != 0 and address(memory) & 7 == 0 and view(memory, 0, HEAD, (1,))[0].magic == MAGIC


@inline
def tables(head: Record) -> Tables:
    memory, count = pointer_to(head), int(head.config.max_pairs)
    at_buckets = sizes.FIXED + count * _PAIR
    at_turns = at_buckets + count * 8
    at_memories = at_turns + count * _TURN
    return Tables(
        view(memory, sizes.FIXED, PAIR, (count,)),
        view(memory, at_buckets, _INDEX, (count,)),
        view(memory, at_turns, TURN, (count,)),
        view(memory, at_memories, MEMORY, (count,)),
        view(memory, at_memories + count * _MEMORY, ENTRY, (int(head.config.depth), count)),
    )


@inline
def tables_bytes(config: Record) -> int:
    return int(sizes.FIXED + int(config.max_pairs) * (sizes.PER_PAIR + config.depth * sizes.PER_WAITING))


@inline
def advising_bytes(config: Record) -> int:
    if config.burner_count == 0:
        return 0
    return int(config.burner_count * sizes.PER_BURNER + config.max_neighbours * sizes.PER_NEIGHBOUR)


@inline
def _at(head: Record, offset: int) -> Pointer:
    return pointer_to(view(pointer_to(head), offset, _BYTE, (1,))[0])


@kernel
def advising(head: Record) -> Advising:
    config, memory = head.config, pointer_to(head)
    at_burners, count = tables_bytes(config), int(config.max_neighbours)
    at_neighbours = at_burners + config.burner_count * _ADVISEE
    at_verdicts = at_neighbours + count * _NEIGHBOUR_SIZE
    return Advising(
        view(memory, at_burners, ADVISEE, (int(config.burner_count),)),
        view(memory, at_neighbours, _NEIGHBOUR, (count,)),
        view(memory, at_verdicts, _VERDICT, (count,)),
        view(memory, at_verdicts + count * _VERDICT_SIZE, _INDEX, (count,)),
        _at(head, at_burners + advising_bytes(config)),
    )


@inline
def workspace(head: Record) -> Pointer:
    return _at(head, tables_bytes(head.config) + advising_bytes(head.config) + head.search_bytes)


@inline
def lockstep(head: Record) -> bool:
    return bool(head.config.clock == Clock.BUS.value)


@inline
def time_of(head: Record, now: float) -> float:
    """The monitor's clock, by which estimates age and triggers repeat. NaN before the bus clock's first tick."""
    return float(head.tick) if lockstep(head) else now
