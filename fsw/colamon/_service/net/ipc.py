"""Binding `ipc://` paths. libzmq deletes whatever lies at one, be it a running bus's socket or somebody's file."""

from __future__ import annotations

import contextlib
import errno
import fcntl
import os
import socket
import stat
import time
from collections.abc import Iterator

_TURN_TRIES = 200
_TURN_PERIOD = 0.01  # s


@contextlib.contextmanager
def vacant(path: str) -> Iterator[None]:
    """Bind inside this. Raises OSError unless the path holds nothing, or only the socket of a process that is gone."""
    with _turn_in(os.path.dirname(path) or "."):
        try:
            mode = os.lstat(path).st_mode
        except OSError:  # binding says what is wrong, if anything is
            pass
        else:
            if not stat.S_ISSOCK(mode):
                raise OSError(errno.EEXIST, f"a {_kind(mode)} is there, not a socket; move it or choose another path")
            if _answers(path):
                raise OSError(errno.EADDRINUSE, "the path is in use; is another bus running there?")
        yield


def _kind(mode: int) -> str:
    kinds = {stat.S_IFREG: "regular file", stat.S_IFDIR: "folder", stat.S_IFLNK: "symbolic link"}
    return kinds.get(stat.S_IFMT(mode), "special file")


def _answers(path: str) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        result = probe.connect_ex(path)
    if result == errno.EACCES:
        raise OSError(result, "another user's socket is there")
    return result not in (errno.ECONNREFUSED, errno.ENOENT)


@contextlib.contextmanager
def _turn_in(folder: str) -> Iterator[None]:
    """Of two buses that start at once, the second must not look before the first has bound."""
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):  # a folder that cannot be locked can perhaps still be bound in
            descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
            held.callback(os.close, descriptor)
            for _ in range(_TURN_TRIES):
                with contextlib.suppress(BlockingIOError):
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(_TURN_PERIOD)
        yield
