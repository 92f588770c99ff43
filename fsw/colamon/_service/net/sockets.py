"""Socket options and endpoints shared by the bus, the monitor and clients."""

from __future__ import annotations

import ipaddress
import os
from typing import Any

import zmq

from colamon._service.formats import wire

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
        (socket.bind if bind else socket.connect)(endpoint)
    except zmq.ZMQError as error:
        verb = "bind" if bind else "connect to"
        raise ValueError(f"{label}: cannot {verb} {endpoint}: {zmq.strerror(error.errno or 0)}") from None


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
