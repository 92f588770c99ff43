"""An ephemeris in XML, as the lines that KVN would have."""

from collections.abc import Iterable, Iterator

from colamon._service.formats.text_file import excerpt
from colamon_ground._cdm.fields import plain_unit
from colamon_ground._cdm.keywords import STATE
from colamon_ground._cdm.syntax import COMMENT, END, STRAY, Field
from colamon_ground._files.oem.message import FAULT, HEADER

_ROWS = [[f"C{row}_{column}" for column in STATE[: index + 1]] for index, row in enumerate(STATE)]
_UNITS = {
    **{key: "km/s" if "DOT" in key else "km" for key in STATE},
    **{key: ("km**2", "km**2/s", "km**2/s**2")[key.count("DOT")] for row in _ROWS for key in row},
}


def as_kvn(fields: Iterable[Field]) -> Iterator[Field]:
    part: dict[str, Field] = {}
    for field in fields:
        if field.key in HEADER:
            yield field
        elif field.key == END:
            try:
                yield from _lines(field.value, part, field.line)
            except ValueError as error:
                yield Field(FAULT, str(error), None, field.line)
            part = {}
        elif field.key != COMMENT:
            part[field.key] = field


def _lines(tag: str, part: dict[str, Field], line: int) -> list[Field]:
    def plain(text: str) -> Field:
        return Field(STRAY, text, None, line)

    if tag == "metadata":
        return [plain("META_START"), *part.values(), plain("META_STOP")]
    if tag == "stateVector":
        return [plain(" ".join(_required(part, key).value for key in ("EPOCH", *STATE)))]
    keywords = [_required(part, "EPOCH"), *filter(None, [part.get("COV_REF_FRAME")])]
    rows = [plain(" ".join(_required(part, key).value for key in row)) for row in _ROWS]
    return [plain("COVARIANCE_START"), *keywords, *rows, plain("COVARIANCE_STOP")]


def _required(part: dict[str, Field], key: str) -> Field:
    field = part.get(key)
    if field is None or not field.value:
        raise ValueError(f"{key}: missing")
    standard = _UNITS.get(key, field.unit)
    if field.unit and standard and field.unit != standard and plain_unit(field.unit) != plain_unit(standard):
        raise ValueError(f"{key}: the unit is {excerpt(field.unit)}, but must be '{standard}'")
    return field
