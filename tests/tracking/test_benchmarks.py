"""The asv helper and our suite: its values, its cases, and that it measures what `run` does."""

import ast
import itertools
import math
import runpy

import numpy as np
import pytest
from asv._stats import is_different
from asv_runner.statistics import compute_stats
from repositories import git, repository, write
from scipy import stats
from support import ROOT, user_code

import sfm_bench
from benchmarks import grid, quality
from sfm_bench import catalogue, tracking
from sfm_bench.tracking import values
from sfm_bench.tracking.yardstick import first_with


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def tracked(samples):
    return compute_stats(**samples)[0]


def flagged(before, after, recorded=True):
    """As `asv continuous` decides, at its factor of 1.1."""
    (first, one), (second, other) = compute_stats(**before), compute_stats(**after)
    samples = (before["samples"], after["samples"]) if recorded else (None, None)
    return is_different(*samples, one, other) and second > 1.1 * first


def test_regrets_of_either_sign_become_positive_and_keep_their_order():
    regrets = [-1e9, -10, -9.5, 0, 1e-3, 10, 1e9]
    found = [tracked(values.regret([[regret]])) for regret in regrets]
    assert all(0 < low < high for low, high in itertools.pairwise(found))
    assert [v - 1 / v for v in found] == pytest.approx(regrets, rel=1e-4, abs=1e-4)


def test_zeros_and_unscored_runs():
    assert values.geometric([[0.0]], 1e-6) == values.geometric([[1e-16]], 1e-6)
    with pytest.raises(ValueError, match="certified"):
        values.geometric([[1.0, math.nan]], 1e-6)


@pytest.mark.parametrize("recorded", [True, False])  # `asv continuous` keeps samples, `run` not
@pytest.mark.parametrize(("factor", "expected"), [(3.8, False), (4.2, True)])
def test_asv_flags_seconds_only_beyond_the_margin(factor, expected, recorded):
    times = np.array([1, 0.99, 1.01, 1.02, 0.98, 1, 1])
    assert tracked(tracking.seconds(times)) == 1
    assert flagged(tracking.seconds(times), tracking.seconds(factor * times), recorded) == expected


def test_other_draws_are_not_flagged_and_a_change_without_draws_is():
    rng, instances = np.random.default_rng(0), np.array([1, 10, 100, 1000])

    def noisy(factor=1):
        return values.geometric(factor * instances * rng.lognormal(0, 0.6, (5, 4)), 1e-6)

    assert sum(flagged(noisy(), noisy()) for _ in range(30)) == 0
    assert flagged(noisy(), noisy(5))
    assert flagged(*(values.geometric([f * instances] * 2, 1e-6) for f in (1, 1.15)))


def test_every_solver_and_problem_is_covered(monkeypatch):
    monkeypatch.chdir(ROOT)
    assert sorted(grid.OFFLINE_SOLVERS + grid.ONLINE_SOLVERS) == sorted(
        catalogue.choices("solver").keys() - {"external"}
    )
    assert sorted(grid.PROBLEMS + grid.STREAMS) == sorted(catalogue.choices("problem"))
    suites = quality.Offline, quality.OtherSolvers, quality.OtherProblems
    assert {name for suite in suites for name in suite.solvers} == set(grid.OFFLINE_SOLVERS)
    assert {name for suite in suites for name in suite.problems} == set(grid.PROBLEMS)
    assert quality.Offline().case("subgradient", "dimacs").function().n > 10


def test_our_suite_uses_only_public_names():
    for path in (ROOT / "benchmarks").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and str(node.module).startswith("sfm_bench"):
                if ast.unparse(node) == "from sfm_bench.functions.lovasz import descending":
                    continue  # a speed target times this sort
                assert node.module == "sfm_bench", path
                assert {alias.name for alias in node.names} <= {*sfm_bench.__all__, "tracking"}


def test_tracked_values_are_those_of_a_sweep_and_are_measured_once(monkeypatch):
    class Small(tracking.Offline):
        overrides = ("budget.chains=240", "problem.n=12")

    case = Small().setup_cache(), "zo_forward", "logdet"
    Small().setup(*case)
    monkeypatch.setattr(Small, "measure", None)
    (benchmark := Small()).setup(*case)
    words = "solver=zo_forward", "problem=logdet", "seeds=4", "draw=range(5)", "isolate=false"
    runs = sfm_bench.run(*words, *Small.overrides, "out=sweep")
    hits = sfm_bench.load_hits("sweep").query("target == 1e-3").queries.fillna(2 * 240 * 12)
    assert tracked(benchmark.track_queries()) == pytest.approx(stats.gmean(hits), rel=1e-4)
    gaps = stats.gmean(runs.extension_gap / runs.scale)
    assert tracked(benchmark.track_extension_gap()) == pytest.approx(gaps, rel=1e-4)
    assert tracked(benchmark.track_curve()) > gaps
    assert tracked(benchmark.track_queries_per_iteration()) == pytest.approx(6 * 12, rel=0.01)
    assert Small().version != tracking.Offline().version


