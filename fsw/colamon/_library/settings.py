"""The settings of an assessment and of its trigger."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._abi.codes import Dynamics, Method, wire_name
from .._abi.errors import unknown_key
from .._abi.limits import AVOID_RANGES, MIN_HBR, OPTION_RANGES, SETTING_RANGES
from .._abi.records import OPTIONS

METHODS = {wire_name(method): method for method in Method}
DYNAMICS = {wire_name(model): model for model in Dynamics if model != Dynamics.AUTO}
_RANGES = SETTING_RANGES | OPTION_RANGES | AVOID_RANGES
_OPTIONAL = ("hbr", "keep_out")


def _default(name: str) -> Any:
    return _RANGES[name].default


@dataclass(frozen=True)
class Settings:
    """Checked when made. The configuration template gives each one's meaning and unit."""

    method: str = "mss"
    dynamics: str | None = None
    hbr: float | None = None
    horizon: float = _default("horizon")
    max_horizon: float = _default("max_horizon")
    screen_floor: float = _default("screen_floor")
    red: float = _default("red")
    yellow: float = _default("yellow")
    clear_fraction: float = _default("clear_fraction")
    raise_count: int = _default("raise_count")
    clear_count: int = _default("clear_count")
    urgent_time: float = _default("urgent_time")
    keep_out: float | None = None
    accuracy: float = _default("accuracy")
    max_samples: int = _default("max_samples")
    shells: int = _default("shells")
    shell_samples: int = _default("shell_samples")
    cutoff: float = _default("cutoff")
    step: float = _default("step")
    process_noise: float | tuple[float, float, float] = _default("process_noise")
    gravity_degree: int = _default("gravity_degree")
    max_segments: int = _default("max_segments")
    avoid_target: float = _default("avoid_target")
    avoid_lookahead: float = _default("avoid_lookahead")
    burn_lead: float = _default("burn_lead")
    burn_window: float = _default("burn_window")
    burn_error: float = _default("burn_error")
    max_burn: float = _default("max_burn")

    def __post_init__(self) -> None:
        _check_choice("method", self.method, METHODS)
        if isinstance(self.dynamics, str):
            object.__setattr__(self, "dynamics", self.dynamics.lower())
        if self.dynamics is not None:
            _check_choice("dynamics", self.dynamics, DYNAMICS)
        for name in _RANGES:
            value = getattr(self, name)
            if name == "process_noise" and isinstance(value, list | tuple | np.ndarray):
                object.__setattr__(self, name, _checked_axes(name, value))
            elif name not in _OPTIONAL or value is not None:
                _check_number(name, value)
        for lesser, greater in (("screen_floor", "yellow"), ("yellow", "red"), ("horizon", "max_horizon")):
            low, high = getattr(self, lesser), getattr(self, greater)
            if low > high:
                raise ValueError(f"{lesser}: {low:g} must not be above {greater}, which is {high:g}")

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any]) -> "Settings":
        known = [field.name for field in fields(cls)]
        for key in keys:
            if key not in known:
                raise ValueError(unknown_key(key, known))
        return cls(**keys)

    def record(self) -> np.ndarray:
        """As the core takes them: one `colamon_options`, which starts with its `colamon_settings`."""
        options = np.zeros(1, OPTIONS.dtype)
        settings = options["settings"]
        for name in SETTING_RANGES:
            settings[name] = getattr(self, name) or 0
        for name in OPTION_RANGES:
            options[name] = getattr(self, name)
        settings["method"] = METHODS[self.method]
        settings["dynamics"] = DYNAMICS[self.dynamics] if self.dynamics else Dynamics.AUTO
        return options


def _check_choice(name: str, value: object, choices: Mapping[str, object]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name}: must be one of {', '.join(choices)}, not {value!r}")


def _checked_axes(name: str, values: Any) -> tuple[float, ...]:
    values = values.reshape(-1).tolist() if isinstance(values, np.ndarray) else values
    if len(values) != 3:
        raise ValueError(f"{name}: must be one number or three, not {len(values)}")
    for value in values:
        _check_number(name, value)
    return tuple(map(float, values))


def _check_number(name: str, value: Any) -> None:
    default, least, greatest = _RANGES[name]
    whole = isinstance(default, int)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral if whole else numbers.Real):
        raise ValueError(f"{name}: must be a {'whole ' if whole else ''}number, not {value!r}")
    if name == "hbr":
        least = MIN_HBR
    number: Any = value
    if not least <= number <= greatest:
        raise ValueError(f"{name}: must be from {least:.10g} to {greatest:.10g}, not {value!r}")
