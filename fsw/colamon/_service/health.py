"""The `health` message."""

from __future__ import annotations

import sys
from dataclasses import dataclass

from colamon._service.formats.wire import Payload
from colamon._service.pairs import Pair

PERIOD = 1.0  # s


@dataclass(slots=True)
class Timing:
    """Wall time spent on estimates since the last `health`, in seconds."""

    count: int = 0
    total: float = 0.0
    longest: float = 0.0
    longest_latency: float = 0.0

    def add(self, duration: float, latency: float) -> None:
        self.count += 1
        self.total += duration
        if duration > self.longest:
            self.longest = duration
        if latency > self.longest_latency:
            self.longest_latency = latency

    def summary(self) -> Payload:
        return {
            "assessments": self.count,
            "assess_mean": self.total / self.count if self.count else 0.0,
            "assess_max": self.longest,
            "latency_max": self.longest_latency,
        }


def pair_summary(pair: Pair, time: float | None) -> Payload:
    """An entry of `pairs`. The age is None before the pair's first estimate or the first tick."""
    chief, deputy = pair.key
    age = None if time is None or pair.t is None else min(max(0.0, time - pair.fresh_at), sys.float_info.max)
    return {"chief": chief, "deputy": deputy, "level": pair.level, "flags": pair.flags, "age": age}
