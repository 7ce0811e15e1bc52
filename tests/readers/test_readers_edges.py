"""An edge list has one reading, or else the message offers the right one, ready to paste."""

import ast
import re
import shlex
import subprocess
from functools import partial
from itertools import combinations
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from test_readers_layouts import saved

import sfm_bench
from sfm_bench.errors import InputError
from sfm_bench.problems.cuts import dimacs
from sfm_bench.scoring.certify import certify

# From 11 to 16. Each way of reading these rows gives another flow.
EDGES = [
    *((11, 12, 5), (11, 13, 9), (14, 11, 7), (12, 14, 2), (13, 15, 4), (12, 13, 3), (11, 12, 6)),
    *((15, 16, 8), (14, 16, 6), (16, 13, 5), (16, 12, 1), (14, 15, 3), (15, 11, 2)),
]
NUMBERS = {11: 0, 12: 1, 13: 2, 14: 3, 15: 4, 16: 5}


def flow(weighted, directed):
    graph = nx.DiGraph()
    for u, v, c in [*EDGES, *((v, u, c) for u, v, c in EDGES if not directed)]:
        before = graph.get_edge_data(u, v, {"capacity": 0})["capacity"]
        graph.add_edge(u, v, capacity=before + (c if weighted else 1))
    return nx.maximum_flow_value(graph, 11, 16)


def rows(form):
    values = ({"u": u, "v": v, "c": c, "i": i} for i, (u, v, c) in enumerate(EDGES, 1))
    return "".join(form.format(**v, t=1_600_000_000 + 977 * v["i"]) + "\n" for v in values)


def solved(path, source=11, sink=16, **keys):
    return certify(dimacs(path=str(path), source=source, sink=sink, **keys).function).value


def offers(message):
    return re.findall(r"^  ('?problem\..*)", str(message), re.MULTILINE)


def options(line):
    def value(text):
        flags = {"true": True, "false": False}
        return text[1:-1].split(",") if text[0] == "[" else flags.get(text, text)

    words = (word.removeprefix("problem.").partition("=") for word in shlex.split(line))
    return {key: value(text) for key, _, text in words}


@pytest.fixture
def file(tmp_path):
    def file(content):
        (tmp_path / "g").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "g"

    return file


FRAME = pd.DataFrame(EDGES, columns=["from", "to", "weight"])
UNNAMED = pd.DataFrame([(NUMBERS[u], NUMBERS[v], c) for u, v, c in EDGES])
MULTI = nx.MultiDiGraph((u, v, {"weight": c, "time": 9 * c}) for u, v, c in EDGES)
# The file, its terminals, and the keys that say what it is.
ASKED = {
    "SNAP with times": (rows("{u} {v} {t}"), "", "directed=true ends=[1,2] capacity=none"),
    "a column of times": ("source,target,time\n" + rows("{u},{v},{t}"), "", "capacity=none"),
    "a column of dates": (
        "from,to,when\n" + rows("{u},{v},2021-03-{u} 09:30"),
        "",
        "capacity=none",
    ),
    "contacts": (rows("{t}\t{u}\t{v}"), "", "directed=false ends=[2,3] capacity=none"),
    "contacts with wards": (
        rows("{t}\t{u}\t{v}\tNUR\tNUR"),
        "",
        "directed=false ends=[2,3] capacity=none",
    ),
    "contacts with a header": ("t i j\n" + rows("{t} {u} {v}"), "", "directed=false capacity=none"),
    "friends": (rows("p{u} p{v}"), "p", "directed=false"),
    "triples": (
        "head,relation,tail\n" + rows("e{u},feeds,e{v}"),
        "e",
        "directed=true ends=[head,tail]",
    ),
    "arcs with heads": ("head,tail\n" + rows("{v},{u}"), "", "directed=true ends=[tail,head]"),
    "bare triples": (rows("e{u}\t/r/feeds\te{v}"), "e", "directed=true ends=[1,3]"),
    "pandas' header": (
        UNNAMED.to_csv(index=False),
        None,
        "header=true directed=true ends=[0,1] capacity=2",
    ),
    "pandas' header in Excel": (
        saved(UNNAMED[[0, 1]].to_excel, index=False),
        None,
        "header=true directed=false",
    ),
    "pandas' header and index": (UNNAMED.to_csv(), None, "directed=true ends=[0,1] capacity=2"),
    "a first arc like that header": (
        UNNAMED[[0, 1]].to_csv(index=False, header=False, sep=" "),
        None,
        "header=false directed=true",
    ),
    "an index with gaps": (rows("{i}0,{u},{v}"), "", "directed=true ends=[2,3] capacity=none"),
    "a line of sizes": (f"6 {len(EDGES)}\n" + rows("{u} {v}"), "", "header=true directed=false"),
    "ratings and times": (rows("{u},{v},-{c},{t}"), "", "directed=true ends=[1,2] capacity=none"),
    "SNAP with signs": (
        "# Directed graph: x.txt\n# FromNodeId\tToNodeId\tSign\n" + rows("{u}\t{v}\t-1"),
        "",
        "capacity=none",
    ),
    "ncol": (rows("v{u} v{v} {c}"), "v", "directed=false ends=[1,2] capacity=3"),
    "three decimals": (
        rows("{u} {v} {c}.000"),
        "",
        "directed=true ends=[1,2] capacity=3 decimal=point",
    ),
    "networkx": (saved(partial(nx.write_edgelist, MULTI)), "", "directed=true"),
    "other attributes": (rows("{u} {v} {{'km': {c}}}"), "", "directed=true capacity=km"),
    "STRING": (
        "protein1 protein2 coexpression combined_score\n" + rows("9.P{u} 9.P{v} 0 {c}"),
        "9.P",
        "directed=false capacity=combined_score",
    ),
    "R's own names": (
        '"V1" "V2" "V3"\n' + rows('"{i}" {t} {u} {v}'),
        "",
        "directed=true ends=[V2,V3] capacity=none",
    ),
    "other names": ("cited,citing\n" + rows("{v},{u}"), "", "directed=true ends=[citing,cited]"),
    "words above words": ("boss,aide\n" + rows("p{u},p{v}"), "p", "header=true directed=false"),
    "awkward names": (
        "up stream;down, or so;$(it's) m³\n" + rows("{u};{v};{c},0"),
        "",
        "directed=true ends=[1,2] capacity=3",
    ),
    "idle words": (
        "# edge weight list\n" + rows("{u} {v} {c}"),
        "",
        "directed=true ends=[1,2] capacity=3",
    ),
    "a weight beside a capacity": (
        "from,to,weight,max_capacity\n" + rows("{u},{v},1,{c}"),
        "",
        "capacity=max_capacity",
    ),
    "a title": ("Undirected roads\nfrom,to,cap\n" + rows("{u},{v},{c}"), "", "directed=false"),
    "one-way flags": ("from,to,cap,oneway\n" + rows("{u},{v},{c},no"), "", "directed=false"),
    "each edge both ways": (
        "protein1 protein2 score\n" + rows("{u} {v} {c}") + rows("{v} {u} {c}"),
        "",
        "directed=false capacity=score mirrored=true",
    ),
    "KONECT that contradicts itself": (
        "% sym unweighted\n" + rows("{u} {v} {t}"),
        "",
        "capacity=none",
    ),
}


