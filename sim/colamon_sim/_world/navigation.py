"""Relative navigation: one extended Kalman filter per pair, fed with noisy relative position fixes.

The nine states are deputy minus chief (inertial position and velocity) and a constant relative
acceleration along the Hill axes. The filter knows gravity with J2, the chief's own orbit and the
commanded burns. It is told nothing of drag or of thruster faults, and has to find them.
"""

import math
from typing import Any

import numpy as np

from colamon_sim._formats.scenario import Scenario
from colamon_sim._world import orbit
from colamon_sim._world.orbit import Array, Forces, State

# A fix this far from its prediction (chi-square, 3 degrees of freedom, 1e-7) means unknown thrust.
_SURPRISE = 35.4
# The thrust may not be over when it is first seen, so this many more fixes allow for it.
_WARY_FIXES = 2
# One or two surprises are put down to an impulse. A third within this time means lasting thrust.
_SURPRISE_MEMORY = 3600.0  # s
# Drag is not constant. Its size follows the height, and the air turns with the Earth, which pushes
# sideways by up to 7% of it. These are the shares of it, by Hill axis, that count as process noise,
_DRAG_WANDER = np.array([0.0, 0.02, 0.07])
# and the time for which they keep their sign, about a quarter of a low orbit.
_DRAG_MEMORY = 1400.0  # s
# The share of the horizon at which the published forecast spread equals the filter's own.
_MATCHED_AT = 0.75
# Coarser than the truth's, as an onboard model is.
_LONGEST_STEP = 30.0  # s

_COAST = Forces()
_EYE3, _EYE9 = np.eye(3), np.eye(9)


class PairFilter:
    def __init__(self, scenario: Scenario, chief: State, difference: Array) -> None:
        """Start from `difference`, the inertial deputy minus chief that the mission expects."""
        self._settings = settings = scenario.navigation
        self._step = scenario.step
        self._forecast_time = _MATCHED_AT * scenario.horizon
        self._forecast = _along_track_response(scenario.orbit.mean_motion, self._forecast_time)
        self._surprises: list[float] = []
        self._impulse, self._wary_fixes = 0.0, 0
        self.state = np.concatenate([difference, np.zeros(3)])
        sigmas = [settings.position_sigma] * 3 + [settings.velocity_sigma] * 3 + [0, settings.accel_sigma, 0]
        root = np.linalg.inv(_to_hill(chief)) * sigmas
        self.cov: Array = root @ root.T

    def predict(self, chief: State, duration: float) -> None:
        """Move on by `duration`, from the moment at which the chief's state is `chief`."""
        count, h = orbit.substeps(duration, _LONGEST_STEP)
        *difference, ax, ay, az = self.state.tolist()
        deputy: State = [c + d for c, d in zip(chief, difference, strict=True)]
        pushed = Forces(thrust=(ax, ay, az))
        noise = h * self._noise_density()
        for _ in range(count):
            after = orbit.runge_kutta(chief, h, _COAST)
            deputy = orbit.runge_kutta(deputy, h, pushed)
            transition, axes = _transition(chief, after, h)
            self.cov = transition @ self.cov @ transition.T
            self.cov[3:6, 3:6] += (axes * noise) @ axes.T
            chief = after
        self.state[:6] = np.subtract(deputy, chief)

    def _noise_density(self) -> Array:
        """Of the unmodelled acceleration along each Hill axis, in m^2/s^3."""
        return np.asarray(self._settings.process_noise**2 + _DRAG_MEMORY * (_DRAG_WANDER * self.state[7]) ** 2)

    def burn(self, chief: State, dv_hill: Array, cov_hill: Array) -> None:
        """Take in a commanded change of the relative velocity."""
        axes = np.array(orbit.hill_axes(chief))
        self.state[3:6] += dv_hill @ axes
        self.cov[3:6, 3:6] += axes.T @ cov_hill @ axes

    def update(self, t: float, fix: Array) -> None:
        """Take in a measured inertial relative position."""
        variance = self._settings.noise**2
        residual = fix - self.state[:3]
        if self._wary_fixes:
            self._wary_fixes -= 1
            self._allow_impulse(self._impulse)
        weight = np.linalg.inv(self.cov[:3, :3] + variance * _EYE3)
        if residual @ weight @ residual > _SURPRISE:
            self._reopen(t, float(np.linalg.norm(residual)))
            weight = np.linalg.inv(self.cov[:3, :3] + variance * _EYE3)
        gain = self.cov[:, :3] @ weight
        self.state += gain @ residual
        kept = _EYE9.copy()
        kept[:, :3] -= gain
        self.cov = kept @ self.cov @ kept.T + variance * (gain @ gain.T)  # Joseph's form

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

    def estimate(self, chief: State) -> dict[str, Any]:
        """The fields of a `nav` message that come from the filter."""
        matrix = _to_hill(chief)
        state, cov = matrix @ self.state, matrix @ self.cov @ matrix.T
        return {
            "state": state[:6].tolist(),
            "cov": ((cov[:6, :6] + cov[:6, :6].T) / 2).tolist(),
            "chief_state": list(chief),
            "accel": state[6:].tolist(),
            "accel_sigma": self._accel_sigma(cov),
        }

    def _accel_sigma(self, cov: Array) -> list[float]:
        """The acceleration's sigmas, widened along-track for what a `nav` message cannot carry.

        The monitor takes the acceleration's error as independent of the state's, and has no process
        noise. In a filter the two errors go together, so the bare sigma would understate the drift.
        """
        response = self._forecast
        correlated = 2 * response[:6] @ cov[:6, 6:] @ response[6:]
        random_walk = 3 * self._noise_density()[1] * self._forecast_time**3
        variances = np.maximum(cov.diagonal()[6:], 0)
        variances[1] += max(0.0, correlated + random_walk) / max(response[7] ** 2, self._forecast_time**4 / 4)
        return [math.sqrt(variance) for variance in variances]


def _to_hill(chief: State) -> Array:
    matrix = _EYE9.copy()
    matrix[:6, :6] = orbit.to_hill(chief)
    return matrix


def _transition(start: State, end: State, h: float) -> tuple[Array, Array]:
    """The state transition over one short step, and the Hill axes (columns) at its middle."""
    middle = [(a + b) / 2 for a, b in zip(start, end, strict=True)]
    radius = (math.hypot(*start[:3]) + math.hypot(*end[:3])) / 2
    axes = np.array(orbit.hill_axes(middle)).T
    pull = orbit.MU / radius**3 * h
    rates = np.zeros((9, 9))
    rates[:3, 3:6] = h * _EYE3
    rates[3:6, :3] = (axes * (2 * pull, -pull, -pull)) @ axes.T
    rates[3:6, 6:] = h * axes
    return _EYE9 + rates @ (_EYE9 + rates @ (_EYE9 + rates / 3) / 2), axes


def _along_track_response(n: float, t: float) -> Array:
    """How the along-track position after `t` depends on a Hill state and acceleration, when circular."""
    s, versine, angle = math.sin(n * t), 1 - math.cos(n * t), n * t
    position = [6 * (s - angle), 1, 0]
    velocity = [-2 * versine / n, (4 * s - 3 * angle) / n, 0]
    return np.array([*position, *velocity, 2 * (s - angle) / n**2, 4 * versine / n**2 - 1.5 * t**2, 0])
