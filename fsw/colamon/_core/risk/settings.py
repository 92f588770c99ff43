"""Default settings, and the check that a caller's are usable."""

import numpy as np

from ..._abi.codes import Dynamics, Method, Status
from ..._abi.limits import ABI_VERSION, MIN_HBR, SETTING_RANGES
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
def usable(settings: Record) -> bool:
    reals, wholes = _members(settings)
    for k in range(reals.size):
        if not _REALS[_LEAST, k] <= reals[k] <= _REALS[_GREATEST, k]:
            return False
    for k in range(wholes.size):
        if not _WHOLES[_LEAST, k] <= wholes[k] <= _WHOLES[_GREATEST, k]:
            return False
    return bool(settings.screen_floor <= settings.yellow <= settings.red and not 0.0 < settings.hbr < MIN_HBR)
