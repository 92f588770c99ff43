"""The configuration of a scenario's monitors."""

import math
from collections.abc import Sequence
from typing import Any

from colamon._library.settings import Settings
from colamon._service.formats import configuration
from colamon_sim._formats.scenario import Scenario

Flights = Sequence[Sequence[str]]  # each flight's names on the bus; passive and avoiding ones never fly together

MONITOR_KEYS = (*(key for key in configuration.SETTINGS_KEYS if key != "hbr"), "stale_after", "distrust")

# An estimate goes stale when about this many after it have failed to come.
_STALE_INTERVALS = 3.5
_IGNITION = 1.0  # s from taking advice to the burn, so that it falls between two estimates


def monitor_table(scenario: Scenario) -> dict[str, Any]:
    """The keys that all the scenario's monitors share."""
    responder, thrusters, degree = scenario.responder, scenario.thrusters, scenario.orbit.gravity_degree
    return {
        "max_horizon": max(Settings.max_horizon, scenario.horizon * responder.lookahead),
        "stale_after": _STALE_INTERVALS * scenario.estimate_interval + scenario.link.delay,
        "horizon": scenario.horizon,
        "avoid_target": responder.target,
        "avoid_lookahead": responder.lookahead,
        "max_burn": responder.max_burn,
        "burn_error": max(thrusters.magnitude_error, math.radians(thrusters.pointing_error)),
        "burn_lead": _round_trip(scenario) + min(_IGNITION, scenario.step / 2),
        **({"gravity_degree": degree} if degree else {}),
        **scenario.monitor,
    }


def monitor_settings(scenario: Scenario) -> Settings:
    return configuration.from_table(monitor_table(scenario)).settings


def monitor_configs(scenario: Scenario, passive: Flights, avoiding: Flights) -> list[dict[str, Any]]:
    """One monitor per spacecraft, watching that spacecraft's pairs in each flight."""
    flights = [*passive, *avoiding]
    shared = monitor_table(scenario) | {"max_pairs": max(len(passive), len(avoiding)) * (len(scenario.names) - 1)}
    # Of a pair, the one listed later gives way, and the other only if that one cannot burn.
    able = [index for index, craft in enumerate(scenario.spacecraft) if craft.can_burn]
    if able and avoiding:
        shared["burners"] = [names[index] for names in avoiding for index in reversed(able)]
    return [
        shared | {"name": name, "watch": [names[index] for names in flights]}
        for index, name in enumerate(scenario.names)
    ]


def _round_trip(scenario: Scenario) -> float:
    """The longest that an estimate and the advice on it can take between them, in whole steps."""
    link = scenario.link
    return 2 * scenario.step * (math.ceil(round(link.delay / scenario.step, 9)) + (link.reordering > 0))
