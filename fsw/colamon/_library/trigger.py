"""One pair's trigger, decided by the compiled core."""

import math
from typing import Any

import numpy as np

from .._abi.codes import Event, Flag, Level, wire_name
from .._abi.monitor_records import TRIGGER
from .._abi.records import RISK
from .native import core
from .risk import Risk
from .settings import Settings

_LEVELS = {wire_name(level): level.value for level in Level}
_FLAGS = {wire_name(flag): flag.value for flag in Flag}
_EVENTS = {event.value: wire_name(event) for event in Event if event != Event.NONE}


class Trigger:
    """Decides when one pair's run of assessments calls for avoidance. `settings` are those of `Assessor`."""

    def __init__(self, **settings: Any) -> None:
        self._settings = settings
        record = Settings.from_keys(settings).record()
        self._records = (record, np.zeros(1, RISK.dtype), np.zeros(1, TRIGGER.dtype))
        self._addresses = [record.ctypes.data for record in self._records]
        self._decided_on = self._records[1][["t", "min_mahalanobis", "wpc", "wpc_error", "t_limit", "level", "flags"]]
        self._raised = self._records[2]["raised"]
        self._update = core().colamon_trigger_update

    def __getstate__(self) -> tuple[dict[str, Any], tuple[int, ...]]:
        """A copy needs memory of its own, not this one's addresses."""
        return self._settings, self._records[2][0].item()

    def __setstate__(self, state: tuple[dict[str, Any], tuple[int, ...]]) -> None:
        Trigger.__init__(self, **state[0])
        self._records[2][0] = state[1]

    @property
    def raised(self) -> bool:
        return bool(self._raised[0])

    @raised.setter
    def raised(self, value: bool) -> None:
        self._raised[0] = value

    def update(self, risk: Risk) -> str | None:
        """Advance by one assessment, and say if that "raised" or "cleared" the trigger."""
        if not isinstance(risk, Risk):
            raise ValueError(f"risk: must be the result of Assessor.assess, not {type(risk).__name__}")
        t_limit = math.nan if risk.t_limit is None else risk.t_limit
        flags = sum(_FLAGS.get(name, 0) for name in risk.flags)  # the monitor adds flags that are not the core's
        level = _LEVELS[risk.level]
        self._decided_on[0] = (risk.t, risk.min_mahalanobis, risk.wpc, risk.wpc_error, t_limit, level, flags)
        return _EVENTS.get(self._update(*self._addresses))
