"""The monitor under test: one at given endpoints, or one started here."""

import contextlib
import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import zmq

from colamon._service.formats import configuration
from colamon._service.net import curve, sockets
from colamon_hil._rig.client import Client
from colamon_hil._rig.processes import Child, Rig
from colamon_hil._verdict import SetupError

STATE_FILE = "state.json"  # in the folder of the rig
_TOPICS = ("risk", "cola", "health")


class Access(NamedTuple):
    """How to reach a running bus. Without endpoints, `config` is for the monitor that is started instead."""

    pub: str | None = None
    sub: str | None = None
    key: str | None = None
    bus_key: str | None = None
    config: str | None = None
    timeout: float = 15.0  # s to wait for any sign of life


@dataclasses.dataclass
class Station:
    """`rig` and `monitor` are there only if they were started here."""

    access: Access
    client: Client
    rig: Rig | None = None
    monitor: Child | None = None

    def another_client(self) -> Client:
        return _client(self.access, ())

    @contextlib.contextmanager
    def stalled_subscriber(self) -> Iterator[None]:
        """A subscriber to everything that reads nothing, and has next to no buffers to hide that."""
        options = {zmq.RCVHWM: 1, zmq.RCVBUF: 4096, **curve.client_options(self.access.key, self.access.bus_key)}
        with zmq.Context[sockets.Socket]() as context, sockets.open_socket(context, zmq.SUB, options) as socket:
            socket.subscribe(b"")
            sockets.attach(socket, str(self.access.sub), "sub")
            self.client.wait_for_subscriber(b"", self.access.timeout)
            yield

    def __str__(self) -> str:
        return "started here, on loopback" if self.rig else f"behind {self.access.pub} and {self.access.sub}"


@contextlib.contextmanager
def connect(access: Access, *, keep_state: bool = False) -> Iterator[Station]:
    """`keep_state` gives a monitor that is started here a state file."""
    if (access.pub is None) != (access.sub is None):
        raise SetupError("--pub and --sub: give both to reach a running bus, or neither to start one")
    if access.pub is None:
        if access.key or access.bus_key:
            raise SetupError("--key and --bus-key: these are for a running bus; give --pub and --sub too")
        config = _own_config(access.config)
        with Rig() as rig:
            monitor = rig.start_monitor({**config, "state_file": rig.folder / STATE_FILE if keep_state else None})
            yield Station(access._replace(pub=rig.frontend, sub=rig.backend), rig.client(_TOPICS), rig, monitor)
        return
    if access.config:
        raise SetupError("--config: a running monitor has its own; leave out --pub and --sub to start one with this")
    with _client(access, _TOPICS) as client:
        try:
            client.wait_for_subscriber(timeout=access.timeout)
        except TimeoutError:
            raise TimeoutError(f"the bus answers, but no monitor joined it within {access.timeout:g} s") from None
        yield Station(access, client)


def _own_config(path: str | None) -> dict[str, Any]:
    """The file's keys, less those that tie a monitor to its installation or to its formation."""
    keys = dataclasses.asdict(configuration.load(path))
    keys |= keys.pop("settings")
    tied = ("sub", "pub", "key", "bus_key", "state_file", "clock", "watch", "expected_pairs", "burners")
    unfit = ("distrust",)  # the cases are sent again and again as they are, which no orbit explains
    return {key: value for key, value in keys.items() if key not in tied + unfit}


def _client(access: Access, topics: tuple[str, ...]) -> Client:
    assert access.pub is not None and access.sub is not None
    try:
        return Client(access.pub, access.sub, topics, key=access.key, bus_key=access.bus_key, timeout=access.timeout)
    except TimeoutError:
        raise TimeoutError(
            f"no bus answered within {access.timeout:g} s: is `colamon bus` running, with {access.pub} "
            f"its frontend and {access.sub} its backend, and are the keys right?"
        ) from None
