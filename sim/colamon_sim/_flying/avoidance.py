"""The search for a small burn that makes one spacecraft safe from all its neighbours."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

import colamon
from colamon_sim._flying.monitors import monitor_settings
from colamon_sim._formats.scenario import Scenario
from colamon_sim._world.orbit import Array
from colamon_sim._world.truth import execution_covariance

_RUNGS = 8  # burn sizes tried, each twice the one before, up to `max_burn`
_REFINEMENTS = 2  # halvings of the gap between the first size that works and the one before
_WORTH_IT = 0.5  # where nothing meets the target, a larger burn must at least halve the risk
_WIDER = 1.1  # and where nothing does that, it must widen the miss distance by this factor

# The Hill axes and the diagonals of the orbit plane. Along-track leads: it buys the most distance.
_IN_PLANE = [(0, 1, 0), (1, 0, 0), (1, 1, 0), (1, -1, 0)]
_DIRECTIONS = [sign * np.array(axis) / math.hypot(*axis) for axis in [*_IN_PLANE, (0, 0, 1)] for sign in (1, -1)]


def search_assessor(scenario: Scenario) -> colamon.Assessor:
    settings = monitor_settings(scenario)
    changes = {"screen_floor": min(settings.screen_floor, scenario.responder.target), "accuracy": 0.2}
    return colamon.Assessor(**dataclasses.asdict(settings) | changes)


class Neighbour(NamedTuple):
    estimate: dict[str, Any]
    sign: int  # 1 if the spacecraft that burns is the estimate's deputy, -1 if it is the chief


class Plan(NamedTuple):
    dv: Array  # m/s, Hill frame; zero if no burn is needed or none helps
    wpc: float  # after the burn, with its error added, against the worst neighbour
    met_target: bool
    miss_distance: float = 0.0  # m, after the burn, from the nearest neighbour


class Planner:
    def __init__(self, scenario: Scenario, assessor: colamon.Assessor) -> None:
        self._scenario, self._assessor = scenario, assessor

    def plan(self, neighbours: Sequence[Neighbour]) -> Plan:
        """The smallest burn found that meets the target, or else the best found. Put the threat first."""
        rules = self._scenario.responder
        best = self._try(np.zeros(3), neighbours, math.inf)
        sizes = rules.max_burn / 2.0 ** np.arange(_RUNGS)[::-1]
        for size, direction in itertools.product(sizes, _DIRECTIONS):
            if best.met_target:
                break
            to_beat = max(_WORTH_IT * best.wpc, rules.target)
            candidate = self._try(size * direction, neighbours, to_beat)
            if candidate.wpc < to_beat:
                best = candidate
        if best.dv.any():
            return self._shrink(best, neighbours) if best.met_target else best
        return best if best.met_target else self._widest_miss(best, neighbours)

    def _widest_miss(self, coast: Plan, neighbours: Sequence[Neighbour]) -> Plan:
        """WPC near 1 ranks nothing. A burn that moves toward a miss still helps, as the next one adds to it."""
        size = self._scenario.responder.max_burn
        plans = [self._try(size * direction, neighbours, math.inf) for direction in _DIRECTIONS]
        helpful = [
            plan for plan in plans if plan.wpc <= coast.wpc and plan.miss_distance > _WIDER * coast.miss_distance
        ]
        return max(helpful, key=lambda plan: plan.miss_distance, default=coast)

    def _shrink(self, plan: Plan, neighbours: Sequence[Neighbour]) -> Plan:
        too_small = plan.dv / 2
        for _ in range(_REFINEMENTS):
            candidate = self._try((too_small + plan.dv) / 2, neighbours, self._scenario.responder.target)
            if candidate.met_target:
                plan = candidate
            else:
                too_small = candidate.dv
        return plan

    def _try(self, dv: Array, neighbours: Sequence[Neighbour], give_up_at: float) -> Plan:
        worst, nearest = 0.0, math.inf
        for neighbour in neighbours:
            wpc, miss_distance = self._risk_after(dv, neighbour)
            worst, nearest = max(worst, wpc), min(nearest, miss_distance)
            if worst >= give_up_at:
                break
        return Plan(dv + 0.0, worst, worst < self._scenario.responder.target, nearest)

    def _risk_after(self, dv: Array, neighbour: Neighbour) -> tuple[float, float]:
        """The WPC with its error added, and the miss distance."""
        scenario = self._scenario
        state, cov = np.array(neighbour.estimate["state"]), np.array(neighbour.estimate["cov"])
        state[3:] += neighbour.sign * dv
        cov[3:6, 3:6] += execution_covariance(dv, scenario.thrusters)
        horizon = scenario.responder.lookahead * scenario.horizon
        try:
            risk = self._assessor.assess(neighbour.estimate | {"state": state, "cov": cov, "horizon": horizon})
        except colamon.EstimateError:
            return 1.0, 0.0  # what cannot be assessed is not shown to be safe
        wpc = min(1.0, float(risk.wpc + risk.wpc_error))
        if risk.level == "red":  # as within a keep-out distance: however low its WPC, this does not meet the target
            wpc = max(wpc, scenario.responder.target)
        return wpc, risk.miss_distance
