"""The one place where a user's file becomes text, however their editor saved it."""

import codecs
import os
import re
import tomllib
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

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
_LONGEST_MARK = 4
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
_WINDOWS = "colamon-windows-1252"  # the name of a handler of decoding errors
_BINARY_SIGN = 512  # characters. Zeros further on are a crashed logger's, and cost only their line.
_PACKED = (b"PK", b"\xd0\xcf", b"\x1f\x8b")  # zip and xlsx, xls, gzip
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
    name = os.fspath(path)
    try:
        with open(path, "rb") as stream:
            data = stream.read(max_bytes + 1)
    except OSError as error:
        raise unreadable(name, error) from None
    check_size(len(data), name, max_bytes)
    return "".join(decode([data], name))


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return a TOML file's table. ValueError names the file, the line and the cause."""
    return parse_toml(read_text(path), os.fspath(path))


def unreadable(name: str, error: OSError) -> ValueError:
    """The error for a file that the system will not read."""
    return ValueError(f"{name}: cannot be read: {error.strerror or error}")


def check_size(size: int, name: str, max_bytes: int) -> None:
    """Refuse a size beyond the limit."""
    if size > max_bytes:
        limit = f"{max_bytes // MIB} MiB" if max_bytes % MIB == 0 else f"{max_bytes} bytes"
        raise ValueError(f"{name}: larger than the limit of {limit}")


def decode(chunks: Iterable[bytes], name: str, encoding: str | None = None) -> Iterator[str]:
    """Turn bytes into text as they come, with every line end a newline.

    A byte-order mark decides the encoding; then `encoding`; then an XML declaration. What is left is UTF-8, in which
    a byte that does not fit is read as Windows-1252. Every format's meaning is in ASCII, so only names are at stake.
    """
    chunks, head = iter(chunks), b""
    while len(head) < _LONGEST_MARK and (chunk := next(chunks, b"")):
        head += chunk
    encoding = _encoding(head, encoding)
    decoder = codecs.getincrementaldecoder(encoding)(_WINDOWS if encoding == "utf-8" else "strict")
    returns, line = "", 1  # carriage returns that have ended a line, though its line feed may be still to come
    for chunk in chain([head], chunks, [b""]):
        try:
            text = decoder.decode(chunk, final=not chunk)
        except UnicodeDecodeError as error:
            line += error.object[: error.start].decode(encoding, "replace").count("\n")
            cause = f"byte 0x{error.object[error.start]:02x} is not valid {encoding.upper()}"
            raise ValueError(f"{name}:{line}: {cause}; save the file as UTF-8") from None
        if chunk is head and "\0" in text[:_BINARY_SIGN]:
            hint = "; save a workbook as CSV, and unpack an archive" if head.startswith(_PACKED) else ""
            raise ValueError(f"{name}: not a text file: it contains zero bytes{hint}")
        text = returns + text
        shown, returns = len(returns), text[len(text.rstrip("\r")) :][-1:]
        text = _tidy(text)[shown:]
        line += text.count("\n")
        if text:
            yield text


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


def _encoding(head: bytes, given: str | None) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for pattern, encoding in _UNMARKED:
        if pattern.match(head):
            return encoding
    if given:
        return codecs.lookup(given).name
    declared = _DECLARED.match(head)
    try:
        # An editor may have saved the file as UTF-8 and left a wider encoding's name in it.
        name = codecs.lookup(declared[1].decode()).name if declared else "utf-8"
        return name if name != "ascii" and b"<?xml".decode(name) == "<?xml" else "utf-8"
    except (LookupError, ValueError):
        return "utf-8"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error(_WINDOWS, _as_windows)


def _tidy(text: str) -> str:
    """Drop byte-order marks (joined files have several) and DOS's end-of-file character."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").removesuffix("\x1a")
