"""Read one orbit ephemeris message (CCSDS 502.0-B-3) into segments. A bad line costs only what it belongs to."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from colamon._abi.errors import lookalikes
from colamon._service.formats.text_file import excerpt, lookalike_hint
from colamon_ground._cdm.message import state_problem
from colamon_ground._cdm.syntax import COMMENT, STRAY, Field
from colamon_ground._files.dates import Calendar
from colamon_ground._files.oem import frames
from colamon_ground._files.oem.series import Series, Spool

FAULT = "!"  # the key of a field whose value says what is wrong at its line
_NEWEST_VERSION = 3
HEADER = ("CCSDS_OEM_VERS", "CLASSIFICATION", "CREATION_DATE", "ORIGINATOR", "MESSAGE_ID")
_METADATA = (
    *("OBJECT_NAME", "OBJECT_ID", "CENTER_NAME", "REF_FRAME", "REF_FRAME_EPOCH", "TIME_SYSTEM", "START_TIME"),
    *("USEABLE_START_TIME", "USEABLE_STOP_TIME", "STOP_TIME", "INTERPOLATION", "INTERPOLATION_DEGREE"),
)
_KEYWORDS = {"header": HEADER, "metadata": _METADATA, "states": (), "covariances": ("EPOCH", "COV_REF_FRAME")}
_MARKERS = ("META_START", "META_STOP", "COVARIANCE_START", "COVARIANCE_STOP")
_REACH = 1 << 62  # ns: 146 years either side of 2000
_TRIANGLE = 21


@dataclass
class Segment:
    """A stretch over which the states are smooth. Values are in km and s, as written."""

    where: str
    name: str
    frame: str
    frame_epoch: int | None
    system: str
    start: int  # of the usable part
    stop: int
    states: Series
    covariances: Series  # the lower triangle, then the `frames.Axes`


def read_segments(file: str, fields: Iterable[Field], spool: Spool) -> Iterator[Segment | ValueError]:
    reader = _Reader(file, spool)
    field = None
    for field in fields:
        if field.key == COMMENT:
            continue
        try:
            reader.take(field)
        except ValueError as error:
            reader.fail(field.line, str(error))
            if reader.part == "header" and field.starts_message:
                break
        if reader.done:
            yield from reader.done
            reader.done.clear()
    else:
        reader.finish(field.line if field else 1)
    yield from reader.done


class _Reader:
    def __init__(self, file: str, spool: Spool) -> None:
        self._file, self._spool, self._calendar = file, spool, Calendar()
        self.part = "header"
        self.done: list[Segment | ValueError] = []
        self._metadata: dict[str, Field] = {}
        self._segment: Segment | None = None
        self._refusal: ValueError | None = None  # of the segment; its lines are still checked
        self._system = "UTC"
        self._matrix: list[float] | None = None  # the numbers so far; None after a fault, until the next EPOCH
        self._epoch = self._rows = self._matrix_line = 0
        self._axes = frames.Axes.STATE

    def fail(self, line: int, cause: str) -> None:
        self.done.append(ValueError(f"{self._file}:{line}: {cause}"))
        self._matrix = None

    def take(self, field: Field) -> None:
        if field.key != STRAY:
            self._keyword(field)
        elif field.value[0].isalpha() and field.value.upper() in _MARKERS:
            self._marker(field.value.upper(), field.line)
        elif self.part == "states":
            self._state(field.value.split())
        elif self.part == "covariances":
            self._row(field.value.split())
        else:
            raise ValueError(f"expected KEY = value in the {self.part}, got {excerpt(field.value)}")

    def finish(self, line: int) -> None:
        if self.part in ("header", "metadata"):
            self.fail(line, f"the message ends in its {self.part}, without states")
        elif self.part == "covariances":
            self.fail(line, "COVARIANCE_STOP: missing, so the last covariance may have been cut short")
        self._end_segment()

    def _marker(self, marker: str, line: int) -> None:
        self._end_matrix()
        if marker == "META_START":
            self._end_segment()
            self.part, self._metadata = "metadata", {"": Field(STRAY, marker, None, line)}
        elif (marker == "META_STOP") != (self.part == "metadata") or self.part == "header":
            raise ValueError(f"{marker}: out of place in the {self.part}")
        elif marker == "META_STOP":
            self.part = "states"
            self._begin_segment()
        else:
            self.part = "covariances" if marker == "COVARIANCE_START" else "states"

    def _keyword(self, field: Field) -> None:
        key = field.key
        if key == FAULT:
            raise ValueError(field.value)
        if key not in _KEYWORDS[self.part]:
            nearest = lookalikes(key, _KEYWORDS[self.part], 0.6)
            hint = f"did you mean {nearest[0]}?" if nearest else "remove it, or make it a COMMENT"
            raise ValueError(f"{key}: unknown keyword in the {self.part} of an ephemeris; {hint}")
        if self.part == "metadata":
            self._metadata[key] = field
        elif field.starts_message and field.value[:1].isdigit() and int(field.value[0]) > _NEWEST_VERSION:
            raise ValueError(f"{key}: version {field.value} is newer than {_NEWEST_VERSION}.0, the newest that is read")
        elif key == "EPOCH":
            self._end_matrix()
            self._rows, self._axes, self._matrix_line = 0, frames.Axes.STATE, field.line
            self._epoch, self._matrix = self._instant(key, field.value), []
        elif key == "COV_REF_FRAME" and self._segment and field.value:
            try:
                self._axes = frames.covariance_axes(field.value, self._segment.frame)
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None

    def _begin_segment(self) -> None:
        given = {key: field.value for key, field in self._metadata.items() if field.value}
        self._system = given.get("TIME_SYSTEM", "UTC").upper()
        key = ""
        try:
            for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM"):
                if key not in given:
                    raise ValueError("missing from the metadata")
            if given[key := "CENTER_NAME"].upper() != "EARTH":
                raise ValueError(f"only EARTH is supported, not {excerpt(given[key])}")
            if given[key := "TIME_SYSTEM"].upper() in ("MET", "MRT", "SCLK", "GMST"):
                raise ValueError(f"{self._system} is not supported; use UTC, TAI, GPS or TT")
            frame = frames.canonical(given[key := "REF_FRAME"])
            times: dict[str, int] = {}
            for key in ("REF_FRAME_EPOCH", "USEABLE_START_TIME", "USEABLE_STOP_TIME"):
                if key in given:
                    times[key] = self._calendar.instant(given[key], self._system)
        except ValueError as error:
            line = self._metadata.get(key, self._metadata[""]).line
            self._refusal = ValueError(f"{self._file}:{line}: {key}: {error}")
            return
        self._segment = Segment(
            f"{self._file}:{self._metadata['REF_FRAME'].line}",
            given.get("OBJECT_NAME") or given.get("OBJECT_ID", ""),
            frame,
            times.get("REF_FRAME_EPOCH") if frame in ("TEME", "TOD", "MOD") else None,
            self._system,
            times.get("USEABLE_START_TIME", -_REACH),
            times.get("USEABLE_STOP_TIME", _REACH),
            Series(self._spool, 6),
            Series(self._spool, _TRIANGLE + 1),
        )

    def _end_segment(self) -> None:
        segment, refusal, self._segment, self._refusal = self._segment, self._refusal, None, None
        if refusal:
            self.done.append(refusal)
        elif segment and not segment.states.count:
            self.done.append(ValueError(f"{segment.where}: the segment has no state"))
        elif segment:
            segment.states.flush()
            segment.covariances.flush()
            segment.start, segment.stop = (
                max(segment.start, segment.states.first),
                min(segment.stop, segment.states.last),
            )
            self.done.append(segment)

    def _state(self, words: list[str]) -> None:
        if len(words) > 1 and ":" in words[1]:  # a blank in place of the T
            words[:2] = [" ".join(words[:2])]
        if len(words) not in (7, 10):
            raise ValueError(f"a state is an epoch and 6 or 9 numbers, but this line has {len(words) - 1}")
        values = _numbers("the state", words[1:])[:6]
        if segment := self._segment:
            time = self._instant("the epoch", words[0])
            if problem := state_problem([1e3 * value for value in values]):
                if not segment.states.count:  # a slip of units is the whole segment's
                    self._segment = None
                raise ValueError(problem[1])
            if time < segment.states.last:
                raise ValueError(f"the epoch {words[0]} is earlier than the one before it")
            segment.states.append(time, values)

    def _row(self, words: list[str]) -> None:
        if self._matrix is None:
            if not self._matrix_line:
                self._matrix_line = -1
                raise ValueError("EPOCH: missing before the covariance")
            return
        self._rows += 1
        if self._rows > 6:
            raise ValueError("a covariance has 6 rows, and this is a 7th")
        if len(words) != self._rows:
            raise ValueError(f"row {self._rows} of a covariance has {len(words)} numbers, not {self._rows}")
        self._matrix += _numbers("the covariance", words)
        if self._matrix[-1] < 0:
            raise ValueError(f"a variance cannot be negative, and this is {words[-1]}")

    def _end_matrix(self) -> None:
        if self._matrix is None:
            return
        if self._rows < 6:
            self.fail(self._matrix_line, f"a covariance has 6 rows, but this has {self._rows}")
        elif self._segment and self._epoch < self._segment.covariances.last:
            self.fail(self._matrix_line, "EPOCH: is earlier than the one before it")
        elif self._segment:
            self._segment.covariances.append(self._epoch, [*self._matrix, self._axes])
        self._matrix = None

    def _instant(self, what: str, text: str) -> int:
        try:
            instant = self._calendar.instant(text, self._system) if self._segment else 0
        except ValueError as error:
            raise ValueError(f"{what}: {error}") from None
        if abs(instant) >= _REACH:
            raise ValueError(f"{what}: {excerpt(text)} is over a century from 2000")
        return instant


def _numbers(what: str, words: list[str]) -> list[float]:
    try:
        values = list(map(float, words))
        if math.isfinite(sum(values)):
            return values
    except ValueError:
        pass
    if len(words) > 1:
        return [_numbers(what, [word])[0] for word in words]
    raise ValueError(f"{what}: {excerpt(words[0])} is not a finite number{lookalike_hint(words[0])}")
