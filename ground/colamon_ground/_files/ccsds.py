"""Part a file of CCSDS messages, which may be of several kinds, and hand each to its reader."""

from collections.abc import Iterable, Iterator
from itertools import chain, groupby

from colamon_ground._cdm.message import Message
from colamon_ground._cdm.syntax import COMMENT, END, OEM_VERSION_KEY, STRAY, VERSION_KEY, Field
from colamon_ground._files.entry import Remark
from colamon_ground._files.oem.pairs import Fleet

_MOST_FIELDS = 10_000  # of a CDM, which has some 200


def read_messages(
    fields: Iterable[Field], name: str, fleet: Fleet, *, xml: bool
) -> Iterator[Message | Remark | ValueError]:
    """The conjunction data messages. Ephemerides join the fleet, to be paired when every file has been read."""
    others: list[str] = []
    useful = False
    for _, group in groupby(fields, _Numbering()):
        message = _until_end(group)
        opening = []
        for field in message:
            opening.append(field)
            if field.key not in (COMMENT, STRAY) or len(opening) > _MOST_FIELDS:
                break
        if not opening or opening[-1].key in (COMMENT, STRAY):
            continue
        first = opening[-1]
        if first.key == OEM_VERSION_KEY:
            useful = True
            yield from fleet.read(name, chain([first], message), xml=xml)
        elif first.starts_message and first.key != VERSION_KEY:
            others = others or [f"{name}:{first.line}: {first.key}: not a conjunction data message or an ephemeris"]
        else:
            useful = True
            fleet.bystanders.add(name)
            yield _conjunction(name, chain(opening, message))
    if useful:
        yield from (Remark(f"{text}, so it was skipped", doubt=False) for text in others)
    else:
        yield ValueError(others[0] if others else f"{name}: not a conjunction data message: it has no CCSDS keywords")


class _Numbering:
    """Gives each field the number of its message. What comes before the first keyword is the first's."""

    def __init__(self) -> None:
        self._number, self._begun = 0, False

    def __call__(self, field: Field) -> int:
        if field.key and field.key != COMMENT:
            self._number += self._begun and field.starts_message
            self._begun = True
        return self._number


def _until_end(fields: Iterable[Field]) -> Iterator[Field]:
    """An XML message is whole at its closing tag, whatever is wrong after that."""
    for field in fields:
        if field.key == END and not field.value:
            return
        yield field


def _conjunction(name: str, fields: Iterable[Field]) -> Message | ValueError:
    kept: list[Field] = []
    for field in fields:
        kept.append(field)
        if len(kept) > _MOST_FIELDS:
            return ValueError(f"{name}:{kept[0].line}: the message has over {_MOST_FIELDS:,} lines, so it is no CDM")
    return Message(name, kept)
