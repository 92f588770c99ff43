"""What a replay finds, and when two messages count as the same."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import colamon
from colamon_sim._formats.recording import VERSION, Message, Recording

# How a replayed message differs from the recorded one, in words; None if it does not.
Difference = Callable[[Message | None, Message | None], str | None]

# The same machine gives the same bits. Another CPU may round differently, by no more than this.
_TOLERANCE = 1e-6
_ERRORS = 2.0  # `wpc_error` is a 95% interval, which a long recording would often leave by chance
_DECISIVE = ("chief", "deputy", "seq", "t", "level", "id", "monitor", "state", "burner", "status")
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
    notes: list[str] = field(default_factory=list)  # what could not be compared, and why

    def differ(self, t: float | None, how: str) -> None:
        self.mismatches += 1
        if len(self.differences) < _DIFFERENCES_KEPT:
            self.differences.append(how if t is None else f"t = {t:.12g} s: {how}")

    def decide(self, cola: dict[str, Any]) -> None:
        self.decisions.append({key: cola[key] for key in ("t", "monitor", "chief", "deputy", "state")})


def of_this_release(recording: Recording) -> bool:
    header = recording.header
    return bool(header["version"] == VERSION and header.get("colamon", colamon.__version__) == colamon.__version__)


def comparer(recording: Recording, outcome: Replay) -> Difference:
    """This release must repeat its own numbers. Another's may have come from other samples."""
    if of_this_release(recording):
        return _exactly
    outcome.notes.append(
        f"The recording is from another release, {recording.header.get('colamon')}. "
        "Levels and triggers were compared, WPC within its stated error, and other numbers not at all."
    )
    return _in_substance


def _exactly(then: Message | None, now: Message | None) -> str | None:
    """A field that a later monitor adds is no difference."""
    return _difference(then, now, then[1] if then else ())


def _in_substance(then: Message | None, now: Message | None) -> str | None:
    keys = [key for key in _DECISIVE if then and key in then[1] and (key != "t" or then[0] != "advice")]
    if then and now and not (then[1].get("screened") or now[1].get("screened")):  # two bounds need not agree
        numbers: list[Any] = [message[1].get(key) for message in (then, now) for key in ("wpc", "wpc_error")]
        if all(isinstance(number, float) for number in numbers):
            old, old_error, new, new_error = numbers
            keys += ["wpc"] * (abs(new - old) > _ERRORS * (old_error + new_error))
    return _difference(then, now, keys)


def _difference(then: Message | None, now: Message | None, keys: Iterable[str]) -> str | None:
    if not then or not now or then[0] != now[0]:
        return f"recorded {_describe(then)}, replayed {_describe(now)}"
    for key in keys:
        if not _same(then[1][key], now[1].get(key)):
            return f"{_describe(then)}: {key} was {then[1][key]!r}, and is now {now[1].get(key)!r}"
    return None


def _describe(message: Message | None) -> str:
    if not message:
        return "nothing"
    kind, payload = message
    state = f" ({payload['state']})" if kind == "cola" else ""
    return f"{kind}{state} for {payload['chief']!r} / {payload['deputy']!r}"


def _same(recorded: Any, replayed: Any, scale: float = 0.0) -> bool:
    if isinstance(recorded, float) and isinstance(replayed, float):
        return math.isclose(recorded, replayed, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE * scale)
    if isinstance(recorded, list) and isinstance(replayed, list | tuple) and len(recorded) == len(replayed):
        size = math.hypot(*(part for part in recorded if isinstance(part, float)))
        return all(_same(one, other, size) for one, other in zip(recorded, replayed, strict=True))
    return bool(recorded == replayed)
