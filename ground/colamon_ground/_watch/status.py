"""The present state in words, which the terminal and the page both show."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from colamon_ground._pages import words
from colamon_ground._pages.timeline import number
from colamon_ground._watch.board import Board
from colamon_ground._watch.heard import SILENCE, HeardPair, listed, text

NOTHING = "-"
HEADS = ("Pair", "Level", "WPC", "Trend", "Miss", "Range", "Age", "Notes")
BARS = "▁▂▃▄▅▆▇█"
_TREND_DECADES = 12  # the bars run from 1e-12 to 1
_CHANGE = 2.0  # the factor across the trend that counts as a rise or a fall


class Row(NamedTuple):
    pair: str
    level: str
    wpc: str
    trend: str
    miss: str
    range: str
    age: str
    notes: str


@dataclass(frozen=True)
class Status:
    verdict: tuple[str, str]  # its words and its level
    alarms: list[str]  # protection is lost, or cannot be seen
    warnings: list[str]
    rows: list[Row]  # the gravest first
    triggers: list[str]
    advice: list[str]
    monitors: list[str]
    time: str


def status(board: Board, alarms: Sequence[str] = (), warnings: Sequence[str] = ()) -> Status:
    """`alarms` and `warnings` are those that the messages do not show, such as a bus that cannot be reached."""
    states = sorted(board.pairs.values(), key=lambda state: state.said[:2])
    states.sort(key=HeardPair.gravity, reverse=True)
    alarms = [*alarms, *_alarms(board)]
    return Status(
        _verdict(states, bool(alarms)),
        alarms,
        [*warnings, *_warnings(board)],
        [_row(board, state) for state in states],
        [_trigger(board, state) for state in states if state.triggers],
        [_advice(board, state) for state in states if state.advice],
        list(_monitors(board)),
        moment(board.mission_time()) if board.timeline.pairs else "",
    )


def moment(t: float) -> str:
    return f"t = {t:.0f} s"


def _verdict(states: Sequence[HeardPair], alarmed: bool) -> tuple[str, str]:
    if raised := sum(bool(state.triggers) for state in states):
        return f"{words.count(raised, 'trigger')} raised", "red"
    if alarmed:
        return "Not protected", "red"
    for level in ("red", "yellow", "unknown"):
        if count := sum(state.level == level for state in states):
            return f"{words.count(count, 'pair')} {level}", level
    return ("All green", "green") if states else ("Waiting for estimates", "unknown")


def _alarms(board: Board) -> Iterator[str]:
    for name, monitor in board.monitors.items():
        if monitor.silent:
            yield f"MONITOR SILENT: no health from {words.plain(name)} for {words.span(board.now - monitor.at)}"
    if not board.monitors and board.now - board.started > SILENCE:
        yield f"NO MONITOR: none is running, or it has been silent for {words.span(board.now - board.started)}"


def _warnings(board: Board) -> Iterator[str]:
    for name, monitor in board.monitors.items():
        for problem in listed(monitor.health.get("problems")) if not monitor.silent else ():
            yield words.plain(f"{name}: {text(problem)}")
    if board.overflowed:
        yield "There are more pairs or monitors than can be followed, and the latest to appear are not shown."


def _row(board: Board, state: HeardPair) -> Row:
    said, age, known = state.said, board.age(state), state.level != "unknown"
    notes = [*(["TRIGGER"] if state.triggers else []), *([state.unwatched] if state.unwatched else said.flags)]
    distance = number(math.hypot(*said.position)) if said.position and not state.unwatched else None
    return Row(
        words.pair(said[:2]),
        state.level,
        words.probability(said.wpc) if known and said.wpc is not None else NOTHING,
        _trend(list(state.trend)) if state.trend else NOTHING,
        words.distance(said.miss_distance) if known and said.miss_distance is not None else NOTHING,
        NOTHING if distance is None else words.distance(distance),
        NOTHING if age is None else f"{age:.1f} s" if age < 10 else words.span(age),
        words.plain(", ".join(notes)),
    )


def _trend(values: Sequence[float | None]) -> str:
    floor = 10.0**-_TREND_DECADES
    held = [None if wpc is None else min(max(wpc, floor), 1.0) for wpc in values]
    bars = "".join(
        "?" if wpc is None else BARS[round((1 + math.log10(wpc) / _TREND_DECADES) * (len(BARS) - 1))] for wpc in held
    )
    first, last = next((wpc for wpc in held if wpc), None), held[-1]
    if first is None or last is None:
        return bars
    return f"{bars} {'↑' if last > _CHANGE * first else '↓' if first > _CHANGE * last else '→'}"


def _from_now(board: Board, t: float) -> str:
    ahead = t - board.mission_time()
    return f"{moment(t)} ({f'in {words.span(ahead)}' if ahead >= 0 else f'{words.span(-ahead)} ago'})"


def _trigger(board: Board, state: HeardPair) -> str:
    triggers = state.triggers.values()
    cola = next((trigger.cola for trigger in triggers if trigger.cola), {})
    parts = [f"raised by {words.plain(', '.join(trigger.monitor for trigger in triggers))}"]
    parts.append("acknowledged" if all(trigger.acknowledged for trigger in triggers) else "NOT ACKNOWLEDGED")
    if (t_peak := number(cola.get("t_peak"))) is not None:
        parts.append(f"risk peaks at {_from_now(board, t_peak)}")
    return f"{words.pair(state.said[:2])}: {'; '.join(parts)}"


def _advice(board: Board, state: HeardPair) -> str:
    advice = state.advice or {}
    latest = f"; at the latest {moment(advice['t_latest'])}" if advice["t_latest"] is not None else ""
    unchecked = "NO LONGER CHECKED: " if state.level == "unknown" else ""
    return f"{words.pair(state.said[:2])}: {unchecked}{words.advice(advice, lambda t: _from_now(board, t))}{latest}"


def _monitors(board: Board) -> Iterator[str]:
    for name, monitor in board.monitors.items():
        parts = [f"{text(monitor.health.get('clock', 'unknown'))} clock", words.count(len(monitor.pairs), "pair")]
        parts.append(f"{monitor.counts('assessed').get('', 0):,} assessed")
        parts += [f"{count:,} rejected as {reason}" for reason, count in monitor.counts("rejected_").items()]
        for counter, noun in (("shed", "shed"), ("deadline_misses", "late"), ("misspelt_keys", "with a misspelt key")):
            parts += [f"{count:,} {noun}" for count in monitor.counts(counter).values()]
        yield words.plain(f"{name}: {'SILENT; last heard with ' if monitor.silent else ''}{', '.join(parts)}")
