"""Follows a monitor's resident memory, and whether it is still the same process, through its `health`."""

from colamon_hil._rig.client import Message
from colamon_hil._verdict import Verdict

MB = 1e6


class MemoryWatch:
    def __init__(self) -> None:
        self.restarts = 0
        self._peak: int | None = None
        self._warm: int | None = None
        self._latest: int | None = None
        self._growth: int | None = None
        self._uptime = 0.0

    def hear(self, message: Message) -> None:
        if message.kind != "health":
            return
        self.restarts += message.payload["uptime"] < self._uptime
        self._uptime = message.payload["uptime"]
        self._latest = resident = message.payload["memory"]["resident_bytes"]
        if resident is not None:
            self._peak = max(self._peak or 0, resident)
            if self._warm is not None:
                self._growth = max(self._growth or 0, resident - self._warm)

    def end_warm_up(self) -> None:
        self._warm = self._latest

    def report(self, verdict: Verdict, most: float, most_growth: float) -> None:
        """The two limits are in MB."""
        verdict.figures["memory"] = {"peak_bytes": self._peak, "warm_bytes": self._warm, "growth_bytes": self._growth}
        verdict.require(not self.restarts, f"the monitor restarted unasked, {self.restarts} times")
        if self._peak is None or self._growth is None:
            verdict.failures.append("the growth of the monitor's memory could not be measured")
            return
        peak, growth = self._peak / MB, self._growth / MB
        verdict.rows.append(("resident memory", f"{peak:.1f} MB at most; grew {growth:.2f} MB after warm-up"))
        verdict.require(peak < most, f"resident memory reached {peak:.1f} MB; the limit is {most:g} MB")
        verdict.require(growth < most_growth, f"memory grew {growth:.2f} MB; the limit is {most_growth:g} MB")
