"""Percentiles of round-trip times, in memory that does not grow with the length of a run."""

import math
from collections import Counter

_STEP = math.log(1.01)  # each bin is 1% wider than the last
_SHORTEST = 1e-9  # s


class RoundTrips:
    def __init__(self) -> None:
        self._bins: Counter[int] = Counter()
        self._longest = 0.0

    def add(self, seconds: float) -> None:
        self._bins[math.ceil(math.log(max(seconds, _SHORTEST)) / _STEP)] += 1
        self._longest = max(self._longest, seconds)

    def percentile(self, percent: float) -> float | None:
        """The time that this share of the round trips stayed within, at most 1% too high."""
        left = percent * self._bins.total() / 100
        for index in sorted(self._bins):
            left -= self._bins[index]
            if left <= 0:
                return min(math.exp(index * _STEP), self._longest)
        return None

    def figures(self) -> dict[str, float | None]:
        return {"p50": self.percentile(50), "p99": self.percentile(99), "max": self.percentile(100)}

    def __str__(self) -> str:
        times = [f"{name} {1e3 * seconds:.2f} ms" for name, seconds in self.figures().items() if seconds is not None]
        return ", ".join(times) or "none measured"
