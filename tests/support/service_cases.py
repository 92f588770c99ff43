"""Estimates of known level, and a monitor driven without sockets or clocks."""

from colamon._service.formats import wire
from colamon._service.formats.configuration import from_table
from colamon._service.monitor import Monitor

MEAN_MOTION = 0.0011
# With a 10 m radius. A deputy 2 m above the chief falls back 3.3 mm/s, so "red" touches after some 3000 s.
STATES = {
    "green": [0, 5000, 0, 0, 0, 0],
    "yellow": [0, 15, 0, 0, 0, 0],  # 4.5 sigmas clear along track: 3e-6
    "red": [2, 20, 0, 0, -3 * MEAN_MOTION, 0],
    "urgent": [0, 5, 0, 0, 0, 0],
}
VARIANCES = [1e-6, 1.21, 1e-6, 1e-12, 1e-12, 1e-12]


def nav(case, t, deputy="B", **changes):
    cov = [[VARIANCES[i] * (i == j) for j in range(6)] for i in range(6)]
    estimate = {"v": 1, "chief": "A", "deputy": deputy, "seq": 0, "t": t, "state": STATES[case], "cov": cov}
    return {**estimate, "mean_motion": MEAN_MOTION, "hbr": 10, "horizon": 5000, **changes}


class Bench:
    """Every method returns the messages that it caused, after a trip through the codec."""

    def __init__(self, restored=(), run_id="run", **config):
        self.now = 7000.0  # unrelated to any mission time
        self.monitor = Monitor(from_table(config), self.now, run_id, restored)
        self.wait(0)

    @property
    def counts(self):
        self.monitor.update_counters(self.now)
        return self.monitor.counters.counts

    def offer(self, payload, kind="nav"):
        """Deliver a message, and leave its assessment waiting."""
        frame = payload if isinstance(payload, bytes) else wire.encode(payload)
        self.monitor.receive(kind.encode(), frame, self.now)

    def send(self, payload, kind="nav"):
        self.offer(payload, kind)
        return self.finish()

    def finish(self):
        while self.monitor.busy:
            self.monitor.work(self.now)
        return self.take()

    def tick(self, t):
        return self.send({"t": t}, "tick")

    def wait(self, seconds):
        end = self.now + seconds
        while self.monitor.due <= end:
            self.now = max(self.now, self.monitor.due)
            self.monitor.advance(self.now)
        self.now = end
        return self.take()

    def fly(self, cases, start=0):
        """One estimate a second."""
        return [m for t, case in enumerate(cases, start) for m in self.send(nav(case, t)) + self.wait(1)]

    def health(self):
        self.monitor.publish_health(self.now)
        return self.take()[-1][1]

    def take(self):
        messages = [(kind, wire.decode(wire.encode(payload))) for kind, payload in self.monitor.outbox]
        self.monitor.outbox.clear()
        return messages


def only(kind, messages, field=None):
    return [payload[field] if field else payload for found, payload in messages if found == kind]


def levels(messages):
    return only("risk", messages, "level")
