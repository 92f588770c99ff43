"""Seeded property tests of the decoder and of the monitor's logic."""

import math
import random

import msgpack
import numpy as np
import pytest
from service_cases import Bench, nav, only

from colamon._service.formats import wire

ODD_VALUES = [
    *(None, True, "", "x" * 100, b"\xff", [], {}, [[]], {1: 2}, [None] * 6, ["1"] * 6, [[0] * 6] * 5, [1e300] * 21),
    *(0, -1, 2**64 - 1, -(2**63), 1e-320, 1.7e308, -1.7e308, math.nan, math.inf, [math.nan] * 36),
    *(msgpack.ExtType(5, b"x"), msgpack.Timestamp(1), [{"t": 1}], [{"t": 1, "dv": [0, 0, math.inf]}]),
]
FIELDS = [*nav("green", 0), "chief_state", "dynamics", "burns", "accel", "accel_sigma"]


def mangled(rng, frame):
    data = bytearray(frame)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        data[at : at + rng.choice([0, 1, 1, 1, 8, 500])] = rng.randbytes(rng.choice([0, 1, 1, 1, 5]))
    return bytes(data)


def test_the_decoder_gives_a_versioned_map_or_a_wire_error():
    rng, frame, outcomes = random.Random(1), wire.encode(nav("red", 0)), set()
    bombs = [b"\x91" * 60_000, b"\x81" * 60_000, b"\xdd\xff\xff\xff\xff", b"\xdb\xff\xff\xff\xff", b"\x81\x90\x00"]
    for data in bombs + [mangled(rng, frame) if n % 4 else rng.randbytes(n % 40) for n in range(8000)]:
        try:
            outcomes.add(wire.decode(data)["v"])
        except wire.WireError as error:
            outcomes.add(error.reason)
    assert outcomes == {1, "malformed", "version"}


def test_numpy_values_survive_the_codec():
    payload = {"seq": np.int64(3), "t": np.float32(0.5), "cov": np.eye(2), "ok": np.True_}
    assert wire.decode(wire.encode(payload)) == {"v": 1, "seq": 3, "t": 0.5, "cov": [[1, 0], [0, 1]], "ok": True}


def test_no_odd_value_in_any_field_crashes_or_gives_a_non_finite_answer():
    for field in FIELDS:
        bench = Bench()
        for t, value in enumerate(ODD_VALUES):
            for risk in only("risk", bench.send(msgpack.packb({**nav("green", t), field: value}))):
                assert all(math.isfinite(x) for x in risk.values() if isinstance(x, float)), (field, value)
                if "nan" in repr(value) or "inf" in repr(value):
                    assert risk["level"] == "unknown", (field, value)
        assert bench.counts["rejected_internal"] == 0, field


def random_messages(rng, bench, t):
    """Deliver one random event."""
    estimate = nav(rng.choice(["green"] * 12 + ["red", "urgent"]), t, rng.choice("BCDE"))
    match rng.randrange(12):
        case 0:
            bench.offer(mangled(rng, wire.encode(estimate)))
        case 1:
            bench.offer(msgpack.packb({**estimate, rng.choice(FIELDS): rng.choice(ODD_VALUES)}))
        case 2:
            bench.offer({**estimate, "t": rng.choice([t - 3, t - 100, t + 100, 1e12, -1e12])})
        case 3:
            bench.offer({"id": f"run-{rng.randrange(5)}"}, "ack")
        case 4:
            return bench.tick(rng.choice([t] * 8 + [1e12, -1e12]))
        case 5:
            return bench.wait(rng.choice([0.1, 0.1, 1, 7]))
        case 6:
            return bench.finish()
        case _:
            bench.offer(estimate)
    return bench.take()


@pytest.mark.parametrize("clock", ["wall", "bus"])
@pytest.mark.parametrize("seed", range(3))
def test_invariants_hold_under_random_traffic(seed, clock):
    rng, bench = random.Random(seed), Bench(clock=clock, max_pairs=6)
    raised, finished, recent = {}, set(), {}
    for step in range(1500):
        for kind, message in random_messages(rng, bench, step / 4):
            pair = message.get("chief"), message.get("deputy")
            if kind == "risk" and message["level"] != "unknown":
                recent.setdefault(pair, []).append(message["level"])
            elif kind == "cola" and message["state"] == "raised":
                assert pair in raised or recent[pair][-1] == "red"
                assert raised.setdefault(pair, message["id"]) == message["id"] not in finished
            elif kind == "cola":
                assert raised.pop(pair) == message["id"]
                assert "red" not in recent[pair][-5:]
                finished.add(message["id"])
            elif kind == "health":
                assert {trigger["id"] for trigger in message["triggers"]} == set(raised.values())
                assert len(message["pairs"]) <= 6
                assert all(p["level"] == "unknown" or (p["age"] or 0) <= 5 for p in message["pairs"])
    bench.finish()
    counts = bench.counts
    fates = ("assessed", "shed", "ignored", "ticks", "acks", "unmatched_acks")
    assert counts["received"] == sum(n for name, n in counts.items() if name in fates or "rejected" in name)
    assert counts["rejected_internal"] == 0
    assert finished


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 20))])
def test_lockstep_answers_do_not_depend_on_wall_time(seed):
    def run(pace):
        rng, bench, messages = random.Random(seed), Bench(clock="bus", stale_after=25), []
        for t in range(0, 600, 10):
            for _ in range(rng.randrange(7)):
                case, late = rng.choice(["green"] * 5 + ["red"]), rng.choice([0, 0, 5, 20, 40, -1e9])
                bench.offer(nav(case, t - late, rng.choice("BC"), hbr=rng.choice([10] * 5 + [-1])))
                messages += bench.wait(pace.choice([0, 3])) + (bench.finish() if pace.random() < 0.5 else [])
            messages += bench.tick(t)
        return [[m for m in messages if m[0] == "tock" or m[1].get("deputy") == deputy] for deputy in "BC"]

    assert run(random.Random(1)) == run(random.Random(2))
