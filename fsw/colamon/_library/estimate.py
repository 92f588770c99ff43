"""From a `nav` mapping to the core's estimate record. Shapes and types are checked here, values in the core."""

import ctypes
import math
import numbers
import struct
from collections.abc import Mapping
from operator import countOf, mul
from typing import Any

import numpy as np

from .._abi.codes import Given, Status
from .._abi.errors import EstimateError, refusal
from .._abi.limits import COV_ROUNDING, MAX_BURNS, MAX_LENGTH, MAX_SPEED
from .._abi.records import BURN, ESTIMATE, NAV
from .settings import DYNAMICS

_HEAD = struct.Struct("=46dIi12dq")  # ESTIMATE, up to its burns
_BURN = struct.Struct("=7d")
_FORCES = struct.Struct("=34d")  # NAV, after its estimate
assert (_HEAD.size + MAX_BURNS * _BURN.size, _BURN.size) == (ESTIMATE.dtype.itemsize, BURN.dtype.itemsize)
assert ESTIMATE.dtype.itemsize + _FORCES.size == NAV.dtype.itemsize

_MEAN_MOTION, _CHIEF_STATE, _HBR, _HORIZON, _PROCESS_NOISE, _ACCEL_TAU, _ACCEL_COV, _EARTH_ANGLE = map(int, Given)
_PLAIN_KEYS = frozenset(("v", "chief", "deputy", "seq", "t", "state", "cov", "mean_motion", "hbr", "horizon"))
_PLAIN, _PLAIN_GIVEN = struct.Struct("=46dI108x"), _MEAN_MOTION + _HBR + _HORIZON
assert _PLAIN.size == _HEAD.size
_ZEROS3, _ZEROS6, _ZEROS27 = (0.0,) * 3, (0.0,) * 6, (0.0,) * 27
_FROM_TRIANGLE = {
    size * (size + 1) // 2: [max(i, j) * (max(i, j) + 1) // 2 + min(i, j) for i in range(size) for j in range(size)]
    for size in (6, 9)
}
_COV_FORMS = "6x6 or 9x9: nested, flat (36 or 81 numbers), or the lower triangle (21 or 45)"
_SAME_SIGMA = 0.01  # relative: `sigma` may repeat `cov`, rounded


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
    """Its 36 or 81 numbers, by rows."""
    if type(cov) is not list:
        cov = _sequence("cov", cov, _COV_FORMS)
    size = len(cov)
    if size in (6, 9) and isinstance(cov[0], list | tuple | np.ndarray):
        flat: list[Any] = []
        for row in cov:
            if type(row) is not list:
                row = _sequence("cov", row, _COV_FORMS)
            if len(row) != size:
                raise EstimateError("cov", "wrong_size", f"must be {_COV_FORMS}, but has a row of {len(row)}")
            flat += row
        return _numbers("cov", flat, size * size)
    if size in _FROM_TRIANGLE:
        triangle = _numbers("cov", cov, size)
        return [triangle[index] for index in _FROM_TRIANGLE[size]]
    if size in (36, 81):
        return _numbers("cov", cov, size)
    raise EstimateError("cov", "wrong_size", f"must be {_COV_FORMS}, but has {size} entries")


def _from_sigmas(sigma: Any, cov: Any) -> Any:
    """The covariance that `sigma` stands for."""
    sigma = _numbers("sigma", sigma, 6)
    if not all(map(math.isfinite, sigma)):
        raise EstimateError("sigma", "non_finite", "is not finite (NaN or infinity)")
    if min(sigma) < 0.0 or max(sigma[:3]) > MAX_LENGTH or max(sigma[3:]) > MAX_SPEED:
        raise EstimateError("sigma", "out_of_range", f"must be from 0 to {MAX_LENGTH:g} m or {MAX_SPEED:g} m/s")
    if cov is None:
        cov = [0.0] * 36
        cov[::7] = map(mul, sigma, sigma)
        return cov
    cov = _covariance(cov)
    diagonal = cov[:: math.isqrt(len(cov)) + 1]
    if any(abs(one * one - other) > 2.0 * _SAME_SIGMA * other for one, other in zip(sigma, diagonal, strict=False)):
        raise EstimateError("sigma", "malformed", "contradicts cov; give one of them")
    return cov


def _split(cov: list[float]) -> tuple[list[float], list[float]]:
    """The state's block and the last three rows of a 9x9. The core cannot see the block that mirrors those."""
    for i in range(6):
        for j in range(6, 9):
            above, below = cov[9 * i + j], cov[9 * j + i]
            if not math.isfinite(above - below):
                raise refusal(Status.COV_NOT_FINITE)
            if above != below and abs(above - below) > COV_ROUNDING * math.sqrt(abs(cov[10 * i] * cov[10 * j])):
                raise refusal(Status.COV_ASYMMETRIC)
    return [value for row in range(0, 54, 9) for value in cov[row : row + 6]], cov[54:]


