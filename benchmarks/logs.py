"""`colamon assess` on a day at 1 Hz of a pair that the screen clears, and on ten days.

Each figure is of the whole command with its workers: the wall time, the CPU time of all processes, and the greatest
sum of their resident memory, sampled every 50 ms. Pages that the workers share are counted once for each.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .common import Row

DAY = 86_400
SECONDS, MEGABYTES = 10.0, 150.0
SAME_MEMORY = 1.05  # for the allocator's scatter
RATE = 0.0011  # rad/s
SIGMAS = (0.05, 0.1, 0.05, 1e-4, 1e-4, 1e-4)
FIELDS = {"mean_motion": RATE, "hbr": 5.0, "horizon": 7200.0}
HEADER = ["t", "x", "y", "z", "vx", "vy", "vz", "sx", "sy", "sz", "svx", "svy", "svz", *FIELDS]
_SAMPLING = 0.05  # s


class Cost(NamedTuple):
    wall: float  # s
    cpu: float  # s
    megabytes: float

    def __str__(self) -> str:
        return f"{self.wall:.1f} s ({self.cpu:.1f} s of CPU), {self.megabytes:.0f} MB"


def states(count: int) -> Iterator[tuple[float, list[float]]]:
    """A relative orbit with 200 m of radial and of cross-track swing, a quarter turn apart."""
    for t in range(count):
        cos, sin = 200 * math.cos(RATE * t), 200 * math.sin(RATE * t)
        yield float(t), [cos, -2 * sin, sin, -RATE * sin, -2 * RATE * cos, RATE * cos]


def write_csv(path: Path, count: int) -> None:
    with path.open("w") as file:
        print(*HEADER, sep=",", file=file)
        for t, state in states(count):
            print(t, *(f"{value:.9g}" for value in state), *SIGMAS, *FIELDS.values(), sep=",", file=file)


def write_json(path: Path, count: int) -> None:
    cov = [[SIGMAS[i] ** 2 * (i == j) for j in range(6)] for i in range(6)]
    with path.open("w") as file:
        for t, state in states(count):
            print(json.dumps({"chief": "a", "deputy": "b", "t": t, "state": state, "cov": cov, **FIELDS}), file=file)


def resident_bytes(pid: int) -> int:
    """Of a process and all below it."""
    try:
        own = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        children = [
            word for task in Path(f"/proc/{pid}/task").iterdir() for word in (task / "children").read_text().split()
        ]
    except OSError:
        return 0
    return own + sum(resident_bytes(int(child)) for child in children)


def cost(log: Path, count: int, *options: str) -> Cost:
    printed = log.with_name("printed")
    with printed.open("w") as output:
        before, peak = os.times(), 0
        process = subprocess.Popen(
            [sys.executable, "-m", "colamon", "assess", log, *options], stdout=output, cwd=log.parent
        )
        while process.poll() is None:
            peak = max(peak, resident_bytes(process.pid))
            time.sleep(_SAMPLING)
        after = os.times()
    with printed.open() as output:
        greens = sum(
            count if line == f"{count} in all: {count} green\n" else '"screened": true' in line for line in output
        )
    if process.returncode or greens != count:
        raise RuntimeError(f"the log was not all assessed and cleared: exit {process.returncode}, {greens} green")
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return Cost(after.elapsed - before.elapsed, cpu, peak / 1e6)


def measure(days: int = 10) -> list[Row]:
    outputs = ("--table", "table.csv", "--report", "page.html")
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        write_json(log, DAY)
        costs = {"JSON Lines to `--json`": cost(log, DAY, "--json")}
        write_csv(log, DAY)
        costs["CSV to a summary"] = cost(log, DAY, "--summary")
        costs["CSV to a table and a page"] = one = cost(log, DAY, *outputs)
        write_csv(log, days * DAY)
        many = cost(log, days * DAY, *outputs)
    target = f"{SECONDS:.0f} s, {MEGABYTES:.0f} MB"
    return [
        *(
            Row(f"a day's log at 1 Hz, {name}", str(day), target, day.wall < SECONDS and day.megabytes < MEGABYTES)
            for name, day in costs.items()
        ),
        Row(f"the last for {days} days", str(many), "no more memory", many.megabytes <= SAME_MEMORY * one.megabytes),
    ]
