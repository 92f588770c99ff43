"""One seeded run of a scenario as the bus sees it: messages out, messages in, a step in time."""

from collections.abc import Iterator, Sequence
from typing import Any

from colamon_sim._flying.responder import Responder
from colamon_sim._formats.recording import Message
from colamon_sim._formats.scenario import Scenario
from colamon_sim._world.formation import Formation, Stream
from colamon_sim._world.link import Link
from colamon_sim._world.truth import Pair

RESULT_VERSION = 1


def is_inconsistent(risk: dict[str, Any]) -> bool:
    """Whether the monitor found the estimate at odds with its earlier forecasts."""
    return "inconsistent" in risk["flags"]


class Flight:
    def __init__(self, scenario: Scenario, seed: int, avoid: bool, names: Sequence[str]) -> None:
        """`names` are the spacecraft's names on the bus."""
        self.scenario, self.seed, self.avoid, self.names = scenario, seed, avoid, names
        self.formation = Formation(scenario, seed)
        self.truth, self.events = self.formation.truth, self.formation.events
        self.risks: dict[Pair, list[tuple[float, dict[str, Any]]]] = {pair: [] for pair in scenario.pairs}
        self.estimates: dict[Pair, dict[str, Any]] = {}  # the newest sent
        self.pairs = {(names[chief], names[deputy]): (chief, deputy) for chief, deputy in scenario.pairs}
        self._responders = [Responder(index, self.formation) for index in range(len(names))]
        self._navs, self._acks, self._colas, self._advice = (
            Link[Message](scenario.link, scenario.step, stream.of(seed))
            for stream in (Stream.NAV_LINK, Stream.ACK_LINK, Stream.COLA_LINK, Stream.ADVICE_LINK)
        )
        self._advised = False
        self._seq = 0
        self._next_estimate = scenario.navigation.settle
        self._warnings: dict[Pair, dict[str, Any]] = {}  # the trigger in force for each pair
        self._triggers: list[dict[str, Any]] = []
        # A lone pair's first level is news even if it is green. In a swarm it would drown the rest.
        self._levels = dict.fromkeys(scenario.pairs, "green" if len(scenario.pairs) > 1 else "")

    def outgoing(self) -> list[Message]:
        """What reaches the bus now."""
        t = self.truth.t
        if t >= self._next_estimate and t < self.scenario.duration:
            # Half a step early, so that rounding in the times cannot skip an estimate.
            self._next_estimate = t + self.scenario.estimate_interval - self.scenario.step / 2
            self._seq += 1
            for (chief, deputy), pair in self.pairs.items():
                nav = self.estimates[pair] = self.formation.estimate(pair)
                nav |= {"chief": chief, "deputy": deputy, "seq": self._seq, "horizon": self.scenario.horizon}
                self._navs.send(t, ("nav", nav))
            if not self.avoid and self._next_estimate >= self.scenario.duration:
                self.formation.stop_navigating()
        return self._acks.arrivals(t) + self._navs.arrivals(t)

    def receive(self, messages: Sequence[Message]) -> None:
        """Take what the monitors published about this flight on this tick, and respond to what arrives."""
        t = self.truth.t
        for kind, payload in messages:
            if kind == "risk":
                self._log_risk(self._pair(payload), payload)
            elif kind == "cola":
                self._colas.send(t, (kind, payload))
            elif self.avoid:
                self._advised = True
                self._advice.send(t, (kind, payload))
        for _, cola in self._colas.arrivals(t):
            self._deliver_trigger(self._pair(cola), cola)
        for _, advice in self._advice.arrivals(t):
            pair = self._pair(advice)
            for index in self._listeners(pair, advice):
                if self.names[index] == advice["burner"]:
                    self._responders[index].follow(pair, advice)

    def result(self) -> dict[str, Any]:
        contact, closest = self.truth.contact, self.truth.closest
        events = sorted(self.events, key=lambda event: event["t"])
        if contact:
            events.append({"t": contact.t, "kind": "collision", **self._named(contact.pair)})
        burns = [event for event in events if event["kind"] == "burn"]
        return {
            "v": RESULT_VERSION,
            "scenario": self.scenario.name,
            "seed": self.seed,
            "avoid": self.avoid,
            "collided": contact is not None,
            "t_collision": contact.t if contact else None,
            "min_range": closest.range,
            "t_min_range": closest.t,
            "triggers": len(self._triggers),
            "warning_time": self._warning_time(),
            "burns": len(burns),
            "delta_v": sum((burn["size"] for burn in burns), 0.0),
            "events": events,
        }

    def doubts(self) -> Iterator[str]:
        """Signs that monitors which someone else started do not fit the scenario."""
        for (chief, deputy), pair in self.pairs.items():
            if pair in self.estimates and not self.risks[pair]:
                yield f"no monitor answered for {chief} / {deputy}; check their `watch`"
        if self.avoid and self._triggers and not self._advised:
            yield "a trigger came but no advice, so nothing burned; set `burners` in the monitors' configuration"

    def _warning_time(self) -> float | None:
        """From the trigger's arrival to contact or, with no contact, to the peak of risk it foretold."""
        contact = self.truth.contact
        if contact:
            warning = self._warnings.get(contact.pair)
            return float(contact.t - warning["t"]) if warning else None
        return max(0.0, self._triggers[0]["t_peak"] - self._triggers[0]["t"]) if self._triggers else None

    def _deliver_trigger(self, pair: Pair, cola: dict[str, Any]) -> None:
        """A pair counts as warned from when either of its responders hears, until both have heard it cleared."""
        t = self.truth.t
        if cola["state"] == "raised":
            self._acks.send(t, ("ack", {"id": cola["id"]}))
        news = [self._responders[index].hear_trigger(pair, cola) for index in self._listeners(pair, cola)]
        if not any(news):
            return
        warned = any(self._responders[index].is_warned(pair) for index in pair)
        if warned and pair not in self._warnings:
            event = {"t": t, "kind": "trigger", **self._named(pair), "wpc": cola["wpc"], "t_peak": cola["t_peak"]}
            self._warnings[pair] = event
            self._triggers.append(event)
            self.events.append(event)
        elif not warned and pair in self._warnings:
            del self._warnings[pair]
            self.events.append({"t": t, "kind": "cleared", **self._named(pair)})

    def _listeners(self, pair: Pair, payload: dict[str, Any]) -> list[int]:
        """A monitor with a spacecraft's name is aboard it. Any other serves them all."""
        names, monitor = self.scenario.names, payload["monitor"]
        return [index for index in pair if monitor == names[index] or monitor not in names]

    def _log_risk(self, pair: Pair, risk: dict[str, Any]) -> None:
        """Keep what the monitors said, whether or not the link delivers it. Both of a pair say the same."""
        t, log = self.truth.t, self.risks[pair]
        if log and log[-1] == (t, risk):
            return
        if is_inconsistent(risk) and not (log and is_inconsistent(log[-1][1])):
            self.events.append({"t": t, "kind": "inconsistent", **self._named(pair)})
        log.append((t, risk))
        if risk["level"] != self._levels[pair]:
            self._levels[pair] = risk["level"]
            wpc = None if risk["level"] == "unknown" else risk["wpc"]
            self.events.append({"t": t, "kind": "level", **self._named(pair), "level": risk["level"], "wpc": wpc})

    def _pair(self, payload: dict[str, Any]) -> Pair:
        return self.pairs[payload["chief"], payload["deputy"]]

    def _named(self, pair: Pair) -> dict[str, str]:
        return {"chief": self.scenario.names[pair[0]], "deputy": self.scenario.names[pair[1]]}
