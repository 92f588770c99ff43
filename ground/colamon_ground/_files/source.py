"""A file or standard input, read in pieces as it comes."""

import os
import select
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import BinaryIO

from colamon._service.formats.text_file import MIB, unreadable

STANDARD_INPUT = "-"
_CHUNK = 1 << 16  # bytes
_LONGEST_LINE = MIB  # characters
_LULL = 0.003  # s without input, after which a pipe's writer is taken to be slower than we are

Hook = Callable[[], None]


def name_of(path: str) -> str:
    return "<stdin>" if path == STANDARD_INPUT else path


def size_of(path: str) -> int | None:
    """In bytes; None for a stream whose end is unknown."""
    try:
        status = os.fstat(0) if path == STANDARD_INPUT else os.stat(path)
    except OSError:
        return 0
    return status.st_size if stat.S_ISREG(status.st_mode) else None


class Source:
    """Bytes, with a look at their start. `before_waiting` is called whenever a pipe has run dry."""

    def __init__(self, stream: BinaryIO, name: str, before_waiting: Hook, on_progress: Hook) -> None:
        self.name = name
        self.consumed = 0  # bytes
        self._stream, self._before_waiting, self._on_progress = stream, before_waiting, on_progress
        self._ahead = b""

    def peek(self, size: int) -> bytes:
        """At least `size` bytes, unless the stream is shorter."""
        while len(self._ahead) < size and (chunk := self._fetch()):
            self._ahead += chunk
        return self._ahead

    def read(self, size: int = _CHUNK) -> bytes:
        """What is at hand, up to `size` bytes; nothing only at the end."""
        chunk = self._ahead or self._fetch()
        self._ahead = chunk[size:]
        return chunk[:size]

    def _fetch(self) -> bytes:
        if not self._is_ready():
            self._before_waiting()
        try:
            chunk: bytes = self._stream.read1(_CHUNK)  # type: ignore[attr-defined]
        except OSError as error:
            raise unreadable(self.name, error) from None
        self.consumed += len(chunk)
        self._on_progress()
        return chunk

    def _is_ready(self) -> bool:
        try:
            return bool(select.select([self._stream], [], [], _LULL)[0])
        except (OSError, ValueError):  # it is in memory
            return True


@contextmanager
def open_source(path: str, before_waiting: Hook = lambda: None, on_progress: Hook = lambda: None) -> Iterator[Source]:
    name = name_of(path)
    if path == STANDARD_INPUT and sys.stdin is None:
        raise ValueError(f"{name}: is closed")
    with ExitStack() as files:
        try:
            stream = sys.stdin.buffer if path == STANDARD_INPUT else files.enter_context(open(path, "rb"))
        except OSError as error:
            raise unreadable(name, error) from None
        yield Source(stream, name, before_waiting, on_progress)


def lines_of(pieces: Iterable[str]) -> Iterator[str]:
    """Whole lines, without their ends. One of absurd length is cut, and marked so that it cannot pass for whole."""
    rest = ""
    for piece in pieces:
        *whole, rest = (rest + piece).split("\n")
        yield from whole
        if len(rest) > _LONGEST_LINE:
            rest = rest[:_CHUNK] + "\ufffd"
    if rest:
        yield rest
