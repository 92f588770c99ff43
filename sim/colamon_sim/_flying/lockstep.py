"""Real monitors on a real bus, stepped by `tick` so that the same input gives the same output."""

import contextlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from colamon_hil._rig.client import Client
from colamon_hil._rig.processes import Child, ChildError, Rig
from colamon_sim._errors import RunError
from colamon_sim._formats.recording import Message, Recorder

ANSWERS = ("risk", "cola", "advice")

# Starting NumPy's thread pool is much of a child's start-up, and no child uses it.
_CHILD_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1"}


class Lockstep:
    def __init__(self, client: Client, monitors: Mapping[str, Child | None], recorder: Recorder | None) -> None:
        """`monitors` has the process of each one that is ours."""
        self._client, self.monitors = client, monitors
        self._record = recorder.write if recorder else lambda *_: None

    def set_running(self, name: str, running: bool) -> None:
        """Kill a monitor of ours as a power cut would, or start it afresh."""
        monitor = self.monitors.get(name)
        if monitor is None or running != monitor.ended:
            return
        self._record(("start" if running else "stop", {"monitor": name}))
        if running:
            monitor.start()
            monitor.wait_ready()
            self._client.sync()
        else:
            monitor.kill()

    def exchange(self, t: float, messages: Sequence[Message]) -> list[Message]:
        """Publish the messages at time `t`, and return every answer that follows."""
        self._record(*messages, ("tick", {"t": t}))
        running = [name for name, monitor in self.monitors.items() if not (monitor and monitor.ended)]
        heard = sorted(tick(self._client, t, messages, running), key=_order)
        self._record(*heard)
        return heard


def tick(client: Client, t: float, messages: Sequence[Message], monitors: Collection[str]) -> list[Message]:
    """Publish the messages and then a tick. Returns the answers that come before the last of the monitors' tocks."""
    for kind, payload in (*messages, ("tick", {"t": t})):
        client.send(kind, payload)
    waiting, heard = set(monitors), []
    while waiting:
        message = client.receive()
        if message is None:
            raise RunError(f"monitor {', '.join(sorted(waiting))} did not answer the tick at t = {t:g} s")
        kind, payload = message
        if kind == "tock" and payload["t"] == t:
            waiting.discard(payload["monitor"])
        elif kind in ANSWERS:
            heard.append((kind, payload))
    return heard


@contextlib.contextmanager
def lockstep(configs: Sequence[Mapping[str, Any]], recorder: Recorder | None = None) -> Iterator[Lockstep]:
    """Start a bus and a monitor for each configuration, and end them all on the way out."""
    try:
        with Rig() as rig:
            # Subscribed before any monitor starts, so that a monitor that is ready knows where its answers go.
            client = rig.client((*ANSWERS, "tock"))
            monitors = {
                config["name"]: rig.start_monitor(config, clock="bus", env=_CHILD_ENVIRONMENT, wait=False)
                for config in configs
            }
            for monitor in monitors.values():
                monitor.wait_ready()
            client.sync()
            yield Lockstep(client, monitors, recorder)
    except (ChildError, TimeoutError) as error:
        raise RunError(str(error)) from error


def _order(message: Message) -> tuple[Any, ...]:
    """An order that does not depend on which monitor was quicker."""
    kind, payload = message
    place = ANSWERS.index(kind), payload["chief"], payload["deputy"]
    if kind == "risk":
        return *place, payload["t"] or 0.0, payload["level"] == "unknown"
    return *place, payload.get("monitor", "")
