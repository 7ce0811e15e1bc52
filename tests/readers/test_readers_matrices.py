"""Kernels and graphs as NumPy, SciPy, pandas and networkx write them."""

import io
import itertools
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import mmwrite, savemat
from test_readers_layouts import saved

from sfm_bench.errors import BenchWarning, InputError
from sfm_bench.problems.cuts import dimacs
from sfm_bench.readers.arrays import matrices
from sfm_bench.readers.arrays.kernel import read_kernel
from sfm_bench.readers.tables.sources import TableOptions
from sfm_bench.scoring.certify import certify

pytestmark = pytest.mark.filterwarnings("error")

K = np.array([[1, 2, 3], [2, 9.5, 0], [3, 0, 20.25]])
W = np.array([0.5, -1, -2])
NAMED = pd.DataFrame(K, list("abc"), list("abc"))
NUMBERED = pd.DataFrame(K, [7, 8, 5], [7, 8, 5])


@pytest.fixture
def file(tmp_path):
    def file(content, name="k"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / name)

    return file


def market(body, kind="real general"):
    return f"%%MatrixMarket matrix coordinate {kind}\n% a comment\n{body}\n"


KERNELS = {
    "npy": saved(np.save, np.asfortranarray(K, ">f4")),
    "npz": saved(np.savez_compressed, K, n=3, note="text", points=np.ones((3, 2))),
    "sparse npz": saved(sparse.save_npz, sparse.csr_array(K)),
    "mat": saved(savemat, {"K": K, "n": 3, "note": "text"}, do_compression=True),
    "sparse mat": saved(savemat, {"K": sparse.csc_array(K)}),
    "savetxt": saved(np.savetxt, K, header="a kernel\non 3 points"),
    "octave": "# name: K\n# type: matrix\n# columns: 3\n" + saved(np.savetxt, K).decode(),
    "decimal commas": NAMED.to_csv(sep=";", decimal=",", header=False, index=False),
    "pandas": pd.DataFrame(K).to_csv(),
    "pandas without an index": pd.DataFrame(K).to_csv(index=False),
    "names": NAMED.to_csv(),
    "names above": NAMED.to_csv(index=False),
    "names beside": NAMED.to_csv(header=False),
    "names of R": NAMED.to_csv(sep=" ", quoting=2, index_label=False),
    "names and trailing commas": NAMED.to_csv().replace("\n", ",\n"),
    "xlsx names": saved(NAMED.to_excel),
    "market": saved(mmwrite, sparse.coo_array(K), symmetry="symmetric"),
    "dense market": saved(mmwrite, K, symmetry="symmetric"),
    "loose market": market(
        "3 3 5\n1 1 +1\n1\t2 2 % above\n\n3 1 3\n2 2 9.5\n3 3 2.025e+1 ", "INTEGER symmetric"
    )[:-1],
    "parquet": pd.DataFrame(K).to_parquet(),
    "general market": saved(mmwrite, K, symmetry="general"),
}


@pytest.mark.parametrize("form", KERNELS)
def test_a_kernel(file, form):
    kernel = read_kernel(file(KERNELS[form]), None, TableOptions())
    assert np.array_equal(
        kernel.matrix.toarray() if sparse.issparse(kernel.matrix) else kernel.matrix, K
    )
    assert "".join(kernel.ids) == "abc" * ("names" in form)
    assert kernel.own_weights() is None


@pytest.mark.parametrize(
    "content",
    [
        saved(np.save, W),
        saved(savemat, {"prices": W, "n": 3}),
        saved(np.savetxt, W),
        "0.5, -1, -2",
        "0,5\n-1\n-2\n",
        "weight\n0.5\n-1\n-2\n",
        pd.Series(W).to_csv(),
        pd.Series(W, list("abc"), name="price").rename_axis("site").to_csv(),
    ],
    ids=itertools.count(),
)
def test_weights_in_a_file_of_their_own(file, content):
    kernel = read_kernel(file(KERNELS["names"]), None, TableOptions())
    assert kernel.weights(file(content, "w")).tolist() == W.tolist()


