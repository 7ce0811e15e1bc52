"""Running jobs in worker processes, so that a crash or a hang costs one run and no more.

A worker keeps a deadline and a journal of its checkpoints in a file. If it dies, or passes the
deadline and is killed, the parent makes a record from that journal, and gives the remaining seeds
to another worker.
"""

import contextlib
import re
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from multiprocessing.connection import wait
from typing import Any

import numpy as np

from sfm_bench.errors import BenchWarning, InputError, users_line
from sfm_bench.processes import POLL_SECONDS, describe_exit
from sfm_bench.runs import code
from sfm_bench.runs.execute import RunObserver, execute
from sfm_bench.runs.identity import libraries
from sfm_bench.runs.job import Job
from sfm_bench.runs.process import parent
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
                wait([c for one in running for c in one.worker.channels], POLL_SECONDS)
                tick(0)
            running = [one for one in running if one.attend()]
    finally:
        for one in running:
            one.stop()
        parent.end_idle(keep=1)


def _can_isolate(job: Job, at_once: int) -> bool:
    stranded = [group for group in job.live if not job.codes[group].pickled]
    if stranded and job.isolate:
        _warn_of_no_isolation(job, stranded, job.codes[stranded[0]].obstacle)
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
    tick(1)


def _run_here(job: Job, seeds: Sequence[int], tick: Tick) -> None:
    if upgraded := libraries.upgraded(job.libraries):
        raise InputError(f"{upgraded[0]} has changed since this process loaded it: start again")
    with contextlib.ExitStack() as stack:
        stack.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        recorder = stack.enter_context(job.loaded())
        records = execute(job, seeds, RunObserver(), recorder)
        for record in stack.enter_context(contextlib.closing(records)):
            _save(job, record, tick)


class _Supervisor:
    """One job, in one worker after another."""

    def __init__(self, job: Job, seeds: Sequence[int], tick: Tick) -> None:
        self._job, self._seeds, self._tick = job, deque(seeds), tick
        self._start()

    def _start(self, new: bool = False) -> None:
        self.worker, self._busy = parent.take(self._job.variables, new), True
        self.worker.start_job(self._job, list(self._seeds))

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
        if kind == "warning":
            warnings.warn(content, BenchWarning, stacklevel=2)
        elif kind == "done":
            self._seeds.popleft()
            _save(self._job, content, self._tick)
        elif kind == "idle":
            self.worker.relay()
            if content:
                self._busy = False
                self.worker.release()
            self.stop()
        elif kind == "spent":
            self.worker.relay()
            self.stop()
            if self._seeds:
                self._start()
        elif kind == "unloadable":
            self.stop()
            self._without_worker(content)

    def _without_worker(self, failure: dict[str, str]) -> None:
        job = self._job
        if self.worker.used:  # an earlier job may be to blame
            self._start(new=True)
        elif job.live and all(job.codes[group].function for group in job.live):
            _warn_of_no_isolation(job, job.live, failure["error"])
            _run_here(job, self._seeds, self._tick)
        else:
            for seed in self._seeds:
                _save(job, Record(job.row(seed) | failure), self._tick)

    def _lose_worker(self, late: bool) -> None:
        job, by_budget, self._busy = self._job, bool(self.worker.shared[1]), False
        status, traceback, journal = self.worker.abort(late)
        if self._seeds:
            seed = self._seeds.popleft()
            if not journal or journal[0].run["seed"] != seed:  # the solver had not started
                journal = [Record(job.row(seed))]
            record = journal[0]
            for row in journal[1:]:
                record.trace.append(row)
                record.run |= row
            record.run |= _verdict(job, late, by_budget, status)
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
    return {"status": "failed", "error": f"the process crashed with {describe_exit(status)}"}
