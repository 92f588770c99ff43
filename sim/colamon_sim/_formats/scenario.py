"""The scenario format, version 1. Units are SI, but for angles, which are in degrees."""

# ruff: noqa: RUF009 (`key` makes a dataclass field, not a shared default)

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from colamon._library.settings import Settings
from colamon_sim._earth import EARTH_RADIUS, FIELD_DEGREE, MU
from colamon_sim._formats.schema import (
    by_axis,
    flag,
    key,
    mapping,
    number,
    prose,
    sequence,
    table,
    text,
    vector,
    whole,
    wrong,
)

VERSION = 1
MAX_SPACECRAFT = 32  # each one is a monitor process

Vector = tuple[float, ...]
Interval = tuple[float, float]

_YEAR = 3.2e7  # s
_seconds = number(0, _YEAR, "s")
_share = number(0, 1)
_degrees = number(-360, 360, "degrees")
_altitude = number(150e3, 1e9, "m")


def _interval(value: Any, path: str) -> Interval:
    start, end = sequence(_seconds, 2, 2)(value, path)
    if end <= start:
        raise wrong(path, "[start, end] with the end after the start", value)
    return start, end


def _gravity_degree(value: Any, path: str) -> int:
    if whole(0, FIELD_DEGREE)(value, path) == 1:
        raise wrong(path, f"0 for J2 alone, or from 2 to {FIELD_DEGREE}", value)
    return int(value)


def within(t: float, intervals: tuple[Interval, ...]) -> bool:
    return any(start <= t < end for start, end in intervals)


@dataclass(frozen=True, kw_only=True)
class Orbit:
    """The reference orbit at t = 0, osculating, and the air and gravity it flies through."""

    perigee: float = key(_altitude, 450e3)  # m above the equatorial radius
    apogee: float | None = key(_altitude, None)  # m; circular if left out
    inclination: float = key(number(0, 180, "degrees"), 97.2)
    argument_of_perigee: float = key(_degrees, 0.0)
    true_anomaly: float = key(_degrees, 0.0)
    density: float = key(number(0, 1e-8, "kg/m^3"), 1.6e-12)  # at the height of perigee
    scale_height: float = key(number(1e4, 1e6, "m"), 60e3)
    gravity_degree: int = key(_gravity_degree, 0)  # 0 is J2 alone
    earth_angle: float = key(_degrees, 0.0)  # from the ascending node to Greenwich

    @property
    def semi_major_axis(self) -> float:
        return EARTH_RADIUS + (self.perigee + (self.apogee or self.perigee)) / 2

    @property
    def eccentricity(self) -> float:
        return 1 - (EARTH_RADIUS + self.perigee) / self.semi_major_axis

    @property
    def mean_motion(self) -> float:
        return math.sqrt(MU / self.semi_major_axis**3)


@dataclass(frozen=True, kw_only=True)
class PlannedBurn:
    t: float = key(_seconds)
    dv: Vector = key(vector(3, 100, "m/s"))  # Hill frame
    delivered: float = key(number(0, 10), 1.0)  # share of it that fires; navigation is not told


@dataclass(frozen=True, kw_only=True)
class StuckThruster:
    """Thrust that nobody commanded and navigation is not told of."""

    during: Interval = key(_interval)
    accel: Vector = key(vector(3, 1, "m/s^2"))  # Hill frame


@dataclass(frozen=True, kw_only=True)
class Spacecraft:
    name: str = key(text)
    radius: float = key(number(1e-3, 1e3, "m"), 2.0)
    state: Vector | None = key(vector(6, 1e5, "m or m/s"), None)  # Hill, from the reference orbit
    elements: Vector | None = key(vector(6, 1e5, "m"), None)  # a * (da, dlambda, dex, dey, dix, diy)
    ballistic: float = key(number(0, 10, "m^2/kg"), 0.01)  # Cd A / m
    can_burn: bool = key(flag, True)  # to avoid a collision
    burns: tuple[PlannedBurn, ...] = key(sequence(table(PlannedBurn)), ())
    stuck: tuple[StuckThruster, ...] = key(sequence(table(StuckThruster)), ())
    monitor_restarts: tuple[Interval, ...] = key(sequence(_interval), ())  # killed, started again


@dataclass(frozen=True, kw_only=True)
class Dispersion:
    """How each spacecraft but the first differs from seed to seed, at one sigma."""

    position: float = key(number(0, 1e4, "m"), 0.0)
    velocity: float = key(number(0, 10, "m/s"), 0.0)
    ballistic: float = key(number(0, 0.3), 0.0)  # share of the value


