"""`advice` from its trigger to its end, without sockets."""

import numpy as np
import pytest
from service_cases import Bench, diagonal, drifting, only, transition

import colamon

KEYS = {"stale_after": 25, "burners": ["B", "A"]}
both_clocks = pytest.mark.parametrize("clock", ["wall", "bus"])


def threat(t, **changes):
    return drifting(t, 4.0, 35.0, cov=diagonal(0.02, 2e-5), **changes)


def neighbour(t, **changes):
    return drifting(t, 0.0, 500.0, "C", **{"chief": "B", "cov": diagonal(0.02, 2e-5), **changes})


def advised(clock="bus", **keys):
    bench = Bench(clock=clock, **KEYS | keys)
    messages = [m for t in (0, 10) for m in bench.step(t, neighbour(t), threat(t))]
    return bench, messages


def burn_of(advice, sign=1):
    return {"t": advice["t"], "dv": [sign * value for value in advice["dv"]], "sigma": advice["sigma"]}


@both_clocks
def test_advice_follows_its_trigger_and_is_the_library_s(clock):
    _, messages = advised(clock)
    kinds, advice = [kind for kind, _ in messages], only("advice", messages)[0]
    assert kinds.index("cola") < kinds.index("advice") and (clock == "wall" or kinds[-1] == "tock")
    about = {"id": only("cola", messages)[0]["id"], "monitor": "colamon", "chief": "A", "deputy": "B"}
    assert advice == colamon.Assessor().avoid([threat(10), neighbour(10)], burner="B").payload() | about
    assert (advice["status"], advice["t"]) == ("found", 70)


def test_without_burners_or_without_a_listed_spacecraft_there_is_no_advice():
    for burners in ([], ["C"]):
        assert only("advice", advised(burners=burners)[1]) == []


@pytest.mark.parametrize("burners", [["A", "B"], ["B", "A"], ["C", "A"]])
def test_monitors_with_one_list_tell_only_the_first_listed_spacecraft(burners):
    told = {watch: only("advice", advised(burners=burners, watch=[watch])[1], "burner") for watch in "AB"}
    first = next(name for name in burners if name in "AB")
    assert told == {name: [first] * (name == first) for name in "AB"}


@both_clocks
def test_advice_stays_while_it_holds_and_is_replaced_once_its_time_has_passed(clock):
    bench, messages = advised(clock)
    first = only("advice", messages)[0]
    bench.send({"id": first["id"]}, "ack")
    for t in range(20, 71, 10):
        assert only("advice", bench.step(t, neighbour(t), threat(t)))[-1] == first
    assert bench.counts["searches"] == 1
    later = only("advice", bench.step(80, neighbour(80), threat(80)))[-1]
    assert (later["status"], later["t"], later["id"]) == ("found", 140, first["id"])


def test_advice_that_a_new_estimate_overturns_is_replaced_with_a_margin():
    bench, messages = advised()
    wider = threat(20) | {"cov": diagonal(0.05, 1e-4)}
    [advice] = only("advice", bench.step(20, neighbour(20), wider))
    assert advice["dv"] != only("advice", messages)[0]["dv"]
    risk = colamon.Assessor().assess(wider | {"burns": [burn_of(advice)], "horizon": 7500})
    assert advice["status"] == "found" and risk.wpc < 1.2e-9


@both_clocks
@pytest.mark.parametrize("flown", [False, True])
def test_advice_becomes_not_needed_once_the_burn_is_planned_or_flown(clock, flown):
    bench, messages = advised(clock)
    advice, t = only("advice", messages)[0], 80 if flown else 20
    estimates = []
    for estimate, sign in ((threat(t), 1), (neighbour(t), -1)):
        burn = burn_of(advice, sign)
        after = {"state": estimate["state"] + transition(t - burn["t"])[:, 3:] @ burn["dv"]}
        estimates.append(estimate | (after if flown else {"burns": [burn]}))
    last = only("advice", bench.step(t, *estimates))[-1]
    assert (last["status"], last["dv"]) == ("not_needed", [0, 0, 0])


