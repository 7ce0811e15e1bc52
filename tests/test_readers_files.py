"""A file that cannot be opened, or is of another kind, gets one message from every reader."""

import gzip
import os
import zipfile
from functools import partial
from pathlib import Path

import pytest

from sfm_bench.errors import InputError
from sfm_bench.readers.dimacs import read_dimacs
from sfm_bench.readers.image import read_image
from sfm_bench.readers.table import read_table

TEXT_READERS = [read_table, read_dimacs]
READERS = [*TEXT_READERS, partial(read_image, max_side=None)]


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("emtpy.dat", "no such file; did you mean empty.dat"),
        ("nowhere/file", "no such file"),
        ("empty.dat", "the file is empty"),
        (".", "a folder"),
        ("pipe", "a pipe"),
    ],
)
def test_nothing_to_read(tmp_path, read, name, message):
    (tmp_path / "empty.dat").touch()
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match=message):
        read(tmp_path / name)


@pytest.mark.parametrize("read", READERS)
def test_unreadable(monkeypatch, read):
    def deny(*args):
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch, pytest.raises(InputError, match="Permission denied"):
        patch.setattr(Path, "open", deny)
        read(__file__)


@pytest.mark.parametrize("read", TEXT_READERS)
def test_workbook_whatever_its_name(tmp_path, read):
    with zipfile.ZipFile(tmp_path / "data.csv", "w") as book:
        book.writestr("xl/workbook.xml", "<workbook/>")
    with pytest.raises(InputError, match=r"\.xlsx .* save it as CSV"):
        read(tmp_path / "data.csv")


@pytest.mark.parametrize("read", TEXT_READERS)
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"c comment\n" * 50)[:-6], "gzip data is damaged or cut short"),
        (gzip.compress(b""), "empty once unpacked"),
        (b"\x01\x02\x03\x00" + b"\x04" * 40, "binary data"),
        (b"\x89PNG\r\n", "problem=segmentation"),
    ],
    ids=["cut gzip", "empty gzip", "binary", "image"],
)
def test_not_text(tmp_path, read, content, message):
    (tmp_path / "data").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "data")
