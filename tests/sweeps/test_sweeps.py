"""Resuming, merging, and surviving solvers that misbehave."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest
from support import assert_same_numbers, user_code

import sfm_bench
from sfm_bench.store import files

SMALL = ["problem=graph_cut", "problem.n=8", "budget.iterations=20"]
GOOD = """
    def it(oracle, x, rng):
        while True:
            x = np.clip(x - 0.1 * oracle.subgradient(x), 0, 1)
            yield x
"""


def test_a_sweep_resumes_and_more_seeds_add_only_the_new_ones(cli, tmp_path):
    assert "2 runs to make; 0 of 2" in cli("run", *SMALL, "seeds=2")[1]
    before = {path: path.read_bytes() for path in files.run_files(tmp_path / "results")}
    assert "1 runs would be made; 2 of 3" in cli("run", *SMALL, "seeds=3", "--dry-run")[1]
    assert "1 runs to make; 2 of 3" in cli("run", "budget.iterations=2e1", *SMALL[:2], "seeds=3")[1]
    assert all(path.read_bytes() == content for path, content in before.items())
    assert "3 runs to make" in cli("run", *SMALL, "seeds=3", "solver.mu=1e-3")[1]
    assert len(sfm_bench.load_runs("results")) == 6


def test_a_dry_run_writes_nothing(cli, tmp_path):
    code, text = cli("run", "-m", *SMALL, "solver=subgradient,frank_wolfe", "dry_run=true")
    assert code == 0 and "solver=frank_wolfe" in text and not list(tmp_path.iterdir())


def test_a_run_follows_its_input_files_content_and_not_its_folder(cli, tmp_path):
    for folder, capacity, expected in (("a", 3, "1 runs"), ("b", 3, "0 runs"), ("a", 4, "1 runs")):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "n.max").write_text(
            f"p max 3 2\nn 1 s\nn 3 t\na 1 2 {capacity}\na 2 3 9\n"
        )
        text = cli(
            "run", "problem=dimacs", f"problem.path={folder}/n.max", "solver=min_norm_point"
        )[1]
        assert f"{expected} to make" in text
    assert sorted(sfm_bench.load_runs("results").optimum) == [3, 4]


def test_a_run_follows_the_users_code_and_what_that_imports(cli, tmp_path):
    (tmp_path / "mine_helper").mkdir()
    (tmp_path / "mine_helper" / "__init__.py").write_text("from .inner import STEP\n")
    (inner := tmp_path / "mine_helper" / "inner.py").write_text("STEP = 0.1\n")
    user_code(
        tmp_path,
        "solver",
        "mine",
        "\n    from mine_helper import STEP" + GOOD.replace("0.1", "STEP"),
    )
    words = ["run", "--config-dir", ".", *SMALL, "solver=mine", "resume=true"]
    assert "1 runs to make" in cli(*words)[1]
    (tmp_path / "unrelated.py").write_text("x = 1\n")
    assert "0 runs to make" in cli(*words)[1]
    inner.write_text("STEP = 0.2\n")
    assert "1 runs to make" in cli(*words)[1]
    assert sfm_bench.load_runs("results").code.nunique() == 2


@pytest.mark.parametrize(
    ("fault", "status", "cause"),
    [
        ("raise KeyError('oops')", "failed", "KeyError: 'oops'"),
        ("raise SystemExit(0)", "failed", "SystemExit"),
        ("yield x * np.nan", "failed", "holds NaN"),
        ("yield x + 2", "failed", "outside the unit cube"),
        ("yield 3.0", "failed", "shape (8,)"),
        ("os._exit(7)", "failed", "crashed with exit code 7"),
        ("os.kill(os.getpid(), 9)", "failed", "signal 9"),
        ("sum(range(10**12))", "timeout", "budget.seconds=0.3"),
    ],
)
def test_a_fault_costs_one_run_which_keeps_its_trace_and_is_tried_again(
    cli, tmp_path, fault, status, cause
):
    user_code(
        tmp_path,
        "solver",
        "faulty",
        f"""
        def it(oracle, x, rng):
            for _ in range(5):
                oracle.subgradient(x)
                yield x
            if not os.path.exists("struck"):
                open("struck", "w").close()
                {fault}
    """,
    )
    words = ["run", "--config-dir", ".", *SMALL, "solver=faulty", "seeds=2", "budget.seconds=0.3"]
    code, text = cli(*words)
    assert code == 1 and f"{status}: faulty on graph_cut, seed 0: " in text and cause in text
    runs = sfm_bench.load_runs("results")
    assert list(runs.status) == [status, "ok"] and list(runs.queries) == [41, 41]
    assert runs.certified.all() and len(sfm_bench.load_hits("results")) == 14
    assert list(sfm_bench.load_traces("results").query("seed == 0").iterations) == [
        0,
        1,
        2,
        3,
        4,
        5,
    ]
    code, text = cli(*words, "resume=true")
    assert code == 0 and "1 runs to make" in text
    assert list(sfm_bench.load_runs("results").status) == ["ok", "ok"]


def test_a_built_in_solver_that_raises_gives_failed_rows(cli, monkeypatch):
    monkeypatch.setattr("sfm_bench.solvers.first_order.steps.projected", lambda *_: 1 / 0)
    assert cli("run", *SMALL, "seeds=2", "isolate=false")[0] == 1
    errors = sfm_bench.load_runs("results").error
    assert list(errors.str.startswith("ZeroDivisionError: division by zero")) == [True] * 2


def test_a_hang_without_a_time_limit_is_a_stall(cli, tmp_path):
    user_code(tmp_path, "solver", "asleep", "def it(oracle, x, rng): time.sleep(1000)")
    code, text = cli("run", "--config-dir", ".", *SMALL, "solver=asleep", "stall_seconds=1")
    assert code == 1 and "timeout: asleep" in text and "stall_seconds=1" in text


def test_a_solver_that_never_yields_or_swallows_the_end_still_keeps_its_budget(cli, tmp_path):
    user_code(
        tmp_path, "solver", "greedy", "def it(oracle, x, rng):\n while True: oracle.extension(x)"
    )
    user_code(
        tmp_path,
        "solver",
        "deaf",
        """
        def it(oracle, x, rng):
            while True:
                try:
                    oracle.extension(x)
                except BaseException:
                    pass
                yield x
    """,
    )
    words = ["run", "-m", "--config-dir", ".", *SMALL[:2], "solver=greedy,deaf"]
    assert (
        cli(*words, "budget.chains=10", "out=a")[0]
        == cli(*words, "budget.seconds=0.05", "out=b")[0]
        == 0
    )
    assert list(sfm_bench.load_runs("a").queries) == [73, 73]
    assert list(sfm_bench.load_runs("b").stop) == ["seconds", "seconds"]


@pytest.mark.parametrize("body", ["return float('nan')", "raise OSError('no licence')"])
def test_a_function_that_breaks_fails_its_runs_with_the_cause(cli, tmp_path, body):
    source = f"def f(m): {body}\ndef it(): return sfm_bench.BlackBox(f, 4)"
    user_code(tmp_path, "problem", "broken", source)
    code, text = cli("run", "--config-dir", ".", "problem=broken")
    assert code == 1 and ("returned NaN" in text or "raised OSError: no licence" in text)


def test_a_full_disk_is_named_and_leaves_the_finished_runs(cli, tmp_path, monkeypatch):
    cli("run", *SMALL)

    def full(descriptor):
        if os.fstat(descriptor).st_size > 100:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        code, text = cli("run", *SMALL, "seeds=3")
    assert code == 2 and ".parquet: No space left on device" in text and str(tmp_path) in text
    assert (
        len(sfm_bench.load_runs("results")) == len(list((tmp_path / "results/runs").iterdir())) == 1
    )


def test_stores_merge_by_copying_and_a_failure_never_hides_a_finished_run(cli, tmp_path):
    user_code(
        tmp_path, "solver", "mine", GOOD.replace("while True:", "while 1 / os.path.exists('up'):")
    )
    words = ["run", "--config-dir", ".", *SMALL, "solver=mine"]
    assert cli(*words, "out=early")[0] == 1
    (tmp_path / "up").touch()
    cli(*words, "seeds=2", "out=a")
    cli(*words, "seeds=2", "first_seed=1", "out=b")
    cli(*words, "seeds=3", "out=whole")
    shutil.copytree("early", "a", dirs_exist_ok=True)
    shutil.copytree("b", "a/from the cluster")
    assert_same_numbers("a", "whole")


@pytest.mark.slow
def test_the_joblib_launcher_gives_the_serial_numbers_with_the_users_code(cli, tmp_path):
    user_code(tmp_path / "my folder", "solver", "mine", GOOD)
    words = ["run", "-m", "--config-dir", "my folder", "problem=logdet,drifting_cut", "problem.n=8"]
    words += ["solver=mine,online_zo", "seeds=2", "budget.iterations=30", "noise=0.01"]
    assert cli(*words, "out=serial")[0] == 0
    assert cli(*words, "out=parallel", "hydra/launcher=cores", "hydra.launcher.n_jobs=2")[0] == 0
    assert_same_numbers("serial", "parallel")
    assert list(sfm_bench.load_runs("parallel").threads) == [1] * 4


@pytest.mark.slow
@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_sweep_leaves_no_process_and_resumes_to_the_same_numbers(cli, tmp_path, blow):
    words = ["run", *SMALL[:2], "seeds=30", "budget.iterations=400", "solver=subgradient"]
    process = subprocess.Popen([sys.executable, "-m", "sfm_bench", *words], stderr=subprocess.PIPE)
    while process.poll() is None and len(list(tmp_path.glob("results/runs/*.parquet"))) < 2:
        time.sleep(0.005)
    children = psutil.Process(process.pid).children()
    process.send_signal(blow)
    assert b"Traceback" not in process.communicate()[1]  # returns once no child holds the pipe
    assert children and 2 <= len(sfm_bench.load_runs("results")) < 30
    assert cli(*words)[0] == cli(*words, "out=whole")[0] == 0
    assert_same_numbers("results", "whole")
