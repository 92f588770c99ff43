"""What a spacecraft does about its monitor's messages: it keeps track of the triggers, and follows the advice."""

import math
from typing import Any

from colamon_sim._flying.monitors import monitor_table
from colamon_sim._formats.scenario import PlannedBurn
from colamon_sim._world.formation import Formation
from colamon_sim._world.truth import Pair

# Times are sums of floats, so advice that is this share of a step late is on time.
_ROUNDING = 1e-6


class Responder:
    def __init__(self, index: int, formation: Formation) -> None:
        self._index, self._formation, self._scenario = index, formation, formation.scenario
        self._open: dict[Pair, str] = {}  # the id of each pair's raised trigger
        self._seen: set[tuple[str, str]] = set()  # trigger ids, with each state or status that has been heard
        self._last_burn = -math.inf
        self._burnt_for: dict[str, float] = {}  # the time of the last burn, by trigger id

    def hear_trigger(self, pair: Pair, cola: dict[str, Any]) -> bool:
        """Take in a `cola`. False if it is a repeat, or a raise that its own clearing has overtaken."""
        identity, state = cola["id"], cola["state"]
        if (identity, state) in self._seen or (identity, "cleared") in self._seen:
            return False
        self._seen.add((identity, state))
        if state == "raised":
            self._open[pair] = identity
            return True
        if self._open.get(pair) != identity:
            return False
        del self._open[pair]
        return True

    def is_warned(self, pair: Pair) -> bool:
        return pair in self._open

    def follow(self, pair: Pair, advice: dict[str, Any]) -> None:
        """Plan the burn that is advised for this spacecraft, unless the advice has been overtaken."""
        identity, status, now = advice["id"], advice["status"], self._formation.truth.t
        if not self._scenario.spacecraft[self._index].can_burn or not self._is_listening(identity):
            return
        outcome = {"wpc": advice["wpc"], "met_target": status != "best_effort"}
        if not any(advice["dv"] or ()):
            # Neither is news: that no burn is needed after one, or that a safe pair has gone stale.
            safe = advice["wpc"] <= monitor_table(self._scenario)["avoid_target"]
            expected = safe and (identity in self._burnt_for or status == "best_effort")
            if expected or (identity, status) in self._seen:
                return
            self._formation.note("no_burn", self._index, **outcome)
            self._seen.add((identity, status))
        elif advice["t"] >= now - _ROUNDING * self._scenario.step:
            burn = PlannedBurn(t=max(now, advice["t"]), dv=tuple(advice["dv"]))
            self._last_burn = self._burnt_for[identity] = burn.t
            chief, deputy = (self._scenario.names[index] for index in pair)
            told = {"status": status, "t_burn": burn.t, "dv": list(burn.dv), "size": math.hypot(*burn.dv)}
            self._formation.note("advice", self._index, chief=chief, deputy=deputy, **told, wpc=advice["wpc"])
            self._formation.avoid(self._index, burn, **outcome)

    def _is_listening(self, identity: str) -> bool:
        """Advice may rest on estimates that know nothing of the last burn, until they have all gone stale."""
        scenario, now = self._scenario, self._formation.truth.t
        return (
            (identity, "cleared") not in self._seen
            and now > self._last_burn + monitor_table(scenario)["stale_after"] + scenario.link.delay
            and now >= self._burnt_for.get(identity, -math.inf) + scenario.responder.hold
        )
