"""The library's way into the compiled core."""

import ctypes
import struct
import threading
import warnings
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._abi.codes import Dynamics, Flag, Level, Method, wire_name
from .._abi.errors import refusal
from .._abi.records import POINT, RISK
from .advice import Advice, Question
from .estimate import NavRecord, identify
from .keys import unknown_keys
from .native import core
from .risk import Risk, Waveform
from .settings import Settings

_RISK = struct.Struct("=13d5iI")
assert _RISK.size == RISK.dtype.itemsize
_LEVELS, _METHODS, _DYNAMICS = ([wire_name(code) for code in codes] for codes in (Level, Method, Dynamics))

# The default times of a waveform: an even grid, and points that close in on each instant of interest so that a
# fast pass shows.
_EVEN_POINTS = 501
_CLOSING_IN = np.geomspace(1e-7, 1.0, 71) / (_EVEN_POINTS - 1) * 4


@cache
def _flag_names(bits: int) -> tuple[str, ...]:
    return tuple(wire_name(flag) for flag in Flag(bits))


class Assessor:
    """Assesses estimates in one workspace, sized here from `settings`: the assessment keys of the configuration.

    Calls from several threads take turns. For parallel work, give each thread its own.
    """

    def __init__(self, **settings: Any) -> None:
        self._settings = Settings.from_keys(settings)
        self._settings_record = self._settings.record()
        self._estimate = NavRecord()
        self._risk = (ctypes.c_double * (_RISK.size // 8))()
        self._workspace = np.zeros(core().colamon_nav_workspace_bytes(self._settings_record.ctypes.data), np.uint8)
        self._arguments = (
            ctypes.c_void_p(self._settings_record.ctypes.data),
            ctypes.c_void_p(self._estimate.address),
            ctypes.c_void_p(self._workspace.ctypes.data),
            ctypes.c_int64(self._workspace.size),
            ctypes.c_void_p(ctypes.addressof(self._risk)),
        )
        self._assess = core().colamon_assess_nav
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy needs memory of its own, not this one's addresses."""
        return _with_settings, (vars(self._settings),)

    @property
    def workspace_bytes(self) -> int:
        return self._workspace.size

    def assess(self, estimate: Mapping[str, Any]) -> Risk:
        """The risk of a mapping like `nav`. Raises `EstimateError` if it cannot be assessed."""
        names = identify(estimate)
        with self._lock:
            if not self._estimate.fill_plain(estimate):
                self._fill(estimate)
            return self._result(names, self._assess(*self._arguments))

    def waveform(self, estimate: Mapping[str, Any], times: ArrayLike | None = None) -> Waveform:
        """The risk at `times`: in order, within the horizon, on the mission clock. The default covers the horizon."""
        names = identify(estimate)
        try:
            chosen = np.atleast_1d(np.asarray(times, float)) if times is not None else None
        except (TypeError, ValueError):
            raise ValueError("times: must be numbers") from None
        if chosen is None:
            chosen = self._default_times(estimate)
        if chosen.ndim != 1:
            raise ValueError(f"times: must be one-dimensional, not of shape {chosen.shape}")
        points = np.zeros(chosen.size, POINT.dtype)
        points["t"] = chosen
        with self._lock:
            self._fill(estimate)
            risk = self._result(names, core().colamon_waveform_nav(*self._arguments, points.ctypes.data, points.size))
        return Waveform(**{field.name: points[field.name].copy() for field in POINT.fields}, risk=risk)

    def avoid(self, estimates: Iterable[Mapping[str, Any]], burner: str, *, latest: bool = False) -> Advice:
        """The least burn of `burner` that is safe against the other spacecraft of every estimate.

        `latest` asks for `t_latest` too. A refused estimate is warned of and named in the result; if all are refused,
        the first one's `EstimateError` is raised.
        """
        question = Question(estimates, burner)
        with self._lock:
            return question.answer(self._settings, self._workspace, latest)

    def _fill(self, estimate: Mapping[str, Any]) -> None:
        self._estimate.fill(estimate)
        for unknown in unknown_keys(estimate):
            warnings.warn(str(unknown), stacklevel=3)

    def _default_times(self, estimate: Mapping[str, Any]) -> np.ndarray:
        risk = self.assess(estimate)
        horizon = float(estimate.get("horizon") or self._settings.horizon)
        offsets = horizon * np.concatenate([-_CLOSING_IN, [0.0], _CLOSING_IN])
        even = risk.t + np.linspace(0.0, horizon, _EVEN_POINTS)
        times = np.concatenate([even, risk.t_peak + offsets, risk.t_miss + offsets])
        return np.unique(times.clip(even[0], even[-1]))

    def _result(self, names: tuple[str, str, int], status: int) -> Risk:
        if status:
            raise refusal(status, self._settings.max_horizon)
        (t, sigmas, bound, wpc, error, peak, t_peak, confidence, miss, t_miss, t_limit, unburnt, unburnt_error,
         _, level, screened, method, dynamics, flags) = _RISK.unpack_from(self._risk)  # fmt: skip
        if unburnt != unburnt:  # NaN marks what does not apply
            unburnt = unburnt_error = None
        return tuple.__new__(
            Risk,
            (*names, t, _LEVELS[level], screened == 1, sigmas, bound, wpc, error, peak, t_peak, _METHODS[method],
             list(_flag_names(flags)) if flags else [], _DYNAMICS[dynamics], confidence, miss, t_miss,
             t_limit if t_limit == t_limit else None, unburnt, unburnt_error),
        )  # fmt: skip


def _with_settings(settings: dict[str, Any]) -> Assessor:
    return Assessor(**settings)
