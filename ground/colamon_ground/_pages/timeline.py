"""What a page shows, gathered from a stream of any length."""

import math
from array import array
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from colamon._library.settings import Settings
from colamon_ground._pages.series import LARGEST, Series

Pair = tuple[str, str]
Event = Mapping[str, Any]  # `t`, `kind`, and `chief` and `deputy` or `spacecraft`; `words.detail` reads the rest

LEVELS = ("green", "unknown", "yellow", "red")  # from the least grave
SEVERITY = {level: index for index, level in enumerate(LEVELS)}

_SPANS = 720  # of each series: about one for each pixel
_SPANS_OF_ALL = 24_000  # shared by the pairs, so that many of them cost resolution and not memory
_FEWEST_SPANS = 16
_ROWS_PER_SPAN = 4  # gathered between two thinnings
_COLUMNS = 13  # t, severity, WPC, miss distance, position, sigmas
_NONE3, _NONE6 = (math.nan,) * 3, (math.nan,) * 6
_MOST_FLAGS = 16
_DIAGONALS = {
    **{size * size: range(0, size * size, size + 1) for size in (6, 9)},
    **{size * (size + 1) // 2: [i * (i + 3) // 2 for i in range(6)] for size in (6, 9)},
}
_NOT_NUMBERS = (TypeError, ValueError, LookupError, OverflowError)


class Reading(NamedTuple):
    """What is known of a pair at one time, in SI units and the chief's Hill frame."""

    chief: str
    deputy: str
    t: float
    level: str | None = None
    wpc: float | None = None
    miss_distance: float | None = None
    position: Sequence[float] | None = None
    sigmas: Sequence[float] | None = None  # of position, then of velocity
    hbr: float | None = None
    flags: Sequence[str] = ()

    def rank(self) -> tuple[int, float, float]:
        """Greatest for the worst moment. The numbers of an `unknown` are not to be relied on, so it ranks lowest."""
        severity = -1 if self.level == "unknown" else SEVERITY.get(self.level or "", -2)
        return severity, self.wpc or 0.0, -(LARGEST if self.miss_distance is None else self.miss_distance)


def number(value: Any) -> float | None:
    """None for anything but a number that can be drawn."""
    return float(value) if isinstance(value, float | int) and -LARGEST < value < LARGEST else None


def reading(risk: Mapping[str, Any], nav: Mapping[str, Any] | None = None) -> Reading:
    """From a `risk` message and the estimate that it answers. Fields that make no sense are left out."""
    get = risk.get
    position, sigmas, hbr = (_position(nav), sigmas_of(nav), number(nav.get("hbr"))) if nav else (None, None, None)
    flags = get("flags")
    flags = tuple(map(str, flags[:_MOST_FLAGS])) if flags and isinstance(flags, list | tuple) else ()
    numbers = number(get("wpc")), number(get("miss_distance"))
    return Reading(risk["chief"], risk["deputy"], risk["t"], get("level"), *numbers, position, sigmas, hbr, flags)


def _position(nav: Mapping[str, Any]) -> tuple[float, ...] | None:
    try:
        state = nav["state"]
        return float(state[0]), float(state[1]), float(state[2])
    except _NOT_NUMBERS:
        return None


def sigmas_of(nav: Mapping[str, Any]) -> tuple[float, ...] | None:
    """An estimate's six sigmas, from any form of `cov` or from `sigma`. None if it is misshapen."""
    try:
        cov = nav.get("cov")
        if cov is None:
            return tuple([float(nav["sigma"][i]) for i in range(6)])
        if indices := _DIAGONALS.get(len(cov)):
            return tuple([math.sqrt(max(cov[i], 0.0)) for i in indices[:6]])
        return tuple([math.sqrt(max(cov[i][i], 0.0)) for i in range(6)])
    except _NOT_NUMBERS:
        return None


class History:
    """One pair. The series are whole only after `settle`."""

    def __init__(self) -> None:
        self.severity, self.wpc, self.miss, self.range = (Series() for _ in range(4))
        self.sigmas = [Series() for _ in range(6)]
        self.path = Series(4, peaks=False)
        self.levels: Counter[str] = Counter()
        self.flags: Counter[str] = Counter()
        self.triggers = 0
        self.level = "green"  # the last; a first green is no news
        self.hbr: float | None = None
        self.rank = Reading("", "", 0.0).rank()  # of its worst moment
        self._waiting = array("d")

    def gravity(self) -> tuple[bool, int, tuple[int, float, float]]:
        """Greatest for the pair that most needs to be seen."""
        return self.triggers > 0, max((SEVERITY[level] for level in self.levels), default=-1), self.rank

    def add(self, new: Reading, spans: int = _SPANS) -> None:
        _, _, t, level, wpc, miss, position, sigmas, hbr, _ = new
        if wpc is None or level == "unknown":
            wpc = math.nan
        if miss is None or level == "unknown":
            miss = math.nan
        severity = math.nan if level is None else SEVERITY[level]
        self._waiting.extend((t, severity, wpc, miss, *(position or _NONE3), *(sigmas or _NONE6)))
        if hbr is not None and 0 < hbr < LARGEST:
            self.hbr = hbr
        if len(self._waiting) >= _COLUMNS * _ROWS_PER_SPAN * spans:
            self.settle(spans)

    def settle(self, spans: int = _SPANS) -> None:
        if not self._waiting:
            return
        rows, self._waiting = np.array(self._waiting).reshape(-1, _COLUMNS), array("d")
        t, position = rows[:, 0], rows[:, 4:7].clip(-LARGEST, LARGEST)
        columns = (*rows.T[1:4], np.linalg.norm(position, axis=1), *rows.T[7:])
        for series, values in zip((self.severity, self.wpc, self.miss, self.range, *self.sigmas), columns, strict=True):
            series.extend(np.column_stack([t, values]), spans)
        self.path.extend(np.column_stack([t, position]), spans)


class Events:
    """The first and the last few in full, and of those between, when they were."""

    def __init__(self, most: int) -> None:
        self._first: list[Event] = []
        self._last: deque[Event] = deque(maxlen=most // 2)
        self._half = most // 2
        self.unlisted = 0
        self._marks: dict[str, Series] = {}
        self._waiting: dict[str, list[float]] = {}

    def add(self, event: Event) -> None:
        if len(self._first) < self._half:
            self._first.append(event)
            return
        if len(self._last) == self._half:
            self.unlisted += 1
            waiting = self._waiting.setdefault(self._last[0]["kind"], [])
            waiting.append(self._last[0]["t"])
            if len(waiting) >= _SPANS:
                self.marks()
        self._last.append(event)

    def listed(self) -> list[Event]:
        return [*self._first, *self._last]

    def marks(self) -> dict[str, list[float]]:
        """The times of the unlisted, by kind. Of several that would be drawn in one place, one is kept."""
        for kind, times in self._waiting.items():
            self._marks.setdefault(kind, Series(1, peaks=False)).extend(np.reshape(times, (-1, 1)), _SPANS)
        self._waiting.clear()
        return {kind: series.rows[:, 0].tolist() for kind, series in self._marks.items()}


class Approach(NamedTuple):
    range: float  # m
    t: float
    pair: Pair


class Timeline:
    """Memory grows with the number of pairs, slowly, and not with the number of readings."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.pairs: dict[Pair, History] = {}
        self.events, self.level_changes = Events(400), Events(100)
        self.closest: Approach | None = None
        self.worst: Reading | None = None
        self.worst_estimate: Mapping[str, Any] | None = None
        self.spans = _SPANS
        self._worst_rank = Reading("", "", 0.0).rank()

    def add(self, new: Reading, nav: Mapping[str, Any] | None = None) -> None:
        """`nav` is kept if this is the worst moment so far, and its geometry is drawn."""
        pair = new.chief, new.deputy
        history = self.pairs.get(pair) or self._enter(pair)
        if not -LARGEST < new.t < LARGEST:  # its level counts all the same
            new = new._replace(t=math.copysign(LARGEST / 2, new.t))
        if new.level is not None:
            new = new if new.level in SEVERITY else new._replace(level="unknown")
            self._count(history, new, nav)
        history.add(new, self.spans)
        if new.position:
            distance = math.hypot(*new.position)
            if distance < (self.closest.range if self.closest else LARGEST):
                self.closest = Approach(distance, new.t, pair)

    def note(self, event: Event) -> None:
        """Take a trigger, a burn or the like. Changes of level are found from the readings."""
        self.events.add(event if abs(event["t"]) < LARGEST else {**event, "t": math.copysign(LARGEST / 2, event["t"])})
        if event["kind"] == "trigger":
            pair = event["chief"], event["deputy"]
            (self.pairs.get(pair) or self._enter(pair)).triggers += 1

    def settle(self) -> None:
        for history in self.pairs.values():
            history.settle(self.spans)

    def _enter(self, pair: Pair) -> History:
        history = self.pairs[pair] = History()
        self.spans = max(_FEWEST_SPANS, min(_SPANS, _SPANS_OF_ALL // len(self.pairs)))
        return history

    def _count(self, history: History, new: Reading, nav: Mapping[str, Any] | None) -> None:
        level = str(new.level)
        history.levels[level] += 1
        for flag in new.flags:
            if flag in history.flags or len(history.flags) < _MOST_FLAGS:
                history.flags[flag] += 1
        if level != history.level:
            history.level = level
            change = {"t": new.t, "kind": "level", "chief": new.chief, "deputy": new.deputy, "level": level}
            self.level_changes.add(change | {"wpc": None if level == "unknown" else new.wpc, "flags": new.flags})
        rank = new.rank()
        if rank > history.rank:
            history.rank = rank
            if rank > self._worst_rank:
                self._worst_rank, self.worst, self.worst_estimate = rank, new, nav
