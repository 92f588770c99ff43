"""The faults that a soak injects. Each returns once the fault is over; the monitor must then recover by itself."""

import os
import signal
from collections.abc import Callable
from typing import NamedTuple

from colamon._service.formats import wire
from colamon._service.net.bus import QUEUE_LENGTH
from colamon._service.net.link import SILENCE
from colamon_hil._reference import safe, windows
from colamon_hil._rig.processes import Child
from colamon_hil._traffic.driver import CHIEF, Driver

_STALL = 1.5  # s: longer than a period of `health` or of a trigger's repeats
_BURST = 20  # estimates at once for each reference pair; more than may wait for one
_TRANSIT = 0.25  # s for a sender's last frames to leave
_FILLER = bytes(200)  # twice the bus's queue of these also fills the kernel's buffers


class Fault(NamedTuple):
    inject: Callable[[Driver], None]
    needs_processes: bool = False


def _oversized_frames(driver: Driver) -> None:
    """One that the monitor refuses, and one for which the bus hangs up on the sender."""
    with driver.station.another_client() as sender:
        for limit in (wire.MAX_INPUT_BYTES, wire.MAX_FRAME_BYTES):
            sender.send_raw(b"nav", bytes(limit + 1))
        driver.wait(_TRANSIT)


def _overload(driver: Driver) -> None:
    for _ in range(_BURST):
        for case in windows().values():
            driver.send(case.name, case)


def _slow_subscriber(driver: Driver) -> None:
    """A subscriber to everything that reads nothing, while its queue is full and the monitor must answer."""
    with driver.station.stalled_subscriber():
        for _ in range(2 * QUEUE_LENGTH):
            driver.station.client.send_raw(CHIEF.encode(), _FILLER)
        driver.settle(_TRANSIT)


def _freeze(driver: Driver, child: Child, seconds: float) -> None:
    os.kill(child.pid, signal.SIGSTOP)
    try:
        driver.send("probe", safe())
        driver.wait(seconds)
    finally:
        os.kill(child.pid, signal.SIGCONT)


def _monitor_stall(driver: Driver) -> None:
    assert driver.station.monitor is not None
    _freeze(driver, driver.station.monitor, _STALL)


def _silent_bus(driver: Driver) -> None:
    assert driver.station.rig is not None
    _freeze(driver, driver.station.rig.bus, SILENCE + _STALL)


def _bus_restart(driver: Driver) -> None:
    assert driver.station.rig is not None
    driver.station.rig.restart(driver.station.rig.bus)


def _monitor_kill(driver: Driver) -> None:
    assert driver.station.rig is not None and driver.station.monitor is not None
    driver.station.rig.restart(driver.station.monitor)


LAST_FAULT = "monitor-kill"  # it comes once, at the end, because a new process hides what the old one leaked
FAULTS = {
    "oversized": Fault(_oversized_frames),
    "overload": Fault(_overload),
    "slow-subscriber": Fault(_slow_subscriber),
    "monitor-stall": Fault(_monitor_stall, True),
    "silent-bus": Fault(_silent_bus, True),
    "bus-restart": Fault(_bus_restart, True),
    LAST_FAULT: Fault(_monitor_kill, True),
}
