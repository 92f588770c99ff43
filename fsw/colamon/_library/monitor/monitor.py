"""The monitor without sockets."""

import math
import numbers
import os
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ..._abi.errors import EstimateError
from ..risk import Risk
from .engine import Engine
from .messages import NUMBERS, Payload
from .names import checked_name
from .settings import MonitorSettings

Messages = list[tuple[str, Payload]]

_RUN_ID_BYTES = 8  # random, so that ids need neither a file nor a trustworthy date to be unique


class Monitor:
    """Watches many pairs, and decides as `colamon monitor` does. `keys` are those of the configuration that bear on it.

    `triggers` are those that an earlier monitor left raised. A method that can cause messages returns them in order,
    as (kind, payload). `now` is a steady clock in seconds: give it always or never; `time.monotonic` is the default.
    Calls from several threads take turns.
    """

    def __init__(self, *, triggers: Iterable[Mapping[str, Any]] = (), **keys: Any) -> None:
        config, restored = MonitorSettings.from_keys(keys), [_checked_trigger(trigger) for trigger in triggers]
        self._engine = Engine(config, os.urandom(_RUN_ID_BYTES).hex(), restored, self._add_health)
        self._lock = threading.Lock()

    @property
    def triggers(self) -> list[Payload]:
        """The `cola` of each raised trigger. Save them whenever one is raised or cleared."""
        with self._lock:
            return self._engine.raised()

    def estimate(self, nav: Mapping[str, Any], now: float | None = None) -> Messages:
        """Take a mapping like `nav`. A bad one is answered `unknown`; only unusable names raise `EstimateError`."""
        if not isinstance(nav, Mapping):
            raise EstimateError("estimate", "malformed", f"must be a map, not {type(nav).__name__}")
        chief, deputy = nav.get("chief", "chief"), nav.get("deputy", "deputy")
        return self._run(lambda now: self._engine.offer(chief, deputy, nav, now), now)

    def tick(self, t: float, now: float | None = None) -> Messages:
        """Set the time of a monitor with `clock="bus"`. The last message is the `tock`."""
        if self._engine.config.clock != "bus":
            raise ValueError('tick: needs clock="bus"; under the wall clock, call advance')
        return self._run(lambda _: self._engine.tick(_seconds("t", t)), now)

    def advance(self, now: float | None = None) -> Messages:
        """Let the steady clock move on. Under the wall clock, that is what finds silent pairs and repeats triggers."""
        return self._run(self._engine.advance, now)

    def ack(self, id: str) -> bool:
        """Stop repeating a trigger. False if no raised trigger has this id."""
        with self._lock:
            return self._engine.acknowledge(id)

    def reset(self) -> None:
        """Forget all pairs, triggers and ticks."""
        self._run(lambda _: self._engine.reset(), None)

    def health(self, now: float | None = None) -> Payload:
        """The `health` message, without the fields that are about a process."""
        with self._lock:
            return self._health(_seconds("now", time.monotonic() if now is None else now))

    def _judge(self, nav: Mapping[str, Any], now: float, risk: Risk) -> tuple[Risk | None, str | None]:
        """As `estimate`, for one that has been assessed. Returns its answer if it has one, and the trigger's event."""
        self._engine.assume(risk)
        self._engine.changed, answer, event = False, None, None
        for kind, payload in self.estimate(nav, now):
            if kind == "risk":
                answer = Risk._make(list(payload.values())[1:])
            elif kind == "cola" and self._engine.changed:
                event = payload["state"]
        return answer, event

    def _health(self, now: float) -> Payload:
        health = self._engine.health(now)
        del health["timing"]
        return health

    def _add_health(self, now: float) -> None:
        self._engine.outbox.append(("health", self._health(now)))

    def _run(self, action: Callable[[float], object], now: float | None) -> Messages:
        engine = self._engine
        with self._lock:
            now = _seconds("now", time.monotonic() if now is None else now)
            action(now)
            while engine.pending:
                engine.step(now)
            said = engine.outbox.copy()
            engine.outbox.clear()
        return said


def _seconds(name: str, value: Any) -> float:
    if not (type(value) is float or isinstance(value, numbers.Real)) or not math.isfinite(value):
        raise ValueError(f"{name}: must be a finite number of seconds, not {value!r:.40}")
    return float(value)


def _checked_trigger(trigger: Any) -> Payload:
    if not isinstance(trigger, Mapping):
        raise ValueError(f"triggers: must be a list like Monitor.triggers, but holds {trigger!r:.40}")
    names = {key: checked_name(f"triggers: {key}", trigger.get(key)) for key in ("id", "chief", "deputy")}
    return names | {k: None if trigger.get(k) is None else _seconds(f"triggers: {k}", trigger[k]) for k in NUMBERS}
