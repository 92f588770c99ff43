"""The closed loop: flights on one side of the bus, monitors on the other."""

import contextlib
from collections.abc import Iterator, Sequence

from colamon_sim._flying.flight import Flight
from colamon_sim._flying.lockstep import Lockstep, lockstep
from colamon_sim._flying.monitors import monitor_configs
from colamon_sim._formats.recording import Message
from colamon_sim._formats.scenario import Scenario, within


class Fleet:
    """Flies group after group of seeds through one set of monitors, since starting them costs more than most flights.

    The flights of a group are under way together, each under names of its own.
    """

    def __init__(self, scenario: Scenario, bus: Lockstep) -> None:
        self._scenario, self._bus = scenario, bus

    def fly(self, seeds: Sequence[int], avoid: bool) -> list[Flight]:
        scenario = self._scenario
        flights = [Flight(scenario, seed, avoid, _names(scenario, place, avoid)) for place, seed in enumerate(seeds)]
        if flights:
            self._bus.exchange(0.0, [("reset", {})])
            for _ in steps(flights, self._bus):
                pass
        return flights


@contextlib.contextmanager
def fleet(scenario: Scenario, group: int) -> Iterator[Fleet]:
    """For up to `group` seeds at a time. The monitors advise only the spacecraft of flights that avoid."""
    passive, avoiding = ([_names(scenario, place, avoid) for place in range(group)] for avoid in (False, True))
    with lockstep(monitor_configs(scenario, passive, avoiding)) as bus:
        yield Fleet(scenario, bus)


def _names(scenario: Scenario, place: int, avoid: bool) -> list[str]:
    return [f"{place}{'+' if avoid else '.'}{index}" for index in range(len(scenario.spacecraft))]


def steps(flights: Sequence[Flight], bus: Lockstep) -> Iterator[float]:
    """Fly each to its end or to its first contact, yielding the time after every step."""
    scenario, flying, before = flights[0].scenario, list(flights), -1.0
    for t in scenario.ticks():
        for flight in flying:
            flight.formation.advance(t)
        flying = [flight for flight in flying if not flight.truth.contact]
        if flying:
            _restart_monitors(flying, bus, before, t)
            _route(flying, bus.exchange(t, [message for flight in flying for message in flight.outgoing()]))
        yield t
        if not flying:
            return
        before = t


def _route(flights: Sequence[Flight], heard: Sequence[Message]) -> None:
    inboxes: list[list[Message]] = [[] for _ in flights]
    inbox_of = {names: inbox for flight, inbox in zip(flights, inboxes, strict=True) for names in flight.pairs}
    for message in heard:
        # A flight that has collided is gone, and its monitors go on to call it unknown. A bench may know other pairs.
        inbox_of.get((message[1]["chief"], message[1]["deputy"]), []).append(message)
    for flight, inbox in zip(flights, inboxes, strict=True):
        flight.receive(inbox)


def _restart_monitors(flights: Sequence[Flight], bus: Lockstep, before: float, t: float) -> None:
    for index, craft in enumerate(flights[0].scenario.spacecraft):
        for start, end in craft.monitor_restarts:
            if before < start <= t:
                bus.set_running(craft.name, False)
                for flight in flights:
                    flight.formation.note("monitor_down", index, until=max(end, t))
        bus.set_running(craft.name, not within(t, craft.monitor_restarts))
