"""The commands, as real processes on real loopback sockets."""

import contextlib
import itertools
import json
import os
import re
import resource
import signal
import socket
import subprocess
import sys
from pathlib import Path

import msgpack
import pytest
import zmq
from service_cases import nav

import colamon
from colamon._cli import main
from colamon._library.estimate import NavRecord
from colamon._service import host
from colamon._service.counters import Counters
from colamon._service.formats.configuration import Config
from colamon._service.loop import Loop
from colamon_hil._rig.processes import Child, ChildError, Rig

ROOT = Path(__file__).parents[3]


@pytest.fixture
def rig():
    with Rig() as rig:
        yield rig


def test_a_running_monitor_is_small_and_has_not_imported_numba(rig):
    monitor = rig.start_monitor(env={"PYTHONPROFILEIMPORTTIME": "1"})
    client = rig.client()
    client.send("nav", nav("urgent", 0))
    client.expect("cola")
    imported = {line.split("|")[-1].strip().split(".")[0] for line in monitor.log().splitlines()}
    assert {"zmq", "colamon"} <= imported
    assert not imported & {"numba", "llvmlite", "scipy", "matplotlib", "colamon_sim", "colamon_hil"}
    assert "llvmlite" not in Path(f"/proc/{monitor.pid}/maps").read_text()
    assert 0 < client.expect("health")["memory"]["resident_bytes"] < 60e6


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_monitor_and_bus_cleanly(rig, number):
    for child in (rig.start_monitor(), rig.bus):
        assert child.stop(number) == 0
        assert child.log() == ""


def test_two_monitors_keep_lockstep(rig):
    for monitor in [rig.start_monitor({"name": n, "watch": [n]}, clock="bus", wait=False) for n in "BC"]:
        monitor.wait_ready()
    client = rig.client(["risk", "tock"])
    for t in range(0, 3000, 60):
        for deputy in "BC":
            client.send("nav", nav("green", t, deputy))
        client.send("tick", {"t": t})
        messages = [client.receive() for _ in range(4)]
        for name in "BC":
            own = [(kind, m["t"]) for kind, m in messages if name in (m.get("deputy"), m.get("monitor"))]
            assert own == [("risk", t), ("tock", t)]


def test_advice_and_reset_pass_through_the_bus_and_a_reset_reaches_the_disk(rig):
    monitor = rig.start_monitor({"state_file": "state", "deadline": 600, "burners": ["B"]}, clock="bus")
    client = rig.client(["cola", "advice", "tock", "health"])
    for t in range(2):
        client.send("nav", nav("red", t))
        client.send("tick", {"t": t})
    kinds = itertools.takewhile(lambda m: (m.kind, m.payload["t"]) != ("tock", 1), client.messages())
    assert [kind for kind, _ in kinds if kind in ("cola", "advice")] == ["cola", "advice"]
    client.send("reset", {})
    client.send("tick", {"t": -5})
    assert client.expect("health", t=-5)["pairs"] == []
    rig.restart(monitor)
    assert rig.client().expect("health")["triggers"] == []


def test_a_monitor_needs_no_bus_and_uses_the_documented_topics():
    context = zmq.Context()
    pub, sub = context.socket(zmq.XPUB), context.socket(zmq.SUB)
    pub.rcvtimeo = sub.rcvtimeo = 60_000
    sub.subscribe(b"")
    ends = [f"tcp://127.0.0.1:{side.bind_to_random_port('tcp://127.0.0.1')}" for side in (pub, sub)]
    monitor = Child(["monitor", "--sub", ends[0], "--pub", ends[1]])
    try:
        assert sub.recv_multipart()[0] == b"health"
        while pub.recv() != b"\x01nav":
            pass
        pub.send_multipart([b"nav/\xff", msgpack.packb(nav("urgent", 0, "é/ 1"))])
        topics = (topic for topic, _ in iter(sub.recv_multipart, None) if topic != b"health")
        assert [next(topics).decode(), next(topics).decode()] == ["risk/A/é/ 1", "cola/A/é/ 1"]
    finally:
        monitor.stop()
        context.destroy(linger=0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sub", "5571"], "must look like tcp://HOST:PORT"),
        (["--sub", "tcp://127.0.0.1:99999"], "must end in a port number"),
        (["--config", "/no/such.toml"], "/no/such.toml"),
        (["--key", "own.key_secret"], "give both"),
    ],
)
def test_a_bad_start_exits_2_with_one_line(rig, arguments, message):
    with pytest.raises(ChildError, match="status 2") as error:
        rig.start_monitor(arguments=arguments)
    assert message in str(error.value)
    assert "Traceback" not in str(error.value)


def test_a_port_in_use_is_reported(rig):
    with pytest.raises(ChildError, match=r"status 2\n.*--backend: cannot bind .* in use"):
        Rig("--backend", rig.backend)


def test_children_import_nothing_from_the_current_folder(tmp_path, monkeypatch):
    (tmp_path / "colamon.py").write_text("raise SystemExit(9)")
    monkeypatch.chdir(tmp_path)
    with Rig() as rig:
        assert rig.bus.stop() == 0


