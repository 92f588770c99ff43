import numpy as np
import pytest
from sim_support import scenario

import colamon
from colamon_sim._flying.avoidance import Neighbour, Plan, Planner, search_assessor
from colamon_sim._flying.flight import Flight
from colamon_sim._flying.responder import mover
from colamon_sim._formats.scenario import PlannedBurn
from colamon_sim._world.formation import Formation, relative_sign


def formation_at(case, t=1440):
    formation = Formation(case, 1)
    for now in range(0, t + 1, 120):
        formation.advance(now)
    return formation


def plan_for(case, index):
    formation = formation_at(case)
    neighbours = [Neighbour(formation.estimate(p), relative_sign(index, p)) for p in case.pairs if index in p]
    return Planner(case, search_assessor(case)).plan(neighbours), neighbours


def wpc_with(dv, neighbour):
    """By another route than the planner's: the library's own planned burns, at full accuracy."""
    burn = {"t": neighbour.estimate["t"], "dv": (neighbour.sign * dv).tolist(), "sigma": 0.017 * np.linalg.norm(dv)}
    return colamon.Assessor(horizon=2250).assess(neighbour.estimate | {"burns": [burn]}).wpc


@pytest.mark.parametrize("index", [0, 1])
def test_the_burn_meets_the_target_and_a_much_smaller_one_would_not(index):
    plan, (neighbour,) = plan_for(scenario(), index)
    assert plan.met_target and plan.wpc < 1e-10
    assert wpc_with(plan.dv, neighbour) < 1e-10 < wpc_with(0.7 * plan.dv, neighbour)


def test_the_burn_does_not_dodge_one_neighbour_into_another():
    alone, _ = plan_for(scenario(), 1)
    # Put a third spacecraft where that burn leads, by flying the burnt orbit back to the start.
    formation = formation_at(scenario())
    formation.avoid(1, PlannedBurn(t=0, dv=tuple(alone.dv)))
    formation.truth.advance(3300)
    ahead = formation.truth.states[1]
    from colamon_sim._world import orbit

    third = (*ahead[:5], ahead[5])
    normal = np.array(orbit.hill_axes(third)[2])
    third = [*third[:3], *(third[3:] + 0.05 * normal)]
    for _ in range(110):
        third = orbit.runge_kutta(third, 0, -30, orbit.Forces(0.8e-14, orbit.EARTH_RADIUS + 450e3, 60e3))
    reference = Formation(scenario(), 1).truth.states[0]
    state = (orbit.to_hill(reference) @ np.subtract(third, reference)).tolist()
    crafts = [{"name": "a"}, {"name": "b", "state": [0, -50, 0, -0.0138, 0, 0]}, {"name": "c", "state": state}]
    plan, neighbours = plan_for(scenario(spacecraft=crafts), 1)
    assert wpc_with(alone.dv, neighbours[1]) > 0.1
    assert plan.met_target and all(wpc_with(plan.dv, neighbour) < 1e-10 for neighbour in neighbours)


def test_where_no_burn_is_enough_the_best_is_taken_and_marked():
    limit = 0.85 * np.linalg.norm(plan_for(scenario(), 1)[0].dv)
    plan, (neighbour,) = plan_for(scenario(responder={"max_burn": limit}), 1)
    assert not plan.met_target and np.linalg.norm(plan.dv) == pytest.approx(limit)
    assert 1e-10 < plan.wpc < wpc_with(np.zeros(3), neighbour) / 2


def test_where_a_collision_stays_certain_the_burn_still_moves_toward_a_miss():
    case = scenario(responder={"max_burn": 0.001})
    plan, _ = plan_for(case, 1)
    assert not plan.met_target and plan.wpc > 0.99
    coasting, burning = formation_at(case), formation_at(case)
    burning.avoid(1, PlannedBurn(t=0, dv=tuple(plan.dv)))
    for formation in (coasting, burning):
        formation.truth.advance(3600)
    assert burning.truth.closest.range > coasting.truth.closest.range + 0.5


def test_a_burn_that_changes_nothing_is_not_made():
    plan, _ = plan_for(scenario(responder={"max_burn": 1e-6}), 1)
    assert not plan.met_target and not plan.dv.any()


def test_the_burn_clears_a_keep_out_distance():
    case = scenario(monitor={"horizon": 1500, "keep_out": 12})
    plan, _ = plan_for(case, 1)
    formation = formation_at(case)
    formation.avoid(1, PlannedBurn(t=0, dv=tuple(plan.dv)))
    formation.truth.advance(3600)
    assert plan.met_target and formation.truth.closest.range > 12 > plan_for(scenario(), 1)[0].miss_distance


def test_a_safe_spacecraft_does_not_burn():
    plan, _ = plan_for(scenario({"state": [0, -500, 0, 0, 0, 0]}), 1)
    assert plan.met_target and not plan.dv.any()


def test_the_later_of_a_pair_moves_unless_it_cannot():
    assert mover(scenario(), (0, 1)) == 1
    assert mover(scenario({"can_burn": False}), (0, 1)) == 0
    assert mover(scenario({"can_burn": False}, {"can_burn": False}), (0, 1)) is None


class FixedPlanner:
    def plan(self, _):
        return Plan(np.array([0, 0.001, 0]), 1e-12, True)


def cola(monitor, state, identity=None):
    fields = {"chief": "a", "deputy": "b", "wpc": 0.1, "t_peak": 900.0}
    return "cola", {"id": identity or monitor, "monitor": monitor, "state": state, **fields}


def red(t):
    return "risk", {"chief": "a", "deputy": "b", "level": "red", "wpc": 0.1, "t": t, "flags": []}


@pytest.fixture
def flight():
    return Flight(scenario(), 1, FixedPlanner(), ["a", "b"])


def test_every_repeat_is_acknowledged_but_only_one_spacecraft_burns_once(flight):
    for _ in range(2):
        flight.receive([cola("a", "raised"), cola("b", "raised")])
        assert flight.outgoing() == [("ack", {"id": "a"}), ("ack", {"id": "b"})]
    result = flight.result()
    assert [event["spacecraft"] for event in result["events"] if event["kind"] == "burn"] == ["b"]
    assert (result["triggers"], result["delta_v"], result["warning_time"]) == (1, 0.001, 900)


def test_a_raise_that_arrives_after_its_clearing_is_ignored(flight):
    flight.receive([cola("b", "cleared"), cola("b", "raised")])
    assert flight.result()["triggers"] == flight.result()["burns"] == 0


def test_a_red_that_outlasts_the_hold_is_answered_again_but_not_once_cleared(flight):
    burns = []
    for t, messages in [(0, [cola("b", "raised")]), (480, []), (600, []), (1320, [cola("b", "cleared")])]:
        flight.formation.advance(t)
        flight.receive([*messages, red(t)])
        burns.append(flight.result()["burns"])
    assert burns == [1, 1, 2, 2]


def test_a_trigger_cleared_before_the_collision_is_no_warning():
    flight = Flight(scenario(), 1, None, ["a", "b"])
    flight.receive([cola("b", "raised"), cola("b", "cleared")])
    flight.formation.advance(3600)
    result = flight.result()
    assert result["collided"] and result["triggers"] == 1 and result["warning_time"] is None