@dataclass(frozen=True, kw_only=True)
class RandomDrag:
    """How each spacecraft's drag varies in time. The sigmas are shares of its drag."""

    gusts: float = key(number(0, 0.5), 0.0)
    gust_tau: float = key(number(60, _YEAR, "s"), 120.0)
    drift: float = key(number(0, 0.5), 0.0)
    drift_tau: float = key(number(60, _YEAR, "s"), 86400.0)

    @property
    def active(self) -> bool:
        return bool(self.gusts or self.drift)


@dataclass(frozen=True, kw_only=True)
class Navigation:
    noise: float | Vector = key(by_axis(number(1e-4, 1e3, "m")), 0.03)  # of a relative position fix
    settle: float = key(_seconds, 1200.0)  # the first estimate is published then
    interval: float = key(_seconds, 0.0)  # between published estimates; at least one step
    position_sigma: float = key(number(1e-4, 1e4, "m"), 10.0)  # the filter's prior
    velocity_sigma: float = key(number(1e-7, 10, "m/s"), 0.01)
    accel_sigma: float = key(number(0, 1e-2, "m/s^2"), 5e-7)  # along-track
    process_noise: float | Vector = key(by_axis(number(0, 1, "m/s/sqrt(s)")), 2e-8)
    noise_fields: bool = key(flag, True)  # whether `nav` carries the process noise and the 9x9 covariance
    outages: tuple[Interval, ...] = key(sequence(_interval), ())  # no fixes; the filter coasts

    @property
    def noise_axes(self) -> Vector:
        return self.noise if isinstance(self.noise, tuple) else (self.noise,) * 3


@dataclass(frozen=True, kw_only=True)
class Thrusters:
    magnitude_error: float = key(number(0, 0.3), 0.02)  # share of the burn, one sigma
    pointing_error: float = key(number(0, 20, "degrees"), 1.0)  # each cross axis, one sigma


@dataclass(frozen=True, kw_only=True)
class Response:
    target: float = key(number(1e-30, 1), 1e-10)  # WPC that a burn must get under
    max_burn: float = key(number(1e-6, 100, "m/s"), 0.128)
    lookahead: float = key(number(1, 10, "horizons"), 1.5)
    hold: float = key(_seconds, 600.0)  # after a burn, before more advice on the same trigger is taken


@dataclass(frozen=True, kw_only=True)
class LinkFaults:
    """What befalls each message between a spacecraft's software and the bus, either way."""

    loss: float = key(_share, 0.0)
    duplication: float = key(_share, 0.0)
    reordering: float = key(_share, 0.0)  # the message is held until the next step's have passed
    delay: float = key(_seconds, 0.0)
    outages: tuple[Interval, ...] = key(sequence(_interval), ())


@dataclass(frozen=True, kw_only=True)
class Scenario:
    name: str = key(prose)
    description: str = key(prose, "")
    duration: float = key(number(1e-3, _YEAR, "s"))
    step: float = key(number(1e-3, 3600, "s"), 60.0)  # between ticks, and between position fixes
    spacecraft: tuple[Spacecraft, ...] = key(sequence(table(Spacecraft), 2, MAX_SPACECRAFT))
    spacing: float = key(number(1e-3, 1e5), 1.0)  # multiplies every `state` and `elements`
    orbit: Orbit = key(table(Orbit), Orbit())
    dispersion: Dispersion = key(table(Dispersion), Dispersion())
    random_drag: RandomDrag = key(table(RandomDrag), RandomDrag())
    navigation: Navigation = key(table(Navigation), Navigation())
    thrusters: Thrusters = key(table(Thrusters), Thrusters())
    responder: Response = key(table(Response), Response())
    link: LinkFaults = key(table(LinkFaults), LinkFaults())
    monitor: dict[str, Any] = key(mapping, {})  # keys of the monitor's own configuration

    @property
    def names(self) -> list[str]:
        return [craft.name for craft in self.spacecraft]

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """Every (chief, deputy), as indices. The chief is the one listed first."""
        count = len(self.spacecraft)
        return [(chief, deputy) for chief in range(count) for deputy in range(chief + 1, count)]

    @property
    def horizon(self) -> float:
        return float(self.monitor.get("horizon", Settings.horizon))

    @property
    def sends_noise(self) -> bool:
        """The paper's method refuses an estimate with noise."""
        return self.navigation.noise_fields and self.monitor.get("method") != "mss-paper"

    @property
    def estimate_interval(self) -> float:
        return self.step * max(1, round(self.navigation.interval / self.step))

    def ticks(self) -> Iterator[float]:
        """The time of every step, from 0 to `duration`."""
        steps = math.ceil(round(self.duration / self.step, 9))
        return (min(index * self.step, self.duration) for index in range(steps + 1))

    def hbr(self, pair: tuple[int, int]) -> float:
        return sum(self.spacecraft[index].radius for index in pair)
