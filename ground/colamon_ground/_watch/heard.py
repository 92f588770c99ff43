"""What has been heard of one monitor, and of one pair. Anyone may publish, so no field is taken on trust."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from colamon._service.formats.wire import MAX_NAME_BYTES, Payload
from colamon_ground._pages.timeline import SEVERITY, Event, Pair, Reading, number

SILENCE = 3.0  # s without `health`, which comes every second
TREND = 16  # assessments
_UNANSWERED = 8  # estimates kept for each pair: as many as a monitor lets wait


def text(value: Any) -> str:
    return str(value)[:MAX_NAME_BYTES]


def pair_of(payload: Mapping[str, Any]) -> Pair:
    return text(payload.get("chief")), text(payload.get("deputy"))


def level_of(payload: Mapping[str, Any]) -> str:
    level = text(payload.get("level"))
    return level if level in SEVERITY else "unknown"


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def entries(health: Payload, key: str) -> Iterator[Payload]:
    """The maps in one of the lists of `health` that name a pair."""
    return (
        entry for entry in listed(health.get(key)) if isinstance(entry, dict) and {"chief", "deputy"} <= entry.keys()
    )


@dataclass
class HeardMonitor:
    at: float  # when its last `health` came
    health: Payload
    pairs: set[Pair]
    silent: bool = False

    @property
    def ticking(self) -> bool:
        return self.health.get("clock") == "bus" and number(self.health.get("t")) is not None

    def counts(self, prefix: str) -> dict[str, int]:
        """Its counters that start so and are above zero."""
        counters = self.health.get("counters")
        return {
            text(name).removeprefix(prefix): count
            for name, count in (counters.items() if isinstance(counters, dict) else ())
            if text(name).startswith(prefix) and type(count) is int and count > 0
        }


@dataclass
class HeardTrigger:
    monitor: str
    cola: Payload  # the newest; empty for one known only from `health`
    acknowledged: bool = False


@dataclass
class HeardPair:
    said: Reading  # the last word of a monitor
    first_at: float
    answered_at: float = -float("inf")  # when the last `risk` came
    estimated_at: float | None = None  # when the last estimate was assessed
    age: float | None = None  # of that estimate, in the last `health`
    times: deque[float] = field(default_factory=lambda: deque(maxlen=2))  # of the last two estimates assessed
    answered: tuple[Any, Any] | None = None  # the `t` and `seq` of the last `risk`
    unwatched: str = ""  # why `said` no longer holds
    shown: str = ""  # the level last told
    trend: deque[float | None] = field(default_factory=lambda: deque(maxlen=TREND))
    navs: deque[Payload] = field(default_factory=lambda: deque(maxlen=_UNANSWERED))
    triggers: dict[str, HeardTrigger] = field(default_factory=dict)  # by id
    advice: Event | None = None

    @property
    def level(self) -> str:
        return "unknown" if self.unwatched else str(self.said.level)

    def gravity(self) -> tuple[bool, int, float]:
        return bool(self.triggers), SEVERITY[self.level], (self.said.wpc or 0.0) * (self.level != "green")

    def take_nav(self, risk: Payload) -> Payload | None:
        """The estimate that a `risk` answers. Those before it will get no answer."""
        for index in reversed(range(len(self.navs))):
            nav = self.navs[index]
            if nav.get("t") == risk.get("t") and (nav.get("seq") or 0) == (risk.get("seq") or 0):
                for _ in range(index):
                    self.navs.popleft()
                return nav
        return None
