"""Everything that a command will run, composed and checked before any of it starts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from sfm_bench.errors import InputError
from sfm_bench.runs import store
from sfm_bench.runs.instances import Instance, build
from sfm_bench.runs.job import Job
from sfm_bench.runs.memo import one_look
from sfm_bench.runs.preflight import reason_to_skip
from sfm_bench.sweeps.composer import Composer

_INSTANCES_KEPT = 4


@dataclass(frozen=True)
class Entry:
    words: list[str]  # the job's overrides
    job: Job
    pending: list[int]  # its seeds that have still to run


@dataclass
class Plan:
    composer: Composer
    command: str
    entries: list[Entry] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # the reasons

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


@one_look()
def make_plan(
    words: Sequence[str], config_dir: str | Path | None, command: str, multirun: bool = True
) -> Plan:
    plan = Plan(Composer(config_dir), command)
    planned: dict[tuple[Path, str], set[int]] = {}
    instances: dict[tuple[str, float | None], Instance] = {}
    for job_words in plan.composer.expand(words, multirun):
        job = Job(plan.composer.job_config(job_words), plan.composer.code_folders, command)
        if all(job.store != known for known, _ in planned):
            store.require_usable(job.store)
        taken = planned.setdefault((job.store, job.key), set())
        job.seeds = [seed for seed in job.seeds if seed not in taken]
        if not job.seeds:
            continue
        taken.update(job.seeds)
        key = job.problem_id, job.settings.limits.iterations if job.settings.solver.online else None
        if key not in instances:
            if len(instances) == _INSTANCES_KEPT:
                del instances[next(iter(instances))]
            instances[key] = build(job, job.seeds[0])
        if reason := reason_to_skip(job, instances[key]):
            plan.skipped += [] if reason in plan.skipped else [reason]
        else:
            plan.entries.append(Entry(job_words, job, job.pending()))
    if not plan.entries:
        raise InputError("nothing can run: " + "; ".join(plan.skipped))
    return plan
