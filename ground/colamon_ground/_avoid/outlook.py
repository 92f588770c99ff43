"""One neighbour over the lookahead, with and without the advised burn."""

from typing import Any, NamedTuple

import numpy as np

from colamon._abi.errors import EstimateError
from colamon._abi.limits import ASSUMED_HBR, SETTING_RANGES
from colamon._library.advice import Advice
from colamon._library.assessor import Assessor
from colamon._library.estimate import identify
from colamon._library.risk import Waveform
from colamon._library.settings import Settings


class Outlook(NamedTuple):
    name: str
    sign: float  # turns the estimate's relative position into the burner's from this neighbour
    hbr: float
    coasting: Waveform
    burning: Waveform | None  # None without a burn, or if the estimate's list of burns is full


def outlook(name: str, estimate: dict[str, Any], advice: Advice, settings: Settings) -> Outlook | None:
    """None if the estimate cannot be followed that far."""
    horizon, t = float(estimate.get("horizon") or settings.horizon), float(estimate["t"])
    age = advice.t - settings.burn_lead - t
    if advice.unverified.get(name) == "stale" and age > horizon:
        return None
    horizon = min(settings.avoid_lookahead * horizon, SETTING_RANGES["max_horizon"].greatest)
    roomy = {"max_horizon": max(horizon, settings.max_horizon)} if horizon < 2.0 * settings.max_horizon else {}
    assessor = Assessor(**vars(settings) | roomy)
    planned = [burn for burn in estimate.get("burns") or () if 0.0 <= burn["t"] - t < horizon]
    sign = -1.0 if identify(estimate)[0] == advice.burner else 1.0
    burn = {"t": advice.t, "dv": sign * np.array(advice.dv), "sigma": advice.sigma}

    def waveform(burns: list[dict[str, Any]]) -> Waveform | None:
        try:
            return assessor.waveform(estimate | {"horizon": horizon, "burns": burns})
        except EstimateError:
            return None

    coasting, burning = waveform(planned), waveform([*planned, burn]) if any(advice.dv) else None
    hbr = float(estimate.get("hbr") or settings.hbr or ASSUMED_HBR)
    return Outlook(name, sign, hbr, coasting, burning) if coasting else None
