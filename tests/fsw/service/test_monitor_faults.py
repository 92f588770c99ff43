"""Faults that could clear a trigger falsely or leave the monitor silent, without sockets."""

import msgpack
import pytest
from service_cases import Bench, diagonal, drifting, levels, nav, only

both_clocks = pytest.mark.parametrize("clock", ["wall", "bus"])


def run(bench, cases, start=0, offset=0, **changes):
    return [m for t, case in enumerate(cases, start) for m in bench.step(t, nav(case, t + offset, **changes))]


def states(messages):
    return set(only("cola", messages, "state"))


@both_clocks
def test_a_restarted_filter_that_knows_less_clears_nothing_until_it_shows_safety(clock):
    bench = Bench(clock=clock)
    run(bench, ["red"] * 2)
    messages = run(bench, ["red"] * 20, 2, cov=diagonal(500, 0.1))
    assert all("diluted" in flags for flags in only("risk", messages, "flags"))
    assert "red" not in levels(messages) and states(messages) == {"raised"}
    assert "cleared" in states(run(bench, ["green"] * 5, 22, cov=diagonal(50, 1e-4)))


def test_a_horizon_that_stops_short_of_the_threat_clears_nothing():
    bench = Bench()
    messages = run(bench, ["red"] * 2) + run(bench, ["red"] * 8, 2, horizon=60)
    assert (levels(messages)[2:], states(messages)) == (["green"] * 8, {"raised"})
    assert "short_horizon" in only("risk", messages)[-1]["flags"]


@pytest.mark.parametrize("paced", [True, False])
def test_at_an_offset_to_the_ticks_old_greens_clear_nothing_and_fresh_ones_do(paced):
    bench = Bench(clock="bus")
    run(bench, ["green"] * 5 + ["red"] * 4, offset=18)
    old = [nav("green", 18 + t) for t in range(5)]
    messages = [m for t, e in enumerate(old, 9) for m in bench.step(t, e)] if paced else bench.step(13, *old)
    assert "green" not in levels(messages) and states(messages) == {"raised"}
    messages = run(bench, ["green"] * 5, 14, offset=18)
    assert (levels(messages), only("cola", messages, "state")[-1]) == (["green"] * 5, "cleared")


@both_clocks
@pytest.mark.parametrize("cases", [("green", "red"), ("red", "green"), ("green", "yellow", "red", "green")])
def test_a_stamp_counts_at_its_worst(clock, cases):
    bench = Bench(clock=clock)
    steps = [bench.step(t, *(nav(case, t, seq=seq) for seq, case in enumerate(cases))) for t in range(9)]
    assert [states(messages) for messages in steps] == [set()] + [{"raised"}] * 8


def test_a_red_that_comes_late_restarts_the_count_toward_clearing():
    bench = Bench()
    stamps = [("urgent", 0), ("green", 1), ("green", 2), ("green", 4), ("red", 3), ("green", 5), ("green", 6)]
    messages = [m for case, t in stamps for m in bench.step(t, nav(case, t))]
    assert (len(levels(messages)), states(messages)) == (6, {"raised"})


@pytest.mark.parametrize(("clock", "offset"), [("wall", 0), ("bus", 0), ("bus", 18), ("bus", -18)])
@pytest.mark.parametrize(
    ("stamps", "raises"),
    [
        ([("red", 1), ("green", 3), ("red", 2)], True),
        ([("green", 3), ("red", 1), ("red", 2)], True),
        ([("green", 1), ("red", 0), ("green", 2), ("red", 1)], True),  # each prior overtakes the last posterior
        ([("green", 1), ("red", 0), ("green", 3), ("red", 2)], False),
        ([("red", 0), ("green", 1), ("green", 2), ("green", 3), ("red", 2)], False),
        ([*(("green", t) for t in range(3, 9)), ("red", 1), ("red", 2)], False),  # it is over
    ],
)
def test_a_run_of_reds_raises_though_a_green_overtakes_it(clock, offset, stamps, raises):
    bench = Bench(clock=clock)
    bench.step(8)
    messages = [m for case, t in stamps for m in bench.send(nav(case, 8 + t + offset))]
    if offset >= 0 or raises:  # a stale green need not end a run of reds
        latest = max(8 + t + offset for case, t in stamps if case == "red")
        assert only("cola", messages, "t") == [latest] * raises
    assert not raises or "cleared" in states(run(bench, ["green"] * 6, 12, offset))


@both_clocks
def test_reds_shed_from_a_bunch_restart_the_count_and_lasting_overload_still_clears(clock):
    bench = Bench(clock=clock)
    run(bench, ["red"] * 2 + ["green"] * 4)
    cleared = []
    for t, case in enumerate(["red"] + ["green"] * 4, 6):
        for part in range(10):
            bench.offer(nav(case if part < 9 else "green", t + part / 10))
        cleared.append("cleared" in states(bench.finish() + bench.step(t)))
    assert cleared == [False] * 4 + [True]


