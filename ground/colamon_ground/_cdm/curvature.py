"""Linearise a fast encounter about its likeliest collision instead of about the two mean states.

A long along-track error follows the orbit, not its tangent: 40 km ahead in low orbit, the two are
over 100 m apart, which may be many radial sigmas. So each object's error is taken as Gaussian in
orbital elements, and Gauss-Newton steps find the least errors, and the time, at which the two meet.
"""

import numpy as np

from colamon._abi.earth import MU
from colamon._library.frames import Array, _ChiefOrbit, hill_axes
from colamon_ground._cdm.covariance import factor
from colamon_ground._cdm.encounter import Encounter
from colamon_ground._cdm.message import Body

_COMPLEX_STEP = 1e-20  # the complex-step derivative has no cancellation, so any tiny step is exact
_FARTHEST = 10.0  # sigmas: a collision that needs more is negligible, so the search stays inside
_SETTLED = 1e-3  # sigmas of change in a step
_MAX_STEPS = 60
_DAMPING = 0.7  # whole steps can swing to and fro about the answer


def about_likeliest_collision(encounter: Encounter) -> Encounter | None:
    """The equivalent straight-line encounter, or None if an orbit is unbound or the search does not settle."""
    try:
        with np.errstate(invalid="raise", over="raise", divide="raise"):
            return _search(encounter)
    except (ValueError, FloatingPointError):
        return None


def _search(encounter: Encounter) -> Encounter | None:
    chief, deputy = _ElementGaussian(encounter.chief), _ElementGaussian(encounter.deputy)
    errors, t = np.zeros((2, 6)), encounter.t
    for _ in range(_MAX_STEPS):
        chief_body, chief_slope, chief_state = chief.tangent(errors[0], t)
        deputy_body, deputy_slope, deputy_state = deputy.tangent(errors[1], t)
        local = Encounter(t, chief_body, deputy_body, (deputy_state - chief_state)[3:], encounter.hbr)
        delay, sigma = local.timing()
        pull = local.weigh(local.position + delay * local.velocity)
        wanted = np.array([pull @ chief_slope[:3], -pull @ deputy_slope[:3]])
        wanted *= _FARTHEST / max(float(np.linalg.norm(wanted)), _FARTHEST)
        # Where the search is held back, the time is that of the pass with the errors allowed.
        missed = local.position + deputy_slope[:3] @ wanted[1] - chief_slope[:3] @ wanted[0]
        delay = -float(missed @ local.velocity) / local.speed**2
        if np.linalg.norm(wanted - errors) < _SETTLED and abs(delay) < sigma:
            return local
        errors, t = errors + _DAMPING * (wanted - errors), t + _DAMPING * delay
    return None


class _ElementGaussian:
    """An object's state as a function of six standard normal errors, and of time under two-body motion."""

    def __init__(self, body: Body) -> None:
        self._name = body.name
        self._axes = np.kron(np.eye(2), hill_axes(body.state))  # in these, no orbit's elements are singular
        own = self._axes @ body.state
        own[[1, 2, 5]] = 0.0  # zero but for rounding, which would pick an arbitrary node
        self._orbit = _ChiefOrbit(own)
        slope = self._slope(np.zeros(6), np.eye(6), 0.0)
        self._elements = np.asarray(np.linalg.solve(slope, factor(body.cov)), dtype=np.float64)

    def tangent(self, errors: Array, t: float) -> tuple[Body, Array, Array]:
        """The Gaussian that agrees with this one near `errors`, its factor, and the state at `errors`."""
        offsets = self._elements @ errors
        state, slope = self._state(offsets, t), self._slope(offsets, self._elements, t)
        return Body(self._name, state - slope @ errors, slope @ slope.T), slope, state

    def _slope(self, offsets: Array, directions: Array, t: float) -> Array:
        columns = [self._state(offsets + 1j * _COMPLEX_STEP * direction, t).imag for direction in directions.T]
        return np.transpose(columns) / _COMPLEX_STEP

    def _state(self, offsets: np.ndarray, t: float) -> np.ndarray:
        axis = self._orbit.axis
        moved = offsets.copy()
        moved[1] += axis * np.sqrt(MU / (axis + offsets[0]) ** 3) * t
        return np.asarray(self._orbit.neighbour(moved) @ self._axes)