@pytest.mark.parametrize("index", [None, "site"])
def test_whole_numbers_as_names(file, index):
    frame, weights = NUMBERED.rename_axis(index), pd.Series(W, [7, 8, 5]).rename_axis(index)
    for content in (frame.to_csv(), frame.to_parquet(), frame[[5, 7, 8]].to_parquet()):
        kernel = read_kernel(file(content), None, TableOptions())
        assert kernel.ids == ("7", "8", "5") and np.array_equal(kernel.matrix, K)
        assert np.array_equal(kernel.weights(file(weights[::-1].to_frame("w").to_parquet())), W)


def test_unsigned_matrix_market(file):
    matrix = np.array([[4, 200, 0], [0, 9, 130], [1, 0, 7]], np.uint32)
    for written in (matrix, sparse.coo_array(matrix)):
        assert b"unsigned-integer" in (content := saved(mmwrite, written))
        assert np.array_equal(
            read_kernel(file(content), None, TableOptions()).matrix.toarray(), matrix
        )
        assert certify(dimacs(path=file(content), source=1, sink=3).function).value == 130


def test_variables(file):
    path = file(saved(savemat, {"K": K, "L": 2 * K, "cost": W}))
    with pytest.raises(InputError, match=r"holds K \(3, 3\), L .*problem\.variable"):
        read_kernel(path, None, TableOptions())
    kernel = read_kernel(path, "L", TableOptions())
    assert np.array_equal(kernel.matrix, 2 * K) and np.array_equal(kernel.weights("cost"), W)
    with pytest.raises(InputError, match=r"problem\.weights=cost\n  problem\.weights=0"):
        kernel.own_weights()
    assert kernel.own_weights(ask=False) is None
    with pytest.raises(InputError, match=r"problem\.weights=weights\n  problem\.weights=w\n"):
        read_kernel(file(saved(np.savez, K=K, w=W, weights=-W)), None, TableOptions()).own_weights()
    assert read_kernel(file(saved(np.savez, K=K, w=W)), None, TableOptions()).own_weights() == "w"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1\n2\n", "needs 3 weights"),
        (pd.Series(W).to_csv(index=False), "pandas' header"),
        ("b,1\na,2\nd,3\n", "only the kernel's rows have 'c', and only the weights have 'd'"),
        ("1,nan,2", "finite"),
    ],
)
def test_wrong_weights(file, content, message):
    with pytest.raises(InputError, match=message):
        read_kernel(file(KERNELS["names"]), None, TableOptions()).weights(file(content, "w"))


class Trap:
    def __reduce__(self):
        return pytest.fail, ("something was unpickled",)


