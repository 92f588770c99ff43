"""Replays what `colamon watch` recorded.

Such a recording may start and end anywhere, under either clock. So the monitors run in this process, on the recorded
arrival times, and their answers are matched by what they are about and not by their order.
"""

import dataclasses
import logging
from collections import OrderedDict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from colamon._service.formats import configuration
from colamon._service.formats.configuration import Config
from colamon._service.formats.wire import Payload
from colamon._service.monitor import Monitor
from colamon_sim._errors import InputError
from colamon_sim._flying.replay_outcome import Difference, Replay, comparer
from colamon_sim._formats.recording import Arrival, Recording

_INPUTS = ("nav", "ack", "tick", "reset")
_BEFORE_HEALTH = 0.1  # s for which a new monitor may listen before its first `health` is heard
_AFTER_HEALTH = 1.5  # s for which it may work on after its last
_AWAITED = 20_000  # estimates whose recorded answers may yet come

Pair = tuple[Any, Any]


@dataclass
class _Life:
    """One monitor, from its start to its end, as its `health` shows it."""

    config: Config
    start: float
    last_heard: float
    uptime: float = 0.0
    inherited: set[Pair] = field(default_factory=set)  # pairs whose triggers hang on what came before the recording
    experienced: bool = False  # it had assessed estimates that are not in the recording
    monitor: Monitor | None = None


def replay_bus(recording: Recording, config: Path | None) -> Replay:
    if not Path(recording.path).is_file():
        raise InputError(f"{recording.path}: must be a file, since a bus's recording is read twice")
    try:
        given = configuration.load(config) if config else None
    except ValueError as error:
        raise InputError(str(error)) from None
    outcome, log = Replay(), logging.getLogger("colamon")
    player = _Player(_lives(Recording(recording.path), given, outcome.notes), outcome, comparer(recording, outcome))
    was_disabled, log.disabled = log.disabled, True  # the monitors' complaints were made when they first ran
    try:
        for arrival in recording.arrivals():
            player.play(arrival)
    finally:
        log.disabled = was_disabled
    player.finish()
    outcome.complete = recording.complete
    return outcome


def _lives(recording: Recording, given: Config | None, notes: list[str]) -> list[_Life]:
    lives: list[_Life] = []
    latest: dict[str, _Life] = {}
    navs, ticks = 0, False
    for arrival in recording.arrivals():
        navs, ticks = navs + (arrival.kind == "nav"), ticks or arrival.kind == "tick"
        if arrival.kind != "health" or not (message := arrival.message()):
            continue
        health, name = message[1], message[1]["monitor"]
        uptime = health["uptime"] if isinstance(health.get("uptime"), float | int) else 0.0
        if name not in latest or uptime < latest[name].uptime:
            running = uptime >= arrival.at and name not in latest
            start = 0.0 if running else arrival.at - min(uptime, _BEFORE_HEALTH)
            if name in latest:
                latest[name].last_heard = min(latest[name].last_heard, start - _AFTER_HEALTH)
            latest[name] = _Life(_config(recording, health, given, notes), start, arrival.at)
            lives.append(latest[name])
            counters = health.get("counters")
            assessed = counters.get("assessed") if isinstance(counters, dict) else None
            experienced = latest[name].experienced = isinstance(assessed, int) and assessed > navs
            latest[name].inherited = _alarmed(health) if experienced or assessed == 0 else set()
            if experienced:
                notes.append(f"Monitor {name} was at work before the recording began. Its replay starts afresh.")
        latest[name].last_heard, latest[name].uptime = arrival.at, uptime
    if not lives:
        notes.append("No monitor was heard, so a fresh one decided alone.")
        lives.append(_Life(given or Config(clock="bus" if ticks else "wall"), 0.0, float("inf")))
    return lives


def _config(recording: Recording, health: Payload, given: Config | None, notes: list[str]) -> Config:
    name, settings = health["monitor"], health.get("settings")
    if not given and not isinstance(settings, dict):
        settings = {}
        notes.append(f"Monitor {name} does not publish its settings, so the defaults were used. See --config.")
    try:
        config = given or configuration.from_table(settings or {})
        return dataclasses.replace(config, name=name, clock=health.get("clock", config.clock))
    except ValueError as error:
        raise InputError(f"{recording.path}: the health of {name!r}: {error}; give --config") from None


def _alarmed(health: Payload) -> set[Pair]:
    """The pairs that are not green, or have a trigger."""
    lists = [health[key] for key in ("pairs", "triggers") if isinstance(health.get(key), list)]
    return {
        (str(entry.get("chief")), str(entry.get("deputy")))
        for entries in lists
        for entry in entries
        if isinstance(entry, dict) and entry.get("level") != "green" and entry.get("age", 0) is not None
    }


def _about(payload: Payload) -> tuple[Any, ...] | None:
    """The estimate that a `nav` is, or that a `risk` answers."""
    t, seq = payload.get("t"), payload.get("seq") or 0
    readable = isinstance(t, float | int) and isinstance(seq, float | int)
    return (payload["chief"], payload["deputy"], t, seq) if readable else None


