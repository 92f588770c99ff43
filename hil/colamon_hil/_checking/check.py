"""`colamon-hil check`: the reference cases on each variant of the core, and the variants against each other."""

import itertools
import math
import statistics
from typing import Any

import numpy as np

from colamon._abi.avoid import Outcome
from colamon._abi.codes import Level, Status, wire_name
from colamon._abi.targets import CORTEX_M7, Target, best_target, host_arch, oldest_target, usable_targets
from colamon_hil._checking import flight, formation
from colamon_hil._checking.cores import CoreFailedError, NativeCore
from colamon_hil._checking.emulation import emulated
from colamon_hil._checking.exercises import Answers, Exercises, answer, exercises
from colamon_hil._reference import NEGLIGIBLE, Case
from colamon_hil._verdict import Verdict

AGREEMENT = 1e-6  # relative
BURN_AGREEMENT = 0.01  # relative, in size: rounding may turn a search another way, to a burn as good
# Times are left out: where a curve is flat, rounding decides at which instant it peaks.
_NUMBERS = ("wpc", "wpc_bound", "kpc_peak", "min_mahalanobis", "miss_distance", "wpc_no_burns")
_CODES = ("status", "level", "screened", "flags")
_UNDERFLOW = 1e-290  # below this a double is too near its end to keep six digits through a calculation


def check(arch: str | None, *, quick: bool = False) -> Verdict:
    foreign = arch not in (None, host_arch())
    targets = [oldest_target(str(arch))] if foreign else usable_targets()
    asked = exercises(quick=quick)
    loaded, _ = _run(best_target(), asked)
    verdict = Verdict({"arch": targets[0].arch, "emulated": foreign, "compared_with": best_target().cpu})
    verdict.figures["variants"] = []
    verdict.rows.append(("architecture", targets[0].arch + (", under qemu" if foreign else ", native")))
    for target in targets:
        try:
            answers, footprint = (loaded, {}) if target == best_target() else _run(target, asked)
        except CoreFailedError as error:
            verdict.failures.append(f"{target.cpu}: {error}")
            continue
        judge = _Judge(verdict, target, answers, loaded)
        figures = {"cpu": target.cpu, **judge.windows(asked.windows, "reference")}
        figures["noisy"] = judge.windows(asked.noisy, "noisy")
        for name in asked.others:
            judge.compare(name, sampled_anew=True)
        figures["avoidance"] = judge.burns(asked)
        figures["monitor"] = judge.monitor()
        if footprint:
            sizes = "{code_bytes:,} bytes of code; {ram_bytes:,} of RAM, with {stack_bytes:,} of stack"
            judge.say(sizes.format(**footprint))
        verdict.figures["variants"].append(figures | footprint)
    return verdict


def _run(target: Target, asked: Exercises) -> tuple[Answers, dict[str, int]]:
    """The answers, and on the board how much memory they took."""
    if target.arch == host_arch():
        return answer(NativeCore(target, flight.memory().size), asked), {}
    with emulated(target, flight.memory().size) as core:
        return answer(core, asked), core.footprint() if target == CORTEX_M7 else {}


