"""One monitor's block of memory, and the calls into it. Every decision is the core's."""

import ctypes
import math
import mmap
import struct
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ..._abi.codes import Event
from ..._abi.errors import EstimateError, refusal
from ..._abi.monitor_records import ALERT, HEALTH, MESSAGE, PAIR_HEALTH, Kind, Pending, Reason, Spelling
from ..advice import advice_from
from ..estimate import NavRecord, identify
from ..keys import UnknownKey, unknown_keys
from ..native import core
from ..risk import Risk
from . import messages
from .messages import NUMBERS, RISK_MESSAGE, SOURCE_FORMAT, VERSION, Payload, number
from .names import Key, Names, Numbered
from .settings import MonitorSettings

_RISK, _COLA, _ADVICE, _HEALTH, _TOCK, _RESET = (kind.value for kind in Kind if kind)
_READY = Pending.MESSAGE.value
_FOUND = struct.Struct("=5q")
_SPARE_NAMES = 256  # pairs that are not in the table, whose names may be kept before they are swept out
_MOST_AT_ONCE = 64  # messages; when every pair goes silent together, all of theirs would take megabytes
_SWAPPED_LISTED = 8
_NO_TICKS = "clock: estimates come but no tick moves the time, so no trigger is repeated and silence may go unnoticed"


