"""A short cut from a plain `nav` frame to its record, which halves the cost of a flood.

It refuses nothing and repairs nothing. Whatever is not a msgpack map of the usual keys, each once and in its usual
shape, is left to the library's decoder, which is the definition. The tests hold the two to the same bytes.
"""

import math

import numpy as np

from ..._abi.codes import Dynamics, Given, wire_name
from ..._abi.records import NAV
from ..numerics.kernel import Array, Pointer, Record, inline, kernel
from ..numerics.memory import pointer_to, stack, view, zeroed

NOT_PLAIN = -1  # in place of a position in the frame

_KEYS = (
    *("v", "chief", "deputy", "t", "state", "cov", "seq", "dynamics", "burns", "hbr", "horizon", "mean_motion"),
    *("chief_state", "earth_angle", "accel", "accel_sigma", "accel_tau", "process_noise"),
)
V, CHIEF, DEPUTY, T, STATE, COV, SEQ, DYNAMICS, BURNS, HBR, HORIZON, MEAN_MOTION = range(12)
CHIEF_STATE, EARTH_ANGLE, ACCEL, ACCEL_SIGMA, ACCEL_TAU, PROCESS_NOISE = range(12, 18)
_REQUIRED = (1 << SEQ) - 1


def _spelt(words: list[str]) -> np.ndarray:
    """Each word as msgpack writes it."""
    return np.array([[0xA0 + len(word), *word.encode().ljust(15)] for word in words], "u1")


