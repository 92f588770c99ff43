"""The state file under a running monitor: restarts, damage, a slow disk, and a second monitor."""

import os
import queue
import threading
import time

import pytest
from service_cases import nav
from service_rig import insist

from colamon._service.formats import state_file
from colamon._service.keeper import Keeper
from colamon_hil._rig.processes import ChildError, Rig


@pytest.fixture
def rig():
    with Rig() as rig:
        yield rig


def test_a_raised_trigger_survives_kill_9_and_a_cleared_one_stays_cleared(rig):
    monitor = rig.start_monitor({"state_file": "state/triggers.json", "deadline": 600})
    client = rig.client()
    client.send("nav", nav("urgent", 0))
    raised = client.expect("cola")
    rig.restart(monitor)
    client = rig.client()
    assert client.expect("cola") == raised
    for t in range(1, 6):
        client.send("nav", nav("green", t))
        client.expect("risk", t=t)
    assert client.expect("cola", state="cleared")["id"] == raised["id"]
    rig.restart(monitor)
    assert rig.client().expect("health")["triggers"] == []


def test_greens_from_before_a_relapse_clear_nothing_after_a_restart(rig):
    monitor = rig.start_monitor({"state_file": "state", "deadline": 600, "stale_after": 600, "clear_count": 2})
    client = rig.client()
    for t, case in enumerate(["urgent", "green", "red", "green", "red"]):
        client.send("nav", nav(case, t))
        client.expect("risk", t=t)
    client.expect("health", lambda _: state_file.load(rig.folder / "state")[0]["t"] == 4)
    rig.restart(monitor)
    client = rig.client()
    for t in (1, 3):
        client.send("nav", nav("green", t))
        assert client.expect("risk", t=t)["level"] == "unknown"


def test_ids_are_not_reused_after_a_restart(rig):
    monitor, ids = rig.start_monitor(), set()
    for _ in range(2):
        client = rig.client()
        client.send("nav", nav("urgent", 0))
        ids.add(client.expect("cola")["id"])
        rig.restart(monitor)
    assert len(ids) == 2


def test_a_damaged_state_file_is_reported_and_kept(rig):
    (rig.folder / "state").write_bytes(b'{"version": 1, "crc')
    monitor = rig.start_monitor({"state_file": "state"})
    client = rig.client()
    assert "damaged" in client.expect("health")["problems"][0]
    assert "damaged" in monitor.log()
    assert (rig.folder / "state.damaged").read_bytes() == b'{"version": 1, "crc'
    assert insist(client, 0) == "green"


def test_an_unwritable_state_file_stops_no_trigger_and_is_retried(rig):
    (rig.folder / "obstacle").touch()
    rig.start_monitor({"state_file": "obstacle/state", "deadline": 600})
    client = rig.client()
    client.send("nav", nav("urgent", 0))
    raised = client.expect("cola")
    assert "cannot be written" in client.expect("health")["problems"][0]
    (rig.folder / "obstacle").unlink()
    client.expect("health", problems=[])
    assert raised["id"] in (rig.folder / "obstacle/state").read_text()


def test_a_hung_disk_holds_back_no_trigger_and_is_reported(rig):
    (rig.folder / "sitecustomize.py").write_text("import os, time\nos.fsync = lambda _: time.sleep(9999)\n")
    monitor = rig.start_monitor({"state_file": "state", "deadline": 0.2}, env={"PYTHONPATH": str(rig.folder)})
    client, deputies = rig.client(), [f"d{n}" for n in range(15)]
    for deputy in deputies:
        client.send("nav", nav("urgent", 0, deputy))
    while deputies:
        announced = client.expect("cola")["deputy"]
        deputies = [deputy for deputy in deputies if deputy != announced]
    health = client.expect("health", lambda health: health["problems"])
    assert "the disk is slow" in health["problems"][0]
    assert "the disk is slow" in monitor.log()
    assert health["counters"]["slow_writes"] == 1
    monitor.kill()


