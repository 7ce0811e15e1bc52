"""Minimising one configured problem, by the fastest method that also proves its answer."""

import contextlib
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from sfm_bench.errors import BenchWarning, InputError
from sfm_bench.problems.base import Problem, Stream
from sfm_bench.runs.instances import build
from sfm_bench.runs.job import Job
from sfm_bench.runs.unused_options import warn_of_inert_overrides
from sfm_bench.scoring.certify import smallest_minimiser
from sfm_bench.scoring.optimum import Optimum
from sfm_bench.sweeps.composer import Composer
from sfm_bench.sweeps.hydra_keys import warn_of_unused_hydra_keys
from sfm_bench.sweeps.overrides import key_of

_READ = ("problem", "first_seed", "instance_seed", "threads", "hydra")


@dataclass(frozen=True)
class Solution:
    job: Job
    problem: Problem
    optimum: Optimum

    @property
    def table(self) -> pd.DataFrame:
        """A row for each of the user's elements."""
        return pd.DataFrame(self.problem.elements.columns(self.optimum.set))


def plan_solve(overrides: Sequence[str], config_dir: str | None) -> Job:
    if "out" in map(key_of, overrides):
        raise InputError("solve keeps no store: name its file with --out FILE.csv")
    composer = Composer(config_dir)
    jobs = composer.expand(overrides)
    if len(jobs) > 1:
        raise InputError(
            f"solve takes one problem, and this makes {len(jobs)}: give one value each, and put "
            "inner quotes around a name with a comma in it"
        )
    warn_of_unused_hydra_keys(overrides, "solve")
    for word in overrides:
        if re.split("[./]", key_of(word))[0] not in _READ:
            message = f"{word} has no effect, since solve picks its own method; `run` uses it"
            warnings.warn(message, BenchWarning, stacklevel=2)
    job = Job.parse(composer.job_config(jobs[0]) | {"isolate": False}, composer.code_folders)
    warn_of_inert_overrides([job], jobs, ["problem"])
    return job


def reads(job: Job, path: Path) -> bool:
    """Whether one of the problem's options names this file."""
    for value in job.settings.problem.options.values():
        with contextlib.suppress(OSError, ValueError, RuntimeError):
            if path.samefile(Path(str(value)).expanduser()):
                return True
    return False


def solve(job: Job) -> Solution:
    """Max-flow for a cut, and else Wolfe's method with the checker: as a sweep certifies."""
    with job.loaded(), threadpool_limits(job.settings.threads):
        problem = build(job, job.seeds[0]).built
        if isinstance(problem, Stream):
            name = job.settings.problem.name
            raise InputError(f"{name} is a stream, which has no single minimiser: use `run`")
        return Solution(job, problem, smallest_minimiser(problem.function))
