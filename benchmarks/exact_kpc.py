"""Time and accuracy of exact KPC on the 200 reference Gaussians, beside the gx2 package (the `bench` extra).

colamon is timed through its public function, on one batch for each dimension and on each case alone. gx2 has no batch
over distributions. It is given each case already on its principal axes, and that step is left out of its time.
"""

import json
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import gx2
import numpy as np

import colamon

from .common import Row, least_time

CASES = Path(__file__).parent.parent / "tests" / "data" / "instant.jsonl"
TARGET_SPEEDUP = 500
TARGET_SLOWEST = 100e-6  # s
TARGET_ERROR = 1e-6  # relative
REPEATS, GX2_REPEATS = 50, 3

Case = dict[str, Any]


def by_gx2(case: Case) -> tuple[float, float]:
    variances, axes = np.linalg.eigh(case["cov"])
    shifts = (case["mean"] @ axes) ** 2 / variances
    with warnings.catch_warnings(action="ignore"):  # of lost accuracy, which is measured here
        seconds, result = least_time(
            partial(gx2.cdf, case["hbr"] ** 2, variances, [1] * len(axes), shifts, 0, 0), GX2_REPEATS
        )
    value = float(np.squeeze(result))
    return seconds, 10**value if value < 0 else value  # it returns the logarithm of what would underflow


def alone(case: Case) -> tuple[float, float]:
    return least_time(partial(colamon.kpc, np.array(case["mean"]), np.array(case["cov"]), case["hbr"]), REPEATS)


def seconds_in_batches(cases: list[Case]) -> float:
    total = 0.0
    for dimension in {len(case["mean"]) for case in cases}:
        batch = [case for case in cases if len(case["mean"]) == dimension]
        arguments = [np.array([case[key] for case in batch]) for key in ("mean", "cov", "hbr")]
        total += least_time(partial(colamon.kpc, *arguments), REPEATS)[0]
    return total


def accuracy(errors: np.ndarray) -> str:
    within = np.count_nonzero(errors <= TARGET_ERROR)
    return (
        f"{within} of {errors.size} within {TARGET_ERROR:g}, median {np.median(errors):.0e}, worst {errors.max():.0e}"
    )


def measure() -> list[Row]:
    cases = [json.loads(line) for line in CASES.read_text().splitlines()]
    expected = np.array([case["kpc"] for case in cases])
    their_times, theirs = np.transpose([by_gx2(case) for case in cases])
    our_times, ours = np.transpose([alone(case) for case in cases])
    each, their_median = seconds_in_batches(cases) / len(cases), np.median(their_times)
    speedup = their_median / each
    errors, their_errors = abs(ours / expected - 1), abs(theirs / expected - 1)
    return [
        Row(
            "exact KPC in a batch, against gx2's median case",
            f"{speedup:,.0f} times faster ({each * 1e6:.2f} us a case, {their_median * 1e3:.1f} ms)",
            f"{TARGET_SPEEDUP} times faster",
            bool(speedup >= TARGET_SPEEDUP),
        ),
        Row(
            "exact KPC, the slowest case as a call of its own",
            f"{our_times.max() * 1e6:.1f} us (median {np.median(our_times) * 1e6:.1f} us)",
            f"at most {TARGET_SLOWEST * 1e6:.0f} us",
            bool(our_times.max() <= TARGET_SLOWEST),
        ),
        Row(
            "exact KPC, relative error",
            f"{accuracy(errors)} (gx2: {accuracy(their_errors)})",
            f"all within {TARGET_ERROR:g}",
            bool(errors.max() <= TARGET_ERROR),
        ),
    ]
