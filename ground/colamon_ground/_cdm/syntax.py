"""Split KVN or XML text into conjunction data messages, each a flat list of located fields."""

import re
from dataclasses import dataclass
from xml.parsers import expat

VERSION_KEY = "CCSDS_CDM_VERS"
COMMENT = "COMMENT"
STRAY = ""  # the key of a line that is neither a comment nor KEY = value

_KVN_SIGN = re.compile(r"^[^\S\n]*(CCSDS_[A-Z]+_VERS|TCA|REF_FRAME)[^\S\n]*=", re.MULTILINE | re.IGNORECASE)
_ASSIGNMENT = re.compile(r"(\w+)\s*=(.*)")
_COMMENT = re.compile(r"COMMENT\b(.*)", re.IGNORECASE)
# Joining files that lack a final newline leaves the next message on the last line of the first.
_JOINT = re.compile(rf"(?<=[\]\d])(?={VERSION_KEY})")


@dataclass(frozen=True)
class Field:
    """One keyword as written."""

    key: str
    value: str
    unit: str | None
    line: int


def is_cdm(text: str) -> bool:
    """Whether the text is XML, or has keywords that only a CCSDS message has."""
    return _is_xml(text) or _KVN_SIGN.search(text) is not None


def split_messages(text: str, name: str) -> list[list[Field]]:
    """Return the fields of each message in the text. ValueError names the line of bad XML."""
    messages: list[list[Field]] = [[]]
    started = False
    for field in _XmlReader(name).read(text) if _is_xml(text) else _kvn_fields(text):
        if field.key == VERSION_KEY and started:
            messages.append([])
        started = started or field.key not in (COMMENT, STRAY)
        messages[-1].append(field)
    if not started:
        raise ValueError(f"{name}: not a conjunction data message: it has no CCSDS keywords")
    return messages


def split_unit(text: str) -> tuple[str, str | None]:
    """Part `value [unit]`. Real files sometimes cut off the closing bracket."""
    value, bracket, rest = text.rpartition("[")
    unit, _, after = rest.partition("]")
    if not bracket or after.strip():
        return text.strip(), None
    return value.strip(), unit.strip()


def _is_xml(text: str) -> bool:
    return text.lstrip().startswith("<")


def _kvn_fields(text: str) -> list[Field]:
    return [
        _kvn_field(part.strip(), number)
        for number, line in enumerate(text.split("\n"), start=1)
        for part in _JOINT.split(line)
        if part.strip()
    ]


def _kvn_field(line: str, number: int) -> Field:
    if comment := _COMMENT.match(line):
        return Field(COMMENT, comment[1].strip(), None, number)
    if assignment := _ASSIGNMENT.match(line):
        return Field(assignment[1].upper(), *split_unit(assignment[2]), number)
    return Field(STRAY, line, None, number)


class _XmlReader:
    """Collects the elements named in capitals, which carry the same keywords as KVN."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._fields: list[Field] = []
        self._open: list[tuple[str | None, int]] = []  # unit and line of each unclosed element
        self._text: list[str] = []
        self._skipped_lines = 0
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text.append
        # Entities can only be declared in a DOCTYPE, so refusing it means none is ever expanded.
        self._parser.StartDoctypeDeclHandler = self._refuse_doctype

    def read(self, text: str) -> list[Field]:
        body = text.lstrip()  # XML forbids blank lines before its declaration; editors add them
        self._skipped_lines = text[: len(text) - len(body)].count("\n")
        try:
            self._parser.Parse(body, True)
        except expat.ExpatError as error:
            raise ValueError(
                f"{self._name}:{error.lineno + self._skipped_lines}: not valid XML: {expat.ErrorString(error.code)}"
            ) from None
        return self._fields

    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._skipped_lines

    def _refuse_doctype(self, *_: object) -> None:
        raise ValueError(
            f"{self._name}:{self._line()}: DOCTYPE: XML entities are not expanded, "
            "and a conjunction data message has no document type declaration; remove it"
        )

    def _start(self, _: str, attributes: dict[str, str]) -> None:
        if attributes.get("id", "").startswith("CCSDS_"):
            version = attributes.get("version", "")
            self._fields.append(Field(attributes["id"], version, None, self._line()))
        self._open.append((attributes.get("units"), self._line()))
        self._text.clear()

    def _end(self, tag: str) -> None:
        unit, line = self._open.pop()
        key = tag.rpartition(":")[2]
        if key.isupper():
            self._fields.append(Field(key, "".join(self._text).strip(), unit, line))
        self._text.clear()
