"""A rank depends on what was asked and answered, and on nothing else.

Variants of one solver are run for real, and compared through `load_scores` and the report's files.
"""

import itertools
from functools import partial

import numpy as np
import pandas as pd
import pytest

import sfm_bench
from sfm_bench.analysis.ranking import overview
from sfm_bench.reference import archive, matching
from sfm_bench.reference.suites import SUITES
from sfm_bench.report import build
from sfm_bench.store.results import load_results

MODES = {"exact": {}, "noisy": {"noise": 0.25}, "evaluations": {"price": "evaluations"}}
MODES["faint"] = {"noise": 1e-9}  # so that queries which use up draws change no step
# These measure the time or the yields, or name a row.
UNEQUAL = "seconds|iterations|solver|against|^clearly_better|^wins|^losses"
slow = partial(pytest.param, marks=pytest.mark.slow)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def problem(rng, scale=1.0, shift=0.0, n=12):
    """A dense cut plus a modular term. Its values are whole numbers, so sums are exact."""
    weights, field = rng.integers(0, 3, (n, n)), rng.integers(-14, 15, n)
    return sfm_bench.BlackBox(lambda s: scale * (s @ weights @ ~s + field @ s) + shift, n)


def descent(oracle, x, rng, reach=0.25):
    for k in itertools.count(1):
        g = oracle.subgradient(x)
        x = np.clip(x - reach * np.sqrt(len(x) / k) * g / (np.linalg.norm(g) or 1), 0, 1)
        yield x


def chatty(oracle, x, rng):
    for point in descent(oracle, x, rng):
        yield from [point] * 3


def quiet(oracle, x, rng):
    """It yields only when {x > ½} changes."""
    for point in descent(oracle, x, rng):
        if ((point > 0.5) != (x > 0.5)).any():
            yield (x := point)


def rounding(oracle, x, rng):
    for point in descent(oracle, x, rng):
        yield (point > 0.5).astype(float)


def wasteful(oracle, x, rng, extra=5):
    for point in descent(oracle, x, rng):
        yield point
        for _ in range(extra):
            oracle.value(np.ones(len(x), bool))


def ran(store, solvers, seed=0, problems=None, **settings):
    problems = problems or {"small": problem, "large": partial(problem, n=16)}
    options = {"seeds": 3, "first_seed": 3 * seed, "chains": 20, "targets": [0.1, 1e-3]}
    quietly = {"progress": False, "isolate": False}
    sfm_bench.benchmark(problems, solvers, out=store, **quietly, **options | settings)
    return sfm_bench.load_scores(store).set_index("solver_label")


@pytest.fixture
def files(monkeypatch, tmp_path):
    """The tables and exported curves of a store's report, and its page. Nothing is drawn."""
    curves = {}

    def keep(page, name, panels, *_, **__):
        curves.update({f"{name} {panel.name}": panel.data for panel in panels})

    def keep_single(page, name, panel, *_):
        curves[name] = panel.data

    wanted = "rankings", "budgets", "proofs", "convergence", "costs", "regret"
    monkeypatch.setattr(build, "_SECTIONS", [getattr(build, f"add_{name}") for name in wanted])
    for section in ("convergence", "costs", "ranking", "regret"):
        monkeypatch.setattr(f"sfm_bench.report.sections.{section}.add_figure", keep)
    for section in ("answer", "online_answer", "regret"):
        monkeypatch.setattr(f"sfm_bench.report.sections.{section}.add_single", keep_single)

    def read(store, **options):
        curves.clear()
        index = sfm_bench.write_report(store, out=tmp_path / "page", **options)
        tables = {path.stem: pd.read_csv(path) for path in index.parent.glob("tables/*.csv")}
        return tables | curves, index.read_text(encoding="utf-8")

    return read


def assert_twins(tables, first, *others, skip=()):
    """Returns the names of the tables that were compared."""
    compared = set()
    for name, table in tables.items():
        column = next((c for c in ("solver_label", "solver") if c in table), None)
        if not column or "against" in table or any(word in name for word in skip):
            continue
        kept = table.drop(columns=table.filter(regex=UNEQUAL))
        rows = [kept[table[column] == who].reset_index(drop=True) for who in (first, *others)]
        for other in rows[1:]:
            pd.testing.assert_frame_equal(rows[0], other, check_exact=True, obj=name)
        compared |= {name} if len(rows[0]) else set()
    return compared


@pytest.mark.parametrize(("mode", "seed"), [("exact", 0), slow("noisy", 1), slow("evaluations", 2)])
def test_a_name_and_the_way_of_yielding_change_no_rank(tmp_path, files, mode, seed):
    twins = {"a": descent, "z": descent, "chatty": chatty}
    # At the price of evaluations every level set of a yielded point is an answer.
    twins |= {} if mode == "evaluations" else {"quiet": quiet, "rounding": rounding}
    rivals = {"slow": partial(descent, reach=0.08), "wasteful": wasteful}
    scores = ran(tmp_path / "store", twins | rivals, seed, **MODES[mode])
    assert scores["score"]["a"] > 0 and scores["score"].nunique() == 3
    assert len(scores.loc[list(twins), ["score", "low", "high", "rank"]].drop_duplicates()) == 1
    tables, page = files(tmp_path / "store")
    # The last point is not the answer, and twins may differ in it.
    last_point = ["gap_left", "extension_gap"]
    tables = {name: t.drop(columns=last_point, errors="ignore") for name, t in tables.items()}
    compared = assert_twins(tables, *twins, skip=("seconds", "iterations"))
    assert {"scores", "family-scores", "fixed-budget-gaps"} <= compared
    assert any(name.startswith("convergence") for name in compared) and ">=0." in page
    for path in (tmp_path / "page").glob("tables/ranking-*.tex"):
        assert path.read_text().count("(tie)") >= len(twins)
    pairs = tables["paired-tests"]
    among = pairs[pairs["solver"].isin(twins) & pairs["against"].isin(twins)]
    assert len(among) and not among[["wins", "losses"]].any(axis=None)


