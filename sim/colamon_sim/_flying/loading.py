"""Finds a scenario, checks it as a whole, and derives the monitors' and responders' settings."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import colamon
from colamon._abi.errors import unknown_key
from colamon._library.settings import Settings
from colamon._service.formats import configuration, wire
from colamon._service.formats.text_file import parse_toml, read_toml
from colamon_sim._errors import InputError
from colamon_sim._formats.scenario import VERSION, Scenario
from colamon_sim._formats.schema import read_table, wrong
from colamon_sim._formats.shipped import shipped, shipped_text
from colamon_sim._world.formation import Formation

MAX_STEPS = 1_000_000
MONITOR_KEYS = (*(key for key in configuration.SETTINGS_KEYS if key != "hbr"), "stale_after")

# An estimate goes stale when about this many after it have failed to come.
_STALE_INTERVALS = 3.5
# The responder adds the error to the WPC, so a rough answer is as safe as a fine one, and faster.
_SEARCH_ACCURACY = 0.2
# Relative elements are mapped as for a circular orbit, which is wrong by about this share.
_NEAR_CIRCULAR = 0.01


def load(source: str, loss: float | None = None) -> Scenario:
    """Read a shipped scenario by name, or a file. `loss` replaces its `link.loss`."""
    path = Path(source)
    if source not in shipped() and not path.suffix and len(path.parts) < 2 and not path.is_file():
        raise InputError(f"{source!r} is neither a file nor a shipped scenario ({', '.join(shipped())})")
    try:
        table = parse_toml(shipped_text(source), source) if source in shipped() else read_toml(path)
    except ValueError as error:
        raise InputError(str(error)) from None
    try:
        scenario = from_table({"name": path.stem, **table})
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if loss is None:
        return scenario
    return dataclasses.replace(scenario, link=dataclasses.replace(scenario.link, loss=loss))


def from_table(table: Mapping[str, Any]) -> Scenario:
    keys = dict(table)
    version = keys.pop("version", VERSION)
    if type(version) is not int or version < 1:
        raise wrong("version", "a whole number from 1", version)
    if version > VERSION:
        raise InputError(f"version: {version} needs a newer colamon; this one reads version {VERSION}")
    scenario = read_table(Scenario, keys)
    for check in (_check_orbit, _check_times, _check_spacecraft, _check_monitor, _check_first_estimates):
        check(scenario)
    return scenario


def monitor_table(scenario: Scenario) -> dict[str, Any]:
    """The configuration that all the scenario's monitors share."""
    return {
        "max_horizon": max(Settings.max_horizon, scenario.horizon),
        "stale_after": _STALE_INTERVALS * scenario.estimate_interval + scenario.link.delay,
        "horizon": scenario.horizon,
        **scenario.monitor,
    }


def monitor_settings(scenario: Scenario) -> Settings:
    return configuration.from_table(monitor_table(scenario)).settings


def search_assessor(scenario: Scenario) -> colamon.Assessor:
    """The library as the responder uses it: the monitor's settings, looking further ahead."""
    settings, horizon = monitor_settings(scenario), scenario.horizon * scenario.responder.lookahead
    changes = {
        "horizon": horizon,
        "max_horizon": max(settings.max_horizon, horizon),
        "screen_floor": min(settings.screen_floor, scenario.responder.target),
        "accuracy": max(settings.accuracy, _SEARCH_ACCURACY),
    }
    return colamon.Assessor(**dataclasses.asdict(settings) | changes)


def _check_orbit(scenario: Scenario) -> None:
    orbit = scenario.orbit
    if orbit.apogee and orbit.apogee < orbit.perigee:
        raise wrong("orbit.apogee", f"at least orbit.perigee, {orbit.perigee:g} m", orbit.apogee)


def _check_times(scenario: Scenario) -> None:
    duration = scenario.duration
    if not duration / MAX_STEPS <= scenario.step < duration:
        raise wrong("step", f"below the duration, and at least {duration / MAX_STEPS:g} s", scenario.step)
    if scenario.navigation.settle > duration - scenario.step:
        latest = f"at least a step before the end, {duration:g} s, or nothing is published"
        raise wrong("navigation.settle", latest, scenario.navigation.settle)


def _check_spacecraft(scenario: Scenario) -> None:
    for index, craft in enumerate(scenario.spacecraft):
        path = f"spacecraft[{index}]"
        if len(craft.name.encode()) > wire.MAX_NAME_BYTES:
            raise wrong(f"{path}.name", f"at most {wire.MAX_NAME_BYTES} bytes long", craft.name)
        if craft.name in scenario.names[:index]:
            raise InputError(f"{path}.name: {craft.name!r} is used twice")
        if craft.elements and craft.state:
            raise InputError(f"{path}.elements: give it or state, not both")
        if craft.elements and scenario.orbit.eccentricity > _NEAR_CIRCULAR:
            raise InputError(f"{path}.elements: needs an eccentricity under {_NEAR_CIRCULAR}; give state instead")


def _check_monitor(scenario: Scenario) -> None:
    for key in scenario.monitor:
        if key in configuration.KEYS and key not in MONITOR_KEYS:
            raise InputError(f"monitor.{key}: is the simulator's to set, not the scenario's")
        if key not in MONITOR_KEYS:
            raise InputError(f"monitor: {unknown_key(key, MONITOR_KEYS)}")
    horizon = scenario.monitor.get("horizon", 1.0)
    if type(horizon) not in (int, float):
        raise wrong("monitor.horizon", "a number of seconds", horizon)
    try:
        Settings(horizon=scenario.horizon, max_horizon=max(Settings.max_horizon, scenario.horizon))
        monitor_settings(scenario)
    except ValueError as error:
        raise InputError(f"monitor.{error}") from None


def _check_first_estimates(scenario: Scenario) -> None:
    """Refuse what the monitors would refuse all run long, such as too many planned burns."""
    try:
        assessor = search_assessor(scenario)
    except ValueError as error:
        raise InputError(f"responder.lookahead: {error}") from None
    formation = Formation(scenario, seed=0)
    formation.advance(0.0)
    for chief, deputy in scenario.pairs:
        # The fields are what is being checked, so one step of horizon will do.
        estimate = formation.estimate((chief, deputy))
        try:
            assessor.assess(estimate | {"horizon": min(scenario.step, scenario.horizon)})
        except colamon.EstimateError as error:
            pair = f"spacecraft[{chief}] with spacecraft[{deputy}]"
            raise InputError(f"{pair}: the monitor would refuse their estimate: {error}") from None
