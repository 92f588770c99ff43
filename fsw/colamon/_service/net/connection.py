"""A connecting socket that knows how its connection fares, and can be replaced."""

from __future__ import annotations

from typing import Any

import zmq

from colamon._service.net import sockets

_HANDSHAKE_MS = 5000  # for a peer that accepts a connection and then says nothing
_REFUSALS: dict[int, str] = {
    zmq.EVENT_HANDSHAKE_FAILED_AUTH: "the bus refused this key",
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL: "the handshake failed: only one side has keys, or this is not that endpoint",
}
_UNEXPLAINED = "the handshake failed: the keys do not fit the bus's, it is frozen, or this is not that endpoint"
_CLOSED = "the bus closed, fell silent, or sent a frame that was far too long"
_EVENTS = zmq.EVENT_CONNECTED | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | sum(_REFUSALS)


class Connection:
    """libzmq never connects again after a protocol error, such as a refused handshake or an oversized frame, and does
    not always say that there was one. So the owner calls `follow`, and `reopen` once `ended` is true.
    """

    socket: sockets.Socket
    descriptor: int | None
    _events: sockets.Events

    def __init__(
        self, context: zmq.Context[sockets.Socket], kind: int, options: dict[int, Any], endpoint: str, label: str
    ) -> None:
        self.fault: str | None = "nothing accepts a connection there"  # why it is not up; None while it is
        self._context, self._kind, self._endpoint, self._label = context, kind, endpoint, label
        self._options = {zmq.HANDSHAKE_IVL: _HANDSHAKE_MS, **options}
        self._open()

    def follow(self) -> None:
        """Take note of what has happened to the connection."""
        for event, value in self._events:
            if event == zmq.EVENT_CONNECTED:
                self.descriptor, self._cause = value, _UNEXPLAINED
            elif event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self.fault, self._cause, self.refused = None, _CLOSED, False
            elif event == zmq.EVENT_DISCONNECTED:
                self.descriptor, self.fault, self.ended = None, self._cause, True
                self.refused = self._cause != _CLOSED
            else:
                self._cause = _REFUSALS[event]

    def reopen(self) -> None:
        """Start again with a new socket, which has no subscriptions and nothing queued."""
        self._events.close()
        self.socket.close()
        self.fault = self.fault or _CLOSED
        self._open()

    def close(self, linger_ms: int = 0) -> None:
        self._events.close()
        self.socket.close(linger_ms)

    def _open(self) -> None:
        self.ended = False
        self.refused = False  # it ended before its handshake did
        self.descriptor = None
        self._cause = _UNEXPLAINED
        self.socket = sockets.open_socket(self._context, self._kind, self._options)
        self._events = sockets.Events(self.socket, _EVENTS)
        try:
            sockets.attach(self.socket, self._endpoint, self._label)
        except ValueError:
            self.close()
            raise
