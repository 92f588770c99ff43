"""Faults of the bus, the sockets and the processes."""

import signal
from time import monotonic

from colamon._service import host
from colamon._service.formats import wire
from colamon._service.net.bus import QUEUE_LENGTH
from colamon._service.net.link import SILENCE
from colamon_hil._reference import safe, windows
from colamon_hil._rig.processes import Child
from colamon_hil._traffic.driver import CHIEF
from colamon_hil._traffic.faults.stage import Stage, require
from colamon_hil._traffic.soak_traffic import pairs_in_traffic

_STALL = 1.5  # s: longer than a period of `health` or of a trigger's repeats
_BURST = 20  # estimates at once for each reference pair; more than may wait for one
_TRANSIT = 0.25  # s for a sender's last frames to leave
_FILLER = bytes(200)  # twice the bus's queue of these also fills the kernel's buffers
_CROWD = 2000  # pairs in all
_SPARE = 48  # places in the table that are left for the other faults
_BULK, _BULK_ROUNDS = [bytes(130_000)] * 20, 100  # each as long as that crowd's `health`: 260 MB
_BUS_BYTES = 150e6
_UNHEARD = "cannot be heard"
_UNHEARD_AFTER = 3.0  # s


def oversized_frames(stage: Stage) -> None:
    """One that the monitor refuses, and one for which the bus hangs up on the sender."""
    with stage.station.another_client() as sender:
        for limit in (wire.MAX_INPUT_BYTES, wire.MAX_FRAME_BYTES):
            sender.send_raw(b"nav", bytes(limit + 1))
        stage.driver.wait(_TRANSIT)


def overload(stage: Stage) -> None:
    for _ in range(_BURST):
        for case in windows().values():
            stage.driver.send(case.name, case)


def slow_subscriber(stage: Stage) -> None:
    """A subscriber to everything that reads nothing, while its queue is full and the monitor must answer."""
    with stage.station.stalled_subscriber():
        for _ in range(2 * QUEUE_LENGTH):
            stage.station.client.send_raw(CHIEF.encode(), _FILLER)
        stage.driver.settle(_TRANSIT)


def crowd(stage: Stage) -> None:
    """The table fills up, and a stalled subscriber is sent what would be half an hour of its `health`."""
    room = stage.driver.next_health()["max_pairs"] - _SPARE
    for index in range(min(_CROWD, room) - pairs_in_traffic()):
        stage.driver.send(f"crowd-{index}", safe())
    with stage.station.stalled_subscriber():
        for _ in range(_BULK_ROUNDS):
            for frame in _BULK:
                stage.station.client.send_raw(CHIEF.encode(), frame)
            stage.ask("probe", safe())
            size = host.resident_bytes(stage.rig.bus.pid) or 0
            require(size < _BUS_BYTES, f"a stalled subscriber took the bus to {size / 1e6:.0f} MB")


def monitor_stall(stage: Stage) -> None:
    _freeze(stage, stage.monitor, _STALL)


def silent_bus(stage: Stage) -> None:
    _freeze(stage, stage.rig.bus, SILENCE + _STALL)


def bus_restart(stage: Stage) -> None:
    stage.rig.restart(stage.rig.bus)


def bus_outage(stage: Stage) -> None:
    """The bus is away until the monitor has said so. No `health` of that time may come afterwards."""
    uptime = stage.driver.next_health()["uptime"]
    started = monotonic() - uptime  # or earlier
    complaints = stage.monitor.log().count(_UNHEARD)
    stage.rig.bus.kill()
    _await_complaint(stage, complaints)
    back = monotonic()
    stage.rig.restart(stage.rig.bus)
    age = back - started - stage.driver.next_health()["uptime"]
    require(age <= 0, f"a `health` came from {age:.1f} s before the bus was back")


def wrong_keys(stage: Stage) -> None:
    """The bus comes back with CURVE, which the monitor lacks, and then as it was."""
    complaints = stage.monitor.log().count(_UNHEARD)
    stage.rig.restart_bus(*stage.keyed_bus())
    _await_complaint(stage, complaints)
    stage.await_that(lambda: "handshake" in (stage.station.client.trouble or ""), "a bus with keys refused nobody")
    stage.rig.restart_bus()


def monitor_kill(stage: Stage) -> None:
    stage.rig.restart(stage.monitor)


def _freeze(stage: Stage, child: Child, seconds: float) -> None:
    child.freeze()
    try:
        stage.driver.send("probe", safe())
        stage.driver.wait(seconds)
    finally:
        child.process.send_signal(signal.SIGCONT)


def _await_complaint(stage: Stage, before: int) -> None:
    complaint = "a monitor that could not be heard did not say so in its log"
    stage.await_that(lambda: stage.monitor.log().count(_UNHEARD) > before, complaint, _UNHEARD_AFTER)
