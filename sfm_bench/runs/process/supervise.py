"""Running jobs in worker processes, so that a crash or a hang costs one run and no more.

A worker streams its checkpoints up a pipe and keeps a deadline in shared memory. If it dies, or
passes the deadline and is killed, the parent makes a record of what it has heard, and gives the
remaining seeds to another worker.
"""

import contextlib
import re
import signal
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from multiprocessing.connection import wait
from typing import Any

import numpy as np

from sfm_bench.errors import BenchWarning, users_line
from sfm_bench.runs import code
from sfm_bench.runs.execute import RunObserver
from sfm_bench.runs.identity import loaded
from sfm_bench.runs.identity.sources import pinned
from sfm_bench.runs.job import Job
from sfm_bench.runs.process import parent
from sfm_bench.runs.process.child import records
from sfm_bench.store import files
from sfm_bench.store.schema import Record

Tick = Callable[[int], None]  # hears how many more runs are done, now and then


def run_job(job: Job, seeds: Sequence[int], tick: Tick = lambda _: None) -> None:
    """Run the seeds into the job's store."""
    run_jobs([(job, seeds)], tick)


def run_jobs(work: Iterable[tuple[Job, Sequence[int]]], tick: Tick, at_once: int = 1) -> None:
    code.forget_objects()
    waiting = deque((job, seeds) for job, seeds in work if seeds)
    running: list[_Supervisor] = []
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                job, seeds = waiting.popleft()
                if _can_isolate(job, at_once):
                    running.append(_Supervisor(job, seeds, tick))
                else:
                    _run_here(job, seeds, tick)
            if running:
                wait([c for one in running for c in one.worker.channels], parent.POLL_SECONDS)
                tick(0)
            running = [one for one in running if one.attend()]
    finally:
        for one in running:
            one.stop()
        parent.end_idle(keep=1)


def _can_isolate(job: Job, at_once: int) -> bool:
    stranded = [group for group, found in job.codes.items() if found.live and not found.parcel]
    for group in stranded if job.isolate else ():
        _warn_of_no_isolation(job, [group], job.codes[group].obstacle)
    return parent.AVAILABLE and not stranded and (job.isolate or at_once > 1)


def _warn_of_no_isolation(job: Job, groups: Sequence[str], obstacle: str) -> None:
    names = " or ".join(f"{group} {getattr(job.settings, group).name}" for group in groups)
    warnings.warn(
        f"{names} cannot be sent to another process ({obstacle}), so it runs in this one: a crash "
        "or a hang stops everything, and what one run changes the next one sees",
        BenchWarning,
        stacklevel=2,
    )


def _save(job: Job, record: Record, tick: Tick) -> None:
    files.save(job.store, record)
    job.stored_as[record.run["seed"]] = record.run["run_id"]
    tick(1)


def _run_here(job: Job, seeds: Sequence[int], tick: Tick) -> None:
    """A module that an earlier run has changed is imported afresh, as a worker would."""
    filed = {g: found for g, found in job.codes.items() if found.signature and not found.live}
    sources, functions = [found.sources for found in filed.values()], job.functions
    with contextlib.ExitStack() as stack:
        stack.enter_context(code.variables(job.variables))
        stack.enter_context(pinned(*sources))
        stack.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        if job.variables or not all(map(loaded.untouched, sources)):
            stack.enter_context(loaded.set_aside(name for one in sources for name in one.texts))
            stack.callback(setattr, job, "functions", functions)
            job.functions = functions | {group: found.load() for group, found in filed.items()}
        else:
            for one in sources:
                stack.enter_context(loaded.our_calls(one))
        for record in stack.enter_context(contextlib.closing(records(job, seeds, RunObserver()))):
            _save(job, record, tick)


class _Supervisor:
    """One job, in one worker after another."""

    def __init__(self, job: Job, seeds: Sequence[int], tick: Tick) -> None:
        self._job, self._seeds, self._tick = job, deque(seeds), tick
        self._start()

    def _start(self, new: bool = False) -> None:
        self._record: Record | None = None  # the run in progress, as far as the parent knows it
        self.worker, self._busy = parent.take(self._job.variables, new), True
        self.worker.send("run", self._job, list(self._seeds))

    def stop(self) -> None:
        if self._busy:
            self._busy = False
            self.worker.end()

    def attend(self) -> bool:
        """Deal with whatever has happened. Returns whether the job goes on."""
        alive, late = self.worker.alive, self.worker.late
        self.worker.relay()
        if self.worker.pipe.poll():
            try:
                kind, content = self.worker.pipe.recv()
            except (EOFError, OSError):
                self._lose_worker(late=False)
            else:
                self._hear(kind, content)
        elif late or not alive:  # a process that it started may hold the pipe open
            self._lose_worker(late and alive)
        return self._busy

    def _hear(self, kind: str, content: Any) -> None:
        if kind == "started":
            self._record = content
        elif kind == "checkpoint" and self._record:
            self._record.trace.append(content)
            self._record.run |= content
        elif kind == "warning":
            warnings.warn(content, BenchWarning, stacklevel=2)
        elif kind == "done":
            self._record = None
            self._seeds.popleft()
            _save(self._job, content, self._tick)
        elif kind == "idle":
            self.worker.relay()
            if content:
                self._busy = False
                self.worker.release()
            self.stop()
        elif kind == "unloadable":
            self.stop()
            self._without_worker(content)

    def _without_worker(self, failure: dict[str, str]) -> None:
        job = self._job
        if self.worker.used:  # an earlier job may be to blame
            self._start(new=True)
        elif live := [group for group, found in job.codes.items() if found.live]:
            _warn_of_no_isolation(job, live, failure["error"])
            _run_here(job, self._seeds, self._tick)
        else:
            for seed in self._seeds:
                _save(job, Record(job.row(seed) | failure), self._tick)

    def _lose_worker(self, late: bool) -> None:
        job, started = self._job, self.worker.descendants()
        by_budget, traceback = bool(self.worker.shared[1]), self.worker.last_words(late)
        self.worker.relay()
        self._busy, status = False, self.worker.end(started)
        if self._seeds:
            job.recall_outputs()
            seed = self._seeds.popleft()
            record = self._record or Record(job.row(seed))
            record.run |= job.identity(seed) | _verdict(job, late, by_budget, status)
            frames = re.findall(r'File "(.*)", line (\d+)', traceback)
            record.run["error"] += users_line((file, int(line)) for file, line in frames[::-1])
            record.run["traceback"] = traceback
            _save(job, record, self._tick)
        if self._seeds:
            self._start()


def _verdict(job: Job, late: bool, by_budget: bool, status: int) -> dict[str, Any]:
    if late and by_budget:
        limit = job.settings.limits.seconds
        error = f"the solver did not return within budget.seconds={limit:g}"
        return {"status": "timeout", "error": error, "stop": "seconds", "seconds": limit}
    if late:
        return {
            "status": "timeout",
            "error": f"no progress for stall_seconds={job.stall_seconds:g}",
        }
    how = f"signal {-status} ({signal.strsignal(-status)})" if status < 0 else f"exit code {status}"
    why = ", as when memory runs out" if status == -signal.SIGKILL else ""
    return {"status": "failed", "error": f"the process crashed with {how}{why}"}
