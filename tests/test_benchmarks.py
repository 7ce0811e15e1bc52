"""The asv suite: its encodings, what it covers, and that it measures what `run` does."""

import itertools
import math

import pytest
from asv._stats import is_different
from asv_runner.statistics import compute_stats
from scipy import stats

import sfm_bench
from benchmarks import encoding, grid, installed, quality
from sfm_bench import catalogue


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_regrets_of_either_sign_become_positive_and_keep_their_order():
    regrets = [-1e9, -10, -9.5, 0, 1e-3, 10, 1e9]
    values = [encoding.regret([regret]) for regret in regrets]
    assert all(0 < low < high for low, high in itertools.pairwise(values))
    assert [v - 1 / v for v in values] == pytest.approx(regrets)


def test_misses_zeros_and_unscored_runs():
    assert encoding.queries([10, None], [500, 500]) == pytest.approx(100)
    assert encoding.gap([0.0]) == encoding.gap([1e-16]) > 0
    for encode in (encoding.gap, encoding.regret):
        with pytest.raises(ValueError, match="certified"):
            encode([1.0, math.nan])


@pytest.mark.parametrize("recorded", [True, False])  # `asv continuous` keeps samples, `run` not
@pytest.mark.parametrize(("share", "flagged"), [(0.95, False), (1.2, True)])
def test_asv_flags_a_time_only_beyond_the_margin(share, flagged, recorded):
    before, after = (
        encoding.timing([factor * t for t in (1, 0.99, 1.01, 1.02, 0.98, 1, 1)])
        for factor in (1, share * encoding.TIME_MARGIN)
    )
    (median, first), (_, second) = compute_stats(**before), compute_stats(**after)
    samples = (before["samples"], after["samples"]) if recorded else (None, None)
    assert median == 1
    assert is_different(*samples, first, second) == flagged


def test_every_solver_and_problem_is_covered():
    assert sorted(grid.OFFLINE_SOLVERS + grid.ONLINE_SOLVERS) == sorted(catalogue.choices("solver"))
    assert sorted(grid.PROBLEMS + grid.STREAMS) == sorted(catalogue.choices("problem"))
    assert installed.job("subgradient", "dimacs").settings.problem.name == "dimacs"


def test_tracked_values_are_those_of_a_sweep_and_come_from_one_run_a_seed(monkeypatch):
    monkeypatch.setattr(quality, "CHAINS", 600)
    case = quality.setup_cache(), "zo_forward", "iwata"
    quality.Offline().setup(*case)
    with monkeypatch.context() as patch:
        patch.setattr(installed, "runs", None)
        (benchmark := quality.Offline()).setup(*case)
    words = "solver=zo_forward", "problem=iwata", "seeds=5", "budget.chains=600", "out=sweep"
    runs, hits = sfm_bench.run(*words), sfm_bench.load_hits("sweep").query("target == 1e-3")
    assert benchmark.track_queries() == pytest.approx(stats.gmean(hits.queries.fillna(60_000)))
    gaps = runs.extension_gap / runs.scale
    assert benchmark.track_extension_gap() == pytest.approx(gaps.mean())


def test_what_a_commit_lacks_is_skipped_and_what_it_breaks_fails():
    for case in (("a_later_solver", "iwata"), ("online_zo", "iwata")):
        with pytest.raises(NotImplementedError):
            installed.job(*case)
    with pytest.raises(sfm_bench.InputError):
        installed.job("zo_forward", "iwata", "solver.mu=-1")
    job = installed.job("zo_forward", "iwata")
    job.functions["problem"] = lambda **_: 1 / 0
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        list(installed.runs(job, [0]))
