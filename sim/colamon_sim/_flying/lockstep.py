"""Real monitors on a real bus, stepped by `tick` so that the same input gives the same output."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from colamon_hil._rig.processes import ChildError, Rig
from colamon_sim._errors import RunError
from colamon_sim._flying.flight import Message
from colamon_sim._formats.recording import Recorder

# Starting NumPy's thread pool is much of a child's start-up, and no child uses it.
_CHILD_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1"}


class Lockstep:
    def __init__(self, rig: Rig, configs: Sequence[Mapping[str, Any]], recorder: Recorder | None) -> None:
        self._record = recorder.write if recorder else lambda *_: None
        # Subscribed before any monitor starts, so that a monitor that is ready knows where its answers go.
        self._client = rig.client(("risk", "cola", "tock"))
        self.monitors = {
            config["name"]: rig.start_monitor(config, clock="bus", env=_CHILD_ENVIRONMENT, wait=False)
            for config in configs
        }
        for monitor in self.monitors.values():
            monitor.wait_ready()
        self._client.sync()

    def set_running(self, name: str, running: bool) -> None:
        """Kill a monitor as a power cut would, or start it afresh."""
        monitor = self.monitors[name]
        if running != monitor.ended:
            return
        self._record(("start" if running else "stop", {"monitor": name}))
        if running:
            monitor.start()
            monitor.wait_ready()
            self._client.sync()
        else:
            monitor.kill()

    def exchange(self, t: float, messages: Sequence[Message]) -> list[Message]:
        """Publish the messages at time `t`, and return every `risk` and `cola` that follows."""
        sent = [*messages, ("tick", {"t": t})]
        self._record(*sent)
        for kind, payload in sent:
            self._client.send(kind, payload)
        heard = sorted(self._until_all_tock(t), key=_order)
        self._record(*heard)
        return heard

    def _until_all_tock(self, t: float) -> Iterator[Message]:
        waiting = {name for name, monitor in self.monitors.items() if not monitor.ended}
        while waiting:
            message = self._client.receive()
            if message is None:
                raise RunError(f"monitor {', '.join(sorted(waiting))} did not answer the tick at t = {t:g} s")
            if message.kind == "tock":
                waiting.discard(message.payload["monitor"])
            else:
                yield message.kind, message.payload


@contextlib.contextmanager
def lockstep(configs: Sequence[Mapping[str, Any]], recorder: Recorder | None = None) -> Iterator[Lockstep]:
    """Start a bus and a monitor for each configuration, and end them all on the way out."""
    try:
        with Rig() as rig:
            yield Lockstep(rig, configs, recorder)
    except (ChildError, TimeoutError) as error:
        raise RunError(str(error)) from error


def _order(message: Message) -> tuple[Any, ...]:
    """An order that does not depend on which monitor was quicker."""
    kind, payload = message
    pair = payload["chief"], payload["deputy"]
    if kind == "risk":
        return 0, pair, payload["t"], payload["level"] == "unknown"
    return 1, pair, payload["monitor"]
