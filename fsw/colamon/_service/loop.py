"""The outermost loop: the one place where the monitor meets clocks, sockets and files."""

from __future__ import annotations

import gc
import os
import sys
from pathlib import Path
from time import monotonic

from colamon._service import host
from colamon._service.counters import log
from colamon._service.formats import state_file, wire
from colamon._service.formats.configuration import Config
from colamon._service.lag import Lag
from colamon._service.monitor import Monitor
from colamon._service.net.link import RECEIVE_QUEUE, Link, Unreadable

# Under a flood the loop takes turns. Reading gets more, because what is not read is lost at the bus, newest first.
_READING_SLICE = 0.04  # s
_WORKING_SLICE = 0.01  # s
_REFILL = 0.005  # s that ZeroMQ's thread is given to hand over more
_CONNECTING_PERIOD = 0.005  # s between looks at the link just after the start
_CONNECTING_TIME = 3.0  # s after which a missing bus is worth a warning
_RUN_ID_BYTES = 8  # random, so that ids need neither a file nor a trustworthy date to be unique


def serve(config: Config, stop: host.StopRequest) -> None:
    """Run a monitor until asked to stop. Prints `ready` once it is connected through a bus."""
    loop = Loop(config)
    try:
        loop.run(stop)
    finally:
        loop.close()


class Loop:
    def __init__(self, config: Config) -> None:
        self._link = Link(config, self._on_reconnect)
        self._state_path = Path(config.state_file) if config.state_file else None
        restored, damage = self._restore()
        self._started = now = monotonic()
        self._monitor = Monitor(config, now, os.urandom(_RUN_ID_BYTES).hex(), restored)
        for cola in restored:
            log.info("trigger %s restored for pair %r", cola["id"], (cola["chief"], cola["deputy"]))
        if damage:
            self._state_problem("state_file", f"{damage}; starting without the triggers it held", now)
        self._unsaved = self._state_path is not None  # so that an unwritable file shows at once
        self._lag = Lag(now)
        self._supervisor = host.Supervisor()
        self._announced = self._warned = False
        for refusal in host.tune(config):
            log.warning("%s", refusal)
            self._monitor.problems[refusal] = refusal

    def close(self) -> None:
        self._supervisor.notify("STOPPING=1")
        self._link.close()

    def run(self, stop: host.StopRequest) -> None:
        monitor, link = self._monitor, self._link
        gc.freeze()  # what start-up made is never garbage, so no collection need pause over it
        self._supervisor.notify("READY=1")
        while not stop.requested:
            now = monotonic()
            if now >= monitor.due:
                self._keep_house(now)
            ready = not monitor.paused and link.wait(0.0 if monitor.busy else max(0.0, monitor.due - now))
            count = self._read() if ready else 0
            self._lag.turn(monotonic(), count, link.quiet)
            if monitor.busy:
                self._work()

    def _read(self) -> int:
        """Read the waiting message and those behind it, for at most a slice. Returns how many."""
        monitor, link = self._monitor, self._link
        count, now = 0, monotonic()
        end = now + _READING_SLICE
        while True:
            count += 1
            try:
                if message := link.read():
                    monitor.receive(*message, now, self._lag.arrival(now))
            except Unreadable as error:
                monitor.counters.counts["received"] += 1
                monitor.reject(error.reason, now, error.topic, str(error))
            if monitor.outbox:
                self._publish(now)
            if monitor.paused:
                return count
            # A flood empties ZeroMQ's short queue again and again, with more to come from the kernel.
            more = link.readable() or (count >= RECEIVE_QUEUE and link.backed_up() and link.wait(_REFILL))
            if not more or (now := monotonic()) >= end:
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
        if self._monitor.alerts.changed:  # saved first: a trigger that anyone has seen survives
            self._monitor.alerts.changed = False
            self._save(now)
        for kind, payload in self._monitor.outbox:
            self._link.send(wire.topic(kind, payload), wire.encode(payload))
        self._monitor.outbox.clear()

    def _keep_house(self, now: float) -> None:
        monitor = self._monitor
        self._link.maintain(now)
        monitor.resident_bytes = host.resident_bytes()
        if self._unsaved:
            self._save(now)
        monitor.advance(now)
        if not self._announced:
            self._announce(now)
        self._publish(now)
        if monitor.healthy:
            self._supervisor.feed(now)

    def _announce(self, now: float) -> None:
        monitor = self._monitor
        if self._link.connected:
            self._announced = True
            host.write_line(sys.stdout, "ready")
            monitor.publish_health(now)  # the first one left before anybody could hear it
        elif now - self._started < _CONNECTING_TIME:
            monitor.due = now + _CONNECTING_PERIOD
        elif not self._warned:
            self._warned = True
            advice = "is `colamon bus` running, with sub its backend and pub its frontend, and are the keys right?"
            log.warning("no bus yet at sub %s and pub %s: %s", monitor.config.sub, monitor.config.pub, advice)

    def _on_reconnect(self, cause: str) -> None:
        self._monitor.counters.report("reconnects", monotonic(), "connecting again: %s", cause)

    def _restore(self) -> tuple[list[wire.Payload], str | None]:
        if self._state_path is None:
            return [], None
        try:
            return state_file.load(self._state_path), None
        except ValueError as error:
            state_file.set_aside(self._state_path)
            return [], str(error)

    def _save(self, now: float) -> None:
        if self._state_path is None:
            return
        try:
            state_file.save(self._state_path, self._monitor.alerts.raised())
            self._unsaved = False
            self._monitor.problems.pop("saving", None)
        except OSError as error:
            self._unsaved = True
            self._state_problem("saving", f"{self._state_path}: cannot be written: {error.strerror}", now)

    def _state_problem(self, subject: str, text: str, now: float) -> None:
        self._monitor.problems[subject] = f"state_file: {text}"
        self._monitor.counters.report("state_file_errors", now, "state file %s", text)
