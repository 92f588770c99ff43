"""What a spacecraft does about its monitor's triggers: it acknowledges, and if it is its turn, burns."""

import math
from typing import Any

from colamon_sim._flying.avoidance import Neighbour, Planner
from colamon_sim._formats.scenario import PlannedBurn, Scenario
from colamon_sim._world.formation import Formation, relative_sign
from colamon_sim._world.truth import Pair


def mover(scenario: Scenario, pair: Pair) -> int | None:
    """The fixed rule: the one listed later gives way, and the other only if that one cannot burn."""
    return next((index for index in reversed(pair) if scenario.spacecraft[index].can_burn), None)


class Responder:
    def __init__(self, index: int, formation: Formation, planner: Planner | None) -> None:
        """Without a planner the responder only listens."""
        self._index, self._formation, self._planner = index, formation, planner
        self._scenario = formation.scenario
        self._open: dict[Pair, str] = {}  # the id of each pair's raised trigger
        self._seen: set[tuple[str, str]] = set()
        self._threats: list[Pair] = []
        self._quiet_until = -math.inf

    def hear_trigger(self, pair: Pair, cola: dict[str, Any]) -> bool:
        """Take in a `cola`. False if it is a repeat, or a raise that its own clearing has overtaken."""
        identity, state = cola["id"], cola["state"]
        if (identity, state) in self._seen or (identity, "cleared") in self._seen:
            return False
        self._seen.add((identity, state))
        if state == "raised":
            self._open[pair] = identity
            self._threats.append(pair)
            return True
        if self._open.get(pair) != identity:
            return False
        del self._open[pair]
        return True

    def hear_red(self, pair: Pair, t: float) -> None:
        """A trigger is raised only once, so a burn that did not help shows as a red that lasts."""
        if pair in self._open and t >= self._quiet_until:
            self._threats.append(pair)

    def is_warned(self, pair: Pair) -> bool:
        return pair in self._open

    def act(self) -> None:
        """Answer what was heard since the last call, with at most one burn."""
        threats = [pair for pair in self._threats if mover(self._scenario, pair) == self._index]
        self._threats = []
        if not threats or self._planner is None:
            return
        formation = self._formation
        pairs = [pair for pair in self._scenario.pairs if self._index in pair]
        pairs.sort(key=lambda pair: pair not in threats)
        plan = self._planner.plan([Neighbour(formation.estimate(p), relative_sign(self._index, p)) for p in pairs])
        self._quiet_until = formation.truth.t + self._scenario.responder.hold
        outcome = {"wpc": plan.wpc, "met_target": plan.met_target}
        if plan.dv.any():
            formation.avoid(self._index, PlannedBurn(t=formation.truth.t, dv=tuple(plan.dv.tolist())), **outcome)
        else:
            formation.note("no_burn", self._index, **outcome)
