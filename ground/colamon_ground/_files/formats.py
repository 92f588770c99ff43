"""Tell a file's format from its start, reading no more of it than that takes."""

from collections.abc import Iterator
from enum import Enum, auto
from itertools import chain

from colamon._service.formats.text_file import MIB, check_size, decode
from colamon_ground._cdm import syntax
from colamon_ground._files import estimates
from colamon_ground._files.csv_log import header
from colamon_ground._files.source import Source, open_source
from colamon_sim._formats.recording import is_recording

MAX_TOML_BYTES = 4 * MIB  # TOML is written by hand, and is the one format that cannot be read as a stream
_RECORDING_SIGN = 32  # bytes


class Format(Enum):
    RECORDING = auto()
    XML = auto()
    KVN = auto()
    JSON = auto()
    CSV = auto()
    TOML = auto()


def identify(source: Source, encoding: str | None = None) -> tuple[Format, Iterator[str]]:
    """The format, and all of the text in pieces. A recording is left unread in the source."""
    if source.peek(1)[:1] >= b"\x80" and is_recording(source.peek(_RECORDING_SIGN)):
        return Format.RECORDING, iter(())
    pieces, head = decode(iter(source.read, b""), source.name, encoding), ""
    for piece in pieces:
        head += piece
        if found := _told_by(head, source.name, whole=False):
            return found, chain([head], pieces)
        check_size(len(head), source.name, MAX_TOML_BYTES)
    return _told_by(head, source.name, whole=True) or Format.TOML, iter([head])


def holds_input(path: str) -> bool:
    """Whether a file is a log or a message, rather than an earlier output."""
    try:
        with open_source(path) as source:
            found, pieces = identify(source)
            head = next(pieces, "")
    except ValueError:
        return False
    if found is Format.CSV:
        return header.names_a_state(head)
    return "CCSDS_" in head if found is Format.XML else found is not Format.TOML


def _told_by(head: str, name: str, *, whole: bool) -> Format | None:
    if "CCSDS_" not in head and header.has_whole_header(head):  # whatever its title looks like
        return Format.CSV
    if syntax.is_xml(head):
        return Format.XML
    if syntax.is_kvn(head):
        return Format.KVN
    if estimates.is_json(head, name, whole=whole):
        return Format.JSON
    return Format.CSV if header.is_table(head if whole else head.rpartition("\n")[0]) else None
