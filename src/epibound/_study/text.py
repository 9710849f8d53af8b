"""Reads a user's text file, however it was saved."""

import codecs
import re
import stat
from pathlib import Path

from epibound._study.errors import StudyError

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY_KINDS = {
    b"PK\x03\x04": "a zip archive or an Office document",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office document",
    b"\x1f\x8b": "a gzip archive",
    b"\x89HDF": "an HDF5 file",
    b"%PDF-": "a PDF document",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE = 65536


def read_text(path: Path, *, limit: int, encoding: str | None = None) -> str:
    """The file's text with LF line ends. A byte-order mark settles the encoding, then `encoding`, then the content."""
    return decode(read_bytes(path, limit=limit), path, encoding)


def read_bytes(path: Path, *, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise StudyError(f"{path}: this is a folder, not a file")
        if not stat.S_ISREG(status.st_mode):
            raise StudyError(f"{path}: this is a pipe or a device, not a file; save its content in a file")
        if status.st_size > limit:
            raise StudyError(f"{path}: the file has {status.st_size:,} bytes, over the limit of {limit:,}")
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise StudyError(f"{path}: no such file") from None
    except OSError as error:
        raise StudyError(f"{path}: cannot be read: {error.strerror or error}") from None


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """The text of `data`, the content of `path`."""
    for signature, kind in _BINARY_KINDS.items():
        if data.startswith(signature):
            raise StudyError(f"{path}: this is {kind}, not a text file")
    known = next((name for mark, name in _MARKS if data.startswith(mark)), None) or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise StudyError(f"{path}: unknown encoding {known!r}; examples are utf-8, cp1251 and shift_jis") from None
    except UnicodeError as error:
        if known:
            where = f" at byte {error.start + 1}" if isinstance(error, UnicodeDecodeError) else ""
            raise StudyError(f"{path}: not valid {known}{where}; save the file as UTF-8") from None
        # Code pages agree on digits and ASCII names, so a wrong guess garbles only the other letters.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text or _CONTROL.search(text, 0, _SAMPLE):
        raise StudyError(f"{path}: this is a binary or damaged file, not text; save it as UTF-8 text")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Ctrl-Z is the end-of-file mark that DOS tools still append.
    return text.lstrip("\ufeff").rstrip("\x1a")


def _unmarked_utf16(data: bytes) -> str | None:
    """In UTF-16 one byte of every ASCII character is zero, always on the same side."""
    sample = data[:_SAMPLE]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if len(data) % 2 or max(even, odd) <= max(len(sample) // 8, 4 * min(even, odd)):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"
