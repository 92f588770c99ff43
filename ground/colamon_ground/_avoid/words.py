"""Advice in words, for a person."""

import math

from colamon._library.advice import Advice
from colamon._library.risk import Risk
from colamon._library.settings import Settings
from colamon_ground._assess.report import block, brief_wpc, explain
from colamon_ground._avoid.outlook import Outlook

_DOUBTS = {
    "stale": "its estimate is more than its horizon older than the newest",
    "refused": "it could not be assessed",
    "distrusted": "its assessment is not to be trusted",
    "model_range": "it is beyond the range of its dynamics model",
    "diluted": "its risk is low only because its covariance is large",
}


def printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in name)


def headline(advice: Advice) -> str:
    size = math.hypot(*advice.dv)
    burn = f"burn {1e3 * size:.3g} mm/s at t = {round(advice.t, 1):.12g} s" if size else "no burn"
    verdict = {"found": "FOUND", "not_needed": "NOT NEEDED", "best_effort": "BEST EFFORT, not shown to be safe"}
    return f"{printable(advice.burner)}: {burn}: {verdict[advice.status]}"


def describe(advice: Advice, outlooks: list[Outlook], settings: Settings, now: float) -> str:
    rows = []
    if any(advice.dv):
        x, y, z = (round(1e3 * part, 3) + 0.0 for part in advice.dv)
        rows.append(("delta-v", f"{x:+.3f} radial, {y:+.3f} along-track, {z:+.3f} normal, in mm/s"))
        rows.append(("execution error", f"{1e3 * advice.sigma:.2g} mm/s on each axis"))
    if advice.t_latest is not None:
        minutes = (advice.t_latest - now) / 60
        rows.append(
            ("last chance", f"in about {minutes:.{0 if minutes > 10 else 1}f} min, at {settings.max_burn:g} m/s")
        )
    keep_out = f", and {settings.keep_out:g} m apart" if settings.keep_out else ""
    rows.append(("target", f"WPC {settings.avoid_target:g}{keep_out}, for {settings.avoid_lookahead:g} horizons"))
    for each in outlooks:
        rows.append(("neighbour", printable(each.name)))
        rows.append(("  without a burn", _figures(each.coasting.risk)))
        if each.burning:
            rows.append(("  with the burn", _figures(each.burning.risk)))
        if "assumed_hbr" in each.coasting.risk.flags:
            rows.append(("  flag", explain("assumed_hbr")))
    rows += [("unverified", f"{printable(name)}: {_DOUBTS[doubt]}") for name, doubt in advice.unverified.items()]
    return block(headline(advice), rows)


def _figures(risk: Risk) -> str:
    return f"{brief_wpc(risk)}, miss distance {risk.miss_distance:.3g} m"
