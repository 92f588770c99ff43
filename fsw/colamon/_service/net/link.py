"""The monitor's two sockets, kept alive through every fault that libzmq does not mend itself."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import zmq

from colamon._service.formats import wire
from colamon._service.formats.configuration import Config
from colamon._service.net import curve, descriptors, sockets
from colamon._service.net.connection import Connection

RECEIVE_QUEUE = 16  # messages; each may be as long as the bus allows, so this bounds memory
SILENCE = 5.0  # s without even the echo of our own `health`, or with no output taken, after which the link is dead
HEALTH = b"health"
_INPUTS = (b"ack", b"reset", b"tick", b"nav")  # `nav` last: whoever has seen that subscription may send any of them
_AUDIENCE_WAIT = 2.0  # s after which the inputs are subscribed to, though nobody would hear the answers
_TOPIC_BYTES = 256  # a longer topic is cut, which is harmless: only its kind is read
_REOPEN_PERIOD = 0.25  # s; keeps a peer that hangs up at once from spinning the loop
_STALL = 2.0  # s between looks that show that we were not running, so that the peer's silence means nothing
_ECHO_TIME = 0.5  # s in which a running bus passes our `health` back
_FLUSH_MS = 200  # for the last messages to leave, on exit
_HEALTH_BYTES = wire.MAX_FRAME_BYTES  # of `health` that may wait in ZeroMQ's queue; other messages are short
# Only the publisher pings. libzmq aborts if a ping falls due on a broken connection whose receive
# queue is full, and the subscriber's often is.
_PINGS: dict[int, int] = {zmq.HEARTBEAT_IVL: 1000, zmq.HEARTBEAT_TIMEOUT: int(1000 * SILENCE)}
# Plain integers and unwrapped methods: pyzmq's enums and options cost more than a message does.
_MORE, _NOBLOCK = int(zmq.SNDMORE), int(zmq.NOBLOCK)
_send: Any = zmq.backend.Socket.send
_recv: Any = zmq.backend.Socket.recv


class Unreadable(wire.WireError):
    """A message of the wrong shape or size."""

    def __init__(self, topic: bytes, reason: str, text: str) -> None:
        super().__init__(reason, text)
        self.topic = topic


class Link:
    """`on_reconnect` is called with the cause whenever a socket has to be replaced.

    Senders wait for the subscription to `nav`. It is held back until the publisher has a subscriber, because the two
    sockets connect at different times, and the first answers would be lost in between. That peer is then sent
    everything, and filters for itself: a new client's subscription could otherwise be overtaken by its first estimate.

    A new publisher queues nothing until then, so nothing old is delivered when a bus comes back.
    """

    _outflow: descriptors.Outflow | None  # of the publisher's connection
    _echo_due: float  # by when anything at all should come, since a `health` has left
    _listening: bool  # to the inputs
    _listen_by: float
    _marker: bytes

    def __init__(self, config: Config, on_reconnect: Callable[[str], None]) -> None:
        self.connected = False  # messages pass both ways through a bus
        self._config = config
        self._on_reconnect = on_reconnect
        self._heard = False  # since `maintain` last looked
        self._heard_at = math.inf
        self._echoes = False  # a peer that is no bus never sends `health` back
        self._maintained_at = self._pub_opened_at = self._sub_opened_at = -math.inf
        keys = curve.client_options(config.key, config.bus_key)
        # One sweep can put out a `risk` and a `cola` for every pair.
        sending: dict[int, Any] = {zmq.SNDHWM: max(1000, 4 * config.max_pairs), zmq.XPUB_MANUAL: 1, **_PINGS, **keys}
        self._context: zmq.Context[sockets.Socket] = zmq.Context()
        try:
            self._pub = Connection(self._context, zmq.XPUB, sending, config.pub, "pub")
            self._sub = Connection(self._context, zmq.SUB, {zmq.RCVHWM: RECEIVE_QUEUE, **keys}, config.sub, "sub")
        except ValueError:
            self._context.destroy(linger=0)
            raise
        self._start_publishing()
        self._start_subscribing()

    @property
    def broken(self) -> bool:
        """Surely so. A link to a peer that is no bus is neither this nor `connected`."""
        return not self._audience or self._sub.fault is not None

    @property
    def trouble(self) -> str | None:
        """Why the link is not `connected`, in words for the log."""
        config = self._config
        deaf = f"hears nothing at sub {config.sub}: {self._sub.fault}" if self._sub.fault else None
        if not self._audience:
            mute = f"cannot be heard at pub {config.pub}: {self._pub.fault or 'nobody subscribes there'}"
            return f"{mute}; and {deaf}" if deaf else mute
        if self.connected:
            return None
        return deaf or f"may not be heard: sub {config.sub} and pub {config.pub} are not the two sides of one bus"

    def close(self) -> None:
        self._sub.close()
        self._pub.close(_FLUSH_MS)
        self._context.term()

    def send(self, topic: bytes, frame: bytes) -> None:
        """Never blocks: a full queue drops."""
        if topic != HEALTH or self._admit_health(len(frame)):
            socket = self._pub.socket
            _send(socket, topic, _MORE)
            _send(socket, frame)

    def backed_up(self) -> bool:
        """Whether the kernel holds input that ZeroMQ has yet to hand over."""
        return self._sub.descriptor is not None and descriptors.unread_bytes(self._sub.descriptor) > 0

    def quiet(self) -> bool:
        return not (self.backed_up() or self.wait(0.0))

    def wait(self, seconds: float) -> bool:
        """Sleep until a message comes, and say if one has."""
        return sockets.waiting(self._sub.socket, seconds)

    def read(self) -> tuple[bytes, bytes] | None:
        """The next message's topic and payload, or None if none waits. Raises Unreadable.

        Any `health` comes as HEALTH itself, with no payload.
        """
        socket = self._sub.socket
        try:
            frame = _recv(socket, _NOBLOCK, False)
        except zmq.Again:
            return None
        self._heard, self._echo_due = True, math.inf
        topic, frames = frame.bytes[:_TOPIC_BYTES], 1
        while frame.more:
            frame = _recv(socket, 0, False)
            frames += 1
        if topic.startswith(HEALTH):
            self._echoes = True
            return HEALTH, b""
        if frames != 2:
            raise Unreadable(topic, "malformed", f"must be a topic and a payload, not {frames} frames")
        if len(frame) > wire.MAX_INPUT_BYTES:
            raise Unreadable(topic, "oversized", f"{len(frame)} bytes; the limit is {wire.MAX_INPUT_BYTES}")
        return topic, frame.bytes

    def maintain(self, now: float) -> None:
        """Follow the two connections, and replace a socket that has gone deaf or mute."""
        stalled, self._maintained_at = now - self._maintained_at > _STALL, now
        self._maintain_publisher(now, stalled)
        self._maintain_subscriber(now, stalled)
        self._listen_by = min(self._listen_by, now + _AUDIENCE_WAIT)
        if not self._listening and (self._audience or now >= self._listen_by):
            self._listening = True
            for topic in (*_INPUTS, self._marker):
                self._sub.socket.subscribe(topic)

    def _admit_health(self, size: int) -> bool:
        """A `health` that could only wait in a queue is left out, since the next one says more."""
        if self._echoes and self._maintained_at > self._echo_due and self.quiet():  # the bus sits on the last one
            return False
        if self._outflow is None or self._outflow.has_room():
            self._health_bytes = 0
        if self._health_bytes + size > _HEALTH_BYTES:
            return False
        self._health_bytes += size
        if self._audience:
            self._echo_due = min(self._echo_due, self._maintained_at + _ECHO_TIME)
        return True

    def _maintain_publisher(self, now: float, stalled: bool) -> None:
        pub = self._pub
        pub.follow()
        cause = pub.fault if pub.ended else None
        if pub.descriptor is None or pub.ended:
            self._outflow = None
        elif self._outflow is None:
            self._outflow = descriptors.Outflow(pub.descriptor, now)
        elif stalled:
            self._outflow.moved_at = now
        else:
            self._outflow.look(now)
            if now - self._outflow.moved_at > SILENCE:  # no ping gets through a full buffer, so none times out
                descriptors.hang_up(pub.descriptor)
                cause = f"nothing was taken for {SILENCE:g} s"
        if cause and now - self._pub_opened_at >= _REOPEN_PERIOD:
            pub.reopen()
            self._pub_opened_at = now
            self._start_publishing()
            self._on_reconnect(f"pub: {cause}")
        while sockets.waiting(pub.socket):
            report = pub.socket.recv()
            if subscribed := report.startswith(sockets.SUBSCRIBE):
                self._audience = True
                pub.socket.subscribe(b"")
            if report[1:] == self._marker:
                self.connected = subscribed

    def _maintain_subscriber(self, now: float, stalled: bool) -> None:
        sub = self._sub
        sub.follow()
        waiting = not self.quiet()  # what has come already is not thrown away
        if self._heard or waiting or stalled or not self._audience:
            self._heard, self._heard_at = False, now
        silent = self._echoes and now - self._heard_at > SILENCE
        if (sub.ended or silent) and not waiting and now - self._sub_opened_at >= _REOPEN_PERIOD:
            cause = sub.fault if sub.ended else f"nothing came for {SILENCE:g} s"
            sub.reopen()
            self._sub_opened_at = self._heard_at = now
            self._start_subscribing()
            self._on_reconnect(f"sub: {cause}")

    def _start_publishing(self) -> None:
        self.connected = self._audience = False
        self._echo_due = math.inf
        self._outflow = None
        self._health_bytes = 0  # sent since the kernel was last seen to have room

    def _start_subscribing(self) -> None:
        self.connected = self._listening = False
        self._echo_due = math.inf
        self._listen_by = math.inf
        self._marker = sockets.new_marker()
        self._sub.socket.subscribe(HEALTH)  # through a bus, this gives the publisher its first subscriber
