"""The outermost loop: the one place where the monitor meets clocks, sockets and files."""

from __future__ import annotations

import contextlib
import gc
import math
import os
import sys
from time import monotonic

from colamon._service import host
from colamon._service.counters import log
from colamon._service.formats import wire
from colamon._service.formats.configuration import Config
from colamon._service.keeper import Keeper
from colamon._service.lag import Lag
from colamon._service.monitor import Monitor
from colamon._service.net.link import HEALTH, RECEIVE_QUEUE, Link, Unreadable

# Under a flood the loop takes turns. Reading gets more, because what is not read is lost at the bus, newest first.
_READING_SLICE = 0.04  # s
_WORKING_SLICE = 0.01  # s
_REFILL = 0.005  # s that ZeroMQ's thread is given to hand over more
_CONNECTING_PERIOD = 0.005  # s between looks at the link just after the start or a break
_CONNECTING_TIME = 3.0  # s after which a missing bus is worth a warning
_REMINDER_PERIOD = 60.0  # s between such warnings
_DISK_PERIOD = 0.001  # s between looks at a write for which messages wait
_RUN_ID_BYTES = 8  # random, so that ids need neither a file nor a trustworthy date to be unique


def serve(config: Config, stop: host.StopRequest) -> None:
    """Run a monitor until asked to stop. Prints `ready` once it is connected through a bus."""
    with contextlib.closing(Loop(config)) as loop:
        loop.run(stop)


