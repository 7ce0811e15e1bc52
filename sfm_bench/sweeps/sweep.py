"""Carrying out a plan: in this process, or through one of Hydra's launchers."""

import contextlib
import os
import shlex
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import pandas as pd
from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import JobStatus
from hydra.types import HydraContext
from omegaconf import DictConfig
from rich import progress
from rich.console import Console

from sfm_bench.errors import BenchWarning, describe
from sfm_bench.runs.job import Job
from sfm_bench.runs.results import Results, load_files
from sfm_bench.runs.supervise import run_job
from sfm_bench.sweeps.composer import resolved
from sfm_bench.sweeps.plan import Entry, Plan, make_plan


def run(*overrides: str, config_dir: str | Path | None = None) -> pd.DataFrame:
    """`sfm-bench run -m OVERRIDES` from Python. Returns the sweep's runs, failed ones too."""
    folder = [] if config_dir is None else ["--config-dir", str(config_dir)]
    command = shlex.join(["sfm-bench", "run", "-m", *folder, *overrides])
    plan = make_plan(overrides, config_dir, command)
    for reason in plan.skipped:
        warnings.warn(f"skipped: {reason}", BenchWarning, stacklevel=2)
    if not plan.dry_run:
        for trouble in carry_out(plan, quiet=True):
            raise RuntimeError(trouble)
    return results_of(plan).runs


def results_of(plan: Plan) -> Results:
    """The plan's runs that are in the store."""
    paths = (entry.job.file_of(seed) for entry in plan.entries for seed in entry.job.seeds)
    return load_files(path for path in paths if path)


def carry_out(plan: Plan, quiet: bool = False) -> list[str]:
    """Run what is pending. Returns what went wrong outside any run, such as a cancelled job."""
    entries = [entry for entry in plan.entries if entry.pending]
    if not entries:
        return []
    master = plan.composer.compose(entries[0].words)
    with _progress(plan, quiet) as tick:
        if master.hydra.launcher._target_.endswith(".BasicLauncher"):
            for entry in entries:
                run_job(entry.job, entry.pending, tick)
            return []
        with _watching(entries, tick):
            return _launch(plan, entries, master)


@contextlib.contextmanager
def _progress(plan: Plan, quiet: bool) -> Iterator[Callable[[int], None]]:
    """One bar for the sweep. It has no thread of its own, since runs are forked."""
    console = Console(stderr=True)
    bar = progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        "runs",
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
        disable=quiet,
    )
    task = bar.add_task("", total=plan.total, completed=plan.total - plan.pending)
    with contextlib.nullcontext() if quiet else bar:
        yield lambda done: bar.update(task, advance=done, refresh=console.is_terminal)


@contextlib.contextmanager
def _watching(entries: Sequence[Entry], tick: Callable[[int], None]) -> Iterator[None]:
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


def _task(here: Path, folders: Sequence[str], command: str, config: DictConfig) -> None:
    """One job, wherever the launcher has put it."""
    os.chdir(here)  # relative paths are the user's, and a worker may have started elsewhere
    job = Job(resolved(config, HydraConfig.get().runtime.choices), folders, command)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BenchWarning)  # planning has shown them
        run_job(job, job.pending())


def _launch(plan: Plan, entries: Sequence[Entry], master: DictConfig) -> list[str]:
    context = HydraContext(config_loader=plan.composer.loader, callbacks=Callbacks(master))
    task = partial(_task, Path.cwd(), plan.composer.code_folders, plan.command)
    jobs = [[w for w in entry.words if not w.lstrip("+~").startswith("hydra")] for entry in entries]
    try:
        launcher = Plugins.instance().instantiate_launcher(context, task, master)
        outcomes = launcher.launch(jobs, initial_job_idx=0)
    except Exception as error:
        return [f"the launcher failed: {describe(error)}"]
    failed = [outcome for outcome in outcomes if outcome.status != JobStatus.COMPLETED]
    return list(dict.fromkeys(f"a job failed: {describe(job._return_value)}" for job in failed))
