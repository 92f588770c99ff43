"""What goes on a page, and the choices that all its parts share: the time axis, and which pairs get a colour."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from colamon._abi.limits import ASSUMED_HBR
from colamon_ground._pages import svg, words
from colamon_ground._pages.series import Array
from colamon_ground._pages.timeline import Approach, Event, History, Pair, Timeline

COLOURS = 6  # classes c0 to c5 of the style sheet
_DAY = 86400
_TIME_STEPS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, _DAY)  # s
_DAY_STEPS = tuple(_DAY * days for days in (1, 2, 5, 10, 20, 50, 100))
_WILD = 1000.0  # a few stamps this many times further away than the rest is long are left off the axis
_FEW = 0.02


class Fact(NamedTuple):
    name: str
    value: str
    detail: str = ""


class Unavoided(NamedTuple):
    """What a pair would have done had nobody burned."""

    pair: Pair
    history: History
    contact: Approach | None


@dataclass(frozen=True)
class Page:
    timeline: Timeline
    title: str
    description: str = ""
    setting: Sequence[str] = ()  # in small print
    warnings: Sequence[str] = ()
    date: Callable[[float], str] | None = None  # the calendar time of a time on the mission clock
    verdict: tuple[str, str] | None = None  # its words and its level; found from the timeline if absent
    facts: Sequence[Fact] | None = None  # the same
    true_paths: bool = False  # the positions are a simulator's truth, not estimates
    unavoided: Unavoided | None = None


class View:
    def __init__(self, page: Page) -> None:
        self.page, self.timeline = page, page.timeline
        self.timeline.settle()
        pairs = self.timeline.pairs
        self.ranked = sorted(pairs, key=lambda pair: pairs[pair].gravity(), reverse=True)
        named = [found.pair for found in (self.timeline.closest, page.unavoided) if found]
        if worst := self.timeline.worst:
            named.append((worst.chief, worst.deputy))
        chosen = list(dict.fromkeys([*named, *self.ranked]))[:COLOURS]
        self.leading = {pair: f"c{index}" for index, pair in enumerate(pair for pair in pairs if pair in chosen)}
        self.others = [history for pair, history in pairs.items() if pair not in self.leading]
        self.events: list[Event] = sorted(self.timeline.events.listed(), key=lambda event: event["t"])
        times = [series.rows[:, 0] for history in pairs.values() for series in (history.severity, history.range)]
        every = np.unique(np.concatenate([*times, [event["t"] for event in self.events]]))
        usual = _without_wild(every)
        self.wild_times = every.size - usual.size
        self.start, self.end = (float(usual[0]), float(usual[-1])) if usual.size else (0.0, 0.0)
        # A clock that started about when the data did is shown as it is. Any other counts from the first estimate.
        self._origin = 0.0 if page.date is None and 0 <= self.start <= max(self.end - self.start, _DAY) else self.start

    def hbr(self, pair: Pair) -> float:
        return self.timeline.pairs[pair].hbr or self.timeline.settings.hbr or ASSUMED_HBR

    def when(self, t: float) -> str:
        if self.page.date:
            with contextlib.suppress(OverflowError, ValueError):  # beyond the calendar
                return self.page.date(t)
        return words.clock(t - self._origin)

    def hint(self, event: Event) -> str:
        what = f"{words.label(event)}, {words.subject(event)} {words.detail(event, self.when)}"
        return f"{self.when(event['t'])} {what}".strip()

    def time_axis(self) -> svg.Axis:
        origin = self._origin
        low = self.start - origin
        high = max(self.end - origin, low + 10.0)
        ticks = svg.round_ticks(low, high, 10, _TIME_STEPS if high - low < 4 * _DAY else _DAY_STEPS)
        label: Callable[[float], str]
        if all(tick % _DAY == 0 for tick in ticks):
            unit, label = "days", lambda t: f"{(t - origin) / _DAY:g}"
        elif all(tick % 60 == 0 for tick in ticks):
            unit, label = "h:mm", lambda t: words.clock(t - origin)[:-3]
        else:
            unit, label = "h:mm:ss", lambda t: words.clock(t - origin)
        title = "mission time"
        if self.page.date or origin:
            title = f"time since {self.when(origin) if self.page.date else f't = {words.seconds(origin)} s'}"
        return svg.Axis(origin + low, origin + high, f"{title} ({unit})", [origin + tick for tick in ticks], label)


def _without_wild(times: Array) -> Array:
    """One corrupt stamp must not squeeze all the rest into a pixel."""
    while times.size > 10:
        cut = int(np.argmax(np.diff(times))) + 1
        few, rest = sorted((times[:cut], times[cut:]), key=len)
        if few.size > max(2, _FEW * times.size) or times[cut] - times[cut - 1] < _WILD * (rest[-1] - rest[0]):
            break
        times = rest
    return times
