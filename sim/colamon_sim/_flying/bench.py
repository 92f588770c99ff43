"""Joins a bus and monitors that are already running, as on a test bench."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from colamon_hil._rig.client import DEFAULT_TIMEOUT, Client
from colamon_sim._errors import InputError, RunError
from colamon_sim._flying.lockstep import ANSWERS, tick

# Each monitor sends `health` every second, so all are heard within this time of the first.
_ROLL_CALL = 2.5  # s


class Bench(NamedTuple):
    pub: str  # the bus's frontend
    sub: str  # its backend
    monitors: Sequence[str] = ()  # whose answers to wait for; none means all that are heard
    key: Path | None = None
    bus_key: Path | None = None
    timeout: float = DEFAULT_TIMEOUT  # s, for the bus and then for the monitors to show themselves


@contextlib.contextmanager
def join(bench: Bench) -> Iterator[tuple[Client, list[str]]]:
    """A client, and the names of the monitors, which have forgotten any earlier run. They are left running."""
    try:
        topics = (*ANSWERS, "tock", "health")
        client = Client(bench.pub, bench.sub, topics, key=bench.key, bus_key=bench.bus_key, timeout=bench.timeout)
    except ValueError as error:
        raise InputError(str(error)) from None
    except TimeoutError:
        where = f"--pub {bench.pub} (its frontend) and --sub {bench.sub} (its backend)"
        cause = "if it is running, its log says whether it refused the key"
        raise RunError(f"no bus answered at {where} within {bench.timeout:g} s; {cause}") from None
    with client:
        monitors = _roll_call(client, bench)
        client.sub.unsubscribe("health")  # or it would hide the silence of another monitor
        try:
            client.sync(bench.timeout)
        except TimeoutError as error:
            raise RunError(str(error)) from None
        tick(client, 0.0, [("reset", {})], monitors)  # whatever comes before these tocks is of an earlier run
        yield client, monitors


def _roll_call(client: Client, bench: Bench) -> list[str]:
    wanted, heard = set(bench.monitors), set[str]()
    deadline = time.monotonic() + bench.timeout
    while not (wanted and wanted <= heard) and (left := deadline - time.monotonic()) > 0:
        message = client.receive(left)
        if not message or message.kind != "health":
            continue
        name = str(message.payload.get("monitor"))
        if not wanted and not heard:
            deadline = time.monotonic() + _ROLL_CALL
        heard.add(name)
        if (name in wanted or not wanted) and message.payload.get("clock") != "bus":
            raise InputError(f"monitor {name!r} keeps the wall clock; start it with --clock bus")
    if not heard or wanted - heard:
        missing = ", ".join(map(repr, sorted(wanted - heard))) or "at all"
        others = f"; heard {', '.join(map(repr, sorted(heard)))}" if heard else ""
        raise RunError(f"no health from a monitor {missing} within {bench.timeout:g} s{others}")
    return sorted(wanted or heard)
