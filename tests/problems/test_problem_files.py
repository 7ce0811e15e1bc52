"""Problems that are built from the user's files."""

import json
import pkgutil
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from support import ROOT, all_sets, config, problem

import sfm_bench
from sfm_bench import BenchWarning, InputError
from sfm_bench.analysis.variants import run_settings
from sfm_bench.api.entrants import _configured
from sfm_bench.problems.cuts import dimacs, graph_cut
from sfm_bench.problems.options import with_file_defaults
from sfm_bench.scoring.certify import certify
from sfm_bench.sweeps.composer import Composer

AWKWARD = ROOT.parent / "shared" / "cases" / "awkward"


def test_an_undirected_network_has_each_arcs_reverse(tmp_path):
    arcs = [(1, 2, 5), (3, 2, 4), (2, 3, 1), (3, 4, 7), (4, 1, 2)]
    lines = ["p max 4 5", "n 1 s", "n 4 t", *(f"a {t} {h} {c}" for t, h, c in arcs)]
    (tmp_path / "a.max").write_text("\n".join(lines))
    for directed, minimum in ((True, 1), (False, 7)):
        assert certify(dimacs(path=tmp_path / "a.max", directed=directed).function).value == minimum


def test_an_undirected_genrmf_is_the_directed_one_with_reverses():
    def build(directed):
        keys = {"kind": "genrmf", "n": 10, "degree": 1, "field": 0, "frame": 2}
        return graph_cut(np.random.default_rng(1), **keys, directed=directed)

    one, both = build(True), build(False)
    first_frame = np.arange(10) < 3
    assert both(first_frame) == one(first_frame)
    assert both(np.zeros(10, bool)) - one(np.zeros(10, bool)) == 2 * 40


def test_genrmf_draws_its_narrow_arcs_between_the_bounds():
    keys = {"kind": "genrmf", "n": 200, "degree": 1, "field": 0, "frame": 3}
    cut = graph_cut(np.random.default_rng(1), **keys, narrow=[0, 4])
    assert set(cut.capacities) == {0, 1, 2, 3, 4, 36}


def solved(cli, *words):
    code, printed = cli("solve", *words, "--out", "answer.csv")
    assert code == 0, printed
    return printed, pd.read_csv("answer.csv")


def built(name, seed=0, **keys):
    """As the command line builds it, without the time that Hydra takes."""
    node = with_file_defaults(config("problem", name) | keys, keys)
    factory = pkgutil.resolve_name(node.pop("_target_"))
    drawn = {"rng": np.random.default_rng(seed)} if name != "segmentation" else {}
    return factory(**drawn, **node)


def answer_of(problem):
    return pd.DataFrame(problem.elements.columns(certify(problem.function).set))


@pytest.fixture
def blobs(tmp_path, monkeypatch):
    """90 labelled rows in three classes. The second column is noise in large units."""
    rng, kinds = np.random.default_rng(100), np.arange(90) % 3
    frame = pd.DataFrame({"name": [f"row {i + 1}" for i in range(90)]})
    frame["a"], frame["b"] = kinds + rng.normal(0, 0.02, 90), rng.uniform(0, 1000, 90)
    frame["label"] = np.array(["ant", "bee", "cow"])[kinds]
    monkeypatch.chdir(tmp_path)
    frame.to_csv("t.csv", index=False)
    return frame.set_axis(range(1, 91))


TABLE = "problem.path=t.csv", "problem.classes=[cow,ant]"
KEYS = {"path": "t.csv", "classes": ["cow", "ant"]}


def test_a_fully_labelled_table_is_scored_on_the_labels_that_are_hidden(blobs):
    def build(seed, **keys):
        return built("clustering", seed, standardise=False, **KEYS, **keys)

    problem = build(0, labelled=5, n=20)
    elements, nothing = problem.elements, np.zeros(15, bool)
    truth = blobs.label[list(elements.names)].to_numpy() == "ant"
    assert (len(elements.outside), len(elements.inside), problem.function.n) == (3, 2, 15)
    assert truth[elements.inside].all() and not truth[elements.outside].any()
    assert problem.accuracy(nothing) == pytest.approx(1 - (truth.sum() - 2) / 15)
    assert build(0).function.n == 52 and build(0).elements != build(1).elements
    assert build(0, labelled=59).function.n == 1


@pytest.mark.filterwarnings("error")
def test_mixed_units_give_a_warning_and_standardising_mends_them(blobs, caplog):
    with pytest.warns(BenchWarning, match="standardise=true"), caplog.at_level("INFO", "sfm_bench"):
        problem = built("clustering", **KEYS)
    assert problem.accuracy(certify(problem.function).set) < 1
    assert "60 rows (left out: 30 of other classes); features: a, b; labels: label" in caplog.text
    problem = built("clustering", standardise=True, sigma2=0.3, **KEYS)
    answer = answer_of(problem)
    assert problem.accuracy(certify(problem.function).set) == 1 and len(answer) == 60
    assert answer["class"].tolist() == blobs.label[answer.element].tolist()


def test_sampled_rows_keep_their_numbers_even_at_the_default_of_n(cli, blobs):
    words = *TABLE, "problem.features=[a]", "problem.sigma2=0.1", "problem.n=50"
    assert cli("run", *words, "solver=min_norm_point", "seeds=2", "isolate=false")[0] == 0
    answers = sfm_bench.load_solutions("results")
    first, second = (answers.element[answers.seed == seed].tolist() for seed in (0, 1))
    assert len(first) == len(second) == 50 and first != second
    assert answers.id.tolist() == blobs.name[answers.element].tolist()
    assert answers["class"].tolist() == blobs.label[answers.element].tolist()
    printed, answer = solved(cli, *words)
    assert answer.element.tolist() == first
    assert "each seed samples 50 of the 60 rows" in printed and "points: 1.000" in printed