class Engine:
    """Messages gather in `outbox` as (kind, payload). Call `step` while `pending`.

    `run_id` must differ at every start: it is what keeps ids from being reused. `on_health` is called when one is due.
    """

    def __init__(
        self, config: MonitorSettings, run_id: str, restored: Iterable[Payload], on_health: Callable[[float], None]
    ) -> None:
        self.config = config
        self.outbox: list[tuple[str, Payload]] = []
        self.pending = 0
        self.paused = False  # a tick or a reset is unfinished, and nothing may be offered
        self.changed = False  # the triggers have, since the caller last reset this
        # Likewise, a raised pair is red again. Unless that stamp is saved, older calm ones could clear after a restart.
        self.relapsed = False
        self.arrived = math.nan  # when the estimate that the last step served came
        self.fault: Exception | None = None  # what was wrong with the last estimate that was refused
        self.misspelt: UnknownKey | None = None  # in the last estimate offered
        self._run_id, self._on_health, self._core = run_id, on_health, core()
        self._names, self._nav = Names(config.burners), NavRecord()
        self._ids: dict[int, str] = {}  # of the raised triggers, by the core's numbers
        self._eased: dict[Key, bool] = {}  # whether each raised pair's last answer was other than red
        self._source, self._message = (ctypes.c_int64 * (SOURCE_FORMAT.size // 8))(), np.zeros(1, MESSAGE.dtype)
        self._found = (ctypes.c_int64 * 5)()
        self._said = memoryview(self._message.view(np.uint8).data)
        self._head = self._said.cast("i")  # kind and pending
        restored = list(restored)
        held = {*config.expected_pairs, *((cola["chief"], cola["deputy"]) for cola in restored)}
        self.max_pairs = max(config.max_pairs, len(held))
        self._start()
        for key in config.expected_pairs:
            chief, deputy, size = self._numbered(key)
            SOURCE_FORMAT.pack_into(self._source, 0, chief, deputy, 0, 0.0, 0, 0, size)
            self._core.colamon_monitor_expect(self._block, self._source)
        for place, cola in enumerate(restored, 1):
            self._restore(-place, cola)

    def _start(self) -> None:
        record, burners = self.config.records(self.max_pairs)
        self.workspace_bytes = self._core.colamon_nav_workspace_bytes(record.ctypes.data)
        size = self._core.colamon_monitor_bytes(record.ctypes.data)
        self._memory = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)  # takes real memory only where it is used
        self._block = ctypes.c_void_p(ctypes.addressof(ctypes.c_char.from_buffer(self._memory)))
        self._out, self._in = ctypes.c_void_p(self._message.ctypes.data), ctypes.c_void_p(self._nav.address)
        if status := self._core.colamon_monitor_init(self._block, size, record.ctypes.data, burners.ctypes.data):
            raise refusal(status)

    def _restore(self, serial: int, cola: Payload) -> None:
        chief, deputy, size = self._numbered((cola["chief"], cola["deputy"]))
        numbers = (math.nan if cola[key] is None else cola[key] for key in NUMBERS)
        alert = np.array([(serial, chief, deputy, *numbers)], ALERT.dtype)
        if reason := self._core.colamon_monitor_restore(self._block, alert.ctypes.data, size):
            raise ValueError(f"triggers: {cola['id']!r} cannot be restored: {messages.REASONS[reason]}")
        self._ids[serial], self._eased[cola["chief"], cola["deputy"]] = cola["id"], False

    def _numbered(self, key: Key) -> Numbered:
        if len(self._names.pairs) > self.max_pairs + _SPARE_NAMES:
            self._names.keep(set(self._pairs(math.nan)["alert"][["chief", "deputy"]].tolist()))
        return self._names.add(key)

    def offer(self, chief: Any, deputy: Any, nav: Mapping[str, Any], arrived: float) -> str:
        """Queue or refuse an estimate. Returns the reason, "none" or "ignored". EstimateError for a bad name."""
        known = self._names.pairs.get((chief, deputy)) if type(chief) is str is type(deputy) else None
        one, other, size = known or self._numbered((chief, deputy))
        self.misspelt, spelling = None, 0
        if self.config.watch and not self.config.watches(chief, deputy):
            return "ignored"
        try:
            seq, tag = _split_seq(identify(nav)[2])
            self._nav.fill(nav)
            if unknown := unknown_keys(nav):
                spelling = self._judge_spelling(unknown)
        except Exception as error:  # one pair's estimate must not end the watch over the others
            return self._refuse((one, other, size), nav, arrived, error)
        SOURCE_FORMAT.pack_into(self._source, 0, one, other, seq, arrived, tag, spelling, size)
        return self._offer(arrived)

    def offer_frame(self, frame: bytes, arrived: float) -> tuple[Key, str] | None:
        """The same without decoding, for a plain msgpack frame of a pair that has been offered. Otherwise None."""
        if not self._core.colamon_read_plain_nav(frame, len(frame), self._in, self._found):
            return None
        chief_start, chief_end, deputy_start, deputy_end, seq = _FOUND.unpack(self._found)
        known = self._names.encoded.get((frame[chief_start:chief_end], frame[deputy_start:deputy_end]))
        if known is None:
            return None
        key, (one, other, size) = known
        self.misspelt = None
        if self.config.watch and not self.config.watches(*key):
            return key, "ignored"
        SOURCE_FORMAT.pack_into(self._source, 0, one, other, seq, arrived, 0, 0, size)
        return key, self._offer(arrived)

    def _offer(self, arrived: float) -> str:
        reason = self._core.colamon_monitor_offer(self._block, self._source, self._in, self._out)
        if reason:
            status = int(self._message["risk"]["status"][0]) if reason < Reason.OVERSIZED else 0
            self.fault = refusal(status, self.config.settings.max_horizon) if status else None
            self._take(arrived)
        self.pending = self._head[1]
        return messages.REASONS[reason]

    def _judge_spelling(self, unknown: list[UnknownKey]) -> int:
        self.misspelt = max((key for key in unknown if key.meant), key=lambda key: key.certain, default=None)
        return Spelling.SOUND if not self.misspelt else Spelling.WRONG if self.misspelt.certain else Spelling.DOUBTFUL

    def _refuse(self, pair: Numbered, nav: Mapping[str, Any], arrived: float, error: Exception) -> str:
        seq, t = nav.get("seq"), nav.get("t")
        seq, tag = _split_seq(seq) if type(seq) is int and -(1 << 63) <= seq < 1 << 64 else (0, messages.UNREADABLE)
        t = t if isinstance(t, float) or (type(t) is int and abs(t) < 1 << 64) else math.nan
        self.fault, reason = error, error.reason if isinstance(error, EstimateError) else "internal"
        SOURCE_FORMAT.pack_into(self._source, 0, *pair[:2], seq, arrived, tag, 0, pair[2])
        self._core.colamon_monitor_refuse(self._block, self._source, t, Reason[reason.upper()], self._out)
        self._take(arrived)
        return reason

    def assume(self, risk: Risk) -> None:
        """Spare the next estimate that is served its assessment."""
        messages.pack_risk(risk, self._said)  # no message is in it between calls
        self._core.colamon_monitor_assume(self._block, self._out)

    def acknowledge(self, trigger_id: str) -> bool:
        serial = next((serial for serial, known in self._ids.items() if known == trigger_id), 0)
        return bool(self._core.colamon_monitor_ack(self._block, serial))

    def tick(self, t: float) -> None:
        self._pause(self._core.colamon_monitor_tick(self._block, t))

    def reset(self) -> None:
        self._pause(self._core.colamon_monitor_reset(self._block))

    def _pause(self, reason: int) -> None:
        if reason:
            raise RuntimeError(f"the core refused the call: {Reason(reason).name}")
        self.paused, self.pending = True, self.pending or Pending.WORK.value

    def advance(self, now: float) -> None:
        self.pending = self._core.colamon_monitor_advance(self._block, now)
        if self.pending == _READY:
            self.step(now)

    def step(self, now: float) -> None:
        """Do one piece of work, such as an assessment, and gather what there is to say, up to a limit."""
        self.arrived = math.nan
        for _ in range(_MOST_AT_ONCE):
            self._core.colamon_monitor_next(self._block, now, self._out)
            self._take(now)
            if self.pending != _READY:
                return

    def _take(self, now: float) -> None:
        kind, self.pending = self._head[0], self._head[1]
        if kind == _RISK:
            members = RISK_MESSAGE.unpack_from(self._said)
            if members[5] == members[5]:
                self.arrived = members[5]
            if members[-1] and members[-7]:  # refused, with a status
                self.fault = refusal(members[-7], self.config.settings.max_horizon)
            risk = messages.risk_payload(members, self._names.of)
            self.outbox.append(("risk", risk))
            if self._eased:
                self._watch_for_relapse(risk)
        elif kind == _COLA:
            self._take_cola(self._message[0])
        elif kind == _ADVICE:
            self._take_advice(self._message[0])
        elif kind == _HEALTH:
            self._on_health(now)
        elif kind == _TOCK:
            self.paused = False
            self.outbox.append(("tock", {"v": VERSION, "monitor": self.config.name, "t": self._message["t"].item()}))
        elif kind == _RESET:
            self.paused, self.changed = False, True
            self._ids.clear()
            self._eased.clear()

    def _watch_for_relapse(self, risk: Payload) -> None:
        key, red = (risk["chief"], risk["deputy"]), risk["level"] == "red"
        if key in self._eased and "time_jump" not in risk["flags"]:
            self.relapsed |= red and self._eased[key]
            self._eased[key] = not red

    def _about(self, alert: np.void) -> Payload:
        """The fields that `cola` and `advice` share."""
        serial, chief, deputy = alert.item()[:3]
        trigger_id = self._ids.get(serial) or f"{self._run_id}-{serial}"
        names = {"chief": self._names.of[chief], "deputy": self._names.of[deputy]}
        return {"v": VERSION, "id": trigger_id, "monitor": self.config.name, **names}

    def _cola(self, alert: np.void, state: str) -> Payload:
        return {**self._about(alert), "state": state, **dict(zip(NUMBERS, map(number, alert.item()[3:]), strict=True))}

    def _take_cola(self, message: np.void) -> None:
        event, serial = int(message["event"]), int(message["alert"]["id"])
        cola = self._cola(message["alert"], "cleared" if event == Event.CLEARED else "raised")
        self.outbox.append(("cola", cola))
        self.changed |= event != Event.NONE
        if event == Event.RAISED:
            self._ids[serial], self._eased[cola["chief"], cola["deputy"]] = cola["id"], False
        elif event == Event.CLEARED:
            del self._eased[cola["chief"], cola["deputy"]]
            if serial > 0:  # a restored id cannot be made again for advice that follows
                del self._ids[serial]

    def _take_advice(self, message: np.void) -> None:
        burner, standings = int(message["burner"]), dict[str, int]()
        for pair in self._pairs(math.nan) if message["unverified"] else ():
            numbers = pair["alert"].item()[1:3]
            if burner in numbers:
                side = numbers.index(burner)
                name = self._names.of[numbers[1 - side]]
                standings[name] = max(standings.get(name, 0), int(pair["standing"][side]))
        advice = advice_from(self._names.of[burner], message["advice"], standings)
        self.outbox.append(("advice", {**self._about(message["alert"]), **advice.payload(), "t": number(advice.t)}))

    def _status(self) -> np.void:
        health = np.zeros(1, HEALTH.dtype)
        self._core.colamon_monitor_health(self._block, health.ctypes.data)
        return health[0]

    def _pairs(self, now: float) -> np.ndarray:
        pairs = np.empty(self._status()["pairs"], PAIR_HEALTH.dtype)
        self._core.colamon_monitor_pairs(self._block, now, pairs.ctypes.data, pairs.size)
        return pairs

    def counters(self) -> dict[str, int]:
        return messages.counters(self._status()["counts"])

    def raised(self) -> list[Payload]:
        """The triggers to save."""
        pairs = self._pairs(math.nan)
        return [self._cola(alert, "raised") for alert in pairs["alert"][pairs["raised"] != 0]]

    def health(self, now: float) -> Payload:
        """The fields of `health` that need no operating system."""
        status, pairs = self._status(), self._pairs(now)
        raised = pairs[pairs["raised"] != 0]
        abouts = [self._about(alert) for alert in raised["alert"]]
        swapped = [about for about, it_is in zip(abouts, raised["swapped"], strict=True) if it_is][:_SWAPPED_LISTED]
        return {
            "v": VERSION,
            "monitor": self.config.name,
            "clock": self.config.clock,
            "t": number(float(status["t"])),
            "counters": messages.counters(status["counts"]),
            "pairs": messages.pair_summaries(pairs, self._names.of),
            "max_pairs": self.max_pairs,
            "triggers": [
                {"id": about["id"], "chief": about["chief"], "deputy": about["deputy"], "acknowledged": bool(done)}
                for about, done in zip(abouts, raised["acknowledged"], strict=True)
            ],
            "timing": {"waiting_pairs": int(status["waiting_pairs"])},
            "problems": [_NO_TICKS] * int(status["ticks_missing"]) + [_swap_problem(about) for about in swapped],
        }


def _split_seq(seq: int) -> tuple[int, int]:
    if -(1 << 63) <= seq < 1 << 63:
        return seq, messages.SIGNED
    if not 0 < seq < 1 << 64:
        raise EstimateError("seq", "out_of_range", "must fit in 64 bits")
    return seq - (1 << 64), messages.UNSIGNED


def _swap_problem(about: Payload) -> str:
    return (
        f"trigger {about['id']}: the pair {about['chief']!r}, {about['deputy']!r} is silent, but reports with chief "
        "and deputy swapped; only estimates in the old order, or a reset, can clear it"
    )
