"""The live page, served read-only to this machine."""

import socketserver
import threading
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib import resources

from colamon_ground._pages import page, tables, words
from colamon_ground._pages.svg import escape
from colamon_ground._pages.timeline import Timeline
from colamon_ground._pages.view import View
from colamon_ground._watch.status import HEADS, Status

DEFAULT_PORT = 5572  # next to the bus's two
_LOOPBACK = "127.0.0.1"
_OWN_NAMES = (_LOOPBACK, "localhost", "[::1]")
_TITLE = "Live bus"


def present(timeline: Timeline, status: Status, setting: list[str]) -> str:
    """The top of the page."""
    rows = [(row.pair, tables.Tag(row.level, row.level), *row[2:]) for row in status.rows[: tables.MOST_PAIRS]]
    more = len(status.rows) - len(rows)
    notes = [
        f'<p><span class="tag {kind}">{kind}</span> {escape(line)}</p>'
        for kind, lines in (("trigger", status.triggers), ("advice", status.advice), ("monitor", status.monitors))
        for line in lines[: tables.MOST_PAIRS]
    ]
    now = page.section(
        f"Now, at {status.time}" if status.time else "Now",
        tables.table("now", HEADS, rows) if rows else tables.small("No estimate has come yet."),
        tables.small(f"And {words.count(more, 'pair')}, none of them graver." if more else ""),
        *notes,
    )
    shown = page.Page(timeline, _TITLE, setting=setting, warnings=status.warnings)
    return page.heading(shown, status.verdict, status.alarms) + now


def past(timeline: Timeline) -> str:
    """The rest of it, which with many pairs takes far longer to draw."""
    return page.history(View(page.Page(timeline, _TITLE)))


class Server(socketserver.ThreadingTCPServer):
    """Once started, serves what `body` returns. Without a port it takes the default or, if that is taken, any."""

    allow_reuse_address = daemon_threads = True
    block_on_close = False

    def __init__(self, port: int | None) -> None:
        self.body: Callable[[], str] | None = None
        self.script = resources.files(__package__).joinpath("live.js").read_text(encoding="utf-8")
        try:
            super().__init__((_LOOPBACK, DEFAULT_PORT if port is None else port), _Handler)
        except OSError as error:
            if port is not None:
                raise ValueError(f"--serve: cannot listen on port {port}: {error.strerror}") from None
            super().__init__((_LOOPBACK, 0), _Handler)
        self.url = f"http://{_LOOPBACK}:{self.server_address[1]}/"

    def start(self, body: Callable[[], str]) -> None:
        self.body = body
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()

    def close(self) -> None:
        if self.body:
            self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 10  # s

    def handle(self) -> None:
        try:
            super().handle()
        except ConnectionError:  # the tab was closed
            return

    def do_GET(self) -> None:
        # A web site can point its own name at 127.0.0.1, and a browser would then let it read the answer.
        host = self.headers.get("Host", _LOOPBACK).lower()
        path = self.path.partition("?")[0]
        if host not in _OWN_NAMES and host.rpartition(":")[0] not in _OWN_NAMES:
            self.send_error(HTTPStatus.FORBIDDEN, explain="Ask for 127.0.0.1 or localhost")
        elif path not in ("/", "/body") or not self.server.body:
            self.send_error(HTTPStatus.NOT_FOUND)
        else:
            body = self.server.body()
            self._answer((page.document(_TITLE, body, self.server.script) if path == "/" else body).encode())

    do_HEAD = do_GET

    def _refuse(self) -> None:
        self.send_error(HTTPStatus.METHOD_NOT_ALLOWED, explain="This page is read-only")

    do_POST = do_PUT = do_PATCH = do_DELETE = _refuse

    def _answer(self, content: bytes) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", "text/html; charset=utf-8")
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("X-Frame-Options", "DENY")
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(content)

    def log_message(self, format: str, *args: object) -> None:
        """The terminal is in use."""
