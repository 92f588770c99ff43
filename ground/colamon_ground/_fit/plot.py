"""One pair's forecast errors against lead and against time, beside the sigmas as logged and as fitted."""

from typing import Any

import numpy as np

from colamon_ground._fit.finding import VERDICTS, Finding
from colamon_ground._fit.words import AXES, headline, rms, typical_sigmas

_MISS, _LOGGED, _FITTED, _JUMP = "#000000", "#d55e00", "#0072b2", "#cc79a7"
_BAND = 3.0  # sigmas
_HEADROOM = 1.3  # over the largest miss, or the usual band


def draw(figure: Any, findings: list[Finding]) -> None:
    """Draws the pair that is least to be believed."""
    finding = min(findings, key=_rank)
    figure.set_size_inches(12, 7.5)
    above, below = figure.subplots(2, 3)
    models = [("as logged", finding.evidence.logged, _LOGGED)]
    if finding.fields:
        models.append(("with the recommended fields", finding.fitted, _FITTED))
    for axis, name in enumerate(AXES):
        above[axis].set_title(name)
        _against_lead(above[axis], finding, axis, models)
        _against_time(below[axis], finding, axis, models)
    above[0].legend(fontsize=8)
    below[0].legend(fontsize=8, loc="upper left")
    among = f" (the worst of {len(findings)} pairs)" if len(findings) > 1 else ""
    figure.suptitle(headline(finding).replace("$", r"\$") + among, wrap=True)


def _rank(finding: Finding) -> tuple[int, float]:
    return VERDICTS.index(finding.verdict), -finding.evidence.sigmas_off(finding.evidence.logged).max()


def _against_lead(panel: Any, finding: Finding, axis: int, models: list[tuple[str, Any, str]]) -> None:
    evidence = finding.evidence
    for label, variances, colour in models:
        panel.plot(evidence.leads, typical_sigmas(finding, variances)[:, axis], color=colour, label=f"sigma {label}")
    miss = rms(finding, evidence.errors**2)[:, axis]
    chance = np.exp(2.0 / np.sqrt(2.0 * evidence.counts))
    bars = [miss - miss / chance, miss * chance - miss]
    panel.errorbar(evidence.leads, miss, bars, fmt="o", color=_MISS, markersize=4, label="rms miss, with 95% interval")
    panel.set(xscale="log", yscale="log", xlabel="lead of the forecast (s)", ylabel="m")
    panel.grid(alpha=0.25)


def _against_time(panel: Any, finding: Finding, axis: int, models: list[tuple[str, Any, str]]) -> None:
    evidence = finding.evidence
    rows = evidence.rungs[finding.judged]
    times, errors = evidence.ends[rows], evidence.errors[rows, axis]
    order, reach = np.argsort(times), np.abs(errors).max()
    for label, variances, colour in reversed(models):
        band = _BAND * np.sqrt((variances + evidence.later)[rows, axis])[order]
        panel.fill_between(times[order], -band, band, color=colour, alpha=0.35, label=f"{_BAND:g} sigmas {label}")
        reach = max(reach, np.median(band))
    panel.plot(times, errors, "o", color=_MISS, markersize=2.5, label="later estimate less forecast")
    if finding.jumps:
        starts = [jump.start for jump in finding.jumps]
        panel.vlines(starts, 0, 1, color=_JUMP, transform=panel.get_xaxis_transform(), label="jump")
    panel.set(xlabel="mission time (s)", ylabel=f"m, after {evidence.leads[finding.judged]:,.6g} s")
    panel.set_ylim(-_HEADROOM * reach, 1.5 * _HEADROOM * reach)  # with room for the legend
    panel.locator_params(axis="x", nbins=5)
    panel.grid(alpha=0.25)
