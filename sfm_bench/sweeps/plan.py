"""Everything that a command will run, composed and checked before any of it starts."""

import contextlib
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sfm_bench.errors import BenchWarning, FunctionError, InputError, NothingToRun, describe
from sfm_bench.plan_cache import plan_cache
from sfm_bench.private import without_secrets
from sfm_bench.runs.instances import build
from sfm_bench.runs.job import Job
from sfm_bench.runs.preflight import reason_to_skip
from sfm_bench.runs.process.supervise import Tick
from sfm_bench.runs.resume import StoredRuns, stored_runs
from sfm_bench.runs.unused_options import warn_of_inert_overrides
from sfm_bench.store import files
from sfm_bench.sweeps.composer import Composer
from sfm_bench.sweeps.progress import planning
from sfm_bench.wording import counted

MOST_RUNS = 10_000_000
_ALL_BUILT = 20  # of one problem's variants


@dataclass(frozen=True, eq=False)
class Entry:
    words: list[str]  # the job's overrides
    job: Job
    stored: StoredRuns

    @property
    def pending(self) -> list[int]:
        """Its seeds that had still to run when it was planned."""
        return self.stored.pending


@dataclass
class Plan:
    composer: Composer | None  # None for ready jobs, which no launcher takes
    entries: list[Entry] = field(default_factory=list)
    left_out: dict[Job, str] = field(default_factory=dict)  # each with its reason

    @property
    def skipped(self) -> list[str]:
        return list(dict.fromkeys(self.left_out.values()))

    @property
    def total(self) -> int:
        return sum(len(entry.job.seeds) for entry in self.entries)

    @property
    def pending(self) -> int:
        return sum(len(entry.pending) for entry in self.entries)

    @property
    def kept(self) -> str:
        return f"{self.total - self.pending} of {self.total} already in the store"

    @property
    def dry_run(self) -> bool:
        return any(entry.job.dry_run for entry in self.entries)


def make_plan(
    words: Sequence[str],
    config_dir: str | Path | None,
    command: str,
    multirun: bool = True,
    quiet: bool = True,
) -> Plan:
    composer = Composer(config_dir)
    return plan_overrides(composer, composer.expand(words, multirun), command, quiet)


@plan_cache()
def plan_overrides(
    composer: Composer,
    all_words: list[list[str]],
    command: str,
    quiet: bool = True,
    command_id: str = "",
) -> Plan:
    """The plan of the jobs that a composer has expanded."""
    jobs = []
    with planning(2 * len(all_words), quiet) as tick:
        for job_words in all_words:
            config = composer.job_config(job_words)
            jobs.append(Job.parse(config, composer.code_folders, command, None, command_id))
            tick(1)
        return _checked(Plan(composer), jobs, all_words, tick)


@plan_cache()
def plan_jobs(jobs: Iterable[Job]) -> Plan:
    """The plan of jobs that are made already, with the checks and skips of `make_plan`."""
    jobs = list(jobs)
    return _checked(Plan(None), jobs, [[] for _ in jobs], lambda _: None)


def _checked(plan: Plan, jobs: list[Job], words: list[list[str]], tick: Tick) -> Plan:
    if (runs := sum(len(job.seeds) for job in jobs)) > MOST_RUNS:
        raise InputError(f"this makes {runs:,} runs, and a sweep may have {MOST_RUNS:,}: split it")
    for folder in dict.fromkeys(job.store for job in jobs):
        files.require_usable(folder)
    warn_of_inert_overrides(jobs, words)
    reasons: dict[Job, str | None] = {}
    settled: dict[Job, Job] = {}
    for alike in _by_instance(jobs):
        with _trying(alike[0]):
            instance = build(alike[0], alike[0].seeds[0])
        for job in alike:
            with _trying(job):
                reasons[job] = reason_to_skip(job, instance)
            settled[job] = job.with_horizon(instance.horizon)
            tick(1)
    plan.left_out = {job: reason for job in jobs if (reason := reasons[job])}
    planned: defaultdict[tuple[Path, str], set[int]] = defaultdict(set)
    for job, job_words in zip(jobs, words, strict=True):
        taken = planned[job.store, settled[job].key]
        seeds = [seed for seed in job.seeds if seed not in taken]
        taken.update(seeds)
        if seeds and not reasons[job]:
            stored = stored_runs(replace(settled[job], seeds=seeds))
            plan.entries.append(Entry(job_words, stored.job, stored))
    if not plan.entries:
        raise NothingToRun("nothing can run: " + "; ".join(plan.skipped), reasons=plan.skipped)
    if remade := sum(entry.stored.remade() for entry in plan.entries):
        why = "resume=true keeps those that the last command finished, if your files are unchanged"
        if any(entry.job.resume for entry in plan.entries):
            why = "resume=true is set, but your files changed or the last command left them undone"
        message = f"making {counted(remade, 'stored run')} again; {why}"
        warnings.warn(message, BenchWarning, stacklevel=2)
    return plan


@contextlib.contextmanager
def _trying(job: Job) -> Iterator[None]:
    try:
        with job.loaded(planning=True):
            yield
    except (InputError, FunctionError) as error:
        error.args = (without_secrets(describe(error), job.secrets),)
        raise


def _depends_on_n(job: Job) -> bool:
    """Whether its size may skip it or set its rounds, which only its own instance can tell."""
    solver, limits = job.settings.solver, job.settings.limits
    return bool(solver.options.get("max_n") or (solver.online and not limits.iterations))


def _by_instance(jobs: Sequence[Job]) -> list[list[Job]]:
    """Groups of jobs that can be checked against the instance of their first.

    Of many variants of one problem, only those are built that bring a new file or word, or the
    least or greatest value of a number. An error in another shows when it runs.
    """
    problems: defaultdict[Any, dict[Any, list[Job]]] = defaultdict(dict)
    for job in jobs:
        rounds = job.settings.limits.iterations if job.settings.solver.online else None
        variants = problems[job.settings.problem.name, job.problem_code]
        variants.setdefault((job.problem_id, rounds), []).append(job)
    groups: list[list[Job]] = []
    for variants in problems.values():
        by_size = any(_depends_on_n(job) for alike in variants.values() for job in alike)
        if len(variants) <= _ALL_BUILT or by_size:
            groups += variants.values()
            continue
        kinds: defaultdict[str, list[tuple[dict[str, Any], list[Job]]]] = defaultdict(list)
        for (_, rounds), alike in variants.items():
            settings = alike[0].settings
            options = settings.problem.options | {
                " rounds": rounds,
                " seed": settings.instance_seed,
            }
            numbers = {k: v for k, v in options.items() if type(v) in (int, float)}
            kinds[repr(options | dict.fromkeys(numbers, 0))].append((numbers, alike))
        for kind in kinds.values():
            ends = {0}
            for key in kind[0][0]:
                values = [numbers[key] for numbers, _ in kind]
                ends |= {values.index(min(values)), values.index(max(values))}
            for i, (_, alike) in enumerate(kind):
                if i in ends:
                    groups.append(alike)
                else:
                    groups[-1] += alike
    return groups
