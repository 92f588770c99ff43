"""Takes a bus's messages to the recording and the board. The displays read from other threads."""

import threading
import time
from collections.abc import Callable
from pathlib import Path

import colamon
from colamon._service.formats.configuration import Config
from colamon_ground._pages import words
from colamon_ground._pages.timeline import Event
from colamon_ground._watch.board import Board
from colamon_ground._watch.heard import SILENCE
from colamon_ground._watch.server import past, present
from colamon_ground._watch.status import Status, status
from colamon_hil._rig.client import Client
from colamon_sim._errors import RunError
from colamon_sim._formats.recording import BUS, Arrival, Recorder

DRAWING_SHARE = 0.1  # of the time, for each display: with many pairs it is redrawn less often
_LOOK_PERIOD = 0.1  # s
_BATCH = 500  # messages read, and written to the recording, at a time
_BEHIND = 2.0  # s of reading without a pause, after which what is shown may be old


class Listener:
    def __init__(self, config: Config, record: Path | None) -> None:
        self._endpoint, self.record = config.sub, record
        if record and record.is_file() and record.stat().st_size:
            raise ValueError(f"--record: {record} exists already; delete it, or choose another name")
        self._client = Client(None, config.sub, [b""], key=config.key, bus_key=config.bus_key)
        header = {"colamon": colamon.__version__, "source": BUS, "started": time.time(), "monitors": []}
        try:
            self._recorder = Recorder(record, header) if record else None
        except (RunError, ValueError) as error:
            self._client.close()
            raise ValueError(f"--record: {error}") from None
        self._lock = threading.Lock()
        self._started = self._caught_up = self._looked = self._reached = time.monotonic()
        self._board = Board(config.settings, self._started)
        self._past, self._past_due = "", self._started
        self._trouble: str | None = "not reached yet"
        self.connected = False  # at any time so far
        self.messages = self.foreign = self.malformed = 0
        self.recording_failure = ""

    def run(self, stopped: Callable[[], bool]) -> None:
        """Listen until told to stop, and take what has come by then."""
        while not stopped():
            self._take(_LOOK_PERIOD)
        end = time.monotonic() + _BEHIND
        while self._take(0.0) == _BATCH and time.monotonic() < end:
            pass
        self._write(lambda recorder: recorder.write(("end", {})))

    def close(self) -> None:
        self._client.close()
        if self._recorder:
            self._recorder.close()

    def status(self) -> tuple[Status, list[Event]]:
        """With the events since the last call."""
        with self._lock:
            news = list(self._board.news)
            self._board.news.clear()
            return self._status(), news

    def page(self) -> str:
        with self._lock:
            top = present(self._board.timeline, self._status(), [self._endpoint, self.traffic()])
            if time.monotonic() >= self._past_due:
                began = time.thread_time()
                self._past = past(self._board.timeline)
                self._past_due = time.monotonic() + (time.thread_time() - began) / DRAWING_SHARE
            return top + self._past

    def traffic(self) -> str:
        odd = [
            f"{count:,} {kind}" for kind, count in (("foreign", self.foreign), ("malformed", self.malformed)) if count
        ]
        saved = f" recorded to {words.plain(str(self.record))}" if self.record and not self.recording_failure else ""
        return words.count(self.messages, "message") + saved + (f" ({', '.join(odd)})" if odd else "")

    def _take(self, timeout: float) -> int:
        arrivals: list[Arrival] = []
        while len(arrivals) < _BATCH and (frames := self._client.receive_raw(0.0 if arrivals else timeout)):
            arrivals.append(Arrival(time.monotonic() - self._started, frames))
        self._write(lambda recorder: recorder.write_arrivals(arrivals))
        now = time.monotonic()
        with self._lock:
            self._trouble = self._client.trouble
            if not self._trouble:
                self._reached, self.connected = now, True
            for arrival in arrivals:
                self._show(arrival)
            if len(arrivals) < _BATCH:
                self._caught_up = now
                if now - self._looked >= _LOOK_PERIOD:
                    self._looked = now
                    self._board.look(now)
        return len(arrivals)

    def _show(self, arrival: Arrival) -> None:
        self.messages += 1
        if message := arrival.message():
            self._board.take(*message, self._started + arrival.at)
        elif arrival.foreign:
            self.foreign += 1
        else:
            self.malformed += 1

    def _write(self, write: Callable[[Recorder], None]) -> None:
        """A full disk ends the recording, and not the watch."""
        try:
            if self._recorder and not self.recording_failure:
                write(self._recorder)
        except RunError as error:
            self.recording_failure = words.plain(f"RECORDING STOPPED: {error}")

    def _status(self) -> Status:
        now, alarms = time.monotonic(), []
        if self._trouble and now - self._reached > SILENCE:
            alarms.append(words.plain(f"NO BUS: {self._trouble}"))
        if now - self._caught_up > _BEHIND:
            alarms.append(f"BEHIND: this view may be old, and messages lost, for {words.span(now - self._caught_up)}")
        return status(self._board, alarms, [self.recording_failure] if self.recording_failure else [])
