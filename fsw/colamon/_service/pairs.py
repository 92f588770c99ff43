"""The table of pairs, and what is known of each."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from colamon._library.trigger import Trigger
from colamon._service.formats.configuration import MOST_PAIRS, Config
from colamon._service.ordering import Order, Timeline

Key = tuple[str, str]  # chief, deputy

NAME_BYTES = 128 * MOST_PAIRS  # of all the table's names together, so that `health` fits in one frame
FORGET_AFTER = 600.0  # s of silence after which a harmless pair may give up its place


class Notice(NamedTuple):
    """Why a pair is `unknown`, and the estimate concerned as far as it could be read."""

    flag: str
    seq: int | None
    t: float | None


class Waiting(NamedTuple):
    """A valid estimate that has not been assessed yet. Packed, it takes a sixth of the memory."""

    frame: bytes
    order: Order
    fresh_at: float  # s on the monitor's clock: the instant from which its age counts
    received: float  # s of wall time
    serial: int
    then: list[Notice]  # for bad estimates that came after it, so that the output keeps their order


@dataclass(slots=True, eq=False)
class Pair:
    key: Key
    trigger: Trigger
    timeline: Timeline = field(default_factory=Timeline)
    waiting: list[Waiting] = field(default_factory=list)
    overflowed: bool = False  # since it was last served
    pinned: bool = False  # expected by the configuration
    level: str = "unknown"
    flags: Sequence[str] = ()  # of the `risk` that gave the level
    stale: bool = False  # its silence has been published
    fresh_at: float = math.inf  # this, seq and t are those of the last estimate served
    seq: int | None = None
    t: float | None = None
    wpc: float | None = None  # of the last assessment that gave a level, with its error added
    red: bool = False  # the last level that the trigger counted

    @property
    def alarmed(self) -> bool:
        return self.red or self.trigger.raised


class PairTable:
    """At most `max_pairs` pairs. One that is live, expected, red or raised is never displaced."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._pairs: dict[Key, Pair] = {}
        self._forgettable: list[Pair] = []
        self._name_bytes = 0
        self.get = self._pairs.get
        for key in config.expected_pairs:
            self.add(key).pinned = True

    def __iter__(self) -> Iterator[Pair]:
        return iter(self._pairs.values())

    def __len__(self) -> int:
        return len(self._pairs)

    @property
    def full(self) -> bool:
        return len(self._pairs) >= self._config.max_pairs or self._name_bytes >= NAME_BYTES

    def add(self, key: Key) -> Pair:
        if key not in self._pairs:
            self._pairs[key] = Pair(key, Trigger(**vars(self._config.settings)))
            self._name_bytes += _size(key)
        return self._pairs[key]

    def survey(self, time: float) -> None:
        """Note who could make room, so that a flood of new names costs no search each."""
        if self.full:
            self._forgettable = [p for p in self if p.stale and time - p.fresh_at > FORGET_AFTER]

    def evict(self) -> Pair | None:
        """Remove and return a long-silent pair, if there is one."""
        while self._forgettable:
            pair = self._forgettable.pop()
            if pair.stale and not (pair.waiting or pair.pinned or pair.alarmed):
                self._name_bytes -= _size(pair.key)
                return self._pairs.pop(pair.key)
        return None


def _size(key: Key) -> int:
    return len("".join(key).encode())
