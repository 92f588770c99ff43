"""Runs `colamon watch`. Output has a thread of its own, so that a paused terminal or a full pipe loses no message."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from colamon._service.formats.configuration import Config
from colamon_ground._pages import words
from colamon_ground._watch import terminal
from colamon_ground._watch.listener import DRAWING_SHARE, Listener
from colamon_ground._watch.server import Server

_FRAME_PERIOD = 0.25  # s
_LAST_WORDS = 2.0  # s that the output is given to finish
_USUAL_SIZE = (80, 24)


def watch(config: Config, record: Path | None, serve: bool, port: int | None, stopped: Callable[[], bool]) -> int:
    with contextlib.ExitStack() as stack:
        # The port is taken first, so that a refusal leaves no recording behind.
        server = stack.enter_context(contextlib.closing(Server(port))) if serve else None
        listener = stack.enter_context(contextlib.closing(Listener(config, record)))
        if server:
            server.start(listener.page)
            print(f"colamon watch: the page is at {server.url}", file=sys.stderr, flush=True)
        output = _Output(listener, words.plain(config.sub), server.url if server else "")
        output.start()
        try:
            listener.run(lambda: stopped() or not output.is_alive())
        finally:
            output.finished.set()
            output.join(_LAST_WORDS)
    if output.failure:
        raise output.failure
    if listener.recording_failure:
        print(f"colamon watch: {listener.recording_failure}", file=sys.stderr)
    return 1 if listener.recording_failure else 0


class _Output(threading.Thread):
    def __init__(self, listener: Listener, endpoint: str, url: str) -> None:
        super().__init__(daemon=True)
        self._listener, self._endpoint, self._url = listener, endpoint, url
        self._file, self._encoding = sys.stdout.fileno(), sys.stdout.encoding
        self.finished = threading.Event()
        self.failure: Exception | None = None

    def run(self) -> None:
        lines = terminal.Lines()
        try:
            if os.isatty(self._file) and os.environ.get("TERM", "dumb") != "dumb":
                self._show_screen()
            else:
                self._show_lines(lines)
            self._write(lines.frame(*self._listener.status(), time.monotonic(), whole=True))
            self._write(f"{self._listener.traffic()}\n")
        except Exception as error:  # raised again by the main thread
            self.failure = error

    def _frames(self) -> Iterator[None]:
        while not self.finished.is_set():
            began = time.thread_time()
            yield
            self.finished.wait(max(_FRAME_PERIOD, (time.thread_time() - began) / DRAWING_SHARE))

    def _show_lines(self, lines: terminal.Lines) -> None:
        announced = False
        for _ in self._frames():
            status, news = self._listener.status()
            if self._listener.connected and not announced:
                announced = True
                self._write(f"ready {self._endpoint} {self._url}".rstrip() + "\n")
            self._write(lines.frame(status, news, time.monotonic()))

    def _show_screen(self) -> None:
        screen = terminal.Screen(self._endpoint, colour=not os.environ.get("NO_COLOR"))
        self._write(terminal.ENTER)
        try:
            for _ in self._frames():
                size = os.get_terminal_size(self._file)
                footer = " · ".join(filter(None, (self._url, self._listener.traffic(), "Ctrl-C ends")))
                frame = screen.frame(*self._listener.status(), footer, size if all(size) else _USUAL_SIZE)
                self._write(frame)
        finally:
            self._write(terminal.LEAVE)

    def _write(self, text: str) -> None:
        if not self._encoding.lower().startswith("utf"):
            text = text.translate(terminal.ASCII)
        data = text.encode(self._encoding, "backslashreplace")
        while data:
            data = data[os.write(self._file, data) :]
