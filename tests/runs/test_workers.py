"""The worker process: what runs in it, and what it follows."""

import functools
import json
import os
import signal
import sys

import numpy as np
import pytest
from support import assert_same_numbers, user_code

import sfm_bench
from sfm_bench.runs.job import Job
from sfm_bench.sweeps.composer import Composer
from sfm_bench.sweeps.plan import plan_jobs
from sfm_bench.sweeps.sweep import results_of, run_plan

SMALL = ["problem=graph_cut", "problem.n=8", "budget.iterations=20"]
MINE = ["run", "-m", "--config-dir", ".", *SMALL, "solver=mine"]
STEPS = 2


def steps(oracle, x, rng, count=None):
    for _ in range(count or STEPS):
        oracle.subgradient(x)
        yield x


def job(name="live", **objects):
    config = Composer().job_config(SMALL)
    config |= {group: {"name": "live", "_target_": f"given.{group}"} for group in objects}
    config["solver"]["name"] = name if "solver" in objects else "zo_forward"
    return Job.parse(config, objects=objects)


def runs_of(*jobs):
    plan = plan_jobs(jobs)
    assert run_plan(plan, quiet=True) == []
    return results_of(plan).runs


@pytest.mark.slow
def test_openmp_and_threads_run_after_the_parent_has_used_them(cli, tmp_path, monkeypatch):
    monkeypatch.delattr(os, "fork")
    source = """
        import numba
        from sklearn.cluster import KMeans

        @numba.njit("f8(f8[:])", parallel=True)
        def total(x):
            s = 0.0
            for i in numba.prange(len(x)):
                s += x[i]
            return s

        def it():
            points = np.random.default_rng(0).random((600, 2))
            sizes = np.bincount(KMeans(4, n_init=1, random_state=0).fit_predict(points))
            assert total(sizes * 1.0) == 600
            return sfm_bench.Modular(-1.0 * sizes)
    """
    user_code(tmp_path, "problem", "mine", source)
    words = ["problem=mine", "solver=min_norm_point", "threads=2", "stall_seconds=30"]
    assert cli("run", "--config-dir", ".", *words)[0] == 0
    assert list(sfm_bench.load_runs("results").value) == [-600]


def test_one_worker_serves_every_call_and_follows_its_parent(cli, tmp_path, monkeypatch):
    source = """
        import json, multiprocessing, threadpoolctl
        LOCK = multiprocessing.get_context("spawn").Lock()
        def it(oracle, x, rng):
            limits = {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
            facts = [os.getppid(), os.getcwd(), dict(os.environ).get("WORD"), *limits]
            os.write(2, f"\\n{json.dumps(facts)}\\n".encode())
            os.environ["WORD"] = "left behind"
            yield x + 0 * oracle.empty
    """
    user_code(tmp_path, "solver", "mine", source)

    def facts(*words):
        text = cli(*MINE, "--config-dir", tmp_path, *words)[1]
        return json.loads(next(line for line in text.splitlines() if line.startswith("[")))

    pid, *first = facts("threads=2")
    assert pid != os.getpid() and first == [str(tmp_path), None, 2]
    assert facts() == [pid, str(tmp_path), None, 1]
    monkeypatch.setenv("WORD", "é")
    monkeypatch.chdir(tmp_path / "solver")
    assert facts() == [pid, str(tmp_path / "solver"), "é", 1]


def test_an_error_names_the_users_line_and_its_traceback_is_stored(cli, tmp_path):
    source = (
        "def helper():\n    np.ones(2) @ np.ones(3)\ndef it(oracle, x, rng):\n    yield helper()"
    )
    path = user_code(tmp_path, "solver", "mine", source)
    code, text = cli(*MINE)
    (run,) = sfm_bench.load_runs("results").itertuples()
    assert code == 1 and f"({path.name}, line 5)" in text and "yield helper()" in run.traceback
    for body in ("1 / 0", "sfm_bench.Modular([np.nan])", "sfm_bench.BlackBox(lambda m: {}[0], 3)"):
        path = user_code(tmp_path, "problem", "mine", f"def it():\n    return {body}")
        code, text = cli("run", "--config-dir", ".", "problem=mine")
        assert code and text.count(f"({path.name}, line 5)") == 1


