"""Everything is counted; what goes wrong is also logged, at a limited rate."""

from __future__ import annotations

import logging
import math

from colamon._abi import errors

log = logging.getLogger("colamon")

LOG_PERIOD = 10.0  # s between log lines for one counter
REASONS = (*errors.REASONS, "oversized", "table_full", "duplicate", "out_of_order", "stale", "internal")
EVENTS = (
    "received",
    "assessed",
    "shed",
    "ignored",
    "deadline_misses",
    "time_jumps",
    "misspelt_keys",
    "went_stale",
    "evicted",
    "raised",
    "cleared",
    "acks",
    "unmatched_acks",
    "ticks",
    "reconnects",
    "state_file_errors",
    "slow_writes",
)


class Counters:
    def __init__(self) -> None:
        self.counts = dict.fromkeys((*EVENTS, *(f"rejected_{reason}" for reason in REASONS)), 0)
        self._logged: dict[str, float] = {}

    def report(self, name: str, now: float, text: str, *arguments: object, count: int = 1) -> None:
        """Count an event, and log it unless one like it was logged a moment ago."""
        self.counts[name] += count
        if now - self._logged.get(name, -math.inf) >= LOG_PERIOD:
            self._logged[name] = now
            log.warning(f"{text} [{name}: {self.counts[name]} so far]", *arguments)
