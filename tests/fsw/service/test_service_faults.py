"""Faults, each inflicted on a real monitor through real sockets."""

import contextlib
import select
import signal
import socket
import threading

import pytest
import zmq
from service_cases import nav
from service_rig import insist

from colamon._service import host
from colamon._service.formats import wire
from colamon._service.formats.configuration import Config
from colamon._service.net import bus
from colamon._service.net.link import Link
from colamon_hil._rig.processes import Child, Rig

MEMORY_LIMIT = 60e6


@pytest.fixture
def rig():
    with Rig() as rig:
        yield rig


def test_the_monitor_recovers_from_a_bus_restart(rig):
    rig.start_monitor()
    client = rig.client()
    client.send("nav", nav("urgent", 0))
    raised = client.expect("cola")
    for round_ in (1, 2):
        rig.restart(rig.bus)
        assert insist(client, 1000 * round_) == "green"
        assert client.expect("cola")["id"] == raised["id"]


def test_a_monitor_may_start_before_its_bus(rig):
    rig.bus.kill()
    with socket.create_server(("127.0.0.1", int(rig.backend.rpartition(":")[2]))) as placeholder:
        placeholder.settimeout(60)
        monitor = rig.start_monitor(wait=False)
        placeholder.accept()[0].close()
    rig.restart(rig.bus)
    monitor.wait_ready()
    assert insist(rig.client(), 0) == "green"


def test_nav_is_not_subscribed_to_before_answers_can_be_heard(rig):
    client = rig.client([])
    with contextlib.closing(Link(Config(sub=rig.backend, pub="ipc://" + str(rig.folder / "late")), print)) as link:
        client.wait_for_subscriber(b"health")
        link.maintain(0.0)
        assert not link._listening
        with zmq.Context() as context, context.socket(zmq.SUB) as audience:
            audience.linger, audience.rcvtimeo = 0, 60_000
            audience.subscribe(b"risk")
            audience.bind("ipc://" + str(rig.folder / "late"))
            while not link._listening:
                audience.poll(10)
                link.maintain(0.0)
            client.wait_for_subscriber(b"nav")
            link.send(b"risk", b"first")
            assert audience.recv_multipart() == [b"risk", b"first"]


def test_an_answer_does_not_wait_for_its_subscription_to_reach_the_monitor(rig):
    with zmq.Context() as context, context.socket(zmq.XSUB) as frontend:
        frontend.linger, frontend.rcvtimeo = 0, 60_000
        port = frontend.bind_to_random_port("tcp://127.0.0.1")
        frontend.send(b"\x01health")
        rig.start_monitor(arguments=["--pub", f"tcp://127.0.0.1:{port}"], wait=False)
        client = rig.client()
        client.wait_for_subscriber(b"nav")
        frontend.recv_multipart()
        client.send("nav", nav("green", 0))
        assert b"risk/A/B" in (frontend.recv_multipart()[0] for _ in range(30))


class Relay(threading.Thread):
    """A TCP relay whose connections can fall silent without closing, as when a peer hangs."""

    def __init__(self, endpoint):
        super().__init__()
        self.target = ("127.0.0.1", int(endpoint.rpartition(":")[2]))
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.endpoint = f"tcp://127.0.0.1:{self.listener.getsockname()[1]}"
        self.peers, self.opened, self.running = {}, [self.listener], True

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.running = False
        self.join()
        for opened in self.opened:
            opened.close()

    def fall_silent(self):
        self.peers = {}

    def run(self):
        while self.running:
            for ready in select.select([self.listener, *self.peers], [], [], 0.05)[0]:
                if ready is self.listener:
                    near, far = ready.accept()[0], socket.create_connection(self.target)
                    self.peers.update({near: far, far: near})
                    self.opened += [near, far]
                    continue
                with contextlib.suppress(OSError, KeyError):
                    if data := ready.recv(1 << 16):
                        self.peers[ready].sendall(data)
                        continue
                self.peers.pop(ready, None)


def test_the_monitor_recovers_from_a_silent_peer(rig):
    with Relay(rig.frontend) as front, Relay(rig.backend) as back:
        rig.start_monitor(arguments=["--pub", front.endpoint, "--sub", back.endpoint])
        client = rig.client()
        assert insist(client, 0) == "green"
        front.fall_silent()
        back.fall_silent()
        assert insist(client, 1000) == "green"
        assert client.expect("health")["counters"]["reconnects"] >= 1


def test_silent_and_absent_filters_go_unknown(rig):
    rig.start_monitor({"stale_after": 2, "expected_pairs": [["A", "absent"]]})
    client = rig.client()
    assert insist(client, 0) == "green"
    assert client.expect("risk", deputy="probe", level="unknown")["flags"] == ["stale"]
    assert [pair["level"] for pair in client.expect("health")["pairs"]] == ["unknown"] * 2


