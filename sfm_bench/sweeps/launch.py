"""Running planned jobs where the launcher says: here, or on machines that share the store."""

import contextlib
import os
import pickle
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle
import joblib
import pandas as pd

from sfm_bench import checks
from sfm_bench.errors import BenchWarning, InputError, describe
from sfm_bench.plan_cache import plan_cache
from sfm_bench.runs.job import Job
from sfm_bench.runs.process.supervise import Tick, obstacle, run_jobs
from sfm_bench.runs.resume import StoredRuns
from sfm_bench.store import files
from sfm_bench.store.results import load_files
from sfm_bench.sweeps import hydra_internals, progress
from sfm_bench.sweeps.callbacks import Events, HydraJob, importable
from sfm_bench.sweeps.composer import Composer
from sfm_bench.sweeps.hydra_keys import BASIC_LAUNCHER, JOBLIB_LAUNCHER, SLURM_LAUNCHER, kind
from sfm_bench.sweeps.overrides import is_hydras
from sfm_bench.sweeps.plan import Entry, Plan
from sfm_bench.sweeps.turns import in_turns

# With these settings, as in `hydra/launcher=cores`, our own workers stand in for joblib's.
_PLAIN_JOBLIB = {
    "batch_size": "1",
    "prefer": "processes",
    "pre_dispatch": "2*n_jobs",
    "mmap_mode": "r",
}


@plan_cache()
def files_of(plan: Plan) -> list[Path]:
    """Those of the plan's runs that are in the store."""
    return [path for entry in plan.entries for path in entry.stored.files()]


def run_entries(plan: Plan, events: Events | None, quiet: bool) -> list[str]:
    """Run what is pending. Returns what went wrong outside any run, such as a cancelled job."""
    entries = [entry for entry in plan.entries if entry.pending]
    for folder in dict.fromkeys(entry.job.store for entry in entries):
        files.require_writable(folder)
    for entry in plan.entries:
        entry.stored.claim()
    if plan.composer is None or events is None or not plan.entries:
        with progress.running(plan.total, plan.total - plan.pending, quiet or not entries) as tick:
            run_jobs(_work(entries), tick)
        return []
    words = plan.entries[0].words
    at_once = _workers(plan.composer.value(words, "hydra", "launcher"))
    size = (plan.composer.value(words, "hydra", "sweeper") or {}).get("max_batch_size")
    size = len(plan.entries) if size is None else checks.whole("hydra.sweeper.max_batch_size", size)
    if any(entry.job.take_turns for entry in entries):  # batches would run one after another
        size = len(plan.entries)
    troubles = []
    with progress.running(plan.total, plan.total - plan.pending, quiet or not entries) as tick:
        for start in range(0, len(plan.entries), size):
            batch = plan.entries[start : start + size]
            troubles += _run_batch(plan.composer, batch, events, at_once, tick)
    return list(dict.fromkeys(troubles))


def _work(entries: Sequence[Entry]) -> Iterable[tuple[Job, list[int]]]:
    if any(entry.job.take_turns for entry in entries):
        return in_turns(entries)
    return [(entry.job, entry.pending) for entry in entries]


def _workers(launcher: dict[str, Any] | None) -> int | None:
    """How many jobs our own workers run at once; None if a plugin of Hydra's launches them."""
    if launcher is None or kind(launcher) == BASIC_LAUNCHER:
        return 1
    if kind(launcher) != JOBLIB_LAUNCHER:
        return None
    if not launcher["n_jobs"]:
        raise InputError("hydra.launcher.n_jobs must not be 0; -1 is every core")
    others = {k: v for k, v in launcher.items() if v and k not in ("_target_", "n_jobs")}
    if others != _PLAIN_JOBLIB:
        return None
    return int(joblib.effective_n_jobs(launcher["n_jobs"]))


def _run_batch(
    composer: Composer, entries: Sequence[Entry], events: Events, at_once: int | None, tick: Tick
) -> list[str]:
    wrappers = [events.job(entry.words) for entry in entries]
    if at_once and not any(wrappers):
        run_jobs(_work(entries), tick, at_once)
        return []
    if any(entry.job.take_turns for entry in entries):
        raise InputError(
            "solvers cannot take turns under this launcher or with callbacks, which run each job "
            "whole: use the default launcher on one machine, or set take_turns=false"
        )
    # Callbacks fire in the process that has the job, so side by side it needs one of joblib's.
    elsewhere, away = at_once is None or min(at_once, len(entries)) > 1, []
    for entry, wrapper in zip(entries, wrappers, strict=True):
        if elsewhere and entry.pending:
            away.append((entry, wrapper))
        elif wrapper:
            events.last = wrapper(partial(_rows, entry.stored, tick))
        elif entry.pending:
            run_jobs([(entry.job, entry.pending)], tick)
    return _launch(composer, away, tick) if away else []


