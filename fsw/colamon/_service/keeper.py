"""Keeps the raised triggers on disk without making the loop wait for it."""

from __future__ import annotations

import contextlib
import errno
import fcntl
import math
import os
import queue
import threading
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from time import monotonic
from typing import NamedTuple

from colamon._service.formats import state_file
from colamon._service.formats.wire import Payload

_RETRY_PERIOD = 0.1  # s between writes that fail
_REFRESH_PERIOD = 1.0  # s between writes that only bring the triggers' numbers up to date
_SLOW_FOR = 30.0  # s for which a slow write stays among the problems
_LAST_WRITE = 5.0  # s that an exit waits for the disk
_HELD_BYTES = 4 << 20  # beyond which messages wait no longer, however long the deadline

Message = tuple[bytes, bytes]


class Claim:
    """A lock on NAME.lock, by which a state file has one monitor. It ends with the process, however that ends."""

    def __init__(self, path: Path) -> None:
        self._path = path.with_name(path.name + ".lock")
        self._descriptor: int | None = None

    def take(self) -> None:
        """Raises BlockingIOError if another monitor has it, and another OSError if the folder cannot be written."""
        with contextlib.suppress(OSError):  # somebody may have deleted the lock that we hold
            if self._descriptor is not None and os.path.samestat(os.fstat(self._descriptor), self._path.stat()):
                return
        self.release()
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._descriptor = os.open(self._path, os.O_RDONLY | os.O_CREAT, 0o666)
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.release()
            raise BlockingIOError(errno.EAGAIN, "in use by another monitor; give each its own") from None
        except OSError:  # a file system without locks is no reason to keep no triggers
            pass

    def release(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None


class Fault(NamedTuple):
    counter: str
    text: str


class _Held(NamedTuple):
    changes: int  # how many must be on disk before the message leaves,
    until: float  # unless this time has come
    message: Message


class Keeper:
    """One write runs at a time, on a thread of its own, and the next takes in all that changed meanwhile.

    A trigger that anyone has seen should survive. So after `changed`, and while `holding`, messages go through `hold`
    and `release`, which keeps them in order until the change is on disk, or for half the deadline at most.
    Call `turn` often.
    """

    def __init__(self, path: str, deadline: float) -> None:
        self.problem: str | None = None  # the standing one
        self.outdated = False  # set it for a write that no message need wait for
        self._path = Path(os.path.realpath(path))  # one file has one lock, by whatever link it is reached
        self._claim = Claim(self._path)
        try:
            self._claim.take()
        except BlockingIOError as error:
            raise ValueError(f"state_file: {path}: {error.strerror}") from None
        except OSError:  # the first write reports it
            pass
        self._patience, self._slow = deadline / 2, deadline / 4
        self._changes = 1  # so that an unwritable or slow disk shows at once
        self._saved = self._tried = 0  # how many of them
        self._hold_until = -math.inf
        self._held: deque[_Held] = deque()
        self._held_bytes = 0
        self._began: float | None = None  # the write that runs
        self._found_slow = False  # that write
        self._retry_at = self._refresh_at = self._slow_until = -math.inf
        self._orders: queue.SimpleQueue[tuple[int, list[Payload]] | None] = queue.SimpleQueue()
        self._results: queue.SimpleQueue[tuple[int, float, str | None]] = queue.SimpleQueue()
        self._writer = threading.Thread(target=self._write, daemon=True)  # a hung disk must not hang the exit
        self._writer.start()

    def restore(self) -> tuple[list[Payload], str | None]:
        """The stored triggers, or none and the reason."""
        try:
            return state_file.load(self._path), None
        except ValueError as error:
            state_file.set_aside(self._path)
            return [], str(error)

    def holding(self, now: float) -> bool:
        return bool(self._held) or (self._tried < self._changes and now < self._hold_until)

    def changed(self, now: float) -> None:
        """A trigger was raised or cleared. Behind a write that has overrun already, there is no use in waiting."""
        self._changes += 1
        self._hold_until = (now if self._began is None else self._began) + self._patience
        self._retry_at = now

    def hold(self, message: Message) -> None:
        self._held.append(_Held(self._changes, self._hold_until, message))
        self._held_bytes += len(message[1])

    def release(self, now: float) -> Iterator[Message]:
        held = self._held
        while held and (held[0].changes <= self._tried or held[0].until <= now or self._held_bytes > _HELD_BYTES):
            message = held.popleft().message
            self._held_bytes -= len(message[1])
            yield message

    def turn(self, now: float, triggers: Callable[[], list[Payload]]) -> Fault | None:
        """Take note of the write that runs, start the next, and return what has newly gone wrong."""
        fault = None if self._began is None else self._follow(now, self._began)
        if self.outdated and self._saved == self._changes and now >= self._refresh_at:
            self._changes, self._refresh_at = self._changes + 1, now + _REFRESH_PERIOD
        if self._began is None and self._saved < self._changes and now >= self._retry_at:
            self._began, self._found_slow, self.outdated = now, False, False
            self._orders.put((self._changes, triggers()))
        if self._saved == self._tried and now >= self._slow_until:
            self.problem = None
        return fault

    def close(self, triggers: Callable[[], list[Payload]]) -> None:
        if self._saved < self._changes or self.outdated:
            self._orders.put((self._changes, triggers()))
        self._orders.put(None)
        self._writer.join(_LAST_WRITE)

    def _follow(self, now: float, began: float) -> Fault | None:
        if self._results.empty():
            return self._judge_speed(now, now - began)
        self._tried, ended, error = self._results.get()
        self._began = None
        if error is None:
            self._saved = self._tried
            return self._judge_speed(now, ended - began)
        self._retry_at, self._slow_until = now + _RETRY_PERIOD, -math.inf
        self.problem = f"{self._path}: cannot be written: {error}"
        return Fault("state_file_errors", self.problem)

    def _judge_speed(self, now: float, seconds: float) -> Fault | None:
        if seconds <= self._slow:
            return None
        self._slow_until = now + _SLOW_FOR
        self.problem = (
            f"{self._path}: the disk is slow: a write took over {self._slow:g} s; "
            f"a trigger waits {self._patience:g} s at most, and may then be announced before it is saved"
        )
        known, self._found_slow = self._found_slow, True
        return None if known else Fault("slow_writes", self.problem)

    def _write(self) -> None:
        for changes, triggers in iter(self._orders.get, None):
            error = None
            try:
                self._claim.take()
                state_file.save(self._path, triggers)
            except Exception as failure:  # whatever it is, the loop must hear of it
                error = getattr(failure, "strerror", None) or repr(failure)
            self._results.put((changes, monotonic(), error))
        self._claim.release()
