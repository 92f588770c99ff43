"""CURVE, the lists of keys, and the guards on binding. Nothing here binds beyond loopback."""

import contextlib
import socket

import pytest
import zmq
from service_cases import nav
from service_rig import await_log, insist
from zmq.utils.monitor import recv_monitor_message

from colamon._cli import main
from colamon._service.formats import wire
from colamon._service.net import bus, curve, sockets
from colamon_hil._rig.client import Client
from colamon_hil._rig.processes import ChildError, Rig

LOOPBACK = "tcp://127.0.0.1:*"
HANDSHAKE_ENDED = zmq.EVENT_DISCONNECTED | zmq.EVENT_HANDSHAKE_SUCCEEDED


@pytest.fixture
def keys(tmp_path):
    assert main(["keys", str(tmp_path)]) == 0
    assert main(["keys", str(tmp_path / "unlisted"), "stranger"]) == 0
    return tmp_path


@pytest.mark.parametrize("has_key", [True, False])
def test_an_unlisted_key_gets_nothing_in_or_out(keys, has_key):
    options = curve.client_options(keys / "unlisted/stranger.key_secret", keys / "bus.key") if has_key else {}
    with Rig("--key", str(keys / "bus.key_secret"), "--allow", str(keys)) as rig, contextlib.ExitStack() as stack:
        rig.start_monitor({"key": keys / "monitor.key_secret", "bus_key": keys / "bus.key"})
        client = rig.client([""], key=keys / "client.key_secret", bus_key=keys / "bus.key")
        context = zmq.Context()
        stack.callback(context.destroy, linger=0)
        pub, sub = (sockets.open_socket(context, kind, options) for kind in (zmq.PUB, zmq.SUB))
        sub.subscribe(b"")
        for side, endpoint in ((pub, rig.frontend), (sub, rig.backend)):
            events = side.get_monitor_socket(HANDSHAKE_ENDED)
            side.connect(endpoint)
            assert events.poll(60_000)
            assert recv_monitor_message(events)["event"] == zmq.EVENT_DISCONNECTED
            side.disable_monitor()
        pub.send_multipart([b"nav", wire.encode(nav("urgent", 0, "forged"))])
        client.send("nav", nav("urgent", 0))
        assert client.expect("cola")["deputy"] == "B"
        assert client.expect("health")["counters"]["received"] == 1
        assert not sub.poll(0)
        assert ("not allowed" in rig.bus.log()) == has_key
        assert rig.bus.stop() == 0


def test_a_key_admitted_to_listen_hears_all_and_is_not_heard(keys):
    assert main(["keys", str(keys), "screen"]) == 0  # in the folder of --allow too
    screen = {"key": keys / "screen.key_secret", "bus_key": keys / "bus.key"}
    bus_keys = ("--key", str(keys / "bus.key_secret"), "--allow", str(keys), "--listen", str(keys / "screen.key"))
    with Rig(*bus_keys) as rig, Client(None, rig.backend, **screen) as listener, zmq.Context() as context:
        rig.start_monitor({"key": keys / "monitor.key_secret", "bus_key": keys / "bus.key"}, clock="bus")
        client = rig.client(key=keys / "client.key_secret", bus_key=keys / "bus.key")
        listener.expect("health")
        client.send("nav", nav("urgent", 0))
        raised = listener.expect("cola")
        with sockets.open_socket(context, zmq.PUB, curve.client_options(*screen.values())) as pub:
            events = sockets.Events(pub, HANDSHAKE_ENDED)
            pub.connect(rig.frontend)
            await_log(rig.bus, "may only listen")
            for kind in (b"ack", b"tick", b"reset"):
                pub.send_multipart([kind, wire.encode({"id": raised["id"], "t": 0})])
            assert zmq.EVENT_HANDSHAKE_SUCCEEDED not in dict(events)
            events.close()
        client.send("tick", {"t": 1})
        health = client.expect("health", t=1)
        assert (health["counters"]["received"], health["triggers"][0]["acknowledged"]) == (2, False)


@pytest.mark.parametrize("wrong", ["plain", "unlisted", pytest.param("listen-only", marks=pytest.mark.slow)])
def test_a_monitor_that_the_bus_refused_says_so_and_recovers(keys, wrong):
    key, client_keys = ("--key", str(keys / "bus.key_secret")), {"bus_key": keys / "bus.key"}
    others = (*key, "--allow", str(keys / "client.key"))
    first = {"plain": (), "unlisted": others, "listen-only": (*others, "--listen", str(keys / "monitor.key"))}
    with Rig(*first[wrong]) as rig:
        monitor = rig.start_monitor({"key": keys / "monitor.key_secret", **client_keys}, wait=False)
        line = await_log(monitor, f"cannot be heard at pub {rig.frontend}")
        assert ("the handshake failed" if wrong == "plain" else "the bus refused this key") in line
        rig.restart_bus(*key, "--allow", str(keys))
        monitor.wait_ready()
        assert insist(rig.client(key=keys / "client.key_secret", **client_keys), 0) == "green"
        await_log(monitor, "connected, and heard")


