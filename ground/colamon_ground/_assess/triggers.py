"""What a monitor would have made of a log: its triggers, and its checks of order and of its own forecasts."""

import colamon
from colamon._library.risk import Risk
from colamon._service.formats.configuration import Config
from colamon_ground._assess.report import DROPPED
from colamon_ground._files.entry import Entry

_LONGEST_STEP = 1e6  # s: one absurd stamp must not leave the clock too large to count seconds


class Triggers:
    """Feeds one monitor the estimates with their risks, as if each had come at its own time."""

    def __init__(self, config: Config) -> None:
        self._monitor = colamon.Monitor(**{**config.monitor_keys(), "clock": "wall", "burners": ()})
        self._now = 0.0  # s: a steady clock, which the pair that is furthest on keeps
        self._pairs: dict[tuple[str, str], tuple[float, float, int]] = {}  # the last t, with its `now` and its file
        self._file = 0

    def restart(self, *, certain: bool) -> None:
        if certain:
            self._monitor.reset()
            self._pairs.clear()
        self._file += 1

    def update(self, entry: Entry, risk: Risk) -> tuple[Risk, str | None]:
        """The risk with the monitor's level and flags, and "raised", "cleared" or None."""
        pair, t = (risk.chief, risk.deputy), risk.t
        last, now, file = self._pairs.get(pair) or (t, self._now, self._file)
        if t > last:
            now += min(t - last, _LONGEST_STEP)
            self._now = max(self._now, now)
        elif t < last and file != self._file:  # another run, not more of the same
            self.restart(certain=True)
            now = self._now
        self._pairs[pair] = t, now, self._file
        try:
            answer, event = self._monitor._judge(entry.estimate, self._now, risk)
        except colamon.EstimateError:  # a name that the bus cannot carry
            answer, event = None, None
        if answer is None or answer.wpc is None:
            return risk._replace(flags=[*risk.flags, DROPPED]), event
        return answer, event
