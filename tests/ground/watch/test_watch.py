"""`colamon watch` on a real bus."""

import http.client
import json
import os
import pty
import resource
import signal
import socket
import subprocess
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
from page_cases import ESCAPES, ESCAPES_SPELT, drifting
from watching import watching

from colamon._service.net import curve
from colamon_ground._watch import terminal
from colamon_hil._rig.processes import Rig
from colamon_sim._cli import main as simulator
from colamon_sim._formats.recording import Recording

ODD = [[b"camera/0", b"\xff\xd8"], [b"nav/a/b", b"\xc1"], [b"nav"], [b"risk/a/b", b"\x80", b"more"]]


def ask(url, method="GET", path="/", **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc)
    try:
        connection.request(method, path, headers=headers)
        answer = connection.getresponse()
        return answer.status, answer.read().decode()
    finally:
        connection.close()


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    """A trigger raised and cleared among odd messages. Then the monitor dies, and the watch is killed."""
    path = tmp_path_factory.mktemp("watch") / "bus.rec"
    with Rig() as rig, watching(rig.backend, "--record", path, "--serve", 0) as watch:
        url = watch.ready()
        monitor = rig.start_monitor({"name": "aboard", "red": 1e-3, "clear_count": 2, "stale_after": 1e6})
        client = rig.client()
        client.wait_for_subscriber(b"")
        client.expect("health")
        for frames in ODD:
            client.pub.send_multipart(frames)
        for t in range(6):
            client.send("nav", drifting(t, ESCAPES, "<b>x</b>", 30 if t < 3 else 300, horizon=7000.0))
            client.expect("risk", t=t)
        client.expect("health", lambda health: health["counters"]["cleared"])
        watch.until("CLEARED")
        monitor.kill()
        watch.until("MONITOR SILENT")
        answers = {
            "page": ask(url),
            "post": ask(url, "POST"),
            "file": ask(url, path="/../bus.rec"),
            "other name": ask(url, Host="example.invalid"),
        }
        watch.stop(signal.SIGKILL)
    return SimpleNamespace(path=path, output=watch.output, url=url, answers=answers)


def test_a_pipe_gets_plain_lines_that_tell_the_story(session):
    lines = session.output.splitlines()
    story = ["red", "TRIGGER", "green", "CLEARED"]
    assert list(dict.fromkeys(word for line in lines for word in line.split()[5:6] if word in story)) == story
    assert all(line.isprintable() for line in lines) and f"{ESCAPES_SPELT} / <b>x</b>" in session.output


def test_the_page_is_read_only_and_for_this_machine(session):
    assert session.url.startswith("http://127.0.0.1:")
    assert [status for status, _ in session.answers.values()] == [200, 405, 404, 403]
    assert all(words in session.answers["page"][1] for words in ("MONITOR SILENT", "red: 1.0e-03", "&lt;b&gt;x"))


def test_a_killed_recording_holds_every_message_as_it_came(session):
    frames = [list(arrival.frames) for arrival in Recording(session.path).arrivals()]
    assert [message for message in frames if message in ODD] == ODD
    recording = Recording(session.path)
    assert recording.settings() == {"red": 1e-3, "clear_count": 2}
    assert [payload["t"] for kind, payload in recording.messages() if kind == "nav"] == list(range(6))
    assert (recording.complete, recording.unreadable) == (False, {"nav": 2, "risk": 1})


def test_it_replays_to_the_same_risks_and_triggers(session, capsys):
    assert simulator(["replay", str(session.path), "--json"]) == 0
    outcome = json.loads(capsys.readouterr().out)
    assert (outcome["risks"], outcome["colas"], outcome["notes"]) == (6, 2, [])


def test_a_terminal_is_given_back_and_the_recording_finished_behind_curve(tmp_path):
    curve.create(tmp_path, ["bus", "me"])
    keys = {"key": tmp_path / "me.key_secret", "bus_key": tmp_path / "bus.key"}
    arguments = ("--key", keys["key"], "--bus-key", keys["bus_key"], "--record", tmp_path / "bus.rec")
    ours, theirs = pty.openpty()
    with (
        Rig("--key", str(tmp_path / "bus.key_secret"), "--allow", str(tmp_path)) as rig,
        watching(rig.backend, *arguments, stdout=theirs, env=os.environ | {"TERM": "xterm"}) as watch,
    ):
        client, shown = rig.client(**keys), b""
        client.wait_for_subscriber(b"")
        client.send("nav", drifting(0))
        while b"lead / trail" not in shown:
            shown += os.read(ours, 1 << 16)
        watch.process.send_signal(signal.SIGHUP)
        while b"recorded to" not in shown.partition(terminal.LEAVE.encode())[2]:
            shown += os.read(ours, 1 << 16)
        assert watch.process.wait() == 0 and shown.startswith(terminal.ENTER.encode())
    os.close(ours), os.close(theirs)
    recording = Recording(tmp_path / "bus.rec")
    assert [kind for kind, _ in recording.messages()] == ["nav"] and recording.complete


@pytest.mark.slow
def test_a_full_disk_ends_the_recording_and_not_the_watch(tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    options = {"preexec_fn": small_disk, "env": os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}}
    with Rig() as rig, watching(rig.backend, "--record", tmp_path / "bus.rec", **options) as watch:
        client = rig.client()
        client.wait_for_subscriber(b"")
        for t in range(10):
            client.send("nav", drifting(t))
        watch.until("RECORDING STOPPED")
        client.send("risk", {"chief": "still", "deputy": "shown", "t": 0, "level": "red", "wpc": 0.5})
        watch.until("still / shown")
        assert watch.stop() == 1
    assert 0 < len(list(Recording(tmp_path / "bus.rec").messages())) < 10


def test_a_taken_port_and_an_earlier_recording_are_refused_and_nothing_is_written(tmp_path):
    earlier, bus = tmp_path / "earlier.rec", f"ipc://{tmp_path}/bus"
    earlier.write_bytes(b"precious")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, cause in (
            (("--record", earlier), "earlier.rec exists already"),
            (("--record", tmp_path / "new.rec", "--serve", taken.getsockname()[1]), "--serve: cannot listen on port"),
        ):
            with watching(bus, *arguments, stderr=subprocess.STDOUT) as watch:
                watch.until(cause)
                assert watch.process.wait() == 2
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"precious"]
