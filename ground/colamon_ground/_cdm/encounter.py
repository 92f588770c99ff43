"""Two Gaussian states at one instant, seen as a straight-line encounter."""

import math
from dataclasses import dataclass

import numpy as np

from colamon._abi.earth import MU
from colamon._library.frames import Array
from colamon_ground._cdm.message import Body

_REACH_SIGMAS = 5.0  # the encounter's ends leave out 6e-7 of it
_SLOW_FRACTION = 0.02  # of an orbit: over 7 degrees, relative paths are visibly curved
_FORMATION = 2.0  # separations: in a smaller relative orbit, gravity can turn the pair back as fast as they part


@dataclass(frozen=True)
class Encounter:
    """All but `cov`, `position` and `period` need a relative velocity that is not zero."""

    t: float  # s from TCA
    chief: Body
    deputy: Body
    velocity: Array  # m/s, of the deputy relative to the chief as they pass
    hbr: float  # m

    @property
    def position(self) -> Array:
        return (self.deputy.state - self.chief.state)[:3]

    @property
    def cov(self) -> Array:
        return (self.chief.cov + self.deputy.cov)[:3, :3]

    @property
    def speed(self) -> float:
        return float(np.linalg.norm(self.velocity))

    def plane(self) -> tuple[Array, Array, float]:
        """Mean, covariance and radius across the relative velocity: the arguments of `colamon.kpc`."""
        axes = np.linalg.svd(self.velocity[None, :])[2][1:]
        cov = axes @ self.cov @ axes.T
        return axes @ self.position, (cov + cov.T) / 2, self.hbr

    def weigh(self, vector: Array) -> Array:
        """Divide by the covariance, with the hard body blurred into it as a Gaussian of the same variance."""
        blur = self.hbr**2 / 4 + 16 * np.finfo(float).eps * np.trace(self.cov)  # the second term keeps it invertible
        return np.asarray(np.linalg.solve(self.cov + blur * np.eye(3), vector), dtype=np.float64)

    def timing(self) -> tuple[float, float]:
        """The mean (s from `t`) and the sigma (s) of the time of contact."""
        weighted = self.weigh(self.velocity)
        information = float(weighted @ self.velocity)
        return -float(weighted @ self.position) / information, information**-0.5

    def reach(self) -> float:
        """The seconds from TCA within which the encounter is over."""
        delay, sigma = self.timing()
        return abs(self.t + delay) + _REACH_SIGMAS * sigma + self.hbr / self.speed

    @property
    def period(self) -> float:
        """Seconds: of the chief's orbit, or of a circular one at its radius if it is unbound."""
        radius, speed = np.linalg.norm(self.chief.state.reshape(2, 3), axis=1)
        binding = 2 / radius - speed**2 / MU
        return math.tau * math.sqrt((1 / binding if binding > 0 else radius) ** 3 / MU)

    def slowness(self) -> str | None:
        """Why one straight pass does not describe it, if it does not."""
        rate = math.sqrt(MU / np.linalg.norm(self.chief.state[:3]) ** 3)
        orbits = self.reach() * rate / math.tau
        if orbits > _SLOW_FRACTION:
            return f"at {self.speed:.3g} m/s it reaches {self.reach():.0f} s from TCA, {orbits:.0%} of an orbit"
        # A relative orbit is about speed / rate across.
        size = self.speed / rate
        if size < _REACH_SIGMAS * math.sqrt(np.trace(self.cov)) + self.hbr:
            return f"at {self.speed:.3g} m/s the two stay within their uncertainty of each other, and may meet again"
        if size < _FORMATION * np.linalg.norm(self.position):
            return f"at {self.speed:.3g} m/s the two fly together rather than pass, and may come closer"
        return None
