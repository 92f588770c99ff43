"""A client of the bus, for the simulator, the bench and tests."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, Self

import zmq

from colamon._service.formats import wire
from colamon._service.net import curve, sockets

DEFAULT_TIMEOUT = 60.0  # s; only ever waited out when something is broken
_CHECK_PERIOD = 0.1  # s between calls of `check` while waiting


class Message(NamedTuple):
    kind: str
    payload: wire.Payload


class Client:
    """Publishes to the frontend `pub`, and receives `topics` (prefixes) from the backend `sub`.

    The constructor returns once the bus has the subscriptions. `check` is called during every
    wait, and may raise to end it. Queues are unbounded, so the client itself drops nothing.
    """

    def __init__(
        self,
        pub: str,
        sub: str,
        topics: Iterable[str | bytes] = ("risk", "cola", "health", "tock"),
        *,
        key: curve.StrPath | None = None,
        bus_key: curve.StrPath | None = None,
        check: Callable[[], None] = lambda: None,
        timeout: float = DEFAULT_TIMEOUT,
    ) -> None:
        options = {zmq.SNDHWM: 0, zmq.RCVHWM: 0, **curve.client_options(key, bus_key)}
        self._check = check
        self._subscriptions: set[bytes] = set()
        self._context: zmq.Context[sockets.Socket] = zmq.Context()
        self.pub = sockets.open_socket(self._context, zmq.XPUB, options)
        self.sub = sockets.open_socket(self._context, zmq.SUB, options)
        try:
            for topic in topics:
                self.sub.subscribe(topic)
            sockets.attach(self.pub, pub, "pub")
            sockets.attach(self.sub, sub, "sub")
            self.sync(timeout)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._context.destroy(linger=0)

    def sync(self, timeout: float = DEFAULT_TIMEOUT) -> None:
        """Wait until both sockets reach the bus and know of everyone subscribed so far.

        Call it again after starting a monitor or restarting the bus.
        """
        marker = sockets.new_marker()
        self.sub.subscribe(marker)
        try:
            self._await_subscription(lambda: marker in self._subscriptions, timeout, "the bus")
        finally:
            self.sub.unsubscribe(marker)

    def wait_for_subscriber(self, topic: bytes = b"nav", timeout: float = DEFAULT_TIMEOUT) -> None:
        """Wait until someone has subscribed to exactly this prefix, as a monitor does to `nav`."""
        who = f"a subscriber to {topic.decode(errors='replace')}"
        self._await_subscription(lambda: topic in self._subscriptions, timeout, who)

    def send(self, kind: str, payload: Mapping[str, Any]) -> None:
        """Publish a payload on its topic. `v` is added."""
        self.send_raw(wire.topic(kind, payload), wire.encode(payload))

    def send_raw(self, topic: bytes, frame: bytes) -> None:
        self.pub.send(topic, zmq.SNDMORE)
        self.pub.send(frame)

    def receive(self, timeout: float = DEFAULT_TIMEOUT) -> Message | None:
        """The next well-formed message, or None if none comes in time."""
        deadline = time.monotonic() + timeout
        while self._readable(self.sub, deadline):
            try:
                topic, frame = self.sub.recv_multipart()
                return Message(wire.kind_of(topic), wire.decode(frame))
            except ValueError:
                if timeout and time.monotonic() >= deadline:
                    break
        return None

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
            if not self._readable(self.pub, deadline, nudge=self.sub):
                raise TimeoutError(f"no sign of {who} within {timeout:g} s")
            report = self.pub.recv()
            if report.startswith(sockets.SUBSCRIBE):
                self._subscriptions.add(report[1:])
            else:
                self._subscriptions.discard(report[1:])

    def _readable(self, socket: sockets.Socket, deadline: float, nudge: sockets.Socket | None = None) -> bool:
        while True:
            if nudge is not None:  # a socket renews its subscriptions only while it is being used
                nudge.get(zmq.EVENTS)
            left = max(0.0, deadline - time.monotonic())
            if socket.poll(math.ceil(1000 * min(left, _CHECK_PERIOD))):
                return True
            self._check()
            if left <= _CHECK_PERIOD:
                return False