def terminals(prefix):
    return (0, 5) if prefix is None else (f"{prefix}11", f"{prefix}16")


def test_the_readings_can_be_told_apart():
    assert len({flow(weighted, directed) for weighted in (0, 1) for directed in (0, 1)}) == 4


@pytest.mark.filterwarnings("ignore:.*counted twice")
@pytest.mark.parametrize("form", ASKED)
def test_one_message_offers_the_right_keys_and_each_offer_is_complete(file, form):
    content, prefix, right = ASKED[form]
    path, right = file(content), options(right)
    with pytest.raises(InputError, match="It begins") as caught:
        solved(path, *terminals(prefix))
    offered = list(map(options, offers(caught.value)))
    assert right in offered and len(offered) <= 24
    named = form in ("networkx", "a title", "one-way flags")
    weighted = right.get("capacity", "3" if named else "none") != "none"
    directed = right.get("directed", "sym" not in str(content))
    assert solved(path, *terminals(prefix), **right) == flow(weighted, directed)
    for keys in offered:
        source, sink = terminals(prefix)
        dimacs(path=str(path), source=source, sink=sink, **keys)


SETTLED = {
    "from and to": FRAME.to_csv(index=False),
    "spaces after commas": FRAME.to_csv(index=False).replace(",", ", "),
    "lists in a cell": "from\tto\tcap\tnotes\n" + rows("{u}\t{v}\t{c}\t1.5,2.5,0.5,4.0,7.5"),
    "pandas' index": FRAME.to_csv(),
    "R": '"from" "to" "weight"\n' + rows('"{i}" {u} {v} {c}'),
    "R's CSV": '"","from","to","weight"\n' + rows('"{i}",{u},{v},{c}'),
    "a title in cells": "Pipe,,Size\nfrom,to,capacity\n" + rows("{u},{v},{c}"),
    "a full title": "Ends;Ends;Size\n\nFROM;TO;Capacity (m³/s)\n" + rows("{u};{v};{c},0"),
    "Excel with a title": saved(
        pd.DataFrame([["Pipe", None, "Size"], [*FRAME], *EDGES]).to_excel, header=False, index=False
    ),
    "beside a cost": "cost|dstNode|srcNode|cap|weight\n" + rows("{t}|{v}|{u}|{c}|1"),
    "longer names": "edge_weight,to_town,from_town\n" + rows("{c},{v},{u}"),
    "a comment": "# source target weight\n" + rows("{u} {v} {c}"),
    "KONECT with times": "% asym positive\n% 13 6 6\n" + rows("{u} {v} {c} {t}"),
    "Gephi": "Source,Target,Type,Id,Label,Weight\n" + rows("{u},{v},Directed,{i},,{c}.0"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SETTLED)
def test_a_file_that_says_what_it_is_needs_no_key(file, form):
    assert solved(file(SETTLED[form])) == flow(weighted=True, directed=True)


@pytest.mark.parametrize("form", ["contacts", "pandas' header", "awkward names"])
def test_the_keys_pass_through_a_shell(cli, file, form):
    content, prefix, right = ASKED[form]
    source, sink = terminals(prefix)
    words = "problem=dimacs", f"problem.path={file(content)}"
    words += f"problem.source={source}", f"problem.sink={sink}"
    code, message = cli("solve", *words)
    assert code == 2 and message.count("error:") == 1
    assert set(re.findall(r"\d+", content.splitlines()[2])) <= set(re.findall(r"\d+", message))
    (line,) = (line for line in offers(message) if options(line) == options(right))
    Path("problem.ends=1").touch()  # which an unquoted [1,2] would match
    keys = subprocess.check_output(["sh", "-c", f"printf '%s\\n' {line}"], text=True).splitlines()
    value = flow("capacity=none" not in right, "directed=true" in right)
    assert f"minimum: {value}\n" in cli("solve", *words, *keys)[1]


def test_python_is_given_options_that_work(file):
    keys = {"path": str(file(rows("{u} {v} {c}"))), "source": 11, "sink": 16}
    run = partial(sfm_bench.benchmark, solvers=["min_norm_point"], seeds=1, isolate=False)
    with pytest.raises(InputError, match="such options as") as caught:
        run(problems={"g": ("dimacs", keys)})
    keys |= ast.literal_eval(re.search(r"\{.*\}", str(caught.value))[0])
    assert list(run(problems={"g": ("dimacs", keys)}).runs.optimum) == [flow(True, True)]


def test_missing_terminals_are_asked_for_with_the_rest(file):
    with pytest.raises(InputError) as caught:
        solved(file(rows("{v} {u}")), sink=None)
    assert offers(caught.value)[0] == "problem.sink=NODE problem.directed=true"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("n11 n12 n13\nn12 n14 n16\nn13 n16 n11\nn14 n13 n16\n", "each row lists a node's"),
        ("a,b,c,\nb,d,,\nc,e,a,f\n", "each row lists a node's"),
        ("11 12 13\n12 14 16\n13 16 11\n14 13 16\n", "each row lists a node's"),
        ("11 12 13 14\n12 14\n13 16 11\n14 13 16\n", "a graph needs a row for each edge"),
        ("6 13\n" + rows("{u} {v} {c}"), "line 1: .* no line of counts"),
        ("from,to,cap,reverse_capacity\n" + rows("{u},{v},{c},1"), "arcs in the other direction"),
        (saved(partial(nx.write_adjlist, MULTI)), "a networkx adjacency list"),
        (
            "%MatrixMarket matrix coordinate pattern general\n% 16 16 13\n" + rows("{u} {v}"),
            "the size line 'ROWS COLUMNS ENTRIES' is missing",
        ),
        (
            "%%MatrixMarket matrix coordinate real general\n" + rows("{u} {v} {c}"),
            "the size line, or the entry in its place, declares 11 by 12",
        ),
    ],
    ids=range(9),
)
def test_what_is_no_edge_list(file, content, message):
    with pytest.raises(InputError, match=message) as caught:
        solved(file(content))
    assert not offers(caught.value)