def test_a_slow_subscriber_holds_up_nobody_and_costs_bounded_memory(rig):
    rig.start_monitor()
    with zmq.Context() as context, context.socket(zmq.SUB) as slow:
        slow.linger, slow.rcvhwm, slow.rcvbuf = 0, 1, 4096
        slow.subscribe(b"")
        slow.connect(rig.backend)
        client = rig.client(["risk", "cola"])
        client.wait_for_subscriber(b"")
        sizes = []
        for t in range(60):  # three times what the queue holds, and the slow one reads none
            for _ in range(bus.QUEUE_LENGTH // 20):
                client.send_raw(b"bulk", bytes(500))
            client.send("nav", nav("green", t))
            client.expect("risk", t=t)
            sizes.append(host.resident_bytes(rig.bus.pid))
        client.send("nav", nav("urgent", 100))
        assert client.expect("cola")["state"] == "raised"
        assert sizes[-1] - sizes[40] < 2e6
        assert sizes[-1] < MEMORY_LIMIT


def test_misshapen_and_oversized_messages_are_counted_and_lose_nothing(rig):
    monitor = rig.start_monitor()
    client = rig.client()
    good = wire.encode(nav("green", 0))
    for frames in ([b"nav"], [b"nav", good, b""], [b"nav", bytes(wire.MAX_INPUT_BYTES + 1)]):
        client.pub.send_multipart(frames)
    for _ in range(20):
        client.send_raw(b"nav", bytes(wire.MAX_FRAME_BYTES))
    client.send_raw(b"nav/" + b"\xff" * 9999, good)
    assert client.expect("risk")["t"] == 0
    counters = client.expect("health")["counters"]
    assert (counters["rejected_malformed"], counters["rejected_oversized"], counters["reconnects"]) == (2, 21, 0)
    assert host.resident_bytes(monitor.pid) < MEMORY_LIMIT


def test_the_bus_drops_an_oversized_frame_and_its_sender_recovers(rig):
    rig.start_monitor()
    sender, bystander = rig.client(), rig.client()
    sender.send_raw(b"nav", bytes(wire.MAX_FRAME_BYTES + 1))
    assert insist(sender, 0) == "green"
    assert insist(bystander, 1000) == "green"
    counters = bystander.expect("health")["counters"]
    assert (counters["rejected_oversized"], counters["reconnects"]) == (0, 0)


def test_the_monitor_recovers_from_a_frame_that_deafens_its_socket(rig):
    client = rig.client()
    with zmq.Context() as context, context.socket(zmq.XPUB) as unlimited:
        unlimited.linger, unlimited.rcvtimeo = 0, 60_000
        unlimited.xpub_verbose = 1  # or a subscription that overtakes the end of the old one is not reported
        port = unlimited.bind_to_random_port("tcp://127.0.0.1")
        monitor = Child(["monitor", "--sub", f"tcp://127.0.0.1:{port}", "--pub", rig.frontend])
        try:
            client.expect("health")
            for t in range(3):
                while unlimited.recv() != b"\x01nav":
                    pass
                unlimited.send_multipart([b"nav", wire.encode(nav("green", t))])
                assert client.expect("risk", level="green")["t"] == t
                unlimited.send_multipart([b"nav", bytes(3 * wire.MAX_FRAME_BYTES)])
        finally:
            monitor.stop()


def test_estimates_that_queued_during_a_stall_are_not_fresh(rig):
    monitor, witness = rig.start_monitor({"stale_after": 1}), {"name": "witness", "watch": ["nobody"]}
    rig.start_monitor(witness)
    client = rig.client()
    monitor.freeze()
    client.send("nav", nav("green", 0))
    start = client.expect("health", monitor="witness")["uptime"]
    client.expect("health", lambda health: health["uptime"] > start + 2.5, monitor="witness")
    monitor.process.send_signal(signal.SIGCONT)
    assert client.expect("risk")["flags"] == ["stale"]
    assert insist(client, 1) == "green"


def test_a_burst_as_long_as_the_queue_of_the_bus_loses_nothing_uncounted(rig):
    monitor = rig.start_monitor({"stale_after": 600})
    client, count = rig.client(), bus.QUEUE_LENGTH - 100
    green = nav("green", 0)
    frames = [wire.encode({**green, "t": t}) for t in range(count)]
    monitor.freeze()
    for frame in frames:
        client.send_raw(b"nav", frame)
    client.send("nav", nav("urgent", 0, "last"))
    monitor.process.send_signal(signal.SIGCONT)
    assert client.expect("cola")["deputy"] == "last"
    counters = client.expect("health", lambda health: not health["timing"]["waiting_pairs"])["counters"]
    assert counters["assessed"] + counters["shed"] == count + 1


def test_under_a_flood_health_comes_and_every_pair_gets_its_newest_answer(rig):
    monitor = rig.start_monitor({"stale_after": 600})
    client = rig.client()
    deputies, t, beats = [f"d{n}" for n in range(20)], 0, []
    while len(beats) < 2:  # both come while the monitor has a backlog
        for _ in range(25):
            t += 1
            for deputy in deputies:
                client.send("nav", nav("red", t, deputy))
        for kind, message in client.messages():
            if kind == "health" and message["counters"]["shed"]:
                beats.append(message)
            if kind == "risk" and message["t"] > t - 25:
                break
    unanswered = set(deputies)
    for deputy in deputies:
        client.send("nav", nav("red", t + 1, deputy))
    while unanswered:
        unanswered.remove(client.expect("risk", t=t + 1)["deputy"])
    counters = client.expect("health")["counters"]
    assert counters["assessed"] + counters["shed"] == (t + 1) * len(deputies)
    assert host.resident_bytes(monitor.pid) < MEMORY_LIMIT
