"""Default settings, and the check that a caller's are usable."""

import numpy as np

from ..._abi.codes import Dynamics, Method, Status
from ..._abi.limits import ABI_VERSION, MIN_HBR, OPTION_RANGES, SETTING_RANGES
from ..._abi.records import SETTINGS
from ..numerics.kernel import Array, Record, kernel
from ..numerics.memory import address, pointer_to, view


def _table(column: str) -> np.ndarray:
    """One settings record that holds the same column of every range."""
    table = np.zeros(1, SETTINGS.dtype)
    for name, limits in SETTING_RANGES.items():
        table[name] = getattr(limits, column)
    if column == "greatest":
        table["method"], table["dynamics"] = max(Method), max(Dynamics)
    return table


# The record is its doubles and then its integers, so two loops cover every setting.
_DOUBLES = sum(field.kind == "double" for field in SETTINGS.fields)
_REAL, _WHOLE = np.dtype("f8"), np.dtype("i4")
_TABLES = [_table(column) for column in ("default", "least", "greatest")]
_REALS = np.array([table.view(_REAL)[:_DOUBLES] for table in _TABLES])
_WHOLES = np.array([table.view(_WHOLE)[2 * _DOUBLES :] for table in _TABLES])
_DEFAULT, _LEAST, _GREATEST = range(3)
_NOISE, _DEGREE, _SEGMENTS = (
    tuple(OPTION_RANGES[name]) for name in ("process_noise", "gravity_degree", "max_segments")
)


@kernel
def abi_version() -> int:
    return ABI_VERSION


@kernel
def _members(settings: Record) -> tuple[Array, Array]:
    start = pointer_to(settings)
    return view(start, 0, _REAL, (_DOUBLES,)), view(start, 8 * _DOUBLES, _WHOLE, (_WHOLES.shape[1],))


@kernel
def set_defaults(settings: Record) -> int:
    if address(settings) == 0:
        return Status.BAD_POINTER.value
    reals, wholes = _members(settings)
    for k in range(reals.size):
        reals[k] = _REALS[_DEFAULT, k]
    for k in range(wholes.size):
        wholes[k] = _WHOLES[_DEFAULT, k]
    return Status.OK.value


@kernel
def set_default_options(options: Record) -> int:
    if address(options) == 0:
        return Status.BAD_POINTER.value
    for axis in range(3):
        options.process_noise[axis] = _NOISE[_DEFAULT]
    options.gravity_degree, options.max_segments = _DEGREE[_DEFAULT], _SEGMENTS[_DEFAULT]
    return set_defaults(options.settings)


@kernel
def usable(options: Record) -> bool:
    for axis in range(3):
        if not _NOISE[_LEAST] <= options.process_noise[axis] <= _NOISE[_GREATEST]:
            return False
    if not _DEGREE[_LEAST] <= options.gravity_degree <= _DEGREE[_GREATEST]:
        return False
    if not _SEGMENTS[_LEAST] <= options.max_segments <= _SEGMENTS[_GREATEST]:
        return False
    settings = options.settings
    reals, wholes = _members(settings)
    for k in range(reals.size):
        if not _REALS[_LEAST, k] <= reals[k] <= _REALS[_GREATEST, k]:
            return False
    for k in range(wholes.size):
        if not _WHOLES[_LEAST, k] <= wholes[k] <= _WHOLES[_GREATEST, k]:
            return False
    return bool(settings.screen_floor <= settings.yellow <= settings.red and not 0.0 < settings.hbr < MIN_HBR)
