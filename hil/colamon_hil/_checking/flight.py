"""The core as a small flight computer would use it: six pairs and two orbits, in memory that is laid out once."""

import ctypes
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from colamon._abi.avoid import ADVICE, NEIGHBOUR, VERDICT
from colamon._abi.monitor_records import CONFIG
from colamon._abi.records import NAV, RISK
from colamon._library.advice import avoid_record
from colamon._library.estimate import NavRecord
from colamon._library.native import core as loaded
from colamon._library.settings import Settings
from colamon_hil._checking.cores import Area, Core
from colamon_hil._reference import Threat

PAIRS = 6
SEGMENTS = 30  # of a path: enough in low orbit for noise and the three orbits over which a burn must hold


class Memory(NamedTuple):
    """The monitor's block. Until a monitor is started there, it serves single assessments and searches."""

    monitor: Area
    workspace: Area
    search: Area

    @property
    def size(self) -> int:
        return self.monitor.size


def settings(**keys: Any) -> Settings:
    return Settings(max_segments=SEGMENTS, **keys)


def monitor_config() -> np.ndarray:
    """One spacecraft may burn, and there is room for it to be in every pair."""
    config = np.zeros(1, CONFIG.dtype)
    loaded().colamon_default_monitor_config(config.ctypes.data)
    config["options"] = settings().record()
    config["max_pairs"] = config["max_neighbours"] = PAIRS
    config["depth"] = config["burner_count"] = 1
    config["stale_after"] = 100.0
    return config


@cache
def memory() -> Memory:
    config = monitor_config()
    whole = loaded().colamon_monitor_bytes(config.ctypes.data)
    workspace = loaded().colamon_nav_workspace_bytes(config["options"].ctypes.data)
    return Memory(Area(0, whole), Area(0, workspace), Area(workspace, whole - workspace))


def nav_record(estimate: Mapping[str, Any]) -> np.ndarray:
    record = NavRecord()
    record.fill(estimate)
    return np.frombuffer(ctypes.string_at(record.address, NAV.dtype.itemsize), NAV.dtype)


def sized(area: Area) -> tuple[Area, int]:
    return area, area.size


def assess(core: Core, estimate: Mapping[str, Any], **keys: Any) -> Any:
    """A risk record."""
    options, risk = settings(**keys).record(), np.zeros(1, RISK.dtype)
    core.call("colamon_assess_nav", options, nav_record(estimate), *sized(memory().workspace), risk)
    return risk[0]


def avoid(core: Core, threat: Threat) -> Any:
    """An advice record."""
    advice, verdicts = np.zeros(1, ADVICE.dtype), np.zeros(len(threat.estimates), VERDICT.dtype)
    core.call("colamon_avoid", *_question(threat), *sized(memory().search), advice, verdicts)
    return advice[0]


def holds(core: Core, threat: Threat, advised: Any) -> bool:
    """Whether this core finds that a burn, which another may have advised, meets the target."""
    advice, verdicts = np.array([advised]), np.zeros(len(threat.estimates), VERDICT.dtype)
    core.call("colamon_recheck_advice", *_question(threat), advice, verdicts)
    return bool(advice["holds"][0])


def _question(threat: Threat) -> tuple[Any, ...]:
    chosen, neighbours = settings(**threat.settings), np.zeros(len(threat.estimates), NEIGHBOUR.dtype)
    neighbours["nav"] = np.concatenate([nav_record(estimate) for estimate in threat.estimates])
    neighbours["burner_is_chief"] = [estimate["chief"] == threat.burner for estimate in threat.estimates]
    return chosen.record(), avoid_record(chosen), neighbours, neighbours.size, *sized(memory().workspace)
