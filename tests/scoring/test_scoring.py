"""The fairness rules, as a run's row shows them."""

import json
import math

import numpy as np
import pytest
from support import Counted, brute_force, problem, user_code

import sfm_bench
from sfm_bench.functions.lovasz import LevelSets
from sfm_bench.oracles.channel import Noise
from sfm_bench.oracles.meter import Budget, Meter
from sfm_bench.oracles.oracle import Environment
from sfm_bench.oracles.views import Extension
from sfm_bench.problems.base import Problem
from sfm_bench.runs import instances
from sfm_bench.runs.driver import Driver, random_stream
from sfm_bench.runs.job import Job
from sfm_bench.scoring.certify import certify
from sfm_bench.scoring.gaps import GapJudge, Goals
from sfm_bench.solvers.adaptive import zo_adaptive
from sfm_bench.sweeps.composer import Composer


def drive(f, solver, goals, scored=None, noise=None, iterations=150):
    environment, scored = Environment(Meter(Budget(iterations)), Extension(), noise), scored or f
    judge = GapJudge(Problem(scored), certify(scored), environment, goals, False)
    environment.show(f)
    run = Driver(solver, np.linspace(0.1, 0.9, f.n), environment, judge, checkpoints=100)
    run.run()
    return run, judge


@pytest.mark.parametrize("reuse", [False, True])
@pytest.mark.parametrize("relative", [False, True])
def test_a_hit_is_the_very_query_that_first_met_the_target(reuse, relative):
    fast, targets = problem("graph_cut", 3, n=12), [2, 0.5, 0.1, 0]
    counted, (minimum, _) = Counted(fast), brute_force(fast, 12)
    unit = (fast(np.zeros(12)) + fast(np.ones(12))) / 2 - minimum if relative else 1
    for f in (sfm_bench.BlackBox(counted, 12), fast):
        run, judge = drive(
            f,
            lambda oracle, x: zo_adaptive(oracle, x, np.random.default_rng(0), reuse=reuse),
            Goals(targets, relative),
            scored=fast,
        )
        gaps = np.array(counted.answers) - minimum
        expected = [1 + np.flatnonzero(gaps <= target * unit + 1e-12)[0] for target in targets]
        assert [hit["queries"] for hit in judge.hits()] == expected and len(set(expected)) > 2
        for row in run.trace[1:]:
            assert row["gap"] == pytest.approx(gaps[: row["queries"]].min(), abs=1e-12)


def wanderer(oracle, x):
    """Visits the minimiser of Modular([-1, 2, -3]), and leaves it."""
    for point in ([1.0, 0.0, 1.0], [0.0, 1.0, 0.0]):
        oracle.extension(point)
        yield np.array(point)


def test_an_exact_run_keeps_its_best_set_and_a_noisy_one_only_its_last_point():
    f = sfm_bench.Modular([-1, 2, -3])
    goals = Goals([3, 1], relative=False)
    exact, kept = drive(f, wanderer, goals)
    noisy, lost = drive(f, wanderer, goals, noise=Noise(0.1, np.random.default_rng(0)))
    assert ["queries" in hit for hit in (*kept.hits(), *lost.hits())] == [True, True, False, False]
    assert [(row["gap"], row["extension_gap"]) for row in exact.trace[1:]] == [(0, 0), (0, 6)]
    assert [row["gap"] for row in noisy.trace[1:]] == [0, 6]


def test_a_point_that_was_never_queried_earns_nothing():
    def guesser(oracle, x):
        oracle.value([0, 1, 0])
        yield np.array([1.0, 0.0, 1.0])

    last = drive(sfm_bench.Modular([-1, 2, -3]), guesser, Goals())[0].trace[-1]
    assert (last["gap"], last["rounded_gap"], last["queries"]) == (6, 0, 1)


def test_scoring_is_off_the_clock(monkeypatch):
    """On a clock that ticks once per call of f, seconds equal queries."""
    counted = Counted(problem("graph_cut", n=6))
    monkeypatch.setattr("sfm_bench.oracles.meter.perf_counter", lambda: len(counted.answers))
    run, judge = drive(
        sfm_bench.BlackBox(counted, 6),
        lambda oracle, x: zo_adaptive(oracle, x, np.random.default_rng(0), reuse=False),
        Goals([0], mean_gap=True),
        iterations=20,
    )
    assert len(counted.answers) > run.trace[-1]["queries"]
    assert [row["seconds"] for row in run.trace] == [row["queries"] for row in run.trace]
    assert judge.hits()[0]["seconds"] >= judge.hits()[0]["queries"]


