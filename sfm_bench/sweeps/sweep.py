"""Carrying out a command: a grid of jobs, a search with Optuna, or the checks of the contract."""

import contextlib
import re
import shlex
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from sfm_bench.errors import BenchWarning
from sfm_bench.runs.conformance import Outcome, check_problem, check_solver
from sfm_bench.runs.extension_checks import check_extension
from sfm_bench.runs.job import Job
from sfm_bench.runs.process import parent
from sfm_bench.store.results import Results, load_files
from sfm_bench.sweeps.callbacks import Events
from sfm_bench.sweeps.composer import Composer
from sfm_bench.sweeps.hydra_keys import is_hydras_for_any_command, warn_of_unused_hydra_keys
from sfm_bench.sweeps.launch import files_of as files_of
from sfm_bench.sweeps.launch import run_entries
from sfm_bench.sweeps.overrides import literal
from sfm_bench.sweeps.plan import Plan, make_plan, plan_overrides

if TYPE_CHECKING:
    from sfm_bench.sweeps.tuning import Search


def run(*overrides: str, config_dir: str | Path | None = None) -> pd.DataFrame:
    """`sfm-bench run -m OVERRIDES` from Python. Returns the sweep's runs, failed ones too.

    >>> runs = sfm_bench.run("problem=iwata", "problem.n=10", "solver=min_norm_point", "seeds=2")
    >>> runs.value.tolist()
    [-84.0, -84.0]
    """
    parent.start_early(overrides)
    folder = [] if config_dir is None else ["--config-dir", str(config_dir)]
    command = shlex.join(["sfm-bench", "run", "-m", *folder, *overrides])
    work = prepare(overrides, config_dir, command)
    if isinstance(work, Plan):
        _warn_of_skips(plan := work)
        troubles = [] if plan.dry_run else run_plan(plan, quiet=True)
    else:
        work.run()
        _warn_of_skips(plan := work.plan)
        troubles = work.troubles
    if troubles:
        raise RuntimeError(troubles[0])
    return results_of(plan).runs


def _warn_of_skips(plan: Plan) -> None:
    for reason in plan.skipped:
        warnings.warn(f"skipped: {reason}", BenchWarning, stacklevel=3)


def prepare(
    words: Sequence[str],
    config_dir: str | Path | None,
    command: str,
    multirun: bool = True,
    quiet: bool = True,
) -> "Plan | Search":
    """The plan of a grid. A search has none yet, since each trial depends on those before it."""
    composer = Composer(config_dir)
    grids = composer.grids(words, multirun)
    if composer.tunes:
        from sfm_bench.sweeps.tuning import Search  # it imports the analysis

        return Search(composer, grids, command)
    return plan_overrides(composer, composer.jobs(grids), command, quiet)


def results_of(plan: Plan) -> Results:
    """The plan's runs that are in the store."""
    return load_files(files_of(plan))


def run_plan(plan: Plan, quiet: bool = False) -> list[str]:
    """Run what is pending. Returns what went wrong outside any run, such as a cancelled job."""
    with Events(plan.composer) if plan.composer else contextlib.nullcontext() as events:
        return run_entries(plan, events, quiet)


def check(
    overrides: Sequence[str], config_dir: str | None
) -> Iterator[tuple[str, Iterator[Outcome]]]:
    """A title and the outcomes of each part mentioned; with none, of the default ones."""
    composer = Composer(config_dir)
    named = [group for group in ("problem", "solver", "extension") if _about(group, overrides)]
    seen: set[tuple[str, ...]] = set()
    jobs = composer.expand(overrides)
    warn_of_unused_hydra_keys(overrides, "check")
    for words in jobs:
        job = Job.parse(composer.job_config(words), composer.code_folders)
        for group in named or ("problem", "solver"):
            own = _about(group, words)
            if group == "extension":
                own += _about("problem", words)
            if (group, *own) in seen:
                continue
            seen.add((group, *own))
            title = f"{group} {getattr(job.settings, group).name}"
            if group == "problem":
                with job.loaded():
                    yield title, check_problem(job)
            elif group == "extension":
                yield f"{title} on {job.settings.problem.name}", check_extension(job)
            else:
                run = partial(_run, config_dir, *own, *filter(is_hydras_for_any_command, words))
                yield title, check_solver(run, job.settings.solver.online)


def _about(group: str, words: Sequence[str]) -> list[str]:
    return [word for word in words if re.match(rf"[+~]*{group}[=./]", word)]


def _run(config_dir: str | None, *words: str) -> Results:
    with tempfile.TemporaryDirectory() as store:
        plan = make_plan([*words, literal("out", store)], config_dir, "")
        run_plan(plan, quiet=True)
        return results_of(plan)