def test_what_a_commit_lacks_is_skipped_and_what_it_breaks_fails(tmp_path):
    for case in (("a_later_solver", "iwata"), ("online_zo", "iwata"), ("zo_forward", "dimacs")):
        with pytest.raises(NotImplementedError):
            tracking.Case(*case)
    with pytest.raises(NotImplementedError):
        tracking.Case("zo_forward", "iwata", config_dir="later")
    with pytest.raises(sfm_bench.InputError):
        tracking.Case("zo_forward", "iwata", "solver.mu=-1")
    user_code(tmp_path, "solver", "broken", "def it(oracle, x, rng):\n    yield 1 / 0")
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        tracking.Case("broken", "iwata", config_dir=".").run()


def test_a_solvers_sleep_counts_as_its_time(tmp_path):
    source = "def it(oracle, x, rng):\n    oracle.empty\n    time.sleep(0.05)\n    yield x"
    user_code(tmp_path, "solver", "sleepy", source)
    run = tracking.Case("sleepy", "iwata", config_dir=".").run()
    assert run["loop_seconds"] >= run["seconds"] > 0.04


def test_a_slip_in_a_suite_is_an_error_and_no_skip(tmp_path, monkeypatch):
    with pytest.raises(sfm_bench.InputError, match="must be a list"):
        type("Slip", (tracking.Offline,), {"solvers": "mine"})
    repository(tmp_path, {"conf/solver/mine.yaml": "", "env/project/README": ""})
    monkeypatch.setenv("ASV_ENV_DIR", str(tmp_path / "env"))
    with pytest.raises(NotImplementedError, match="this commit has no folder conf"):
        tracking.Case("mine", "iwata", config_dir="conf")
    with pytest.raises(sfm_bench.InputError, match="did you mean mine"):
        tracking.Case("mnie", "iwata", config_dir="conf")


def test_the_yardstick_is_the_first_commit_that_has_the_whole_case(tmp_path):
    repository(tmp_path, {"suite.py": ""})
    commits = []
    for files in ({"mine.yaml": ""}, {"mine.yaml": "edited", "suite.py": "edited"}):
        write(tmp_path, files)
        git(tmp_path, "add", "--all")
        git(tmp_path, "commit", "-q", "-m", "next")
        commits.append(git(tmp_path, "rev-parse", "HEAD"))
    assert first_with(["suite.py", "mine.yaml", "built_in.yaml"]) == commits[0]
    write(tmp_path, {"new.yaml": ""})
    assert first_with(["suite.py", "new.yaml"]) == "HEAD"


SUITE = """
from sfm_bench import tracking

REPEATS = 5

def helper():
    return REPEATS

class Mine(tracking.Offline):
    solvers, problems, config_dir = ["a"], ["b"], "conf"
    problem_overrides = {"b": ["problem.n=10"]}

    def measure(self, *parameters):
        return 2 * helper()  # a comment

    def track_more(self, *_):
        return self.measured + 1
"""


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("n=10", "n=11", False),
        ('"conf"', '"other"', False),
        ('"conf"', "None", False),
        ("2 * helper", "3 * helper", False),
        ("REPEATS = 5", "REPEATS = 50", False),
        ("+ 1", "+ 2", False),
        ("a comment", "another", True),
        ('["a"]', '["a", "c"]', True),
    ],
)
def test_an_edit_to_what_is_measured_makes_a_new_version(tmp_path, old, new, same):
    write(tmp_path, {"before/suite.py": SUITE, "after/suite.py": SUITE.replace(old, new)})
    one, other = (runpy.run_path(tmp_path / f"{each}/suite.py") for each in ("before", "after"))
    assert (one["Mine"]().version == other["Mine"]().version) == same


def test_a_project_from_the_released_init_keeps_its_history():
    class Quality(tracking.Offline):
        overrides, config_dir = ["budget.chains=1000"], "conf"

    assert Quality().version == "ea9c6dcf910c5b0551d9"  # as 47faf78 computes it


def test_the_default_suite_has_the_papers_solvers_and_hides_the_wide_grid():
    assert {"zo_forward", "zo_central", "subgradient"} < set(quality.Solvers.solvers)
    assert quality.Solvers.track_curve and quality.Streams.track_static_regret
    assert quality.Offline.track_curve is None and tracking.Offline.track_curve
