"""Answers in the user's own numbers, settings as columns, and cuts from graphs."""

import math
import shutil

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy import sparse
from support import CASES, ROOT, all_sets, needs_cases, user_code

import sfm_bench
from sfm_bench import Cut, InputError, Modular, Sum, minimize
from sfm_bench.scoring.certify import certify

FILES = ROOT / "tests" / "data" / "format_1_files"
TABLE = ["problem=clustering", "problem.path=points.csv", "problem.sigma2=1"]
NETWORK = ["problem=dimacs", "problem.path=network.max"]
CHOSEN = {"clustering": [1, 3, 6], "dimacs": [1, 4]}


@pytest.fixture
def files(cli, tmp_path):
    shutil.copytree(FILES, tmp_path, dirs_exist_ok=True)
    return cli


def test_solve_prints_the_names_of_a_kernels_rows(cli, tmp_path):
    (tmp_path / "k.csv").write_text(",ash,elm\nash,2,0\nelm,0,0.5\n")
    code, text = cli("solve", "problem=logdet", "problem.path=k.csv")
    assert code == 0 and "elements: 1\ntheir names: elm\n" in text


def test_a_name_in_braces_is_a_name(cli, tmp_path):
    (tmp_path / "g.csv").write_text("from,to,capacity\ns,a,3\na,{t},2\n")
    words = ["problem.path=g.csv", "problem.source=s", "problem.sink={t}"]
    assert "minimum: 2\n" in cli("solve", "problem=dimacs", *words)[1]


def chosen(frame):
    return frame.element[frame.selected.astype(bool)].tolist()


@pytest.mark.parametrize(("words", "count"), [(TABLE, 6), (NETWORK, 5)])
def test_solve_and_stored_answers_use_row_and_node_numbers(files, words, count):
    code, text = files("solve", *words, "--out", "answer.csv")
    answer, expected = pd.read_csv("answer.csv"), CHOSEN[words[0].removeprefix("problem=")]
    assert code == 0 and "certified by" in text and chosen(answer) == expected
    files("run", *words, "solver=min_norm_point", "seeds=3")
    for _, run in sfm_bench.load_solutions("results").groupby("run_id"):
        assert run.element.tolist() == [*range(1, count + 1)] and chosen(run) == expected
        if words is TABLE:
            assert run.id[run["class"] == "b"].tolist() == ["ada", "cy", "flo"]


def test_answers_stored_by_the_first_release_are_recovered_or_left_out(files, tmp_path):
    found = sfm_bench.load_solutions("store")
    assert found.run_id.nunique() == 4
    for (name, _), run in found.groupby(["problem", "seed"]):
        assert chosen(run) == CHOSEN[name]
    (tmp_path / "network.max").write_text("p max 5 1\nn 1 s\nn 5 t\na 1 5 1\n")
    with pytest.warns(sfm_bench.BenchWarning, match="left out: 2 runs on network.max"):
        assert set(sfm_bench.load_solutions("store").problem) == {"clustering"}


def test_an_id_stays_text(files, tmp_path):
    table = tmp_path / "points.csv"
    table.write_text(
        table.read_text().replace("ada", "=1+1").replace("bo", "-7").replace("name", "id")
    )
    files("solve", *TABLE, "--out", "answer.csv")
    assert pd.read_csv("answer.csv").id.tolist()[:2] == ["'=1+1", "-7"]


def test_a_segmentation_gives_its_mask_and_spares_the_photograph(cli, tmp_path):
    disc = np.hypot(*(np.indices((12, 16)) - [[[5.5]], [[7.0]]])) < 4
    Image.fromarray(np.where(disc, 220, 30).astype(np.uint8)).save("photo.png")
    words, before = (
        ["problem=segmentation", "problem.path=photo.png"],
        (tmp_path / "photo.png").read_bytes(),
    )
    assert cli("solve", *words, "--out", "photo.csv")[0] == 0
    assert np.array_equal(np.array(Image.open("photo.mask.png")) > 0, disc)
    assert chosen(pd.read_csv("photo.csv")) == np.flatnonzero(disc).tolist()
    assert cli("solve", *words, "--out", "photo.png")[0] == 2
    assert (tmp_path / "photo.png").read_bytes() == before
    assert "at 8 by 6" in cli("solve", *words, "problem.size=8")[1]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("problem=switching", "is a stream"),
        ("problem=iwata,logdet", "one problem"),
        ("problem=iwata out=a.csv", "--out FILE.csv"),
        ("problem=iwata --out .", "is a folder"),
        ("problem=iwata --out a.xlsx", "writes CSV"),
        ("problem=iwata --out a.png", "no pixels"),
    ],
)
def test_a_wrong_call_of_solve_is_named(cli, tmp_path, words, cause):
    code, text = cli("solve", *words.split())
    assert code == 2 and cause in text and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("body", "said", "written"),
    [
        ("s.sum() ** 2", "not submodular", False),
        ("1e15 + np.sin(np.arange(30))[s].sum()", "not certified", True),
    ],
)
def test_solve_fails_where_it_cannot_be_sure(cli, tmp_path, body, said, written):
    user_code(
        tmp_path, "problem", "p", f"def it(): return sfm_bench.BlackBox(lambda s: {body}, 30)"
    )
    code, text = cli("solve", "--config-dir", ".", "problem=p", "seeds=2", "--out", "a.csv")
    assert code == 1 and said in text and "minimum:" not in text and "has no effect" in text
    assert (tmp_path / "a.csv").exists() == written