@pytest.mark.parametrize(("mode", "seed"), [("exact", 0), slow("evaluations", 1), slow("faint", 2)])
def test_wasted_queries_never_improve_a_rank(tmp_path, mode, seed):
    extras = np.sort(np.random.default_rng(seed).choice(range(1, 40), 2, replace=False))
    solvers = {f"w{k}": (wasteful, {"extra": int(extra)}) for k, extra in enumerate([0, *extras])}
    scores = ran(tmp_path / "store", solvers, seed, **MODES[mode])
    assert list(scores.index) == list(solvers) and scores["score"].is_unique
    summary = overview(load_results(tmp_path / "store"))
    assert (summary["rank"].unstack()[list(solvers)].diff(axis=1).iloc[:, 1:] >= 0).all(axis=None)


@pytest.mark.parametrize(("noise", "seed"), [(0, 0), slow(0.25, 1)])
def test_scaling_and_shifting_f_changes_no_score(tmp_path, noise, seed):
    rng = np.random.default_rng(seed)
    solvers = {"fast": descent, "slow": partial(descent, reach=0.08), "wolfe": "min_norm_point"}
    scale, shift = 2.0 ** rng.integers(-20, 20), rng.integers(-1000, 1000)
    found = [
        ran(
            tmp_path / str(a),
            solvers,
            seed,
            {"p": partial(problem, scale=a, shift=b)},
            noise=a * noise,
        )
        for a, b in ((1, 0), (scale, scale * shift))
    ]
    columns = ["score", "low", "high", "rank"]
    assert found[0]["score"].nunique() == 3
    pd.testing.assert_frame_equal(found[0][columns], found[1][columns])


def giving_up(oracle, x, rng, how):
    """As good as `descent` for three chains, after which it saves its queries."""
    yield from itertools.islice(descent(oracle, x, rng), 3)
    if how == "refused":
        oracle.values(np.zeros((int(oracle.budget.queries), len(x)), bool))


def test_giving_up_on_the_hard_seeds_saves_nothing(tmp_path):
    solvers = {"on": descent, **{how: (giving_up, {"how": how}) for how in ("returns", "refused")}}
    ran(tmp_path / "store", solvers, problems={"p": problem}, seeds=6, targets=[1e-3])
    table = overview(load_results(tmp_path / "store")).loc["p"]
    hits = sfm_bench.load_hits(tmp_path / "store").query("solver == 'returns'")["queries"]
    assert 0 < hits.count() < len(hits)
    for how in ("returns", "refused"):
        assert table["expected_queries"][how] == hits.fillna(20 * 12).sum() / hits.count()
        assert table["rank"][how] == 2


def online_descent(oracle, x, rng, extra=0, reach=0.2):
    while True:
        for _ in range(1 + extra):
            g = oracle.subgradient(x)
        x = np.clip(x - reach * np.sqrt(len(x)) * g / (np.linalg.norm(g) or 1), 0, 1)
        yield x


@pytest.mark.slow
def test_online_a_dearer_round_never_gains_a_place(tmp_path, files):
    solvers = {f"w{extra}": (online_descent, {"extra": extra}) for extra in (0, 1, 5, 20)}
    options = {"seeds": 3, "rounds": 60, "progress": False, "isolate": False}
    sfm_bench.benchmark("switching", solvers, out=tmp_path / "store", **options)
    tables, _ = files(tmp_path / "store")
    for name, solver in (("online-ranks", "solver_label"), ("ranking-switching", "solver")):
        table = tables[name].set_index(solver)
        assert table["rank"][["w0", "w1", "w5", "w20"]].nunique() == 1
        assert list(table["queries_per_round"][["w0", "w20"]]) == [21, 421]
    assert list(tables["online-ranks"]["solver_label"]) == ["w0", "w1", "w5", "w20"]
    cost = tables["regret against cost"].set_index("solver_label")
    assert cost["x"]["w20"] == 420 and (cost["y_low"] < cost["y_high"]).all()
    timed = tables["regret switching seconds"].groupby("solver_label")["x"].max()
    assert set(timed.index) == set(solvers) and (timed > 0).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        "problem=logdet solver=subgradient budget.chains=40",
        "problem=logdet solver=subgradient budget.chains=40 noise=0.1",
        "problem=logdet solver=zo_adaptive budget.chains=9 price=evaluations",
        "problem=switching solver=online_subgradient budget.iterations=40",
    ],
    ids=["exact", "noisy", "evaluations", "online"],
)
def test_a_solver_ties_with_its_shipped_runs(tmp_path, files, monkeypatch, words):
    store, suite = tmp_path / "store", SUITES["hard"]
    sfm_bench.run(*words.split(), "problem.n=12", "seeds=4", "isolate=false", f"out={store}")
    results = load_results(store)
    monkeypatch.setattr(archive, "DATA", tmp_path)
    monkeypatch.setattr(matching, "SUITES", {"hard": suite})
    monkeypatch.setattr(matching, "_shipped", matching._shipped.__wrapped__)
    archive.write(suite, results, pd.DataFrame(columns=["task", "solver", "reason"]))
    (store / f"runs/{results.runs.run_id.iloc[-1]}.parquet").unlink()
    tables, page = files(store, reference=True)
    solver = results.runs["solver"][0]
    assert len(assert_twins(tables, solver, f"{solver} [reference]")) > 5
    assert f"Your solver {solver} ties with {solver} [reference] for number 1 of 2" in page
    assert "but on only 3 of the suite" in page
