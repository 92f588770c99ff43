"""The combined hard-body radius of a message, for which version 1.0 has no keyword."""

import re

from colamon_ground._cdm.fields import Section
from colamon_ground._cdm.syntax import COMMENT, Field, split_unit

_HBR_COMMENT = re.compile(r"=?\s*HBR\s*[=:]\s*(.*)", re.IGNORECASE)


def combined_radius(header: Section, objects: list[Section]) -> tuple[float, int | None]:
    """The radius, and the line of the comment that gave it. Without one, it is the sum of both HBR keywords.

    A comment is taken for both objects only if it stands before both, and nothing suggests that each has its own.
    """
    shared, *own = (_comments(section) for section in (header, *objects))
    keywords = [_length(section, given) for section in objects if (given := section.optional("HBR"))]
    where = f"{header.file}:{header.fields[0].line}: HBR"
    advice = "give the combined radius with --hbr"
    lines = [str(line) for _, line in (*shared, *own[0], *own[1])]
    if not lines and len(keywords) == len(objects):
        return sum(keywords), None
    if not lines:
        raise ValueError(
            f"{where}: the message gives no combined hard-body radius; "
            "give it with --hbr METRES, or in a line 'COMMENT HBR = 10 [m]'"
        )
    if len(lines) > 1 and (any(own) or len({radius for radius, _ in shared}) > 1):
        raise ValueError(
            f"{where}: the comments on lines {', '.join(lines)} each give a hard-body radius, "
            f"and it is unclear whether to add them; {advice}"
        )
    if any(own) or len(keywords) == 1 or shared[0][0] < sum(keywords) * (1 - 1e-9):
        raise ValueError(f"{where}: the comment on line {lines[0]} may give one object's radius only; {advice}")
    return shared[0]


def _comments(section: Section) -> list[tuple[float, int]]:
    fields = [
        Field("HBR", *split_unit(re.sub(r"(?<=[\d.])\s*(k?m)$", r" [\1]", match[1])), comment.line)
        for comment in section.all(COMMENT)
        if (match := _HBR_COMMENT.fullmatch(comment.value)) and match[1]
    ]
    return [(_length(section, given), given.line) for given in fields]


def _length(section: Section, given: Field) -> float:
    value = section.number(given)
    if value <= 0:
        raise section.error(given, f"the hard-body radius must be above 0, not {value:g}")
    return value
