"""Feeds a recording to fresh monitors, and compares what they say with what was recorded."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from colamon._service.formats import configuration
from colamon_sim._errors import InputError
from colamon_sim._flying.flight import Message
from colamon_sim._flying.loading import MONITOR_KEYS
from colamon_sim._flying.lockstep import Lockstep, lockstep
from colamon_sim._formats.recording import Recording

# The same machine gives the same bits. Another CPU may round differently, by no more than this.
_TOLERANCE = 1e-6
_DIFFERENCES_KEPT = 10


@dataclass
class Replay:
    complete: bool = False  # false if the recording was cut off
    t_end: float | None = None
    risks: int = 0  # messages compared
    colas: int = 0
    mismatches: int = 0
    differences: list[str] = field(default_factory=list)  # the first few, in words
    decisions: list[dict[str, Any]] = field(default_factory=list)  # each raising and clearing, as replayed


@dataclass
class _Round:
    """What was recorded from one tick's input to the last of its answers."""

    power: list[Message] = field(default_factory=list)
    sent: list[Message] = field(default_factory=list)
    t: float | None = None
    heard: list[Message] = field(default_factory=list)
    whole: bool = True  # false if the recording may end among its answers


def replay(path: Path) -> Replay:
    recording = Recording(path)
    with lockstep(_monitor_configs(recording)) as bus:
        player = _Player(bus)
        for recorded in _rounds(recording):
            player.play(recorded)
    player.outcome.complete = recording.complete
    return player.outcome


def _monitor_configs(recording: Recording) -> list[dict[str, Any]]:
    """A recording may come from anyone, so it cannot name files or endpoints for a monitor to use."""
    configs: list[dict[str, Any]] = recording.header["monitors"]
    try:
        for config in configs:
            for key in config.keys() - {*MONITOR_KEYS, "name", "watch", "max_pairs", "burners"}:
                raise ValueError(f"{key}: has no place in a recording")
            configuration.from_table(config)
    except ValueError as error:
        raise InputError(f"{recording.path}: monitors.{error}") from None
    return configs


def _rounds(recording: Recording) -> Iterator[_Round]:
    current = _Round()
    for kind, payload in recording.messages():
        if kind in ("risk", "cola", "advice"):
            current.heard.append((kind, payload))
            continue
        if current.t is not None:
            yield current
            current = _Round()
        if kind == "tick":
            current.t = payload["t"]
        else:
            (current.power if kind in ("stop", "start") else current.sent).append((kind, payload))
    current.whole = recording.complete
    yield current


class _Player:
    def __init__(self, bus: Lockstep) -> None:
        self._bus = bus
        self.outcome = Replay()
        self._ids: dict[str, str] = {}  # recorded to replayed: a monitor never reuses a trigger's id
        self._decided: set[tuple[str, str]] = set()

    def play(self, recorded: _Round) -> None:
        if recorded.t is None:
            return
        for kind, payload in recorded.power:
            self._bus.set_running(payload["monitor"], kind == "start")
        heard = self._bus.exchange(recorded.t, [self._renamed(message) for message in recorded.sent])
        self.outcome.t_end = recorded.t
        for then, now in itertools.zip_longest(
            recorded.heard, heard if recorded.whole else heard[: len(recorded.heard)]
        ):
            if now:
                self._count(*now)
            if difference := self._difference(then, now):
                self.outcome.mismatches += 1
                if len(self.outcome.differences) < _DIFFERENCES_KEPT:
                    self.outcome.differences.append(f"t = {recorded.t:g} s: {difference}")

    def _renamed(self, message: Message) -> Message:
        kind, payload = message
        return (kind, payload | {"id": self._ids.get(payload["id"], payload["id"])}) if kind == "ack" else message

    def _count(self, kind: str, payload: dict[str, Any]) -> None:
        if kind == "risk":
            self.outcome.risks += 1
        if kind != "cola":
            return
        self.outcome.colas += 1
        if (payload["id"], payload["state"]) not in self._decided:
            self._decided.add((payload["id"], payload["state"]))
            self.outcome.decisions.append({key: payload[key] for key in ("t", "monitor", "chief", "deputy", "state")})

    def _difference(self, then: Message | None, now: Message | None) -> str | None:
        if not then or not now or then[0] != now[0]:
            return f"recorded {_describe(then)}, replayed {_describe(now)}"
        recorded, replayed = dict(then[1]), now[1]
        if "id" in recorded:
            recorded["id"] = self._ids.setdefault(recorded["id"], replayed["id"])
        # A field that a later monitor adds is no difference.
        for key, value in recorded.items():
            if not _same(value, replayed.get(key)):
                return f"{_describe(then)}: {key} was {value!r}, and is now {replayed.get(key)!r}"
        return None


def _describe(message: Message | None) -> str:
    return f"{message[0]} for {message[1]['chief']!r} / {message[1]['deputy']!r}" if message else "nothing"


def _same(recorded: Any, replayed: Any) -> bool:
    if isinstance(recorded, float) and isinstance(replayed, float):
        return math.isclose(recorded, replayed, rel_tol=_TOLERANCE)
    return bool(recorded == replayed)
