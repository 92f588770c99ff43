"""The encounters with known answers, and the rule by which an answer passes."""

import json
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

DATA = Path(__file__).with_name("data")

TOLERANCE = 0.05  # relative, on top of three of the reference's own standard errors
NEGLIGIBLE = 1e-10  # a WPC below this need only be reported as below ten times this


class Case(NamedTuple):
    name: str
    estimate: dict[str, Any]
    wpc: float
    wpc_se: float

    def accepts(self, wpc: object) -> bool:
        if not isinstance(wpc, float):
            return False
        if self.wpc < NEGLIGIBLE:
            return 0.0 <= wpc < 10 * NEGLIGIBLE
        return abs(wpc - self.wpc) <= TOLERANCE * self.wpc + 3 * self.wpc_se


class Threat(NamedTuple):
    name: str
    burner: str
    settings: dict[str, Any]
    estimates: list[dict[str, Any]]
    expected: dict[str, Any]  # the least burn known: its size, t and dv

    def accepts(self, size: float) -> bool:
        return bool(0 < size <= (1 + TOLERANCE) * self.expected["size"])


def _rows(file: str) -> list[dict[str, Any]]:
    return [json.loads(line) for line in (DATA / file).read_text("utf-8").splitlines()]


def _cases(file: str) -> dict[str, Case]:
    rows = _rows(file)
    return {r["name"]: Case(r["name"], r["estimate"], r["expected"]["wpc"], r["expected"]["wpc_se"]) for r in rows}


@cache
def windows() -> dict[str, Case]:
    """The reference windows, by name."""
    return _cases("window.jsonl")


@cache
def noisy_windows() -> dict[str, Case]:
    return _cases("noisy.jsonl")


@cache
def threats() -> dict[str, Threat]:
    """The avoidance cases, by name."""
    return {row["name"]: Threat(*(row[key] for key in Threat._fields)) for row in _rows("avoidance.jsonl")}


def safe() -> Case:
    """A pair that the screen clears."""
    return windows()["ei-200m"]


@cache
def colliding() -> Case:
    """A pair that is in contact already, which raises a trigger under any thresholds."""
    variances = [1e-4] * 3 + [1e-12] * 3
    cov = [[variances[i] * (i == j) for j in range(6)] for i in range(6)]
    estimate = {"state": [0, 1, 0, 0, 0, 0], "cov": cov, "mean_motion": 0.0011, "hbr": 10, "horizon": 600}
    return Case("in-contact", estimate, 1.0, 0.0)