def _rows(stored: StoredRuns, tick: Tick) -> pd.DataFrame:
    """Run a job's pending seeds, and give the rows of all."""
    run_jobs([(stored.job, stored.pending)], tick)
    return load_files(stored.files()).runs


@dataclass(frozen=True)
class Task:
    """One job as it was planned, wherever it is put. Called again, it resumes."""

    job: Job
    here: Path  # relative paths are the user's, and a task may start elsewhere
    path: list[str]
    wrapper: bytes  # a pickled `HydraJob` or None, whose callbacks may need `path`

    def __call__(self) -> None:
        os.chdir(self.here)
        sys.path[:] = dict.fromkeys([*self.path, *sys.path])
        job = replace(self.job, isolate=True)  # from whatever the launcher has run here before
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", BenchWarning)  # planning has shown them
            stored = StoredRuns(job)
            if wrapper := pickle.loads(self.wrapper):
                wrapper(partial(_rows, stored, lambda _: None))
            else:
                run_jobs([(job, stored.pending)], lambda _: None)


def _launch(
    composer: Composer, jobs: Sequence[tuple[Entry, HydraJob | None]], tick: Tick
) -> list[str]:
    entries = [entry for entry, _ in jobs]
    for reason in filter(None, (obstacle(entry.job) for entry in entries)):
        raise InputError(
            f"{reason}: run it from a file that you have not imported, or use no launcher"
        )
    with importable(composer.code_folders if any(wrapper for _, wrapper in jobs) else ()):
        here = Path.cwd(), list(sys.path)
        tasks = [Task(e.job, *here, _pickled(wrapper)) for e, wrapper in jobs]
    settings = [composer.value(entry.words, "hydra", "launcher") for entry in entries]
    with _watching(entries, tick):
        if kind(settings[0]) != SLURM_LAUNCHER:
            return _through_hydra(composer, entries[0], tasks)
        from sfm_bench.sweeps import slurm  # submitit is slow to import

        names = [" ".join(w for w in entry.words if not is_hydras(w)) for entry in entries]
        return slurm.launch(tasks, settings, names)


def _pickled(wrapper: HydraJob | None) -> bytes:
    try:
        return cloudpickle.dumps(wrapper)  # type: ignore[no-any-return]
    except Exception as error:
        cause = describe(error)
        raise InputError(f"hydra.callbacks cannot be sent to another process: {cause}") from error


def _through_hydra(composer: Composer, first: Entry, tasks: Sequence[Task]) -> list[str]:
    config = composer.hydra_config(first.words)
    (shared := Path(config.hydra.sweep.dir).absolute()).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".tasks-", dir=shared) as folder:
        for number, task in enumerate(tasks):
            Path(folder, str(number)).write_bytes(pickle.dumps(task))
        try:
            with hydra_internals.as_current(config):
                outcomes = hydra_internals.launch(config, partial(_call_task, folder), len(tasks))
        except Exception as error:
            return [f"the launcher failed: {describe(error)}"]
    errors = filter(None, map(hydra_internals.error_of, outcomes))
    return [f"a job failed: {describe(error)}" for error in errors]


def _call_task(folder: str, number: int) -> None:
    pickle.loads(Path(folder, str(number)).read_bytes())()


@contextlib.contextmanager
def _watching(entries: Sequence[Entry], tick: Tick) -> Iterator[None]:
    """Follow other processes, on any machine, by the files that they put in the store."""
    over = threading.Event()

    def watch() -> None:
        last, waiting = False, dict.fromkeys(entries, 0)  # each with how many runs it has made
        while not last:
            last, done = over.wait(1.0), 0
            with plan_cache():
                for entry, before in list(waiting.items()):
                    waiting[entry] = len(entry.stored.new_files())
                    done += waiting[entry] - before
                    if waiting[entry] == len(entry.pending):
                        del waiting[entry]
            tick(done)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        over.set()
        watcher.join()
