"""Finds a scenario, and checks it as a whole."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import colamon
from colamon._abi.errors import unknown_key
from colamon._library.settings import Settings
from colamon._service.formats import configuration, wire
from colamon._service.formats.text_file import parse_toml, read_toml
from colamon_sim._errors import InputError
from colamon_sim._flying.monitors import MONITOR_KEYS, monitor_settings
from colamon_sim._formats.changes import Change, applied
from colamon_sim._formats.scenario import VERSION, Orbit, Scenario
from colamon_sim._formats.schema import read_table, wrong
from colamon_sim._formats.shipped import shipped, shipped_text
from colamon_sim._world.formation import Formation

MAX_STEPS = 1_000_000

# Relative elements are mapped as for a circular orbit, which is wrong by about this share.
_NEAR_CIRCULAR = 0.01
# Round figures for the air at moderate solar activity, in kg/m^3 by height in m.
_TYPICAL_AIR = {150e3: 2e-9, 200e3: 3e-10, 300e3: 2.4e-11, 450e3: 1.6e-12, 600e3: 1.5e-13, 800e3: 1.2e-14, 1e6: 3e-15}
_OTHER_AIR = 1.5  # the factor in density from which the default is no longer the air of that height


def load(source: str, changes: Iterable[Change] = ()) -> Scenario:
    """Read a shipped scenario by name, or a file."""
    path = Path(source)
    if source not in shipped() and not path.suffix and len(path.parts) < 2 and not path.is_file():
        raise InputError(f"{source!r} is neither a file nor a shipped scenario ({', '.join(shipped())})")
    try:
        table = parse_toml(shipped_text(source), source) if source in shipped() else read_toml(path)
    except ValueError as error:
        raise InputError(str(error)) from None
    try:
        return from_table(applied({"name": path.stem, **table}, changes))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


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


def doubts(scenario: Scenario) -> Iterator[str]:
    """What can be flown, but may not be what its author means."""
    orbit, default = scenario.orbit, Orbit()
    typical = math.exp(np.interp(orbit.perigee, list(_TYPICAL_AIR), np.log(list(_TYPICAL_AIR.values()))))
    if orbit.density == default.density and not 1 / _OTHER_AIR < typical / orbit.density < _OTHER_AIR:
        about = "under" if orbit.perigee > max(_TYPICAL_AIR) else "about"
        yield (
            f"orbit.density is {orbit.density:g} kg/m^3, the air of {default.perigee / 1e3:g} km, but the perigee is "
            f"at {orbit.perigee / 1e3:g} km, where {about} {typical:.1e} is typical; set orbit.density"
        )
    if scenario.navigation.noise_fields and not scenario.sends_noise:
        yield "monitor.method: mss-paper cannot follow process noise, so the filter sends none, and WPC may be too low"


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
    assessor = colamon.Assessor(**dataclasses.asdict(monitor_settings(scenario)))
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
