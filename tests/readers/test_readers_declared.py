"""What a file says about itself is believed, and what would be a guess is refused."""

import gzip
import itertools
import resource
import struct
import warnings
import zlib
from functools import partial
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from support import all_sets, config
from test_readers_layouts import saved

from sfm_bench import memory
from sfm_bench.errors import BenchWarning, InputError
from sfm_bench.problems.combinatorial import hypergraph
from sfm_bench.problems.cuts import dimacs
from sfm_bench.problems.logdet import logdet
from sfm_bench.scoring.certify import certify
from sfm_bench.store.versions import upgraded

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def file(tmp_path):
    def file(content, name="g"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / name)

    return file


@pytest.fixture
def cut(file):
    def cut(content, source=1, sink=5, name="g", **keys):
        f = dimacs(path=file(content, name), source=source, sink=sink, **keys).function
        return certify(f).value

    return cut


EDGES = [(1, 2, 4), (3, 1, 6), (2, 4, 3), (4, 3, 8), (4, 5, 2), (5, 3, 7), (2, 5, 1)]


def flow(undirected=EDGES):
    """By networkx, where these edges can also be used backwards."""
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([*EDGES, *((v, u, c) for u, v, c in undirected)], "capacity")
    return nx.maximum_flow_value(graph, 1, 5)


def rows(form, edges=EDGES):
    return "".join(form.format(u=u, v=v, c=c, i=i) + "\n" for i, (u, v, c) in enumerate(edges, 1))


PLAIN = rows("{u}\t{v}\t{c}")
BARE = {"capacity": 3, "directed": True}
GEPHI = "Source,Target,Type,Id,Label,timeset,Weight\n" + rows("{u},{v},Undirected,{i},,,{c}.0")
FRAME = pd.DataFrame(EDGES, columns=["from", "to", "weight"])
UNDIRECTED = {
    "KONECT": "% sym posweighted\n% 7 5 5\n" + PLAIN,
    "KONECT, tight": "%sym positive\r\n" + PLAIN.replace("\n", " \r\n"),
    "KONECT with times": "% sym positive\n" + rows("{u} {v} {c}\t10000{i}"),
    "SNAP": "# Undirected graph: roads.txt\n# Nodes: 5 Edges: 7\n# From\tTo\tWeight\n" + PLAIN,
    "below a title": ("Roads\n\n# undirected\nu\tv\tweight\n" + PLAIN).encode("utf-16"),
    "a title": "Undirected graph;;\nfrom;to;weight\n" + rows("{u};{v};{c}"),
    "Gephi": GEPHI,
    "Gephi in Excel": saved(FRAME.assign(Type="UNDIRECTED").to_excel),
    "a column with another name": "a,b,cap,kind\n" + rows("{u},{v},{c},undirected"),
    "a column of flags": FRAME.assign(directed=False).to_parquet(),
}


@pytest.mark.parametrize("form", UNDIRECTED)
def test_a_declaration_is_followed_unless_the_option_overrules_it(cut, form):
    assert cut(UNDIRECTED[form]) == flow() == 10
    assert cut(UNDIRECTED[form], directed=False) == 10
    with pytest.warns(BenchWarning, match="declares 7 edges undirected, but problem.directed=true"):
        assert cut(UNDIRECTED[form], directed=True) == flow(()) == 3


@pytest.mark.parametrize(
    "comment", ["% asym posweighted", "# Directed graph (each unordered pair is saved once)"]
)
def test_a_file_that_says_it_is_directed(cut, comment):
    text = f"{comment}\n# made from an undirected one\n{PLAIN}"
    assert cut(text, capacity=3) == 3 and cut(text, 5, 2, capacity=3) == 4
    assert cut(f"{comment}\n1 2\n5 2\n") == 0  # with no advice
    with pytest.warns(BenchWarning, match="declares 7 edges directed"):
        assert cut(text, capacity=3, directed=False) == 10


