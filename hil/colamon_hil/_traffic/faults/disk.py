"""Faults of the file system: a disk that hangs, and two processes on one path."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from time import monotonic

from colamon._service.formats import configuration
from colamon_hil._reference import colliding
from colamon_hil._rig.processes import ANY_PORT, Child, ChildError
from colamon_hil._traffic.faults.stage import ENOUGH, Mishandled, Stage, require
from colamon_hil._traffic.station import STATE_FILE

_URGENT = [f"urgent-{index}" for index in range(15)]


def hung_disk(stage: Stage) -> None:
    """No write of the state file ends, while many pairs need a trigger at once."""
    arguments = stage.monitor.arguments
    allowed = configuration.load(arguments[arguments.index("--config") + 1]).deadline
    with _blocked(stage, stage.rig.folder / f"{STATE_FILE}.new"):
        began = monotonic()
        for _ in range(ENOUGH):
            for deputy in _URGENT:
                stage.driver.send(deputy, colliding())
            if stage.driver.wait(allowed + stage.deadline, lambda: stage.announced.issuperset(_URGENT)):
                break
            require(not stage.driver.pending, f"a hung disk held answers back for {monotonic() - began:.1f} s")
        require(stage.announced.issuperset(_URGENT), "with a hung disk, a trigger was not announced")
        stage.await_problem("the disk is slow", "a hung disk was not reported")
    for deputy in _URGENT:
        stage.clear_trigger(deputy)


def second_monitor(stage: Stage) -> None:
    _require_refusal(stage.monitor.arguments, "in use by another monitor")


def second_bus(stage: Stage) -> None:
    """On the path of a running bus, and on that of a file."""
    file = stage.keys / "bus.key"
    for endpoint, cause in ((stage.annex.backend, "in use"), (f"ipc://{file}", "regular file")):
        _require_refusal(["bus", "--frontend", ANY_PORT, "--backend", endpoint], cause)
    require(file.is_file(), "a bus that was refused replaced a file")


@contextlib.contextmanager
def _blocked(stage: Stage, scratch: Path) -> Iterator[None]:
    """Whoever opens a named pipe to write waits for a reader."""

    def laid() -> bool:
        with contextlib.suppress(FileExistsError):  # a write is under way
            os.mkfifo(scratch)
        return scratch.is_fifo()

    stage.await_that(laid, "a write of the state file never ended")
    try:
        yield
    finally:
        reader = os.open(scratch, os.O_RDONLY | os.O_NONBLOCK)
        scratch.unlink()
        os.close(reader)


def _require_refusal(arguments: list[str], cause: str) -> None:
    child = Child(arguments)
    try:
        child.wait_ready()
    except ChildError as error:
        require(cause in str(error), f"a second {arguments[0]} did not give the cause: {error}")
    else:
        raise Mishandled(f"a second {arguments[0]} was not refused")
    finally:
        child.stop()
