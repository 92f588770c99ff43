"""What an estimate was understood to say, and what of that looks like a slip of units."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from colamon._abi.earth import MU, RADIUS
from colamon._abi.limits import ASSUMED_HBR
from colamon._library.settings import Settings
from colamon_ground._pages.timeline import sigmas_of

# About the best that carrier-phase GNSS gives in real time.
_FINEST_POSITION = 5e-3  # m
_FINEST_VELOCITY = 1.5e-5  # m/s
_SHORT_HORIZON = 300.0  # s: hours or minutes, typed as seconds, fall below this
_SMALLEST_BODIES = 0.05  # m: half a CubeSat
_LOW_ORBITS = (1.5e5, 2e6)  # m of altitude
_BEYOND_GEOSTATIONARY = 5e7  # m of altitude


class Understood(NamedTuple):
    """With the defaults filled in. The estimate must have been assessed, so that its shape is known to be right."""

    estimate: Mapping[str, Any]
    horizon: float
    hbr: float
    sigmas: tuple[float, ...]
    process_noise: Any

    @classmethod
    def of(cls, estimate: Mapping[str, Any], settings: Settings) -> "Understood":
        get = estimate.get
        noise = settings.process_noise if get("process_noise") is None else get("process_noise")
        return cls(
            estimate,
            get("horizon") or settings.horizon,
            get("hbr") or settings.hbr or ASSUMED_HBR,
            sigmas_of(estimate) or (math.nan,) * 6,
            noise,
        )

    def orbit(self) -> tuple[float, float, float]:
        """The chief's period in s, and its lowest and highest altitudes in m."""
        state = self.estimate.get("chief_state")
        if state is None:
            rate = self.estimate["mean_motion"]
            return (math.tau / rate if rate else math.inf), _altitude(rate), _altitude(rate)
        radius = math.hypot(*state[:3])
        axis = 1 / (2 / radius - math.hypot(*state[3:]) ** 2 / MU)
        climb = sum(r * v for r, v in zip(state[:3], state[3:], strict=True))
        reach = axis * math.hypot(1 - radius / axis, climb / math.sqrt(MU * axis))
        return math.tau * math.sqrt(axis**3 / MU), axis - reach - RADIUS, axis + reach - RADIUS

    def warnings(self) -> dict[str, str]:
        """By the field that is in doubt."""
        found = {}
        state, rate = self.estimate["state"], self.estimate.get("mean_motion")
        position, velocity = max(self.sigmas[:3]), max(self.sigmas[3:])
        if 0 < position < _FINEST_POSITION or 0 < velocity < _FINEST_VELOCITY:
            found["cov"] = (
                f"sigmas of at most {position:.3g} m and {velocity:.3g} m/s are implausibly small for navigation; "
                "was the covariance given in km^2, or a sigma in km? Units are metres and seconds"
            )
        # A brief horizon is right for a pass that is over within it.
        if self.horizon < _SHORT_HORIZON and 2 * math.hypot(*state[3:]) * self.horizon < math.hypot(*state[:3]):
            found["horizon"] = (
                f"a horizon of {self.horizon:g} s is implausibly short: the pair hardly moves in it; "
                "was it given in hours or minutes? It is in seconds"
            )
        if self.hbr < _SMALLEST_BODIES:
            found["hbr"] = f"a hard-body radius of {self.hbr:g} m is implausibly small; was it given in km?"
        if rate and self.estimate.get("chief_state") is None and (doubt := _orbit_doubt(rate)):
            found["mean_motion"] = f"mean_motion {rate:.4g} rad/s is an orbit {doubt}"
        return found


def _altitude(rate: float) -> float:
    return float(MU ** (1 / 3) / rate ** (2 / 3) - RADIUS) if rate > 0 else math.inf


def _orbit_doubt(rate: float) -> str | None:
    altitude = _altitude(rate)
    if altitude < 0:
        return "inside the Earth, which is implausible; check its unit"
    if altitude > _BEYOND_GEOSTATIONARY:
        return f"{altitude / 1e3:,.0f} km up, implausibly far beyond geostationary; was it given in Hz?"
    if altitude > _LOW_ORBITS[1] and _LOW_ORBITS[0] < (meant := _altitude(math.tau * rate)) < _LOW_ORBITS[1]:
        return (
            f"{altitude / 1e3:,.0f} km up, which is implausible for a formation; was it given in Hz? "
            f"Then it is {math.tau * rate:.4g} rad/s, {meant / 1e3:,.0f} km up"
        )
    return None
