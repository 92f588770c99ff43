"""`colamon.Monitor`, as a program without sockets uses it."""

import json

import pytest
from service_cases import Bench, levels, nav, only

import colamon

CASES = ["green", "red", "red", "yellow", *["green"] * 5]


def without_ids(messages):
    return [(kind, payload | {"id": None}) for kind, payload in messages if kind != "health"]


def test_it_says_what_the_service_says():
    bench, monitor = Bench(clock="bus", burners=["B"]), colamon.Monitor(clock="bus", burners=["B"])
    for t, case in enumerate(CASES):
        estimates = [nav(case, t), nav(case, t - 1), nav(case, t, "C", hbr=-1), nav(case, t, "D", state="far")]
        said = [message for estimate in estimates for message in monitor.estimate(estimate)] + monitor.tick(t)
        assert without_ids(said) == without_ids(bench.step(t, *estimates))
    assert monitor.health()["pairs"] == bench.health()["pairs"]
    assert monitor.health()["counters"]["cleared"] == 1


def test_under_the_wall_clock_advance_repeats_triggers_and_finds_silence():
    monitor = colamon.Monitor()
    [raised] = only("cola", monitor.estimate(nav("urgent", 0), now=100))
    assert only("cola", monitor.advance(101)) == [raised] == monitor.triggers
    assert (monitor.ack("other"), monitor.ack(raised["id"])) == (False, True)
    messages = monitor.advance(106)
    assert ([kind for kind, _ in messages], levels(messages)) == (["risk", "health"], ["unknown"])
    monitor.reset()
    assert monitor.triggers == [] == monitor.health(106)["pairs"]


def test_saved_triggers_are_raised_again_even_beyond_the_table():
    first = colamon.Monitor()
    for deputy in "BC":
        first.estimate(nav("urgent", 10, deputy))
    second = colamon.Monitor(max_pairs=1, triggers=json.loads(json.dumps(first.triggers)))
    assert only("cola", second.advance(0)) == first.triggers
    old = [message for t in range(10) for message in second.estimate(nav("green", t), 0)]
    assert set(levels(old)) == {"unknown"} and len(second.triggers) == 2


@pytest.mark.filterwarnings("error")
def test_an_unknown_key_gives_no_warning():
    assert levels(colamon.Monitor().estimate(nav("green", 0, note="x"))) == ["green"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: colamon.Monitor(stale_afer=3), "did you mean 'stale_after'"),
        (lambda: colamon.Monitor(burners="A"), "burners: must be a list"),
        (lambda: colamon.Monitor(distrust=1), "distrust: must be true or false"),
        (lambda: colamon.Monitor(triggers=[{"id": "x"}]), "triggers: chief: missing"),
        (lambda: colamon.Monitor().estimate([]), "estimate: must be a map"),
        (lambda: colamon.Monitor().estimate(nav("green", 0, ["B"])), "deputy: must be a string"),
        (lambda: colamon.Monitor().advance(float("nan")), "now: must be a finite number"),
        (lambda: colamon.Monitor().tick(0), 'needs clock="bus"'),
        (lambda: colamon.Monitor(clock="bus").tick("noon"), "t: must be a finite number"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