class _Judge:
    """Of one variant's answers: against the references, and against those of the variant that this machine loads."""

    def __init__(self, verdict: Verdict, target: Target, answers: Answers, loaded: Answers) -> None:
        self._verdict, self._target, self._answers, self._loaded = verdict, target, answers, loaded

    def say(self, text: str, difference: float | None = None) -> None:
        if difference is not None and self._target != best_target():
            text += f"; within {difference:.1e} of {best_target().cpu}"
        first = all(label != self._target.cpu for label, _ in self._verdict.rows)
        self._verdict.rows.append((self._target.cpu if first else "", text))

    def _require(self, holds: object, name: str, otherwise: str) -> bool:
        self._verdict.require(holds, f"{self._target.cpu}: {name}: {otherwise}")
        return bool(holds)

    def windows(self, asked: dict[str, Case], kind: str) -> dict[str, Any]:
        cases, errors = [], []
        for name, case in asked.items():
            wpc, level = float(self._answers.risks[name]["wpc"]), wire_name(Level(self._answers.risks[name]["level"]))
            passed = self._require(case.accepts(wpc), name, f"WPC is {wpc:.4g}, not {case.wpc:.4g}")
            known = wpc if math.isfinite(wpc) else None
            cases.append({"name": name, "wpc": known, "expected": case.wpc, "level": level, "passed": passed})
            if case.wpc >= NEGLIGIBLE:
                errors.append(1.0 if known is None else abs(wpc / case.wpc - 1))
        count, median = sum(case["passed"] is True for case in cases), statistics.median(errors)
        largest = max(self.compare(name, sampled_anew=False) for name in asked)
        self.say(f"{count} of {len(cases)} {kind} windows pass, median error {median:.2%}", largest)
        return {"passed": count, "median_error": median, "largest_difference": largest, "cases": cases}

    def compare(self, name: str, *, sampled_anew: bool) -> float:
        """Returns the largest relative difference. In a symmetric case, rounding may lay the samples out anew."""
        risk, other = self._answers.risks[name], self._loaded.risks[name]
        self._require(risk["status"] == Status.OK, name, f"refused as {Status(risk['status']).name}")
        differences = {key: _difference(float(risk[key]), float(other[key])) for key in _NUMBERS}
        differences |= {key: float(risk[key] != other[key]) for key in _CODES}
        for key in ("wpc", "wpc_no_burns") * sampled_anew:
            if abs(risk[key] - other[key]) <= other[f"{key}_error"]:
                del differences[key]
        key = max(differences, key=differences.__getitem__)
        complaint = f"{key} is {risk[key]:.9g}, but {other[key]:.9g} on {best_target().cpu}"
        self._require(differences[key] <= AGREEMENT, name, complaint)
        return differences[key]

    def burns(self, asked: Exercises) -> dict[str, Any]:
        cases, largest, here = [], 0.0, NativeCore(best_target(), flight.memory().size)
        for name, threat in asked.threats.items():
            advice, least = self._answers.advice[name], threat.expected["size"]
            size, other = (float(np.linalg.norm(a["dv"])) for a in (advice, self._loaded.advice[name]))
            outcome = wire_name(Outcome(advice["outcome"]))
            passed = (
                self._require(outcome == "found", name, f"the outcome is {outcome}")
                and self._require(threat.accepts(size), name, f"the burn is {size:.4g} m/s, not {least:.4g}")
                and self._require(flight.holds(here, threat, advice), name, f"not safe on {best_target().cpu}")
            )
            difference = _difference(size, other)
            complaint = f"the burn is {size:.6g} m/s, but {other:.6g} on {best_target().cpu}"
            self._require(difference <= BURN_AGREEMENT, name, complaint)
            largest = max(largest, difference)
            cases.append({"name": name, "size": size if passed else None, "expected": least, "passed": passed})
        count = sum(case["passed"] is True for case in cases)
        self.say(f"{count} of {len(cases)} burns are found, safe and within 5% of the least known", largest)
        return {"passed": count, "largest_difference": largest, "cases": cases}

    def monitor(self) -> dict[str, Any]:
        made, story = self._answers.decisions, formation.story(self._answers.decisions)
        told = ", ".join(story) or "nothing"
        passed = self._require(story == formation.STORY, "monitor", f"{told}, not {', '.join(formation.STORY)}")
        for one, other in itertools.zip_longest(made, self._loaded.decisions):
            if not self._require(one == other, "monitor", f"{one}, but {other} on {best_target().cpu}"):
                passed = False
                break
        alike = f"; {len(made)} decisions as on {best_target().cpu}" * (passed and self._target != best_target())
        self.say(f"a monitor of {flight.PAIRS} pairs, with noise and advice: {told}{alike}")
        return {"passed": passed, "decisions": len(made)}


def _difference(one: float, other: float) -> float:
    if not (math.isfinite(one) and math.isfinite(other)):
        return float(str(one) != str(other))
    return abs(one - other) / max(abs(one), abs(other), _UNDERFLOW)