def _sigmas(field: str, value: Any) -> Any:
    """One number for all three axes, or one for each."""
    if value is None:
        return _ZEROS3
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return _numbers(field, value, 3)
    return (_number(field, value),) * 3


def _dynamics(name: Any) -> int:
    if not isinstance(name, str) or name.lower() not in DYNAMICS:
        raise refusal(Status.DYNAMICS_RANGE)
    return DYNAMICS[name.lower()]


def _name(field: str, value: Any) -> str:
    if not isinstance(value, str):
        raise EstimateError(field, "malformed", f"must be a name, not {_kind(value)}")
    return value


def _seq(value: Any) -> int:
    if value is None:
        return 0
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


class NavRecord:
    """The memory of one `colamon_nav`."""

    def __init__(self) -> None:
        self._memory = (ctypes.c_double * (NAV.dtype.itemsize // 8))()
        self.address = ctypes.addressof(self._memory)

    def fill_plain(self, estimate: Mapping[str, Any]) -> bool:
        """Do as `fill` at half the cost, if the estimate has only the commonest keys and holds lists of floats."""
        if not _PLAIN_KEYS.issuperset(estimate):
            return False
        try:
            state, cov = estimate["state"], estimate["cov"]
            if not type(state) is type(cov) is list:
                return False
            a, b, c, d, e, f = cov
            if not type(a) is type(b) is type(c) is type(d) is type(e) is type(f) is list:
                return False
            values = (
                estimate["t"],
                *state,
                *a,
                *b,
                *c,
                *d,
                *e,
                *f,
                estimate["mean_motion"],
                estimate["hbr"],
                estimate["horizon"],
            )
        except (KeyError, TypeError, ValueError):
            return False
        if not len(state) == len(a) == len(b) == len(c) == len(d) == len(e) == len(f) == 6:
            return False
        if countOf(map(type, values), float) != len(values):
            return False
        _PLAIN.pack_into(self._memory, 0, *values, _PLAIN_GIVEN)
        return True

    def fill(self, estimate: Mapping[str, Any]) -> None:
        get = estimate.get
        mean_motion, chief_state, hbr, horizon = get("mean_motion"), get("chief_state"), get("hbr"), get("horizon")
        dynamics, accel, burns = get("dynamics"), get("accel"), get("burns")
        t, state = _number("t", get("t")), _numbers("state", get("state"), 6)
        sigma, noise, tau, angle = get("sigma"), get("process_noise"), get("accel_tau"), get("earth_angle")
        cov = _covariance(get("cov")) if sigma is None else _from_sigmas(sigma, get("cov"))
        forces = 0
        if noise is not None or tau is not None or angle is not None or len(cov) > 36:
            cov, accel_cov = _split(cov) if len(cov) > 36 else (cov, None)
            forces = self._fill_forces(noise, tau, accel_cov, angle)
            if tau is not None and get("accel_sigma") is None:
                raise EstimateError("accel_tau", "missing_field", "needs accel_sigma, its steady-state sigma")
        _HEAD.pack_into(
            self._memory,
            0,
            t,
            *state,
            *cov,
            0.0 if mean_motion is None else _number("mean_motion", mean_motion),
            0.0 if hbr is None else _number("hbr", hbr),
            0.0 if horizon is None else _number("horizon", horizon),
            forces
            + (0 if mean_motion is None else _MEAN_MOTION)
            + (0 if chief_state is None else _CHIEF_STATE)
            + (0 if hbr is None else _HBR)
            + (0 if horizon is None else _HORIZON),
            0 if dynamics is None else _dynamics(dynamics),
            *(_ZEROS6 if chief_state is None else _numbers("chief_state", chief_state, 6)),
            *(_ZEROS3 if accel is None else _numbers("accel", accel, 3)),
            *_sigmas("accel_sigma", get("accel_sigma")),
            0 if burns is None else self._fill_burns(burns),
        )

    def _fill_forces(self, noise: Any, tau: Any, accel_cov: Any, angle: Any) -> int:
        """Returns the bits of those that are given."""
        _FORCES.pack_into(
            self._memory,
            ESTIMATE.dtype.itemsize,
            *_sigmas("process_noise", noise),
            *_sigmas("accel_tau", tau),
            *(accel_cov or _ZEROS27),
            0.0 if angle is None else _number("earth_angle", angle),
        )
        return (
            (0 if noise is None else _PROCESS_NOISE)
            + (0 if tau is None else _ACCEL_TAU)
            + (0 if accel_cov is None else _ACCEL_COV)
            + (0 if angle is None else _EARTH_ANGLE)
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
