"""Running a job in a child process, so that a crash or a hang costs one run and no more.

The child streams its checkpoints up a pipe and keeps a deadline in shared memory. If it dies, or
passes the deadline and is killed, the parent makes a record of what it has heard, and starts
another child on the remaining seeds.
"""

import contextlib
import ctypes
import gc
import mmap
import os
import signal
import sys
import traceback
import warnings
from collections.abc import Callable, Generator, Sequence
from multiprocessing.connection import Connection, Pipe
from time import monotonic
from typing import Any, NoReturn

import psutil

from sfm_bench.runs import store
from sfm_bench.runs.execute import RunObserver, execute
from sfm_bench.runs.job import Job
from sfm_bench.runs.provenance import provenance
from sfm_bench.runs.schema import Record

GRACE_SECONDS = 1.0  # past budget.seconds, for the solver to reach its next query or yield
_POLL_SECONDS = 0.1
_PR_SET_PDEATHSIG = 1


def run_job(job: Job, seeds: Sequence[int], tick: Callable[[int], None] = lambda _: None) -> None:
    """Run the seeds into the job's store. `tick` hears how many more are done, now and then."""
    provenance()  # once, not in every child
    if job.isolate and hasattr(os, "fork"):
        records = _isolated(job, list(seeds), tick)
    else:
        records = execute(job, seeds, RunObserver())
    with contextlib.closing(records):
        for record in records:
            store.save(job.store, record)
            tick(1)


class _Reporter(RunObserver):
    """The child's end. `shared` holds the deadline, and whether the budget is what sets it."""

    def __init__(self, pipe: Connection, shared: "memoryview[float]", stall: float) -> None:
        self.pipe, self._shared, self._stall = pipe, shared, stall

    def started(self, record: Record) -> None:
        self.pipe.send(("started", record))

    def checkpoint(self, row: dict[str, Any]) -> None:
        self.pipe.send(("checkpoint", row))

    def working(self, seconds_left: float) -> None:
        by_budget = self._shared[1] = seconds_left < self._stall
        self._shared[0] = monotonic() + (seconds_left + GRACE_SECONDS if by_budget else self._stall)


def _child(job: Job, seeds: list[int], reporter: _Reporter, parent: int) -> NoReturn:
    code = 1
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
        gc.freeze()  # or a collection would walk the parent's whole heap on some solver's time
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() == parent:
            for record in execute(job, seeds, reporter):
                reporter.working(float("inf"))
                _flush()
                reporter.pipe.send(("done", record))
        code = 0
    except BrokenPipeError:
        pass
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(code)


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError):
            stream.flush()


def _isolated(job: Job, seeds: list[int], tick: Callable[[int], None]) -> Generator[Record]:
    shared = memoryview(mmap.mmap(-1, 16)).cast("d")
    while seeds:
        ours, theirs = Pipe(duplex=False)
        reporter, parent = _Reporter(theirs, shared, job.stall_seconds), os.getpid()
        reporter.working(float("inf"))
        _flush()
        with (
            warnings.catch_warnings()
        ):  # about idle threads of libraries, which the child never uses
            warnings.filterwarnings("ignore", ".*multi-threaded.*", DeprecationWarning)
            pid = os.fork()
        if not pid:
            ours.close()
            _child(job, seeds, reporter, parent)
        theirs.close()
        record, late = Record(job.row(seeds[0])), False
        try:
            while seeds and not late:
                if ours.poll(_POLL_SECONDS):
                    kind, content = ours.recv()
                    if kind == "done":
                        seeds.pop(0)
                        yield content
                    record = _heard(record, kind, content) or Record(
                        job.row(seeds[0]) if seeds else {}
                    )
                elif psutil.Process(pid).status() == psutil.STATUS_ZOMBIE and not ours.poll():
                    break  # dead, though a process that it started holds the pipe open
                else:
                    late = monotonic() > shared[0]
                    tick(0)
        except (EOFError, OSError):
            pass
        finally:
            status = _end(pid)
            ours.close()
        if seeds:
            seeds.pop(0)
            record.run |= _verdict(job, late, bool(shared[1]), status)
            yield record


def _heard(record: Record, kind: str, content: Any) -> Record | None:
    """The run in progress, as far as the parent knows it."""
    if kind == "checkpoint":
        record.trace.append(content)
        record.run |= content
        return record
    return content if kind == "started" else None


def _end(pid: int) -> int:
    """Kill the child with all that it started; its exit code, or minus its signal."""
    with contextlib.suppress(psutil.Error):
        child = psutil.Process(pid)
        for process in (*child.children(recursive=True), child):
            with contextlib.suppress(psutil.Error):
                process.kill()
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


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
    return {"status": "failed", "error": f"the process crashed with {how}"}