def test_directions_row_by_row(cut):
    found = set()
    for both in itertools.combinations(EDGES, 2):
        types = ["Undirected" if edge in both else "Directed" for edge in EDGES]
        found.add(value := cut(FRAME.assign(Type=types).to_csv(index=False)))
        assert value == flow(both)
    assert len(found) > 2
    with pytest.raises(InputError, match="line 2: 'Both' in column 'Type' is no direction"):
        cut(GEPHI.replace("Undirected", "Both", 1))
    assert cut("light directed\ndirected film\n", "light", "film", directed=True) == 1


def test_an_undirected_edge_that_is_listed_both_ways_is_one_edge(cut):
    head = "# Undirected graph\n# from\tto\tweight\n"
    assert cut(head + PLAIN + rows("{v}\t{u}\t{c}") + "2\t2\t1\n", mirrored=True) == 10
    some = head + PLAIN + "5\t2\t1\n1\t3\t6\n"
    with pytest.warns(BenchWarning, match="counted twice"):
        assert cut(some) == 11
    assert (cut(some, mirrored=True), cut(some, mirrored=False)) == (10, 11)
    mixed = "from,to,cap,type\n1,2,2,undirected\n2,1,2,undirected\n2,5,9,directed\n"
    with pytest.raises(InputError, match=r"problem\.mirrored=true"):
        cut(mixed)
    assert (cut(mixed, mirrored=True), cut(mixed, mirrored=False)) == (2, 4)


@pytest.mark.parametrize("comment", ["# this graph is undirected", "# directed: false"])
def test_an_unclear_comment_is_asked_about(cut, comment):
    text = f"{comment}\nfrom\tto\tweight\n{PLAIN}"
    with pytest.raises(InputError, match=r"problem\.directed=false"):
        cut(text)
    assert cut(text, directed=False) == 10


def test_a_comment_among_the_arcs_declares_nothing(cut):
    with pytest.raises(InputError, match=r"problem\.directed=false"):
        cut(f"1 5 1\n# undirected from here on\n{PLAIN}", capacity=3)


def test_the_sides_of_a_bipartite_file_are_not_mixed(cut):
    assert cut("% bip unweighted\n1 3\n5 3\n1 4\n5 4\n") == 2
    with pytest.raises(InputError, match="one number is two nodes"):
        cut("% bip unweighted\n1 1\n5 1\n")


@pytest.mark.parametrize(
    "content",
    [
        "from to\n1 2\n5 2\n",
        "p max 5 2\nn 1 s\nn 5 t\na 1 2 1\na 5 2 1\n",
        "%%MatrixMarket matrix coordinate pattern general\n5 5 2\n1 2\n5 2\n",
    ],
)
def test_a_sink_out_of_reach_names_the_option(cut, content):
    with pytest.warns(BenchWarning, match="if the graph is undirected, set problem.directed=false"):
        assert cut(content) == 0
    assert (cut(content, directed=True), cut(content, directed=False)) == (0, 1)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("edge_id,node_a,node_b,weight", "{i},{u},{v},{c}"),
        ("nr,Node 2,Node 1,cap", "{i},{v},{u},{c}"),
        ("start,end,source,target,weight", "1,5,{u},{v},{c}"),
        ('"","i","j","weight"', '"{i}",{u},{v},{c}'),
    ],
)
def test_a_header_settles_the_ends(cut, header, form):
    assert cut(f"{header}\n{rows(form)}", directed=True) == 3


def test_a_label_or_a_date_is_no_capacity(cut):
    assert cut("edge_id,from,to,Timestamp\n" + rows("{i},{u},{v},{c}")) == 1


def test_capacities_may_be_left_out(cut):
    assert cut(GEPHI, capacity="none") == 2


def test_a_row_of_totals_is_no_arc(cut):
    with pytest.raises(InputError, match="line 9: this is a summary"):
        cut("id,from,to\n" + rows("{i},{u},{v}") + "Total,21,24")


