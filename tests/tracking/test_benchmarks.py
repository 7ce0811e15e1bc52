"""The asv helper and our suite: its values, its cases, and that it measures what `run` does."""

import ast
import itertools
import math
import runpy
from functools import partial

import numpy as np
import pytest
from asv_results import tracked, worse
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


def test_a_value_and_the_ends_of_its_interval_reach_asv_as_they_are():
    for ends in ((1, 2, 50), (0, 0, 1e-6), (-9, -5, 3), (4, 4, 4)):
        value, found = compute_stats(**values.between(*ends))
        assert (found["ci_99_a"], value, found["ci_99_b"]) == ends
    logs = np.random.default_rng(0).normal(size=(7, 1))
    true = stats.ttest_1samp(logs[:, 0], 0).confidence_interval(1 - 2 * stats.norm.sf(3))
    _, found = compute_stats(**values.geometric(np.exp(logs), 1e-9))
    assert [found["ci_99_a"], found["ci_99_b"]] == pytest.approx(np.exp(true), rel=1e-4)


@pytest.mark.parametrize("recorded", [True, False])  # `asv continuous` keeps samples, `run` not
def test_asv_flags_exactly_the_intervals_that_part(recorded):
    intervals = list(itertools.combinations_with_replacement((1, 2, 3, 4), 3))
    for one, other in itertools.product(intervals, repeat=2):
        assert worse(values.between(*one), values.between(*other), recorded) == (one[2] < other[0])


def test_zeros_and_unscored_runs():
    assert values.geometric([[0.0]], 1e-6) == values.geometric([[1e-16]], 1e-6)
    zero, rounding, real = (values.mean([[gap, -1e-17]], 1e-6) for gap in (0, 1e-12, 1e-5))
    assert tracked(zero) == 0 and not worse(zero, rounding) and worse(zero, real)
    for average in (values.geometric, values.mean):
        with pytest.raises(ValueError, match="certified"):
            average([[1.0, math.nan]], 1e-6)


@pytest.mark.parametrize("recorded", [True, False])
@pytest.mark.parametrize(("factor", "expected"), [(3.8, False), (4.2, True)])
def test_asv_flags_seconds_only_beyond_the_margin(factor, expected, recorded):
    times = np.array([1, 0.99, 1.01, 1.02, 0.98, 1, 1])
    assert tracked(tracking.seconds(times)) == 1
    assert worse(tracking.seconds(times), tracking.seconds(factor * times), recorded) == expected


def test_other_draws_are_not_flagged_and_a_change_without_draws_is():
    rng, instances = np.random.default_rng(0), np.array([1, 10, 100, 1000])

    def noisy(factor=1):
        return values.geometric(factor * instances * rng.lognormal(0, 0.6, (5, 4)), 1e-6)

    def rare(share):  # as a gap is, which most runs close
        return values.mean(instances * (rng.random((5, 4)) < share), 1e-6)

    for make in (noisy, partial(rare, 0.1), partial(rare, 0.3), partial(rare, 0.7)):
        assert (
            sum(worse(*pair) for pair in itertools.permutations([make() for _ in range(30)], 2)) < 3
        )
    assert worse(noisy(), noisy(5))
    assert worse(*(values.geometric([f * instances] * 2, 1e-6) for f in (1, 1.15)))


DEFAULT_CASES = [
    (kind, *case)
    for kind in quality.DEFAULT
    for case in itertools.product(kind.solvers, kind.problems)
    if issubclass(kind, tracking.Offline)
]


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "solver", "problem"), DEFAULT_CASES)
def test_each_default_case_can_see_a_doubling_of_queries(monkeypatch, kind, solver, problem):
    monkeypatch.chdir(ROOT)
    suite = kind()
    suite.measured = suite.measure(solver, problem)
    before, runs = suite.track_queries(), list(itertools.chain(*suite.measured))
    assert tracked(suite.track_misses()) <= 0.02
    for run in runs:  # what a solver gets that asks everything twice, under the same budget
        ((target, hit),) = run["hits"].items()
        assert not hit <= run["n"], "solved at its start"
        run["hits"] = {target: 2 * hit if 2 * hit <= run["budget"] else math.nan}
    assert worse(before, suite.track_queries())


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
        overrides, draws = ("budget.chains=240", "problem.n=12"), 5

    case = Small().setup_cache(), "zo_forward", "logdet"
    Small().setup(*case)
    monkeypatch.setattr(Small, "measure", None)
    (benchmark := Small()).setup(*case)
    words = "solver=zo_forward", "problem=logdet", "seeds=4", "draw=range(5)", "isolate=false"
    runs = sfm_bench.run(*words, *Small.overrides, "out=sweep")
    hits = sfm_bench.load_hits("sweep").query("target == 1e-3").queries
    assert tracked(benchmark.track_misses()) == pytest.approx(hits.isna().mean()) and hits.hasnans
    charged = stats.gmean(hits.fillna(2 * 240 * 12))
    assert tracked(benchmark.track_queries()) == pytest.approx(charged, rel=1e-4)
    assert tracked(benchmark.track_gap()) == pytest.approx((runs.gap / runs.scale).mean(), rel=1e-4)
    gaps = (runs.extension_gap / runs.scale).mean()
    assert tracked(benchmark.track_extension_gap()) == pytest.approx(gaps, rel=1e-4)
    assert tracked(benchmark.track_curve()) > gaps
    assert tracked(benchmark.track_queries_per_iteration()) == pytest.approx(6 * 12, rel=0.01)
    assert Small().version != tracking.Offline().version


