"""The monitor's answers, triggers and bad-input handling, without sockets."""

import logging
import math

import msgpack
import numpy as np
import pytest
from service_cases import Bench, levels, nav, only

import colamon
from colamon._abi.codes import Flag, wire_name
from colamon._abi.monitor_records import Doubt
from colamon._library.estimate import NavRecord
from colamon._library.monitor.messages import MOST_FLAGS
from colamon._library.monitor.settings import MOST_PAIRS, NAME_BYTES
from colamon._service.formats import wire

FORGET_AFTER = 600

RISK_FIELDS = "v chief deputy seq t level screened min_mahalanobis wpc_bound wpc wpc_error kpc_peak t_peak method flags"


@pytest.mark.parametrize("case", ["green", "yellow", "red"])
def test_risk_is_the_librarys_answer(case):
    estimate = nav(case, 12.5, seq=7)
    [risk] = only("risk", Bench().send(estimate))
    assert risk == colamon.Assessor().assess(estimate).payload()
    assert risk["level"] == case
    assert set(RISK_FIELDS.split()) <= set(risk)


def test_settings_reach_the_assessment():
    assert levels(Bench(red=1e-6).send(nav("yellow", 0))) == ["red"]


@pytest.mark.parametrize("extra", [{"note": "x"}, {"note": "x" * 50_000}, {7: [{1: 2}]}])
def test_unknown_keys_are_ignored(extra):
    bench = Bench()
    burn = {"t": 100, "dv": [0, 0, 1e-4], "sigma": 0}
    bench.offer({**nav("red", 0, burns=[{**burn, **extra}]), **extra})
    assert bench.finish() == Bench().send(nav("red", 0, burns=[burn]))


def test_two_reds_raise_and_five_calm_clear_under_one_id():
    bench = Bench(name="mon")
    assert not only("cola", bench.fly(["red"]))
    [raised] = only("cola", bench.send(nav("red", 1)))
    assert set(raised) == {
        "v",
        "id",
        "monitor",
        "chief",
        "deputy",
        "state",
        "t",
        "wpc",
        "kpc_peak",
        "t_peak",
        "t_limit",
    }
    assert (raised["state"], raised["monitor"], raised["t"]) == ("raised", "mon", 1)
    assert set(only("cola", bench.fly(["green"] * 4, start=2), "state")) == {"raised"}
    [cleared] = only("cola", bench.send(nav("green", 6)))
    assert (cleared["id"], cleared["state"], cleared["t"]) == (raised["id"], "cleared", 6)
    assert bench.health()["triggers"] == []
    assert not only("cola", bench.wait(3))
    assert only("cola", bench.send(nav("urgent", 7)), "id") not in ([], [raised["id"]])


def test_a_trigger_repeats_each_second_until_acknowledged_and_stays_listed():
    bench = Bench()
    [raised] = only("cola", bench.send(nav("urgent", 0)))
    assert only("cola", bench.wait(10.2)) == [raised] * 10
    bench.send({"id": "another"}, "ack")
    assert only("cola", bench.wait(1)) == [raised]
    bench.send({"id": raised["id"]}, "ack")
    assert not only("cola", bench.wait(10))
    assert bench.health()["triggers"] == [{"id": raised["id"], "chief": "A", "deputy": "B", "acknowledged": True}]
    assert (bench.counts["acks"], bench.counts["unmatched_acks"]) == (1, 1)


def test_repeats_carry_the_newest_red():
    bench = Bench()
    bench.send(nav("urgent", 0))
    bench.send(nav("urgent", 0.3))
    bench.send(nav("green", 0.6))
    assert only("cola", bench.wait(1.2), "t") == [0.3]


def test_silence_and_bad_input_neither_reset_the_count_nor_clear():
    bench = Bench()
    bench.send(nav("red", 0))
    assert levels(bench.wait(60) + bench.send(nav("red", 1, state=[0]))) == ["unknown"] * 2
    assert only("cola", bench.send(nav("red", 2)), "state") == ["raised"]
    for t in range(3, 20):
        assert "cleared" not in only("cola", bench.send(nav("green", t, hbr=-1)) + bench.wait(10), "state")
    assert len(bench.health()["triggers"]) == 1


def _cov(i, j, value, mirrored=True):
    cov = np.eye(6)
    cov[i, j] = value
    cov[j, i] = value if mirrored else 0
    return cov.tolist()


BAD = [
    ({"state": "far"}, "malformed"),
    ({"t": "noon"}, "malformed"),
    ({"seq": 1.5}, "malformed"),
    ({"seq": 1e300}, "out_of_range"),
    ({"t": None}, "missing_field"),
    ({"mean_motion": None}, "missing_field"),
    ({"state": [0] * 5}, "wrong_size"),
    ({"cov": [1] * 20}, "wrong_size"),
    ({"state": [math.nan] * 6}, "non_finite"),
    ({"t": math.inf}, "non_finite"),
    ({"hbr": -1}, "out_of_range"),
    ({"cov": _cov(0, 1, 0.5, mirrored=False)}, "asymmetric"),
    ({"cov": _cov(0, 1, 2.0)}, "indefinite"),
    ({"horizon": 1e7}, "capacity"),
]


