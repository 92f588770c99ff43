"""The stream of a soak: mostly safe pairs, some reference windows, the sentinels, and a tenth malformed."""

import itertools
import random
from collections.abc import Iterator
from time import monotonic

from colamon._service.formats import wire
from colamon_hil._reference import Case, safe, windows
from colamon_hil._rig.client import Message
from colamon_hil._traffic.driver import CHIEF, Driver, Tally
from colamon_hil._traffic.malformed import malformed
from colamon_hil._traffic.sentinels import Sentinel

MALFORMED_EVERY = 10
_SAFE_PAIRS = 64
_SENTINELS = {"held": False, "cycled": True}  # and whether each is cleared and raised again
_IN_FLIGHT = 8  # estimates; enough to keep the monitor busy, and too few to make it shed


def pairs_in_traffic() -> int:
    """Early in a run the monitor has met only some of them."""
    return len(windows()) + len(_SENTINELS) + _SAFE_PAIRS


class Traffic:
    """Sends as fast as the answers come, or at `rate` if that is less."""

    def __init__(self, driver: Driver, deadline: float, rate: float | None, seed: int) -> None:
        self.tally = Tally(deadline)
        self.sentinels = [Sentinel(deputy, cycles=cycles) for deputy, cycles in _SENTINELS.items()]
        self.messages = self.malformed = 0
        self.seconds = 0.0
        self._driver, self._rate, self._rng = driver, rate, random.Random(seed)
        self._stream = self._estimates()
        driver.listeners.append(self._hear)

    def run(self, count: int) -> None:
        """Send this many messages, and wait for their answers."""
        driver, began = self._driver, monotonic()
        patience = max(driver.station.access.timeout, self.tally.deadline)
        for index in range(count):
            if self._rate:
                driver.wait(began + index / self._rate - monotonic())
            if not driver.wait(patience, lambda: len(driver.pending) < _IN_FLIGHT):
                raise TimeoutError(f"the monitor left {_IN_FLIGHT} estimates unanswered for {patience:g} s")
            self.messages += 1
            if self.messages % MALFORMED_EVERY:
                busy = {pending.deputy for pending in driver.pending.values()}
                driver.send(*next(estimate for estimate in self._stream if estimate[0] not in busy), self.tally)
            else:
                self._send_malformed()
        driver.drain(patience)
        if self._rate:
            driver.wait(began + count / self._rate - monotonic())
        self.seconds += monotonic() - began

    def _estimates(self) -> Iterator[tuple[str, Case]]:
        for window in itertools.cycle(windows().values()):
            yield window.name, window
            yield from ((sentinel.deputy, case) for sentinel in self.sentinels if (case := sentinel.case()))
            yield from ((f"safe-{index}", safe()) for index in range(_SAFE_PAIRS))

    def _send_malformed(self) -> None:
        """A safe estimate, spoilt: were it believed, it would clear a sentinel's trigger or give a green."""
        self.malformed += 1
        deputy = self._rng.choice([*(sentinel.deputy for sentinel in self.sentinels), "safe-0"])
        frame = malformed(self._rng, self._driver.stamp(deputy, safe()))
        self._driver.station.client.send_raw(wire.pair_topic("nav", CHIEF, deputy), frame)

    def _hear(self, message: Message) -> None:
        listed = self._driver.raised() if message.kind == "health" else {}
        for sentinel in self.sentinels:
            sentinel.hear(message, listed)
        if message.kind == "cola" and message.payload["state"] == "raised":
            self._driver.station.client.send("ack", {"id": message.payload["id"]})