@pytest.mark.filterwarnings("error")
def test_a_default_that_a_file_replaces_is_refused_if_the_user_wrote_it(tmp_path):
    for name, text in {
        "problem/mine": "defaults: [clustering, _self_]\npath: t.csv\nn: 50",
        "problem/quiet": "defaults: [logdet, _self_]\npath: k.npy",
        "experiment/ridged": "# @package _global_\nproblem: {ridge: 0.01}",
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.yaml").write_text(text)
    composer = Composer(tmp_path)
    with pytest.raises(InputError, match=r"n: 50 in your YAML .* problem.n=50 .* n: null"):
        composer.job_config(["problem=mine"])
    assert composer.job_config(["problem=mine", "problem.n=50"])["problem"]["n"] == 50
    assert _configured("problem", "mine", {"n": 50}, composer).node["n"] == 50
    with pytest.raises(InputError, match=r"ridge: 0.01"):
        composer.job_config(["experiment=ridged", "problem=quiet"])
    node = composer.job_config(["problem=quiet"])["problem"]
    assert (node["ridge"], node["modular"]) == (0, "none")


def test_labelled_thins_a_tables_own_labels(blobs):
    blobs.assign(label=blobs.label.where(blobs.index <= 15)).to_csv("t.csv", index=False)
    build = partial(built, "clustering", standardise=False, **KEYS)
    assert build().accuracy is None and build(labelled=4).accuracy is not None
    for keys, message in (({"labelled": 11}, "between 2 and 10"), ({"n": 10}, "no room")):
        with pytest.raises(InputError, match=message):
            build(**keys)


def test_a_stored_table_run_from_before_sampling_is_the_same_problem_as_todays(cli):
    files = ROOT / "tests" / "data" / "format_1_files"
    runs = sfm_bench.load_runs(files / "store").query("problem == 'clustering'")
    node = json.loads(runs.config.iloc[0])["problem"]
    assert node["n"] == 50 and all("problem.n" not in found for found in run_settings(runs))
    assert with_file_defaults(node, ())["n"] is None


def test_a_kernel_is_used_as_it_is_and_its_weights_are_an_input(cli):
    rng = np.random.default_rng(100)
    kernel, weights = np.cov(rng.standard_normal((6, 9))), rng.normal(0.5, 0.5, 6)
    np.save("k.npy", kernel)
    np.savetxt("prices", weights)
    sets = all_sets(6)
    values = [np.linalg.slogdet(kernel[s][:, s])[1] + weights[s].sum() for s in sets]
    words = "problem=logdet", "problem.path=k.npy", "problem.weights=prices"
    for given in ("prices", weights.tolist()):
        optimum = certify(built("logdet", path="k.npy", weights=given).function)
        assert optimum.value == pytest.approx(min(values), abs=1e-6)
        assert optimum.set.tolist() == sets[np.argmin(values)].tolist()
    ridged = built("logdet", path="k.npy", ridge=0.01).function
    assert ridged(sets[-1]) == pytest.approx(np.linalg.slogdet(kernel + 0.01 * np.eye(6))[1])
    for _ in range(2):
        assert cli("run", *words, "budget.iterations=2", "isolate=false")[0] == 0
        np.savetxt("prices", -weights)
    assert sfm_bench.load_runs("results").optimum.nunique() == 2


def test_named_nodes_are_the_elements_of_stored_answers(cli):
    Path("g").write_text("from,to,capacity\nwell,tank,5\ntank,pump,1\npump,town,3\n")
    words = "problem=dimacs", "problem.path=g", "problem.source=well", "problem.sink=town"
    assert cli("run", *words, "solver=min_norm_point", "isolate=false")[0] == 0
    answers = sfm_bench.load_solutions("results")
    assert answers.element[answers.selected].tolist() == ["tank", "well"]


def test_a_dim_image_is_stretched_or_gives_a_warning(tmp_path):
    disc = np.hypot(*(np.indices((16, 16)) - 7.5)) < 5
    Image.fromarray((200 + 500 * disc).astype(np.uint16)).save(deep := tmp_path / "deep.png")
    Image.fromarray((1 + 2 * disc).astype(np.uint8)).save(dark := tmp_path / "dark.png")
    with pytest.warns(BenchWarning, match="stretched"):
        problems = built("segmentation", path=deep), built("segmentation", path=dark, stretch=True)
    assert all(answer_of(problem).selected.tolist() == [*disc.flat] for problem in problems)
    with pytest.warns(BenchWarning, match="hardly differ"):
        built("segmentation", path=dark)


@pytest.mark.skipif(not AWKWARD.exists(), reason="the reference cases are not beside the checkout")
@pytest.mark.parametrize(
    ("name", "keys", "value"),
    [
        ("row_col.csv", {}, 4.158883),
        ("minus_one.csv", {"unlabelled": -1}, 4.193243),
        ("zero_unlabelled.csv", {"unlabelled": 0}, 4.193243),
        ("no_header.data", {"label": 3}, 4.193243),
        ("first_row_eaten.data", {"label": 3}, 3.500096),
        ("savetxt_default.txt", {}, 4.193243),
        ("r_subset.tsv", {}, 4.193243),
        ("two_groups.arff", {}, 4.193243),
    ],
)
def test_reference_tables(name, keys, value):
    f = problem("clustering", path=AWKWARD / name, sigma2=1, n=None, standardise=False, **keys)
    assert certify(f).value == pytest.approx(value, abs=1e-6)
