"""What the benchmarks share: their rows, their stopwatch and the reference windows."""

import json
import math
import time
from collections.abc import Callable
from importlib.resources import files
from typing import Any, NamedTuple

ABOUT_TENFOLD = 12.0


def _cases(name: str) -> dict[str, Any]:
    lines = (files("colamon_hil") / f"data/{name}.jsonl").read_text().splitlines()
    return {case["name"]: case for case in map(json.loads, lines)}


WINDOWS, NOISY = _cases("window"), _cases("noisy")


class Row(NamedTuple):
    measure: str
    result: str
    target: str = ""
    met: bool = True


def least_time(call: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The least time of `call`, which is the one least disturbed by other work, and its result."""
    least = math.inf
    for _ in range(repeats):
        start = time.perf_counter()
        result = call()
        least = min(least, time.perf_counter() - start)
    return least, result
