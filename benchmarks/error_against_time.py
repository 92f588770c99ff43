"""Draws each estimator's error against its time, as its sample budget grows, at three sizes of WPC."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from colamon import Assessor

from . import baselines
from .common import WINDOWS, Row, least_time

PICTURE = Path("build", "error-against-time.png")
CASES = ("trailing-100m", "ei-15m", "ei-20m")
SEEDS = 3


def _product(estimate: dict[str, Any], budgets: list[dict[str, Any]]) -> list[tuple[float, list[float]]]:
    timed = [least_time(partial(Assessor(**settings).assess, estimate), 3) for settings in budgets]
    return [(seconds, [risk.wpc]) for seconds, risk in timed]


def _monte_carlo(estimate: dict[str, Any], count: int) -> tuple[float, list[float]]:
    works = (baselines.random_workload(estimate, count, seed) for seed in range(SEEDS))
    timed = [least_time(partial(baselines.in_c, work), 1) for work in works]
    return min(seconds for seconds, _ in timed), [wpc[-1] for _, (_, wpc) in timed]


def _curves(estimate: dict[str, Any]) -> dict[str, list[tuple[float, list[float]]]]:
    return {
        "aimed MSS": _product(estimate, [{"accuracy": 1e-5, "max_samples": 2048 << k} for k in range(7)]),
        "MSS as published": _product(estimate, [{"method": "mss-paper", "shell_samples": 15 << k} for k in range(12)]),
        "plain Monte Carlo, in C": [_monte_carlo(estimate, 500 * 4**k) for k in range(6)],
    }


def measure() -> list[Row]:
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    panels = figure.subplots(1, len(CASES), sharex=True, sharey=True)
    for name, panel in zip(CASES, panels, strict=True):
        expected = WINDOWS[name]["expected"]
        for (label, runs), marker in zip(_curves(WINDOWS[name]["estimate"]).items(), "os^", strict=True):
            errors = [np.sqrt(np.mean((np.divide(wpcs, expected["wpc"]) - 1) ** 2)) for _, wpcs in runs]
            panel.loglog([1e3 * seconds for seconds, _ in runs], errors, marker=marker, markersize=4, label=label)
        panel.axhspan(0, 2 * expected["wpc_se"] / expected["wpc"], color="0.9", label="the reference's own error")
        panel.set(title=f"{name}: WPC {expected['wpc']:.1e}", xlabel="time (ms)", ylim=(1e-4, 30))
    panels[0].set_ylabel("relative error (1: no contact found)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE, dpi=90)
    return [Row("error against time", f"drawn in `{PICTURE}`")]
