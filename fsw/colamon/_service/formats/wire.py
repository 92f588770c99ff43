"""Wire format, version 1: a topic frame, then a msgpack map with string keys and `v: 1`."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

import msgpack

from colamon._abi.errors import EstimateError
from colamon._library.monitor.names import MAX_NAME_BYTES as MAX_NAME_BYTES
from colamon._library.monitor.names import checked_name

VERSION = 1
MAX_INPUT_BYTES = 64 << 10  # a monitor reads no longer payload; a full `nav` is under 2 KiB
MAX_FRAME_BYTES = 2 << 20  # the bus passes no longer frame

Payload = dict[str, Any]

_SMALL_BUFFER = {"buf_size": 1024} if msgpack.version >= (1, 1) else {}  # older ones cannot be told


class WireError(ValueError):
    """A message that breaks the wire format. `reason` is the counter it goes under."""

    def __init__(self, reason: str, text: str) -> None:
        super().__init__(text)
        self.reason = reason


def encode(payload: Mapping[str, Any]) -> bytes:
    """Pack a payload, adding `v` if it has none. NumPy arrays and scalars are accepted."""
    if "v" not in payload:
        payload = {"v": VERSION, **payload}
    frame: bytes = msgpack.packb(payload, default=_plain, **_SMALL_BUFFER)
    return frame


def decode(frame: bytes | memoryview) -> Payload:
    """Unpack a payload and check its version. Raises WireError and nothing else."""
    try:
        payload = _unpack(frame)
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException) as error:
        detail = str(error)[:100] or type(error).__name__
        raise WireError("malformed", f"payload: not valid msgpack ({detail})") from None
    if type(payload) is not dict:
        raise WireError("malformed", f"payload: must be a map, not {type(payload).__name__}")
    version = payload.get("v")
    if version != VERSION or version is True:
        raise WireError("version", f"v: must be {VERSION}, not {reprlib.repr(version)}")
    return payload


def _unpack(frame: bytes | memoryview) -> Any:
    try:
        return msgpack.unpackb(frame)
    except ValueError:  # text that is not UTF-8, or a key that is not text, may be in a part that nobody reads
        return msgpack.unpackb(frame, strict_map_key=False, unicode_errors="surrogateescape", object_pairs_hook=_named)


def _named(entries: Iterable[tuple[Any, Any]]) -> Payload:
    return {key: value for key, value in entries if not isinstance(key, list | dict)}


def topic(kind: str, payload: Mapping[str, Any]) -> bytes:
    """The topic on which a payload of this kind is published."""
    if kind in ("nav", "risk", "cola", "advice"):
        return pair_topic(kind, payload["chief"], payload["deputy"])
    if kind == "tock":
        return f"tock/{payload['monitor']}".encode()
    return kind.encode()


def pair_topic(kind: str, chief: str, deputy: str) -> bytes:
    """`KIND/CHIEF/DEPUTY`. Names may hold slashes, so only the payload identifies the pair."""
    return f"{kind}/{chief}/{deputy}".encode()


def kind_of(topic: bytes) -> str:
    """A topic's first part. Any bytes are accepted."""
    return topic.partition(b"/")[0].decode("latin-1")


def name_field(payload: Mapping[str, Any], key: str) -> str:
    """A spacecraft's or monitor's name from a payload."""
    try:
        return checked_name(key, payload.get(key))
    except EstimateError as error:
        raise WireError(error.reason, str(error)) from None


def time_field(payload: Mapping[str, Any]) -> float:
    """A payload's time stamp `t`, in seconds on the mission clock."""
    t = payload.get("t")
    if type(t) is not float and type(t) is not int:
        raise _wrong_type("t", t, "a number")
    if not math.isfinite(t):
        raise WireError("non_finite", f"t: must be finite, not {t}")
    return float(t)


def _wrong_type(key: str, value: object, expected: str) -> WireError:
    if value is None:
        return WireError("missing_field", f"{key}: missing")
    return WireError("malformed", f"{key}: must be {expected}, not {type(value).__name__}")


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"cannot encode {type(value).__name__}")
