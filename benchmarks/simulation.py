"""How much faster than real time the closed loop flies one orbit of two spacecraft, at an estimate every 10 s.

The time is that of the whole `colamon-sim run` command, starting the bus and both monitors included.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .common import Row

ORBIT = 5620  # s, at 450 km
TARGET = 300
REPEATS = 3

SCENARIO = """
duration = {duration}
orbit.apogee = 457e3
step = 10
navigation.settle = 0
spacecraft = [{{ name = "chief" }}, {{ name = "deputy", {deputy} }}]
"""
# The screen clears the first once its filter has settled. The second stays red, so every estimate is sampled.
DEPUTIES = {
    "a safe pair": "elements = [0, 0, 0, 200, 0, 200]",
    "a pair that stays red": "state = [0, -200, 0, 0, -0.00595, 0]",
}


def seconds_to_fly(deputy: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "orbit.toml")
        path.write_text(SCENARIO.format(duration=ORBIT, deputy=deputy))
        command = [sys.executable, "-m", "colamon_sim", "run", str(path), "--no-avoid", "--json"]
        start = time.perf_counter()
        output = subprocess.run(command, check=True, capture_output=True).stdout
        elapsed = time.perf_counter() - start
    if json.loads(output)["collided"]:
        raise RuntimeError("the run ended early, in a collision")
    return elapsed


def measure() -> list[Row]:
    rows: list[Row] = []
    for name, deputy in DEPUTIES.items():
        seconds = sorted(seconds_to_fly(deputy) for _ in range(REPEATS))[REPEATS // 2]
        rows.append(
            Row(
                f"closed loop, one orbit at 10 s: {name}",
                f"{ORBIT / seconds:,.0f} times real time ({seconds:.2f} s)",
                f"{TARGET} times real time",
                ORBIT / seconds >= TARGET,
            )
        )
    return rows