def test_advice_to_burn_is_withdrawn_when_its_trigger_clears_and_then_ends():
    bench, _ = advised(clear_count=1)
    messages = bench.step(20, neighbour(20), drifting(20, 0.0, 5000.0))
    assert (only("cola", messages, "state"), only("advice", messages, "status")) == (["cleared"], ["not_needed"])
    assert only("advice", bench.step(30, neighbour(30), drifting(30, 0.0, 5000.0))) == []


@pytest.mark.parametrize(
    ("estimates", "why"),
    [
        ([], "stale"),
        ([neighbour(30), neighbour(40, hbr=-1)], "refused"),
        ([neighbour(40, hbr=None, HBR=5)], "distrusted"),
    ],
)
def test_a_neighbour_that_cannot_be_vouched_for_is_named_and_nothing_is_found(estimates, why):
    bench, _ = advised()
    [advice] = only("advice", bench.step(40, threat(40), *estimates))
    assert (advice["status"], advice["unverified"]) == ("best_effort", {"C": why})
    assert np.linalg.norm(advice["dv"]) > 0
    [advice] = only("advice", bench.step(50, threat(50), neighbour(50)))
    assert (advice["status"], advice["unverified"]) == ("found", {})


@pytest.mark.parametrize(
    ("estimates", "level"),
    [
        ([threat(20, hbr=None, HBR=50)], "red"),
        ([threat(300) | {"t": 20}], "red"),  # inconsistent
        ([threat(20, horizon=100)], "green"),
        ([threat(t) for t in range(-30, 0)], "red"),  # on trial
    ],
)
def test_an_estimate_that_could_not_clear_its_trigger_vouches_for_no_advice(estimates, level):
    bench, _ = advised("wall", distrust=True)
    messages = [m for estimate in estimates for m in bench.send(estimate)] + bench.step(20)
    advice = only("advice", messages)[-1]
    assert only("risk", messages, "level")[-1] == level
    assert (advice["status"], advice["unverified"]) == ("best_effort", {"A": "distrusted"})
    assert level == "green" or np.linalg.norm(advice["dv"]) > 0


def test_an_expected_neighbour_that_never_reported_is_named():
    [advice] = only("advice", advised(expected_pairs=[["D", "B"]])[1])
    assert (advice["status"], advice["unverified"]) == ("best_effort", {"D": "stale"})


def test_a_burner_s_triggers_all_get_one_burn_after_every_cola():
    bench = Bench(clock="bus", raise_count=1, **KEYS)
    messages = bench.step(0, threat(0), threat(0, chief="C"))
    assert [kind for kind, _ in messages if kind in ("cola", "advice")] == ["cola", "cola", "advice", "advice"]
    one, other = only("advice", messages)
    assert burn_of(one) == burn_of(other) and one["id"] != other["id"] and bench.counts["searches"] == 1


def test_advice_waits_for_the_queue_but_not_for_ever():
    bench, heard = Bench(raise_count=1, **KEYS), []
    bench.offer(threat(0))
    for step in range(30):
        for deputy in "XY":
            bench.offer(drifting(step, 0.0, 5000.0, deputy, chief="Z"))
        bench.monitor.work(bench.now)
        heard.append(only("advice", bench.wait(0.1)) != [])
    assert 5 < heard.index(True) < 20


def test_a_restored_trigger_is_advised_under_its_old_id_once_estimates_come():
    saved = advised()[0].monitor.alerts.raised()
    bench = Bench(saved, "second", clock="bus", **KEYS)
    [advice] = only("advice", bench.tick(20))
    assert (advice["status"], advice["t"], advice["unverified"]) == ("best_effort", None, {"A": "stale"})
    [advice] = only("advice", bench.step(30, threat(30)))
    assert (advice["status"], advice["id"]) == ("found", saved[0]["id"])