def test_children_die_with_a_killed_parent():
    code = "from colamon_hil._rig.processes import *\nprint(Child(sys.argv[1:]).wait_ready()[0], flush=True)\ninput()"
    command = [sys.executable, "-c", code, "bus", "--frontend", "tcp://127.0.0.1:*", "--backend", "tcp://127.0.0.1:*"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        port = int(parent.stdout.readline().rpartition(b":")[2])
        with socket.create_connection(("127.0.0.1", port), timeout=20) as connection:
            assert connection.recv(100)  # ZeroMQ's greeting
            parent.kill()
            assert connection.recv(100) == b""


def test_info_and_version(capsys):
    assert main(["info", "--json"]) == 0
    info = json.loads(capsys.readouterr().out)
    assert Path(info["core_library"]).is_file()
    assert info["workspace_bytes"] == colamon.Assessor().workspace_bytes
    assert main(["info"]) == 0
    assert info["cpu_target"] in capsys.readouterr().out
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"colamon {info['version']}\n"


@pytest.fixture
def systemd():
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind("")  # an abstract address chosen by the kernel
        listener.settimeout(60)
        yield listener, {"NOTIFY_SOCKET": "@" + listener.getsockname()[1:].decode(), "WATCHDOG_USEC": "400000"}


def test_the_supervisor_hears_ready_watchdog_and_stopping(rig, systemd):
    listener, env = systemd
    monitor = rig.start_monitor(env=env)
    assert [listener.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
    monitor.stop()
    assert set(iter(lambda: listener.recv(99), b"STOPPING=1")) <= {b"WATCHDOG=1"}


def test_only_a_healthy_loop_feeds_the_watchdog(rig, systemd, monkeypatch):
    listener, env = systemd
    monkeypatch.setenv("NOTIFY_SOCKET", env["NOTIFY_SOCKET"])
    with contextlib.closing(Loop(Config(sub=rig.backend, pub=rig.frontend))) as loop:
        loop._keep_house(1e9)
        monkeypatch.setattr(NavRecord, "fill", lambda *_: 1 / 0)
        loop._monitor.receive(b"nav", msgpack.packb(nav("green", 0)), 1e9)
        loop._keep_house(1e9 + 10)
    assert [listener.recv(99) for _ in range(2)] == [b"WATCHDOG=1", b"STOPPING=1"]


def test_real_time_options_are_applied_or_reported(rig):
    cpu = max(os.sched_getaffinity(0))
    monitor = rig.start_monitor({"cpu": cpu, "realtime_priority": 1, "lock_memory": True})
    problems = " ".join(rig.client().expect("health")["problems"])
    assert os.sched_getaffinity(monitor.pid) == {cpu}
    assert (os.sched_getscheduler(monitor.pid) == os.SCHED_FIFO) != ("realtime_priority: not applied" in problems)
    locked = re.search(r"VmLck:\s*[1-9]", Path(f"/proc/{monitor.pid}/status").read_text())
    assert bool(locked) != ("lock_memory: not applied" in problems)
    assert host.resident_bytes(monitor.pid) < 60e6


def test_a_refused_option_is_reported_and_the_monitor_runs_on(rig):
    monitor = rig.start_monitor({"cpu": 9999})
    assert "cpu: not applied" in rig.client().expect("health")["problems"][0]
    assert "cpu: not applied" in monitor.log()


def test_a_refusal_says_what_permission_is_needed(monkeypatch):
    def forbidden(*_):
        raise PermissionError(1, "Operation not permitted")

    monkeypatch.setattr(os, "sched_setscheduler", forbidden)
    monkeypatch.setattr(resource, "getrlimit", lambda _: (65536, 65536))
    monkeypatch.setattr(host, "_may_exceed_lock_limit", lambda: False)
    priority, memory = host.tune(Config(realtime_priority=50, lock_memory=True))
    assert re.search("not permitted.*CAP_SYS_NICE", priority)
    assert re.search("65536 bytes.*LimitMEMLOCK", memory)


@pytest.mark.timeout(60)
def test_a_log_that_nobody_reads_does_not_block():
    source, sink = os.pipe()
    with open(source, "rb") as reader:
        with open(sink, "w") as writer:
            for _ in range(10_000):
                host.write_line(writer, "x" * 999)
        assert 0 < len(reader.readlines()) < 10_000


def test_the_manual_lists_every_counter_and_risk_field():
    page = (ROOT / "docs/wire-format.md").read_text()
    names = [*(name.removeprefix("rejected_") for name in Counters().counts), *colamon.Risk._fields]
    assert [name for name in names if f"`{name}`" not in page] == []


def test_every_safety_requirement_names_tests_that_exist():
    rows = re.findall(r"^\| S(\d+) \|.*\|(.*)\|$", (ROOT / "docs/safety.md").read_text(), re.M)
    defined = {name for file in ROOT.glob("tests/**/*.py") for name in re.findall(r"def (test_\w+)", file.read_text())}
    assert rows
    assert [int(number) for number, _ in rows] == list(range(1, len(rows) + 1))
    for number, cell in rows:
        named = set(re.findall(r"`(test_\w+)`", cell))
        assert named, number
        assert named <= defined, named - defined
