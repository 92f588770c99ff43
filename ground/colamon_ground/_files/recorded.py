"""The estimates of a recording, as the monitors were sent them."""

from collections.abc import Iterator
from typing import Any

from colamon._library.keys import BURN_KEYS, KEYS, unknown_keys
from colamon_ground._files.entry import Entry, Remark, Restart
from colamon_ground._files.source import Source
from colamon_sim._formats.recording import Recording

_KNOWN = frozenset(KEYS)
_MOST_REMARKS = 20


def recorded_entries(source: Source) -> Iterator[Entry | Remark | Restart | ValueError]:
    """A monitor ignores unknown keys, so here they are remarked on and not refused."""
    recording = Recording(source.name, source)  # type: ignore[arg-type]
    said: set[str] = set()
    for number, (kind, payload) in enumerate(recording.messages(), start=1):
        if kind == "reset":
            yield Restart()
        elif kind == "nav":
            where = f"{source.name}: message {number}"
            shaped = isinstance(burns := payload.get("burns"), list) and all(isinstance(b, dict) for b in burns)
            unknown = unknown_keys(payload if shaped else {**payload, "burns": None})
            for key in unknown:
                if str(key) not in said and len(said) < _MOST_REMARKS:
                    said.add(str(key))
                    yield Remark(f"{where}: {key}", doubt=key.meant is not None)
            yield Entry(where, _known_part(payload, shaped) if unknown else payload)
    if count := recording.unreadable["nav"]:
        yield ValueError(f"{source.name}: {count:,} of its nav messages could not be read")
    if not recording.complete:
        yield Remark(f"{source.name}: the recording was cut off; it was read up to its last whole message")


def _known_part(nav: dict[Any, Any], with_burns: bool) -> dict[str, Any]:
    kept = {key: value for key, value in nav.items() if key in _KNOWN}
    if with_burns:
        kept["burns"] = [{key: burn[key] for key in BURN_KEYS if key in burn} for burn in nav["burns"]]
    return kept
