"""Ordering, staleness, both clocks and overload, without sockets."""

import itertools

import pytest
from service_cases import Bench, levels, nav, only

from colamon._abi.monitor_records import DEPTH
from colamon._service.formats import wire
from colamon._service.lag import ALLOWANCE, QUEUED_AT_MOST, Lag


def answered(stamps, period=1.0, **config):
    bench = Bench(**config)
    messages = [m for t in stamps for m in bench.send(nav("green", t)) + bench.wait(period)]
    return [risk["t"] for risk in only("risk", messages) if risk["level"] == "green"]


@pytest.mark.parametrize("period", [0, 1])
@pytest.mark.parametrize("clock", ["wall", "bus"])
@pytest.mark.parametrize(
    ("stamps", "expected"),
    [
        ([10, 12, 11, 13], [10, 12, 13]),
        ([100, 200, 150, 201], [100, 200, 201]),
        ([1000, 500, 1001], [1000, 1001]),
        ([10, 11, 10, 11, 12], [10, 11, 12]),
        ([10, 1e12, 11, 12], [10, 1e12, 11, 12]),
        ([10, 100, 11, 12], [10, 100, 11, 12]),
        ([10, 1e12, 9, 10, 11], [10, 1e12, 11]),
        ([1e12, 10, 11], [1e12, 10, 11]),
        ([1000, 10, 11, 12, 13], [1000, 12, 13]),
        ([-1e12, 10, 11], [-1e12, 10, 11]),
        ([10, 11, -1e12, 12], [10, 11, 12]),
        ([10, 1.7e308, 11, -1.7e308, 12], [10, 1.7e308, 11, 12]),
        ([10, 1e9, 11, 1e9, 12], [10, 1e9, 11, 12]),
        ([10, 1e9, 11, 2e9, 12], [10, 1e9, 11, 2e9, 12]),
        ([10, 1e9, 1e9 + 1, 11, 12, 13, 14], [10, 1e9, 1e9 + 1, 13, 14]),
    ],
    ids=str,
)
def test_estimates_are_ordered_by_t_and_a_wild_stamp_locks_nothing_out(stamps, expected, clock, period):
    assert answered(stamps, period, clock=clock) == expected


def test_a_reset_clock_is_followed_but_a_late_burst_is_not():
    assert answered([100, 101, 0, 1, 2, 3]) == [100, 101, 2, 3]
    assert answered([100, 101, 0, 1, 2, 3, 102], period=0.01) == [100, 101, 102]
    assert answered([100, 70, 80, 90, 110], period=0.01) == [100, 110]
    assert answered([100, 101, 0, 102, 1, 103, 2, 104, 3]) == [100, 101, 102, 103, 104]


def test_a_step_back_is_flagged():
    bench = Bench()
    bench.send(nav("green", 1e12))
    assert "time_jump" in only("risk", bench.send(nav("green", 0)))[0]["flags"]


@pytest.mark.parametrize("step", [1, 10])
def test_old_estimates_delivered_again_clear_nothing(step):
    bench, old = Bench(), [nav("green", 100 + step * n) for n in range(12)]
    for estimate in [*old, nav("urgent", 100 + step * 12)]:
        bench.send(estimate)
    bench.wait(2.1)
    messages = [m for estimate in old for m in bench.send(estimate) + bench.wait(0.5)]
    assert (set(levels(messages)), set(only("cola", messages, "state"))) == ({"unknown"}, {"raised"})
    assert all("time_jump" in flags for flags in only("risk", messages, "flags"))
    assert bench.counts["time_jumps"] == 1
    assert only("cola", bench.fly(["green"] * 5, 101 + step * 12), "state")[-1] == "cleared"


def test_a_reset_clock_clears_a_trigger_once_it_has_lasted():
    bench = Bench()
    bench.fly(["red"] * 2, 1000)
    messages = bench.fly(["green"] * 40)
    assert levels(messages) == ["unknown"] * 30 + ["green"] * 8
    assert only("cola", messages, "state")[-1] == "cleared"


@pytest.mark.parametrize(("outage", "expected"), [(12, ["red", "red"]), (0, ["red", "unknown", "red"])])
def test_a_late_estimate_after_an_outage_does_not_reset_the_count(outage, expected):
    bench = Bench()
    bench.send(nav("green", 0))
    bench.wait(outage)
    messages = bench.send(nav("red", 12)) + bench.send(nav("green", 1)) + bench.send(nav("red", 13))
    assert (levels(messages), only("cola", messages, "state")) == (expected, ["raised"])


@pytest.mark.parametrize("ahead", [0.25, 4.9, 60])
def test_a_stamp_a_little_ahead_of_the_ticks_locks_nothing_out(ahead):
    bench = Bench(clock="bus")
    for t, stamp in ((0.0, 0.0), (0.1, 0.1), (0.2, 0.2 + ahead)):
        bench.send(nav("green", stamp))
        bench.tick(t)
    messages = [m for t in (0.3, 0.4) for m in bench.send(nav("red", t)) + bench.tick(t)]
    assert (levels(messages), only("cola", messages, "state")) == (["red", "red"], ["raised"])


