"""The worker's end: each job starts from the parent's state, and leaves nothing for the next."""

import contextlib
import faulthandler
import gc
import io
import logging
import mmap
import os
import pickle
import random
import signal
import sys
import threading
import time
import warnings
from multiprocessing.connection import Connection
from typing import Any, NoReturn

import numba
import numpy as np
import psutil

from sfm_bench.errors import BenchWarning, InputError, failure
from sfm_bench.runs.driver import Driver
from sfm_bench.runs.execute import RunObserver, execute
from sfm_bench.runs.identity import libraries, reads
from sfm_bench.runs.identity.provenance import provenance
from sfm_bench.runs.job import Job
from sfm_bench.runs.process.parent import JOURNAL_START, SHARED_BYTES
from sfm_bench.store.schema import Record

GRACE_SECONDS = 1.0  # past budget.seconds, for the solver to reach its next query or yield
_THREAD_LIMITS = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
    "VECLIB_MAXIMUM_THREADS",
)


class _Reporter(RunObserver):
    """Keeps the deadline and the journal in the file that the parent reads if the run is lost."""

    def __init__(self, pipe: Connection, file: int, stall: float) -> None:
        self._pipe, self._file, self._stall, self._end = pipe, file, stall, JOURNAL_START
        self._shared = memoryview(mmap.mmap(file, SHARED_BYTES)).cast("d")

    def _note(self, entry: Any) -> None:
        self._end += os.pwrite(self._file, pickle.dumps(entry), self._end)

    def started(self, record: Record) -> None:
        self._note(record)

    def finished(self, record: Record) -> None:
        self.working(float("inf"))
        for stream in (sys.__stdout__, sys.__stderr__):
            with contextlib.suppress(AttributeError, OSError, ValueError):
                stream.flush()  # type: ignore[union-attr]
        self._pipe.send(("done", record))
        self._end = JOURNAL_START
        os.ftruncate(self._file, self._end)

    def stranded(self, driver: Driver) -> None:
        """No exception can unwind C code, so the process ends with the run."""
        self.finished(self.conclude())
        self._pipe.send(("spent", None))
        time.sleep(self._stall)  # the parent ends it, with all that it has started
        os._exit(0)

    def checkpoint(self, row: dict[str, Any]) -> None:
        self._note(row)

    def working(self, seconds_left: float) -> None:
        by_budget = self._shared[1] = seconds_left < self._stall
        wait = seconds_left + GRACE_SECONDS if by_budget else self._stall
        self._shared[0] = time.monotonic() + wait


class _Child:
    def __init__(self, pipe: Connection, file: int) -> None:
        self._pipe, self._file, self._pid = pipe, file, os.getpid()
        self._package_code, self._streams = libraries.package_code(), (sys.stdout, sys.stderr)
        self._frozen: set[str] = set()
        self._last_code: dict[str, str] = {}
        provenance()

    def serve_job(self) -> None:
        surroundings, job, seeds = self._pipe.recv()
        folder, path, environment, ignored, errors, seeded = surroundings
        os.chdir(folder)
        sys.path[:] = path
        environment |= dict.fromkeys(_THREAD_LIMITS, str(job.settings.threads))
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update({k: v for k, v in environment.items() if os.environ.get(k) != v})
        sys.stdout, sys.stderr = self._streams
        with warnings.catch_warnings(), np.errstate(**errors), contextlib.ExitStack() as stack:
            warnings.filters = [*ignored, *warnings.filters]
            warnings.simplefilter("ignore", BenchWarning)  # on import: planning has shown them
            try:
                self._require_fresh(job)
                np.random.set_state(seeded)  # noqa: NPY002
                recorder = stack.enter_context(job.loaded())
                job.functions  # noqa: B018 (it imports them)
            except (Exception, SystemExit) as error:
                self._pipe.send(("unloadable", failure(error)))
                return
            np.random.set_state(seeded)  # noqa: NPY002
            self._run(job, seeds, recorder)
        self._pipe.send(("idle", not (job.own_code and _left_running())))

    def _require_fresh(self, job: Job) -> None:
        """Libraries cannot be unloaded, so other builds or releases of them need a new worker."""
        other_code = job.own_code not in ({}, self._last_code) and reads.holds_shared_libraries()
        self._last_code = job.own_code or self._last_code
        if job.package_code != self._package_code or libraries.upgraded(job.libraries):
            raise InputError("sfm-bench or a library has changed since this sweep was planned")
        if self._frozen and (other_code or reads.rebuilt_libraries()):
            raise InputError("this process holds a shared library of an earlier job")

    def _run(self, job: Job, seeds: list[int], recorder: reads.Recorder) -> None:
        if job.own_code:
            numba.set_num_threads(min(job.settings.threads, numba.config.NUMBA_NUM_THREADS))
        random.seed()
        self._settle()
        warnings.simplefilter("default", BenchWarning)
        warnings.showwarning = self._show  # type: ignore[assignment]
        reporter = _Reporter(self._pipe, self._file, job.stall_seconds)
        reporter.working(float("inf"))
        for record in execute(job, seeds, reporter, recorder):
            reporter.finished(record)

    def _settle(self) -> None:
        """Collect now, and never again walk the libraries' objects on some solver's time."""
        gc.collect()
        if not self._frozen.issuperset(sys.modules):
            self._frozen.update(sys.modules)
            gc.freeze()

    def _show(self, message: Warning | str, category: type[Warning], *place: Any) -> None:
        here = os.getpid() == self._pid and threading.current_thread() is threading.main_thread()
        if here and category is BenchWarning:
            self._pipe.send(("warning", str(message)))
        else:
            sys.stderr.write(warnings.formatwarning(message, category, *place[:2]))


def _left_running() -> bool:
    """Whether a job has left a process or a busy thread, which would slow the next."""
    with contextlib.suppress(ChildProcessError, psutil.Error):
        while os.waitpid(-1, os.WNOHANG)[0]:  # it raises if there is no child, at no cost
            pass
        commands = (" ".join(child.cmdline()) for child in psutil.Process().children())
        if any("resource_tracker" not in command for command in commands):  # a mere lock starts it
            return True
    if threading.active_count() == 1:
        return False
    before = time.process_time()
    time.sleep(0.02)
    return time.process_time() - before > 0.002


def serve(pipe: int, file: int, signals: str) -> NoReturn:
    """`file` is shared with the parent, and `signals` are those that the parent handles."""
    parent, ignored = os.getppid(), list(map(int, signals.split()))
    for number in ignored:  # not SIG_IGN, which the user's own child processes would keep
        signal.signal(number, lambda *_: None)
    os.register_at_fork(after_in_child=lambda: [signal.signal(n, signal.SIG_DFL) for n in ignored])
    signal.pthread_sigmask(signal.SIG_UNBLOCK, ignored)
    for descriptor in (pipe, file):
        os.set_inheritable(descriptor, False)
    faulthandler.enable(file, all_threads=False)
    faulthandler.register(signal.SIGUSR1, file, all_threads=False, chain=True)
    for stream in (sys.stdout, sys.stderr):
        assert isinstance(stream, io.TextIOWrapper)
        stream.reconfigure(encoding="utf-8", errors="backslashreplace", line_buffering=True)
    logging.getLogger("sfm_bench").handlers.clear()  # in a fork: the parent shows these notes
    sys.argv[1:], sys.dont_write_bytecode = [], True
    child = _Child(Connection(pipe), file)
    with contextlib.suppress(EOFError, ConnectionError):
        while os.getppid() == parent:
            child.serve_job()
    os._exit(0)
