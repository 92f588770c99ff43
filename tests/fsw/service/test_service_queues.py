"""What waits in the bus and in the monitor's link is bounded, and not old. The link's clock is in the test's hands."""

import contextlib
import itertools
import re
import signal
import time
from pathlib import Path

import pytest
import zmq

from colamon._service.formats import wire
from colamon._service.formats.configuration import Config
from colamon._service.net import sockets
from colamon._service.net.link import HEALTH, SILENCE, Link
from colamon._service.net.subscribers import PATIENCE, Subscribers
from colamon_hil._rig.processes import ANY_PORT, Rig

HEALTH_BYTES = 130_000  # of 2,000 pairs
DEAF = {zmq.RCVHWM: 1, zmq.RCVBUF: 4096, zmq.RCVTIMEO: 60_000}


@pytest.fixture
def rig():
    with Rig() as rig:
        yield rig


@pytest.fixture
def context():
    context = zmq.Context()
    yield context
    context.destroy(linger=0)


@pytest.fixture(params=["tcp", "ipc"])
def endpoint(request, tmp_path):
    return ANY_PORT if request.param == "tcp" else f"ipc://{tmp_path}/s"


@pytest.fixture
def causes():
    return []


@pytest.fixture
def link(rig, causes):
    with contextlib.closing(Link(Config(sub=rig.backend, pub=rig.frontend), causes.append)) as link:
        connect(link, 0.0)
        yield link


def connect(link, now):
    while not link.connected:
        link.wait(0.005)
        link.maintain(now)


def echo(link):
    link.send(HEALTH, b"echo")
    assert link.wait(60)
    assert link.read()[0] is HEALTH


def stalled(context, endpoint):
    socket = sockets.open_socket(context, zmq.SUB, DEAF)
    socket.subscribe(HEALTH)
    socket.connect(endpoint)
    return socket


def numbered(number, size):
    return number.to_bytes(4).ljust(size)


@pytest.mark.parametrize("size", [HEALTH_BYTES, wire.MAX_FRAME_BYTES])
def test_stalled_subscribers_keep_the_bus_under_150_mb_and_get_no_backlog(context, endpoint, size):
    with Rig("--backend", endpoint) as rig:
        client, count, sleepers = rig.client(["health"]), 300_000_000 // size, []
        for number in range(count):
            if number % (count // 4 + 1) == 0:  # each holds other messages than the last
                sleepers.append(stalled(context, rig.backend))
            client.send_raw(HEALTH, numbered(number, size))
            assert client.receive_raw()[1][:4] == number.to_bytes(4)
        assert int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{rig.bus.pid}/status").read_text())[1]) < 150e6 / 1024
        assert "does not keep up" in rig.bus.log()
        old = []
        while b"new" not in old:
            client.send_raw(HEALTH, b"new")
            old += [sleepers[0].recv_multipart()[1][:4]] if sleepers[0].poll(50) else []
        assert len(old) < 8  # those in its own buffers


def test_a_subscriber_that_takes_nothing_is_hung_up_on_and_a_slow_one_is_not(context, endpoint):
    backend = sockets.open_socket(context, zmq.XPUB, {zmq.XPUB_VERBOSER: 1, zmq.RCVTIMEO: 60_000, zmq.SNDBUF: 65536})
    subscribers = Subscribers(backend)
    backend.bind(endpoint)
    slow, _asleep = (stalled(context, backend.get_string(zmq.LAST_ENDPOINT)) for _ in range(2))
    assert [backend.recv() for _ in range(2)] == [b"\x01health"] * 2
    for number in range(500):
        backend.send_multipart([HEALTH, numbered(number, 20_000)])
    clock = itertools.count(step=PATIENCE / 200)
    for number in range(500):
        subscribers.look(next(clock))
        assert slow.recv_multipart()[1][:4] == number.to_bytes(4)
    while not backend.poll(5):  # the kernel acknowledges the sleeper's last bytes in its own time
        subscribers.look(next(clock))
    assert backend.recv() == b"\x00health"
    backend.send_multipart([HEALTH, b"new"])
    assert slow.recv_multipart() == [HEALTH, b"new"]
    subscribers.close()


def test_no_health_from_an_outage_is_delivered_when_the_bus_is_back(rig, link):
    rig.bus.kill()
    while link.connected:
        link.wait(0.005)
        link.maintain(1.0)
    for second in range(1, 131):
        link.maintain(second)
        link.send(HEALTH, numbered(second, HEALTH_BYTES))
    assert "cannot be heard" in link.trouble
    rig.restart(rig.bus)
    client = rig.client(["health"])
    connect(link, 132.0)
    link.send(HEALTH, b"new")
    assert client.receive_raw() == [HEALTH, b"new"]


def test_a_frozen_bus_is_given_one_health_and_no_more(rig, link):
    client = rig.client(["health", "risk"])
    echo(link)
    rig.bus.freeze()
    for second in range(1, 5):
        link.maintain(second)
        link.send(HEALTH, b"old")
    link.send(b"risk", b"last")
    rig.bus.process.send_signal(signal.SIGCONT)
    assert [client.receive_raw()[1] for _ in range(3)] == [b"echo", b"old", b"last"]


def test_a_peer_that_takes_nothing_is_given_bounded_health_and_then_left(rig, context, endpoint, causes):
    peer = sockets.open_socket(context, zmq.XSUB, DEAF)
    peer.bind(endpoint)
    peer.send(b"\x01")
    config = Config(sub=rig.backend, pub=peer.get_string(zmq.LAST_ENDPOINT))
    with contextlib.closing(Link(config, causes.append)) as link:

        def choke():
            for _ in range(20):  # more than the kernel and the peer hold
                link.send(b"bulk", bytes(1_000_000))
            while link._outflow.has_room():
                time.sleep(0.001)

        while "cannot be heard" in link.trouble or not link._outflow:
            peer.poll(5)
            link.maintain(0.0)
        choke()
        for _ in range(200):
            link.send(HEALTH, bytes(500_000))
        link.send(b"last", b"")
        topics = list(iter(lambda: peer.recv_multipart()[0], b"last"))
        assert 0 < topics.count(HEALTH) < 20
        choke()
        for now in itertools.takewhile(lambda _: not causes, itertools.count(1)):
            link.maintain(now)
        assert causes == ["pub: nothing was taken for 5 s"] and now > SILENCE


def test_the_monitors_own_stall_is_not_taken_for_a_silent_peer(link, causes):
    echo(link)
    for now in (1, 60, 61, 62, 63, 64, 65):
        link.maintain(now)
    assert causes == []
    link.maintain(66)
    assert causes == ["sub: nothing came for 5 s"]


def test_a_monitor_that_nobody_hears_listens_all_the_same(rig):
    config = Config(sub=rig.backend, pub=f"ipc://{rig.folder}/nobody")
    with contextlib.closing(Link(config, print)) as link:
        for now in (0.0, 1.0, 2.0):
            link.maintain(now)
        rig.client().wait_for_subscriber(b"nav")
        assert link.trouble.startswith(f"cannot be heard at pub {config.pub}: nothing accepts a connection there")


def test_a_busy_link_is_quiet_only_when_all_has_been_read(rig, link):
    client = rig.client()
    for _ in range(100):
        client.send_raw(b"nav", bytes(2000))
    while not (link.wait(60) and link.backed_up()):
        time.sleep(0.001)
    assert not link.quiet()
    for _ in range(100):
        assert link.wait(60)
        link.read()
    assert link.quiet()
