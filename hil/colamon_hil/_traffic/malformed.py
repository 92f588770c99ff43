"""Messages that a monitor must refuse, of every kind that the wire format names."""

import math
import random
from collections.abc import Callable
from typing import Any

import msgpack

from colamon._abi.limits import MAX_BURNS
from colamon._service.formats.wire import MAX_NAME_BYTES, Payload
from colamon_hil._traffic.driver import INVALID_SEQ


def _diagonal(variance: float) -> list[float]:
    return [variance * (index % 7 == 0) for index in range(36)]


_BAD_FIELDS: tuple[tuple[str, Any], ...] = (
    ("v", 2),
    ("chief", 7),
    ("deputy", "x" * (MAX_NAME_BYTES + 1)),
    ("t", "noon"),
    ("t", math.inf),
    ("state", None),
    ("state", [0.0] * 5),
    ("state", [math.nan] * 6),
    ("state", [1e300] * 6),
    ("cov", [["1"] * 6] * 6),
    ("cov", _diagonal(math.inf)),
    ("cov", _diagonal(-1.0)),
    ("cov", [1.0, 0.5, *_diagonal(1.0)[2:]]),
    ("hbr", -1.0),
    ("horizon", 1e12),
    ("mean_motion", 0.0),
    ("chief_state", [7000.0, 0.0, 0.0, 0.0, 7.5, 0.0]),
    ("burns", [{"t": 0.0, "dv": [0.0] * 3}] * (MAX_BURNS + 1)),
)
_BAD_FRAMES: tuple[Callable[[random.Random, bytes], bytes], ...] = (
    lambda rng, frame: frame[: rng.randrange(len(frame))],
    lambda rng, frame: frame + rng.randbytes(rng.randint(1, 9)),
    lambda rng, _: rng.randbytes(rng.randrange(2000)),
    lambda rng, _: b"\x91" * rng.randrange(5000),  # lists within lists
    lambda rng, _: b"\xdd\xff\xff\xff\xff",  # a list that claims four billion items
    lambda rng, _: msgpack.packb({rng.randbytes(8).hex(): 0 for _ in range(20)}),  # keys never seen before
)


def malformed(rng: random.Random, nav: Payload) -> bytes:
    """The payload frame of a valid `nav`, spoilt in one way."""
    nav = {**nav, "seq": INVALID_SEQ}
    choice = rng.randrange(len(_BAD_FIELDS) + len(_BAD_FRAMES))
    if choice < len(_BAD_FRAMES):
        return _BAD_FRAMES[choice](rng, msgpack.packb(nav))
    key, value = _BAD_FIELDS[choice - len(_BAD_FRAMES)]
    return bytes(msgpack.packb({**nav, key: value}))
