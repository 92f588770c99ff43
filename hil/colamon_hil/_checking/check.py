"""`colamon-hil check`: the reference cases on each variant of the core, and the variants against each other."""

import math
import statistics
from typing import Any

import numpy as np

from colamon._abi.codes import Level, Status, wire_name
from colamon._abi.targets import TARGETS, Target, best_target, host_arch, usable_targets
from colamon_hil._checking.cores import CoreFailedError, Job, job, run_emulated, run_natively
from colamon_hil._reference import NEGLIGIBLE, windows
from colamon_hil._verdict import Verdict

AGREEMENT = 1e-6  # relative
# Times are left out: where a curve is flat, rounding decides at which instant it peaks.
_NUMBERS = ("wpc", "wpc_bound", "kpc_peak", "min_mahalanobis", "miss_distance", "wpc_no_burns")
_CODES = ("status", "level", "screened", "flags")
_UNDERFLOW = 1e-290  # below this a double is too near its end to keep six digits through a calculation


def check(arch: str | None) -> Verdict:
    jobs = _jobs()
    emulated = arch not in (None, host_arch())
    targets = [target for target in TARGETS if target.arch == arch][-1:] if emulated else usable_targets()
    loaded = run_natively(best_target(), list(jobs.values()))
    verdict = Verdict({"arch": targets[0].arch, "emulated": emulated, "compared_with": best_target().cpu})
    verdict.figures["variants"] = []
    verdict.rows.append(("architecture", targets[0].arch + (", under qemu-user" if emulated else ", native")))
    for target in targets:
        try:
            risks = (run_emulated if emulated else run_natively)(target, list(jobs.values()))
        except CoreFailedError as error:
            verdict.failures.append(f"{target.cpu}: {error}")
            continue
        figures = {"cpu": target.cpu, **_judge(verdict, target, risks)}
        figures["largest_difference"] = _compare(verdict, target, list(jobs), risks, loaded)
        verdict.figures["variants"].append(figures)
        verdict.rows.append((target.cpu, _describe(target, figures)))
    return verdict


def _jobs() -> dict[str, Job]:
    """The reference windows, then some that have no reference answer but run the rest of the machine code."""
    jobs = {name: job(case.estimate) for name, case in windows().items()}
    trailing = windows()["trailing-100m"].estimate
    orbiting = {**trailing, "chief_state": [6.8e6, 0.0, 0.0, 0.0, 4760.0, 6000.0]}
    burn = {"t": 900.0, "dv": [0.0, 1e-3, 0.0], "sigma": 1e-4}
    return jobs | {
        "mss-paper": job(trailing, method="mss-paper"),
        "flux": job(trailing, method="flux"),
        "kepler": job(orbiting, dynamics="kepler"),
        "j2 with a burn and drag": job({**orbiting, "burns": [burn], "accel_sigma": [0.0, 1e-7, 0.0]}),
    }


def _judge(verdict: Verdict, target: Target, risks: np.ndarray) -> dict[str, Any]:
    cases, errors = [], []
    for case, risk in zip(windows().values(), risks, strict=False):
        wpc, level = float(risk["wpc"]), wire_name(Level(risk["level"]))
        passed = case.accepts(wpc)
        verdict.require(passed, f"{target.cpu}: {case.name}: WPC is {wpc:.4g}, not {case.wpc:.4g}")
        known = math.isfinite(wpc)
        cases.append({"name": case.name, "wpc": wpc if known else None, "expected": case.wpc, "level": level})
        cases[-1]["passed"] = passed
        if case.wpc >= NEGLIGIBLE:
            errors.append(abs(wpc / case.wpc - 1) if known else 1.0)
    return {"passed": sum(case["passed"] for case in cases), "median_error": statistics.median(errors), "cases": cases}


def _compare(verdict: Verdict, target: Target, names: list[str], risks: np.ndarray, loaded: np.ndarray) -> float:
    """Returns the largest relative difference, on the reference windows, from the variant that this machine loads."""
    largest = 0.0
    for name, risk, other in zip(names, risks, loaded, strict=True):
        verdict.require(risk["status"] == Status.OK, f"{target.cpu}: {name}: refused as {Status(risk['status']).name}")
        differences = {key: _difference(float(risk[key]), float(other[key])) for key in _NUMBERS}
        differences |= {key: float(risk[key] != other[key]) for key in _CODES}
        if name in windows():
            largest = max(largest, *differences.values())
        else:  # where a symmetric case leaves a tie, rounding may lay the samples out another way
            for key in ("wpc", "wpc_no_burns"):
                if abs(risk[key] - other[key]) <= other[f"{key}_error"]:
                    del differences[key]
        key = max(differences, key=differences.__getitem__)
        verdict.require(
            differences[key] <= AGREEMENT,
            f"{target.cpu}: {name}: {key} is {risk[key]:.9g}, but {other[key]:.9g} on {best_target().cpu}",
        )
    return largest


def _difference(one: float, other: float) -> float:
    if not (math.isfinite(one) and math.isfinite(other)):
        return float(str(one) != str(other))
    return abs(one - other) / max(abs(one), abs(other), _UNDERFLOW)


def _describe(target: Target, figures: dict[str, Any]) -> str:
    text = f"{figures['passed']} of {len(windows())} reference windows pass, median error {figures['median_error']:.2%}"
    if target == best_target():
        return text
    return f"{text}; within {figures['largest_difference']:.1e} of {best_target().cpu}"
