"""Raised triggers: their ids, repeats and acknowledgements."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from colamon._library.risk import Risk
from colamon._service.formats.wire import VERSION, Payload
from colamon._service.pairs import Key

REPEAT_PERIOD = 1.0  # s on the monitor's clock
NUMBERS = ("t", "wpc", "kpc_peak", "t_peak", "t_limit")  # the fields that `cola` takes from `risk`


@dataclass(slots=True)
class _Alert:
    cola: Payload  # replaced, never changed: it may be waiting to be sent
    sent: float  # s on the monitor's clock
    acknowledged: bool = False


class Alerts:
    """`run_id` must differ at every start: it is what keeps ids from being reused."""

    def __init__(self, monitor: str, run_id: str, restored: Iterable[Payload]) -> None:
        self._monitor = monitor
        self._ids = (f"{run_id}-{number}" for number in itertools.count(1))
        self._by_pair: dict[Key, _Alert] = {}
        self._by_id: dict[str, _Alert] = {}
        for cola in restored:
            # Whoever acknowledged it may have been restarted too, so it is announced again.
            self._add({**cola, "v": VERSION, "monitor": monitor, "state": "raised"}, -float("inf"))
        self.changed = False  # a trigger was raised or cleared since this was last reset

    def raised(self) -> list[Payload]:
        return [alert.cola for alert in self._by_pair.values()]

    def summary(self) -> list[Payload]:
        """The `triggers` list of `health`."""
        return [
            {"id": a.cola["id"], "chief": chief, "deputy": deputy, "acknowledged": a.acknowledged}
            for (chief, deputy), a in self._by_pair.items()
        ]

    def raise_(self, risk: Risk, time: float) -> Payload:
        names = {"monitor": self._monitor, "chief": risk.chief, "deputy": risk.deputy}
        cola = {"v": VERSION, "id": next(self._ids), **names, "state": "raised", **_numbers(risk)}
        self._add(cola, time)
        self.changed = True
        return cola

    def refresh(self, risk: Risk) -> None:
        """Let the repeats of this pair's trigger, if it has one, carry a newer red's numbers."""
        if alert := self._by_pair.get((risk.chief, risk.deputy)):
            alert.cola = {**alert.cola, **_numbers(risk)}

    def clear(self, risk: Risk) -> Payload:
        cola = self._by_pair.pop((risk.chief, risk.deputy)).cola
        del self._by_id[cola["id"]]
        self.changed = True
        return {**cola, "state": "cleared", **_numbers(risk)}

    def acknowledge(self, id_: str) -> bool:
        """Stop repeating a trigger. False if no raised trigger has this id."""
        if alert := self._by_id.get(id_):
            alert.acknowledged = True
        return alert is not None

    def due(self, time: float, slack: float) -> Iterator[Payload]:
        """The repeats to send now, or at most `slack` seconds early."""
        for alert in self._by_pair.values():
            alert.sent = min(alert.sent, time)  # the clock may have stepped back
            if not alert.acknowledged and time - alert.sent >= REPEAT_PERIOD - slack:
                alert.sent = time
                yield alert.cola

    def _add(self, cola: Payload, sent: float) -> None:
        self._by_pair[cola["chief"], cola["deputy"]] = self._by_id[cola["id"]] = _Alert(cola, sent)


def _numbers(risk: Risk) -> Payload:
    return {key: getattr(risk, key) for key in NUMBERS}
