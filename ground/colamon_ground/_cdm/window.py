"""Turn a conjunction at TCA into an estimate at the start of a window about it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from colamon._abi.earth import J2, MU, RADIUS
from colamon._library.frames import estimate_from_inertial, hill_axes
from colamon._library.risk import Waveform
from colamon_ground._cdm.covariance import factor
from colamon_ground._cdm.encounter import Encounter
from colamon_ground._extras import require

_OBLATENESS = {"kepler": 0.0, "j2": J2}
_COMPLEX_STEP = 1e-20  # the complex-step derivative has no cancellation, so any tiny step is exact
_TOLERANCE = 1e-13  # relative: under a micrometre a step in low orbit


def starting_estimate(encounter: Encounter, window: float, dynamics: str) -> dict[str, Any]:
    """The estimate at TCA - window, on a clock that reads 0 at TCA.

    An estimate has one covariance, which the core carries along the deputy's orbit. So the two are
    added at the encounter and taken back along that orbit: they then arrive as they were
    given. Taking each back along its own orbit would not, unless the orbits were alike.
    """
    if dynamics not in _OBLATENESS:
        raise ValueError(f"--window needs --dynamics kepler or j2, not {dynamics}")
    chief, deputy = encounter.chief, encounter.deputy
    starts = np.vstack([chief.state, deputy.state + 1j * _COMPLEX_STEP * np.eye(6)])
    ends = _coast(starts, -window - encounter.t, _OBLATENESS[dynamics])
    transition = ends[1:].imag.T / _COMPLEX_STEP
    root = transition @ factor(chief.cov + deputy.cov)  # rounding cannot make its square indefinite
    return estimate_from_inertial(
        ends[0].real,
        np.zeros((6, 6)),
        ends[1].real,
        root @ root.T,
        chief=chief.name,
        deputy=deputy.name,
        t=-window,
        horizon=2 * window,
        hbr=encounter.hbr,
        dynamics=dynamics,
    )


def arrival_error(encounter: Encounter, waveform: Waveform, index: int) -> float:
    """How far the core's Gaussian at the encounter, row `index`, is from the one given, in sigmas."""
    axes = hill_axes(encounter.chief.state)
    mean, cov = axes @ encounter.position, axes @ encounter.cov @ axes.T
    variances, directions = np.linalg.eigh(cov)
    # Along a direction with no spread, only a shift comparable with the radius matters.
    whiten = directions / np.sqrt(np.maximum(variances, (encounter.hbr / 10) ** 2))
    shift = np.linalg.norm((waveform.mean[index] - mean) @ whiten)
    stretch = np.abs(whiten.T @ (waveform.cov[index] - cov) @ whiten).max() / 2
    return float(max(shift, stretch))


def _coast(states: NDArray[Any], seconds: float, j2: float) -> NDArray[Any]:
    """Fly each row. They share their steps, so most of the error cancels in a difference."""
    integrate = require("scipy.integrate", "cdm", "--window")

    def slope(_: float, flat: NDArray[Any]) -> NDArray[Any]:
        rows = flat.reshape(-1, 6)
        return np.hstack([rows[:, 3:], _gravity(rows[:, :3], j2)]).ravel()

    def altitude(_: float, flat: NDArray[Any]) -> float:
        return float(np.linalg.norm(flat.real.reshape(-1, 6)[:, :3], axis=1).min() - RADIUS)

    altitude.terminal = True  # type: ignore[attr-defined]
    flown = integrate.solve_ivp(
        slope, (0.0, seconds), states.ravel(), "DOP853", rtol=_TOLERANCE, atol=1e-12, events=altitude
    )
    if flown.status != 0:
        raise ValueError(f"--window: an object's orbit is inside the Earth {-flown.t[-1]:.0f} s before TCA")
    return np.asarray(flown.y[:, -1].reshape(-1, 6))


def _gravity(positions: NDArray[Any], j2: float) -> NDArray[Any]:
    radius2 = (positions * positions).sum(axis=1, keepdims=True)
    latitude_term = 5 * positions[:, 2:] ** 2 / radius2
    oblate = 1.5 * j2 * RADIUS**2 / radius2 * (np.array([1.0, 1.0, 3.0]) - latitude_term)
    return np.asarray(-MU * positions * (1 + oblate) / radius2**1.5)
