"""Packing a suite's results, whole or a solver at a time."""

import json

import pandas as pd
import pytest

from scripts import reference as script
from sfm_bench.reference import archive, load_reference, skipped
from sfm_bench.reference.suites import SUITES, ReferenceSuite
from sfm_bench.store.results import load_results

TINY = ["problem=logdet", "seeds=2", "budget.chains=40", "isolate=false"]


@pytest.fixture
def remake(tmp_path, monkeypatch):
    """Remake some solvers of a tiny suite, beside those that have been made before."""
    monkeypatch.setattr(archive, "DATA", tmp_path / "data")
    monkeypatch.setitem(SUITES, "quickstart", ReferenceSuite("quickstart", 1))

    def call(*solvers, words=()):
        script.remake(SUITES["quickstart"], tmp_path / "store", solvers, [*TINY, *words])
        return load_reference("quickstart")

    return call


def comparable(results):
    """Each table without what is not shipped, and with its runs named by solver and seed."""
    runs = results.runs[["solver", "seed", "queries", "gap", "curve", "optimum_queries"]]
    return [
        frame.drop(columns=["run_id", "seconds"], errors="ignore")
        .sort_values(["solver", "seed"], kind="stable")
        .reset_index(drop=True)
        for frame in (runs, results.traces, results.hits)
    ]


def test_a_solver_added_later_is_shipped_as_if_it_had_been_run(remake, tmp_path):
    before = remake("zo_forward")
    both = remake("frank_wolfe", "zo_adaptive")
    again = remake("frank_wolfe")
    own = load_results(tmp_path / "store")
    assert len(before.runs) == 2 and len(both.runs) == len(again.runs) == 6
    assert len(again.traces) < len(own.traces)
    for shipped, run in zip(comparable(again), comparable(archive.as_shipped(own)), strict=True):
        pd.testing.assert_frame_equal(shipped, run, check_exact=True)


def test_a_task_stays_one_when_its_problem_has_gained_a_key(remake):
    remake("subgradient")
    runs = archive.table(SUITES["quickstart"], "runs")
    configs = [json.loads(text) for text in runs.config]
    for config in configs:
        del config["problem"]["ridge"]
    runs = runs.assign(config=list(map(json.dumps, configs)), task="old", problem_id="old")
    runs.to_parquet(archive.DATA / "quickstart-1" / "runs.parquet")
    results = remake("cutting_plane", "frank_wolfe")
    assert results.runs[["task", "problem_id", "problem.ridge"]].nunique(dropna=False).max() == 1


def test_a_skipped_solver_is_shipped_with_its_limit(remake):
    remake("subgradient", words=["problem.n=8"])
    results = remake("cutting_plane", words=["problem.n=8", "solver.max_n=7,8"])
    ((_, solver, reason),) = skipped(results).to_numpy()
    assert solver == "cutting_plane"
    assert reason.startswith("n is above the solver's max_n = 7, since each centring")


def test_an_unknown_solver_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        script.main(["hard", "--solvers", "online_zo"])
    assert "cannot be 'online_zo'" in capsys.readouterr().err
