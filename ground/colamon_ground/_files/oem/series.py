"""Rows in time order, kept on disk. An ephemeris lists its covariances after all its states, so it is no stream."""

import os
import tempfile
from array import array
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import IO, NamedTuple

import numpy as np

from colamon._library.frames import Array

_BLOCK = 256  # rows
_CACHED = 64  # blocks


class Block(NamedTuple):
    times: list[int]
    rows: Array


class Spool:
    """One temporary file for all series, with the blocks last used in memory."""

    def __init__(self) -> None:
        self._size = 0
        self.load = lru_cache(_CACHED)(self._load)

    @cached_property
    def _file(self) -> IO[bytes]:
        return tempfile.TemporaryFile()

    def store(self, data: bytes) -> int:
        offset, self._size = self._size, self._size + len(data)
        self._file.write(data)
        self._file.flush()
        return offset

    def close(self) -> None:
        if self._size:
            self._file.close()

    def _load(self, offset: int, count: int, width: int) -> Block:
        data = os.pread(self._file.fileno(), 8 * count * (1 + width), offset)
        rows = np.frombuffer(data, np.float64, offset=8 * count).reshape(count, width)
        return Block(np.frombuffer(data, np.int64, count).tolist(), rows)


class Series:
    """Append in order, then `flush`, then look up."""

    def __init__(self, spool: Spool, width: int) -> None:
        self._spool, self._width = spool, width
        self._times, self._values = array("q"), array("d")
        self._starts: list[int] = []
        self._places: list[tuple[int, int]] = []  # offset and rows of each block
        self.count = 0
        self.last = -(1 << 63)

    @property
    def first(self) -> int:
        return self._starts[0]

    def append(self, time: int, row: Sequence[float]) -> None:
        """A row at the time of the last replaces it."""
        if time == self.last:
            del self._times[-1], self._values[-self._width :]
            self.count -= 1
        elif len(self._times) == _BLOCK:
            self.flush()
        self._times.append(time)
        self._values.extend(row)
        self.count, self.last = self.count + 1, time

    def flush(self) -> None:
        if self._times:
            self._starts.append(self._times[0])
            self._places.append((self._spool.store(self._times.tobytes() + self._values.tobytes()), len(self._times)))
            self._times, self._values = array("q"), array("d")

    def times(self) -> Iterator[int]:
        for number in range(len(self._starts)):
            yield from self._block(number).times

    def at(self, time: int) -> Array | None:
        if (number := bisect_right(self._starts, time) - 1) < 0:
            return None
        times, rows = self._block(number)
        index = bisect_right(times, time) - 1
        return rows[index] if times[index] == time else None

    def around(self, time: int, count: int) -> Block:
        """Up to `count` rows, as many before the time as after where the series allows."""
        if not self.count:
            return Block([], np.empty((0, self._width)))
        number = max(bisect_right(self._starts, time) - 1, 0)
        after = _BLOCK * number + bisect_right(self._block(number).times, time)
        first = max(min(after - count // 2, self.count - count), 0)
        places = [divmod(index, _BLOCK) for index in range(first, min(first + count, self.count))]
        blocks = [(self._block(number), index) for number, index in places]
        return Block([block.times[i] for block, i in blocks], np.array([block.rows[i] for block, i in blocks]))

    def _block(self, number: int) -> Block:
        return self._spool.load(*self._places[number], self._width)
