"""Findings as text, and as JSON."""

import json
import math
import textwrap
from typing import Any

import numpy as np

from colamon_ground._assess.report import pair_name
from colamon_ground._fit.finding import VERDICTS, Finding, for_all
from colamon_ground._fit.forecaster import Array
from colamon_ground._fit.jumps import Jump
from colamon_ground._fit.noise import ENOUGH

AXES = ("radial", "along-track", "normal")
HEADLINES = {
    "overconfident": "the covariance cannot be believed",
    "unknown": "the log is too short to tell",
    "cautious": "the covariance is larger than it need be",
    "believable": "the covariance can be believed",
}
_FEW = 25.0  # independent forecasts, under which the noise is rough
_MOSTLY_LOST = 0.5  # of the forecasts over the horizon
_LISTED_JUMPS = 10
_WIDTH = 100


def headline(finding: Finding) -> str:
    return f"{pair_name(finding.pair)}: {HEADLINES[finding.verdict]}"


def as_text(findings: list[Finding]) -> str:
    blocks = ["\n".join(_lines(finding)) for finding in findings]
    if len(findings) > 1 and (common := for_all(findings)):
        blocks.append(f"One setting that covers every pair:\n  {json.dumps(common)}")
    return "\n\n".join(blocks)


def as_json(findings: list[Finding]) -> str:
    verdict = min((finding.verdict for finding in findings), key=VERDICTS.index)
    whole = {"v": 1, "verdict": verdict, "fields": for_all(findings), "pairs": list(map(_plain, findings))}
    return json.dumps(whole, allow_nan=False)


def rms(finding: Finding, squares: Array) -> Array:
    """Of the position, by rung and axis."""
    return np.sqrt(finding.evidence.means(squares)[:, :3])


def typical_sigmas(finding: Finding, variances: Array) -> Array:
    """Of a forecast less a later estimate, by rung and axis. The median, since a filter starts far from its usual."""
    total = variances + finding.evidence.later
    return np.sqrt([np.median(total[rung, :3], axis=0) for rung in finding.evidence.rungs])


def _lines(finding: Finding) -> list[str]:
    track, evidence, judged = finding.track, finding.evidence, finding.judged
    burns = f", with {track.burn_count} announced burn{'s' * (track.burn_count != 1)}" if track.burn_count else ""
    rows = {
        "rms miss (m)": rms(finding, evidence.errors**2),
        "sigma as logged (m)": typical_sigmas(finding, evidence.logged),
        "miss in sigmas": evidence.sigmas_off(evidence.logged),
    }
    if finding.fields:
        rows["with the fields below"] = evidence.sigmas_off(finding.fitted)
    lines = [
        headline(finding),
        *_wrapped(f"{track.count:,} estimates over {_seconds(track.duration)}{burns}. {_reason(finding)}"),
        "",
        f"  {'after ' + _seconds(evidence.leads[judged]):24}" + "".join(f"{axis:>13}" for axis in AXES),
        *(f"  {name:24}" + "".join(f"{_short(x):>13}" for x in values[judged]) for name, values in rows.items()),
        "",
    ]
    if finding.fields:
        verb = "set these in place of the log's noise" if track.logged else "add these to each estimate"
        lines += [f"  For a horizon of {_seconds(track.horizon)}, {verb}:", f"  {json.dumps(finding.fields)}"]
    elif track.logged:
        lines.append("  Keep the log's own noise: there is too little here to improve on it.")
    else:
        lines.append(f"  No noise shows over {_seconds(evidence.leads[judged])}, so there is nothing to add.")
    if finding.jumps:
        lines += ["", f"  {len(finding.jumps)} jump{'s' * (len(finding.jumps) != 1)}, left out of the fit:"]
        lines += [f"    {_jump(jump)}" for jump in finding.jumps[:_LISTED_JUMPS]]
        if len(finding.jumps) > _LISTED_JUMPS:
            lines.append(f"    and {len(finding.jumps) - _LISTED_JUMPS} more, which --json lists")
    for warning in _warnings(finding):
        lines += ["", *_wrapped(f"Warning: {warning}")]
    return lines