def test_estimates_that_leap_to_another_epoch_than_the_ticks_clear_only_after_a_trial():
    bench = Bench(clock="bus")
    bench.send(nav("urgent", 0))
    messages = [m for t in range(9) for m in bench.tick(t) + bench.send(nav("green", 1e9 + t))]
    assert (levels(messages), set(only("cola", messages, "state"))) == (["unknown"] * 9, {"raised"})
    messages = [m for t in range(9, 36) for m in bench.tick(t) + bench.send(nav("green", 1e9 + t))]
    assert "cleared" in only("cola", messages, "state")


def test_a_restarted_filter_is_followed():
    bench = Bench()
    bench.send(nav("green", 0, seq=9000))
    assert only("risk", bench.send(nav("green", 1, seq=0)), "seq") == [0]


def test_a_duplicate_is_not_a_second_red():
    bench = Bench()
    bench.send(nav("red", 0))
    assert bench.send(nav("red", 0)) == []
    assert bench.counts["rejected_duplicate"] == 1


def test_a_frozen_filter_goes_unknown_and_clears_nothing():
    bench = Bench()
    bench.send(nav("urgent", 0))
    messages = [m for seq in range(1, 20) for m in bench.send(nav("green", 0, seq=seq)) + bench.wait(0.6)]
    assert levels(messages) == ["green"] * 9 + ["unknown"] * 11
    assert "cleared" not in only("cola", messages, "state")


@pytest.mark.parametrize("t", [0, 1.8e9, -5e5])
def test_a_silent_pair_is_published_unknown_once_and_recovers(t):
    bench = Bench()
    bench.send(nav("green", t, seq=4))
    assert levels(bench.wait(4.9)) == []
    [risk] = only("risk", bench.wait(60))
    assert (risk["level"], risk["flags"], risk["seq"], risk["t"]) == ("unknown", ["stale"], 4, t)
    assert bench.health()["pairs"][0]["level"] == "unknown"
    assert levels(bench.send(nav("green", t + 1)) + bench.wait(6)) == ["green", "unknown"]


def test_an_expected_pair_that_never_reports_goes_unknown():
    bench = Bench(expected_pairs=[["A", "B"]], clock="bus")
    assert bench.health()["pairs"] == [{"chief": "A", "deputy": "B", "level": "unknown", "flags": [], "age": None}]
    assert levels(bench.tick(1e6) + bench.tick(1e6 + 5)) == []
    assert levels(bench.tick(1e6 + 6)) == ["unknown"]


def test_the_bus_clock_alone_ages_and_repeats():
    bench = Bench(clock="bus")
    assert levels(bench.send(nav("urgent", 100)) + bench.tick(100)) == ["red"]
    assert {kind for kind, _ in bench.wait(30)} == {"health"}
    assert len([cola for n in range(1, 31) for cola in only("cola", bench.tick(100 + n * 0.1))]) == 3
    assert levels(bench.tick(105)) == []
    assert levels(bench.tick(105.5)) == ["unknown"]


def test_a_bus_clock_that_never_ticks_assesses_and_is_reported(caplog):
    bench = Bench(clock="bus")
    assert only("health", bench.wait(60))[-1]["problems"] == []
    messages = bench.fly(["red"] * 8)
    assert (levels(messages), only("cola", messages, "state")) == (["red"] * 8, ["raised"])
    [problem] = bench.health()["problems"]
    assert "no tick" in problem
    assert caplog.messages.count(problem) == 1
    assert only("health", bench.tick(8))[0]["problems"] == []


def test_the_wall_clock_ignores_ticks():
    bench = Bench()
    bench.send(nav("green", 0))
    assert bench.tick(1e6) == []


def test_a_tick_waits_for_earlier_estimates_and_ends_with_tock():
    bench = Bench(clock="bus")
    bench.tick(0)
    bench.offer(nav("red", 299))
    bench.offer(nav("green", 300, "C"))
    bench.offer(nav("red", 300))
    bench.offer({"t": 300}, "tick")
    assert bench.monitor.paused
    bench.now += 100
    messages = bench.finish()
    assert only("risk", messages, "deputy") == ["B", "C", "B"]
    assert [kind for kind, _ in messages] == ["risk", "risk", "risk", "cola", "health", "tock"]
    assert bench.tick(300) == [("tock", {"v": 1, "monitor": "colamon", "t": 300})]


