"""The keys that bear on a monitor's decisions."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ..._abi.errors import unknown_key
from ..._abi.monitor_records import BURNER, CONFIG, DEPTH, STALE_AFTER, Clock
from ..advice import avoid_record
from ..settings import Settings
from .names import checked_name

CLOCKS = ("wall", "bus")
MOST_PAIRS = 4096  # the largest table whose `health` always fits in one frame
NAME_BYTES = 128 * MOST_PAIRS  # of all the table's names together, for the same reason
MOST_BURNERS = 1024
MOST_NEIGHBOURS = 64  # of one burner; advice names those beyond as refused


@dataclass(frozen=True)
class MonitorSettings:
    """Checked when made. The configuration template gives each one's meaning and unit."""

    settings: Settings = field(default_factory=Settings)
    name: str = "colamon"
    clock: str = "wall"
    watch: tuple[str, ...] = ()
    expected_pairs: tuple[tuple[str, str], ...] = ()
    max_pairs: int = 2048
    stale_after: float = STALE_AFTER
    distrust: bool = False
    burners: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        checked_name("name", self.name)
        require(self.clock in CLOCKS, "clock", '"wall" or "bus"', self.clock)
        require(type(self.distrust) is bool, "distrust", "true or false", self.distrust)
        require_seconds("stale_after", self.stale_after)
        require_whole("max_pairs", self.max_pairs, 1, MOST_PAIRS)
        object.__setattr__(self, "watch", _names("watch", self.watch))
        object.__setattr__(self, "burners", tuple(dict.fromkeys(_names("burners", self.burners))))
        require(len(self.burners) <= MOST_BURNERS, "burners", f"at most {MOST_BURNERS} names", len(self.burners))
        object.__setattr__(self, "expected_pairs", self._checked_pairs())

    @staticmethod
    def from_keys(keys: Mapping[str, Any]) -> "MonitorSettings":
        for key in keys:
            if key not in SETTINGS_KEYS and key not in OWN_KEYS:
                raise ValueError(unknown_key(key, SETTINGS_KEYS + OWN_KEYS))
        settings = Settings(**{key: keys[key] for key in SETTINGS_KEYS if key in keys})
        return MonitorSettings(settings, **{key: keys[key] for key in OWN_KEYS if key in keys})

    def monitor_keys(self) -> dict[str, Any]:
        """The arguments of `colamon.Monitor` that differ from their defaults."""
        usual = MonitorSettings()
        given = vars(self.settings) | {key: getattr(self, key) for key in OWN_KEYS}
        return {key: value for key, value in given.items() if value != (vars(usual.settings) | vars(usual))[key]}

    def watches(self, chief: str, deputy: str) -> bool:
        """Whether this monitor is responsible for the pair."""
        return not self.watch or chief in self.watch or deputy in self.watch

    def records(self, max_pairs: int) -> tuple[np.ndarray, np.ndarray]:
        """One `colamon_monitor_config`, and the burners, numbered by their rank."""
        config, burners = np.zeros(1, CONFIG.dtype), np.zeros(len(self.burners), BURNER.dtype)
        config["options"], config["avoid"] = self.settings.record(), avoid_record(self.settings)
        config["stale_after"], config["distrust"] = self.stale_after, self.distrust
        config["clock"], config["first_id"] = Clock[self.clock.upper()], 1
        config["max_pairs"], config["max_name_bytes"], config["depth"] = max_pairs, NAME_BYTES, DEPTH
        config["burner_count"], config["max_neighbours"] = burners.size, min(max_pairs, MOST_NEIGHBOURS)
        burners["spacecraft"] = range(burners.size)
        burners["elsewhere"] = [not self.watches(name, name) for name in self.burners]
        return config, burners

    def _checked_pairs(self) -> tuple[tuple[str, str], ...]:
        key, shape = "expected_pairs", 'a list like [["chief", "deputy"]]'
        require(isinstance(self.expected_pairs, list | tuple), key, shape, self.expected_pairs)
        pairs: dict[tuple[str, str], None] = {}
        for entry in self.expected_pairs:
            require(isinstance(entry, list | tuple) and len(entry) == 2, key, shape, entry)
            chief, deputy = _names(key, entry)
            if not self.watches(chief, deputy):
                raise ValueError(f"{key}: neither {chief!r} nor {deputy!r} is in watch")
            pairs[chief, deputy] = None
        if len(pairs) > self.max_pairs:
            raise ValueError(f"{key}: {len(pairs)} pairs do not fit max_pairs = {self.max_pairs}")
        if sum(len("".join(pair).encode()) for pair in pairs) > NAME_BYTES:
            raise ValueError(f"{key}: the names take over {NAME_BYTES} bytes")
        return tuple(pairs)


SETTINGS_KEYS = tuple(entry.name for entry in fields(Settings) if entry.init)
OWN_KEYS = tuple(entry.name for entry in fields(MonitorSettings) if entry.name != "settings")


def require(holds: bool, key: str, expected: str, value: object) -> None:
    if not holds:
        raise ValueError(f"{key}: must be {expected}, not {value!r}")


def require_seconds(key: str, value: object) -> None:
    holds = isinstance(value, int | float) and not isinstance(value, bool) and 0 < value < sys.float_info.max
    require(holds, key, "seconds above 0", value)


def require_whole(key: str, value: object, low: int, high: int) -> None:
    require(type(value) is int and low <= value <= high, key, f"a whole number from {low} to {high}", value)


def _names(key: str, names: Any) -> tuple[str, ...]:
    require(isinstance(names, list | tuple), key, "a list of names", names)
    return tuple(checked_name(key, name) for name in names)
