"""The state of a bus, from its messages. It reads no clock: `now` is monotonic wall time, in seconds.

A level is shown only while a monitor that is being heard stands behind it. Otherwise the pair is `unknown`.
"""

import contextlib
import itertools
from collections import deque
from typing import Any

from colamon._library.monitor.settings import MOST_PAIRS
from colamon._library.settings import Settings
from colamon._service.formats.configuration import SETTINGS_KEYS
from colamon._service.formats.wire import Payload
from colamon_ground._pages.timeline import SEVERITY, Event, Pair, Reading, Timeline, number, reading
from colamon_ground._watch import heard
from colamon_ground._watch.heard import SILENCE, HeardMonitor, HeardPair, HeardTrigger, level_of, pair_of, text

_MOST_MONITORS = 256
_MOST_TRIGGERS = 16  # of one pair: one for each monitor that watches it
_MOST_NAMED = 16  # neighbours that a burn is not verified against
_NEWS = 10_000  # events that may wait for the terminal
_RESTART = 60.0  # s; a pair's time that falls this far behind its last two estimates is a new run


class Board:
    def __init__(self, settings: Settings, now: float) -> None:
        self.started = self.now = now
        self.monitors: dict[str, HeardMonitor] = {}
        self.pairs: dict[Pair, HeardPair] = {}
        self.timeline = Timeline(settings)
        self.news: deque[Event] = deque(maxlen=_NEWS)  # for whoever shows them to take
        self.overflowed = False  # there were more pairs or monitors than are followed
        self._clock = 0.0, now  # a mission time, and when it was heard
        self._latest: HeardPair | None = None  # the pair last assessed
        self._settings: Any = None  # as the first monitor last gave them

    def take(self, kind: str, payload: Payload, now: float) -> None:
        """One message, with the fields that say what it is about."""
        self.now = now
        if kind == "health":
            self._on_health(payload)
        elif kind == "reset":
            self.pairs.clear()
            self._start_again("all pairs and triggers are forgotten")
        elif kind == "ack":
            for state in self.pairs.values():
                if trigger := state.triggers.get(text(payload["id"])):
                    trigger.acknowledged = True
        elif kind in ("nav", "risk", "cola", "advice") and (found := self._pair(pair_of(payload))):
            getattr(self, f"_on_{kind}")(found, payload)

    def look(self, now: float) -> None:
        """Notice what has not come. Call it when no message is waiting."""
        self.now = now
        for name, monitor in self.monitors.items():
            if not monitor.silent and now - monitor.at > SILENCE:
                monitor.silent = True
                self._note({"kind": "silence", "spacecraft": name, "text": "the monitor has gone silent"})
        watched = set().union(*(monitor.pairs for monitor in self.monitors.values() if not monitor.silent))
        for pair, state in self.pairs.items():
            if pair in watched or now - max(state.answered_at, state.first_at) <= SILENCE or state.unwatched:
                continue
            lost = any(pair in monitor.pairs for monitor in self.monitors.values())
            state.unwatched = "monitor silent" if lost else "no monitor"
            if state.times:
                self.timeline.add(Reading(*pair, self.mission_time(), "unknown", flags=(state.unwatched,)))
            self._tell_level(state)

    @property
    def ticking(self) -> bool:
        """Whether time passes by ticks, and not by the wall clock."""
        return any(monitor.ticking for monitor in self.monitors.values())

    def mission_time(self) -> float:
        """The last estimate's stamp, and the time since. Ticks may count from another epoch, so they are not used."""
        t, at = self._clock
        return t if self.ticking else t + self.now - at

    def age(self, state: HeardPair) -> float | None:
        """Of the last estimate assessed, as its monitor counts it."""
        if self.ticking:
            return state.age
        return None if state.estimated_at is None else self.now - state.estimated_at

    def _pair(self, pair: Pair) -> HeardPair | None:
        if pair not in self.pairs and len(self.pairs) < MOST_PAIRS:
            self.pairs[pair] = HeardPair(Reading(*pair, 0.0, "unknown", flags=("not yet assessed",)), self.now)
        self.overflowed |= pair not in self.pairs
        return self.pairs.get(pair)

    def _on_nav(self, state: HeardPair, nav: Payload) -> None:
        state.navs.append(nav)
        if state.unwatched and (t := number(nav.get("t"))) is not None:
            self._clock = t, self.now
            self.timeline.add(reading({"chief": state.said.chief, "deputy": state.said.deputy, "t": t}, nav))

    def _on_risk(self, state: HeardPair, risk: Payload) -> None:
        level, t, answered = level_of(risk), number(risk.get("t")), (risk.get("t"), risk.get("seq"))
        assessed = number(risk.get("wpc")) is not None and t is not None
        state.answered_at, state.unwatched = self.now, ""
        if assessed and answered == state.answered and SEVERITY[level] <= SEVERITY[state.level]:
            return  # another monitor's answer to the same estimate counts only if it is graver
        if assessed and t is not None:
            if state.times and t < min(state.times) - _RESTART:
                if state.navs and (number(state.navs[-1].get("t")) or t) >= min(state.times):
                    return  # the sender's clock goes on, so this is a slow monitor's answer
                self._start_again("the mission clock went back")
            if t not in state.times:
                state.times.append(t)
            state.estimated_at, state.age = self.now, state.age or 0.0
            self._clock, self._latest = (t, self.now), state
        nav, names = state.take_nav(risk) if assessed else None, state.said._asdict()
        when = t if assessed or (t is not None and not state.times) else self.mission_time()
        state.said = reading(
            risk | {"chief": names["chief"], "deputy": names["deputy"], "t": when, "level": level}, nav
        )
        state.answered = answered if assessed else None
        state.trend.append(None if level == "unknown" else state.said.wpc)
        if t is not None or state.times:
            self.timeline.add(state.said, nav)
        self._tell_level(state)

    def _on_cola(self, state: HeardPair, cola: Payload) -> None:
        identity = text(cola["id"])
        if cola["state"] == "raised":
            self._raise(state, identity, text(cola["monitor"]), cola)
        elif cola["state"] == "cleared":
            self._drop(state, identity, {"kind": "cleared", "t": number(cola["t"])})

    def _raise(self, state: HeardPair, identity: str, monitor: str, cola: Payload) -> HeardTrigger:
        if not state.triggers:
            event: dict[str, Any] = {
                "kind": "trigger",
                "wpc": number(cola.get("wpc")),
                "t_peak": number(cola.get("t_peak")),
            }
            event["t"] = number(cola.get("t"))
            self._note(event | ({} if cola else {"text": f"held by {monitor}; raised out of hearing"}), state)
        trigger = state.triggers.get(identity) or HeardTrigger(monitor, cola)
        trigger.cola = cola or trigger.cola
        if len(state.triggers) < _MOST_TRIGGERS:
            state.triggers[identity] = trigger
        return trigger

    def _drop(self, state: HeardPair, identity: str, event: dict[str, Any]) -> None:
        if state.triggers.pop(identity, None) and not state.triggers:
            state.advice = None
            self._note(event, state)

    def _on_advice(self, state: HeardPair, advice: Payload) -> None:
        dv = [number(part) for part in heard.listed(advice.get("dv"))]
        plan: dict[str, Any] = {
            "kind": "advice",
            "spacecraft": text(advice.get("burner")),
            "status": text(advice["status"]),
            "t_burn": number(advice.get("t")),
            "dv": dv if len(dv) == 3 and None not in dv else None,
        }
        if plan["status"] == "not_needed":
            plan |= {"t_burn": None, "dv": None}
        unverified = advice.get("unverified")
        unverified = unverified.items() if isinstance(unverified, dict) else ()
        plan["unverified"] = {text(name): text(why) for name, why in itertools.islice(unverified, _MOST_NAMED)}
        news = not state.advice or any(state.advice[key] != value for key, value in plan.items())
        state.advice = plan = plan | {key: number(advice.get(key)) for key in ("wpc", "t_latest")}
        if news:
            self._note(plan, state)

    def _on_health(self, health: Payload) -> None:
        name = text(health["monitor"])
        before = self.monitors.get(name)
        if not before and len(self.monitors) >= _MOST_MONITORS:
            self.overflowed = True
            return
        entries = {pair_of(entry): entry for entry in heard.entries(health, "pairs")}
        self.monitors[name] = HeardMonitor(self.now, health, set(entries))
        restarted = before and (number(health.get("uptime")) or 0.0) < (number(before.health.get("uptime")) or 0.0)
        if before and self.monitors[name].counts("resets") != before.counts("resets") and not restarted:
            for pair in before.pairs - entries.keys():  # brought back by answers that were under way
                self.pairs.pop(pair, None)
        if restarted:
            self._note({"kind": "restart", "spacecraft": name, "text": "the monitor has started again"})
        elif before and before.silent:
            self._note({"kind": "heard", "spacecraft": name, "text": "the monitor is heard again"})
        if name == next(iter(self.monitors)):
            self._follow_settings(health.get("settings"))
        for pair, entry in entries.items():
            if state := self._pair(pair):
                self._follow_level(state, entry)
        self._follow_triggers(name, health)

    def _follow_settings(self, settings: Any) -> None:
        if isinstance(settings, dict) and settings != self._settings:
            self._settings = settings
            with contextlib.suppress(ValueError):
                self.timeline.settings = Settings(**{key: settings[key] for key in SETTINGS_KEYS if key in settings})

    def _follow_level(self, state: HeardPair, entry: Payload) -> None:
        """`health` stands in for a `risk` that was missed. It never overrules a graver one that was just heard."""
        level, age = level_of(entry), number(entry.get("age"))
        state.age = age
        if state.estimated_at is None and age is not None:
            state.estimated_at = self.now - age
        if age is not None and state.times and state is self._latest and self.ticking:
            self._clock = state.times[-1] + age, self.now
        graver = SEVERITY[level] > SEVERITY[state.level]
        alone = sum(pair_of(entry) in monitor.pairs for monitor in self.monitors.values() if not monitor.silent) == 1
        if state.unwatched or (level != state.level and (graver or alone or not state.trend)):
            flags = tuple(map(text, heard.listed(entry.get("flags"))))
            state.said, state.answered = Reading(*pair_of(entry), self.mission_time(), level, flags=flags), None
            state.unwatched = ""
            if state.times:
                self.timeline.add(state.said)
            self._tell_level(state)

    def _follow_triggers(self, name: str, health: Payload) -> None:
        """`cleared` is sent once, and an acknowledged trigger is not sent again, so `health` has the last word."""
        held = {text(entry.get("id")): entry for entry in heard.entries(health, "triggers")}
        for identity, entry in held.items():
            if state := self._pair(pair_of(entry)):
                self._raise(state, identity, name, {}).acknowledged = entry.get("acknowledged") is True
        for state in self.pairs.values() if isinstance(health.get("triggers"), list) else ():
            for identity in [key for key, one in state.triggers.items() if one.monitor == name and key not in held]:
                self._drop(state, identity, {"kind": "dropped", "text": f"{name} no longer holds the trigger"})
            state.advice = state.advice if state.triggers else None

    def _start_again(self, why: str) -> None:
        self._note({"kind": "reset", "text": f"{why}; the timeline starts again"})
        self.timeline = Timeline(self.timeline.settings)
        for state in self.pairs.values():
            state.times.clear()

    def _tell_level(self, state: HeardPair) -> None:
        if state.shown != state.level:
            state.shown, said = state.level, state.said
            wpc, flags = (
                None if state.level == "unknown" else said.wpc,
                [state.unwatched] if state.unwatched else said.flags,
            )
            change = {"kind": "level", "level": state.level, "wpc": wpc, "flags": flags}
            self._note(change, state)

    def _note(self, event: dict[str, Any], state: HeardPair | None = None) -> None:
        if event.get("t") is None:  # before any estimate, the mission time is not known
            event = event | {"t": self.mission_time() if self.timeline.pairs else None}
        if state:
            event |= {"chief": state.said.chief, "deputy": state.said.deputy}
        self.news.append(event)
        if event["t"] is not None and event["kind"] != "level":
            self.timeline.note(event)
