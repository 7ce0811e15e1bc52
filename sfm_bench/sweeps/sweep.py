"""Carrying out a plan: on this machine, or through a launcher."""

import shlex
import warnings
from pathlib import Path

import joblib
import pandas as pd

from sfm_bench.errors import BenchWarning, InputError
from sfm_bench.runs.process import parent
from sfm_bench.runs.process.supervise import run_jobs
from sfm_bench.store import files
from sfm_bench.store.results import Results, load_files
from sfm_bench.sweeps import progress
from sfm_bench.sweeps.launch import launch
from sfm_bench.sweeps.plan import Plan, make_plan


def run(*overrides: str, config_dir: str | Path | None = None) -> pd.DataFrame:
    """`sfm-bench run -m OVERRIDES` from Python. Returns the sweep's runs, failed ones too.

    >>> runs = sfm_bench.run("problem=iwata", "problem.n=10", "solver=min_norm_point", "seeds=2")
    >>> runs.value.tolist()
    [-84.0, -84.0]
    """
    parent.start_early(overrides)
    folder = [] if config_dir is None else ["--config-dir", str(config_dir)]
    command = shlex.join(["sfm-bench", "run", "-m", *folder, *overrides])
    plan = make_plan(overrides, config_dir, command)
    for reason in plan.skipped:
        warnings.warn(f"skipped: {reason}", BenchWarning, stacklevel=2)
    if not plan.dry_run:
        for trouble in run_plan(plan, quiet=True):
            raise RuntimeError(trouble)
    return results_of(plan).runs


def results_of(plan: Plan) -> Results:
    """The plan's runs that are in the store."""
    return load_files(files_of(plan))


def files_of(plan: Plan) -> list[Path]:
    paths = (entry.job.file_of(seed) for entry in plan.entries for seed in entry.job.seeds)
    return [path for path in paths if path]


def run_plan(plan: Plan, quiet: bool = False) -> list[str]:
    """Run what is pending. Returns what went wrong outside any run, such as a cancelled job."""
    entries = [entry for entry in plan.entries if entry.pending]
    if not entries:
        return []
    for folder in dict.fromkeys(entry.job.store for entry in entries):
        files.require_writable(folder)
    for entry in entries:
        entry.job.retire_outdated()
    at_once = _workers(plan, entries[0].words)
    with progress.running(plan.total, plan.total - plan.pending, quiet) as tick:
        if plan.composer and at_once is None:
            return launch(plan.composer, entries, tick)
        run_jobs([(entry.job, entry.pending) for entry in entries], tick, at_once or 1)
        return []


def _workers(plan: Plan, words: list[str]) -> int | None:
    """How many jobs to run at once on this machine; None if a plug-in of Hydra's launches them."""
    if plan.composer is None:
        return 1
    hydra = plan.composer.hydra_node(words)
    if hydra.launcher._target_.endswith(".BasicLauncher"):
        return 1
    if hydra.runtime.choices["hydra/launcher"] != "cores" or not parent.AVAILABLE:
        return None
    if not hydra.launcher.n_jobs:
        raise InputError("hydra.launcher.n_jobs must not be 0; -1 is every core")
    return int(joblib.effective_n_jobs(hydra.launcher.n_jobs))