def test_the_ends_are_given_by_name_or_by_number(cut):
    cut = partial(cut, directed=True)
    text = "pipe,upper,lower,weight\n" + rows("{i},{u},{v},{c}")
    assert cut(text, ends=["upper", "lower"]) == cut(text, ends=[2, 3]) == 3
    words = "pipe,upper,lower\n" + rows("p,n{u},n{v}")
    assert cut(words, "n1", "n5", ends=["upper", "lower"]) == 1
    with pytest.raises(InputError, match=r"problem\.ends must be the two"):
        cut(text, ends=["upper"])


def test_nodes_keep_their_spelling(cut):
    with pytest.warns(BenchWarning, match="different nodes"):
        assert cut("from,to,cap\n2.5,x,8\n2.50,x,3\nx,2_2,6\n", "2.50", "2_2") == 3
    assert cut("from,to,cap\nMalmö,Århus,5\nÅrhus,Köln,4\n", "Malmö", "Köln") == 4
    assert cut(PLAIN, "1", "5.0", **BARE) == 3
    assert cut(rows("gate {u},gate {v},{c}"), "gate 1", "gate 5", **BARE) == 3
    assert cut("to_town,from_town\n" + rows("t{v},t{u}"), "t1", "t5") == 1


@pytest.mark.parametrize("delimiter", ";\t| ")
@pytest.mark.parametrize("header", ["", "from;to;capacity\n"])
def test_decimal_commas_beside_named_nodes(cut, header, delimiter):
    text = f"{header}well;tank;3,25\ntank;town;0,75\nwell;town;0,5\n".replace(";", delimiter)
    assert cut(text, "well", "town", **{} if header else BARE) == 1.25


@pytest.mark.parametrize(
    "content",
    [
        "from,to,cap\n1,2,inf\n2,3,7\n3,5,Infinity\n",
        "from;to;capacity\n1;2;Inf\n2;3;7,0\n3;5;∞\n",
        "1 2 {'capacity': inf}\n2 3 {'capacity': 7}\n3 5 {'capacity': np.float64(inf)}\n",
        "p max 5 3\nn 1 s\nn 5 t\na 1 2 inf\na 2 3 7\na 3 5 INF\n",
        "%%MatrixMarket matrix coordinate real general\n5 5 3\n1 2 Infinity\n2 3 7\n3 5 inf\n",
    ],
)
def test_an_infinite_capacity_is_never_cut(cut, content):
    assert cut(content, directed=True) == 7
    with pytest.raises(InputError, match="no cut is finite"):
        cut(content, sink=2, directed=True)


def metis(code, constraints=""):
    """The graph of EDGES, with nodes 6 and 7 on their own."""
    sized, weighted, valued = map(int, code.zfill(3))
    lines = [f"% roads\n7 7 {code} {constraints}"]
    for node in range(1, 8):
        around = [(u + v - node, c)[: 1 + valued] for u, v, c in EDGES if node in (u, v)]
        own = [9] * (sized + weighted * int(constraints or 1))
        lines.append(" ".join(map(str, itertools.chain(own, *around))))
    return "\n".join([*lines[:3], "% a comment", *lines[3:]]) + "\n"


@pytest.mark.parametrize(
    "form", [[""], ["0"], ["1"], ["001"], ["10"], ["11"], ["011", "3"], ["100"], ["111", "2"]]
)
def test_metis(cut, file, form):
    text, value = metis(*form), 10 if form[0].endswith("1") else 2
    assert cut(text) == cut(text.rstrip()) == cut(text + "\n\n") == value
    assert dimacs(path=file(gzip.compress(text.encode())), source=1, sink=5).function.n == 5
    with pytest.raises(InputError, match="METIS graph: use problem=dimacs"):
        hypergraph(None, n=4, size=2, field=0, path=file(text), source=1, sink=5)


