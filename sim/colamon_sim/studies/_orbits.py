"""Closed Clohessy-Wiltshire orbits, and the indicators paper's 26 cases."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from colamon._abi.earth import MU
from colamon_sim.studies import _arguments as check
from colamon_sim.studies._arguments import Array

# Tables 1 and 2, and the text beside them.
SEMI_MAJOR_AXIS = 6.8e6  # m
SIGMAS = (10.0, 5.0, 0.5, 0.25, 0.75, 0.05)  # m, m/s
RADIAL = 1000.0  # m
NORMAL = 100.0  # m
HBR = 32.0  # m
ORBITS = 2

# A state is closed if it drifts by less than this share of the orbit's size per radian.
DRIFT_TOLERANCE = 1e-6


class ClosedOrbit(NamedTuple):
    """x = radial cos(nt + radial_phase), y = offset - 2 radial sin(nt + radial_phase) and
    z = normal cos(nt + normal_phase): the paper's A0, B0, y_off, alpha0 and beta0 (Eqs. 9 to 11).
    """

    radial: ArrayLike  # m
    normal: ArrayLike = 0.0  # m
    offset: ArrayLike = 0.0  # m
    radial_phase: ArrayLike = 0.0  # rad
    normal_phase: ArrayLike = 0.0  # rad

    def state(self, mean_motion: ArrayLike, t: ArrayLike = 0.0) -> Array:
        """The Hill state (..., 6) at elapsed time `t` [s]. Fields and arguments broadcast."""
        radial, normal, offset, alpha, beta, n, time = check.broadcast(
            radial=(check.non_negative("radial", self.radial), 0),
            normal=(check.non_negative("normal", self.normal), 0),
            offset=(check.numbers("offset", self.offset), 0),
            radial_phase=(check.numbers("radial_phase", self.radial_phase), 0),
            normal_phase=(check.numbers("normal_phase", self.normal_phase), 0),
            mean_motion=(check.positive("mean_motion", mean_motion), 0),
            t=(check.numbers("t", t), 0),
        )
        x, lag = radial * np.cos(n * time + alpha), radial * np.sin(n * time + alpha)
        z, z_lag = normal * np.cos(n * time + beta), normal * np.sin(n * time + beta)
        return np.stack([x, offset - 2 * lag, z, -n * lag, -2 * n * x, -n * z_lag], axis=-1)

    @classmethod
    def from_state(cls, state: ArrayLike, mean_motion: ArrayLike) -> "ClosedOrbit":
        """The geometry of a Hill state that does not drift (Eq. 8)."""
        states, n = check.broadcast(
            state=(check.vectors("state", state, (6,)), 1),
            mean_motion=(check.positive("mean_motion", mean_motion), 0),
        )
        x, y, z = np.moveaxis(states[..., :3], -1, 0)
        dx, dy, dz = np.moveaxis(states[..., 3:], -1, 0) / n
        radial, normal, offset = np.hypot(x, dx), np.hypot(z, dz), y - 2 * dx
        if (np.abs(dy + 2 * x) > DRIFT_TOLERANCE * (radial + normal + np.abs(offset))).any():
            raise ValueError("state: drifts; a closed orbit has a y rate of -2 * mean_motion * x")
        phases = (
            np.where(radial > 0, np.arctan2(-dx, x), 0.0),
            np.where(normal > 0, np.arctan2(-dz, z), 0.0),
        )
        return cls(*map(check.result, (radial, normal, offset, *phases)))


def indicator_cases() -> dict[str, dict[str, Any]]:
    """Cases `3D.001` to `3D.026` by name, each an estimate for `colamon.Assessor`."""
    n = math.sqrt(MU / SEMI_MAJOR_AXIS**3)
    orbits = [ClosedOrbit(RADIAL), ClosedOrbit(RADIAL, NORMAL)] + [
        ClosedOrbit(RADIAL, NORMAL, 0.0, math.radians(phase), math.radians(phase + 90)) for phase in range(0, 360, 15)
    ]
    estimates = [
        {
            "v": 1,
            "chief": "chief",
            "deputy": f"3D.{number:03}",
            "seq": 0,
            "t": 0.0,
            "state": orbit.state(n).tolist(),
            "cov": np.diag(np.square(SIGMAS)).tolist(),
            "mean_motion": n,
            "hbr": HBR,
            "horizon": ORBITS * 2 * math.pi / n,
        }
        for number, orbit in enumerate(orbits, start=1)
    ]
    return {estimate["deputy"]: estimate for estimate in estimates}
