"""What a fault is played on: the monitor under test, and a second installation for what that one cannot be given."""

import contextlib
import functools
import tempfile
from collections.abc import Callable
from pathlib import Path
from time import monotonic
from typing import Any

from colamon._service.formats import wire
from colamon._service.formats.wire import Payload
from colamon._service.net import curve
from colamon_hil._reference import Case, colliding, safe
from colamon_hil._rig.client import Message
from colamon_hil._rig.processes import Child, Rig
from colamon_hil._traffic.driver import Driver

ENOUGH = 12  # estimates in a row, after which any sane configuration has raised or cleared a trigger
_LOOK_PERIOD = 0.02  # s


class Mishandled(Exception):
    """The monitor or the bus did the wrong thing about a fault."""


def require(holds: object, complaint: str) -> None:
    if not holds:
        raise Mishandled(complaint)


def diagonal(position_sigma: float, velocity_sigma: float) -> list[list[float]]:
    sigmas = [position_sigma] * 3 + [velocity_sigma] * 3
    return [[sigmas[i] ** 2 * (i == j) for j in range(6)] for i in range(6)]


class Stage(contextlib.ExitStack):
    """`deadline` is for a round trip. Leaving it ends whatever it started."""

    def __init__(self, driver: Driver, deadline: float) -> None:
        super().__init__()
        self.driver, self.station, self.deadline = driver, driver.station, deadline
        self.timeout = driver.station.access.timeout
        self.announced: set[str] = set()  # the deputies whose last `cola` said raised
        driver.listeners.append(self._hear)

    @property
    def rig(self) -> Rig:
        assert self.station.rig is not None
        return self.station.rig

    @property
    def monitor(self) -> Child:
        assert self.station.monitor is not None
        return self.station.monitor

    @functools.cached_property
    def keys(self) -> Path:
        folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        curve.create(folder, ["bus", "monitor", "client", "listener"])
        return folder

    @functools.cached_property
    def annex(self) -> Rig:
        """A bus on `ipc://` paths, with CURVE, and a monitor on the bus clock."""
        ends = ("--frontend", f"ipc://{self.keys}/front", "--backend", f"ipc://{self.keys}/back")
        rig = self.enter_context(Rig(*ends, *self.keyed_bus(), "--listen", str(self.keys / "listener.key")))
        rig.start_monitor(self.keys_of("monitor"), clock="bus")
        return rig

    def keyed_bus(self) -> tuple[str, ...]:
        return "--key", str(self.keys / "bus.key_secret"), "--allow", str(self.keys)

    def keys_of(self, name: str) -> dict[str, Any]:
        return {"key": self.keys / f"{name}.key_secret", "bus_key": self.keys / "bus.key"}

    def ask(self, deputy: str, case: Case, **changes: Any) -> Payload:
        """The answer to the case with these changes."""
        nav = self.driver.stamp(deputy, case) | changes
        return self.answer(nav, wire.encode(nav))

    def answer(self, nav: Payload, frame: bytes) -> Payload:
        self.station.client.send_raw(wire.topic("nav", nav), frame)
        end = monotonic() + self.timeout
        while (left := end - monotonic()) > 0:
            kind, payload = self.driver.listen(left) or ("", {})
            ours = kind == "risk" and all(payload[key] == nav[key] for key in ("chief", "deputy", "t"))
            if ours:
                return payload
        raise Mishandled(f"an estimate for {nav['deputy']} got no answer within {self.timeout:g} s")

    def is_raised(self, deputy: str) -> bool:
        self.ask("probe", safe())  # a `cola` follows its `risk`, and so comes before this answer
        return deputy in self.announced

    def raise_trigger(self, deputy: str) -> None:
        for _ in range(ENOUGH):
            self.ask(deputy, colliding())
        require(self.is_raised(deputy), f"{ENOUGH} reds in a row raised no trigger")

    def clear_trigger(self, deputy: str) -> None:
        for _ in range(ENOUGH):
            self.ask(deputy, safe())
        require(not self.is_raised(deputy), f"{ENOUGH} fresh greens in a row cleared no trigger")

    def await_that(self, holds: Callable[[], object], complaint: str, seconds: float = 0.0) -> None:
        """Listen until something is so, which is expected after `seconds`."""
        end = monotonic() + seconds + self.timeout
        while not self.driver.wait(_LOOK_PERIOD, holds):
            require(monotonic() < end, complaint)

    def await_problem(self, word: str, complaint: str) -> None:
        self.driver.next_health()
        self.await_that(lambda: any(word in problem for problem in self.driver.health["problems"]), complaint)

    def _hear(self, message: Message) -> None:
        if message.kind == "cola":
            note = self.announced.add if message.payload["state"] == "raised" else self.announced.discard
            note(message.payload["deputy"])
