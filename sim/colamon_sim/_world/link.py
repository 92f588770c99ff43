"""A faulty link: loss, outage, delay, duplication and reordering, on the simulator's clock."""

import heapq
import itertools
from typing import Generic, TypeVar

import numpy as np

from colamon_sim._formats.scenario import LinkFaults, within

T = TypeVar("T")

# Times are sums of floats, so a message due this share of a step late is on time.
_ROUNDING = 1e-9


class Link(Generic[T]):
    def __init__(self, faults: LinkFaults, step: float, rng: np.random.Generator) -> None:
        self._faults, self._step, self._rng = faults, step, rng
        self._in_transit: list[tuple[float, bool, int, T]] = []
        self._order = itertools.count()

    def send(self, t: float, message: T) -> None:
        faults = self._faults
        lose, duplicate, reorder = self._rng.random(3).tolist()
        if lose < faults.loss or within(t, faults.outages):
            return
        held = reorder < faults.reordering
        due = round((t + faults.delay) / self._step + held, 9)
        for _ in range(2 if duplicate < faults.duplication else 1):
            heapq.heappush(self._in_transit, (due, held, next(self._order), message))

    def arrivals(self, t: float) -> list[T]:
        """The messages that have arrived by `t`, in their order of arrival."""
        arrived = []
        while self._in_transit and self._in_transit[0][0] <= t / self._step + _ROUNDING:
            arrived.append(heapq.heappop(self._in_transit)[-1])
        return arrived
