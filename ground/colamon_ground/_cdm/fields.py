"""Typed values from a message's fields: strict on those the computation uses, lenient on the rest."""

import math
import re
from datetime import date, timedelta

from colamon._abi.errors import lookalikes
from colamon._service.formats.text_file import excerpt, lookalike_hint
from colamon_ground._cdm.keywords import COVARIANCE, KNOWN, STATE, UNITS
from colamon_ground._cdm.syntax import COMMENT, STRAY, VERSION_KEY, Field

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_EPOCH = re.compile(
    r"(?P<year>\d{4})-(?:(?P<month>\d\d)-(?P<day>\d\d)|(?P<ordinal>\d{3}))[T ]"
    r"(?P<time>(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d|23:59:60)(?P<fraction>\.\d+)?(?:Z|\+00:00)?",
    re.ASCII,
)
_OBJECTS = ("OBJECT1", "OBJECT2")
_NEWEST_VERSION = 2
_USED_NUMBERS = frozenset((*STATE, *COVARIANCE))
_LISTED = 3  # sloppy fields named in one warning


class Section:
    """The part of a message before the objects, or one object's part."""

    def __init__(self, file: str, title: str, fields: list[Field]) -> None:
        self.file, self.title, self.fields = file, title, fields

    def error(self, field: Field, cause: str) -> ValueError:
        """An error that names the file, the line and the key."""
        owner = f" of {self.title}" if self.title in _OBJECTS else ""
        return ValueError(f"{self.file}:{field.line}: {field.key}{owner}: {cause}")

    def all(self, key: str) -> list[Field]:
        """Every field with this key that has a value."""
        return [field for field in self.fields if field.key == key and field.value]

    def label(self, key: str) -> str | None:
        """A value that is only shown, made safe for a terminal."""
        found = self.all(key)
        return "".join(c if c.isprintable() else " " for c in found[0].value) if found else None

    def optional(self, key: str) -> Field | None:
        """The field, if it is there. It may not be given two different values."""
        found = self.all(key)
        for other in found[1:]:
            if (other.value, other.unit) != (found[0].value, found[0].unit):
                raise self.error(other, f"given twice, differently (first on line {found[0].line})")
        return found[0] if found else None

    def required(self, key: str, what: str) -> Field:
        """The field, or an error that says `what` it belongs to."""
        if field := self.optional(key):
            return field
        for blank in self.fields:
            if blank.key == key:
                raise self.error(blank, f"has no value, and {what} needs it")
        first, last = self.fields[0].line, self.fields[-1].line
        raise ValueError(
            f"{self.file}:{first}: {key}: missing from {self.title} (lines {first} to {last}), and {what} needs it"
        )

    def number(self, field: Field) -> float:
        """The value, in the standard's unit.

        Another unit is refused rather than converted: real files mislabel, so either the label or
        the value may be what is wrong.
        """
        if not is_number(field.value):
            comma = " (use a decimal point, and no separators)" if "," in field.value else ""
            cause = f"{excerpt(field.value)} is not a finite number"
            raise self.error(field, cause + comma + lookalike_hint(field.value))
        if not has_standard_unit(field):
            raise self.error(
                field,
                f"the unit is {excerpt(field.unit or '')}, but must be '{UNITS[field.key]}'; "
                "convert the value or correct the label",
            )
        return float(field.value)

    def epoch(self, field: Field) -> str:
        """A calendar or day-of-year time, as ISO 8601 calendar text in UTC."""
        if field.unit and field.unit.upper() != "UTC":
            raise self.error(field, f"is marked {excerpt(field.unit)}, but must be in UTC")
        parts = _EPOCH.fullmatch(field.value)
        day = _calendar_day(parts) if parts else None
        if parts is None or day is None:
            raise self.error(
                field,
                f"{excerpt(field.value)} is not a valid date and time "
                "(YYYY-MM-DDThh:mm:ss or YYYY-DDDThh:mm:ss, in UTC)",
            )
        return f"{day.isoformat()}T{parts['time']}{parts['fraction'] or ''}"


