"""A worker's share of a campaign: some seeds, flown through one set of monitors."""

from collections.abc import Sequence
from typing import Any

from colamon_sim._flying.flight import Flight, is_inconsistent
from colamon_sim._flying.loop import Fleet, fleet
from colamon_sim._formats.scenario import Scenario
from colamon_sim._world.truth import Pair

Record = dict[str, Any]  # seed, unavoided, avoided (None if not asked for), windows

_KEPT = ("collided", "min_range", "triggers", "warning_time", "burns", "delta_v")
# A tick's messages then fit the bus's queues many times over.
_PAIRS_AT_ONCE = 50


def fly_batch(scenario: Scenario, seeds: Sequence[int], avoid: bool) -> list[Record]:
    size = min(len(seeds), max(1, _PAIRS_AT_ONCE // len(scenario.pairs)))
    groups = (seeds[start : start + size] for start in range(0, len(seeds), size))
    with fleet(scenario, size) as monitored:
        return [record for group in groups for record in _fly_group(monitored, group, avoid)]


def _fly_group(monitored: Fleet, seeds: Sequence[int], avoid: bool) -> list[Record]:
    """Fly each seed without avoidance and then, if asked, with it.

    The two runs of a seed are one and the same until a trigger arrives, so a seed that never has
    one is flown once.
    """
    flights = monitored.fly(seeds, avoid=False)
    unavoided = {flight.seed: _outcome(flight) for flight in flights}
    again = [seed for seed in seeds if avoid and unavoided[seed]["triggers"]]
    avoided = unavoided | {flight.seed: _outcome(flight) for flight in monitored.fly(again, avoid=True)}
    return [
        {
            "seed": flight.seed,
            "unavoided": unavoided[flight.seed],
            "avoided": avoided[flight.seed] if avoid else None,
            "windows": [window for pair in flight.scenario.pairs for window in windows(flight, pair)],
        }
        for flight in flights
    ]


def windows(flight: Flight, pair: Pair) -> list[tuple[float, bool]]:
    """The predicted WPC, and whether the pair did collide, for horizons that do not overlap.

    The choice of windows must not depend on how they turn out: one that would outlast the
    scenario is left out even if it holds a collision.
    """
    scenario, contact = flight.scenario, flight.truth.contact
    found, free_from = [], 0.0
    for _, risk in flight.risks[pair]:
        if risk["level"] == "unknown" or risk["t"] < free_from:
            continue
        start, end = risk["t"], risk["t"] + scenario.horizon
        if end > scenario.duration or _manoeuvres(scenario, pair, start, end):
            continue
        ended = contact is not None and contact.t <= end
        if contact and ended and contact.pair != pair:
            break  # another pair's collision ended the run, so this window's outcome is not known
        found.append((risk["wpc"], ended))
        free_from = end
    return found


def _manoeuvres(scenario: Scenario, pair: Pair, start: float, end: float) -> bool:
    crafts = [scenario.spacecraft[index] for index in pair]
    thrusts = [fault.during for craft in crafts for fault in craft.stuck]
    thrusts += [(burn.t, burn.t) for craft in crafts for burn in craft.burns]
    return any(first <= end and last >= start for first, last in thrusts)


def _outcome(flight: Flight) -> dict[str, Any]:
    result = flight.result()
    shortfalls = sum(event.get("met_target") is False for event in result["events"])
    answers = [risk for log in flight.risks.values() for _, risk in log if risk["wpc"] is not None]
    return {key: result[key] for key in _KEPT} | {
        "shortfalls": shortfalls,
        "assessed": len(answers),
        "inconsistent": sum(map(is_inconsistent, answers)),
        "max_wpc": max((risk["wpc"] for risk in answers), default=0.0),
    }
