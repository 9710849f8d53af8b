import codecs
import gzip

import pytest

from epibound._study.errors import StudyError
from epibound._study.text import read_text

TEXT = "größe: 5 µm – €\nb: 2\n"  # noqa: RUF001


def read(tmp_path, data, **options):
    path = tmp_path / "study.yaml"
    path.write_bytes(data)
    return read_text(path, limit=100, **options)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    assert read(tmp_path, TEXT.replace("\n", newline).encode(encoding)) == TEXT


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_a_mark_outranks_the_option(tmp_path, encoding):
    assert read(tmp_path, ("\ufeff" + TEXT).encode(encoding), encoding="cp1251") == TEXT


def test_named_encoding(tmp_path):
    assert read(tmp_path, "сила".encode("cp1251"), encoding="cp1251") == "сила"


def test_empty_file_and_dos_end_mark(tmp_path):
    assert read(tmp_path, b"") == ""
    assert read(tmp_path, b"a\r\n\x1a") == "a\n"


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (b"x" * 101, {}, "101 bytes, over the limit of 100"),
        (bytes(range(64)), {}, "binary"),
        (b"a: 1\n" + bytes(21), {}, "binary"),
        (gzip.compress(b"a", mtime=0), {}, "gzip"),
        (b"PK\x03\x04", {}, "zip"),
        (codecs.BOM_UTF16_LE + b"a\0b", {}, "not valid utf-16"),
        (b"a\xff", {"encoding": "utf-8"}, "not valid utf-8 at byte 2"),
        (b"a", {"encoding": "klingon"}, "unknown encoding 'klingon'"),
    ],
)
def test_refused_content(tmp_path, data, options, message):
    with pytest.raises(StudyError, match=rf"study\.yaml: .*{message}"):
        read(tmp_path, data, **options)


def test_refused_paths(tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    for name, message in [("gone", "gone: no such file"), ("", "a folder"), ("loop", "loop: cannot be read")]:
        with pytest.raises(StudyError, match=message):
            read_text(tmp_path / name, limit=100)
