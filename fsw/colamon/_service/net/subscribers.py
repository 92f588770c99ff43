"""Keeps what the bus queues bounded in bytes and in age, where ZeroMQ counts only messages."""

from __future__ import annotations

import math

import zmq

from colamon._service import host
from colamon._service.net import descriptors, sockets

QUEUE_BYTES = 48 << 20  # for all subscribers together
PATIENCE = 30.0  # s for which a subscriber may take nothing of what waits for it
_STALL = 2.0  # s between looks that show that the bus itself was not running
_RELEASE = 0.1  # s in which the memory of a subscriber that was hung up on comes back


class Subscribers:
    """The only way to empty one subscriber's queue is to hang up on it. It reconnects when it reads again."""

    def __init__(self, backend: sockets.Socket) -> None:
        self._events = sockets.Events(backend, zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED)
        self._outflows: dict[int, descriptors.Outflow] = {}
        self._most_bytes = (host.resident_bytes() or math.inf) + QUEUE_BYTES
        self._worst = 0.0  # s for which the worst of those last hung up on had been behind
        self._worst_until = -math.inf
        self._looked_at = math.inf
        self._log = host.RareLog()

    def close(self) -> None:
        self._events.abandon()

    def look(self, now: float) -> None:
        for event, descriptor in self._events:
            if event == zmq.EVENT_ACCEPTED:
                self._outflows[descriptor] = descriptors.Outflow(descriptor, now)
            else:
                self._outflows.pop(descriptor, None)
        stalled, self._looked_at = now - self._looked_at > _STALL, now
        for outflow in list(self._outflows.values()):
            if stalled:
                outflow.moved_at = now
            outflow.look(now)
            if now - outflow.moved_at > PATIENCE:
                self._hang_up(outflow, now, f"it took nothing for {PATIENCE:g} s")
        behind = {outflow: now - outflow.clear_at for outflow in self._outflows.values() if outflow.clear_at < now}
        if behind and self._full():
            self._shed(behind, now)

    def _shed(self, behind: dict[descriptors.Outflow, float], now: float) -> None:
        """Those behind for longest hold the memory; one that is behind for a moment is spared."""
        longest = max(behind.values())
        if now > self._worst_until or longest > self._worst:
            self._worst, self._worst_until = longest, now + _RELEASE
        for outflow, seconds in behind.items():
            if seconds >= self._worst / 2:
                self._hang_up(outflow, now, f"over {QUEUE_BYTES >> 20} MiB of messages were waiting")

    def _full(self) -> bool:
        if (host.resident_bytes() or 0) <= self._most_bytes:
            return False
        host.release_free_memory()
        return (host.resident_bytes() or 0) > self._most_bytes

    def _hang_up(self, outflow: descriptors.Outflow, now: float, cause: str) -> None:
        descriptors.hang_up(outflow.descriptor)
        del self._outflows[outflow.descriptor]
        self._log.warn(now, "hung up on a subscriber that does not keep up, and dropped its queue: %s", cause)
