"""CCSDS messages in KVN or XML, as one stream of located fields."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple
from xml.parsers import expat

VERSION_KEY = "CCSDS_CDM_VERS"
OEM_VERSION_KEY = "CCSDS_OEM_VERS"
COMMENT = "COMMENT"
STRAY = ""  # the key of a line that is neither a comment nor KEY = value
END = "/"  # the key that marks the end of an XML message, or of a part of an OEM, whose tag is the value

_ANY_VERSION = r"CCSDS_[A-Z]+_VERS"
_KVN_SIGN = re.compile(rf"^[^\S\n]*({_ANY_VERSION}|TCA|REF_FRAME)[^\S\n]*=", re.MULTILINE | re.IGNORECASE)
_ASSIGNMENT = re.compile(r"(\w+)\s*=(.*)")
_COMMENT = re.compile(r"COMMENT\b(.*)", re.IGNORECASE)
# Joining files that lack a final newline leaves the next message on the last line of the first.
_JOINT = re.compile(rf"(?:(?<=[\]\d])|(?<=_STOP))(?={_ANY_VERSION})")
_MESSAGE_TAGS = frozenset(("cdm", "oem", "opm", "omm", "ocm", "aem", "apm", "acm", "tdm", "rdm"))
_OEM_PARTS = frozenset(("metadata", "stateVector", "covarianceMatrix"))


class Field(NamedTuple):
    """One keyword as written."""

    key: str
    value: str
    unit: str | None
    line: int

    @property
    def starts_message(self) -> bool:
        return self.key.endswith("_VERS") and self.key.startswith("CCSDS_")


def is_xml(text: str) -> bool:
    return text.lstrip().startswith("<")


def is_kvn(text: str) -> bool:
    """Whether the text has keywords that only a CCSDS message has."""
    return _KVN_SIGN.search(text) is not None


def split_unit(text: str) -> tuple[str, str | None]:
    """Part `value [unit]`. Real files sometimes cut off the closing bracket."""
    value, bracket, rest = text.rpartition("[")
    unit, _, after = rest.partition("]")
    if not bracket or after.strip():
        return text.strip(), None
    return value.strip(), unit.strip()


def kvn_fields(lines: Iterable[str]) -> Iterator[Field]:
    for number, line in enumerate(lines, start=1):
        for part in _JOINT.split(line) if "_VERS" in line else (line,):
            if part := part.strip():
                yield _kvn_field(part, number)


def xml_fields(pieces: Iterable[str], name: str) -> Iterator[Field]:
    """ValueError names the line of bad XML, after all that came before it."""
    return _XmlReader(name).read(pieces)


def _kvn_field(line: str, number: int) -> Field:
    if line[0] in "Cc" and (comment := _COMMENT.match(line)):
        return Field(COMMENT, comment[1].strip(), None, number)
    if "=" in line and (assignment := _ASSIGNMENT.match(line)):
        return Field(assignment[1].upper(), *split_unit(assignment[2]), number)
    return Field(STRAY, line, None, number)


class _XmlReader:
    """Collects the elements named in capitals, which carry the same keywords as KVN."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._fields: list[Field] = []
        self._open: list[tuple[str, str | None, int]] = []  # tag, unit and line of each unclosed element
        self._text: list[str] = []
        self._message = ""  # the tag of the open one
        self._held: list[Field] | None = None  # comments of a CDM's segment, until its OBJECT says whose they are
        self._skipped_lines = 0
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text.append
        # Entities can only be declared in a DOCTYPE, so refusing it means none is ever expanded.
        self._parser.StartDoctypeDeclHandler = self._refuse_doctype

    def read(self, pieces: Iterable[str]) -> Iterator[Field]:
        begun = False
        try:
            for piece in pieces:
                if not begun:  # XML forbids blank lines before its declaration; editors add them
                    self._skipped_lines += piece[: len(piece) - len(piece.lstrip())].count("\n")
                    piece = piece.lstrip()
                    begun = bool(piece)
                self._parser.Parse(piece, False)
                yield from self._fields
                self._fields.clear()
            self._parser.Parse("", True)
        except expat.ExpatError as error:
            yield from self._fields
            raise ValueError(
                f"{self._name}:{error.lineno + self._skipped_lines}: not valid XML: {expat.ErrorString(error.code)}"
            ) from None
        yield from self._fields

    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._skipped_lines

    def _refuse_doctype(self, *_: object) -> None:
        raise ValueError(
            f"{self._name}:{self._line()}: DOCTYPE: XML entities are not expanded, "
            "and a CCSDS message has no document type declaration; remove it"
        )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag in _MESSAGE_TAGS or attributes.get("id", "").startswith("CCSDS_"):
            self._message = tag
            key = f"CCSDS_{tag.upper()}_VERS" if tag in _MESSAGE_TAGS else attributes["id"]
            self._fields.append(Field(key, attributes.get("version", ""), None, self._line()))
        elif tag == "segment" and self._message == "cdm":
            self._held = []
        self._open.append((tag, attributes.get("units"), self._line()))
        self._text.clear()

    def _end(self, _: str) -> None:
        tag, unit, line = self._open.pop()
        if tag.isupper():
            if not (self._open and self._open[-1][0] == "ndm"):  # the envelope's own are no message's
                self._add(Field(tag, "".join(self._text).strip(), unit, line))
        elif tag == self._message:
            self._fields.append(Field(END, "", None, line))
            self._message = ""
        elif self._message == "oem" and tag in _OEM_PARTS:
            self._fields.append(Field(END, tag, None, line))
        self._text.clear()

    def _add(self, field: Field) -> None:
        if self._held is None:
            self._fields.append(field)
        elif field.key == COMMENT:
            self._held.append(field)
        else:
            self._fields += [field, *self._held]
            self._held = None
