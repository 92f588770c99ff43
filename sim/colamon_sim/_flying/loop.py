"""The closed loop: flights on one side of the bus, monitors on the other."""

from collections.abc import Iterator, Sequence

from colamon_sim._flying.avoidance import Planner, search_assessor
from colamon_sim._flying.flight import Flight
from colamon_sim._flying.lockstep import Lockstep, lockstep
from colamon_sim._flying.monitors import monitor_configs
from colamon_sim._formats.recording import Message
from colamon_sim._formats.scenario import Scenario, within


def make_flights(scenario: Scenario, seeds: Sequence[int], avoid: bool) -> list[Flight]:
    """Several seeds can share one set of monitors, each under names of its own."""
    planner = Planner(scenario, search_assessor(scenario)) if avoid else None
    if len(seeds) == 1:
        return [Flight(scenario, seeds[0], planner, scenario.names)]
    crafts = range(len(scenario.spacecraft))
    return [
        Flight(scenario, seed, planner, [f"{place}.{index}" for index in crafts]) for place, seed in enumerate(seeds)
    ]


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


def fly(scenario: Scenario, seeds: Sequence[int], avoid: bool) -> list[Flight]:
    flights = make_flights(scenario, seeds, avoid)
    if flights:
        with lockstep(monitor_configs(scenario, [flight.names for flight in flights], avoid)) as bus:
            for _ in steps(flights, bus):
                pass
    return flights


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