@pytest.mark.parametrize(
    ("draw", "rows"),
    [("1", 2), ("rng.random()", 5), ("rng.spawn(1)[0].random()", 5), ("random.random()", 5)],
)
def test_only_a_solver_that_draws_nothing_is_spared_its_draws(tmp_path, draw, rows):
    class Small(tracking.Offline):
        overrides, config_dir, draws = ("budget.iterations=1", "problem.n=3"), ".", 5

    source = "import random\ndef it(oracle, x, rng):\n    oracle.empty\n"
    source += f"    yield 1 - x if {draw} < 1e-9 else x"
    user_code(tmp_path, "solver", "rare", source)
    assert len(Small().measure("rare", "iwata")) == rows


def test_the_tracked_regret_is_the_mean_of_a_sweep():
    class Small(tracking.Online):
        overrides, draws = ("budget.iterations=3", "problem.n=2"), 5

    suite = Small()
    suite.measured = suite.measure("online_zo", "adversarial")
    words = "solver=online_zo", "problem=adversarial", "seeds=4", "draw=range(5)", "isolate=false"
    runs = sfm_bench.run(*words, *Small.overrides, "out=sweep")
    assert tracked(suite.track_dynamic_regret()) == pytest.approx(
        runs.dynamic_regret.mean(), rel=1e-4
    )
    assert not hasattr(suite, "track_static_regret")


@pytest.mark.parametrize(
    ("solver", "change", "same"),
    [
        ("online_subgradient", "draw=3", True),
        ("online_zo", "budget.queries=50", True),
        ("online_zo", "problem.speed=1.001", False),
        ("online_zo", "problem.within_round=false", False),
    ],
)
def test_a_streams_signature_follows_all_its_rounds_and_nothing_else(solver, change, same):
    suite = tracking.Online()
    before = suite.case("online_zo", "drifting_cut", "budget.iterations=9").signature([0])
    after = suite.case(solver, "drifting_cut", "budget.iterations=9", change).signature([0])
    assert (abs(after - before) <= 10) == same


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
        ("    problem_overrides", "    draws = 9\n    problem_overrides", True),
        ('["a"]', '["a", "c"]', True),
    ],
)
def test_an_edit_to_what_is_measured_makes_a_new_version(tmp_path, old, new, same):
    write(tmp_path, {"before/suite.py": SUITE, "after/suite.py": SUITE.replace(old, new)})
    one, other = (runpy.run_path(tmp_path / f"{each}/suite.py") for each in ("before", "after"))
    assert (one["Mine"]().version == other["Mine"]().version) == same
    own = one["Mine"]().track_more.version == other["Mine"]().track_more.version
    assert own == (same and "draws" not in new)
    assert (one["Mine"]().track_gap.version == other["Mine"]().track_gap.version) == same


def test_a_project_from_the_released_init_keeps_its_history():
    class Quality(tracking.Offline):
        overrides, config_dir = ["budget.chains=1000"], "conf"

    assert Quality().version == "ea9c6dcf910c5b0551d9"  # as 47faf78 computes it


def test_the_default_suite_has_the_papers_solvers_and_hides_the_wide_grid():
    assert {"zo_forward", "zo_central", "subgradient"} < set(quality.Solvers.solvers)
    assert quality.Solvers.track_curve and quality.Streams.track_dynamic_regret
    assert quality.Offline.track_curve is None and tracking.Offline.track_curve
