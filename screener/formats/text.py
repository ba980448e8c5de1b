"""The one place where users' files are decoded."""

import codecs
import logging
import re
from pathlib import Path

from screener.errors import InputError

MAX_FILE_BYTES = 100_000_000
MAX_LINE_LENGTH = 1_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")
_UNDECODED = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}

_log = logging.getLogger(__name__)


def read_text(path: str | Path, *, max_bytes: int = MAX_FILE_BYTES) -> str:
    """A text file's contents, with `\\n` line ends and no byte-order mark.

    Bytes that are not UTF-8, UTF-16 or UTF-32 are read as Windows-1252, with a warning. Under another code page
    only the letters of names come out differently: no number or keyword does.
    """
    path = Path(path)
    try:
        with path.open("rb") as file:
            data = b"" if (size := path.stat().st_size) > max_bytes else file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', None) or error})") from None
    if max(size, len(data)) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 1e6:g} MB")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path}: a workbook or an archive, not text; unpack it, or save the sheet as CSV")
    try:
        text = _decode(data)
    except UnicodeDecodeError:
        raise InputError(f"{path}: truncated or not text; save it again as UTF-8") from None
    # DOS programs end a file with Ctrl-Z, and some pad it with NULs.
    text = text.rstrip("\x00\x1a").replace("\ufeff", "")
    text = re.sub(r"\r{1,2}\n|\r", "\n", text)
    if control := _CONTROL.search(text):
        raise InputError(
            f"{path}, line {_line_of(control)}: has the control character {ord(control[0]):#04x}; "
            "remove it, or export the file as text if it is binary"
        )
    if undecoded := _UNDECODED.search(text):
        _log.warning("%s, line %d: not UTF-8, so names were read as Windows-1252", path, _line_of(undecoded))
        text = text.translate(_WINDOWS_1252)
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return text.replace("\N{NO-BREAK SPACE}", " ")


def lines_of(name: str, text: str) -> list[str]:
    """The lines of a format that has one record or less to a line, where a huge one would only waste time."""
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise InputError(f"{name}: has a line past the limit of {MAX_LINE_LENGTH} characters; check the file's format")
    return lines


def _line_of(match: re.Match[str]) -> int:
    return match.string.count("\n", 0, match.start()) + 1


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # Mostly-ASCII text in UTF-16 has a zero in every other byte.
    even, odd = data[:400:2], data[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 10 * letters.count(0) < len(letters):
            return data.decode(encoding)
    return data.decode("utf-8", "surrogateescape")