def test_an_estimate_older_than_the_bus_clock_allows_is_never_green():
    bench = Bench(clock="bus")
    bench.tick(1000)
    assert only("risk", bench.send(nav("green", 900)), "flags") == [["stale"]]
    assert levels(bench.send(nav("green", 999))) == ["green"]
    assert [bench.send(nav("green", t)) for t in (-1e9, 901, 902, 903, 904)] == [[]] * 5


def test_a_stamp_in_the_future_does_not_stay_fresh():
    bench = Bench(clock="bus")
    bench.send(nav("green", 1e12))
    assert levels(bench.tick(0) + bench.tick(6)) == ["unknown"]


@pytest.mark.parametrize("wild", [1e15, -1e15, 1.7e308, -1.7e308])
@pytest.mark.parametrize("first", [True, False])
def test_a_wild_tick_locks_nothing_out(wild, first):
    bench = Bench(clock="bus")
    bench.send(nav("urgent", 10))
    for t in (wild, 11) if first else (10, wild, 11):
        assert only("tock", bench.tick(t), "t") == [t]
    messages = bench.send(nav("urgent", 12)) + bench.tick(12)
    assert levels(messages) == ["red"]
    assert only("cola", messages, "state") == ["raised"]
    assert only("health", messages)[0]["pairs"][0]["age"] == 0
    assert levels(bench.tick(18)) == ["unknown"]


def test_a_restarted_simulation_is_followed_from_its_first_tick():
    bench = Bench(clock="bus")
    for t in (50, 51, 0):
        bench.send(nav("green", t))
        bench.tick(t)
    assert levels(bench.send(nav("green", 1))) == ["green"]


def test_a_short_burst_is_assessed_in_full():
    bench = Bench()
    for t in range(DEPTH):
        bench.offer(nav("green", t))
    assert only("risk", bench.finish(), "t") == list(range(DEPTH))


@pytest.mark.parametrize(("clock", "count", "delay"), [("wall", 100, 0), ("bus", 100, 0), ("wall", 3, 1)])
def test_overload_keeps_the_newest_and_counts_the_rest(clock, count, delay):
    bench = Bench(clock=clock)
    for t in [*range(count), 1]:
        bench.offer(nav("green", t))
    bench.now += delay
    assert only("risk", bench.finish(), "t") == [count - 1]
    assert (bench.counts["shed"], bench.counts["rejected_out_of_order"]) == (count - 1, 1)


def test_the_riskiest_pair_is_served_first():
    bench = Bench()
    for case in ("green", "yellow", "red"):
        bench.send(nav(case, 0, case))
    for case in ("green", "yellow", "red"):
        bench.offer(nav(case, 1, case))
    assert levels(bench.finish()) == ["red", "yellow", "green"]


def test_no_pair_starves_behind_risky_ones():
    bench, served = Bench(), {"red": [], "urgent": [], "green": []}
    for step in range(100):  # three estimates come for every one that is assessed
        for case in served:
            bench.offer(nav(case, step, case))
        bench.monitor.work(bench.now)
        served[only("risk", bench.wait(0.1))[0]["deputy"]].append(step)
    assert len(served["red"]) > 3 * len(served["green"])
    steps = [0, *served["green"], 100]
    assert max(later - earlier for earlier, later in itertools.pairwise(steps)) <= 14


def test_an_estimate_that_waited_too_long_is_never_green():
    bench = Bench()
    bench.offer(nav("green", 0))
    bench.now += 6
    assert levels(bench.finish()) == ["unknown"]
    bench.monitor.receive(b"nav", wire.encode(nav("green", 1)), bench.now, arrived=bench.now - 6)
    assert levels(bench.finish()) == ["unknown"]
    assert bench.counts["rejected_stale"] == 2


def test_late_answers_are_counted():
    bench = Bench()
    for t, duration in enumerate((0.5, 1.5)):
        bench.send(nav("green", t))
        bench.monitor.record_work(bench.now, bench.now + duration)
    health = bench.health()
    assert health["counters"]["deadline_misses"] == 1
    assert (health["timing"]["assess_mean"], health["timing"]["latency_max"]) == (1.0, 1.5)


def test_messages_read_after_a_stall_are_dated_before_it():
    lag = Lag(0.0)
    for step in range(1, 101):
        lag.turn(step / 10, 0, lambda: True)
        assert lag.arrival(step / 10 + 0.1) == step / 10 + 0.1
    lag.turn(60.0, 0, lambda: True)
    lag.turn(60.001, 0, lambda: True)
    assert lag.arrival(60.002) <= 10 + ALLOWANCE
    lag.turn(60.1, 0, lambda: True)
    assert lag.arrival(60.2) == 60.2


def test_an_endless_flood_is_dated_by_the_length_of_the_queues():
    lag = Lag(0.0)
    for step in range(1, 1001):
        lag.turn(step / 10, QUEUED_AT_MOST // 10, lambda: False)
    assert lag.arrival(100.0) == pytest.approx(99 + ALLOWANCE)
