"""From the core's records to the payloads of the wire format, and back where a record goes in."""

import math
import operator
import struct
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ..._abi.codes import Dynamics, Flag, Level, Method, wire_name
from ..._abi.monitor_records import COUNTS, MESSAGE, SOURCE, Doubt, Reason
from ..._abi.records import RISK
from ..risk import Risk

Payload = dict[str, Any]

VERSION = 1
NUMBERS = ("t", "wpc", "kpc_peak", "t_peak", "t_limit")  # the fields that `cola` takes from `risk`
MOST_FLAGS = 8  # of a pair in `health`, so that it fits in one frame; the monitor's own are kept
# A source's tag says how to read its seq, which msgpack can give beyond the range of int64.
SIGNED, UNSIGNED, UNREADABLE = range(3)

SOURCE_FORMAT = struct.Struct("=3qd2iq")
RISK_MESSAGE = struct.Struct("=2i3qd2iq13d5iIi")  # a message up to its reason
assert SOURCE_FORMAT.size == SOURCE.dtype.itemsize and RISK_MESSAGE.size == MESSAGE.dtype.fields["event"][1]  # type: ignore[index]

_LEVELS, _METHODS, _DYNAMICS, REASONS = (list(map(wire_name, codes)) for codes in (Level, Method, Dynamics, Reason))
_RISK_FORMAT = struct.Struct("=13d5iI")
_DOUBLES = operator.attrgetter(*(field.name for field in RISK.fields if field.kind == "double"))
_FLAGS = {wire_name(flag): flag.value for flag in (*Flag, *Doubt)}
_UNKNOWN = {"v": VERSION, **dict.fromkeys(Risk._fields), "level": "unknown", "screened": False}
_EVENTS = tuple(field.name for field in COUNTS.fields if not field.shape)
COUNTERS = (*_EVENTS, *(f"rejected_{reason}" for reason in REASONS[1 : Reason.TOO_SOON]))


@lru_cache(maxsize=256)
def _flag_names(bits: int) -> tuple[str, ...]:
    return tuple(name for name, bit in _FLAGS.items() if bits & bit)


def number(value: float) -> float | None:
    """NaN marks what does not apply."""
    return value if value == value else None


def risk_payload(members: tuple[Any, ...], names: Mapping[int, str]) -> Payload:
    """From what RISK_MESSAGE unpacks."""
    (_, _, chief, deputy, seq, _, tag, _, _, t, sigmas, bound, wpc, error, peak, t_peak, confidence, miss, t_miss,
     t_limit, unburnt, unburnt_error, _, level, screened, method, dynamics, flags, reason) = members  # fmt: skip
    if tag:
        seq = seq + (1 << 64) if tag == UNSIGNED else None
    if reason:
        known = {"chief": names[chief], "deputy": names[deputy], "seq": seq, "t": number(t)}
        return {**_UNKNOWN, **known, "method": _METHODS[method], "flags": [REASONS[reason]]}
    return {
        "v": VERSION, "chief": names[chief], "deputy": names[deputy], "seq": seq, "t": t, "level": _LEVELS[level],
        "screened": screened == 1, "min_mahalanobis": sigmas, "wpc_bound": bound, "wpc": wpc, "wpc_error": error,
        "kpc_peak": peak, "t_peak": t_peak, "method": _METHODS[method], "flags": list(_flag_names(flags)),
        "dynamics": _DYNAMICS[dynamics], "confidence": confidence, "miss_distance": miss, "t_miss": t_miss,
        "t_limit": t_limit if t_limit == t_limit else None,
        "wpc_no_burns": unburnt if unburnt == unburnt else None,
        "wpc_no_burns_error": unburnt_error if unburnt == unburnt else None,
    }  # fmt: skip


def pack_risk(risk: Risk, record: Any) -> None:
    """Fill a buffer with the `colamon_risk` that gave this result."""
    numbers = [math.nan if value is None else value for value in _DOUBLES(risk)]
    codes = _LEVELS.index(risk.level), risk.screened, _METHODS.index(risk.method), _DYNAMICS.index(risk.dynamics)
    _RISK_FORMAT.pack_into(record, 0, *numbers, 0, *codes, sum([_FLAGS.get(name, 0) for name in risk.flags]))


def counters(counts: np.void) -> dict[str, int]:
    totals = np.frombuffer(counts.tobytes(), np.int64).tolist()
    del totals[len(_EVENTS) + Reason.NONE]
    return dict(zip(COUNTERS, totals, strict=True))


def pair_summaries(pairs: np.ndarray, names: Mapping[int, str]) -> list[Payload]:
    """The `pairs` of `health`."""
    columns = (
        pairs["alert"]["chief"],
        pairs["alert"]["deputy"],
        *(pairs[key] for key in ("level", "flags", "reason", "age")),
    )
    return [
        {
            "chief": names[chief],
            "deputy": names[deputy],
            "level": _LEVELS[level],
            "flags": [REASONS[reason]] if reason else list(_flag_names(flags)[-MOST_FLAGS:]),
            "age": number(age),
        }
        for chief, deputy, level, flags, reason, age in zip(*(column.tolist() for column in columns), strict=True)
    ]