def test_metis_whose_lines_are_as_long_as_those_of_an_edge_list(cut):
    ring = "5 5\n2 5\n1 3\n2 4\n3 5\n4 1\n"
    assert cut(ring, sink=3) == 2
    assert cut(ring, sink=3, header=False, directed=True) == 1
    assert cut("2 1\n1 3\n3 5\n", directed=True) == 1  # two lines, but no lists of neighbours


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (metis("1").replace("7 7", "7 14"), "g", "declares 14 edges and holds 7"),
        (metis("1").replace("2 4 3 6", "2 9 3 6"), "g", "line 3: an edge must be on the lines"),
        (metis("1").replace("2 4 3 6", "2 4 3"), "g.graph", "line 3: a weight is missing"),
        (metis("").replace("\n2 3\n", "\n0 3\n"), "g", "line 3: a node must be .* from 1 to 7"),
        (metis("").replace("\n2 3\n", "\n1 2 3\n"), "g.metis", "line 3: a node lists itself"),
        ("9 9\n2 3 4\n1 3\n1 2\n1 5 6 7\n", "g", "line 5: an edge must .* taken for METIS"),
        ("5 5\n2 5\n1 3\n", "g.metis", "line 2: an edge must be"),
        ("3 2\n2\n1 x\n2\n", "g.metis", "line 3: METIS files hold numbers"),
        ("2 5 1\n4 1 2\n3 2 5\n", "g", "hMETIS .* problem=hypergraph; .* problem.header=false"),
        ("2 5\n1 2 3\n3 5\n", "g", "hMETIS .* problem=hypergraph"),
        ("1 2\n2 5\n", "g.hgr", "hMETIS .* problem=hypergraph"),
    ],
)
def test_neither_format_is_read_as_an_edge_list(cut, content, name, message):
    with pytest.raises(InputError, match=message):
        cut(content, name=name)


NETS = [(5, [1, 2, 3]), (2, [2, 4]), (4, [3, 4, 6]), (9, [4, 6]), (1, [1, 6, 6]), (8, [2])]


@pytest.mark.parametrize("code", ["", "0", "1", "10", "11"])
def test_hmetis(file, code):
    nets = [(c if code.endswith("1") else 1, members) for c, members in NETS]
    lines = [" ".join(map(str, [c] * code.endswith("1") + members)) for c, members in nets]
    lines = ["% cells", f"6 7 {code}", *lines, "% weights", *["3"] * 7 * (len(code) == 2), ""]
    path = file("\r\n".join(lines))
    problem = hypergraph(None, n=4, size=2, field=0, path=path, source="1", sink=6)
    values = []
    for mask in all_sets(5):
        table = pd.DataFrame(problem.elements.columns(mask))
        chosen = set(table.element[table.selected])
        assert 1 in chosen and 6 not in chosen and list(table.element) == [*range(1, 8)]
        values.append(sum(c for c, net in nets if chosen & {*net} and {*net} - chosen))
        assert problem.function(mask) == values[-1]
    assert certify(problem.function).value == min(values) > 0


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("2 3\n1 2\n2 3\n", {"sink": None}, "add problem.source=NODE"),
        ("2 3\n1 2\n2 3\n", {"sink": 4}, "run from 1 to 3"),
        ("3 3\n1 2\n2 3\n", {}, "declares 3 edges, on 2 lines"),
        ("2 3 10\n1 2\n2 3\n1\n", {}, "and 3 weights of nodes"),
        ("2 3 10\n1 2\n2 3\n1\n1 2\n1\n", {}, "line 5: a node's weight stands alone"),
        ("2 3\n0 1\n1 2\n", {}, "line 2: a node must be"),
        ("2 3 1\n4 1 2\n5\n", {}, "line 3: the edge has a weight and no members"),
        ("2 3 1\n-4 1 2\n5 2 3\n", {}, "line 2: .* numbers of 0 or more"),
        ("from,to\n1,2\n", {}, "line 1: hMETIS files begin with"),
        ("1 99999999999\n1 2\n", {}, "more than the limit"),
    ],
)
def test_refused_hypergraphs(file, content, keys, message):
    with pytest.raises(InputError, match=message):
        hypergraph(
            None, n=4, size=2, field=0, path=file(content), **{"source": 1, "sink": 3} | keys
        )


K = np.array([[3, 1, 0.5], [1, 2, 0], [0.5, 0, 4]])
W = np.array([2.0, -6.0, 1.5])


