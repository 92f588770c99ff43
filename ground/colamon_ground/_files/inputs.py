"""Read a file of any supported format, told by its content, into things to assess."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass

from colamon._service.formats.text_file import MIB, check_size, decode, read_bytes, read_stream
from colamon_ground._cdm import syntax
from colamon_ground._files import estimates
from colamon_ground._files.estimates import Entry

STANDARD_INPUT = "-"
MAX_ESTIMATE_BYTES = 64 * MIB  # some 60,000 estimates
MAX_CDM_BYTES = 4 * MIB  # some 300 messages
MAX_TOML_BYTES = 4 * MIB  # TOML is written by hand, and slow to parse


@dataclass(frozen=True)
class Message:
    """One conjunction data message, not yet checked."""

    file: str
    fields: list[syntax.Field]

    @property
    def where(self) -> str:
        return f"{self.file}:{self.fields[0].line}"


def read_items(path: str) -> Iterator[Entry | Message | ValueError]:
    """Everything in the file, in order, with an error in place of each part that is unreadable."""
    name = "<stdin>" if path == STANDARD_INPUT else path
    empty = True
    try:
        for item in _items(_bytes(path, name), name):
            empty = False
            yield item
    except ValueError as error:
        yield error
        return
    if empty:
        yield ValueError(f"{name}: is empty: it holds no estimate and no conjunction data message")


def _bytes(path: str, name: str) -> bytes:
    if path != STANDARD_INPUT:
        return read_bytes(path, MAX_ESTIMATE_BYTES)
    if sys.stdin is None:
        raise ValueError(f"{name}: is closed")
    return read_stream(sys.stdin.buffer, name, MAX_ESTIMATE_BYTES)


def _items(data: bytes, name: str) -> Iterator[Entry | Message | ValueError]:
    # A stray byte in a message's comment, or in one estimate of many, should not cost the rest.
    text = decode(data, name, lenient=True)
    if syntax.is_cdm(text):
        check_size(data, name, MAX_CDM_BYTES)
        yield from (Message(name, fields) for fields in syntax.split_messages(text, name))
    elif estimates.is_json(text, name):
        yield from estimates.json_entries(text, name)
    else:
        check_size(data, name, MAX_TOML_BYTES)
        yield from estimates.toml_entries(decode(data, name), name)