def test_seeds_are_paired_and_a_draw_changes_only_the_solver(tmp_path):
    words = [
        "problem=logdet",
        "problem.n=10",
        "solver=zo_forward,subgradient",
        "draw=0,1",
        "seeds=2",
    ]
    runs = sfm_bench.run(*words, "budget.iterations=5", f"out={tmp_path}")
    starts = sfm_bench.load_traces(tmp_path).query("iterations == 0")
    assert list(runs.groupby("seed").optimum.nunique()) == [1, 1] and runs.optimum.nunique() == 2
    assert list(starts.groupby("seed").extension_gap.nunique()) == [1, 1]
    ends = runs.groupby("solver").extension_gap.nunique()
    assert (ends.zo_forward, ends.subgradient) == (4, 2)


def test_an_instance_is_certified_once_for_all_solvers_and_a_damaged_certificate_again(
    tmp_path, monkeypatch
):
    counted = Counted(certify)
    monkeypatch.setattr(instances, "certify", counted)
    words = [
        "problem=iwata,graph_cut",
        "problem.n=8",
        "seeds=2",
        "budget.iterations=3",
        "isolate=false",
        f"out={tmp_path}",
    ]
    first = sfm_bench.run(*words, "solver=subgradient,frank_wolfe")
    assert len(counted.answers) == 3  # Iwata's function is the same for every seed
    for path in (tmp_path / "optima").iterdir():
        checksum, content = json.loads(path.read_text())
        path.write_text(json.dumps([checksum, content | {"upper": -99.0}]))
    assert set(sfm_bench.run(*words, "solver=min_norm_point").optimum) == set(first.optimum)


def test_a_run_that_refutes_its_certificate_withdraws_it(tmp_path):
    """One set among 2³⁰ breaks submodularity; sampling misses it, and this solver does not."""
    user_code(
        tmp_path,
        "problem",
        "needle",
        """
        def it():
            needle = np.arange(30) % 2 == 1
            return sfm_bench.BlackBox(lambda m: -5.0 if (m == needle).all() else float(m.sum()), 30)
    """,
    )
    user_code(
        tmp_path,
        "solver",
        "lucky",
        """
        def it(oracle, x, rng):
            oracle.value(np.arange(30) % 2 == 1)
            yield x
    """,
    )
    words = ["problem=needle", "solver=subgradient,lucky,frank_wolfe", "budget.iterations=3"]
    runs = sfm_bench.run(*words, f"out={tmp_path / 'out'}", config_dir=tmp_path)
    for frame in (runs, sfm_bench.load_runs(tmp_path / "out")):
        assert len(frame) == 3 and not frame.certified.any()
        assert frame.gap.isna().all() and frame.optimum.isna().all()
        assert frame.certificate.str.contains("not submodular").all()
    assert sfm_bench.load_traces(tmp_path / "out").gap.isna().all()
    assert sfm_bench.load_hits(tmp_path / "out").queries.isna().all()


def test_approximate_runs_are_scored_exactly_and_claim_no_bound(tmp_path):
    words = ["problem=logdet", "problem.n=9", "solver=subgradient", "budget.iterations=30"]
    with pytest.warns(sfm_bench.BenchWarning, match="has no extension.rank"):
        runs = sfm_bench.run(
            *words, "extension=nystrom,taylor,stochastic", "extension.rank=2", f"out={tmp_path}"
        )
    (job_words,) = Composer().expand(words)
    f = instances.build(Job.parse(Composer().job_config(job_words)), 0).first
    for run in runs.itertuples():
        answer = np.unpackbits(np.frombuffer(bytes.fromhex(run.solution), np.uint8), count=9)
        assert run.value == f(answer) and run.optimum == pytest.approx(brute_force(f, 9)[0])
        assert run.surrogate_calls > 0 and run.lower_bound == -math.inf


def test_no_standard_instance_is_solved_by_its_first_chain():
    composer = Composer()
    for words in composer.expand(["experiment=standard", "solver=subgradient"]):
        job = Job.parse(composer.job_config(words))
        for seed in job.seeds:
            f = instances.build(job, seed).first
            first, optimum = LevelSets(f, random_stream("start", seed).random(f.n)), certify(f)
            assert optimum.gap(first.values.min()) > 0, (words, seed)
