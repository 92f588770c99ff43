"""What the kernel knows of a connection, which ZeroMQ does not tell. The file descriptors belong to libzmq."""

from __future__ import annotations

import contextlib
import fcntl
import select
import socket
import struct
import termios
from collections.abc import Iterator

_INT = struct.Struct("i")
_TCP_INFO = struct.Struct("=120xQ16xI")  # of Linux's tcp_info: tcpi_bytes_acked and tcpi_notsent_bytes
_DOUBT = 1.0  # s for which a Unix socket's queue may keep its level before its refilling is stopped
_NO_LINGER = struct.pack("ii", 1, 0)


def unread_bytes(descriptor: int) -> int:
    """Input that ZeroMQ has yet to take."""
    return _queued(descriptor, termios.FIONREAD)


def hang_up(descriptor: int) -> None:
    """End a connection and discard its unsent output. libzmq takes it for the peer's doing."""
    with contextlib.suppress(OSError), _borrowed(descriptor) as connection:
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)
        connection.shutdown(socket.SHUT_RDWR)


class Outflow:
    """Follows whether the peer of a connection takes what is sent to it."""

    def __init__(self, descriptor: int, now: float) -> None:
        self.descriptor = descriptor
        self.moved_at = now  # when the peer was last seen to take something, or to have nothing to take
        self.clear_at = now  # when the kernel last had room, so that ZeroMQ had no need to queue
        self._acknowledged = self._unread = 0
        self._buffer_bytes: int | None = None  # while the buffer is shrunk
        self._room = select.poll()
        self._room.register(descriptor, select.POLLOUT)

    def has_room(self) -> bool:
        return bool(self._room.poll(0))

    def look(self, now: float) -> None:
        if room := self.has_room():
            self.clear_at = now
        with contextlib.suppress(OSError, struct.error), _borrowed(self.descriptor) as connection:
            moved = (
                self._unix_moved(connection, room, now)
                if connection.family == socket.AF_UNIX
                else self._tcp_moved(connection)
            )
            if not moved:
                return
        self.moved_at = now  # also where the kernel does not tell

    def _tcp_moved(self, connection: socket.socket) -> bool:
        before = self._acknowledged
        self._acknowledged, unsent = _TCP_INFO.unpack(
            connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _TCP_INFO.size)
        )
        return unsent == 0 or self._acknowledged != before

    def _unix_moved(self, connection: socket.socket, room: bool, now: float) -> bool:
        """There is no count here, only a level, and ZeroMQ tops that up at once. With a shrunken buffer it cannot."""
        before, self._unread = self._unread, _queued(self.descriptor, termios.TIOCOUTQ)
        moved = room or self._unread < before
        if moved and self._buffer_bytes is not None:
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, self._buffer_bytes // 2)  # Linux doubles it
            self._buffer_bytes = None
        elif not moved and self._buffer_bytes is None and now - self.moved_at > _DOUBT:
            self._buffer_bytes = connection.getsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF)
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 0)
        return moved


@contextlib.contextmanager
def _borrowed(descriptor: int) -> Iterator[socket.socket]:
    connection = socket.socket(fileno=descriptor)
    try:
        yield connection
    finally:
        connection.detach()


def _queued(descriptor: int, request: int) -> int:
    try:
        return int(_INT.unpack(fcntl.ioctl(descriptor, request, bytes(_INT.size)))[0])
    except OSError:  # closed since its last event was read
        return 0
