"""Sweeps on the cluster that scripts/slurm_test.sh starts, whose arrays hold three tasks.

scripts/slurm_test.sh [CHECK...]
"""

import re
import shlex
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

import sfm_bench

STEADY = "^(?!.*seconds|created|command)"
PROBE = """
import os, time
import numpy as np
from sfm_bench.memory import machine_bytes

def it(oracle, x, rng, *, sleep, gib):
    with open(f"started-{os.environ['SLURM_JOB_ID']}", "a") as file:
        print(os.environ["SLURM_CPUS_PER_TASK"], machine_bytes() >> 30, sep=",", file=file)
    held = np.ones(int(gib * 2**27))
    time.sleep(sleep)
    oracle.subgradient(x)
    yield x
"""
SLURM = ["hydra/launcher=slurm", "problem=iwata", "solver=probe"]


def start(*words: str, within: Sequence[str] = ()) -> subprocess.Popen[str]:
    for path in Path().glob("started-*"):
        path.unlink()
    command = [sys.executable, "-m", "sfm_bench", "run", "-m", "--config-dir", ".", *words]
    command = [*within, shlex.join(command)] if within else command
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def finish(process: subprocess.Popen[str], expected: int = 0) -> str:
    errors = process.communicate(timeout=900)[1]
    assert process.returncode == expected, errors
    return errors


def wait_until(condition: Callable[[], object]) -> None:
    end = time.monotonic() + 400
    while not condition():
        assert time.monotonic() < end, "it never happened"
        time.sleep(0.2)


def started() -> list[str]:
    return [word for path in Path().glob("started-*") for word in path.read_text().split()]


def numbers() -> str:
    sweep = ["problem=logdet,drifting_cut", "solver=zo_forward,min_norm_point,online_zo"]
    sweep += ["seeds=3", "draw=0,1", "budget.iterations=200"]
    finish(start(*sweep, "out=serial"))
    finish(start(*sweep, "out=slurm", "hydra/launcher=slurm"))
    for load in (sfm_bench.load_runs, sfm_bench.load_traces, sfm_bench.load_hits):
        serial, slurm = (load(store).filter(regex=STEADY) for store in ("serial", "slurm"))
        pd.testing.assert_frame_equal(serial, slurm, check_exact=True)
    arrays = {
        path.name.partition("_")[0] for path in Path("slurm").glob("logs/*/.submitit/[0-9]*_*")
    }
    assert len(arrays) == 2, arrays
    return "six jobs in two arrays give the serial numbers"


def resources() -> str:
    finish(start(*SLURM, "threads=1,2", "hydra.launcher.mem_gb=3", "out=resources"))
    assert sorted(started()) == ["1,3", "2,3"], started()
    return "each job gets its own threads, and knows its own memory"


def memory() -> str:
    words = ["solver.gib=2,0,0.01", "solver.sleep=8", "hydra.launcher.mem_gb=1", "out=memory"]
    errors = finish(start(*SLURM, *words), 1)
    assert "solver.gib=2" in errors and "raise hydra.launcher.mem_gb" in errors, errors
    assert (sfm_bench.load_runs("memory").status == "ok").sum() == 2
    return "one task is killed for its memory and named, and the others are waited for"


def preemption() -> str:
    process = start(*SLURM, "draw=0,1", "seeds=12", "solver.sleep=2", "out=preempted")
    for blow in range(4):
        before = len(started())
        wait_until(lambda before=before: len(started()) >= before + 3)  # type: ignore[misc]
        if blow % 2:  # Slurm's own, for a job of a more urgent partition
            subprocess.run(["srun", "-p", "urgent", "-c", "2", "--mem=10", "true"], check=True)
        else:  # the warning on which submitit requeues a task itself
            tasks = subprocess.check_output(["squeue", "-hrt", "R", "-o", "%i"], text=True).split()
            for name in ("TERM", "USR2"):
                subprocess.run(["scancel", f"--signal={name}", *tasks], check=True)
        wait_until(lambda: not subprocess.check_output(["squeue", "-ht", "R"]))
    finish(process)
    assert list(sfm_bench.load_runs("preempted").status) == ["ok"] * 24
    jobs = subprocess.check_output(["scontrol", "show", "job"], text=True)
    restarts = sum(map(int, re.findall(r"Restarts=(\d+)", jobs)))
    assert restarts >= 4, restarts
    return f"{restarts} requeues lose no run"


def late_preemption() -> str:
    """To submitit, the last ten minutes are late. This partition leaves the requeuing to us."""
    words = ["hydra.launcher.timeout_min=9", "hydra.launcher.partition=cancelling", "out=late"]
    process = start(*SLURM, *words, "seeds=4", "solver.sleep=6")
    wait_until(lambda: len(started()) >= 2)
    subprocess.run(["srun", "-p", "urgent", "-c", "2", "--mem=10", "true"], check=True)
    wait_until(lambda: not subprocess.check_output(["squeue", "-ht", "R,CG"]))
    for job in subprocess.check_output(["squeue", "-ho", "%i"], text=True).split():
        subprocess.run(["scontrol", "update", f"job={job}", "StartTime=now"], check=True)
    finish(process)
    assert list(sfm_bench.load_runs("late").status) == ["ok"] * 4
    return "a task that is preempted near its limit is requeued"


def timeout() -> str:
    errors = finish(start(*SLURM, "solver.sleep=200", "hydra.launcher.timeout_min=3", "out=t"), 1)
    assert "raise hydra.launcher.timeout_min" in errors and len(started()) == 1, errors
    return "a task that runs out of time is not requeued, and names the key to raise"


def nested() -> str:
    outer = ["sbatch", "--wait", "--array=1", "--mem-per-cpu=1500", "--output=outer.log", "--wrap"]
    process = start(*SLURM, "hydra.launcher.mem_gb=3", "out=nested", within=outer)
    assert process.wait(900) == 0, Path("outer.log").read_text()
    assert started() == ["1,3"] and list(sfm_bench.load_runs("nested").status) == ["ok"]
    return "a sweep from inside an array task has its own number and memory"


if __name__ == "__main__":
    Path("solver").mkdir()
    Path("solver/probe.yaml").write_text("_target_: probe.it\nsleep: 0\ngib: 0\n")
    Path("probe.py").write_text(PROBE)
    for check in (numbers, resources, memory, preemption, late_preemption, timeout, nested):
        if check.__name__ in sys.argv or not sys.argv[1:]:
            print(f"ok  {check.__name__}: {check()}", flush=True)
