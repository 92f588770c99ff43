"""Where the spacecraft really are: nonlinear orbits, drag, imperfect thrusters, and contact."""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from colamon_sim._earth import EARTH_RADIUS
from colamon_sim._errors import RunError
from colamon_sim._formats.scenario import Orbit, Scenario, Spacecraft, Thrusters, within
from colamon_sim._world.drag import DragFactors
from colamon_sim._world.field import Field
from colamon_sim._world.orbit import Array, Forces, State, air, hill_axes, orbit_state, runge_kutta, substeps, to_hill

Pair = tuple[int, int]

# Runge-Kutta steps this long keep a 1 km low-orbit formation within 4 mm over two orbits.
_LONGEST_STEP = 20.0  # s
_BISECTIONS = 30  # finds a time within one integration step to 30 ns
_REENTRY_RADIUS = EARTH_RADIUS + 100e3  # m


class Approach(NamedTuple):
    range: float  # m, centre to centre
    t: float  # s
    pair: Pair


def execution_covariance(dv: Array, thrusters: Thrusters) -> Array:
    """The covariance of a burn's error, in the frame of `dv`."""
    along = np.outer(dv, dv)
    across = (dv @ dv) * np.eye(3) - along
    return np.asarray(thrusters.magnitude_error**2 * along + math.radians(thrusters.pointing_error) ** 2 * across)


@functools.lru_cache(maxsize=1)
def gravity_field(orbit: Orbit) -> Field | None:
    """None where gravity ends at J2."""
    return Field(orbit.gravity_degree, math.radians(orbit.earth_angle)) if orbit.gravity_degree else None


def nominal_states(scenario: Scenario) -> list[Array]:
    """Each spacecraft's inertial state at t = 0, before dispersion."""
    orbit = scenario.orbit
    angles = map(math.radians, (orbit.inclination, orbit.argument_of_perigee, orbit.true_anomaly))
    reference = orbit_state(orbit.semi_major_axis, orbit.eccentricity, *angles)
    from_hill = np.linalg.inv(to_hill(reference))
    return [reference + from_hill @ (scenario.spacing * _hill_state(craft, orbit)) for craft in scenario.spacecraft]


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
        """`rng` gives the dispersion, and then the random drag."""
        self._scenario = scenario
        self.field = gravity_field(scenario.orbit)
        self.t = 0.0
        self.states: list[State] = []
        self._forces: list[Forces] = []
        spread, orbit = scenario.dispersion, scenario.orbit
        sigmas = np.repeat([spread.position, spread.velocity], 3)
        nominal = nominal_states(scenario)
        from_hill = np.linalg.inv(to_hill(nominal[0].tolist()))
        for index, craft in enumerate(scenario.spacecraft):
            draw = rng.standard_normal(7) if index else np.zeros(7)
            self.states.append((nominal[index] + from_hill @ (sigmas * draw[:6])).tolist())
            ballistic = craft.ballistic * max(0.0, 1 + spread.ballistic * float(draw[6]))
            self._forces.append(air(orbit, ballistic)._replace(field=self.field))
        random = scenario.random_drag
        self._drag = DragFactors(random, len(self.states), rng) if random.active else None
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
        state[3:] += (dv_hill + error) @ np.array(hill_axes(self.states[index]))
        self.states[index] = state.tolist()

    def advance(self, until: float) -> None:
        """Fly on to `until`. No thruster may stick or come free on the way."""
        forces = steady = [self._forces_now(index) for index in range(len(self.states))]
        count, h = substeps(until - self.t, _LONGEST_STEP)
        for start in (self.t + step * h for step in range(count)):
            if self._drag:
                factors = self._drag.mean_until(start + h)
                forces = [Forces(force.drag * k, *force[1:]) for force, k in zip(steady, factors, strict=True)]
            before = self.states
            self.states = [runge_kutta(state, start, h, force) for state, force in zip(before, forces, strict=True)]
            self._check_altitudes()
            for pair in self._hbr:
                self._watch(pair, before, start, h)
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
        chief, deputy = pair
        last = list(map(operator.sub, self.states[deputy], self.states[chief]))
        first = list(map(operator.sub, before[deputy], before[chief]))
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
