"""What a pair's log says of its covariance, and the fields that it recommends."""

from typing import NamedTuple

import numpy as np

from colamon_ground._fit.evidence import Evidence
from colamon_ground._fit.forecaster import Array, Forecaster
from colamon_ground._fit.jumps import Jump
from colamon_ground._fit.noise import ENOUGH, Noise, fit_noise, judged_rung
from colamon_ground._fit.statistics import surprise
from colamon_ground._fit.track import NEAR, Track

Fields = dict[str, list[float]]

VERDICTS = ("overconfident", "unknown", "cautious", "believable")  # the worst first
_TOO_FAR, _TOO_NEAR = 1.2, 0.5  # sigmas rms
_DOUBTFUL = 1.5  # sigmas rms at the horizon: too far to be believed, though it may be chance
_BEYOND_CHANCE = 9.0  # chi-square: three sigmas
_DIGITS = 3


class Pair(NamedTuple):
    chief: str
    deputy: str


class Finding(NamedTuple):
    pair: Pair
    track: Track
    evidence: Evidence
    jumps: list[Jump]
    judged: int  # the rung that stands for the horizon
    first_fitted: int  # a rung
    fields: Fields
    fitted: Array  # the forecasts' variances with `fields`

    @property
    def reaches_horizon(self) -> bool:
        return bool(self.evidence.leads[self.judged] >= self.track.horizon / NEAR)

    def too_far(self, variances: Array) -> Array:
        """By rung and axis: the rms miss in sigmas where it is too large for chance, and else zero."""
        off = self.evidence.sigmas_off(variances)
        return np.where((off > _TOO_FAR) & (surprise(off**2, self.evidence.counts[:, None]) > _BEYOND_CHANCE), off, 0.0)

    @property
    def verdict(self) -> str:
        evidence = self.evidence
        if self.too_far(evidence.logged).any():
            return "overconfident"
        if not self.reaches_horizon or evidence.sigmas_off(evidence.logged)[self.judged].max() > _DOUBTFUL:
            return "unknown"
        # A filter's estimates share their errors, so they can be as close to its forecasts as this.
        least = np.maximum(evidence.logged - evidence.later, np.finfo(float).eps * evidence.later)
        ratio = evidence.means(evidence.errors**2 / least)[self.judged, :3].max()
        cautious = ratio < _TOO_NEAR**2 and surprise(ratio, evidence.counts[self.judged]) > _BEYOND_CHANCE
        return "cautious" if cautious else "believable"


def examine(pair: Pair, track: Track, forecaster: Forecaster) -> Finding:
    """Raises ValueError if the log has too little to go on."""
    rungs, jumps = track.finish()
    evidence = Evidence(forecaster, rungs) if rungs else None
    if evidence is None or evidence.counts.max() < ENOUGH:
        reason = f"{track.count:,} estimate{'s' * (track.count != 1)} over {track.duration:,.0f} s"
        if track.disordered:
            reason += f", of which {track.disordered:,} are out of order or repeat a time"
        raise ValueError(
            f"too few forecasts can be compared ({reason}); a fit needs estimates in order of time, "
            f"at most a horizon apart, over several horizons of {track.horizon:,.6g} s"
        )
    finding = Finding(pair, track, evidence, jumps, judged_rung(evidence), 0, {}, evidence.logged)
    if track.logged and finding.verdict == "unknown":  # too little to overrule the filter
        return finding
    noise, first = fit_noise(evidence, track.horizon)
    return finding._replace(first_fitted=first, fields=_fields(noise, track.logged), fitted=noise.variances(evidence))


def _fields(noise: Noise, logged: Fields) -> Fields:
    """They replace the log's own, so noise that is there and not needed gets zeros."""
    fields = {}
    if noise.white.any() or "process_noise" in logged:
        fields["process_noise"] = np.sqrt(noise.white)
    if noise.tau or "accel_tau" in logged:
        fields["accel_sigma"] = np.sqrt(noise.markov)
        fields["accel_tau"] = np.full(3, noise.tau or logged["accel_tau"])
    return {name: [float(f"{value:.{_DIGITS}g}") for value in values] for name, values in fields.items()}


def for_all(findings: list[Finding]) -> Fields:
    """Fields that are at least each pair's own."""
    common: Fields = {}
    for finding in findings:
        for name, values in finding.fields.items():
            common[name] = list(map(max, common.get(name, values), values))
    return common
