"""From a `nav` mapping to the core's estimate record. Shapes and types are checked here, values in the core."""

import ctypes
import difflib
import numbers
import struct
from collections.abc import Mapping
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np

from .._abi.codes import Given, Status
from .._abi.errors import EstimateError, refusal
from .._abi.limits import MAX_BURNS
from .._abi.records import BURN, ESTIMATE
from .settings import DYNAMICS

_ORBIT_KEYS = ("mean_motion", "chief_state", "dynamics", "accel", "accel_sigma", "burns")
KEYS = ("v", "chief", "deputy", "seq", "t", "state", "cov", "hbr", "horizon", *_ORBIT_KEYS)
BURN_KEYS = ("t", "dv", "sigma")
_KEY_SET, _BURN_KEY_SET = frozenset(KEYS), frozenset(BURN_KEYS)
_MOST_UNKNOWN = 8  # keys of one map that are compared with the known ones, which is slow

_HEAD = struct.Struct("=46dIi12dq")  # ESTIMATE, up to its burns
_BURN = struct.Struct("=7d")
assert (_HEAD.size + MAX_BURNS * _BURN.size, _BURN.size) == (ESTIMATE.dtype.itemsize, BURN.dtype.itemsize)

_MEAN_MOTION, _CHIEF_STATE, _HBR, _HORIZON = (int(bit) for bit in Given)
_ZEROS3, _ZEROS6 = (0.0,) * 3, (0.0,) * 6
_FROM_TRIANGLE = [max(i, j) * (max(i, j) + 1) // 2 + min(i, j) for i in range(6) for j in range(6)]
_COV_FORMS = "6x6, 36 numbers, or the 21 of the lower triangle"


def _kind(value: object) -> str:
    return {str: "text", bytes: "bytes", dict: "a map", list: "a list", bool: "true or false", type(None): "null"}.get(
        type(value), type(value).__name__
    )


def _number(field: str, value: Any) -> float:
    if type(value) is float:
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        if value is None:
            raise EstimateError(field, "missing_field", "is missing")
        raise EstimateError(field, "malformed", f"must be a number, not {_kind(value)}")
    try:
        return float(value)
    except OverflowError:
        raise EstimateError(field, "non_finite", "is too large for a double") from None


def _sequence(field: str, value: Any, wanted: str) -> Any:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return value
    if value is None:
        raise EstimateError(field, "missing_field", "is missing")
    raise EstimateError(field, "malformed", f"must be {wanted}, not {_kind(value)}")


def _numbers(field: str, values: Any, size: int) -> Any:
    if type(values) is not list:
        values = _sequence(field, values, f"a list of {size} numbers")
    if len(values) != size:
        raise EstimateError(field, "wrong_size", f"must have {size} numbers, not {len(values)}")
    for value in values:
        if type(value) is not float:
            break
    else:
        return values
    if any(value is None for value in values):
        raise EstimateError(field, "malformed", "must hold numbers, not null")
    return [_number(field, value) for value in values]


def _covariance(cov: Any) -> Any:
    """Its 36 numbers, by rows."""
    if type(cov) is not list:
        cov = _sequence("cov", cov, _COV_FORMS)
    if len(cov) == 6 and isinstance(cov[0], list | tuple | np.ndarray):
        flat: list[Any] = []
        for row in cov:
            if type(row) is not list:
                row = _sequence("cov", row, _COV_FORMS)
            if len(row) != 6:
                raise EstimateError("cov", "wrong_size", f"must be {_COV_FORMS}, but has a row of {len(row)}")
            flat += row
        return _numbers("cov", flat, 36)
    if len(cov) == 21:
        triangle = _numbers("cov", cov, 21)
        return [triangle[index] for index in _FROM_TRIANGLE]
    if len(cov) == 36:
        return _numbers("cov", cov, 36)
    raise EstimateError("cov", "wrong_size", f"must be {_COV_FORMS}, but has {len(cov)} entries")


def _sigmas(field: str, value: Any) -> Any:
    """One number for all three axes, or one for each."""
    if value is None:
        return _ZEROS3
    if isinstance(value, list | tuple | np.ndarray):
        return _numbers(field, value, 3)
    return (_number(field, value),) * 3


def _dynamics(name: Any) -> int:
    if not isinstance(name, str) or name not in DYNAMICS:
        raise refusal(Status.DYNAMICS_RANGE)
    return DYNAMICS[name]


def _name(field: str, value: Any) -> str:
    if not isinstance(value, str):
        raise EstimateError(field, "malformed", f"must be a name, not {_kind(value)}")
    return value


def _seq(value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1 != 0:
        raise EstimateError("seq", "malformed", "must be a whole number")
    return int(value)  # type: ignore[call-overload]


def identify(estimate: Any) -> tuple[str, str, int]:
    """The chief, deputy and sequence number. A study needs none of them, so each has a default."""
    if type(estimate) is not dict and not isinstance(estimate, Mapping):
        raise EstimateError("estimate", "malformed", f"must be a map, not {_kind(estimate)}")
    get = estimate.get
    version, chief, deputy, seq = get("v", 1), get("chief", "chief"), get("deputy", "deputy"), get("seq", 0)
    if type(chief) is str and type(deputy) is str and type(seq) is int and type(version) is int and version == 1:
        return chief, deputy, seq
    if isinstance(version, bool) or not isinstance(version, numbers.Real) or version != 1:
        raise EstimateError("v", "version", f"must be 1, the version that this release reads, not {version!r:.20}")
    return _name("chief", chief), _name("deputy", deputy), _seq(seq)


@lru_cache(maxsize=256)
def _lookalikes(key: str, known: frozenset[str]) -> list[str]:
    return difflib.get_close_matches(key.lower(), known, cutoff=0.8)


def _misspelt(mapping: Mapping[str, Any], known: frozenset[str]) -> str | None:
    if known.issuperset(mapping):
        return None
    for key in islice((key for key in mapping if key not in known), _MOST_UNKNOWN):
        for meant in _lookalikes(f"{key!s:.32}", known):
            if meant not in mapping:
                return f"the unknown key {key!r:.40} is ignored; did you mean {meant!r}?"
    return None


def misspelling(estimate: Mapping[str, Any]) -> str | None:
    """A remark on an unknown key of a valid estimate, if it looks like a known key that is absent."""
    remark, burns = _misspelt(estimate, _KEY_SET), estimate.get("burns")
    if burns is not None:
        for burn in burns:
            remark = remark or _misspelt(burn, _BURN_KEY_SET)
    return remark


class EstimateRecord:
    """The memory of one `colamon_estimate`."""

    def __init__(self) -> None:
        self._memory = (ctypes.c_double * (ESTIMATE.dtype.itemsize // 8))()
        self.address = ctypes.addressof(self._memory)

    def fill(self, estimate: Mapping[str, Any]) -> None:
        get = estimate.get
        mean_motion, chief_state, hbr, horizon = get("mean_motion"), get("chief_state"), get("hbr"), get("horizon")
        dynamics, accel, burns = get("dynamics"), get("accel"), get("burns")
        _HEAD.pack_into(
            self._memory,
            0,
            _number("t", get("t")),
            *_numbers("state", get("state"), 6),
            *_covariance(get("cov")),
            0.0 if mean_motion is None else _number("mean_motion", mean_motion),
            0.0 if hbr is None else _number("hbr", hbr),
            0.0 if horizon is None else _number("horizon", horizon),
            (0 if mean_motion is None else _MEAN_MOTION)
            + (0 if chief_state is None else _CHIEF_STATE)
            + (0 if hbr is None else _HBR)
            + (0 if horizon is None else _HORIZON),
            0 if dynamics is None else _dynamics(dynamics),
            *(_ZEROS6 if chief_state is None else _numbers("chief_state", chief_state, 6)),
            *(_ZEROS3 if accel is None else _numbers("accel", accel, 3)),
            *_sigmas("accel_sigma", get("accel_sigma")),
            0 if burns is None else self._fill_burns(burns),
        )

    def _fill_burns(self, burns: Any) -> int:
        burns = _sequence("burns", burns, "a list of maps with t, dv and sigma")
        if len(burns) > MAX_BURNS:
            raise refusal(Status.BURN_COUNT)
        for index, burn in enumerate(burns):
            field = f"burns[{index}]"
            if not isinstance(burn, Mapping):
                raise EstimateError(field, "malformed", f"must be a map with t, dv and sigma, not {_kind(burn)}")
            _BURN.pack_into(
                self._memory,
                _HEAD.size + index * _BURN.size,
                _number(f"{field}.t", burn.get("t")),
                *_numbers(f"{field}.dv", burn.get("dv"), 3),
                *_sigmas(f"{field}.sigma", burn.get("sigma")),
            )
        return len(burns)
