"""What a replay finds, and when two messages count as the same."""

import math
from dataclasses import dataclass, field
from typing import Any

from colamon_sim._formats.recording import Message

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
    notes: list[str] = field(default_factory=list)  # what could not be compared, and why

    def differ(self, t: float | None, how: str) -> None:
        self.mismatches += 1
        if len(self.differences) < _DIFFERENCES_KEPT:
            self.differences.append(how if t is None else f"t = {t:.12g} s: {how}")

    def decide(self, cola: dict[str, Any]) -> None:
        self.decisions.append({key: cola[key] for key in ("t", "monitor", "chief", "deputy", "state")})


def difference(then: Message | None, now: Message | None) -> str | None:
    """How a replayed message differs from the recorded one. A field that a later monitor adds is no difference."""
    if not then or not now or then[0] != now[0]:
        return f"recorded {_describe(then)}, replayed {_describe(now)}"
    for key, value in then[1].items():
        if not _same(value, now[1].get(key)):
            return f"{_describe(then)}: {key} was {value!r}, and is now {now[1].get(key)!r}"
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