def _reason(finding: Finding) -> str:
    if finding.verdict == "overconfident":
        worst = _worst(finding, finding.evidence.logged)
        return f"Forecasts miss the later estimates by {worst}, so a green may be false."
    if finding.verdict == "cautious":
        return "Forecasts miss the later estimates by under half a sigma, so risk may be overstated or diluted."
    if finding.verdict == "unknown":
        return "The misses could be chance, but they are too few to vouch for the sigmas."
    return "Forecasts miss the later estimates by no more than their sigmas allow."


def _worst(finding: Finding, variances: Array) -> str:
    off = finding.too_far(variances)
    rung, axis = np.unravel_index(off.argmax(), off.shape)
    return f"{_short(off.max())} sigmas rms ({AXES[axis]}, after {_seconds(finding.evidence.leads[rung])})"


def _warnings(finding: Finding) -> list[str]:
    track, evidence, warnings = finding.track, finding.evidence, []
    if not finding.reaches_horizon:
        warnings.append(
            f"the log has enough forecasts only up to {_seconds(evidence.leads[finding.judged])}. A slow force can "
            f"hide in that and tell over the horizon of {_seconds(track.horizon)}. Use a log of at least "
            f"{_seconds((ENOUGH + 1) * track.horizon)} without a gap or a jump."
        )
    if finding.fields and (count := evidence.counts[finding.first_fitted :].max()) < _FEW:
        warnings.append(
            f"the noise rests on about {count:.0f} independent forecasts, so chance alone can move it by "
            f"{1 / math.sqrt(2 * count):.0%}. A longer log would fix it better."
        )
    if finding.fields and finding.too_far(finding.fitted).any():
        warnings.append(
            f"with these fields, some forecasts still miss by {_worst(finding, finding.fitted)}. The estimates' own "
            "covariance is too small, or a force is missing that no one noise stands for at every lead."
        )
    if finding.jumps and track.spoilt > _MOSTLY_LOST:
        warnings.append(
            f"{track.spoilt:.0%} of the longest forecasts meet a jump. The noise does not cover jumps, so find their "
            "cause, and announce those that are burns."
        )
    if track.disordered:
        warnings.append(f"{track.disordered:,} of the estimates were no later than one before, and were left out.")
    return warnings


def _jump(jump: Jump) -> str:
    position, velocity = np.linalg.norm(jump.error.reshape(2, 3), axis=1)
    axis = AXES[int(np.abs(jump.error[3:]).argmax())]
    size = f"{_short(position)} m and {_short(1e3 * velocity)} mm/s (mostly {axis})"
    return f"t = {jump.start:.12g} to {jump.end:.12g} s: {size}{', at an announced burn' * jump.at_burn}"


def _plain(finding: Finding) -> dict[str, Any]:
    track, evidence = finding.track, finding.evidence
    by_lead = {
        "lead": evidence.leads,
        "independent": evidence.counts,
        "miss": rms(finding, evidence.errors**2),
        "sigma": typical_sigmas(finding, evidence.logged),
        "miss_in_sigmas": evidence.sigmas_off(evidence.logged),
        "miss_in_sigmas_with_fields": evidence.sigmas_off(finding.fitted),
    }
    return {
        **finding.pair._asdict(),
        "verdict": finding.verdict,
        "fields": finding.fields,
        "horizon": track.horizon,
        "estimates": track.count,
        "burns": track.burn_count,
        "leads": [{key: rows[k].tolist() for key, rows in by_lead.items()} for k in range(len(evidence.rungs))],
        "jumps": [
            {"start": jump.start, "end": jump.end, "change": jump.error.tolist(), "at_burn": jump.at_burn}
            for jump in finding.jumps
        ],
        "warnings": _warnings(finding),
    }


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False)


def _short(value: float) -> str:
    return f"{value:,.0f}" if 10 <= value < 1e6 else f"{value:#.2g}".rstrip(".")


def _seconds(value: float) -> str:
    return f"{value:,.0f} s" if value >= 10 else f"{value:.2g} s"