class Disk:
    """A keeper with a deadline of 1000 s, whose writes end only when they are let. Times count from the start."""

    def __init__(self, path, monkeypatch):
        self.gate, self.written, self.triggers, self.faults = threading.Semaphore(0), queue.Queue(), [], []
        monkeypatch.setattr(state_file, "save", self._save)
        self.keeper, self.start = Keeper(str(path), 1000.0), time.monotonic()
        self.at(0)
        self.finish_write(0)

    def _save(self, _, triggers):
        self.gate.acquire()
        self.written.put(triggers)

    def raise_(self, name, t):
        self.triggers.append(name)
        self.keeper.changed(self.start + t)
        self.keeper.hold((b"cola", name))
        return self.at(t)

    def at(self, t):
        self.faults += filter(None, [self.keeper.turn(self.start + t, self.triggers.copy)])
        return [frame for _, frame in self.keeper.release(self.start + t)]

    def finish_write(self, t):
        self.gate.release()
        while self.keeper._results.empty():
            time.sleep(0.001)
        return self.written.get(), self.at(t)


@pytest.fixture
def disk(tmp_path, monkeypatch):
    """Its writer ends with the test. Left running, it could call the next test's `save`, and take its turn."""
    disk = Disk(tmp_path / "state", monkeypatch)
    yield disk
    disk.gate.release(2)  # the write that runs, and the exit's
    disk.keeper.close(list)
    disk.keeper._writer.join()


def test_a_trigger_waits_for_its_own_write_and_later_messages_keep_their_place(disk):
    assert disk.raise_(b"a", 1) == []
    disk.keeper.hold((b"tock", b"after a"))
    assert disk.raise_(b"b", 2) == disk.raise_(b"c", 3) == []
    assert disk.finish_write(4) == ([b"a"], [b"a", b"after a"])
    assert disk.finish_write(5) == ([b"a", b"b", b"c"], [b"b", b"c"])
    assert (disk.keeper.holding(disk.start + 5), disk.keeper.problem, disk.faults) == (False, None, [])


def test_a_change_that_no_message_announces_holds_back_the_next_ones(disk):
    disk.keeper.changed(disk.start + 1)
    assert [disk.keeper.holding(disk.start + t) for t in (2, 502)] == [True, False]


def test_a_slow_disk_delays_a_trigger_by_half_the_deadline_at_most(disk):
    names = [bytes([n]) for n in range(15)]
    assert [disk.raise_(name, 1 + n) for n, name in enumerate(names)] == [[]] * 15
    assert disk.at(500) == []
    assert disk.at(501.001) == names
    assert disk.raise_(b"late", 600) == [b"late"]
    assert [fault.counter for fault in disk.faults] == ["slow_writes"]
    assert "the disk is slow" in disk.keeper.problem
    disk.finish_write(601)
    assert disk.finish_write(602)[0] == [*names, b"late"]
    disk.at(700)
    assert disk.keeper.problem is None


def test_what_waits_for_the_disk_is_bounded_in_bytes(disk):
    disk.raise_(b"a", 1)
    for _ in range(10):
        disk.keeper.hold((b"health", bytes(1 << 20)))
    assert [len(frame) for frame in disk.at(2)] == [1] + [1 << 20] * 6


def test_an_exit_saves_the_last_change(disk):
    disk.raise_(b"a", 1)
    disk.raise_(b"b", 2)
    disk.gate.release(2)
    disk.keeper.close(disk.triggers.copy)
    assert [disk.written.get() for _ in range(2)] == [[b"a"], [b"a", b"b"]]


def test_a_second_monitor_on_one_state_file_is_refused(rig):
    first = rig.start_monitor({"state_file": "state", "deadline": 600})
    client = rig.client()
    client.send("nav", nav("urgent", 0))
    raised = client.expect("cola")
    (rig.folder / "link").symlink_to("state")
    with pytest.raises(ChildError, match=r"status 2\n.*state_file: .*link: in use by another monitor"):
        rig.start_monitor({"state_file": "link", "name": "second"})
    first.check()
    assert raised["id"] in (rig.folder / "state").read_text()


def test_a_monitor_whose_lock_was_deleted_and_taken_writes_no_more(tmp_path):
    first = Keeper(str(tmp_path / "state"), 1000.0)
    os.remove(tmp_path / "state.lock")
    second = Keeper(str(tmp_path / "state"), 1000.0)
    while not (fault := first.turn(time.monotonic(), list)):
        time.sleep(0.001)
    assert "in use by another monitor" in fault.text
    assert not (tmp_path / "state").exists()
    second.close(list)
    first.close(list)
