"""The one place where a user's bytes become text."""

import codecs
import os
import re
import stat
from pathlib import Path

from globalsolve._support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel or Word document",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "rich text",
    b"MATLAB 5.0 MAT": "a MATLAB data file",
}
# Bytes that are not UTF-8 arrive as lone surrogates. Windows-1252 is Latin-1 with punctuation.
_LEGACY = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}
_INVISIBLE = re.compile("[\ufeff\u200b\u2060\x1a]")
_WIDE_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")


def read_text(path: Path, limit: int, error: type[InputError] = InputError) -> str:
    """A file's text with `\\n` for line ends, whatever its encoding; `limit` is in bytes."""
    try:
        if stat.S_ISDIR(os.stat(path).st_mode):
            raise error(f"{path}: this is a folder. Give the path of a file.")
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise error(f"{path}: there is no such file. Check the path.") from None
    except (OSError, ValueError) as cause:
        if isinstance(cause, InputError):
            raise
        reason = getattr(cause, "strerror", None) or cause
        raise error(f"{path}: the file cannot be read ({reason}).") from None
    if len(data) > limit:
        raise error(f"{path}: the file is over the limit of {limit // 10**6} MB.")
    kind = next((kind for start, kind in _NOT_TEXT.items() if data.startswith(start)), None)
    text = decode(data)
    if kind or "\0" in text:
        raise error(f"{path}: this is {kind or 'a binary file'}. Save it as plain text.")
    return text


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32, Windows-1252, Latin-1, or a mix of the single-byte ones."""
    wide = _wide_encoding(data)
    if wide:
        text = data.decode(wide, "replace")
    else:
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text = data.decode("utf-8", "surrogateescape").translate(_LEGACY)
    if not text.isascii() or "\x1a" in text:
        text = _WIDE_SPACE.sub(" ", _INVISIBLE.sub("", text))
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\0")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 8 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
