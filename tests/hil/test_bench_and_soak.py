"""`colamon-hil bench` and `soak` against real monitors, sound and broken."""

import contextlib
import random
import subprocess
import sys

import numpy as np
import pytest
from hil_support import verdict

import colamon
from colamon._service.formats import wire
from colamon._service.net import curve
from colamon_hil._cli import main
from colamon_hil._reference import colliding, safe
from colamon_hil._rig.client import Message
from colamon_hil._rig.processes import Rig
from colamon_hil._traffic.bench import highest_rate
from colamon_hil._traffic.faults import FAULTS
from colamon_hil._traffic.malformed import malformed
from colamon_hil._traffic.round_trips import RoundTrips
from colamon_hil._traffic.sentinels import Sentinel

PATIENT = ("--deadline", 30, "--timeout", 60)  # these tests must pass on a busy machine
SHORT_BENCH = ("bench", "--duration", 0.4, "--rate", 100)  # one estimate a pair, so that none can be shed


def endpoints(rig):
    return "--pub", rig.frontend, "--sub", rig.backend


def test_bench_drives_a_running_monitor_through_curve_and_leaves_no_trigger(capsys, tmp_path):
    curve.create(tmp_path, ["bus", "client"])
    keys = {"key": tmp_path / "client.key_secret", "bus_key": tmp_path / "bus.key"}
    with Rig("--key", str(tmp_path / "bus.key_secret"), "--allow", str(tmp_path)) as rig:
        rig.start_monitor({**keys, "stale_after": 60})
        access = (*endpoints(rig), "--key", keys["key"], "--bus-key", keys["bus_key"])
        result = verdict(capsys, *SHORT_BENCH, *PATIENT, *access)
        health = rig.client(**keys).expect("health")
    assert (result["sent"], result["wrong_answers"]) == (40, 0)
    assert result["checked_answers"] > 40 and result["deadline_misses"] == 0
    assert 0 < result["round_trip"]["p50"] <= result["round_trip"]["p99"] <= result["round_trip"]["max"]
    assert health["counters"]["raised"] > 0 and health["triggers"] == []


def test_bench_fails_on_wrong_answers(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr("colamon_hil._traffic.bench.highest_rate", lambda *_: None)
    (tmp_path / "crude.toml").write_text('method = "mss-paper"\nshells = 2\nshell_samples = 2\nstale_after = 60\n')
    [failure] = verdict(capsys, *SHORT_BENCH, "--config", tmp_path / "crude.toml", *PATIENT)["failures"]
    assert "wrong answers; the first: " in failure


def test_bench_fails_on_missed_deadlines(capsys):
    result = verdict(capsys, *SHORT_BENCH, "--deadline", 1e-6, "--timeout", 60)
    assert result["deadline_misses"] == 40 and result["highest_rate"] is None
    assert "of 40 estimates" in result["failures"][0]


@pytest.mark.parametrize("command", ["bench", "soak"])
def test_a_bus_without_a_monitor_fails_and_so_does_no_bus(command, capsys, tmp_path):
    with Rig() as rig:
        assert "within 0.5 s" in verdict(capsys, command, *endpoints(rig), "--timeout", 0.5)["failures"][0]
    nowhere = ("--pub", f"ipc://{tmp_path}/a", "--sub", f"ipc://{tmp_path}/b")
    assert "no bus answered" in verdict(capsys, command, *nowhere, "--timeout", 0.1)["failures"][0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("bench --pub ipc://a", "give both"),
        ("bench --pub a --sub b", "must look like"),
        ("bench --rate nan", "--rate: must be a positive number"),
        ("bench --config absent.toml", "absent.toml"),
        ("soak --duration 0h", "--duration: must be a positive number"),
        ("soak --faults flood", "'flood' is not one of"),
        ("soak --pub ipc://a --sub ipc://b --faults bus-restart", "needs a monitor started here"),
    ],
)
def test_a_bad_command_line_exits_2(arguments, message, capsys):
    with pytest.raises(SystemExit, match="2"):
        sys.exit(main(arguments.split()))
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("capacity", [7, 49, 51, 333, 20_000])
def test_the_search_finds_the_highest_rate_within_nine_percent(capacity):
    assert capacity / 1.091 <= highest_rate(lambda rate: rate <= capacity, 50, capacity >= 50) <= capacity


def test_percentiles_are_at_most_one_percent_high():
    times, trips = np.random.default_rng(0).lognormal(-6, 1, 5000), RoundTrips()
    for seconds in times:
        trips.add(seconds)
    for name, percent in (("p50", 50), ("p99", 99), ("max", 100)):
        assert 1 <= trips.figures()[name] / np.percentile(times, percent, method="inverted_cdf") <= 1.01


