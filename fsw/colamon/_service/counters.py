"""Everything is counted; what goes wrong is also logged, at a limited rate."""

from __future__ import annotations

import logging
import math

from colamon._library.monitor.messages import COUNTERS

log = logging.getLogger("colamon")

LOG_PERIOD = 10.0  # s between log lines for one counter
# Those that the core does not keep. A rejection is counted here too if the message names no pair.
EVENTS = ("received", "ignored", "deadline_misses", "misspelt_keys", "reconnects", "state_file_errors", "slow_writes")


class Counters:
    def __init__(self) -> None:
        self.counts = dict.fromkeys((*EVENTS, *COUNTERS), 0)
        self._cores = dict.fromkeys(COUNTERS, 0)
        self._logged: dict[str, float] = {}

    def report(self, name: str, now: float, text: str, *arguments: object) -> None:
        """Count an event, and log it unless one like it was logged a moment ago."""
        self.counts[name] += 1
        if self.may_log(name, now):
            self.log(name, text, *arguments)

    def may_log(self, name: str, now: float) -> bool:
        if now - self._logged.get(name, -math.inf) < LOG_PERIOD:
            return False
        self._logged[name] = now
        return True

    def log(self, name: str, text: str, *arguments: object) -> None:
        log.warning(f"{text} [{name}: {self.counts[name]} so far]", *arguments)

    def follow(self, cores: dict[str, int]) -> list[str]:
        """Take in the core's totals. Returns the names of those that have moved."""
        moved = [name for name, count in cores.items() if count != self._cores[name]]
        for name in moved:
            self.counts[name] += cores[name] - self._cores[name]
        self._cores = cores
        return moved
