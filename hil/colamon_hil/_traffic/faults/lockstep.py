"""Faults of a simulator that gives the time. They are played on the annex, whose monitor has the bus clock."""

import contextlib
import itertools
from collections.abc import Iterator
from time import monotonic
from typing import Any

import zmq

from colamon._service.formats import wire
from colamon._service.formats.wire import Payload
from colamon._service.net import curve, sockets
from colamon._service.net.connection import Connection
from colamon_hil._reference import Case, colliding, safe
from colamon_hil._rig.client import Client
from colamon_hil._traffic.driver import CHIEF
from colamon_hil._traffic.faults.stage import ENOUGH, Stage, diagonal, require

_AHEAD = 18.0  # s, as GPS time is of UTC
_REPORTED_WITHIN = 10.0  # s after the ticks stop
_PACE = 0.25  # s between estimates without ticks


class _Simulator:
    def __init__(self, client: Client, timeout: float) -> None:
        self.client, self._timeout = client, timeout
        self.risks: list[Payload] = []  # of the last step
        self.health: Payload = {}
        self.raised = False

    def step(self, tick: float, *navs: Payload) -> None:
        for nav in navs:
            self.client.send("nav", nav)
        self.client.send("tick", {"t": tick})
        self.risks = []
        for kind, payload in self.client.messages(self._timeout, "tock"):
            if kind == "tock":
                return
            if kind == "risk":
                self.risks.append(payload)
            elif kind == "cola":
                self.raised = payload["state"] == "raised"
            elif kind == "health":
                self.health = payload


@contextlib.contextmanager
def _simulation(stage: Stage) -> Iterator[_Simulator]:
    """It starts with a `reset`, which must leave nothing of the last one."""
    annex = stage.annex
    with Client(annex.frontend, annex.backend, check=annex.check, **stage.keys_of("client")) as client:
        simulator = _Simulator(client, stage.timeout)
        client.send("reset", {})
        for tick in (-2, -1):
            simulator.step(tick)
        require(simulator.health["pairs"] == simulator.health["triggers"] == [], "a `reset` left pairs or triggers")
        simulator.raised = False
        yield simulator


def _nav(case: Case, t: float, **changes: Any) -> Payload:
    return {**case.estimate, "chief": CHIEF, "deputy": "simulated", "t": t, **changes}


def replayed_greens(stage: Stage) -> None:
    """With stamps ahead of the ticks, the greens before a trigger come again after it."""
    with _simulation(stage) as simulator:
        navs = [_nav(case, _AHEAD + t) for t, case in enumerate([safe()] * 5 + [colliding()] * 4)]
        for tick, nav in enumerate(navs + navs[:5]):
            simulator.step(tick, nav)
        require(simulator.raised, "greens that came again cleared a trigger")
        for tick in range(14, 14 + ENOUGH):
            simulator.step(tick, _nav(safe(), _AHEAD + tick))
        require(not simulator.raised, "fresh greens, stamped ahead of the ticks, cleared no trigger")


def ticks_back(stage: Stage) -> None:
    """The simulation starts again, without a `reset`."""
    with _simulation(stage) as simulator:
        for tick in range(100, 105):
            simulator.step(tick, _nav(safe(), tick))
        simulator.step(0, _nav(colliding(), 0))
        levels = [risk["level"] for risk in simulator.risks]
        require("red" in levels, f"the first red after the ticks went back was answered with {levels}")


def ticks_stopped(stage: Stage) -> None:
    """One pair's estimates go on, and another's do not. It is judged by the monitor's own uptime."""
    with _simulation(stage) as simulator:
        client, stamps = simulator.client, itertools.count(1)
        simulator.step(0, _nav(safe(), 0), _nav(safe(), 0, deputy="silent"))
        health, since, end = simulator.health, None, monotonic() + _REPORTED_WITHIN + stage.timeout
        while not health["problems"]:
            if since is None and health["counters"]["assessed"] > simulator.health["counters"]["assessed"]:
                since = health["uptime"]
            late = since is not None and health["uptime"] - since > _REPORTED_WITHIN
            require(not late and monotonic() < end, "ticks that stopped while estimates went on were not reported")
            client.send("nav", _nav(safe(), next(stamps)))
            with contextlib.suppress(TimeoutError):
                health = client.expect("health", timeout=_PACE)


def hidden_burn(stage: Stage) -> None:
    """3 mm/s that nobody announced, under navigation of 2 cm and 0.05 mm/s."""
    with _simulation(stage) as simulator:
        for tick, speed in enumerate([0.0] * 5 + [0.003]):
            simulator.step(tick, _nav(safe(), tick, state=[0, 200, 0, 0, speed, 0], cov=diagonal(0.02, 5e-5)))
            flagged = "inconsistent" in simulator.risks[0]["flags"]
            require(flagged == (speed > 0), "a hidden burn was not flagged" if speed else "a pair at rest was flagged")


def listener(stage: Stage) -> None:
    """A key that may only listen sends `ack`, `tick` and `reset`."""
    keys = curve.client_options(**stage.keys_of("listener"))
    with _simulation(stage) as simulator, zmq.Context[sockets.Socket]() as context:
        simulator.step(0, _nav(colliding(), 0))
        before = simulator.health["triggers"]
        with contextlib.closing(Connection(context, zmq.XPUB, keys, stage.annex.frontend, "pub")) as forger:

            def settled() -> bool:
                forger.follow()
                return forger.ended or sockets.waiting(forger.socket)

            stage.await_that(settled, "the bus neither admitted nor refused a listener's publisher")
            for kind in (b"ack", b"tick", b"reset"):
                forger.socket.send_multipart([kind, wire.encode({"id": before[0]["id"], "t": 1e9})])
            simulator.step(1, _nav(colliding(), 1))
            require(forger.refused and simulator.health["triggers"] == before, "a listener was let publish")
