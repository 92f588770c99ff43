"""Estimates of known level, and a monitor driven without sockets or clocks."""

import numpy as np
from scipy.linalg import expm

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


def drifting(t, x=2.0, y=20.0, deputy="B", **changes):
    """A deputy on a circular orbit `x` above the chief's, whose estimates agree with each other."""
    rate = -1.5 * MEAN_MOTION * x
    return nav("red", t, deputy, **{"state": [x, y + rate * t, 0, 0, rate, 0], **changes})


def diagonal(position, velocity):
    return np.diag([position] * 3 + [velocity] * 3) ** 2


def transition(time):
    """Clohessy-Wiltshire's, from the differential equations and not from the core's closed form."""
    rates = np.eye(6, k=3)
    rates[3, 0], rates[5, 2] = 3 * MEAN_MOTION**2, -(MEAN_MOTION**2)
    rates[3, 4], rates[4, 3] = 2 * MEAN_MOTION, -2 * MEAN_MOTION
    return expm(rates * time)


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

    def step(self, t, *estimates, seconds=1):
        """Deliver estimates, then let the monitor's clock reach `t`, whichever clock it is."""
        messages = [m for estimate in estimates for m in self.send(estimate)]
        return messages + (self.tick(t) if self.monitor.config.clock == "bus" else self.wait(seconds) + self.finish())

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
