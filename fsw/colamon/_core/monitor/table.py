"""The table of pairs. One that is live, expected, red or raised is never displaced."""

import math

from ..._abi.codes import Level
from ..numerics.kernel import Record, kernel
from ..numerics.memory import zeroed
from .block import NOBODY, PAIR, advising, tables, time_of
from .evidence import ordering, tally

FORGET_AFTER = 600.0  # s of silence after which a harmless pair may give up its place


@kernel
def _bucket(head: Record, chief: int, deputy: int) -> int:
    share = ordering.mix(ordering.mix(1, chief), deputy) & 0xFFFFFFFF
    return int(share * head.config.max_pairs >> 32)


@kernel
def find(head: Record, chief: int, deputy: int) -> int:
    held = tables(head)
    index = held.buckets[_bucket(head, chief, deputy)]
    while index != NOBODY:
        pair = held.pairs[index]
        if pair.source.chief == chief and pair.source.deputy == deputy:
            break
        index = pair.chain
    return int(index)


@kernel
def _rank(head: Record, spacecraft: int) -> int:
    burners = advising(head).burners
    for rank in range(burners.size):
        if burners[rank].spacecraft == spacecraft:
            return rank
    return NOBODY


@kernel
def _enter(head: Record, index: int, chief: int, deputy: int, name_bytes: int) -> None:
    held, bucket = tables(head), _bucket(head, chief, deputy)
    held.pairs[index] = zeroed(PAIR)
    pair = held.pairs[index]
    pair.source.chief = pair.alert.chief = chief
    pair.source.deputy = pair.alert.deputy = deputy
    pair.source.name_bytes = name_bytes
    pair.level, pair.fresh_at = Level.UNKNOWN.value, math.inf
    pair.t = pair.wpc = pair.t_ticked = math.nan
    pair.ranks[0], pair.ranks[1] = _rank(head, chief), _rank(head, deputy)
    ordering.start_afresh(pair.timeline)
    tally.start(pair.tally)
    held.memories[index].filled, held.memories[index].doubt_left = 0, 0.0
    pair.chain, held.buckets[bucket] = held.buckets[bucket], index
    head.name_bytes += name_bytes


@kernel
def _remove(head: Record, index: int) -> None:
    held = tables(head)
    pair = held.pairs[index]
    bucket = _bucket(head, pair.source.chief, pair.source.deputy)
    before = held.buckets[bucket]
    if before == index:
        held.buckets[bucket] = pair.chain
    else:
        while held.pairs[before].chain != index:
            before = held.pairs[before].chain
        held.pairs[before].chain = pair.chain
    head.name_bytes -= pair.source.name_bytes


@kernel
def _names_fit(head: Record, freed: int) -> bool:
    return bool(head.config.max_name_bytes == 0 or head.name_bytes - freed < head.config.max_name_bytes)


@kernel
def _evict(head: Record, time: float) -> int:
    if not head.crowded:  # a search that fails is not repeated before the next sweep, however many new names come
        pairs = tables(head).pairs
        for index in range(head.pair_count):
            pair = pairs[index]
            kept = pair.waiting > 0 or pair.expected != 0 or pair.owed != 0 or tally.alarmed(pair.tally)
            if time - pair.fresh_at > FORGET_AFTER and not kept and _names_fit(head, pair.source.name_bytes):
                _remove(head, index)
                head.counts.evicted += 1
                return index
    head.crowded = 1
    return NOBODY


@kernel
def admit(head: Record, chief: int, deputy: int, name_bytes: int, now: float) -> int:
    """The pair's index, or NOBODY if it is new and there is no room."""
    index = find(head, chief, deputy)
    if index != NOBODY:
        return index
    if head.pair_count < head.config.max_pairs and _names_fit(head, 0):
        index = head.pair_count
        head.pair_count += 1
    else:
        index = _evict(head, time_of(head, now))
    if index != NOBODY:
        _enter(head, index, chief, deputy, name_bytes)
    return index


@kernel
def forget_all(head: Record) -> None:
    """Leave only the expected pairs, as they were before their first estimate."""
    held, count = tables(head), head.pair_count
    for bucket in range(held.buckets.size):
        held.buckets[bucket] = NOBODY
    head.pair_count = head.name_bytes = head.crowded = head.cursor = 0
    head.served = NOBODY
    for index in range(count):
        if held.pairs[index].expected:
            source = held.pairs[index].source
            _enter(head, head.pair_count, source.chief, source.deputy, source.name_bytes)
            held.pairs[head.pair_count].expected = 1
            head.pair_count += 1
