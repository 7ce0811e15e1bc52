"""`sfm-bench compare` and the guard, as a user calls them."""

import pandas as pd
import pytest
from test_gate import runs

import sfm_bench
from sfm_bench.cli.main import main
from sfm_bench.store.files import save

SWEEP = ("problem=iwata", "problem.n=12", "solver=zo_forward", "budget.chains=300", "seeds=10")
UPDATE = "SFM_BENCH_UPDATE_BASELINE"


@pytest.fixture
def stores(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, factor in (("base", 1), ("slow", 2)):
        for run in runs(factor=factor):
            save(tmp_path / name, run)
    (tmp_path / "empty").mkdir()
    (tmp_path / "notes.txt").write_text("mine")


def test_the_exit_code_is_the_verdict(stores, capsys):
    assert main(["compare", "slow", "base"]) == 0
    assert capsys.readouterr().out.splitlines()[-1].startswith("No regression")
    assert main(["compare", "base", "slow", "--markdown"]) == 1
    assert capsys.readouterr().out.startswith("**Regression: 1 of 2")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["base", "nowhere"], "nowhere does not exist"),
        (["empty", "base"], "no runs in empty"),
        (["notes.txt", "base"], "notes.txt is not a store"),
        (["base", "base", "--time-margin", "0.5"], "--time-margin must be at least 1"),
    ],
)
def test_bad_input_gets_one_message(stores, capsys, words, message):
    assert main(["compare", *words]) == 2
    assert message in capsys.readouterr().err


def test_the_guard_passes_the_same_solver_and_stops_a_worse_one(tmp_path, monkeypatch):
    baseline = tmp_path / "baseline.parquet"
    monkeypatch.delenv(UPDATE, raising=False)
    with pytest.raises(sfm_bench.InputError, match=UPDATE):
        sfm_bench.assert_no_regression(baseline, *SWEEP)
    with monkeypatch.context() as patch:
        patch.setenv(UPDATE, "1")
        sfm_bench.assert_no_regression(baseline, *SWEEP)
    assert str(tmp_path) not in pd.read_parquet(baseline).to_csv()
    sfm_bench.assert_no_regression(baseline, *SWEEP)
    with pytest.raises(AssertionError, match="came out worse"):
        sfm_bench.assert_no_regression(baseline, *SWEEP, "solver.step=1e-9")
    with pytest.raises(AssertionError, match="too few seeds"):
        sfm_bench.assert_no_regression(baseline, *SWEEP, "solver.step=1e-9", alpha=1e-6)


def test_the_guard_overwrites_only_a_baseline(stores, tmp_path, monkeypatch):
    monkeypatch.setenv(UPDATE, "1")
    with pytest.raises(sfm_bench.InputError, match=r"notes\.txt"):
        sfm_bench.assert_no_regression("notes.txt", *SWEEP[:-1])
    assert (tmp_path / "notes.txt").read_text() == "mine"