def kernel_problem(path, weights):
    keys = {"n": 3, "sigma2": 1, "ridge": 0, "modular": "none", "margin": 1}
    return logdet(None, path=path, weights=weights, **keys).function


@pytest.mark.parametrize("names", [["x", "y", "z"], [0, 1, 2], [1, 2, 3], [30, 10, 20]], ids=str)
def test_weights_and_columns_are_aligned_by_name(file, names):
    warnings.filterwarnings("ignore", ".*the corner is empty")
    kernel, weights = pd.DataFrame(K, names, names), pd.Series(W, names).iloc[[1, 2, 0]]
    row, column = weights.to_frame().T, weights.rename_axis("site")
    for frame in (kernel, kernel.iloc[:, [2, 0, 1]]):
        path = file(frame.to_csv(), "k")
        for text in (
            row.to_csv(),
            row.to_csv(index=False),
            weights.to_csv(),
            weights.to_csv(header=False, sep=";", decimal=","),
            column.to_csv(),
            column.rename("price").to_csv(),
        ):
            f = kernel_problem(path, file(text, "w"))
            assert np.array_equal(f.matrix, K) and np.array_equal(f.weights, W), text
        assert np.array_equal(kernel_problem(path, weights.to_dict()).weights, W)


def test_names_that_r_or_pandas_made_up_are_no_obstacle(file):
    names = ["a-1", "7", "b c"]
    weights = file(pd.Series(W, ["A-1", "7", "B C"])[::-1].to_csv(), "w")
    for columns in (["a.1", "X7", "b.c"], ["V1", "V2", "V3"], [0, 1, 2]):
        f = kernel_problem(file(pd.DataFrame(K, names, columns).to_csv()), weights)
        assert np.array_equal(f.matrix, K) and np.array_equal(f.weights, W)


def test_names_in_the_last_column(file):
    kernel = file(pd.DataFrame(K, [*"xyz"], [*"xyz"])[::-1].to_parquet())
    f = kernel_problem(kernel, file("w,site\n-6,y\n2,x\n1.5,z\n", "w"))
    assert np.array_equal(f.matrix, K[::-1, ::-1]) and np.array_equal(f.weights, W[::-1])


@pytest.mark.parametrize(
    ("columns", "weights", "message"),
    [
        ("xyq", "1\n2\n3", "only its columns have 'q'"),
        ("xyz", "z,x,X\n1,2,3", "only the kernel's rows have 'y', and only the weights have 'X'"),
        ("xyz", "z,1\nx,2\nx,3", "only the kernel's rows have 'y'"),
        ("xyz", ",0\n2,1\n0,2\n1,3", "cannot be matched by name"),
    ],
)
def test_names_that_do_not_match_are_refused(file, columns, weights, message):
    with pytest.raises(InputError, match=message):
        kernel_problem(file(pd.DataFrame(K, [*"xyz"], [*columns]).to_csv()), file(weights, "w"))


