"""DIMACS files give their arcs as written, or a message with line and cause."""

import gzip
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from sfm_bench.errors import BenchWarning, InputError
from sfm_bench.problems import cuts
from sfm_bench.readers import files
from sfm_bench.readers.networks import dimacs
from sfm_bench.readers.networks.dimacs import read_dimacs

pytestmark = pytest.mark.filterwarnings("error")

CASES = Path(__file__).parents[3] / "shared" / "cases" / "dimacs"
CLEAN = "p max 3 6\nn 1 s\nn 3 t\na 1 2 4\na 1 2 0.5\na 2 1 0\na 2 2 7\na 1 3 1e3\na 2 3 {}\n"
CLEAN = CLEAN.format(2**60)
ARCS = [(0, 1, 4), (0, 1, 0.5), (1, 0, 0), (1, 1, 7), (0, 2, 1000), (1, 2, 2**60)]


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "g.max"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_dimacs(path)

    return read


def arcs(network):
    return list(zip(network.tails, network.heads, network.capacities, strict=True))


SAME = {
    "clean": CLEAN,
    "comments and blanks": "c\n" + CLEAN.replace("\n", "\n\nc 1 2 3\n  \n"),
    "comments after": CLEAN.replace("\n", " # note\n"),
    "tabs": CLEAN.replace(" ", "\t "),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "capitals": CLEAN.upper(),
    "sink last": CLEAN.replace("n 3 t\n", "") + "n 3 t\n",
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "code page": ("c réseau\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
}


@pytest.mark.parametrize("chunk", [8, 2**20])
@pytest.mark.parametrize("form", SAME)
def test_same_network(read, monkeypatch, form, chunk):
    monkeypatch.setattr(files, "_CHUNK", chunk)
    network = read(SAME[form])
    assert (network.nodes, network.source, network.sink) == (3, 0, 2)
    assert arcs(network) == ARCS
    assert (network.tails.dtype, network.capacities.dtype) == (np.int64, np.float64)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.5", "-1", "line 5: the capacity '-1' is negative"),
        ("0.5", "NaN", "line 5: expected 'a TAIL HEAD CAPACITY'"),
        ("0.5", "1e999", "line 5: .* not finite"),
        ("0.5", "1_0", "line 5: expected 'a TAIL HEAD CAPACITY'"),
        ("0.5", "0,5", "line 5: .* decimal point"),
        ("0.5", "1 000", "line 5: expected 'a TAIL HEAD CAPACITY'"),
        ("0.5", "", "line 5: expected 'a TAIL HEAD CAPACITY'"),
        ("a 2 1", "a 0 1", "line 6: there is no node 0"),
        ("a 2 1", "a 2 4", "line 6: there is no node 4"),
        ("a 2 1", "a 2 1.5", "line 6: .* with whole nodes"),
        ("a 2 1", "e 2 1", "line 6: .* begins with c, p, n or a"),
        ("n 3 t", "", "no sink"),
        ("n 1 s", "", "no source"),
        ("n 3 t", "n 1 t", "the same node"),
        ("n 3 t", "n 3 s", "line 3: .* second marked s"),
        ("n 3 t", "n 3 5", "line 3: .* not 'n 3 5'"),
        ("n 3 t", "p max 3 6", "line 3: one line 'p max"),
        ("p max", "p min", "line 1: expected 'p max"),
        ("p max 3 6", "a 1 2 3", "line 1: one line .* must come before"),
        (CLEAN, "c nothing\n", "no problem line"),
        ("max 3", "max 1000000000", "line 1: 1,000,000,000 nodes .* limit"),
        ("3 6", "3 1000000000", "line 1: 1,000,000,000 arcs .* limit"),
    ],
)
def test_refused(read, old, new, message):
    with pytest.raises(InputError, match=rf"g\.max.*{message}"):
        read(CLEAN.replace(old, new).replace("\n", "\r\n"))


@pytest.mark.parametrize(("declared", "message"), [(2, "all were read"), (9, "cut short")])
def test_wrong_arc_count(read, declared, message):
    with pytest.warns(BenchWarning, match=f"declares {declared} arcs and holds 6; .*{message}"):
        assert arcs(read(CLEAN.replace("3 6", f"3 {declared}"))) == ARCS


def test_capacities_that_floats_cannot_hold(read, tmp_path):
    read(CLEAN.replace("0.5", str(2**53 + 1)))
    with pytest.warns(BenchWarning, match=r"above 2\^53 are rounded") as caught:
        cuts.dimacs(path=tmp_path / "g.max")
    assert len(caught) == 1
    read(CLEAN.replace("0.5", "1e308").replace("1e3\n", "1e308\n"))
    with pytest.raises(InputError, match="overflows"):
        cuts.dimacs(path=tmp_path / "g.max")


def test_size_limits(read, monkeypatch):
    with pytest.raises(InputError, match="a line is longer"):
        read("c" * 2**21)
    monkeypatch.setattr("sfm_bench.memory.machine_bytes", lambda: 2**30)
    with pytest.raises(InputError, match="GiB of memory"):
        read(CLEAN.replace("3 6", "3 100000000"))
    monkeypatch.setattr("sfm_bench.readers.networks.network.MAX_ARCS", 5)
    with pytest.raises(InputError, match="6 arcs are more than the limit"):
        read(CLEAN.replace("3 6", "3 1"))
    monkeypatch.setattr(dimacs, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="once unpacked, the data is larger"):
        read(gzip.compress(b"\n" * 2000))
    with pytest.raises(InputError, match="the data is larger"):
        read(b"\n" * 2000)


@pytest.mark.skipif(not CASES.exists(), reason="the reference cases are not beside the checkout")
@pytest.mark.parametrize(
    ("name", "flow"),
    [
        ("boost_genrmf_2x2", 13),
        ("glpk_sample", 29),
        ("bach_genrmf_long_2", 37),
        ("bilmes_speech_800", 636),
    ],
)
def test_known_maximum_flows(name, flow):
    with pytest.warns(BenchWarning, match="7,952") if "bilmes" in name else nullcontext():
        net = read_dimacs(CASES / f"{name}.max")
    ends = net.tails.astype(np.int32), net.heads.astype(np.int32)
    graph = csr_array((net.capacities.astype(np.int32), ends), shape=(net.nodes, net.nodes))
    assert maximum_flow(graph, net.source, net.sink).flow_value == flow