def zipped(content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("K.npy", content)
    return buffer.getvalue()


HUGE = saved(np.save, K).replace(b"(3, 3), }" + b" " * 10, b"(999999, 999999), }")
CSR = {"format": "csr", "shape": (2, 2), "data": [1.0], "indptr": [0, 1, 1]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.save, np.array([Trap()])), "never loaded"),
        (saved(np.savez, K=np.array([Trap()])), "never loaded"),
        (saved(np.savez, **CSR, indices=np.array([Trap()])), "damaged"),
        (saved(np.savez, **CSR, indices=[7]), "damaged"),
        (saved(savemat, {"s": {"K": K}}), "structs"),
        (HUGE, "once unpacked"),
        (zipped(HUGE), "once unpacked"),
        (KERNELS["npy"][:-4], "damaged"),
        (KERNELS["mat"][:-4], "damaged"),
        (KERNELS["sparse mat"].replace(b"\t\0\0\0", b"\xe5\0\0\0"), "unknown type"),
        (saved(np.save, K[:2]), r"shape \(2, 3\)"),
        ("1,2\n2,\n", "line 2: .* empty"),
        (",0.5\n0.5,2\n", "line 1: .* empty"),
        ("1,\n2,5\n", "line 1: .* empty"),
        (market("2 2 1\n1 2 2,5"), "line 4: each entry must be 3"),
        (market("2 2 2\n1 2 2"), "with 2 entries, and 1 follow"),
        (market("2 2 1\n0 1 2"), "Line 4: Row index out of bounds"),
        (market("2 2 1\n1 2 2 7"), "line 4: each entry must be 3"),
        (market("2 2 1\n1 2.5 2"), "line 4: each entry must be 3"),
        (market("2 2 1\n1 2 1e999"), "too large"),
        (market("2 2\n1\n2", "real symmetric").replace("coordinate", "array"), "with 3 entries"),
        (market("0 0").replace("coordinate", "array"), "limit"),
        (market(""), "size line .* is missing"),
        (market("2 2 2\n1 2 1\n2 1 1", "real symmetric"), "lists both"),
        (market("2 2 1\n1 2 1 1", "complex hermitian"), "only a real"),
        (market("99999999999 99999999999 1\n1 2 1"), "limit"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refused_kernels(file, content, message):
    with pytest.raises(InputError, match=message):
        read_kernel(file(content), None, TableOptions())


@pytest.mark.parametrize(
    "content",
    [
        saved(np.savez_compressed, np.zeros((50, 50))),
        saved(savemat, {"K": sparse.csc_array(np.ones((50, 50)))}, do_compression=True),
    ],
    ids=["npz", "mat"],
)
def test_the_limit_is_on_the_unpacked_size(file, monkeypatch, content):
    monkeypatch.setattr(matrices, "MAX_BYTES", 10_000)
    assert len(content) < 10_000
    with pytest.raises(InputError, match="once unpacked"):
        matrices.read_arrays(file(content))


GRAPH = nx.gnp_random_graph(9, 0.45, seed=3, directed=True)
nx.set_edge_attributes(GRAPH, {e: 1 + (3 * e[0] + e[1]) % 7 / 4 for e in GRAPH.edges}, "weight")
GAPS = nx.relabel_nodes(GRAPH, lambda node: 10 * node)
CITIES = nx.relabel_nodes(GRAPH, lambda node: {0: "s", 8: "t"}.get(node, f"town {node}"))
MIXED = nx.relabel_nodes(GRAPH, lambda node: {0: "source", 8: "target"}.get(node, str(node)))
FROM_ONE = nx.relabel_nodes(GRAPH, lambda node: node + 1)
EDGES, MATRIX = nx.to_pandas_edgelist(GAPS), nx.to_scipy_sparse_array(GRAPH)


def lines(graph, data):
    return "\n".join(nx.generate_edgelist(graph, data=data))


GRAPHS = {
    "weighted": (GAPS, lines(GAPS, ["weight"])),
    "dicts": (GAPS, lines(GAPS, True)),
    "names and numbers": (MIXED, lines(MIXED, ["weight"])),
    "pandas": (GAPS, EDGES.to_csv()),
    "other order": (GAPS, EDGES[["weight", "target", "source"]].to_csv(index=False)),
    "other names": (GAPS, EDGES.set_axis(["a", "b", "c"], axis=1).to_csv(index=False)),
    "savetxt": (GAPS, saved(np.savetxt, EDGES)),
    "decimal commas": (GAPS, EDGES.to_csv(sep=";", decimal=",", header=False, index=False)),
    "cities": (CITIES, nx.to_pandas_edgelist(CITIES).to_csv(header=False, index=False)),
    "cities with tabs": (CITIES, nx.to_pandas_edgelist(CITIES).to_csv(sep="\t", index=False)),
    "parquet": (GAPS, EDGES.to_parquet()),
    "market": (FROM_ONE, saved(mmwrite, MATRIX)),
    "dense market": (FROM_ONE, saved(mmwrite, MATRIX.toarray())),
    "symmetric market": (
        nx.relabel_nodes(nx.Graph(MATRIX + MATRIX.T), lambda node: node + 1),
        saved(mmwrite, MATRIX + MATRIX.T, symmetry="symmetric"),
    ),
    "plain SNAP": (GAPS, "# Nodes: 9\n# FromNodeId\tToNodeId\n" + lines(GAPS, False)),
    "plain ids": (GAPS, EDGES.iloc[:, :2].to_csv(index_label="edge_id")),
    "plain parquet": (GAPS, EDGES.iloc[:, :2].set_axis(["a", "b"], axis=1).to_parquet(index=True)),
    "plain header": (GAPS, "i j\n" + lines(GAPS, False)),
    "odd banner": (FROM_ONE, saved(mmwrite, MATRIX).replace(b" ", b"\xc2\xa0", 1)),
    "plain remarks": (
        CITIES,
        nx.to_pandas_edgelist(CITIES).iloc[:, :2].assign(kind="road").to_csv(index=False),
    ),
    "plain names": (MIXED, lines(MIXED, False)),
    "plain cities": (CITIES, nx.to_pandas_edgelist(CITIES).iloc[:, :2].to_csv(index=False)),
}
UNNAMED = {"weighted", "names and numbers", "other names", "savetxt", "decimal commas", "cities"}


@pytest.mark.parametrize("form", GRAPHS)
def test_a_graph_has_the_cut_that_networkx_finds(file, form):
    graph, content = GRAPHS[form]
    graph, (source, *_, sink) = graph.copy(), graph
    if form.startswith("plain"):
        nx.set_edge_attributes(graph, 1, "weight")
    keys = {"ends": [1, 2], "capacity": 3} if form in UNNAMED else {}
    keys |= {} if "market" in form else {"directed": True}
    problem = dimacs(path=file(content), source=source, sink=sink, **keys)
    optimum = certify(problem.function)
    table = pd.DataFrame(problem.elements.columns(optimum.set))
    chosen = set(table.element[table.selected])
    assert sorted(table.element) == sorted(graph) and source in chosen and sink not in chosen
    cut = sum(w for tail, head, w in graph.edges(data="weight") if {tail, head} & chosen == {tail})
    assert cut == optimum.value == nx.minimum_cut_value(graph, source, sink, "weight") > 0


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n2 4\n4 5\n5 NA\n5 3\n", "'NA' was read as a node"),
        ("1 Bern\nbern 3\n", "'Bern' and 'bern' were read as different"),
    ],
)
def test_doubtful_nodes(file, content, message):
    with pytest.warns(BenchWarning, match=message):
        dimacs(path=file(content), source=1, sink=3, directed=True)


