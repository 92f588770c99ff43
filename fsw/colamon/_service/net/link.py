"""The monitor's two sockets, kept alive through every fault that libzmq does not mend itself."""

from __future__ import annotations

import fcntl
import math
import struct
import termios
from collections.abc import Callable
from typing import Any

import zmq
from zmq.backend import zmq_poll

from colamon._service.formats import wire
from colamon._service.formats.configuration import Config
from colamon._service.net import curve, sockets

RECEIVE_QUEUE = 16  # messages; each may be as long as the bus allows, so this bounds memory
SILENCE = 5.0  # s without even the echo of our own `health`, after which the link counts as dead
_INPUTS = (b"ack", b"tick", b"nav")  # `nav` last: whoever has seen that subscription may send any of them
_AUDIENCE_WAIT = 2.0  # s after which the inputs are subscribed to, though nobody would hear the answers
_EVENT = struct.Struct("=HI")  # of a socket monitor: the event, and the connection's file descriptor
_NO_BYTES = bytes(struct.calcsize("i"))
_TOPIC_BYTES = 256  # a longer topic is cut, which is harmless: only its kind is read
_REBUILD_PERIOD = 0.25  # s; keeps a peer that hangs up at once from spinning the loop
_STALL = 2.0  # s between looks that show we sent no `health`, so that the lack of an echo means nothing
_FLUSH_MS = 200  # for the last messages to leave, on exit
# Only the publisher pings. libzmq aborts if a ping falls due on a broken connection whose receive
# queue is full, and the subscriber's often is.
_PINGS: dict[int, int] = {zmq.HEARTBEAT_IVL: 1000, zmq.HEARTBEAT_TIMEOUT: int(1000 * SILENCE)}
# Plain integers: arithmetic on pyzmq's enums costs more than a send.
_POLLIN, _EVENTS, _MORE, _RCVMORE = int(zmq.POLLIN), int(zmq.EVENTS), int(zmq.SNDMORE), int(zmq.RCVMORE)
_send = zmq.backend.Socket.send


class Unreadable(wire.WireError):
    """A message of the wrong shape or size."""

    def __init__(self, topic: bytes, reason: str, text: str) -> None:
        super().__init__(reason, text)
        self.topic = topic


