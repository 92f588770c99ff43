"""Work on a stream with all cores, in order and in flat memory."""

import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from typing import Any, Generic, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

_WORTH_STARTING = 0.1  # s of work done here, after which the rest is likely to repay starting processes
_CHUNK_TIME = 0.03  # s: long enough to hide the handing over, short enough to keep every core busy to the end
_LARGEST_CHUNK = 256
_IN_FLIGHT = 2  # chunks for each process

_work: Callable[[Any], Any]  # in a worker


class Workers(Generic[Task, Result]):
    """Calls `take(task, work(task))` in the order of `put`. Small jobs never leave this process."""

    def __init__(self, work: Callable[[Task], Result], take: Callable[[Task, Result], None], jobs: int | None) -> None:
        self._work, self._take = work, take
        self._jobs = jobs or len(os.sched_getaffinity(0))
        self._pool: ProcessPoolExecutor | None = None
        self._chunk: list[Task] = []
        self._chunk_size = 1
        self._sent: deque[tuple[list[Task], Future[tuple[list[Result], float]]]] = deque()
        self._spent = 0.0  # s

    def __enter__(self) -> "Workers[Task, Result]":
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def put(self, task: Task) -> None:
        self._chunk.append(task)
        if len(self._chunk) < self._chunk_size:
            return
        if self._jobs == 1 or self._spent < _WORTH_STARTING or not self._send():
            self.drain()
        while self._sent and (self._sent[0][1].done() or len(self._sent) > _IN_FLIGHT * self._jobs):
            self._receive()

    def drain(self) -> None:
        """Finish all that has been put."""
        while self._sent:
            self._receive()
        chunk, self._chunk = self._chunk, []
        if chunk:
            self._deliver(chunk, *_timed(self._work, chunk))

    def _send(self) -> bool:
        try:
            if self._pool is None:  # forked, the workers share this process's memory and need no second start-up
                self._pool = ProcessPoolExecutor(self._jobs, multiprocessing.get_context("fork"), _begin, (self._work,))
            self._sent.append((self._chunk, self._pool.submit(_in_worker, self._chunk)))
        except (OSError, NotImplementedError, BrokenExecutor):
            self._jobs = 1
            return False
        self._chunk = []
        return True

    def _receive(self) -> None:
        chunk, future = self._sent.popleft()
        try:
            done = future.result()
        except (BrokenExecutor, RecursionError):  # a worker was killed, or a task is nested too deeply to be sent
            done = _timed(self._work, chunk)
        self._deliver(chunk, *done)

    def _deliver(self, chunk: list[Task], results: list[Result], seconds: float) -> None:
        self._spent += seconds
        self._chunk_size = int(min(_CHUNK_TIME * len(chunk) / max(seconds, 1e-9), 2 * len(chunk), _LARGEST_CHUNK)) or 1
        for task, result in zip(chunk, results, strict=True):
            self._take(task, result)


def _timed(work: Callable[[Task], Result], chunk: list[Task]) -> tuple[list[Result], float]:
    start = time.thread_time()
    return list(map(work, chunk)), time.thread_time() - start


def _begin(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _in_worker(chunk: list[Any]) -> tuple[list[Any], float]:
    return _timed(_work, chunk)
