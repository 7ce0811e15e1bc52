"""A sweep that is hung up on, killed or suspended."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from support import user_code

import sfm_bench

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="for Linux")]
SMALL = ["problem=iwata", "problem.n=6"]
COMMAND = [sys.executable, "-m", "sfm_bench", "run"]
SCRIPT = [sys.executable, "-c", "import sys, sfm_bench; sfm_bench.run(*sys.argv[1:])"]


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("start", "blow"),
    [(COMMAND, signal.SIGHUP), (COMMAND, signal.SIGKILL), (SCRIPT, signal.SIGHUP)],
    ids=["hung up", "killed", "a script"],
)
def test_no_program_outlives_its_sweep(cli, start, blow):
    script = "sleep 99 & a=$!; (setsid sleep 99 & echo $$ $a $! > p); mv p pids; wait"
    Path("solver.sh").write_text(script)
    words = [*start, *SMALL, "solver=external", "solver.command=sh solver.sh"]
    heard = lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(words, stderr=subprocess.PIPE, preexec_fn=heard) as process:
        until(Path("pids").exists)
        process.send_signal(blow)
        said = process.communicate()[1]
    until(lambda: all(has_ended(int(pid)) for pid in Path("pids").read_text().split()))
    assert (b"resume=true" in said) == (start is COMMAND and blow == signal.SIGHUP)


@pytest.mark.parametrize("printed", [0, 100_000], ids=["quiet", "more than a pipe holds"])
def test_a_sweep_that_is_suspended_for_longer_than_its_limits_loses_nothing(cli, tmp_path, printed):
    source = f"""
        def it(oracle, x, rng):
            open("started", "w").close()
            for _ in range(10):
                time.sleep(0.02)
                print("." * {printed})
                yield x + 0 * oracle.subgradient(x)
    """
    user_code(tmp_path, "solver", "mine", source)
    words = "-cd", ".", *SMALL, "solver=mine", "seeds=2", "budget.seconds=1.5", "stall_seconds=2"
    with subprocess.Popen([*COMMAND, *words], stdout=subprocess.DEVNULL) as process:
        until(Path("started").exists)
        os.kill(process.pid, signal.SIGSTOP)
        time.sleep(3)
        os.kill(process.pid, signal.SIGCONT)
    runs = sfm_bench.load_runs("results")
    assert process.returncode == 0 and list(runs.iterations) == [10, 10]
