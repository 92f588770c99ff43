"""The one place where a user's file becomes text, however their editor saved it."""

import codecs
import os
import re
import tomllib
from typing import Any, BinaryIO

MIB = 1 << 20
DEFAULT_MAX_BYTES = 4 * MIB  # far above any hand-written configuration or scenario

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Every format we read starts with an ASCII character, so zero bytes show an unmarked encoding.
_UNMARKED = (
    (re.compile(rb"[^\0]\0\0\0"), "utf-32-le"),
    (re.compile(rb"\0\0\0[^\0]"), "utf-32-be"),
    (re.compile(rb"[^\0]\0"), "utf-16-le"),
    (re.compile(rb"\0[^\0]"), "utf-16-be"),
)
_TOML_LINE = re.compile(r"at line (\d+)")
_LOOKALIKES = {
    "\u201c\u201d\u2018\u2019": "a curly quote; use a straight one",
    "\u2212\u2013\u2014": "a typographic dash; use '-'",
    "\u00a0\u202f\u2009\u3000": "a non-breaking or wide space; use a plain one",
    "\u200b\u200e\u200f\u2060": "an invisible character; retype the line",
}
_EXCERPT_LENGTH = 60  # characters of a user's text quoted in a message


def read_text(path: str | os.PathLike[str], max_bytes: int = DEFAULT_MAX_BYTES) -> str:
    """Return a file's text with plain line ends. ValueError names the file and the cause."""
    return decode(read_bytes(path, max_bytes), os.fspath(path))


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return a TOML file's table. ValueError names the file, the line and the cause."""
    return parse_toml(read_text(path), os.fspath(path))


def read_bytes(path: str | os.PathLike[str], max_bytes: int = DEFAULT_MAX_BYTES) -> bytes:
    """Return a file's bytes, reading no further than the limit."""
    name = os.fspath(path)
    try:
        with open(path, "rb") as stream:
            return read_stream(stream, name, max_bytes)
    except OSError as error:
        raise ValueError(f"{name}: cannot be read: {error.strerror or error}") from None


def read_stream(stream: BinaryIO, name: str, max_bytes: int) -> bytes:
    """Return all of a stream, or refuse it as soon as it passes the limit."""
    data = stream.read(max_bytes + 1)
    check_size(data, name, max_bytes)
    return data


def check_size(data: bytes, name: str, max_bytes: int) -> None:
    """Refuse data beyond the limit."""
    if len(data) > max_bytes:
        limit = f"{max_bytes // MIB} MiB" if max_bytes % MIB == 0 else f"{max_bytes} bytes"
        raise ValueError(f"{name}: larger than the limit of {limit}")


def decode(data: bytes, name: str, *, lenient: bool = False) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, marked or not, and turn every line end into a newline.

    A legacy code page cannot be told from the bytes, so it is refused; with `lenient`, each byte
    that does not decode becomes U+FFFD instead, for formats whose meaning is all in ASCII.
    """
    encoding = _encoding(data)
    try:
        text = data.decode(encoding, "replace" if lenient else "strict")
    except UnicodeDecodeError as error:
        line = _tidy(data[: error.start].decode(encoding)).count("\n") + 1
        raise ValueError(
            f"{name}:{line}: byte 0x{data[error.start]:02x} is not valid {encoding.upper()}; save the file as UTF-8"
        ) from None
    text = _tidy(text)
    if "\0" in text:
        raise ValueError(f"{name}: not a text file: it contains zero bytes")
    return text


def parse_toml(text: str, name: str) -> dict[str, Any]:
    """Parse TOML, quoting the offending line in the error."""
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError(f"{name}: not valid TOML: nested too deeply") from None
    except ValueError as error:
        found = _TOML_LINE.search(str(error))
        line = text.split("\n")[int(found[1]) - 1] if found else text.rstrip().rpartition("\n")[2]
        raise ValueError(f"{name}: not valid TOML: {error}: {excerpt(line)}{lookalike_hint(line)}") from None


def excerpt(text: str) -> str:
    """Quote a user's text in a message, short and free of control characters."""
    text = text.strip(" \t")
    return repr(text if len(text) <= _EXCERPT_LENGTH else text[:_EXCERPT_LENGTH] + "...")


def lookalike_hint(line: str) -> str:
    """Name a character that a word processor put in place of an ASCII one, if there is one."""
    for characters, advice in _LOOKALIKES.items():
        if any(character in line for character in characters):
            return f" (the line has {advice})"
    return ""


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    for pattern, encoding in _UNMARKED:
        if pattern.match(data):
            return encoding
    return "utf-8"


def _tidy(text: str) -> str:
    """Drop byte-order marks (joined files have several) and DOS's end-of-file character."""
    return re.sub(r"\r\r\n|\r\n|\r", "\n", text).replace("\ufeff", "").removesuffix("\x1a")