def test_a_path_is_not_taken_for_lists_of_neighbours(file):
    with pytest.raises(InputError, match="It begins"):
        solved(file("1 2 3\n2 3 3\n3 4 1\n"), 1, 4)


def test_an_edge_above_a_row_of_usual_names_is_not_dropped_as_a_title(file):
    assert solved(file("s t\ns x\nu v\nx t\n"), "s", "t", directed=True) == 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("mirrored", "kind"), [(True, nx.Graph), (False, nx.MultiGraph)])
@pytest.mark.parametrize("head", ["", "% sym positive\n", "# Undirected graph\n"])
def test_a_log_that_has_each_pair_both_ways_is_asked_about(file, head, mirrored, kind):
    pairs = {(min(u, v), max(u, v)) for u, v, _ in EDGES}
    lines = [f"{u} {v} 1 {t}" for t, pair in enumerate(pairs) for u, v in (pair, pair[::-1])]
    keys = {"ends": [1, 2], "capacity": "none", "directed": False}
    path = file(head + "\n".join(lines))
    with pytest.raises(InputError) as caught:
        solved(path, **keys)
    assert offers(caught.value) == ["problem.mirrored=true", "problem.mirrored=false"]
    graph = nx.parse_edgelist(lines, create_using=kind, nodetype=int, data=False)
    sides = ({11, *side} for k in range(5) for side in combinations(range(12, 16), k))
    assert solved(path, mirrored=mirrored, **keys) == min(nx.cut_size(graph, s) for s in sides)


@pytest.mark.filterwarnings("error")
def test_arcs_both_ways_and_snaps_pairs_need_no_key(file):
    pairs = "1 2\n2 1\n2 3\n3 2\n"
    for head in ("from to\n", "# Undirected graph: x.txt\n", "# Directed graph: x.txt\n"):
        assert solved(file(head + pairs), 1, 3) == 1
    with pytest.raises(InputError, match=r"problem\.mirrored=false"):
        solved(file("# Undirected graph\n" + 2 * pairs), 1, 3)
