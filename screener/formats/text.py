"""The one place where users' files are decoded."""

import codecs
import re
from pathlib import Path

from screener.errors import InputError

MAX_FILE_BYTES = 100_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")


def read_text(path: str | Path, *, max_bytes: int = MAX_FILE_BYTES) -> str:
    """A text file's contents, with `\\n` line ends and no byte-order mark.

    Bytes that are not UTF-8, UTF-16 or UTF-32 are read as Windows-1252. Under another code page only the accented
    letters of names come out differently: no number or keyword does.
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
    if _CONTROL.search(text):
        raise InputError(f"{path}: a binary file, not text; export it in a text format")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return re.sub(r"\r+\n|\r", "\n", text)


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # Mostly-ASCII text in UTF-16 has a zero in every other byte.
    even, odd = data[:400:2], data[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 10 * letters.count(0) < len(letters):
            return data.decode(encoding)
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
