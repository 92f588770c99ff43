"""The burn search on the reference threats: its time in assessments, and its burns against the reference's."""

import math
from functools import partial
from typing import Any

import numpy as np

from colamon import Assessor
from colamon_hil._reference import threats

from .common import Row, least_time

ROUNDS = 5
MOST_ASSESSMENTS = 40
MOST_SIZE = 1.05

# Each is tried on every reference threat.
HARDER: dict[str, dict[str, Any]] = {
    "process noise": {"process_noise": 3e-6},
    "a window of an orbit": {"burn_window": 5600.0},
    "`keep_out`": {"keep_out": 12.0},
    "too small a `max_burn`": {"max_burn": 5e-4},
    "a target of 1e-12": {"avoid_target": 1e-12},
}


def _cost(case: Any, change: dict[str, Any], rounds: int, latest: bool = False) -> tuple[float, float]:
    """The search's time in assessments of the threat for each neighbour, and in seconds. The two take turns."""
    assessor = Assessor(**case.settings | change)
    search = partial(assessor.avoid, case.estimates, case.burner, latest=latest)
    calls = ((partial(assessor.assess, case.estimates[0]), 5), (search, 1))
    assessment, seconds = np.min([[least_time(*call)[0] for call in calls] for _ in range(rounds)], axis=0)
    return seconds / assessment / len(case.estimates), seconds


def _words(cost: Any) -> str:
    return f"{cost[0]:.1f} assessments for each neighbour ({1e3 * cost[1]:.1f} ms in all)"


def measure() -> list[Row]:
    cases = threats()
    costs = {name: _cost(case, {}, ROUNDS) for name, case in cases.items()}
    median, slowest = np.median(list(costs.values()), axis=0), max(costs, key=costs.__getitem__)
    with_latest = np.median([_cost(case, {}, ROUNDS, latest=True) for case in cases.values()], axis=0)
    harder = {(name, label): _cost(case, HARDER[label], 2) for name, case in cases.items() for label in HARDER}
    hardest = max(harder, key=harder.__getitem__)
    advices = [Assessor(**case.settings).avoid(case.estimates, case.burner) for case in cases.values()]
    sizes = [math.hypot(*each.dv) / case.expected["size"] for each, case in zip(advices, cases.values(), strict=True)]
    found = sum(advice.status == "found" for advice in advices)
    return [
        Row("burn search, median", _words(median), f"at most {MOST_ASSESSMENTS}", median[0] <= MOST_ASSESSMENTS),
        Row("the same with `t_latest`", _words(with_latest)),
        Row("the slowest reference threat", f"{_words(costs[slowest])}, `{slowest}`"),
        Row("the slowest under harder settings", f"{_words(harder[hardest])}, `{hardest[0]}` with {hardest[1]}"),
        Row(
            "burn size, against the reference's",
            f"{min(sizes):.3f} to {max(sizes):.3f} times; {found} of {len(sizes)} found",
            f"at most {MOST_SIZE} times",
            max(sizes) <= MOST_SIZE and found == len(sizes),
        ),
    ]
