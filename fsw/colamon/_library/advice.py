"""Advice on a burn: from `nav` mappings to the core's search, and from its answer to an object."""

import ctypes
import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._abi.avoid import ADVICE, AVOID_SETTINGS, NEIGHBOUR, VERDICT, Outcome, Standing
from .._abi.codes import wire_name
from .._abi.errors import EstimateError, refusal
from .._abi.limits import AVOID_RANGES
from .._abi.records import NAV
from .estimate import NavRecord, identify
from .keys import unknown_keys
from .native import core
from .settings import Settings


class Advice(NamedTuple):
    """A burn for `burner`, and what it achieves. Only the status `found` claims that it is safe.

    Read it by name: later releases may add fields.
    """

    burner: str
    status: str
    t: float
    dv: list[float]
    sigma: float
    wpc: float
    t_latest: float | None
    unverified: dict[str, str]

    def payload(self) -> dict[str, Any]:
        """Its fields of an `advice` message."""
        return {"v": 1, **self._asdict()}


def avoid_record(settings: Settings) -> np.ndarray:
    """One `colamon_avoid_settings`."""
    record = np.zeros(1, AVOID_SETTINGS.dtype)
    for name in AVOID_RANGES:
        record[name] = getattr(settings, name)
    return record


def advice_from(burner: str, record: Any, standings: Mapping[str, int]) -> Advice:
    """From a `colamon_advice`, and each neighbour's `Standing` by name. Where nothing was assessed, `wpc` is 1."""
    wpc, t_latest = float(record["wpc"]), float(record["t_latest"])
    return Advice(
        burner,
        wire_name(Outcome(int(record["outcome"]))),
        float(record["t"]),
        [float(value) + 0.0 for value in record["dv"]],
        float(record["sigma"]),
        1.0 if math.isnan(wpc) else wpc,
        None if math.isnan(t_latest) else t_latest,
        {name: wire_name(Standing(int(code))) for name, code in standings.items() if code >= Standing.STALE},
    )


class Question:
    """The neighbours of one burner, as the core takes them."""

    def __init__(self, estimates: Iterable[Mapping[str, Any]], burner: str) -> None:
        if not isinstance(burner, str):
            raise ValueError(f"burner: must be a spacecraft's name, not {burner!r:.40}")
        if isinstance(estimates, str | bytes) or not isinstance(estimates, Iterable):
            raise ValueError(f"estimates: must be a list of nav mappings, not {estimates!r:.40}")
        listed = [estimates] if isinstance(estimates, Mapping) else list(estimates)
        if not listed:
            raise ValueError("estimates: is empty; give one for each neighbour")
        self._burner = burner
        self._names: list[str] = []
        self._faults: dict[int, Exception] = {}
        self._neighbours = np.zeros(len(listed), NEIGHBOUR.dtype)
        for index, estimate in enumerate(listed):
            self._take(index, estimate)

    def _take(self, index: int, estimate: Mapping[str, Any]) -> None:
        neighbour, nav = self._neighbours[index : index + 1], NavRecord()
        self._names.append(f"estimates[{index}]")
        try:
            if isinstance(estimate, Mapping):
                chief, deputy = estimate.get("chief", "chief"), estimate.get("deputy", "deputy")
                if isinstance(chief, str) and isinstance(deputy, str):
                    self._names[index] = self._other(index, chief, deputy)
                    neighbour["burner_is_chief"] = chief == self._burner
            identify(estimate)
            nav.fill(estimate)
        except EstimateError as error:
            neighbour["doubt"], self._faults[index] = Standing.REFUSED, error
            return
        ctypes.memmove(neighbour.ctypes.data, nav.address, NAV.dtype.itemsize)
        for unknown in unknown_keys(estimate):
            warnings.warn(str(unknown), stacklevel=4)
            if unknown.certain:  # such as `HBR`: what was meant is not what is assessed
                neighbour["doubt"] = Standing.DISTRUSTED

    def _other(self, index: int, chief: str, deputy: str) -> str:
        if (chief == self._burner) == (deputy == self._burner):
            raise ValueError(
                f"burner: {self._burner!r} must be either the chief or the deputy of every estimate, "
                f"but estimates[{index}] has the chief {chief!r} and the deputy {deputy!r}"
            )
        return deputy if chief == self._burner else chief

    def answer(self, settings: Settings, workspace: np.ndarray, latest: bool) -> Advice:
        options, wanted, count = settings.record(), avoid_record(settings), self._neighbours.size
        wanted["find_latest"] = bool(latest)
        memory = np.empty(core().colamon_avoid_bytes(options.ctypes.data, wanted.ctypes.data, count), np.uint8)
        advice, verdicts = np.zeros(1, ADVICE.dtype), np.zeros(count, VERDICT.dtype)
        status = core().colamon_avoid(
            *(options.ctypes.data, wanted.ctypes.data, self._neighbours.ctypes.data, count),
            *(workspace.ctypes.data, workspace.size, memory.ctypes.data, memory.size),
            *(advice.ctypes.data, verdicts.ctypes.data),
        )
        if status:
            raise refusal(status)
        codes = enumerate(verdicts["status"].tolist())
        faults = {index: refusal(code, settings.max_horizon) for index, code in codes if code} | self._faults
        if math.isnan(advice["t"][0]):  # not even a time is known
            raise faults[0]
        standings: dict[str, int] = {}
        for index, name in enumerate(self._names):
            standings[name] = max(standings.get(name, 0), int(verdicts["standing"][index]))
            if index in faults:
                warnings.warn(f"the estimate of {name!r} is refused: {faults[index]}", stacklevel=3)
        return advice_from(self._burner, advice[0], standings)
