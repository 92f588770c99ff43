"""A client of the bus, for the simulator, the bench and tests."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, Self

import zmq

from colamon._service.formats import wire
from colamon._service.net import curve, sockets
from colamon._service.net.connection import Connection

DEFAULT_TIMEOUT = 60.0  # s; only ever waited out when something is broken
_CHECK_PERIOD = 0.1  # s between calls of `check` while waiting
_LISTENING_QUEUE = 100  # messages; the rest waits at the bus
_MORE = int(zmq.SNDMORE)


class Message(NamedTuple):
    kind: str
    payload: wire.Payload


class Client:
    """Publishes to the frontend `pub`, and receives `topics` (prefixes) from the backend `sub`.

    The constructor returns once the bus has the subscriptions. `check` is called during every
    wait, and may raise to end it. Queues are unbounded, so the client itself drops nothing.

    With no `pub` it only listens: it waits for no bus, cannot `sync` or send, and its queue is bounded.
    """

    def __init__(
        self,
        pub: str | None,
        sub: str,
        topics: Iterable[str | bytes] = ("risk", "cola", "health", "tock"),
        *,
        key: curve.StrPath | None = None,
        bus_key: curve.StrPath | None = None,
        check: Callable[[], None] = lambda: None,
        timeout: float = DEFAULT_TIMEOUT,
    ) -> None:
        keys = curve.client_options(key, bus_key)
        options = {zmq.SNDHWM: 0, zmq.RCVHWM: _LISTENING_QUEUE if pub is None else 0, **keys}
        self._check = check
        self._topics = list(topics)
        self._subscriptions: set[bytes] = set()
        self._maintained_at = -math.inf
        self._context: zmq.Context[sockets.Socket] = zmq.Context()
        try:
            self._pub = None if pub is None else Connection(self._context, zmq.XPUB, options, pub, "pub")
            self._sub = Connection(self._context, zmq.SUB, options, sub, "sub")
            self._subscribe()
            if self._pub:
                self.sync(timeout)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def pub(self) -> sockets.Socket:
        return self._publisher().socket

    @property
    def sub(self) -> sockets.Socket:
        return self._sub.socket

    @property
    def trouble(self) -> str | None:
        """Why nothing can be received now, if the bus is not reached."""
        self._sub.follow()
        return self._sub.fault

    def close(self) -> None:
        self._context.destroy(linger=0)

    def sync(self, timeout: float = DEFAULT_TIMEOUT) -> None:
        """Wait until both sockets reach the bus and know of everyone subscribed so far.

        Call it again after starting a monitor or restarting the bus.
        """
        marker = sockets.new_marker()
        self._topics.append(marker)
        self.sub.subscribe(marker)
        try:
            self._await_subscription(lambda: marker in self._subscriptions, timeout, "the bus")
        finally:
            self._topics.remove(marker)
            self.sub.unsubscribe(marker)

    def wait_for_subscriber(self, topic: bytes = b"nav", timeout: float = DEFAULT_TIMEOUT) -> None:
        """Wait until someone has subscribed to exactly this prefix, as a monitor does to `nav`."""
        who = f"a subscriber to {topic.decode(errors='replace')}"
        self._await_subscription(lambda: topic in self._subscriptions, timeout, who)

    def send(self, kind: str, payload: Mapping[str, Any]) -> None:
        """Publish a payload on its topic. `v` is added."""
        self.send_raw(wire.topic(kind, payload), wire.encode(payload))

    def send_raw(self, topic: bytes, frame: bytes) -> None:
        socket = self.pub
        socket.send(topic, _MORE)
        socket.send(frame)

    def receive(self, timeout: float = DEFAULT_TIMEOUT) -> Message | None:
        """The next well-formed message, or None if none comes in time."""
        deadline = time.monotonic() + timeout
        while frames := self.receive_raw(deadline - time.monotonic()):
            try:
                topic, frame = frames
                return Message(wire.kind_of(topic), wire.decode(frame))
            except ValueError:
                if timeout and time.monotonic() >= deadline:
                    break
        return None

    def receive_raw(self, timeout: float = DEFAULT_TIMEOUT) -> list[bytes] | None:
        """The frames of the next message, whatever its shape, or None if none comes in time."""
        if not self._readable(self._sub, time.monotonic() + timeout):
            return None
        frames = [self.sub.recv(copy=False)]
        while frames[-1].more:
            frames.append(self.sub.recv(copy=False))
        return [frame.bytes for frame in frames]

    def messages(self, timeout: float = DEFAULT_TIMEOUT, wanted: str = "") -> Iterator[Message]:
        """Yield messages until the caller stops. TimeoutError if it has not within `timeout`."""
        deadline = time.monotonic() + timeout
        while (left := deadline - time.monotonic()) > 0 and (message := self.receive(left)):
            yield message
        raise TimeoutError(f"no {wanted or 'awaited message'} within {timeout:g} s")

    def expect(
        self,
        kind: str,
        where: Callable[[wire.Payload], object] = lambda _: True,
        *,
        timeout: float = DEFAULT_TIMEOUT,
        **fields: object,
    ) -> wire.Payload:
        """Skip to the next message of this kind that has these fields and satisfies `where`."""
        return next(
            payload
            for found, payload in self.messages(timeout, f"{kind} {fields or 'message'}")
            if found == kind and all(payload.get(key) == value for key, value in fields.items()) and where(payload)
        )

    def _await_subscription(self, arrived: Callable[[], bool], timeout: float, who: str) -> None:
        deadline = time.monotonic() + timeout
        while not arrived() or self.pub.poll(0):
            if not self._readable(self._publisher(), deadline):
                raise TimeoutError(f"no sign of {who} within {timeout:g} s")
            report = self.pub.recv()
            if report.startswith(sockets.SUBSCRIBE):
                self._subscriptions.add(report[1:])
            else:
                self._subscriptions.discard(report[1:])

    def _readable(self, side: Connection, deadline: float) -> bool:
        while True:
            left = max(0.0, deadline - time.monotonic())
            if sockets.waiting(side.socket, min(left, _CHECK_PERIOD)):
                return True
            self._check()
            self._maintain()
            if left <= _CHECK_PERIOD:
                return False

    def _maintain(self) -> None:
        """Replace a socket whose handshake was refused. After any other break libzmq connects again by itself."""
        if (now := time.monotonic()) - self._maintained_at < _CHECK_PERIOD:
            return
        self._maintained_at = now
        self._sub.follow()
        if not sockets.waiting(self.sub) and self._sub.refused:  # using a socket also renews its subscriptions
            self._sub.reopen()
            self._subscribe()
        if self._pub:
            self._pub.follow()
            if self._pub.refused:
                self._pub.reopen()
                self._subscriptions.clear()

    def _subscribe(self) -> None:
        for topic in self._topics:
            self.sub.subscribe(topic)

    def _publisher(self) -> Connection:
        if self._pub is None:
            raise ValueError("pub: this client only listens")
        return self._pub
