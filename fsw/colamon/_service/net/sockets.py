"""Socket options and endpoints shared by the bus, the monitor and clients."""

from __future__ import annotations

import contextlib
import ipaddress
import math
import os
import struct
from collections.abc import Iterator
from typing import Any

import zmq

from colamon._service.formats import wire
from colamon._service.net import ipc

Socket = zmq.Socket[bytes]

SUBSCRIBE = b"\x01"  # the first byte of a subscription, as an XPUB socket reports it
# TCP gives up on a peer that lost power or its cable after idle + interval x count = 5 s.
_KEEPALIVE: dict[int, Any] = {
    zmq.TCP_KEEPALIVE: 1,
    zmq.TCP_KEEPALIVE_IDLE: 2,
    zmq.TCP_KEEPALIVE_INTVL: 1,
    zmq.TCP_KEEPALIVE_CNT: 3,
}
_LONGEST_RETRY_MS = 3000  # for one connection attempt; the kernel's own back-off reaches minutes
_EVENT = struct.Struct("=HI")  # of a socket monitor: the event and its value
_POLLIN = int(zmq.POLLIN)


def open_socket(context: zmq.Context[Socket], kind: int, options: dict[int, Any]) -> Socket:
    """A socket that never blocks exit, notices dead peers and takes no unbounded frame."""
    socket = context.socket(kind)
    common: dict[int, Any] = {
        zmq.LINGER: 0,
        zmq.MAXMSGSIZE: wire.MAX_FRAME_BYTES,
        zmq.CONNECT_TIMEOUT: _LONGEST_RETRY_MS,
    }
    for option, value in {**common, **_KEEPALIVE, **options}.items():
        socket.set(option, value)
    return socket


def waiting(socket: Socket, seconds: float = 0.0) -> bool:
    """Whether a message can be received, after waiting this long for one."""
    return bool(zmq.backend.zmq_poll([(socket, _POLLIN)], math.ceil(1000 * seconds)))


class Events:
    """Iterating gives what has happened to a socket's connections: each event, with a file descriptor or a code."""

    def __init__(self, socket: Socket, events: int) -> None:
        address = f"inproc://{os.urandom(8).hex()}"
        socket.monitor(address, events)
        self._socket = socket
        self._reader = socket.context.socket(zmq.PAIR)
        self._reader.set(zmq.RCVHWM, 0)  # libzmq's thread would wait on a full queue
        self._reader.connect(address)

    def __iter__(self) -> Iterator[tuple[int, int]]:
        while waiting(self._reader):
            yield _EVENT.unpack(self._reader.recv_multipart()[0])

    def close(self) -> None:
        self._socket.monitor(None, 0)
        self.abandon()

    def abandon(self) -> None:
        """For a socket that another thread uses, just before its context ends."""
        self._reader.close(0)


def check_endpoint(endpoint: str, label: str, *, bind: bool = False) -> None:
    """Raise ValueError if it is ill-formed."""
    port = endpoint.rpartition(":")[2]
    usable = (port.isdecimal() and int(port) < 1 << 16) or (bind and port == "*")
    if _tcp_host(endpoint, label) is not None and not usable:
        raise ValueError(f"{label}: {endpoint!r} must end in a port number, as in :5570")


def attach(socket: Socket, endpoint: str, label: str, *, bind: bool = False) -> None:
    """Connect or bind. ValueError names the option `label`, the endpoint and the cause."""
    check_endpoint(endpoint, label, bind=bind)
    host = _tcp_host(endpoint, label)
    if host is not None:
        socket.set(zmq.IPV6, ":" in host)
        if host == "localhost":  # binding resolves no names
            endpoint = f"tcp://127.0.0.1:{endpoint.rpartition(':')[2]}"
    try:
        with ipc.vacant(endpoint.removeprefix("ipc://")) if bind and host is None else contextlib.nullcontext():
            (socket.bind if bind else socket.connect)(endpoint)
    except (zmq.ZMQError, OSError) as error:
        cause = error.strerror or error if isinstance(error, OSError) else zmq.strerror(error.errno or 0)
        raise ValueError(f"{label}: cannot {'bind' if bind else 'connect to'} {endpoint}: {cause}") from None


def is_local(endpoint: str, label: str) -> bool:
    """Whether only this machine could reach a socket bound there."""
    host = _tcp_host(endpoint, label)
    if host in (None, "localhost", "lo"):
        return True
    try:
        return ipaddress.ip_address(str(host)).is_loopback
    except ValueError:
        return False


def new_marker() -> bytes:
    """A topic nobody publishes. Subscribed to last, it shows when the bus has all the others.

    The bus passes subscriptions on to publishers, so the marker comes back on its owner's XPUB.
    On connecting, libzmq sends subscriptions in byte order, and 0xff sorts after any text.
    """
    return b"\xffsync/" + os.urandom(8).hex().encode()


def _tcp_host(endpoint: str, label: str) -> str | None:
    transport, _, address = endpoint.partition("://")
    if transport not in ("tcp", "ipc") or not address:
        raise ValueError(f"{label}: {endpoint!r} must look like tcp://HOST:PORT or ipc://PATH")
    return address.rpartition(":")[0].strip("[]") if transport == "tcp" else None