def test_stamps_that_lag_clear_though_each_tick_covers_many():
    bench = Bench(clock="bus")
    bench.tick(100)
    assert states(bench.step(110, nav("red", 90), nav("red", 91))) == {"raised"}
    steps = [bench.step(t + 10, *(nav("green", t - age) for age in (18, 14, 9))) for t in range(110, 160, 10)]
    assert "cleared" in states(steps[-1])


@pytest.mark.parametrize("tick_first", [True, False])
def test_a_restarted_simulation_whose_stamps_lag_is_answered_too(tick_first):
    bench = Bench(clock="bus")
    run(bench, ["green"] * 20, offset=-18)
    if tick_first:
        bench.tick(0)
    messages = run(bench, ["red"] * 2, offset=-18)
    assert (levels(messages), states(messages)) == (["red"] * 2, {"raised"})


def test_two_reds_raise_though_they_come_the_wrong_way_round():
    bench = Bench()
    messages = bench.send(nav("green", 0)) + bench.send(nav("red", 2)) + bench.send(nav("red", 1))
    assert (levels(messages), only("cola", messages, "t")) == (["green", "red"], [2])


def test_stale_reds_raise_and_a_backlog_of_stale_greens_clears_nothing():
    bench = Bench(clock="bus")
    bench.step(0, nav("green", 0))
    bench.tick(100)
    messages = run(bench, ["red"] * 2, 101, offset=-60)
    assert (levels(messages), states(messages)) == (["red"] * 2, {"raised"})
    assert "stale" in only("risk", messages)[0]["flags"]
    messages = run(bench, ["green"] * 9, 103, offset=-60)
    assert (set(levels(messages)), states(messages)) == ({"unknown"}, {"raised"})


@pytest.mark.parametrize("length", [2, 4, 50])
@pytest.mark.parametrize("tick_first", [True, False])
def test_the_first_red_of_a_restarted_simulation_is_answered(length, tick_first):
    bench = Bench(clock="bus")
    run(bench, ["green"] * length)
    messages = (bench.tick(0) if tick_first else []) + bench.step(0, nav("urgent", 0))
    assert (levels(messages)[-1], states(messages), messages[-1][0]) == ("red", {"raised"}, "tock")
    assert bench.health()["pairs"][0]["level"] == "red"
    assert (bench.counts["assessed"], bench.counts["rejected_out_of_order"]) == (length + 1, 0)


def test_a_pair_that_the_restarted_simulation_lacks_is_unknown_at_once():
    bench = Bench(clock="bus")
    run(bench, ["green"] * 20)
    assert only("risk", bench.tick(0), "flags") == [["stale"]]


def test_a_trigger_outlives_a_restart_without_reset_but_clears_in_the_end():
    bench = Bench(clock="bus")
    run(bench, ["green"] * 100 + ["red"] * 2)
    assert states(run(bench, ["green"] * 30)) == {"raised"}
    assert "cleared" in states(run(bench, ["green"] * 7, 30))


@both_clocks
def test_a_reset_forgets_all_pairs_and_triggers_but_those_expected(clock):
    bench = Bench(clock=clock, expected_pairs=[["A", "C"]])
    [old] = set(only("cola", run(bench, ["urgent"], 500), "id"))
    bench.monitor.alerts.changed = False
    bench.offer(nav("green", 501, "D"))
    assert levels(bench.send({}, "reset")) == ["green"]
    health = bench.health()
    assert ([pair["deputy"] for pair in health["pairs"]], health["triggers"], health["t"]) == (["C"], [], None)
    assert bench.monitor.alerts.changed and bench.monitor.alerts.raised() == []
    messages = run(bench, ["green", "urgent"])
    assert levels(messages) == ["green", "red"] and only("risk", messages)[0]["flags"] == []
    assert only("cola", messages, "id")[0] != old


def test_a_malformed_reset_forgets_nothing():
    bench = Bench()
    bench.send(nav("urgent", 0))
    bench.send(b"", "reset")
    assert (len(bench.health()["triggers"]), bench.counts["rejected_malformed"]) == (1, 1)


def test_ticks_that_stop_while_estimates_go_on_are_reported_within_10_s(caplog):
    bench = Bench(clock="bus")
    bench.step(0, nav("green", 0), nav("green", 0, "silent"))
    bench.fly(["green"] * 9, 1)
    health = bench.health()
    assert "no tick" in health["problems"][0] and caplog.messages.count(health["problems"][0]) == 1
    assert [(pair["level"], pair["age"] > 5) for pair in health["pairs"]] == [("green", False), ("unknown", True)]
    assert only("health", bench.tick(10))[0]["problems"] == []


@pytest.mark.parametrize("period", [0.5, 2, 4])
@pytest.mark.parametrize("repeated", [True, False])
def test_a_tick_that_stands_still_or_stops_hides_no_silent_pair_at_any_rate(period, repeated):
    bench, live = Bench(clock="bus"), []
    bench.step(0, *(nav("green", 0, deputy) for deputy in ("B", "C", "silent")))
    for step in range(1, int(12 / period) + 1):
        for deputy in "BC":
            messages = bench.send(nav("green", step * period, deputy)) + bench.wait(period / 2)
            live += [risk["level"] for risk in only("risk", messages) if risk["deputy"] != "silent"]
        assert not repeated or only("tock", bench.tick(0), "t") == [0]
    health = bench.health()
    assert "no tick" in health["problems"][0] and health["pairs"][2]["level"] == "unknown"
    assert set(live) == {"green"}


