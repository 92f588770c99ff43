"""`colamon-hil count`: how many instructions the core's work takes on an ARM processor. These are not times."""

import statistics
from collections.abc import Sequence
from typing import Any

from colamon._abi.codes import Status
from colamon._abi.targets import AARCH64, ARMV7, CORTEX_M7, oldest_target
from colamon_hil._checking import flight
from colamon_hil._checking.cores import CoreFailedError
from colamon_hil._checking.emulation import EmulatedCore, emulated
from colamon_hil._checking.exercises import BURN, LOW_ORBIT, Exercises, exercises
from colamon_hil._reference import windows
from colamon_hil._verdict import Verdict

ARM_ARCHES = (AARCH64.arch, ARMV7.arch, CORTEX_M7.arch)
_ROWS = {
    "screened": "a screened window, median",
    "typical": "a sampled window, median",
    "typical_noisy": "a noisy window, median",
    "worst_reference": "the worst of those windows",
    "worst": "field, noise, a burn, all samples",
    "typical_search": "a burn search, median",
    "worst_search": "a burn search, worst",
}


def count(arches: Sequence[str], *, quick: bool = False) -> Verdict:
    verdict, counts = Verdict(), {}
    for arch in dict.fromkeys(arches):
        target = oldest_target(arch)
        try:
            with emulated(target, flight.memory().size, counting=True) as core:
                counts[arch] = _count(core, exercises(quick=quick), quick)
        except CoreFailedError as error:
            verdict.failures.append(f"{target.cpu}: {error}")
    verdict.figures["instructions"] = counts
    verdict.rows.append(("millions of instructions", "".join(f"{arch:>11}" for arch in counts)))
    for key, label in _ROWS.items():
        verdict.rows.append((label, "".join(f"{column[key] / 1e6:11,.1f}" for column in counts.values())))
    verdict.rows.append(("these are not times", "what an instruction takes depends on the processor and its memory"))
    return verdict


def _count(core: EmulatedCore, asked: Exercises, quick: bool) -> dict[str, int]:
    def assess(estimate: dict[str, Any], **keys: Any) -> tuple[int, bool]:
        risk = flight.assess(core, estimate, **keys)
        if risk["status"] != Status.OK:
            raise CoreFailedError(f"refused an estimate as {Status(risk['status']).name}")
        return core.instructions, bool(risk["screened"])

    plain = [assess(case.estimate) for case in asked.windows.values()]
    noisy = [assess(case.estimate)[0] for case in asked.noisy.values()]
    # A burn doubles the work, since the window is assessed without it too. No sampling reaches this accuracy.
    dearest = {**windows()["trailing-100m"].estimate, "chief_state": LOW_ORBIT, "earth_angle": 1.0, "burns": [BURN]}
    worst = assess({**dearest, "process_noise": 1e-4}, accuracy=1e-4, **({"max_samples": 2048} if quick else {}))[0]
    searches = []
    for threat in asked.threats.values():
        flight.avoid(core, threat)
        searches.append(core.instructions)
    return {
        "screened": statistics.median_low(n for n, screened in plain if screened),
        "typical": statistics.median_low(n for n, screened in plain if not screened),
        "typical_noisy": statistics.median_low(noisy),
        "worst_reference": max(*noisy, *(n for n, _ in plain)),
        "worst": worst,
        "typical_search": statistics.median_low(searches),
        "worst_search": max(searches),
    }
