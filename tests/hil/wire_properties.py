"""What must hold for any frame that reaches the monitor."""

import math
import random

import core_inputs
import msgpack
import numpy as np
from core_properties import is_invalid
from jobs import job

from colamon._abi.records import ESTIMATE
from colamon._service.formats import wire
from colamon._service.formats.configuration import from_table
from colamon._service.monitor import Monitor
from colamon_hil._reference import safe
from colamon_hil._traffic.malformed import malformed

_NAV = {
    **safe().estimate,
    "chief_state": [7e6, 0.0, 0.0, 0.0, 7546.0, 0.0],
    "dynamics": "cw",
    "accel": [0.0, 0.0, 0.0],
    "accel_sigma": 0.0,
    "burns": [{"t": 10.0, "dv": [0.0, 0.0, 0.0], "sigma": [0.0, 0.0, 0.0]}],
}
_ODD = (None, True, "", "1", "nan", b"\xff", 2**64 - 1, -(2**63), msgpack.ExtType(5, b"x"), msgpack.Timestamp(1))
_LEAVES = (*_ODD, *core_inputs.SPECIAL, *core_inputs.NON_FINITE)


def _mutated(rng, value):
    """A copy with one part, at any depth, replaced, wrapped, dropped or repeated."""
    if isinstance(value, dict) and rng.random() < 0.97:
        key = rng.choice(list(value))
        return {k: _mutated(rng, v) if k == key else v for k, v in value.items() if k != key or rng.random() < 0.9}
    if isinstance(value, list) and value and rng.random() < 0.85:
        at = rng.randrange(len(value))
        return value[:at] + rng.choice([[_mutated(rng, value[at])]] * 6 + [[], [value[at]] * 2]) + value[at + 1 :]
    return rng.choice([rng.choice(_LEAVES)] * 6 + [[value], {"t": value}, [], [rng.choice(_LEAVES)] * 6])


def _frame(rng):
    nav = _NAV if rng.random() < 0.5 else safe().estimate
    match rng.randrange(4):
        case 0:
            return malformed(rng, nav)
        case 1:
            data = bytearray(msgpack.packb(nav, use_single_float=rng.random() < 0.3))
            for _ in range(rng.randint(1, 4)):
                at = rng.randrange(len(data))
                data[at : at + rng.choice([0, 1, 1, 1, 1, 9])] = rng.randbytes(rng.choice([0, 1, 1, 1, 1, 9]))
            return bytes(data)
        case _:
            return msgpack.packb(_mutated(rng, nav))


class WireFuzzer:
    """Call it with a seed. It returns the outcome's name, or raises AssertionError."""

    def __init__(self):
        self._config = from_table({"horizon": 3000, "max_horizon": core_inputs.LONGEST})

    def __call__(self, seed):
        rng, monitor = random.Random(seed), Monitor(self._config, 0.0, "fuzz")
        frame, topic = _frame(rng), rng.choice([b"nav"] * 20 + [b"ack", b"tick", b"reset", rng.randbytes(4)])
        if rng.random() < 0.5:  # a pair that is known can take the short cut for plain frames
            monitor.receive(b"nav", msgpack.packb({**_NAV, "state": None}), 0.0)
            monitor.update_counters(0.0)
            monitor.counters.counts["rejected_missing_field"] = 0
        monitor.receive(topic, frame, 0.0)
        while monitor.busy:
            monitor.work(0.0)
        monitor.publish_health(0.0)
        for kind, payload in monitor.outbox:
            assert wire.decode(wire.encode(payload)) and wire.topic(kind, payload)
            assert all(math.isfinite(x) for x in payload.values() if isinstance(x, float)), f"{kind} is not finite"
            if kind == "risk" and payload["level"] != "unknown":
                with np.errstate(all="ignore"):
                    estimate = np.frombuffer(job(wire.decode(frame)).estimate, ESTIMATE.dtype)[0]
                    assert not is_invalid(estimate), "an answer to invalid input"
        besides = ("received", "raised", "misspelt_keys")
        fates = [name for name, count in monitor.counters.counts.items() if count and name not in besides]
        assert len(fates) == 1 and fates != ["rejected_internal"], f"counted as {fates}"
        return fates[0]
