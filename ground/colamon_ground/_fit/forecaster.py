"""Forecasts by the compiled core, with an estimate's own noise or with a trial one."""

import ctypes
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from colamon._abi.codes import Given
from colamon._abi.errors import refusal
from colamon._abi.limits import MAX_BURNS, SETTING_RANGES
from colamon._abi.records import NAV, STATE
from colamon._library.estimate import NavRecord
from colamon._library.native import core
from colamon._library.settings import Settings

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Burn = Sequence[float]  # t, dv and sigma

_LONGEST_LEAD = 2.0  # horizons
# Forecasts share their response to noise if their leads and orbits agree to about this.
_ALIKE = 0.01


class Fix(NamedTuple):
    """One estimate of a log."""

    t: float
    state: Array
    variances: Array  # of `state`
    record: bytes  # its `colamon_nav`


class Forecaster:
    def __init__(self, settings: Settings) -> None:
        longest = min(_LONGEST_LEAD * settings.max_horizon, SETTING_RANGES["max_horizon"].greatest)
        self._settings, self._record = settings, NavRecord()
        self._options, self._roomy = settings.record(), replace(settings, max_horizon=longest, max_segments=0).record()
        memory = np.ctypeslib.as_array((ctypes.c_uint8 * NAV.dtype.itemsize).from_address(self._record.address))
        self._bytes, self._nav = memory.data, memory.view(NAV.dtype)[0]
        self._estimate = self._nav["estimate"]
        self._burns = self._estimate["burns"].view(float).reshape(MAX_BURNS, -1)
        sizes = [core().colamon_nav_workspace_bytes(options.ctypes.data) for options in (self._options, self._roomy)]
        self._workspace = np.zeros(max(sizes), np.uint8)
        arguments = self._record.address, self._workspace.ctypes.data, self._workspace.size
        self._to_check, self._to_carry = (self._options.ctypes.data, *arguments), (self._roomy.ctypes.data, *arguments)
        self._result = np.zeros(1, STATE.dtype)
        self._result_address = self._result.ctypes.data
        self._mean, self._variances = self._result["mean"][0], self._result["cov"][0].diagonal()

    def read(self, estimate: Mapping[str, Any]) -> tuple[Fix, list[Burn]]:
        """An estimate, and the burns that it announces. Raises `EstimateError` as an assessment would."""
        self._record.fill(estimate)
        if status := core().colamon_check(*self._to_check):
            raise refusal(status, self._settings.max_horizon)
        read = self._estimate
        fix = Fix(float(read["t"]), read["state"].copy(), read["cov"].diagonal().copy(), bytes(self._bytes))
        return fix, self._burns[: read["burn_count"]].tolist()

    def horizon(self, fix: Fix) -> float:
        self._load(fix, ())
        return float(self._estimate["horizon"]) if self._has(Given.HORIZON) else self._settings.horizon

    def noise(self, fix: Fix) -> dict[str, list[float]]:
        """The noise fields under which `fix` is forecast, from itself or from the configuration."""
        self._load(fix, ())
        white = (self._nav if self._has(Given.PROCESS_NOISE) else self._options[0])["process_noise"]
        fields = {"process_noise": white} if white.any() else {}
        if self._has(Given.ACCEL_TAU):
            fields |= {"accel_sigma": self._estimate["accel_sigma"], "accel_tau": self._nav["accel_tau"]}
        return {name: values.tolist() for name, values in fields.items()}

    def forecast(self, fix: Fix, burns: Sequence[Burn], t: float) -> tuple[Array, Array]:
        """The state at `t` after these burns, and its variances, as the monitor would forecast them."""
        self._load(fix, burns)
        variances = self._carry(t)
        return self._mean.copy(), variances

    def without_noise(self, fix: Fix, burns: Sequence[Burn], t: float, tau: float | None) -> Array:
        """The variances at `t` that remain when the noise is set to zero, with `tau` as the `accel_tau` if given."""
        self._load(fix, burns)
        self._silence(tau)
        return self._carry(t)

    def depends_on_tau(self, fix: Fix) -> bool:
        """Whether `without_noise` does, because the estimate has its own error of `accel`."""
        self._load(fix, ())
        return self._has(Given.ACCEL_COV) or (self._estimate["accel_sigma"].any() and not self._has(Given.ACCEL_TAU))

    def likeness(self, fix: Fix, t: float) -> tuple[float, ...]:
        """Equal for forecasts that respond alike to noise."""
        self._load(fix, ())
        if self._has(Given.CHIEF_STATE):
            position, velocity = self._estimate["chief_state"].reshape(2, 3)
            radius, speed = math.hypot(*position), math.hypot(*velocity)
            orbit = [math.log(radius), math.log(speed), position @ velocity / (radius * speed), *fix.state[:3] / radius]
        else:
            orbit = [math.log(self._estimate["mean_motion"])]
        return tuple(round(value / _ALIKE) for value in (math.log(t - fix.t), *orbit))

    def response(self, fix: Fix, burns: Sequence[Burn], t: float, tau: float | None) -> Array:
        """A row for each Hill axis: the variances at `t` from a unit of noise on it, Gauss-Markov or else white."""
        self._load(fix, [(*burn[:4], 0.0, 0.0, 0.0) for burn in burns])
        self._silence(tau)
        self._estimate["cov"] = self._estimate["accel_sigma"] = self._nav["accel_cov"] = 0.0
        noise = self._nav["process_noise"] if tau is None else self._estimate["accel_sigma"]
        rows = []
        for unit in np.eye(3):
            noise[:] = unit
            rows.append(self._carry(t))
        return np.array(rows)

    def _has(self, field: Given) -> bool:
        return bool(self._estimate["given"] & field.value)

    def _load(self, fix: Fix, burns: Sequence[Burn]) -> None:
        if len(burns) > MAX_BURNS:
            raise ValueError(f"a forecast can hold at most {MAX_BURNS} burns")
        self._bytes[:] = fix.record
        self._estimate["burn_count"] = len(burns)
        if burns:
            self._burns[: len(burns)] = burns

    def _silence(self, tau: float | None) -> None:
        self._nav["process_noise"] = 0.0
        self._estimate["given"] |= Given.PROCESS_NOISE.value
        if tau is not None:
            self._nav["accel_tau"] = tau
            self._estimate["given"] |= Given.ACCEL_TAU.value
        if self._has(Given.ACCEL_TAU):
            self._estimate["accel_sigma"] = 0.0

    def _carry(self, t: float) -> Array:
        if status := core().colamon_carry(*self._to_carry, t, self._result_address):
            raise refusal(status)
        return self._variances.copy()