@pytest.mark.parametrize(("changes", "reason"), BAD)
def test_a_bad_estimate_is_counted_and_answered_unknown(changes, reason):
    bench = Bench()
    bench.send(nav("green", 0))
    [risk] = only("risk", bench.send({**nav("green", 500), **changes}))
    assert (risk["level"], risk["flags"], risk["wpc"]) == ("unknown", [reason], None)
    assert set(RISK_FIELDS.split()) <= set(risk)
    health = bench.health()
    assert health["pairs"][0]["level"] == "unknown"
    assert {k: n for k, n in health["counters"].items() if n and "rejected" in k} == {f"rejected_{reason}": 1}
    assert levels(bench.send(nav("green", 1))) == ["green"]


def test_bad_estimates_never_displace_a_good_one():
    bench = Bench()
    bench.offer(nav("urgent", 0))
    for t in range(1, 101):
        bench.offer(nav("green", t, cov=_cov(0, 1, 2.0)))
    messages = bench.finish()
    assert (levels(messages).count("red"), levels(messages).count("unknown")) == (1, 100)
    assert levels(messages)[-1] == "unknown"
    assert only("cola", messages, "state") == ["raised"]
    assert bench.counts["rejected_indefinite"] == 100


@pytest.mark.parametrize(
    ("kind", "frame", "reason"),
    [
        ("nav", b"", "malformed"),
        ("nav", b"\xc1", "malformed"),
        ("nav", msgpack.packb([1]), "malformed"),
        ("nav", msgpack.packb(nav("green", 0, v=2)), "version"),
        ("nav", msgpack.packb(nav("green", 0, v=True)), "version"),
        ("nav", msgpack.packb(nav("green", 0, chief=None)), "missing_field"),
        ("nav", msgpack.packb(nav("green", 0, chief=b"A")), "malformed"),
        ("nav", msgpack.packb(nav("green", 0, chief="")), "out_of_range"),
        ("nav", msgpack.packb(nav("green", 0, chief="é" * 128)), "out_of_range"),
        ("ack", msgpack.packb({"v": 1, "id": [1]}), "malformed"),
        ("tick", msgpack.packb({"v": 1, "t": math.nan}), "non_finite"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_message_is_counted(kind, frame, reason):
    bench = Bench(clock="bus")
    assert bench.send(frame, kind) == []
    assert bench.counts[f"rejected_{reason}"] == 1


def test_bad_input_is_logged_at_a_limited_rate(caplog):
    bench = Bench()
    with caplog.at_level(logging.WARNING, "colamon"):
        for t in range(150):
            bench.send(nav("green", t, deputy="100%s\n", hbr=-1))
            bench.wait(0.1)
    assert len(caplog.messages) == 2
    assert "hbr" in caplog.messages[0]
    assert "\n" not in caplog.messages[0]


def test_a_result_beyond_its_models_range_is_unknown_and_clears_nothing():
    bench = Bench()
    bench.send(nav("urgent", 0))
    # At perigee of an orbit with e = 0.5, where cw's standing pair does not stand.
    beyond = {"state": [0, 100, 0, 0, 0, 0], "chief_state": [7e6, 0, 0, 0, 9242, 0], "dynamics": "cw"}
    messages = [m for t in range(1, 11) for m in bench.send(nav("green", t, mean_motion=None, **beyond))]
    assert levels(messages) == ["unknown"] * 10
    assert not only("cola", messages)
    health = bench.health()
    assert len(health["triggers"]) == 1
    assert health["pairs"][0]["level"] == "unknown"
    assert "model_eccentricity" in health["pairs"][0]["flags"]


@pytest.mark.parametrize("config", [{"accuracy": 1e-5}, {"method": "mss-paper", "shells": 10, "shell_samples": 4}])
def test_an_inaccurate_result_is_judged_by_its_widened_error_and_flagged_in_health(config):
    estimate = nav("yellow", 0, cov=np.diag([1e-4, 1, 1e-4, 1e-10, 1e-10, 1e-10]))
    true = colamon.Assessor(accuracy=2e-3, max_samples=1 << 18).assess(estimate)
    bench = Bench(yellow=true.wpc - true.wpc_error, red=1.0, **config)
    [risk] = only("risk", bench.send(estimate))
    assert "inaccurate" in risk["flags"]
    assert risk["level"] == "yellow"
    assert bench.health()["pairs"][0]["flags"] == risk["flags"]


def test_a_singular_covariance_is_ordinary():
    assert levels(Bench().send(nav("green", 0, cov=[0] * 21))) == ["green"]


def test_the_payload_names_the_pair_whatever_the_topic():
    bench = Bench()
    for chief, deputy in (("a/b", "c"), ("a", "b/c"), ("星 1", "\0")):
        bench.monitor.receive(b"nav/\xff\xfe", wire.encode(nav("green", 0, deputy, chief=chief)), bench.now)
    assert only("risk", bench.finish(), "chief") == ["a/b", "a", "星 1"]
    assert bench.send(nav("green", 0), "navigation") == []
    assert bench.counts["ignored"] == 1


def test_watch_limits_the_pairs():
    bench = Bench(watch=["C"])
    assert bench.send(nav("red", 0)) + bench.send(nav("red", 1, state=[])) == []
    assert levels(bench.send(nav("green", 0, "C")) + bench.send(nav("green", 0, chief="C"))) == ["green"] * 2


def test_a_full_table_is_reported_and_keeps_its_pairs():
    bench = Bench(max_pairs=2)
    bench.send(nav("green", 0, "junk", cov=None))
    assert levels(bench.send(nav("green", 0, "B")) + bench.send(nav("green", 0, "C"))) == ["green"] * 2
    [risk] = only("risk", bench.send(nav("green", 0, "D")))
    assert (risk["deputy"], risk["level"], risk["flags"]) == ("D", "unknown", ["table_full"])
    assert bench.counts["rejected_table_full"] == 1
    assert levels(bench.send(nav("green", 1, "B"))) == ["green"]


def test_only_a_long_silent_harmless_pair_makes_room():
    bench = Bench(max_pairs=4, expected_pairs=[["A", "expected"]])
    for case in ("green", "red", "urgent"):
        bench.send(nav(case, 0, case))
    bench.wait(FORGET_AFTER - 10)
    assert levels(bench.send(nav("green", 0, "new"))) == ["unknown"]
    bench.wait(20)
    assert levels(bench.send(nav("green", 0, "new")) + bench.send(nav("green", 0, "newer"))) == ["green", "unknown"]
    assert {pair["deputy"] for pair in bench.health()["pairs"]} == {"expected", "red", "urgent", "new"}


def test_the_default_table_holds_sixteen_spacecraft():
    bench = Bench()
    for chief, deputy in ((i, j) for i in range(16) for j in range(16) if i != j):
        bench.offer(nav("green", 0, f"s{deputy}", chief=f"s{chief}"))
    assert levels(bench.finish()) == ["green"] * 240


def test_long_names_fill_the_table_sooner_and_free_their_room():
    bench, size = Bench(), wire.MAX_NAME_BYTES
    room = math.ceil(NAME_BYTES / (2 * size))

    def offer(numbers):
        for number in numbers:
            bench.offer(nav("green", 0, f"{number:{size}}", chief="c" * size))
        return levels(bench.finish())

    assert offer(range(room + 1)) == ["unknown"] + ["green"] * room
    bench.now += FORGET_AFTER
    bench.wait(2)
    assert offer(range(room, room + 3)) == ["green"] * 3
    assert bench.counts["evicted"] == 3


def test_the_largest_health_fits_a_frame():
    bench, size = Bench(run_id="r" * 16), NAME_BYTES // (2 * MOST_PAIRS)
    bench.send(nav("urgent", 0, "d" * size, chief="c" * size))
    health = bench.health()
    health["pairs"][0]["flags"] = sorted(map(wire_name, [*Flag, *Doubt]), key=len)[-MOST_FLAGS:]
    health["triggers"][0]["id"] += "9" * 20
    health |= {key: health[key] * MOST_PAIRS for key in ("pairs", "triggers")}
    assert len(wire.encode(health)) < wire.MAX_FRAME_BYTES


def test_health_comes_once_a_second_with_levels_and_ages():
    bench = Bench()
    bench.send(nav("yellow", 1e9))
    beats = only("health", bench.wait(3.5))
    assert [beat["pairs"] for beat in beats] == [
        [{"chief": "A", "deputy": "B", "level": "yellow", "flags": [], "age": pytest.approx(age)}] for age in (1, 2, 3)
    ]


def test_a_broken_core_makes_the_monitor_unhealthy_but_a_poisonous_estimate_does_not(monkeypatch):
    bench = Bench()
    fill, poisonous = NavRecord.fill, {"B"}
    monkeypatch.setattr(NavRecord, "fill", lambda self, e: 1 / 0 if e.get("deputy") in poisonous else fill(self, e))
    assert only("risk", bench.send(nav("green", 0)), "flags") == [["internal"]]
    assert bench.monitor.healthy
    poisonous.add(None)  # the self-test names no deputy
    bench.send(nav("green", 1, note="not plain"))
    assert not bench.monitor.healthy
    assert "self-test" in bench.health()["problems"][0]
    poisonous.clear()
    bench.wait(1)
    assert bench.monitor.healthy


@pytest.mark.filterwarnings("error")
def test_a_misspelt_key_is_counted_and_logged_and_its_estimate_assessed(caplog):
    bench = Bench()
    assert levels(bench.send(nav("green", 0, burn=[])) + bench.send(nav("green", 1, source="gnss"))) == ["green"] * 2
    assert bench.counts["misspelt_keys"] == 1
    assert "did you mean 'burns'" in caplog.text