@needs_cases
def test_solve_on_outside_files(cli):
    moons = CASES / "moons50.csv"
    assert cli("solve", "problem=clustering", f"problem.path={moons}", "--out", "m.csv")[0] == 0
    assert pd.read_csv("m.csv").selected.equals(pd.read_csv(moons).truth)
    network = CASES / "dimacs" / "glpk_sample.max"
    assert (
        "minimum: 29\n"
        in cli("solve", "problem=dimacs", f"problem.path={network}", "--out", "n.csv")[1]
    )
    side = chosen(pd.read_csv("n.csv"))
    arcs = [
        map(int, line.split()[1:]) for line in network.read_text().splitlines() if line[:1] == "a"
    ]
    assert sum(width for tail, head, width in arcs if tail in side and head not in side) == 29


def test_each_setting_is_a_column(tmp_path):
    words = [
        "problem=iwata",
        "problem.n=4",
        "solver=subgradient,min_norm_point",
        "solver.step=0.1,auto",
    ]
    with pytest.warns(sfm_bench.BenchWarning, match="has no solver.step"):
        sfm_bench.run(*words, "budget.iterations=2", "targets=[0.5]", f"out={tmp_path}")
    runs = sfm_bench.load_runs(tmp_path)
    assert runs.groupby("solver.step").size().to_dict() == {0.1: 1, "auto": 1}
    assert runs.groupby(["problem.n", "budget.iterations", "targets"]).size().to_dict() == {
        (4, 2, (0.5,)): 3
    }


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("seed", range(4))
def test_a_graph_or_its_matrix_gives_the_minimum_cut_of_networkx(kind, seed):
    rng, graph = np.random.default_rng(seed), kind()
    for tail, head in rng.integers(10, size=(40, 2)).tolist():
        hard = rng.random() < 0.2 and min(tail, head) > 1
        graph.add_edge(
            ("node", tail), ("node", head), **({} if hard else {"capacity": rng.random()})
        )
    ends = ("node", 0), ("node", 1)
    least, f = nx.minimum_cut_value(graph, *ends), Cut.from_graph(graph, *ends)
    result = minimize(f, f.n)
    side = {ends[0], *(node for node, inside in zip(f.nodes, result.set, strict=True) if inside)}
    crossing = nx.edge_boundary(graph, side, data="capacity", default=math.inf)
    assert result.stop == "converged" and result.value == pytest.approx(least)
    assert sum(width for *_, width in crossing) == pytest.approx(least)
    for *_, data in graph.edges(data=True):
        data.setdefault("capacity", math.inf)
    matrix, places = (
        nx.to_scipy_sparse_array(graph, weight="capacity"),
        map(list(graph).index, ends),
    )
    assert certify(
        Cut.from_graph(matrix, *places, directed=kind is nx.DiGraph)
    ).value == pytest.approx(least)


def test_weights_parallel_edges_and_one_triangle():
    graph = nx.MultiGraph([("a", "b"), ("a", "b"), ("b", "s")])
    f = Cut.from_graph(graph, "s", weights={"a": -5, "s": 0.5})
    assert f.nodes == ["a", "b"] and [f(s) for s in all_sets(2)] == [1.5, 2.5, -1.5, -4.5]
    upper = sparse.csr_matrix([[0, 2], [0, 0]])
    for matrix in (upper, upper + upper.T):
        assert Cut.from_graph(matrix, directed=False)([False, True]) == 2


def test_pandas_is_read_by_its_labels_and_an_unused_attribute_is_named():
    frame = pd.DataFrame([[0, 3], [0, 0]], ["a", "b"], ["a", "b"])
    f = Cut.from_graph(frame, weights=pd.Series({"b": 0.5, "a": -1}))
    assert f.nodes == ["a", "b"] and [f(s) for s in all_sets(2)] == [0, 0.5, 2, -0.5]
    with pytest.warns(sfm_bench.BenchWarning, match="to use cap, give capacity="):
        Cut.from_graph(nx.Graph([(0, 1, {"cap": 4})]))


def test_an_infinite_capacity_outweighs_whatever_is_added_to_the_cut():
    needs = Cut(2, [0], [1], [math.inf])
    for f in (Sum([needs, Modular([-3e12, 1e12])]), Sum([Sum([needs]), Modular([-3e12, 1e12])])):
        assert certify(f).value == -2e12
    held = Cut(3, [3, 0], [0, 1], [math.inf, 1.0], [0.5, 0.25, -1.0])
    assert (certify(held).value, certify(held).scale) == (-0.25, (1.5 - 0.25) / 2 + 0.25)


@pytest.mark.parametrize(
    ("graph", "options", "cause"),
    [
        (nx.path_graph(3), {"source": 7}, "not a node"),
        (nx.path_graph(3), {"source": 1, "sink": 1}, "the same node"),
        (nx.path_graph(3), {"capacity": "width"}, "no edge has"),
        (nx.path_graph(3), {"weights": {9: 1}}, "not a node"),
        (nx.Graph([("a", "b", {"weight": -1})]), {}, "from 'a' to 'b'"),
        ([[0, math.nan], [0, 0]], {}, r"entry \(0, 1\)"),
        ([[0, 1], [2, 0]], {"directed": False}, "different entries"),
        ([(0, 1, 2), (1, 2, 5), (0, 2, 4)], {}, "list of edges"),
        (nx.path_graph(3), {"source": [0, 1]}, "for several"),
        ([[0, 1, 2]], {}, "square"),
        (np.diag([math.inf] * 2, 1), {"source": 0, "sink": 2}, "no cut is finite"),
    ],
)
def test_a_wrong_graph_is_named(graph, options, cause):
    with pytest.raises(InputError, match=cause):
        Cut.from_graph(graph, **options)
