"""CURVE, the allow-list, and the guard on binding beyond loopback. Nothing here binds beyond it."""

import contextlib

import pytest
import zmq
from service_cases import nav
from zmq.utils.monitor import recv_monitor_message

from colamon._cli import main
from colamon._service.formats import wire
from colamon._service.net import bus, curve, sockets
from colamon_hil._rig.processes import Rig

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
