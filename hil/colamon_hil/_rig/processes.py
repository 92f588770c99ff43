"""A real bus and real monitors as child processes, for the simulator, the bench and tests."""

from __future__ import annotations

import contextlib
import ctypes
import json
import os
import select
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from colamon_hil._rig.client import DEFAULT_TIMEOUT, Client

ANY_PORT = "tcp://127.0.0.1:*"
_GRACE = 10.0  # s that a child has to exit before it is killed
_QUOTED_LOG = 4000  # characters of a dead child's log in the error
_PR_SET_PDEATHSIG = 1


class ChildError(RuntimeError):
    """A child died or never became ready. The message ends with its log."""


class Child:
    """`python -m colamon ARGUMENTS`. On Linux it dies with the thread that started it."""

    def __init__(self, arguments: Sequence[str], env: Mapping[str, str] | None = None) -> None:
        self.arguments = list(arguments)
        # A supervisor of the parent must not be fed by the child.
        inherited = {key: value for key, value in os.environ.items() if key != "NOTIFY_SOCKET"}
        self._env = {"OPENBLAS_NUM_THREADS": "1", **inherited, **(env or {})}  # no child uses NumPy's thread pool
        self.start()

    @property
    def pid(self) -> int:
        return self.process.pid

    def start(self) -> None:
        """Start the child, or start it again after `stop` or `kill`. Does not wait."""
        self.ended = False  # whether we ended it
        self._last_log = ""
        self._log = tempfile.TemporaryFile("a+b")  # noqa: SIM115 (closed by `stop`)
        prctl = getattr(ctypes.CDLL(None), "prctl", lambda *_: 0)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "colamon", *self.arguments],  # -P: no imports from the current folder
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=self._env,
            process_group=0,  # Ctrl-C reaches the parent alone, which then stops its children
            preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL)),
        )

    def wait_ready(self, timeout: float = DEFAULT_TIMEOUT) -> list[str]:
        """Wait for the child's `ready` line, and return the words after that one."""
        assert self.process.stdout is not None
        if not select.select([self.process.stdout], [], [], timeout)[0]:
            raise self._error(f"was not ready within {timeout:g} s")
        words = self.process.stdout.readline().decode().split()
        if words[:1] != ["ready"]:
            raise self._error(f"exited with status {self.process.wait(timeout)}")
        return words[1:]

    def check(self) -> None:
        """Raise ChildError if the child has ended without being told to."""
        if not self.ended and self.process.poll() is not None:
            raise self._error(f"exited with status {self.process.returncode}")

    def log(self) -> str:
        """All that the child has written to standard error since it last started."""
        if not self._log.closed:
            size = os.fstat(self._log.fileno()).st_size
            self._last_log = os.pread(self._log.fileno(), size, 0).decode(errors="replace")
        return self._last_log

    def stop(self, number: int = signal.SIGTERM) -> int:
        """End the child with a signal, by force if need be, and return its exit status."""
        self.ended = True
        self.process.send_signal(number)
        self.process.send_signal(signal.SIGCONT)
        try:
            self.process.wait(_GRACE)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        assert self.process.stdout is not None
        self.process.stdout.close()
        self.log()
        self._log.close()
        return self.process.returncode

    def freeze(self) -> None:
        """Returns once every thread has stopped. SIGCONT thaws it."""
        self.process.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)

    def kill(self) -> None:
        """kill -9."""
        self.stop(signal.SIGKILL)

    def _error(self, what: str) -> ChildError:
        return ChildError(f"colamon {self.arguments[0]} {what}\n{self.log()[-_QUOTED_LOG:]}".strip())


class Rig:
    """A bus on free loopback ports, with the monitors and clients added to it.

    with Rig() as rig:
        rig.start_monitor({"stale_after": 30}, clock="bus")
        client = rig.client()
    """

    def __init__(self, *bus_arguments: str) -> None:
        self._cleanup = contextlib.ExitStack()
        self.children: list[Child] = []
        try:
            self.folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory()))
            self.bus = self._spawn(_bus_command(ANY_PORT, ANY_PORT, bus_arguments))
            self.frontend, self.backend = self.bus.wait_ready()
        except BaseException:
            self.close()
            raise
        self.bus.arguments = _bus_command(self.frontend, self.backend, bus_arguments)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close every client and end every child."""
        self._cleanup.close()

    def start_monitor(
        self,
        config: Mapping[str, Any] | str | os.PathLike[str] | None = None,
        *,
        clock: str | None = None,
        arguments: Sequence[str] = (),
        env: Mapping[str, str] | None = None,
        wait: bool = True,
    ) -> Child:
        """Start a monitor from a table of configuration keys or a file.

        To start several at once, pass `wait=False`, then call each one's `wait_ready`.
        A client made before the monitor was ready must `sync` before it sends.
        """
        command = ["monitor", "--sub", self.backend, "--pub", self.frontend, *arguments]
        if isinstance(config, Mapping):
            config = write_config(self.folder / f"monitor-{len(self.children)}.toml", config)
        if config is not None:
            command += ["--config", os.fspath(config)]
        monitor = self._spawn(command + (["--clock", clock] if clock else []), env)
        if wait:
            monitor.wait_ready()
        return monitor

    def restart(self, child: Child) -> None:
        """kill -9 the bus or a monitor if it still runs, start it as before, and wait for it."""
        child.kill()
        child.start()
        child.wait_ready()

    def restart_bus(self, *bus_arguments: str) -> None:
        """Restart it on the same endpoints, with these arguments in place of those it had."""
        self.bus.arguments = _bus_command(self.frontend, self.backend, bus_arguments)
        self.restart(self.bus)

    def client(self, topics: Iterable[str | bytes] | None = None, **options: Any) -> Client:
        """A connected client whose waits end with ChildError if a child dies."""
        if topics is not None:
            options["topics"] = topics
        client = Client(self.frontend, self.backend, check=self.check, **options)
        return self._cleanup.enter_context(client)

    def check(self) -> None:
        """Raise ChildError if any child has ended without being told to."""
        for child in self.children:
            child.check()

    def _spawn(self, arguments: Sequence[str], env: Mapping[str, str] | None = None) -> Child:
        child = Child(arguments, env)
        self._cleanup.callback(child.stop)
        self.children.append(child)
        return child


def _bus_command(frontend: str, backend: str, arguments: Sequence[str]) -> list[str]:
    return ["bus", "--frontend", frontend, "--backend", backend, *arguments]


def write_config(path: Path, table: Mapping[str, Any]) -> Path:
    """Write a flat table as TOML, leaving out keys set to None."""
    # JSON spells strings, finite numbers, booleans and lists as TOML does.
    lines = [
        f"{key} = {json.dumps(value, ensure_ascii=False, default=os.fspath)}\n"
        for key, value in table.items()
        if value is not None
    ]
    path.write_text("".join(lines), encoding="utf-8")
    return path
