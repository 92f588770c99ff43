"""Time and accuracy of exact KPC on the 200 reference Gaussians, beside the gx2 package (the `bench` extra).

colamon is timed through its public function, on one batch for each dimension and on each case alone. gx2 has no batch
over distributions. It is given each case already on its principal axes, and that step is left out of its time.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import gx2
import numpy as np

import colamon

CASES = Path(__file__).parent.parent / "tests" / "data" / "instant.jsonl"
TARGET_SPEEDUP = 500
TARGET_SLOWEST = 100e-6  # s
TARGET_ERROR = 1e-6  # relative
REPEATS, GX2_REPEATS = 50, 3

Case = dict[str, Any]


def timed(call: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The least time of `call`, which is the one least disturbed by other work, and its result."""
    least = np.inf
    for _ in range(repeats):
        start = time.perf_counter()
        result = call()
        least = min(least, time.perf_counter() - start)
    return least, result


def by_gx2(case: Case) -> tuple[float, float]:
    variances, axes = np.linalg.eigh(case["cov"])
    shifts = (case["mean"] @ axes) ** 2 / variances
    with warnings.catch_warnings(action="ignore"):  # of lost accuracy, which is measured here
        seconds, result = timed(
            partial(gx2.cdf, case["hbr"] ** 2, variances, [1] * len(axes), shifts, 0, 0), GX2_REPEATS
        )
    value = float(np.squeeze(result))
    return seconds, 10**value if value < 0 else value  # it returns the logarithm of what would underflow


def alone(case: Case) -> tuple[float, float]:
    return timed(partial(colamon.kpc, np.array(case["mean"]), np.array(case["cov"]), case["hbr"]), REPEATS)


def seconds_in_batches(cases: list[Case]) -> float:
    total = 0.0
    for dimension in {len(case["mean"]) for case in cases}:
        batch = [case for case in cases if len(case["mean"]) == dimension]
        arguments = [np.array([case[key] for case in batch]) for key in ("mean", "cov", "hbr")]
        total += timed(partial(colamon.kpc, *arguments), REPEATS)[0]
    return total


def accuracy(errors: np.ndarray) -> str:
    within = np.count_nonzero(errors <= TARGET_ERROR)
    return (
        f"{within} of {errors.size} within {TARGET_ERROR:g}, median {np.median(errors):.0e}, worst {errors.max():.0e}"
    )


def measure() -> list[dict[str, object]]:
    cases = [json.loads(line) for line in CASES.read_text().splitlines()]
    expected = np.array([case["kpc"] for case in cases])
    their_times, theirs = np.transpose([by_gx2(case) for case in cases])
    our_times, ours = np.transpose([alone(case) for case in cases])
    each, their_median = seconds_in_batches(cases) / len(cases), np.median(their_times)
    speedup = their_median / each
    errors, their_errors = abs(ours / expected - 1), abs(theirs / expected - 1)
    return [
        {
            "measure": "exact KPC in a batch, against gx2's median case",
            "result": f"{speedup:,.0f} times faster ({each * 1e6:.2f} us a case, {their_median * 1e3:.1f} ms)",
            "target": f"{TARGET_SPEEDUP} times faster",
            "met": bool(speedup >= TARGET_SPEEDUP),
        },
        {
            "measure": "exact KPC, the slowest case as a call of its own",
            "result": f"{our_times.max() * 1e6:.1f} us (median {np.median(our_times) * 1e6:.1f} us)",
            "target": f"at most {TARGET_SLOWEST * 1e6:.0f} us",
            "met": bool(our_times.max() <= TARGET_SLOWEST),
        },
        {
            "measure": "exact KPC, relative error",
            "result": f"{accuracy(errors)} (gx2: {accuracy(their_errors)})",
            "target": f"all within {TARGET_ERROR:g}",
            "met": bool(errors.max() <= TARGET_ERROR),
        },
    ]


if __name__ == "__main__":
    results = measure()
    for row in results:
        print(f"{row['measure']}: {row['result']}; target {row['target']}: {'met' if row['met'] else 'MISSED'}")
    sys.exit(0 if all(row["met"] for row in results) else 1)
