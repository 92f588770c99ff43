"""Coppola's results, from the monitor's `flux` method.

alfano.jsonl holds cases 3, 4, 8, 10 and 11 of Alfano, "Satellite Conjunction Monte Carlo Analysis" (AAS 09-233), as
estimates. The numbers derive from the inputs in NASA's CARA Analysis Tools (github.com/nasa/CARA_Analysis_Tools).
"""

import json
from collections.abc import Iterator
from importlib import resources
from typing import Any

import numpy as np

import colamon
from colamon._earth import MU
from colamon_sim import studies
from colamon_sim._verify._report import Figure, Finding, Line, Panel, number, statement

TITLE = "Coppola: Including Velocity Uncertainty in the Probability of Collision"

# Table 1: the time that splits case 3's window [s], PI before it, and P0 at it.
TABLE_1 = {
    -1.0: ("0.004367", "0.004387"),
    -0.8: ("0.041028", "0.040762"),
    -0.6: ("0.073343", "0.073219"),
    -0.4: ("0.089232", "0.089098"),
    -0.2: ("0.097368", "0.097230"),
    0.0: ("0.100170", "0.099778"),
    0.2: ("0.100422", "0.097219"),
    0.4: ("0.100424", "0.089086"),
    0.6: ("0.100424", "0.073309"),
    0.8: ("0.100424", "0.040578"),
    1.0: ("0.100424", "0.003301"),
}
# Table 2: half the window [s], and P0 + PI.
TABLE_2 = {4: (21600, "0.073643"), 8: (10135, "0.035201"), 10: (14400, "0.364002"), 11: (1420, "0.004320")}
PAPER_STEP = 0.1  # s


def _alfano(case: int) -> dict[str, Any]:
    lines = resources.files(__package__).joinpath("alfano.jsonl").read_text(encoding="utf-8").splitlines()
    return next(estimate for estimate in map(json.loads, lines) if estimate["deputy"] == f"alfano-{case}")
STUDIES=()
