"""Slurm's commands as small scripts. scripts/slurm_test.sh has the same on a real cluster."""

import os
import pickle
import signal
from functools import partial
from pathlib import Path

import pytest
from submitit.core.job_environment import SignalHandler
from submitit.core.submission import process_job

from sfm_bench.sweeps import slurm
from sfm_bench.sweeps.composer import Composer


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    """Its one job is number 7. It gives a function that submits a task, and runs it here."""
    monkeypatch.chdir(tmp_path)
    scripts = {
        "sbatch": "env >submitted; echo Submitted batch job 7",
        "scontrol": 'if [ "$1" = requeue ]; then touch requeued; else echo "$SHOWN"; fi',
        "squeue": "",
        "srun": "",
    }
    for name, text in scripts.items():
        Path(name).write_text(f"#!/bin/sh\n{text}\n")
        Path(name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.setattr(SignalHandler, "has_timed_out", SignalHandler.has_timed_out)
    monkeypatch.setattr(slurm.time, "sleep", lambda _: None)
    usual = {s: signal.getsignal(s) for s in (signal.SIGTERM, signal.SIGCONT, signal.SIGUSR2)}
    settings = Composer(None).value(["hydra/launcher=slurm"], "hydra", "launcher")

    def run(queued, _):
        with monkeypatch.context() as task:
            for name in ("SLURM_ARRAY_JOB_ID", "SLURM_ARRAY_TASK_ID"):
                task.delenv(name, raising=False)
            task.setenv("SLURM_JOB_ID", "7")
            task.setenv("SUBMITIT_EXECUTOR", "slurm")
            task.setenv("SUBMITIT_FOLDER", "")
            while not queued[0].paths.result_pickle.exists():
                try:
                    process_job(tmp_path / "logs")
                except SystemExit:  # it has asked to be requeued
                    queued[0].paths.result_pickle.write_bytes(pickle.dumps(("success", None)))
                except RuntimeError:
                    pass
        return [0]

    monkeypatch.setattr(slurm, "_ended", run)
    settings |= {"submitit_folder": str(tmp_path / "logs")}
    yield lambda task, **keys: slurm.launch([task], [settings | keys], ["mine"])
    for number, handler in usual.items():
        signal.signal(number, handler)


@pytest.mark.parametrize(
    ("minutes", "shown", "requeued"),
    [
        (9, "RunTime=00:05:00 TimeLimit=00:09:00", True),
        (9, "RunTime=23:59:00 TimeLimit=1-00:09:00", True),  # the limit has been raised
        (9, "", True),
        (120, "RunTime=01:57:30 TimeLimit=02:00:00", False),
        (2, "", False),
    ],
)
def test_only_the_time_limit_ends_a_warned_task(cluster, monkeypatch, minutes, shown, requeued):
    monkeypatch.setenv("SHOWN", shown)
    troubles = cluster(partial(signal.raise_signal, signal.SIGUSR2), timeout_min=minutes)
    advice = "Slurm task 7 (mine) ran out of time: raise hydra.launcher.timeout_min"
    assert (Path("requeued").exists(), troubles) == (requeued, [] if requeued else [advice])


def test_a_task_inherits_the_users_settings_and_nothing_of_a_job_that_submits_it(
    cluster, monkeypatch
):
    job = {"SLURM_JOB_ID": "3", "SLURM_ARRAY_JOB_ID": "2", "SLURM_MEM_PER_CPU": "9"}
    users = {"SLURM_CONF": "here", "SBATCH_ACCOUNT": "lab"}
    for name, value in (job | users).items():
        monkeypatch.setenv(name, value)
    assert cluster(int) == []
    given = {line.partition("=")[0] for line in Path("submitted").read_text().splitlines()}
    assert given & (job | users).keys() == users.keys()
    assert (job | users).items() <= dict(os.environ).items()
