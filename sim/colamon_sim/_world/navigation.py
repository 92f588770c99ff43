"""Relative navigation: one extended Kalman filter per pair, fed with noisy relative position fixes.

The nine states are deputy minus chief (inertial position and velocity) and a relative acceleration along the Hill
axes. The filter knows gravity, the chief's own orbit, the commanded burns and how restless the drag is. It has to
find the drag itself, and thruster faults. Its model of noise is the one that a `nav` message describes, so it
publishes that model as it stands.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from colamon_sim._earth import MU
from colamon_sim._formats.scenario import Scenario
from colamon_sim._world.field import Field
from colamon_sim._world.orbit import Array, Forces, State, air, drag_size, hill_axes, runge_kutta, substeps, to_hill
from colamon_sim._world.truth import Pair

# A fix this far from its prediction (chi-square, 3 degrees of freedom, 1e-7) means unknown thrust.
_SURPRISE = 35.4
# The thrust may not be over when it is first seen, so this many more fixes allow for it.
_WARY_FIXES = 2
# One or two surprises are put down to an impulse. A third within this time means lasting thrust.
_SURPRISE_MEMORY = 3600.0  # s
# The air turns with the Earth, which pushes sideways by up to this share of the drag.
_CROSSWIND = 0.07
# Even steady drag follows the height and the crosswind. These are the shares of it, by Hill axis, that count as noise,
_DRAG_WANDER = np.array([0.0, 0.02, _CROSSWIND])
# and the time for which they keep their sign, about a quarter of a low orbit.
_DRAG_MEMORY = 1400.0  # s
_GUST_AXES = np.array([0.0, 1.0, _CROSSWIND])
# The filter cannot tell drift from steady drag, so it cannot know toward what the drift returns. It takes it for a
# random walk, whose spectrum bounds the drift's: a Gauss-Markov process with a memory of this many horizons.
_WALK_HORIZONS = 100
# Coarser than the truth's, as an onboard model is.
_LONGEST_STEP = 30.0  # s
_CACHED_CHIEFS = 64  # pairs with the same chief are stepped one after another

_EYE3, _EYE9 = np.eye(3), np.eye(9)


class _Leg(NamedTuple):
    """One integration step, as far as it depends on the chief alone."""

    t: float  # at its start
    h: float
    end: State
    transition: Array
    noise_input: Array  # from white noise on the Hill velocity and on the acceleration, to the state at its end


class PairFilter:
    def __init__(self, scenario: Scenario, pair: Pair, field: Field | None, chief: State, difference: Array) -> None:
        """Start from `difference`, the inertial deputy minus chief that the mission expects."""
        settings, self._sends_noise = scenario.navigation, scenario.sends_noise
        self._step, self._field, self._random = scenario.step, field, scenario.random_drag
        # The two spacecraft's random drags are independent, so they add as squares.
        self._air = air(scenario.orbit, math.hypot(*(scenario.spacecraft[index].ballistic for index in pair)))
        self._tau = max(self._random.drift_tau, _WALK_HORIZONS * scenario.horizon) if self._random.drift else math.inf
        self._white = np.broadcast_to(np.square(settings.process_noise), 3)
        self._fix_variances = np.square(settings.noise_axes)
        self._surprises: list[float] = []
        self._impulse, self._wary_fixes = 0.0, 0
        self.state = np.concatenate([difference, np.zeros(3)])
        along = math.hypot(settings.accel_sigma, self._random.drift * drag_size(chief, self._air))
        sigmas = [settings.position_sigma] * 3 + [settings.velocity_sigma] * 3 + [0, along, 0]
        root = np.linalg.inv(_to_hill(tuple(chief))) * sigmas
        self.cov: Array = root @ root.T

    def predict(self, chief: State, t: float, duration: float) -> None:
        """Move on by `duration` from `t`, when the chief's state is `chief`."""
        *difference, ax, ay, az = self.state.tolist()
        deputy: State = [c + d for c, d in zip(chief, difference, strict=True)]
        pushed, noise = Forces(thrust=(ax, ay, az), field=self._field), self._noise_densities(chief)
        for leg in _legs(tuple(chief), t, duration, self._field, self._tau):
            deputy = runge_kutta(deputy, leg.t, leg.h, pushed)
            self.cov = leg.transition @ self.cov @ leg.transition.T + (leg.noise_input * noise) @ leg.noise_input.T
        self.state[:6] = np.subtract(deputy, leg.end)

    def _noise_densities(self, chief: State) -> Array:
        """Of the white noise on each Hill velocity (m^2/s^3), then on each acceleration (m^2/s^5)."""
        random, densities = self._random, np.zeros(6)
        densities[:3] = self._white + _DRAG_MEMORY * (_DRAG_WANDER * self.state[7]) ** 2
        if random.active:
            drag = drag_size(chief, self._air)
            densities[:3] += 2 * random.gust_tau * (random.gusts * drag * _GUST_AXES) ** 2  # bounds their spectrum
            densities[4] = 2 / random.drift_tau * (random.drift * drag) ** 2
        return densities

    def burn(self, chief: State, dv_hill: Array, cov_hill: Array) -> None:
        """Take in a commanded change of the relative velocity."""
        axes = np.array(hill_axes(chief))
        self.state[3:6] += dv_hill @ axes
        self.cov[3:6, 3:6] += axes.T @ cov_hill @ axes

    def update(self, chief: State, t: float, fix_hill: Array) -> None:
        """Take in a measured relative position."""
        axes = _to_hill(tuple(chief))[:3, :3]
        noise = (axes.T * self._fix_variances) @ axes
        residual = fix_hill @ axes - self.state[:3]
        if self._wary_fixes:
            self._wary_fixes -= 1
            self._allow_impulse(self._impulse)
        weight = np.linalg.inv(self.cov[:3, :3] + noise)
        if residual @ weight @ residual > _SURPRISE:
            self._reopen(t, float(np.linalg.norm(residual)))
            weight = np.linalg.inv(self.cov[:3, :3] + noise)
        gain = self.cov[:, :3] @ weight
        self.state += gain @ residual
        kept = _EYE9.copy()
        kept[:, :3] -= gain
        self.cov = kept @ self.cov @ kept.T + gain @ noise @ gain.T  # Joseph's form

    def _reopen(self, t: float, miss: float) -> None:
        """Widen the covariance by enough to explain a miss of `miss` metres in any direction."""
        self._surprises = [*(past for past in self._surprises if t - past < _SURPRISE_MEMORY), t]
        self._impulse, self._wary_fixes = miss / self._step, _WARY_FIXES
        self._allow_impulse(2 * self._impulse)
        if len(self._surprises) > 2:
            self.cov[6:, 6:] += (self._impulse / (t - self._surprises[-2])) ** 2 * _EYE3

    def _allow_impulse(self, sigma: float) -> None:
        """Add the covariance of an impulse at an unknown time in the last step."""
        h = self._step
        self.cov[:6, :6] += sigma**2 * np.kron([[h * h / 3, h / 2], [h / 2, 1]], _EYE3)

    def estimate(self, chief: State, t: float) -> dict[str, Any]:
        """The fields of a `nav` message that come from the filter."""
        matrix = _to_hill(tuple(chief))
        state, cov = (matrix @ self.state).tolist(), matrix @ self.cov @ matrix.T
        cov = (cov + cov.T) / 2
        fields: dict[str, Any] = {"t": t, "state": state[:6], "chief_state": list(chief), "accel": state[6:]}
        if self._field:
            fields["earth_angle"] = self._field.angle(t)
        if not self._sends_noise:
            return fields | {"cov": cov[:6, :6].tolist(), "accel_sigma": np.sqrt(cov.diagonal()[6:]).tolist()}
        densities = self._noise_densities(chief)
        fields |= {"cov": cov.tolist(), "process_noise": np.sqrt(densities[:3]).tolist()}
        if self._random.drift:
            fields |= {"accel_tau": self._tau, "accel_sigma": np.sqrt(densities[3:] * self._tau / 2).tolist()}
        return fields