def _went_stale(risk: Payload) -> bool:
    """That notice hangs on the monitor's own timing, so it is not compared."""
    return risk.get("wpc") is None and risk.get("flags") == ["stale"]


def _inconsistent(risk: Payload) -> bool:
    return isinstance(risk.get("flags"), list) and "inconsistent" in risk["flags"]


class _Player:
    def __init__(self, lives: list[_Life], outcome: Replay, difference: Difference) -> None:
        self._lives, self._outcome, self._difference = lives, outcome, difference
        self._answers: OrderedDict[tuple[Any, ...], list[Payload]] = OrderedDict()  # replayed, and not yet matched
        self._seen: set[tuple[bool, str, str]] = set()  # whether it was replayed, its id, its state
        self._decisions: dict[tuple[Any, ...], tuple[bool, Payload, bool]] = {}  # unmatched: replayed, and whether due
        self._unanswered = self._unasked = self._remembered = 0

    def play(self, arrival: Arrival) -> None:
        kind, payload = arrival.message() or (None, {})
        if kind == "nav" and (about := _about(payload)):
            self._answers.setdefault(about, [])
            if len(self._answers) > _AWAITED:
                self._unanswered += len(self._answers.popitem(last=False)[1])
        for life in self._lives:
            if life.start <= arrival.at <= life.last_heard + _AFTER_HEALTH:
                self._feed(life, arrival)
            else:
                life.monitor = None
        if kind == "risk":
            self._compare(payload)
        elif kind in ("cola", "health"):
            self._hear(kind, payload, arrival.at)

    def finish(self) -> None:
        for replayed, cola, due in self._decisions.values():
            if due:
                sides = (None, ("cola", cola)) if replayed else (("cola", cola), None)
                self._outcome.differ(cola["t"], str(self._difference(*sides)))
        self._unanswered += sum(map(len, self._answers.values()))
        uncompared = {
            "Answers that are not in the recording (shed, lost or late)": self._unanswered,
            "Recorded answers to estimates that are not in the recording": self._unasked,
            "Answers whose self-check hangs on estimates from before the recording": self._remembered,
        }
        self._outcome.notes += [f"{what}: {count}." for what, count in uncompared.items() if count]

    def _feed(self, life: _Life, arrival: Arrival) -> None:
        now = arrival.at
        monitor = life.monitor = life.monitor or Monitor(life.config, now, f"replay{self._lives.index(life)}")
        if now >= monitor.due:
            monitor.advance(now)
        if arrival.kind in _INPUTS and len(arrival.frames) == 2:
            monitor.receive(arrival.frames[0], arrival.frames[1], now)
        while monitor.busy:
            monitor.work(now)
        for kind, payload in monitor.outbox:
            if kind == "risk" and (about := _about(payload)) and not _went_stale(payload):
                self._answers.setdefault(about, []).append(payload)
                self._outcome.t_end = payload["t"]
            elif kind == "cola":
                self._decide(life, payload, now, replayed=True)
        monitor.outbox.clear()

    def _compare(self, risk: Payload) -> None:
        about = _about(risk)
        if about is None or _went_stale(risk):
            return
        if about not in self._answers:
            self._unasked += 1
            return
        answers = self._answers[about]  # one from each monitor, and a `risk` does not say whose it is
        veterans = [life for life in self._lives if life.monitor and life.experienced]
        if veterans and answers and _inconsistent(risk) not in map(_inconsistent, answers):
            for life in veterans:  # its self-check compared this estimate with one from before the recording
                life.inherited.add(about[:2])
            self._remembered += 1
            del answers[0]
            return
        self._outcome.risks += 1
        hows = [self._difference(("risk", risk), ("risk", answer)) for answer in answers]
        if None not in hows:
            self._outcome.differ(risk["t"], str(hows[0] if hows else self._difference(("risk", risk), None)))
        if answers:
            del answers[hows.index(None) if None in hows else 0]

    def _hear(self, kind: str, payload: Payload, now: float) -> None:
        for life in self._lives:
            if life.monitor and life.config.name == payload["monitor"]:
                if kind == "cola":
                    self._decide(life, payload, now, replayed=False)
                elif life.inherited:
                    life.inherited &= _alarmed(payload)

    def _decide(self, life: _Life, cola: Payload, now: float, replayed: bool) -> None:
        """Match the first of each raising and clearing with the other side's. Repeats hang on timing."""
        if (identity := (replayed, cola["id"], cola["state"])) in self._seen:
            return
        self._seen.add(identity)
        if replayed:
            self._outcome.decide(cola)
        if (cola["chief"], cola["deputy"]) in life.inherited or (replayed, cola["id"], "raised") not in self._seen:
            return
        key = tuple(cola[name] for name in ("monitor", "chief", "deputy", "state", "t"))
        if key in self._decisions and self._decisions[key][0] != replayed:
            self._outcome.colas += 1
            del self._decisions[key]
        else:  # what is decided after a monitor's last `health` may never have been sent, or recorded
            self._decisions[key] = replayed, cola, not replayed or now < life.last_heard < float("inf")
