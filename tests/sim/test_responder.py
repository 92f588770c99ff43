"""A flight that is handed the monitors' messages, without a bus."""

import numpy as np
import pytest
from sim_support import scenario

from colamon_sim._flying.flight import Flight
from colamon_sim._flying.monitors import monitor_configs, monitor_settings

NAMES = {"chief": "a", "deputy": "b"}
DV = [0.0, 0.01, 0.0]


def cola(monitor, state):
    return "cola", {"id": monitor, "monitor": monitor, "state": state, **NAMES, "wpc": 0.1, "t_peak": 900.0}


def advice(t, **changes):
    fields = {"id": "b", "monitor": "b", "burner": "b", "status": "found", "dv": DV, "sigma": 2e-4, "wpc": 1e-12}
    return "advice", {"t": t, **NAMES, **fields, **changes}


def events(flight, kind):
    return [event for event in flight.result()["events"] if event["kind"] == kind]


def make(*arguments, avoid=True, **keys):
    return Flight(scenario(*arguments, **keys), 1, avoid, ["a", "b"])


def test_every_repeat_is_acknowledged_but_only_one_spacecraft_burns_once():
    flight = make()
    for _ in range(2):
        flight.receive([cola("a", "raised"), cola("b", "raised"), advice(0.0, id="a", monitor="a"), advice(0.0)])
        assert flight.outgoing() == [("ack", {"id": "a"}), ("ack", {"id": "b"})]
    result = flight.result()
    assert [event["spacecraft"] for event in events(flight, "burn")] == ["b"]
    assert (result["triggers"], result["delta_v"], result["warning_time"]) == (1, 0.01, 900)


@pytest.mark.parametrize(("burner", "sign"), [("a", -1), ("b", 1)])
def test_a_burn_is_announced_until_it_is_made_at_the_advised_time(burner, sign):
    flight, coasting = (make(thrusters={"magnitude_error": 0, "pointing_error": 0}) for _ in range(2))
    flight.receive([advice(130.0, burner=burner, monitor="ground", dv=[0.0, 0.0, 0.01])])
    flight.formation.advance(120)
    (announced,) = flight.formation.estimate((0, 1))["burns"]
    assert (announced["t"], announced["dv"], events(flight, "burn")) == (130, [0, 0, sign * 0.01], [])
    for each in (flight, coasting):
        each.formation.advance(240)
    assert flight.formation.estimate((0, 1))["burns"] == [announced]  # as made, for the monitor's self-check
    assert [(event["t"], event["t_burn"]) for event in events(flight, "advice")] == [(0, 130)]
    assert [event["t"] for event in events(flight, "burn")] == [130]
    moved = np.linalg.norm((flight.truth.difference((0, 1)) - coasting.truth.difference((0, 1)))[:3])
    assert moved == pytest.approx(0.01 * 110, rel=0.01)
    flight.formation.advance(1440)
    assert "burns" not in flight.formation.estimate((0, 1))


@pytest.mark.parametrize(
    ("flight", "messages"),
    [
        ({}, [advice(-1.0)]),
        ({}, [cola("b", "cleared"), cola("b", "raised"), advice(0.0)]),
        ({}, [advice(0.0, monitor="a")]),
        ({}, [advice(None, status="best_effort", dv=[0.0] * 3, unverified={"a": "stale"})]),
        ({"avoid": False}, [advice(0.0)]),
        ({"deputy": {"can_burn": False}}, [advice(0.0)]),
    ],
    ids=["late", "cleared", "not its monitor", "safe but stale", "no-avoid", "cannot burn"],
)
def test_advice_that_is_not_followed(flight, messages):
    flight = make(**flight)
    flight.receive(messages)
    flight.formation.advance(120)
    assert flight.result()["events"] == []


@pytest.mark.parametrize(("identity", "times"), [("b", [0, 600, 1200]), ("another", [0, 480, 1080])])
def test_more_advice_waits_for_old_estimates_to_go_stale_and_on_one_trigger_for_the_hold(identity, times):
    flight = make()
    for t in range(0, 1201, 120):
        flight.formation.advance(t)
        flight.receive([advice(float(t), id=identity if t else "b")])
    assert [event["t"] for event in events(flight, "burn")] == times


def test_a_best_effort_is_made_and_marked_and_advice_without_a_burn_is_noted_once():
    flight, nothing = make(), advice(0.0, status="best_effort", dv=[0.0] * 3, wpc=0.5)
    flight.receive([nothing, nothing, advice(0.0, status="best_effort")])
    flight.formation.advance(1200)
    flight.receive([advice(1200.0, status="not_needed", dv=[0.0] * 3)])
    assert [event["met_target"] for kind in ("no_burn", "burn") for event in events(flight, kind)] == [False, False]


def test_a_trigger_cleared_before_the_collision_is_no_warning():
    flight = make(avoid=False)
    flight.receive([cola("b", "raised"), cola("b", "cleared")])
    flight.formation.advance(3600)
    result = flight.result()
    assert result["collided"] and result["triggers"] == 1 and result["warning_time"] is None


@pytest.mark.parametrize(
    ("deputy", "avoid", "burners"), [({}, True, ["b", "a"]), ({"can_burn": False}, True, ["a"]), ({}, False, None)]
)
def test_the_later_of_a_pair_is_the_burner_unless_it_cannot_burn(deputy, avoid, burners):
    configs = monitor_configs(scenario(deputy), [["c", "d"]], [["a", "b"]] * avoid)
    assert [config.get("burners") for config in configs] == [burners] * 2


def test_the_responders_keys_become_the_monitors_and_the_lead_covers_the_link():
    responder = {"target": 1e-9, "max_burn": 0.2, "lookahead": 2}
    got = monitor_settings(scenario(responder=responder, thrusters={"pointing_error": 3}, link={"delay": 130}))
    assert (got.avoid_target, got.max_burn, got.avoid_lookahead, got.burn_lead) == (1e-9, 0.2, 2, 481)
    assert got.burn_error == pytest.approx(np.radians(3))
