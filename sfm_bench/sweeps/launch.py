"""Handing planned jobs to other processes and machines, which share the store's disk."""

import contextlib
import os
import pickle
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import JobStatus
from hydra.types import HydraContext
from omegaconf import DictConfig

from sfm_bench.errors import BenchWarning, InputError, describe
from sfm_bench.runs.job import Job
from sfm_bench.runs.process.supervise import Tick, run_job
from sfm_bench.sweeps import slurm
from sfm_bench.sweeps.composer import Composer
from sfm_bench.sweeps.plan import Entry


@dataclass(frozen=True)
class Task:
    """One job as it was planned, wherever it is put. Called again, it resumes."""

    job: Job
    seeds: list[int]
    here: Path  # relative paths are the user's, and a task may start elsewhere
    path: list[str]

    def __call__(self) -> None:
        os.chdir(self.here)
        sys.path[:] = dict.fromkeys([*self.path, *sys.path])
        self.job.isolate = True  # or it would run beside whatever the launcher has run here before
        self.job.recall_outputs()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", BenchWarning)  # planning has shown them
            run_job(self.job, self.job.pending(self.seeds))


def launch(composer: Composer, entries: Sequence[Entry], tick: Tick) -> list[str]:
    """Returns what went wrong outside any run."""
    for entry in entries:
        for group, found in entry.job.codes.items():
            if found.live and not found.parcel:
                raise InputError(
                    f"the {group} {found.target} cannot be sent to another process "
                    f"({found.obstacle or 'isolate=false'}): put it in a file, or use no launcher"
                )
    tasks = [Task(entry.job, entry.pending, Path.cwd(), list(sys.path)) for entry in entries]
    master = composer.compose(entries[0].words)
    try:
        with _watching(entries, tick):
            if master.hydra.launcher._target_.endswith(".SlurmLauncher"):
                settings = [composer.launcher_of(entry.words) for entry in entries]
                names = [" ".join(_own(entry.words)) for entry in entries]
                return slurm.launch(tasks, settings, names)
            with composer.resolver.resolving(master):
                return _through_hydra(composer, master, entries, tasks)
    finally:
        for entry in entries:
            entry.job.recall_outputs()


def _own(words: Sequence[str]) -> list[str]:
    return [word for word in words if not word.lstrip("+~").startswith("hydra")]


def _through_hydra(
    composer: Composer, master: DictConfig, entries: Sequence[Entry], tasks: Sequence[Task]
) -> list[str]:
    context = HydraContext(config_loader=composer.loader, callbacks=Callbacks(master))
    with tempfile.TemporaryDirectory(prefix=".tasks-", dir=entries[0].job.store) as folder:
        for number, task in enumerate(tasks):
            Path(folder, str(number)).write_bytes(pickle.dumps(task))
        try:
            launcher = Plugins.instance().instantiate_launcher(
                context, partial(_numbered_task, folder), master
            )
            outcomes = launcher.launch([_own(entry.words) for entry in entries], initial_job_idx=0)
        except Exception as error:
            return [f"the launcher failed: {describe(error)}"]
    failed = [outcome for outcome in outcomes if outcome.status != JobStatus.COMPLETED]
    return list(dict.fromkeys(f"a job failed: {describe(job._return_value)}" for job in failed))


def _numbered_task(folder: str, _: DictConfig) -> None:
    pickle.loads(Path(folder, str(HydraConfig.get().job.num)).read_bytes())()


@contextlib.contextmanager
def _watching(entries: Sequence[Entry], tick: Tick) -> Iterator[None]:
    """Follow other processes, on any machine, by the files that they put in the store."""
    waiting = [
        [(entry.job, seed, _written(entry.job, seed)) for seed in reversed(entry.pending)]
        for entry in entries
    ]
    over = threading.Event()

    def watch() -> None:
        last = False
        while not last:
            last, done = over.wait(0.5), 0
            for runs in waiting:  # a job takes its seeds in order
                while runs and _written(*runs[-1][:2]) != runs[-1][2]:
                    runs.pop()
                    done += 1
            tick(done)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        over.set()
        watcher.join()


def _written(job: Job, seed: int) -> int | None:
    """When the run was stored; an earlier failure is not progress."""
    try:
        return path.stat().st_mtime_ns if (path := job.file_of(seed)) else None
    except OSError:
        return None
