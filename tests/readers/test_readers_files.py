"""A file that cannot be opened, or is of another kind, gets one message from every reader."""

import bz2
import gzip
import io
import lzma
import os
import pickle
import zipfile
from functools import partial

import networkx as nx
import pytest
from PIL import Image
from scipy.io import savemat
from test_readers_layouts import saved

from sfm_bench.errors import BenchWarning, InputError
from sfm_bench.readers.files import decode, read_bytes
from sfm_bench.readers.images import read_image
from sfm_bench.readers.networks.dimacs import read_dimacs
from sfm_bench.readers.tables.points import read_table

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
        patch.setattr(os, "open", deny)
        read(__file__)


def zipped(name):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(name, "x,label")
    return buffer.getvalue()


OTHERS = {
    "zip archive: unpack": zipped("t.csv"),
    ".ods workbook: save": zipped("mimetype"),
    "pickle: it is never opened": pickle.dumps([1]),
    "GIF image: save": saved(Image.new("L", (2, 2)).save, "GIF"),
    "MATLAB 7.3 file: save": b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM",
    "MATLAB 4 file: save": saved(savemat, {"K": [[1.0]]}, format="4"),
    "R .rds or .RData file: save": gzip.compress(b"X\n\0\0\0\3"),
    "compressed twice": gzip.compress(bz2.compress(b"x,label")),
    "JSON": '[{"x": 1, "label": 0}]'.encode("utf-16"),
    "GraphML": "\n".join(nx.generate_graphml(nx.path_graph(2))).encode(),
    "GML": "\n".join(nx.generate_gml(nx.path_graph(2))).encode(),
    "Pajek": "\n".join(nx.generate_pajek(nx.path_graph(2))).encode(),
    "GML file: save": b'Creator "igraph"\r\nVersion 1\r\ngraph\r\n[\r\n  directed 0',
    "Pajek file: save": b"% a club\n*Network club\n*Vertices 2\n*Edges\n1 2",
    "DOT": b"/* Created by\nigraph */\n// roads\nGraph G\n{\n  0 -- 1;\n}",
    "GEXF": "\n".join(nx.generate_gexf(nx.path_graph(2))).encode(),
    "UCINET": b"DL n=3\nformat = edgelist1\ndata:\n1 2\n2 3",
    "LEDA": b"# header\nLEDA.GRAPH\nstring\nint\n-1",
    "GDF": b"nodedef>name VARCHAR\na\nb\nedgedef>node1,node2\na,b",
    "TNTP": b"<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 2",
    "Trivial Graph": b"1 well\n2 town\n#\n1 2",
    "adjacency list": saved(partial(nx.write_adjlist, nx.path_graph(3))),
    "graph6": nx.to_graph6_bytes(nx.path_graph(3)),
    "LIBSVM": b"-1 1:0.5 3:2\n",
    "web page: download": b"\n<!DOCTYPE html>",
}


@pytest.mark.parametrize("name", OTHERS)
def test_a_format_that_is_not_read_is_named_whatever_the_file_is_called(tmp_path, name):
    (tmp_path / "data.csv").write_bytes(OTHERS[name])
    for read in READERS:
        with pytest.raises(InputError, match=f"this is .*{name}"):
            read(tmp_path / "data.csv")


@pytest.mark.parametrize("name", ["BMI", "P5", "graph", "[m]", "X", "II", "CDF", "{a}"])
def test_a_column_is_not_taken_for_a_formats_signature(tmp_path, name):
    (tmp_path / "t").write_text(f"{name},y,label\n0.5,1,a\n0.25,2,b\n0.75,3,\n")
    assert read_table(tmp_path / "t").features == (name, "y")


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_packed_files_are_read_and_limited_once_unpacked(tmp_path, module):
    path, packed = tmp_path / "data", module.compress(b"a" * 3000)
    path.write_bytes(packed)
    assert read_bytes(path, 3000, ()) == (None, b"a" * 3000)
    with pytest.raises(InputError, match="once unpacked, the data is larger"):
        read_bytes(path, 2999, ())
    path.write_bytes(packed[:-6])
    with pytest.raises(InputError, match="damaged or cut short"):
        read_bytes(path, 3000, ())


def test_the_name_does_not_decide_how_a_file_is_packed(tmp_path):
    for name, content in (("a.gz", b"1 2"), ("b.gz", bz2.compress(b"1 2"))):
        (tmp_path / name).write_bytes(content)
        assert read_bytes(tmp_path / name, 99, ()) == (None, b"1 2")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text", ["é,è\nà,ù\n", "ÄÖÜ;ÉÈÊ;1\n", "0.5", "µ|°C|€\n1|2|3\n", "#$%\n1 2\n"]
)
def test_text_that_is_no_prose_is_decoded(text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"):
        assert decode("f", text.encode(encoding), None) == text
    assert decode("f", text.encode("utf-8-sig"), "cp1251") == text
    if not text.isascii():
        with pytest.warns(BenchWarning, match="Windows-1252"):
            assert decode("f", text.encode("cp1252"), None) == text


@pytest.mark.parametrize("encoding", ["cp1251", "shift_jis"])
def test_another_code_page_only_misspells_names(tmp_path, encoding):
    (tmp_path / "t").write_bytes("x;label\n1,5;нет…\n2,5;да\n".encode(encoding))
    with pytest.warns(BenchWarning, match="problem.encoding"):
        assert read_table(tmp_path / "t").points.tolist() == [[1.5], [2.5]]


@pytest.mark.parametrize("read", TEXT_READERS)
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"c comment\n" * 50)[:-6], "file is damaged or cut short"),
        (gzip.compress(b""), "the file is empty"),
        (b"\x01\x02\x03\x00" + b"\x04" * 40, "binary data"),
        (b"\x89PNG\r\n", "problem=segmentation"),
    ],
    ids=["cut gzip", "empty gzip", "binary", "image"],
)
def test_not_text(tmp_path, read, content, message):
    (tmp_path / "data").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "data")
