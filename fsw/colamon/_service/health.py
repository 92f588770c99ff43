"""The timing figures of `health`."""

from __future__ import annotations

from dataclasses import dataclass

from colamon._service.formats.wire import Payload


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