def _words_at(key: str) -> tuple[int, int]:
    """Where a member starts in the record, and its length, in doubles."""
    fields = {**NAV.dtype.fields, **NAV.dtype["estimate"].fields}  # type: ignore[dict-item]
    return (fields[key][1] // 8, fields[key][0].itemsize // 8) if key in fields else (0, 0)


_KEY_BYTES, _MODEL_BYTES = _spelt(list(_KEYS)), _spelt([wire_name(model) for model in Dynamics])
_PLACES = np.array([_words_at(key) for key in _KEYS], "i8")
_GIVEN = np.array([Given.__members__.get(key.upper(), 0) for key in _KEYS], "i8")
_NAV, _BYTE, _DOUBLE, _INDEX = NAV.dtype, np.dtype("u1"), np.dtype("f8"), np.dtype("i8")
_NAV_WORDS = _NAV.itemsize // 8


@inline
def _big_endian(frame: Array, at: int, size: int) -> int:
    bits = 0
    for k in range(size):
        bits = bits << 8 | int(frame[at + k])
    return bits


@kernel
def _integer(frame: Array, at: int) -> tuple[int, int]:
    """Like the others, it returns the position after what it has read."""
    if not 0 <= at < frame.size:
        return NOT_PLAIN, 0
    mark = int(frame[at])
    if mark < 0x80 or mark >= 0xE0:
        return at + 1, mark if mark < 0x80 else mark - 0x100
    size = 1 << (mark & 3)
    if not 0xCC <= mark <= 0xD3 or at + size >= frame.size:
        return NOT_PLAIN, 0
    value, spare = _big_endian(frame, at + 1, size), 64 - 8 * size
    if mark >= 0xD0:
        return at + 1 + size, value << spare >> spare
    return at + 1 + size if value >= 0 else NOT_PLAIN, value


@kernel
def _numbers(frame: Array, at: int, values: Array, first: int, count: int) -> int:
    for k in range(first, first + count):
        if 0 <= at < frame.size - 8 and frame[at] == 0xCB:
            at, values[k] = at + 9, np.int64(_big_endian(frame, at + 1, 8)).view(np.float64)
        else:
            at, values[k] = _integer(frame, at)
    return at


@kernel
def _length(frame: Array, at: int, short: int, long: int) -> tuple[int, int]:
    """Of a list or a map, whose two marks are given."""
    if 0 <= at < frame.size and frame[at] & 0xF0 == short:
        return at + 1, int(frame[at]) - short
    if 0 <= at < frame.size - 2 and frame[at] == long:
        return at + 3, _big_endian(frame, at + 1, 2)
    return NOT_PLAIN, -1


@inline
def _list(frame: Array, at: int) -> tuple[int, int]:
    return _length(frame, at, 0x90, 0xDC)


@kernel
def _vector(frame: Array, at: int, values: Array, first: int, count: int) -> int:
    at, length = _list(frame, at)
    return _numbers(frame, at, values, first, count) if length == count else NOT_PLAIN


@kernel
def _word(frame: Array, at: int, words: Array) -> tuple[int, int]:
    for index in range(words.shape[0]):
        size, same = int(words[index, 0]) - 0xA0 + 1, 0
        while same < size and 0 <= at <= frame.size - size and frame[at + same] == words[index, same]:
            same += 1
        if same == size:
            return at + size, index
    return NOT_PLAIN, 0


@kernel
def _name(frame: Array, at: int, ends: Array, first: int) -> int:
    if not 0 <= at < frame.size - 1 or not (frame[at] & 0xE0 == 0xA0 or frame[at] == 0xD9):
        return NOT_PLAIN
    ends[first] = at + 2 if frame[at] == 0xD9 else at + 1
    ends[first + 1] = ends[first] + (frame[at + 1] if frame[at] == 0xD9 else frame[at] & 0x1F)
    return int(ends[first + 1])


@kernel
def _covariance(frame: Array, at: int, nav: Record) -> int:
    values = stack(0.0, 81)
    at, length = _list(frame, at)
    size, triangle = 6 if length in (6, 21, 36) else 9, length in (21, 45)
    if length == size:
        for row in range(size):
            at = _vector(frame, at, values, row * size, size)
    else:
        at = _numbers(frame, at, values, 0, length) if triangle or length == size * size else NOT_PLAIN
    if at == NOT_PLAIN:
        return at
    for i in range(size):
        for j in range(size):
            value = values[(max(i, j) * (max(i, j) + 1) >> 1) + min(i, j) if triangle else i * size + j]
            if i >= 6:
                nav.accel_cov[i - 6, j] = value
            elif j < 6:
                nav.estimate.cov[i, j] = value
            elif not math.isfinite(value) or (not triangle and value != values[j * size + i]):
                return NOT_PLAIN  # the record has no room for the block that mirrors `accel_cov`
    nav.estimate.given |= Given.ACCEL_COV.value if size == 9 else 0
    return at


@kernel
def _member(frame: Array, at: int, key: int, nav: Record) -> int:
    values, first, count = view(pointer_to(nav), 0, _DOUBLE, (_NAV_WORDS,)), _PLACES[key, 0], _PLACES[key, 1]
    nav.estimate.given |= _GIVEN[key]
    if count > 1 and (key < ACCEL_SIGMA or _list(frame, at)[0] != NOT_PLAIN):
        return _vector(frame, at, values, first, count)
    at = _numbers(frame, at, values, first, 1)
    for axis in range(1, count):
        values[first + axis] = values[first]
    return at


@kernel
def read(data: Pointer, size: int, nav: Record, found: Pointer) -> int:
    frame, results = view(data, 0, _BYTE, (size,)), view(found, 0, _INDEX, (5,))
    view(pointer_to(nav), 0, _NAV, (1,))[0] = zeroed(_NAV)
    (at, count), seen, results[4] = _length(frame, 0, 0x80, 0xDE), 0, 0
    for _ in range(count):
        at, key = _word(frame, at, _KEY_BYTES)
        if at == NOT_PLAIN or seen >> key & 1:
            return 0
        seen |= 1 << key
        if key == V:
            at, version = _integer(frame, at)
            at = at if version == 1 else NOT_PLAIN
        elif key in (CHIEF, DEPUTY):
            at = _name(frame, at, results, 2 * (key - CHIEF))
        elif key == SEQ:
            at, results[4] = _integer(frame, at)
        elif key == COV:
            at = _covariance(frame, at, nav)
        elif key == DYNAMICS:
            at, model = _word(frame, at, _MODEL_BYTES)
            at, nav.estimate.dynamics = at if model != Dynamics.AUTO.value else NOT_PLAIN, model
        elif key == BURNS:
            at = _vector(frame, at, nav.accel_tau, 0, 0)  # only an empty list is plain
        else:
            at = _member(frame, at, key, nav)
    lone_tau = seen >> ACCEL_TAU & 1 and not seen >> ACCEL_SIGMA & 1
    return int(at == size and seen & _REQUIRED == _REQUIRED and not lone_tau)