@pytest.mark.parametrize("tick_first", [True, False])
def test_a_simulator_that_pauses_is_no_problem(tick_first):
    bench = Bench(clock="bus")
    bench.step(0, nav("green", 0))
    bench.send(nav("green", 1)) if tick_first else bench.step(1, nav("green", 1))
    assert levels(bench.wait(20)) == [] == bench.health()["problems"]


BURN = {"t": 100, "dv": [0, 0, 1e-4]}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("extra", "level", "flagged"),
    [
        ({"HBR": 50}, "unknown", True),
        ({"Process-Noise": 1e-3}, "unknown", True),
        ({"burns": [BURN | {"Sigma": 1}]}, "unknown", True),
        ({"burns": [BURN | {"sigmas": 1}]}, "green", True),
        ({"burn": [BURN]}, "green", True),
        ({"HBR": 50, "hbr": 1}, "green", False),
        ({"source": "gnss"}, "green", False),
    ],
)
def test_a_misspelt_key_is_flagged_and_a_certain_one_makes_a_green_unknown(extra, level, flagged):
    bench = Bench(hbr=1)
    [risk] = only("risk", bench.send(nav("green", 0, hbr=None) | extra))
    assert (risk["level"], "misspelt_key" in risk["flags"], bench.counts["misspelt_keys"]) == (level, flagged, flagged)


@pytest.mark.parametrize("case", ["green", "yellow"])
def test_an_estimate_with_a_certainly_misspelt_key_clears_nothing(case):
    bench = Bench(hbr=10)
    assert states(run(bench, ["urgent"]) + run(bench, [case] * 9, 1, hbr=None, HBR=50)) == {"raised"}


def test_an_all_zero_covariance_is_flagged():
    assert only("risk", Bench().send(nav("green", 0, cov=[0] * 21)), "flags") == [["zero_cov"]]


@both_clocks
def test_a_trigger_whose_pair_reports_the_other_way_round_is_explained(clock):
    bench = Bench(clock=clock)
    [trigger] = set(only("cola", run(bench, ["urgent"]), "id"))
    run(bench, ["green"] * 7, 1, chief="B", deputy="A")
    [problem] = bench.health()["problems"]
    assert trigger in problem and "swapped" in problem
    run(bench, ["green"], 8)
    assert bench.health()["problems"] == []


@pytest.mark.parametrize(
    "entry",
    [b"\xa3seq\xc0", b"\xa4note\xa2\xff\xfe", b"\xa2\xff\xfe\x01", b"\xa4note\x81\x91\x01\xa1\xff", b"\x80\x01"],
    ids=["nil seq", "value not UTF-8", "key not UTF-8", "a list as a key", "a map as a key"],
)
def test_what_nobody_reads_costs_no_estimate(entry):
    frame = msgpack.packb({key: value for key, value in drifting(0).items() if key != "seq"})
    [risk] = only("risk", Bench().send(bytes([frame[0] + 1]) + frame[1:] + entry))
    assert (risk["level"], risk["seq"]) == ("red", 0)


def test_a_name_that_is_not_utf_8_is_malformed():
    bench = Bench()
    assert bench.send(msgpack.packb(nav("green", 0, "??")).replace(b"??", b"\xff\xfe")) == []
    assert bench.counts["rejected_malformed"] == 1


@pytest.mark.parametrize("seq", [-(2**63), 2**63 - 1, 2**63, 2**64 - 1])
def test_any_seq_that_msgpack_carries_comes_back(seq):
    bench = Bench()
    messages = run(bench, ["green"] * 2, seq=seq) + bench.send(nav("green", 2, seq=seq, state=[]))
    assert only("risk", messages, "seq") == [seq] * 3


def test_a_flood_of_names_takes_bounded_memory_and_loses_no_pair():
    bench = Bench(max_pairs=2)
    bench.send(nav("urgent", 0))
    for number in range(1000):
        assert only("risk", bench.send(nav("green", 0, f"s{number}")), "deputy") == [f"s{number}"]
    assert len(bench.monitor._engine._names.of) < 300
    assert [pair["deputy"] for pair in bench.health()["pairs"]] == ["B", "s0"]


def test_when_every_pair_goes_silent_at_once_each_is_reported_and_few_wait_together():
    bench, names = Bench(stale_after=5), [f"s{number}" for number in range(300)]
    for name in names:
        bench.send(nav("green", 0, name))
    bench.now += 6
    bench.monitor.advance(bench.now)
    batches = [bench.take(), bench.send(nav("urgent", 6))]
    assert 0 < len(batches[0]) < 100
    risks = only("risk", [message for batch in batches for message in batch])
    assert {risk["deputy"]: risk["level"] for risk in risks} == dict.fromkeys(names, "unknown") | {"B": "red"}
    assert len(risks) == 301
