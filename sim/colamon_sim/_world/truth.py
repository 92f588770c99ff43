"""Where the spacecraft really are: nonlinear orbits, drag, imperfect thrusters, and contact."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from colamon_sim._errors import RunError
from colamon_sim._formats.scenario import Orbit, Scenario, Spacecraft, Thrusters, within
from colamon_sim._world import orbit as _orbit
from colamon_sim._world.orbit import Array, Forces, State

Pair = tuple[int, int]

# Runge-Kutta steps this long keep a 1 km low-orbit formation within 4 mm over two orbits.
_LONGEST_STEP = 20.0  # s
_BISECTIONS = 30  # finds a time within one integration step to 30 ns
_REENTRY_RADIUS = _orbit.EARTH_RADIUS + 100e3  # m


class Approach(NamedTuple):
    range: float  # m, centre to centre
    t: float  # s
    pair: Pair


def execution_covariance(dv: Array, thrusters: Thrusters) -> Array:
    """The covariance of a burn's error, in the frame of `dv`."""
    along = np.outer(dv, dv)
    across = (dv @ dv) * np.eye(3) - along
    return np.asarray(thrusters.magnitude_error**2 * along + math.radians(thrusters.pointing_error) ** 2 * across)


def nominal_states(scenario: Scenario) -> list[Array]:
    """Each spacecraft's inertial state at t = 0, before dispersion."""
    orbit = scenario.orbit
    angles = map(math.radians, (orbit.inclination, orbit.argument_of_perigee, orbit.true_anomaly))
    reference = _orbit.orbit_state(orbit.semi_major_axis, orbit.eccentricity, *angles)
    from_hill = np.linalg.inv(_orbit.to_hill(reference))
    return [reference + from_hill @ _hill_state(craft, orbit) for craft in scenario.spacecraft]


def _hill_state(craft: Spacecraft, orbit: Orbit) -> Array:
    """A spacecraft's offset. Relative elements take D'Amico's linear map for near-circular orbits."""
    if craft.elements is None:
        return np.array(craft.state or np.zeros(6))
    da, dlambda, dex, dey, dix, diy = craft.elements
    latitude, n = math.radians(orbit.argument_of_perigee + orbit.true_anomaly), orbit.mean_motion
    c, s = math.cos(latitude), math.sin(latitude)
    inward, ahead = dex * c + dey * s, dex * s - dey * c
    position = [da - inward, dlambda + 2 * ahead, dix * s - diy * c]
    return np.array([*position, n * ahead, n * (2 * inward - 1.5 * da), n * (dix * c + diy * s)])


class Truth:
    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self._scenario = scenario
        self.t = 0.0
        self.states: list[State] = []
        self._forces: list[Forces] = []
        spread, orbit = scenario.dispersion, scenario.orbit
        sigmas = np.repeat([spread.position, spread.velocity], 3)
        nominal = nominal_states(scenario)
        from_hill = np.linalg.inv(_orbit.to_hill(nominal[0].tolist()))
        for index, craft in enumerate(scenario.spacecraft):
            draw = rng.standard_normal(7) if index else np.zeros(7)
            self.states.append((nominal[index] + from_hill @ (sigmas * draw[:6])).tolist())
            ballistic = craft.ballistic * max(0.0, 1 + spread.ballistic * float(draw[6]))
            drag_radius = _orbit.EARTH_RADIUS + orbit.perigee
            self._forces.append(Forces(orbit.density * ballistic / 2, drag_radius, orbit.scale_height))
        self._hbr = {pair: scenario.hbr(pair) for pair in scenario.pairs}
        start = [Approach(self.range(pair), 0.0, pair) for pair in self._hbr]
        self.closest = min(start)
        self.contact = min((near for near in start if near.range <= self._hbr[near.pair]), default=None)

    def difference(self, pair: Pair) -> Array:
        """Deputy minus chief, inertial."""
        return np.subtract(self.states[pair[1]], self.states[pair[0]])

    def range(self, pair: Pair) -> float:
        return math.dist(self.states[pair[0]][:3], self.states[pair[1]][:3])

    def burn(self, index: int, dv_hill: Array, rng: np.random.Generator) -> None:
        """Fire a thruster, with an error that has `execution_covariance`."""
        thrusters = self._scenario.thrusters
        draw = rng.standard_normal(4)
        error = thrusters.magnitude_error * draw[0] * dv_hill
        error += math.radians(thrusters.pointing_error) * np.cross(draw[1:], dv_hill)
        state = np.array(self.states[index])
        state[3:] += (dv_hill + error) @ np.array(_orbit.hill_axes(self.states[index]))
        self.states[index] = state.tolist()

    def advance(self, until: float) -> None:
        """Fly on to `until`. No thruster may stick or come free on the way."""
        forces = [self._forces_now(index) for index in range(len(self.states))]
        count, h = _orbit.substeps(until - self.t, _LONGEST_STEP)
        for step in range(count):
            before = self.states
            self.states = [_orbit.runge_kutta(state, h, force) for state, force in zip(before, forces, strict=True)]
            self._check_altitudes()
            for pair in self._hbr:
                self._watch(pair, before, self.t + step * h, h)
        self.t = until

    def _forces_now(self, index: int) -> Forces:
        faults = self._scenario.spacecraft[index].stuck
        thrusts = [fault.accel for fault in faults if within(self.t, (fault.during,))]
        if not thrusts:
            return self._forces[index]
        return self._forces[index]._replace(thrust=np.sum(thrusts, axis=0).tolist())

    def _check_altitudes(self) -> None:
        for craft, state in zip(self._scenario.spacecraft, self.states, strict=True):
            if not math.hypot(*state[:3]) > _REENTRY_RADIUS:
                raise RunError(f"{craft.name} re-entered after t = {self.t:g} s")

    def _watch(self, pair: Pair, before: list[State], start: float, h: float) -> None:
        """Follow one pair's range through a step, so that no pass slips between its ends."""
        first, last = (
            [d - c for c, d in zip(states[pair[0]], states[pair[1]], strict=True)] for states in (before, self.states)
        )
        least, nearest = h, last
        if _closing(first) and not _closing(last):
            least = _bisect(lambda t: _closing(_between(first, last, h, t)), h)
            nearest = _between(first, last, h, least)
        distance, hbr = math.hypot(*nearest[:3]), self._hbr[pair]
        if distance < self.closest.range:
            self.closest = Approach(distance, start + least, pair)
        if distance <= hbr:
            touch = start + _bisect(lambda t: math.hypot(*_between(first, last, h, t)[:3]) > hbr, least)
            if self.contact is None or touch < self.contact.t:
                self.contact = Approach(hbr, touch, pair)


def _closing(relative: Sequence[float]) -> bool:
    x, y, z, u, v, w = relative
    return x * u + y * v + z * w < 0


def _between(first: Sequence[float], last: Sequence[float], h: float, t: float) -> list[float]:
    """The relative state `t` into a step of length `h`, by cubic Hermite interpolation."""
    position, velocity = [], []
    for p0, v0, p1, v1 in zip(first[:3], first[3:], last[:3], last[3:], strict=True):
        slope = (p1 - p0) / h
        square, cube = (3 * slope - 2 * v0 - v1) / h, (v0 + v1 - 2 * slope) / h**2
        position.append(p0 + t * (v0 + t * (square + t * cube)))
        velocity.append(v0 + t * (2 * square + 3 * t * cube))
    return position + velocity


def _bisect(holds: Callable[[float], bool], end: float) -> float:
    """When in [0, end] `holds` stops being true."""
    low, high = 0.0, end
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return high