@functools.lru_cache(_CACHED_CHIEFS)
def _to_hill(chief: State) -> Array:
    matrix = _EYE9.copy()
    matrix[:6, :6] = to_hill(chief)
    return matrix


@functools.lru_cache(_CACHED_CHIEFS)
def _legs(chief: State, t: float, duration: float, field: Field | None, tau: float) -> list[_Leg]:
    count, h = substeps(duration, _LONGEST_STEP)
    legs, coast = [], Forces(field=field)
    for start in (t + index * h for index in range(count)):
        end = runge_kutta(chief, start, h, coast)
        rates = _rates(chief, end, tau)
        half = _EYE9 + (h / 2) * rates @ (_EYE9 + (h / 4) * rates @ (_EYE9 + (h / 6) * rates))
        # The step's noise is taken to come at its middle.
        noise_input = math.sqrt(h) * np.concatenate([half[:, 3:6] @ rates[3:6, 6:], half[:, 6:]], axis=1)
        legs.append(_Leg(start, h, end, half @ half, noise_input))
        chief = end
    return legs


def _rates(start: State, end: State, tau: float) -> Array:
    """How the errors of the nine states change, in the middle of a short step."""
    axes = np.array(hill_axes([a + b for a, b in zip(start, end, strict=True)])).T
    pull = MU / ((math.hypot(*start[:3]) + math.hypot(*end[:3])) / 2) ** 3
    rates = np.zeros((9, 9))
    rates[:3, 3:6] = _EYE3
    rates[3:6, :3] = (axes * (2 * pull, -pull, -pull)) @ axes.T
    rates[3:6, 6:] = axes
    rates[6, 6] = rates[7, 7] = rates[8, 8] = -1 / tau
    return rates
