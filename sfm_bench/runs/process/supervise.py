"""Running jobs in worker processes, so that a crash or a hang costs one run and no more.

A worker keeps a deadline and a journal of its checkpoints in a file. If it dies, or passes the
deadline and is killed, the parent makes a record from that journal, and gives the remaining seeds
to another worker.
"""

import contextlib
import re
import select
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

from sfm_bench.errors import INTERRUPTED, BenchWarning, InputError, users_line
from sfm_bench.private import public_messages
from sfm_bench.processes import POLL_SECONDS, describe_exit
from sfm_bench.runs.execute import RunObserver, execute
from sfm_bench.runs.identity import libraries
from sfm_bench.runs.job import Job
from sfm_bench.runs.process import child, parent
from sfm_bench.store import files
from sfm_bench.store.schema import Record

Tick = Callable[[int], None]  # hears how many more runs are done, now and then
_AWAY_SECONDS = 0.5


def run_jobs(work: Iterable[tuple[Job, Sequence[int]]], tick: Tick, at_once: int = 1) -> None:
    waiting = deque((job, seeds) for job, seeds in work if seeds)
    running: list[_Supervisor] = []
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                job, seeds = waiting.popleft()
                if job.isolate or at_once > 1:
                    running.append(_Supervisor(job, seeds, tick))
                else:
                    _run_here(job, seeds, tick)
            if running:
                wait([c for one in running for c in one.worker.channels], POLL_SECONDS)
                tick(0)
            running = [one for one in running if one.attend()]
    except KeyboardInterrupt as error:
        error.add_note(INTERRUPTED)
        raise
    finally:
        for one in running:
            one.stop()
        parent.end_idle(keep=1)


def obstacle(job: Job) -> str:
    """Why the job cannot be pickled, if it cannot."""
    for group, found in job.codes.items():
        if found.obstacle:
            name = getattr(job.settings, group).name
            return f"{group} {name} cannot be sent to another process ({found.obstacle})"
    return ""


def _save(job: Job, record: Record, tick: Tick) -> None:
    record.run |= job.identity(record.run) | public_messages(record.run, job.secrets)
    files.save(job.store, record, job.file_name(record.run["seed"]))
    tick(1)


def _run_here(job: Job, seeds: Sequence[int], tick: Tick) -> None:
    folders = [Path.cwd(), *(found.file.parent for found in job.codes.values() if found.file)]
    for path in libraries.rebuilt() if job.is_fresh else ():
        if any(map(path.is_relative_to, folders)):
            raise InputError(f"{path} has changed since this process loaded it: start again")
    with contextlib.closing(execute(job, seeds, RunObserver())) as records:
        for record in records:
            _save(job, record, tick)


class _Supervisor:
    """One job, in one worker after another."""

    def __init__(self, job: Job, seeds: Sequence[int], tick: Tick) -> None:
        self._job, self._seeds, self._tick = job, deque(seeds), tick
        self._obstacle, self._restarted_at = obstacle(job), -1
        self._start()

    def _start(self, new: bool = False) -> None:
        variables = self._job.env_set
        if self._obstacle:
            message = (
                f"{self._obstacle}, so it runs in forks of this one. If it fails or hangs there, "
                "as CUDA and JAX do, set isolate to false"
            )
            warnings.warn(message, BenchWarning, stacklevel=2)
            self.worker = parent.Worker(variables, partial(child.serve, job=self._job))
        else:
            self.worker = parent.take(variables, new)
        self._busy, self._attended = True, time.monotonic()
        self.worker.start_job(self._job, list(self._seeds))

    def stop(self) -> None:
        if self._busy:
            self._busy = False
            self.worker.end()

    def attend(self) -> bool:
        """Deal with whatever has happened. Returns whether the job goes on."""
        late, printed = self.worker.late, self.worker.relay()
        alive, before, self._attended = self.worker.alive, self._attended, time.monotonic()
        if self._attended - before > _AWAY_SECONDS:
            self._catch_up(self._attended - before, printed)
        elif self.worker.pipe.poll():
            try:
                kind, content = self.worker.pipe.recv()
            except (EOFError, OSError):
                self._lose_worker(late=False)
            else:
                self._hear(kind, content)
        elif late or not alive:  # a process that it started may hold the pipe open
            self._lose_worker(late and alive)
        return self._busy

    def _catch_up(self, away: float, printed: int) -> None:
        """This process was stopped, as by Ctrl-Z, and the worker may have had to wait for it.

        If that was for room to print, the wait is in a run's seconds, so the run is made again.
        """
        self.worker.shared[parent.DEADLINE] += away
        if printed > select.PIPE_BUF and self._restarted_at != len(self._seeds):
            self._restarted_at = len(self._seeds)
            self.stop()
            self._start()

    def _hear(self, kind: str, content: Any) -> None:
        if kind == "warning":
            warnings.warn(content, BenchWarning, stacklevel=2)
        elif kind == "done":
            self._seeds.popleft()
            _save(self._job, content, self._tick)
        elif kind == "crashed":
            self._lose_worker(False, content)
        elif kind == "idle":
            self.worker.relay()
            if not self._obstacle:
                self._busy = False
                self.worker.release()
            self.stop()
            if self._seeds:
                self._start()
        elif kind == "unloadable":
            self.stop()
            self._without_worker(content)

    def _without_worker(self, failure: dict[str, str]) -> None:
        job = self._job
        at_hand = [found for found in job.codes.values() if found.live and found.function]
        if self.worker.used:  # it may hold an older release
            self._start(new=True)
        elif at_hand and not self._obstacle:
            self._obstacle = f"your code cannot be sent to another process ({failure['error']})"
            self._start()
        else:
            for seed in self._seeds:
                _save(job, Record(job.row(seed) | failure), self._tick)

    def _lose_worker(self, late: bool, forks_status: int | None = None) -> None:
        job, by_budget, self._busy = self._job, bool(self.worker.shared[parent.BY_BUDGET]), False
        status, traceback, journal = self.worker.abort(late)
        status = status if forks_status is None else forks_status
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
