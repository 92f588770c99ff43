"""What a long-running process asks of the operating system: signals, logs, watchdog, priority."""

from __future__ import annotations

import contextlib
import ctypes
import logging
import math
import os
import resource
import select
import signal
import socket
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from colamon._service.formats.configuration import Config

log = logging.getLogger("colamon")

_MCL_CURRENT_AND_FUTURE = 1 | 2
_MCL_ONFAULT = 4  # lock pages as they are used: thread stacks and malloc arenas are mostly untouched
_CAP_IPC_LOCK = 14
_FEEDS_PER_TIMEOUT = 4
_RARELY = 10.0  # s


class StopRequest:
    """Becomes true on SIGINT or SIGTERM."""

    def __init__(self) -> None:
        self.requested = False
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._request)

    def _request(self, *_: object) -> None:
        self.requested = True


class _DroppingHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        write_line(sys.stderr, self.format(record))


class RareLog:
    """For a warning that could come without end."""

    def __init__(self) -> None:
        self._logged = -math.inf

    def warn(self, now: float, text: str, *arguments: object) -> None:
        if now - self._logged >= _RARELY:
            self._logged = now
            log.warning(text, *arguments)


def write_line(stream: TextIO | None, line: str) -> None:
    """Write a line, or drop it: a pipe that nobody reads must not stall the process."""
    with contextlib.suppress(OSError, ValueError):
        if stream is not None and select.select([], [stream], [], 0)[1]:
            data = line.encode(errors="backslashreplace")[: select.PIPE_BUF - 1]
            os.write(stream.fileno(), data + b"\n")


def start_logging(command: str) -> None:
    handler = _DroppingHandler()
    handler.setFormatter(logging.Formatter(f"colamon {command}: %(levelname)s: %(message)s"))
    log.addHandler(handler)
    log.setLevel(logging.INFO)


class Supervisor:
    """The sd_notify protocol of systemd. Does nothing where NOTIFY_SOCKET is not set."""

    def __init__(self, environment: Mapping[str, str] = os.environ) -> None:
        address = environment.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        timeout = environment.get("WATCHDOG_USEC", "")
        self._period = min(1.0, int(timeout) / 1e6 / _FEEDS_PER_TIMEOUT) if timeout.isdecimal() else 1.0
        self._next_feed = 0.0

    def notify(self, state: str) -> None:
        if not self._address:
            return
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as out:
            out.sendto(state.encode(), socket.MSG_DONTWAIT, self._address)

    def feed(self, now: float) -> None:
        """Tell the watchdog that all is well, if it is time to."""
        if now >= self._next_feed:
            self._next_feed = now + self._period
            self.notify("WATCHDOG=1")


def tune(config: Config) -> list[str]:
    """Apply the real-time options. Returns a message for each that the system refused.

    CPU and priority go to the calling thread alone. Were ZeroMQ's thread to share them, a busy
    loop would starve it, and no message would come in or go out.
    """
    refusals = []
    for key, apply, advice in (
        ("cpu", _pin, "choose a CPU that `taskset -cp $$` lists"),
        ("realtime_priority", _prioritise, "it needs CAP_SYS_NICE or LimitRTPRIO (ulimit -r)"),
        ("lock_memory", _lock, "it needs CAP_IPC_LOCK or LimitMEMLOCK=infinity (ulimit -l)"),
    ):
        value = getattr(config, key)
        if value is None or value is False:
            continue
        try:
            apply(value)
        except (OSError, OverflowError, AttributeError) as error:
            cause = getattr(error, "strerror", None) or "not available on this system"
            refusals.append(f"{key}: not applied ({cause}); {advice}")
    return refusals


def resident_bytes(pid: int | str = "self") -> int | None:
    """A process's resident memory, or None where /proc does not tell."""
    try:
        with open(f"/proc/{pid}/statm", "rb") as statm:
            return int(statm.read().split()[1]) * resource.getpagesize()
    except OSError:
        return None


def release_free_memory() -> None:
    """Have glibc give back what has been freed, so that resident memory is what is in use."""
    with contextlib.suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)


def _pin(cpu: int) -> None:
    os.sched_setaffinity(0, {cpu})


def _prioritise(priority: int) -> None:
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))


def _lock(_: bool) -> None:
    # Under a finite limit the call can succeed, and then an allocation fails weeks later.
    limit, _hard = resource.getrlimit(resource.RLIMIT_MEMLOCK)
    if limit != resource.RLIM_INFINITY and not _may_exceed_lock_limit():
        raise OSError(0, f"locked memory is limited to {limit} bytes")
    libc = ctypes.CDLL(None, use_errno=True)
    if libc.mlockall(_MCL_CURRENT_AND_FUTURE | _MCL_ONFAULT) != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _may_exceed_lock_limit() -> bool:
    with open("/proc/self/status") as status:
        masks = [int(line.split()[1], 16) for line in status if line.startswith("CapEff:")]
    return any(mask >> _CAP_IPC_LOCK & 1 for mask in masks)