class Loop:
    def __init__(self, config: Config) -> None:
        self._keeper = Keeper(config.state_file, config.deadline) if config.state_file else None
        self._link = Link(config, self._on_reconnect)
        try:
            self._start(config)
        except BaseException:  # left to the garbage collector, ZeroMQ's context can hang the exit
            self._link.close()
            raise

    def _start(self, config: Config) -> None:
        restored, damage = self._keeper.restore() if self._keeper else ([], None)
        now = monotonic()
        self._monitor = Monitor(config, now, os.urandom(_RUN_ID_BYTES).hex(), restored)
        for cola in restored:
            log.info("trigger %s restored for pair %r", cola["id"], (cola["chief"], cola["deputy"]))
        if damage:
            text = f"state_file: {damage}; starting without the triggers it held"
            self._monitor.problems["state_file"] = text
            self._monitor.counters.report("state_file_errors", now, "%s", text)
        self._lag = Lag(now)
        self._supervisor = host.Supervisor()
        self._announced = False
        self._cut_off_at: float | None = now  # since when the link has not been connected
        self._warned_at = -math.inf  # of that
        for refusal in host.tune(config):
            log.warning("%s", refusal)
            self._monitor.problems[refusal] = refusal

    def close(self) -> None:
        self._supervisor.notify("STOPPING=1")
        if keeper := self._keeper:
            keeper.outdated |= self._monitor.alerts.relapsed
            keeper.close(self._monitor.alerts.raised)
            for message in keeper.release(math.inf):
                self._link.send(*message)
        self._link.close()

    def run(self, stop: host.StopRequest) -> None:
        monitor, link, keeper = self._monitor, self._link, self._keeper
        gc.freeze()  # what start-up made is never garbage, so no collection need pause over it
        self._supervisor.notify("READY=1")
        while not stop.requested:
            now = monotonic()
            if now >= monitor.due:
                self._keep_house(now)
            idle = 0.0 if monitor.busy else max(0.0, monitor.due - now)
            if keeper and keeper.holding(now):
                self._publish(now)
                idle = min(idle, _DISK_PERIOD)
            ready = not monitor.paused and link.wait(idle)
            count = self._read() if ready else 0
            self._lag.turn(monotonic(), count, link.quiet)
            if monitor.busy:
                self._work()

    def _read(self) -> int:
        """Read the waiting message and those behind it, for at most a slice. Returns how many."""
        monitor, link = self._monitor, self._link
        read, arrival = link.read, self._lag.arrival
        count, now = 0, monotonic()
        end = now + _READING_SLICE
        while now < end and not monitor.paused:
            try:
                if (message := read()) is None:
                    # A flood empties ZeroMQ's short queue again and again, with more to come from the kernel.
                    if count < RECEIVE_QUEUE or not (link.backed_up() and link.wait(_REFILL)):
                        break
                    continue
                topic, frame = message
                if topic is not HEALTH:
                    monitor.receive(topic, frame, now, arrival(now))
            except Unreadable as error:
                monitor.counters.counts["received"] += 1
                monitor.reject(error.reason, now, error.topic, str(error))
            count += 1
            if monitor.outbox:
                self._publish(now)
            now = monotonic()
        return count

    def _work(self) -> None:
        """Assess the waiting estimates, for at most a slice."""
        monitor = self._monitor
        now = monotonic()
        end = now + _WORKING_SLICE
        while True:
            began = now
            monitor.work(began)
            now = monotonic()
            self._publish(now)
            monitor.record_work(began, now)
            if not monitor.busy or (now := monotonic()) >= end:
                return

    def _publish(self, now: float) -> None:
        monitor, keeper, send = self._monitor, self._keeper, self._link.send
        if keeper and (monitor.alerts.changed or keeper.holding(now)):
            if monitor.alerts.changed:
                monitor.alerts.changed = False
                keeper.changed(now)
            for kind, payload in monitor.outbox:
                keeper.hold((wire.topic(kind, payload), wire.encode(payload)))
            self._tend_disk(keeper, now)
            for message in keeper.release(now):
                send(*message)
        else:
            for kind, payload in monitor.outbox:
                send(wire.topic(kind, payload), wire.encode(payload))
        monitor.outbox.clear()

    def _tend_disk(self, keeper: Keeper, now: float) -> None:
        monitor = self._monitor
        keeper.outdated |= monitor.alerts.relapsed
        monitor.alerts.relapsed = False
        if fault := keeper.turn(now, monitor.alerts.raised):
            monitor.counters.report(fault.counter, now, "state file %s", fault.text)
        if keeper.problem:
            monitor.problems["saving"] = f"state_file: {keeper.problem}"
        else:
            monitor.problems.pop("saving", None)

    def _keep_house(self, now: float) -> None:
        monitor = self._monitor
        self._link.maintain(now)
        monitor.resident_bytes = host.resident_bytes()
        if self._keeper:
            self._tend_disk(self._keeper, now)
        monitor.advance(now)
        if self._link.connected:
            self._on_connected(now)
        else:
            self._on_cut_off(now)
        self._publish(now)
        if monitor.healthy:
            self._supervisor.feed(now)

    def _on_connected(self, now: float) -> None:
        if self._cut_off_at is None:
            return
        if not self._announced:
            self._announced = True
            host.write_line(sys.stdout, "ready")
        if self._warned_at > -math.inf:
            log.info("connected, and heard, after %.0f s", now - self._cut_off_at)
        self._cut_off_at, self._warned_at = None, -math.inf
        self._monitor.publish_health(now)  # the last one left before anybody could hear it

    def _on_cut_off(self, now: float) -> None:
        if self._cut_off_at is None:
            self._cut_off_at = now
        if now - self._cut_off_at < _CONNECTING_TIME:
            self._monitor.due = min(self._monitor.due, now + _CONNECTING_PERIOD)
        elif self._warned_at == -math.inf or (self._link.broken and now - self._warned_at >= _REMINDER_PERIOD):
            self._warned_at = now
            advice = "Is `colamon bus` running, with sub its backend and pub its frontend, and are the keys right?"
            log.warning("this monitor %s. %s", self._link.trouble, advice)

    def _on_reconnect(self, cause: str) -> None:
        self._monitor.counters.report("reconnects", monotonic(), "connecting again: %s", cause)