class Link:
    """`on_reconnect` is called with the cause whenever the subscriber has to be replaced.

    Senders wait for the subscription to `nav`. It is held back until the publisher has a subscriber, because the two
    sockets connect at different times, and the first answers would be lost in between. That peer is then sent
    everything, and filters for itself: a new client's subscription could otherwise be overtaken by its first estimate.
    """

    def __init__(self, config: Config, on_reconnect: Callable[[str], None]) -> None:
        self.connected = False  # messages pass both ways through a bus
        self._config = config
        self._on_reconnect = on_reconnect
        self._keys = curve.client_options(config.key, config.bus_key)
        self._topic = memoryview(bytearray(_TOPIC_BYTES))
        self._frame = memoryview(bytearray(wire.MAX_INPUT_BYTES))
        self._heard = False  # since `maintain` last looked
        self._heard_at = math.inf
        self._echoes = False  # a peer that is no bus never sends `health` back
        self._hung_up = False
        self._connection: int | None = None  # the file descriptor of the subscriber's, which libzmq owns
        self._listening = False  # to the inputs
        self._listen_by = math.inf
        self._rebuilt_at = self._maintained_at = -math.inf
        self._context: zmq.Context[sockets.Socket] = zmq.Context()
        # One sweep can put out a `risk` and a `cola` for every pair.
        options: dict[int, Any] = {
            zmq.SNDHWM: max(1000, 4 * config.max_pairs),
            zmq.XPUB_MANUAL: 1,
            **_PINGS,
            **self._keys,
        }
        try:
            self._pub = sockets.open_socket(self._context, zmq.XPUB, options)
            sockets.attach(self._pub, config.pub, "pub")
            self._subscribe()
        except ValueError:
            self._context.destroy(linger=0)
            raise

    def close(self) -> None:
        self._pub.close(_FLUSH_MS)
        self._context.destroy(linger=0)

    def send(self, topic: bytes, frame: bytes) -> None:
        """Never blocks: a full queue drops."""
        _send(self._pub, topic, _MORE)
        _send(self._pub, frame)

    def readable(self) -> bool:
        return bool(self._sub.get(_EVENTS) & _POLLIN)  # type: ignore[operator]

    def backed_up(self) -> bool:
        """Whether the kernel holds input that ZeroMQ has yet to hand over."""
        try:
            return (
                self._connection is not None and fcntl.ioctl(self._connection, termios.FIONREAD, _NO_BYTES) != _NO_BYTES
            )
        except OSError:  # closed since `maintain` last looked
            return False

    def quiet(self) -> bool:
        return not (self.backed_up() or self.readable())

    def wait(self, seconds: float) -> bool:
        """Sleep until a message comes, and say if one has."""
        return bool(zmq_poll(self._poll, math.ceil(1000 * seconds)))

    def read(self) -> tuple[bytes, bytes] | None:
        """The waiting message's topic and payload, or None for `health`. Raises Unreadable."""
        sub = self._sub
        self._heard = True
        length = sub.recv_into(self._topic)
        topic = bytes(self._topic[:length])
        frames = 1
        while sub.get(_RCVMORE):
            length = sub.recv_into(self._frame)
            frames += 1
        if topic.startswith(b"health"):
            self._echoes = True
            return None
        if frames != 2:
            raise Unreadable(topic, "malformed", f"must be a topic and a payload, not {frames} frames")
        if length > wire.MAX_INPUT_BYTES:
            raise Unreadable(topic, "oversized", f"{length} bytes; the limit is {wire.MAX_INPUT_BYTES}")
        return topic, bytes(self._frame[:length])

    def maintain(self, now: float) -> None:
        """Follow the connection's state, and replace a subscriber that has gone deaf."""
        self._listen_by = min(self._listen_by, now + _AUDIENCE_WAIT)
        while self._pub.poll(0):
            self._listen_by = now
            report = self._pub.recv()
            if report.startswith(sockets.SUBSCRIBE):
                self._pub.subscribe(b"")
            if report[1:] == self._marker:
                self.connected = report.startswith(sockets.SUBSCRIBE)
        if not self._listening and now >= self._listen_by:
            self._listen()
        while self._events.poll(0):
            event, descriptor = _EVENT.unpack(self._events.recv_multipart()[0])
            self._connection = descriptor if event == zmq.EVENT_CONNECTED else None
            self._hung_up |= event == zmq.EVENT_DISCONNECTED
        waiting = not self.quiet()  # what has come already is not thrown away
        stalled, self._maintained_at = now - self._maintained_at > _STALL, now
        if self._heard or waiting or stalled:
            self._heard, self._heard_at = False, now
        if waiting or now - self._rebuilt_at < _REBUILD_PERIOD:
            return
        if self._hung_up:
            # After a frame over MAXMSGSIZE libzmq never reconnects, and it does not say why it hung up.
            self._rebuild(now, "the bus closed, refused the keys, or sent a frame that was far too long")
        elif self._echoes and now - self._heard_at > SILENCE:
            self._rebuild(now, f"nothing came for {SILENCE:g} s")

    def _subscribe(self) -> None:
        self._sub = sockets.open_socket(self._context, zmq.SUB, {zmq.RCVHWM: RECEIVE_QUEUE, **self._keys})
        self._marker = sockets.new_marker()
        events = zmq.EVENT_CONNECTED | zmq.EVENT_DISCONNECTED
        self._events = self._sub.get_monitor_socket(events, f"inproc://{self._marker.hex()}")
        self._connection = None
        self._poll = [(self._sub, _POLLIN)]
        self._sub.subscribe(b"health")  # through a bus, this gives the publisher its first subscriber
        if self._listening:
            self._listen()
        sockets.attach(self._sub, self._config.sub, "sub")

    def _listen(self) -> None:
        self._listening = True
        for topic in (*_INPUTS, self._marker):
            self._sub.subscribe(topic)

    def _rebuild(self, now: float, cause: str) -> None:
        self._sub.disable_monitor()
        self._events.close(0)
        self._sub.close()
        self._subscribe()
        self.connected = self._hung_up = False
        self._rebuilt_at = self._heard_at = now
        self._on_reconnect(cause)