@pytest.mark.parametrize("packed", [False, True])
def test_a_matlab_workspace_may_hold_objects(file, packed):
    """A string or a table is saved with class 17, three names and no dimensions."""

    def part(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    plain = saved(savemat, {"K": K, "w": W})
    names = b"".join(part(1, name) for name in (b"title", b"MCOS", b"string"))
    string = part(14, part(6, struct.pack("<II", 17, 0)) + names + part(14, b""))
    if packed:
        string = struct.pack("<II", 15, len(zlib.compress(string))) + zlib.compress(string)
    f = kernel_problem(file(plain[:128] + string + plain[128:] + string), None)
    assert np.array_equal(f.matrix, K) and np.array_equal(f.weights, W)
    with pytest.raises(InputError, match="holds no array of numbers"):
        kernel_problem(file(plain[:128] + string), None)


@pytest.mark.parametrize(("kind", "flag"), [(resource.RLIMIT_AS, "v"), (resource.RLIMIT_DATA, "d")])
def test_the_check_of_memory_heeds_ulimit_less_what_is_in_use(monkeypatch, kind, flag):
    used = SimpleNamespace(vms=2**30, data=2**30)
    monkeypatch.setattr(memory, "machine_bytes", lambda: 2**40)
    monkeypatch.setattr("psutil.Process.memory_info", lambda self: used)
    limits = {kind: 3 * 2**30}
    monkeypatch.setattr(
        resource, "getrlimit", lambda k: [limits.get(k, resource.RLIM_INFINITY)] * 2
    )
    memory.require_memory("this", 1.9 * 2**30)
    with pytest.raises(InputError, match=f"`ulimit -{flag}` leaves this process 2.0 GiB"):
        memory.require_memory("this", 2.1 * 2**30)


def test_a_stored_run_with_the_earlier_default_of_directed_is_the_same_problem():
    today = config("problem", "dimacs") | {"name": "dimacs"}
    earlier = {key: value for key, value in today.items() if key != "ends"} | {"directed": True}
    assert upgraded({"problem": earlier})["problem"] == today
    assert upgraded({"problem": today | {"directed": True}})["problem"]["directed"]


@pytest.mark.parametrize("column", ["undirected", "is_undirected", "Bidirectional"])
def test_a_column_of_flags_may_mark_the_undirected_rows(cut, column):
    both = [edge in EDGES[1::4] for edge in EDGES]
    assert cut(FRAME.assign(**{column: both}).to_csv(index=False)) == flow(EDGES[1::4]) > flow(())
    assert cut(f"from,to,{column}\n2,1,1\n2,5,0\n5,1,0\n") == 1  # and it is no capacity


def test_a_konect_file_is_believed(cut, file):
    ring = "% sym unweighted\n3 4\n1 2\n1 3\n2 4\n"  # its first edge also counts the rest
    assert cut(ring, sink=4) == 2
    with pytest.raises(InputError, match="KONECT edge list: use problem=dimacs"):
        hypergraph(None, n=4, size=2, field=0, path=file(ring), source=1, sink=4)
    timed = "% sym unweighted\n2 1 1200000\n2 5 1300000\n"
    with pytest.raises(InputError, match=r"problem\.capacity=none"):
        cut(timed)
    assert cut(timed, capacity="none") == cut("% asym unweighted\n1 2 1 77\n2 5 1 78\n") == 1


@pytest.mark.parametrize(
    "content",
    [
        '"","V1","V2"\n' + rows('"{i}","n{u}","n{v}"'),
        '"V1" "V2"\n' + rows('"{i}" "n{u}" "n{v}"'),
    ],
)
def test_r_writes_a_matrix_of_names(cut, content):
    assert cut(content, "n1", "n5", directed=True) == 1


def test_lgl_is_no_edge_list(cut):
    with pytest.raises(InputError, match="an LGL file"):
        cut("# 1\n2 4\n3 6\n# 2\n5 3\n# 3\n5 1\n")
    cut = partial(cut, directed=True)
    assert cut("# roads\n1 2\n# rails\n2 5\n") == cut("# 1\n1 2\n2 5\n", header=False) == 1


def test_leading_zeros_belong_to_a_name(cut, file):
    codes = file("from,to,cap\n01001,02134,4\n02134,10001,3\n", "codes")
    for source in ("01001", 1001):
        problem = dimacs(path=codes, source=source, sink=10001)
        assert list(problem.elements.columns(np.ones(1, bool))["element"])[:2] == ["01001", "02134"]
    with pytest.warns(BenchWarning, match="'02' and '2' were read as different nodes"):
        assert cut("from,to,cap\n1,02,4\n2,5,6\n1,5,1\n") == 1


def test_capacities_are_not_missed_for_an_empty_first_row(cut):
    with pytest.raises(InputError, match=r"problem\.capacity=none"):
        cut("from,to,flow,length\n1,2,,\n2,5,3,4\n")


def test_the_attributes_of_networkx_may_be_left_out(cut):
    text = rows("{u}|{v}|{{'colour': 'red', 'weight': {c}}}")
    assert (cut(text, directed=True), cut(text, capacity="none", directed=True)) == (3, 1)