@pytest.mark.slow
def test_a_running_monitor_and_its_client_outlast_a_bus_with_other_keys(keys):
    with Rig() as rig:
        monitor, client = rig.start_monitor(), rig.client()
        rig.restart_bus("--key", str(keys / "bus.key_secret"), "--allow", str(keys))
        await_log(monitor, "cannot be heard")
        while "handshake" not in (client.trouble or ""):
            client.receive(0.1)
        rig.restart_bus()
        assert insist(client, 0) == "green"


def test_a_second_bus_on_an_ipc_path_is_refused_and_a_dead_one_s_path_is_reused(tmp_path):
    front, back = f"ipc://{tmp_path}/front", f"ipc://{tmp_path}/back"
    with Rig("--frontend", front, "--backend", back) as rig:
        with pytest.raises(ChildError, match=rf"status 2\n.*--backend: cannot bind {back}: the path is in use"):
            Rig("--backend", back)
        rig.client().close()  # it waits until both sides reach one bus
        rig.restart(rig.bus)
        rig.client()


@pytest.mark.parametrize("kind", ["regular file", "folder", "symbolic link", "in use"])
def test_nothing_at_an_ipc_path_is_replaced(tmp_path, kind):
    path = tmp_path / "there"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as other, zmq.Context() as context:
        make = {"regular file": path.touch, "folder": path.mkdir, "symbolic link": lambda: path.symlink_to("gone")}
        make.get(kind, lambda: other.bind(str(path)))()
        before = path.lstat()
        with context.socket(zmq.XSUB) as side, pytest.raises(ValueError, match=f"--frontend: cannot bind .*{kind}"):
            sockets.attach(side, f"ipc://{path}", "--frontend", bind=True)
        assert path.lstat() == before


def test_secrets_are_private_and_never_overwritten(keys, capsys):
    secret = (keys / "bus.key_secret").read_bytes()
    assert (keys / "bus.key_secret").stat().st_mode & 0o077 == 0
    assert main(["keys", str(keys), "new", "bus"]) == 2
    assert "exists already" in capsys.readouterr().err
    assert (keys / "bus.key_secret").read_bytes() == secret
    assert not (keys / "new.key").exists()
    assert main(["keys", str(keys), "../escape"]) == 2


def test_wrong_key_files_are_named(keys):
    (keys / "junk.key").write_text('public-key = "short"')
    for own, message in (("client.key", "no secret key"), ("junk.key", "not a key file"), ("none", "no such key")):
        with pytest.raises(ValueError, match=f"{own}: .*{message}"):
            curve.client_options(keys / own, keys / "bus.key")
    (keys / "empty").mkdir()
    with pytest.raises(ValueError, match=r"holds no \.key file"):
        curve.allowed_keys([str(keys / "empty")])


@pytest.mark.parametrize("side", ["frontend", "backend"])
@pytest.mark.parametrize("host", ["*", "0.0.0.0", "[::]", "eth0", "192.0.2.1", "127.0.0.1.example"])
def test_binding_beyond_loopback_takes_curve_or_a_flag(host, side, monkeypatch):
    monkeypatch.setattr(sockets, "attach", lambda *_, **__: pytest.fail("reached bind"))
    endpoints = {"frontend": LOOPBACK, "backend": LOOPBACK, side: f"tcp://{host}:5570"}
    with pytest.raises(ValueError, match=f"--{side}: .* beyond loopback.*--insecure"):
        bus.serve(**endpoints, stop=None)
    bus.check_access(endpoints, None, None, insecure=True)
    bus.check_access(endpoints, "bus.key_secret", ["keys"], insecure=False)


@pytest.mark.parametrize("endpoint", ["tcp://127.8.8.8:1", "tcp://localhost:1", "tcp://[::1]:1", "ipc:///run/bus"])
def test_local_endpoints_need_no_flag(endpoint):
    assert sockets.is_local(endpoint, "--frontend")


def test_curve_without_an_allow_list_is_refused():
    with pytest.raises(ValueError, match="give both"):
        bus.check_access({"--frontend": LOOPBACK}, "bus.key_secret", None, insecure=True)
    with pytest.raises(ValueError, match="--listen: give --key and --allow"):
        bus.check_access({"--frontend": LOOPBACK}, None, None, True, ["keys"])