@pytest.mark.slow
def test_a_worker_leaves_slurms_signals_to_a_parent_that_handles_them(cli, tmp_path):
    source = """
        def it(oracle, x, rng):
            for number in (12, 15):
                os.kill(os.getpid(), number)
            yield x + 0 * oracle.empty
    """
    user_code(tmp_path, "solver", "mine", source)
    usual = {s: signal.signal(s, lambda *_: sys.exit(9)) for s in (signal.SIGUSR2, signal.SIGTERM)}
    try:
        assert cli(*MINE)[0] == 0
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)


@pytest.mark.slow
def test_hydras_own_launchers_run_the_planned_jobs(cli):
    words = ["run", "-m", *SMALL, "solver=subgradient,zo_forward"]
    assert cli(*words, "out=serial")[0] == 0
    assert cli(*words, "out=other", "hydra/launcher=joblib", "hydra.launcher.n_jobs=1")[0] == 0
    assert_same_numbers("serial", "other")


@pytest.mark.filterwarnings("ignore:making")
def test_live_objects_run_in_the_worker_as_they_are_and_are_never_served_a_run(cli, monkeypatch):
    weights, parent = np.array([-1.0, 2.0]), os.getpid()

    def problem():
        return sfm_bench.BlackBox(lambda m: weights @ m + (os.getpid() == parent), 2)

    runs = runs_of(
        job(problem=problem, solver=steps),
        job(problem=problem, solver=functools.partial(steps, count=3), name="other"),
    )
    assert sorted(runs.iterations) == [2, 3] and list(runs.optimum) == [-1, -1]
    assert runs.instance.nunique() == 1
    weights[0] = -5
    monkeypatch.setitem(globals(), "STEPS", 7)
    (run,) = runs_of(job(problem=problem, solver=steps)).itertuples()
    assert (run.iterations, run.optimum) == (7, -5)
    with pytest.warns(sfm_bench.BenchWarning, match="resume=true"):
        assert plan_jobs([job(problem=problem, solver=steps)]).pending == 1


def test_an_error_in_a_live_object_names_its_line(cli):
    (run,) = runs_of(job(solver=lambda oracle, x, rng: {}["nothing"])).itertuples()
    assert "(test_workers.py, line " in run.error and '{}["nothing"]' in run.traceback


def test_ready_jobs_get_the_checks_of_any_plan(cli):
    def stream():
        return sfm_bench.Stream(2, lambda k: sfm_bench.Modular([1.0, k]))

    plan = plan_jobs([job(solver=steps), job(problem=stream)])
    assert plan.total == 1 and plan.skipped == [
        "zo_forward is an offline solver and live is a stream"
    ]
    with pytest.raises(sfm_bench.InputError, match="too many positional"):
        plan_jobs([job(solver=lambda oracle: None)])


@pytest.mark.slow
def test_a_run_ends_at_once_where_c_code_swallows_the_end_of_its_budget(cli, tmp_path):
    source = """
        import ctypes
        def it(oracle, x, rng):
            @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)
            def compare(a, b):
                return int(oracle.value(rng.random(8) < 0.5) > 0)
            items, size = (ctypes.c_int * 500)(), ctypes.c_size_t
            ctypes.CDLL(None).qsort(items, size(500), size(4), compare)
            open("went on", "w").close()
            yield x
    """
    user_code(tmp_path, "solver", "mine", source)
    code, text = cli(*MINE, "budget.queries=50", "seeds=2")
    runs = sfm_bench.load_runs("results")
    assert code == 0 and "Exception ignored" not in text and not (tmp_path / "went on").exists()
    assert (
        list(runs.queries) == [50, 50] and set(runs.stop) == {"queries"} and runs.gap.notna().all()
    )