def test_every_malformed_message_is_refused_and_the_reasons_vary():
    rng, assessor, reasons = random.Random(0), colamon.Assessor(), set()
    for _ in range(2000):
        with pytest.raises((wire.WireError, colamon.EstimateError)) as refusal:
            nav = wire.decode(malformed(rng, safe().estimate))
            assessor.assess({**nav, "deputy": wire.name_field(nav, "deputy")})
        reasons.add(refusal.value.reason)
    assert reasons == set(colamon._abi.errors.REASONS)


def soak_passes(capsys, faults):
    result = verdict(capsys, "soak", "--messages", 3000, "--faults", ",".join(faults), *PATIENT)
    assert result["failures"] == []
    assert (result["messages"], result["malformed"], result["answered"]) == (3000, 300, 2700)
    assert result["faults"] == dict.fromkeys(faults, 1) and result["triggers_raised"] >= 2
    assert 10e6 < result["memory"]["peak_bytes"] < 60e6


def test_a_soak_with_the_brief_faults_passes(capsys):
    brief = "oversized overload restarted-filter prior-posterior misspelt-key zero-cov odd-encoding replayed-greens"
    soak_passes(capsys, [*brief.split(), "ticks-back", "hidden-burn", "listener", "monitor-kill"])


@pytest.mark.slow
def test_a_crowd_leaves_room_for_pairs_that_have_not_come_yet(capsys):
    soak_passes(capsys, ["crowd", "overload", "hung-disk"])


@pytest.mark.slow
def test_a_soak_with_every_fault_passes(capsys):
    soak_passes(capsys, FAULTS)


@pytest.mark.slow
@pytest.mark.timeout(3600)
def test_a_million_messages_leave_memory_flat_and_lose_no_trigger(capsys):
    assert verdict(capsys, "soak", "--messages", 1_000_000, *PATIENT)["failures"] == []


BROKEN_MONITOR = """
import sys
from colamon._cli import main
from colamon._service.monitor import Monitor

leak, receive, publish_health = [], Monitor.receive, Monitor.publish_health

def leaky_and_credulous(self, topic, frame, *times):
    leak.append(bytearray(b"x" * 2000))
    receive(self, topic, frame, *times)
    for kind, payload in self.outbox:
        if kind == "risk" and payload["flags"] == ["asymmetric"]:
            payload["level"] = "green"

def forgetful(self, now):
    publish_health(self, now)
    if len(leak) > 1000:
        self.outbox[-1][1]["triggers"] = []

Monitor.receive, Monitor.publish_health = leaky_and_credulous, forgetful
main(sys.argv[1:])
"""


@contextlib.contextmanager
def broken_monitor(rig):
    command = [sys.executable, "-c", BROKEN_MONITOR, "monitor", *endpoints(rig)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


def test_a_soak_catches_a_leak_a_lost_trigger_and_a_green_from_bad_input(capsys):
    with Rig() as rig, broken_monitor(rig):
        options = ("--messages", 2000, "--faults", "none", "--max-memory", 10, *PATIENT, *endpoints(rig))
        failures = "\n".join(verdict(capsys, "soak", *options)["failures"])
    for failure in ("an invalid estimate gave green", "vanished from `health`", "memory grew", "memory reached"):
        assert failure in failures


@pytest.mark.parametrize(
    ("cycles", "events", "raised", "loss"),
    [
        (True, "red cola:a health:a health:a health red cola:b health:b", 2, ""),
        (False, "red cola:a health:a health", 1, "vanished"),
        (True, "red cola:a health:a health:b", 1, "vanished"),
        (True, "red health:a health", 0, "vanished"),
        (True, "red " * 10 + "health", 0, "raised no trigger"),
        (True, "red " + "health:a " * 6, 0, "no `cola` came"),
        (True, "red health:a cola:a health:a", 1, ""),
    ],
)
def test_a_sentinel_notices_each_way_to_lose_a_trigger(cycles, events, raised, loss):
    sentinel = Sentinel("s", cycles)
    assert sentinel.case() == colliding()
    for kind, _, id_ in (event.partition(":") for event in events.split()):
        payload = {"deputy": "s", "level": "red", "state": "raised", "id": id_}
        sentinel.hear(Message(kind.replace("red", "risk"), payload), {"s": id_} if id_ else {})
    assert (sentinel.raised, sentinel.lost) == (raised, bool(loss)) and loss in sentinel.first_loss
