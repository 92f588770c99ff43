"""Feeds a recording to fresh monitors, and compares what they say with what was recorded."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from colamon._service.formats import configuration
from colamon_sim._errors import InputError
from colamon_sim._flying.bus_replay import replay_bus
from colamon_sim._flying.lockstep import Lockstep, lockstep
from colamon_sim._flying.monitors import MONITOR_KEYS
from colamon_sim._flying.replay_outcome import Replay, comparer, of_this_release
from colamon_sim._formats.recording import Message, Recording


@dataclass
class _Round:
    """What was recorded from one tick's input to the last of its answers."""

    power: list[Message] = field(default_factory=list)
    sent: list[Message] = field(default_factory=list)
    t: float | None = None
    heard: list[Message] = field(default_factory=list)
    whole: bool = True  # false if the recording may end among its answers


def replay(path: Path, config: Path | None = None) -> Replay:
    """`config` replaces what the monitors of a bus said of their settings."""
    recording = Recording(path)
    if recording.of_a_bus:
        return replay_bus(recording, config)
    if config:
        raise InputError(f"--config: {path} is the simulator's, and holds its monitors' configurations")
    with lockstep(_monitor_configs(recording)) as bus:
        player = _Player(bus, recording)
        for recorded in _rounds(recording):
            player.play(recorded)
    player.finish()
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


def _aligned(recorded: list[Message], replayed: list[Message]) -> Iterator[tuple[Message | None, Message | None]]:
    """In order within each kind, pair and monitor, so that one message too many does not shift all the others."""
    groups: dict[str, tuple[list[Message], list[Message]]] = {}
    for side, messages in enumerate((recorded, replayed)):
        for kind, payload in messages:
            about = repr((kind, payload["chief"], payload["deputy"], payload.get("monitor")))
            groups.setdefault(about, ([], []))[side].append((kind, payload))
    for sides in groups.values():
        yield from itertools.zip_longest(*sides)


def _without_repeats(messages: list[Message]) -> list[Message]:
    """A round's messages, with each trigger's raising once."""
    keys = ((payload["id"], payload["state"]) if kind == "cola" else k for k, (kind, payload) in enumerate(messages))
    return list(dict(zip(keys, messages, strict=True)).values())


class _Player:
    def __init__(self, bus: Lockstep, recording: Recording) -> None:
        self._bus = bus
        self.outcome = Replay()
        self._difference = comparer(recording, self.outcome)
        self._ids: dict[str, str] = {}  # recorded to replayed: a monitor never reuses a trigger's id
        self._decided: set[tuple[str, str]] = set()
        self._other_release = not of_this_release(recording)
        self._ahead: dict[str, tuple[float, str]] = {}  # by id, triggers that the recording has yet to raise

    def play(self, recorded: _Round) -> None:
        if recorded.t is None:
            return
        for kind, payload in recorded.power:
            self._bus.set_running(payload["monitor"], kind == "start")
        heard = self._bus.exchange(recorded.t, [self._renamed(message) for message in recorded.sent])
        self.outcome.t_end = recorded.t
        sides = (_without_repeats(side) if self._other_release else side for side in (recorded.heard, heard))
        for then, now in _aligned(*sides):
            if not (then or recorded.whole):
                continue
            if now:
                self._count(*now)
            if then and now and "id" in then[1]:
                then = then[0], then[1] | {"id": self._ids.setdefault(then[1]["id"], now[1]["id"])}
            if not (how := self._difference(then, now)):
                continue
            if now and not then and self._is_ahead(*now):
                self._ahead.setdefault(now[1]["id"], (recorded.t, how))
            else:
                self.outcome.differ(recorded.t, how)

    def finish(self) -> None:
        for trigger, (t, how) in self._ahead.items():
            if trigger in self._ids.values():
                self.outcome.notes.append(f"At t = {t:.12g} s a trigger was raised sooner than that release raised it.")
            else:
                self.outcome.differ(t, how)

    def _is_ahead(self, kind: str, payload: dict[str, Any]) -> bool:
        """0.1.0 did not count a red that came late, so it may have raised the same trigger later."""
        return self._other_release and kind == "cola" and payload["id"] not in self._ids.values()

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
            self.outcome.decide(payload)