def is_number(text: str) -> bool:
    """Whether the text is a finite decimal number."""
    return _NUMBER.fullmatch(text) is not None and math.isfinite(float(text))


def has_standard_unit(field: Field) -> bool:
    """Whether the unit is absent, which means the standard's, or a spelling of the standard's."""
    return not field.unit or plain_unit(field.unit) == plain_unit(UNITS[field.key])


def sections(file: str, fields: list[Field]) -> tuple[Section, Section, Section]:
    """Cut a message into its header, OBJECT1 and OBJECT2."""
    parts = {"the header": Section(file, "the header", [])}
    current = parts["the header"]
    for field in fields:
        if field.key == "OBJECT":
            title = field.value.upper().replace(" ", "")
            if title not in _OBJECTS or title in parts:
                cause = f"expected OBJECT1 and OBJECT2 once each, got {excerpt(field.value)}"
                raise ValueError(f"{file}:{field.line}: OBJECT: {cause}")
            current = parts[title] = Section(file, title, [])
        current.fields.append(field)
    for title in _OBJECTS:
        if title not in parts:
            raise ValueError(
                f"{file}:{fields[-1].line}: OBJECT: the message ends with no {title}, "
                "so its state and covariance are missing"
            )
    if not parts["the header"].fields:
        raise ValueError(f"{file}:{fields[0].line}: TCA: missing, with the rest of the header")
    return parts["the header"], parts["OBJECT1"], parts["OBJECT2"]


def check_keywords(file: str, fields: list[Field]) -> list[str]:
    """Refuse what is not a CDM we know, and return warnings about the fields we do not use."""
    open_ended = _major_version(file, fields) > 1  # the list of 2.0 keywords is not final
    unknown = [field for field in fields if not _is_known(field.key)]
    if unknown and not open_ended:
        key = unknown[0].key
        nearest = lookalikes(key, KNOWN, 0.6)
        hint = f"did you mean {nearest[0]}?" if nearest else "remove it, or make it a COMMENT"
        raise ValueError(f"{file}:{unknown[0].line}: {key}: unknown keyword; {hint}")
    mislabelled = [
        f"{field.key} on line {field.line} has {excerpt(field.unit or '')} for '{UNITS[field.key]}'"
        for field in fields
        if field.key in UNITS and field.key not in _USED_NUMBERS and not has_standard_unit(field)
    ]
    groups = {
        "unknown keywords were skipped": [f"{f.key} on line {f.line}" for f in unknown],
        "lines without KEY = value were skipped": [f"line {field.line}" for field in fields if field.key == STRAY],
        "units differ from the standard's in fields that are not used": mislabelled,
    }
    return [f"{title}: {_first_few(items)}" for title, items in groups.items() if items]


def _major_version(file: str, fields: list[Field]) -> int:
    for field in fields:
        if field.key == VERSION_KEY and is_number(field.value):
            if float(field.value) >= _NEWEST_VERSION + 1:
                raise ValueError(
                    f"{file}:{field.line}: {VERSION_KEY}: version {field.value} is newer than "
                    f"{_NEWEST_VERSION}.0, the newest that this colamon reads"
                )
            return int(float(field.value))
    return 1


def _is_known(key: str) -> bool:
    return key in KNOWN or key == STRAY or key.startswith((COMMENT, "USER_DEFINED"))


def _first_few(items: list[str]) -> str:
    more = f", and {len(items) - _LISTED} more" if len(items) > _LISTED else ""
    return ", ".join(items[:_LISTED]) + more


def plain_unit(unit: str) -> str:
    """One spelling for m**2/s, m^2/sec, M2/S and the like."""
    return re.sub(r"[\s*^()]", "", unit.lower().replace("\u00b2", "2").replace("sec", "s"))


def _calendar_day(parts: re.Match[str]) -> date | None:
    year = int(parts["year"])
    try:
        if parts["ordinal"] is None:
            return date(year, int(parts["month"]), int(parts["day"]))
        day = date(year, 1, 1) + timedelta(days=int(parts["ordinal"]) - 1)
    except (ValueError, OverflowError):
        return None
    return day if day.year == year else None