def test_terminals_replace_those_of_a_dimacs_file(file):
    path = file("p max 3 2\nn 1 s\nn 3 t\na 1 2 4\na 2 3 2\n")
    assert certify(dimacs(path=path, sink=2).function).value == 4


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("1 2 4\n2 3 2\n", {"sink": None}, "problem.sink=NODE"),
        (market("3 3 1\n1 2 4"), {"sink": None}, "Matrix Market .* problem.source"),
        (market("3 3 1\n1 2 4"), {"source": 0}, "run from 1 to 3"),
        (market("3 3 1\n1 2 -4"), {}, r"\(1, 2\) is negative"),
        ("1 2 4\n2 3 2\n", {"sink": 1}, "the same node"),
        ("aa bb 4\nbb cc 2\n", {"source": "aaa"}, "did you mean aa"),
        ("source,target\nsource,a\na,target\n", {}, "problem.header=true"),
        ("1 2 4\n2 3 -2\n", {}, "line 2: .* negative"),
        ("3 2\n1 2 4\n2 3 2\n", {}, "line 1: the row has 2 cells"),
        ("1 2 4\n#1 3 9\n2 3 2\n", {}, "line 2: .* comment"),
        ("1,2,4\n,3,2\n", {}, "line 2: a node is missing"),
        (saved(np.savetxt, MATRIX.toarray()), {"capacity": 3}, "adjacency matrix"),
        (nx.to_pandas_adjacency(GRAPH).to_csv(), {}, "adjacency matrix"),
        ("1 2 4 9\n2 3 2 9\n", {"capacity": None}, "problem.capacity=4"),
        ("1 2 {'weight': 4}\n2 3 {}\n", {"capacity": None}, "line 2: .*'weight' is empty"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refused_graphs(file, content, keys, message):
    said = {} if str(content).startswith(("%", "source")) else {"capacity": 3, "directed": True}
    with pytest.raises(InputError, match=message):
        dimacs(path=file(content), **{"source": 1, "sink": 3} | said | keys)
