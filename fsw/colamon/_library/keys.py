"""The keys of a `nav` mapping, and what is made of those that are not among them."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from .._abi.errors import lookalikes, squeezed

KEYS = (
    *("v", "chief", "deputy", "seq", "t", "state", "cov", "sigma", "hbr", "horizon"),
    *("mean_motion", "chief_state", "earth_angle", "dynamics"),
    *("accel", "accel_sigma", "accel_tau", "process_noise", "burns"),
)
BURN_KEYS = ("t", "dv", "sigma")
_KEY_SET, _BURN_KEY_SET = frozenset(KEYS), frozenset(BURN_KEYS)
_MOST_COMPARED = 8  # unknown keys of one map that get the slow comparison of spellings
_CLOSE = 0.8  # of difflib's ratio
_LONGEST_KEY = 64


class UnknownKey(NamedTuple):
    """A key that is ignored."""

    key: object
    place: str  # "", or as in " of burns[0]"
    meant: str | None  # an absent key that it looks like
    certain: bool  # it differs from that only in case or separators

    def __str__(self) -> str:
        hint = f"; did you mean {self.meant!r}?" if self.meant else ""
        return f"the unknown key {self.key!r:.40}{self.place} is ignored{hint}"


@lru_cache(maxsize=256)
def _lookalikes(key: str, known: frozenset[str]) -> list[str]:
    return lookalikes(key, known, _CLOSE)


def _unknown(mapping: Mapping[Any, Any], known: frozenset[str], place: str) -> Iterator[UnknownKey]:
    absent = {squeezed(name): name for name in known if mapping.get(name) is None}
    if mapping.get("cov") is not None or mapping.get("sigma") is not None:  # either stands for the other
        absent.pop("cov", None)
        absent.pop("sigma", None)
    for index, key in enumerate(key for key in mapping if key not in known):
        text = (key.decode("latin-1") if isinstance(key, bytes) else str(key))[:_LONGEST_KEY]
        if same := absent.get(squeezed(text)):
            yield UnknownKey(key, place, same, True)
        else:
            near = _lookalikes(text, known) if index < _MOST_COMPARED else ()
            yield UnknownKey(key, place, next((name for name in near if squeezed(name) in absent), None), False)


def unknown_keys(estimate: Mapping[Any, Any]) -> list[UnknownKey]:
    """Those of an estimate whose shape has been checked, and of its burns."""
    found = [] if _KEY_SET.issuperset(estimate) else list(_unknown(estimate, _KEY_SET, ""))
    burns = estimate.get("burns")
    if burns is not None:
        for index, burn in enumerate(burns):
            if not _BURN_KEY_SET.issuperset(burn):
                found += _unknown(burn, _BURN_KEY_SET, f" of burns[{index}]")
    return found
