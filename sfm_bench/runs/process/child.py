"""The worker's end, in which no run leaves anything for the next.

The worker itself runs only built-in code. For a job with the user's code it forks, and that fork
imports the code with its libraries. Each run is then a fork of the fork, so all start alike.
"""

import contextlib
import faulthandler
import gc
import io
import logging
import mmap
import os
import pickle
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NoReturn

import numba
import numpy as np
import psutil
from numba.np.ufunc import parallel

from sfm_bench.errors import BenchWarning, InputError, failure
from sfm_bench.processes import LIBC, Process, adopt_orphans, end_descendants, tie_to_parent
from sfm_bench.runs.driver import Driver
from sfm_bench.runs.execute import RunObserver, Runs, limit_threads, warm_up
from sfm_bench.runs.identity import libraries
from sfm_bench.runs.identity.provenance import provenance
from sfm_bench.runs.identity.sources import import_libraries
from sfm_bench.runs.job import Job
from sfm_bench.runs.process.parent import (
    BY_BUDGET,
    DEADLINE,
    FINISHED,
    JOURNAL_START,
    RUNNING,
    SHARED_BYTES,
)
from sfm_bench.runs.surroundings import seed_globals, set_environment
from sfm_bench.store.schema import Record

GRACE_SECONDS = 1.0  # past budget.seconds, for the solver to reach its next query or yield
_THREAD_LIMITS = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
    "VECLIB_MAXIMUM_THREADS",
)
_WRITERS = (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom)


class _Child(RunObserver):
    """Keeps the deadline and the journal in the file that the parent reads if a run is lost."""

    def __init__(self, pipe: Connection, file: int, ignored: list[int], job: Job | None) -> None:
        self._pipe, self._file, self._ignored, self._own_job = pipe, file, ignored, job
        self._shared = memoryview(mmap.mmap(file, SHARED_BYTES)).cast("d")
        self._package_code, self._stall, self._end = libraries.package_code(), 0.0, JOURNAL_START
        self._writers: set[Any] = set()
        self._modules = 0
        self._take_charge()
        provenance()
        seed_globals(np.random.default_rng(0))  # the first call is slow, and forks are spared it

    def _take_charge(self) -> None:
        self._shared[RUNNING] = os.getpid()
        adopt_orphans()
        for number in self._ignored:  # not SIG_IGN, which the user's own child processes would keep
            signal.signal(number, lambda *_: None)

    def serve_job(self) -> None:
        (folder, path, environment, ignored, errors), sent, seeds = self._pipe.recv()
        job = self._own_job or sent
        os.chdir(folder)
        sys.path[:], self._stall = path, job.stall_seconds
        set_environment(environment | dict.fromkeys(_THREAD_LIMITS, str(job.settings.threads)))
        parallel.NUM_THREADS = job.settings.threads  # set_num_threads would start them at once
        self._settle()
        with warnings.catch_warnings(), np.errstate(**errors), limit_threads(job):
            warnings.filters = [*ignored, *warnings.filters]
            warnings.simplefilter("ignore", BenchWarning)  # until a run: planning has shown them
            runs, threaded = Runs(job, self), job.settings.threads > 1
            if job.is_fresh and not threaded:
                self._prepare(job, runs, seeds[0])
            if job.is_fresh or threaded:  # threads would spoil the later forks
                self._in_fork(partial(self._run_job, job, runs, seeds))
            else:
                self._run_job(job, runs, seeds)
        self._pipe.send(("idle", None))

    def _prepare(self, job: Job, runs: Runs, seed: int) -> None:
        """Load the built-in parts of a job before a fork, so that later forks have them too."""
        with contextlib.suppress(Exception):  # the run reports it
            for group, found in job.codes.items():
                if getattr(job.settings, group).built_in:
                    found.load()
            if job.settings.problem.built_in:
                runs.instance(seed)
        self._settle()

    def _run_job(self, job: Job, runs: Runs, seeds: list[int]) -> None:
        """If the import leaves what no fork can copy, it runs one seed, and is asked again."""
        held = _uncopyable() if job.is_fresh else None
        with contextlib.ExitStack() as stack:
            try:
                if job.package_code != self._package_code:
                    raise InputError(
                        "sfm-bench or a library has changed since the sweep was planned"
                    )
                stack.enter_context(job.loaded())
            except (Exception, SystemExit) as error:
                self._pipe.send(("unloadable", failure(error)))
                return
            for found in job.codes.values():
                import_libraries(found.sources.late_imports)
            # The last run needs no fork, unless it may have to start afresh.
            copyable = held and held == _uncopyable()
            forks = len(seeds) - job.settings.problem.built_in if copyable else 0
            warnings.simplefilter("default", BenchWarning)
            warnings.showwarning = self._show  # type: ignore[assignment]
            for seed in seeds[:forks]:
                if not self._fork_run(job, runs, seed, first=True):
                    self._fork_run(job, runs, seed, first=False)
            for seed in seeds[forks : forks + 1] if job.is_fresh else seeds:
                if not self._run(job, runs, seed, first=True):
                    self._run(job, runs, seed, first=False)

    def _run(self, job: Job, runs: Runs, seed: int, first: bool) -> bool:
        """Whether it made the run. `Runs.run` says why a `first` try may not."""
        self.working(float("inf"))
        if job.is_fresh:
            self._settle()
        if record := runs.run(seed, first):
            if job.users_files:  # an output must be seen to be written by this run
                self._flush()
            self._report(record)
        return record is not None

    def _fork_run(self, job: Job, runs: Runs, seed: int, first: bool) -> bool:
        """As `_run`. The libraries that it imports are then imported here, for later runs."""
        self.working(float("inf"))
        warm_up(job)
        self._prepare(job, runs, seed)
        with tempfile.TemporaryFile(buffering=0) as imported:

            def run() -> None:
                known, variables = set(sys.modules), dict(os.environ)
                imported.write(b"%d " % self._run(job, runs, seed, first))
                if variables == dict(os.environ):  # or the run may have set up an import
                    imported.write(" ".join(n for n in [*sys.modules] if n not in known).encode())

            self._in_fork(run)
            imported.seek(0)
            made, *names = imported.read().decode().split() or ["1"]  # a stranded run writes none
        import_libraries(names)
        return made == "1"

    def _in_fork(self, work: Callable[[], None]) -> None:
        """Afterwards nothing that the work started is left running."""

        def call() -> None:
            self._take_charge()
            work()
            self._exit()

        with Process(call) as fork:
            status = fork.popen.wait()
        end_descendants()
        if self._shared[FINISHED] != fork.popen.pid:
            self._pipe.send(("crashed", status))
            os._exit(0)
        self._shared[RUNNING] = os.getpid()

    def _exit(self) -> NoReturn:
        self._flush()
        self._shared[FINISHED] = os.getpid()
        os._exit(0)

    def _flush(self) -> None:
        """A fork ends without closing its files, and starts with a copy of their buffers."""
        self._writers |= {each for each in gc.get_objects() if type(each) in _WRITERS}
        for file in (sys.stdout, sys.stderr, *self._writers):
            with contextlib.suppress(Exception):
                file.flush()
        LIBC.fflush(None)

    def _settle(self) -> None:
        """Collect now, and never again walk the libraries' objects on some solver's time."""
        gc.collect()
        self._flush()
        if self._modules != len(sys.modules):
            self._modules = len(sys.modules)
            gc.freeze()

    def _show(self, message: Warning | str, category: type[Warning], *place: Any) -> None:
        running = os.getpid() == self._shared[RUNNING]
        if (
            running
            and threading.current_thread() is threading.main_thread()
            and category is BenchWarning
        ):
            self._pipe.send(("warning", str(message)))
        else:
            sys.stderr.write(warnings.formatwarning(message, category, *place[:2]))

    def _report(self, record: Record) -> None:
        self.working(float("inf"))
        sys.stdout.flush()
        self._pipe.send(("done", record))
        self._end = JOURNAL_START
        os.ftruncate(self._file, self._end)

    def started(self, record: Record) -> None:
        self.checkpoint(record)

    def checkpoint(self, row: Any) -> None:
        self._end += os.pwrite(self._file, pickle.dumps(row), self._end)

    def stranded(self, driver: Driver) -> None:
        """No exception can unwind C code, so the fork ends with the run."""
        self._report(self.conclude())
        self._exit()

    def working(self, seconds_left: float) -> None:
        by_budget = self._shared[BY_BUDGET] = seconds_left < self._stall
        wait = seconds_left + GRACE_SECONDS if by_budget else self._stall
        self._shared[DEADLINE] = time.monotonic() + wait

    progress = working


def _uncopyable() -> list[object]:
    """What forks of this process would lose or share: threads, children, and places in files."""
    process = psutil.Process()
    found = [file.fd for file in process.open_files() if getattr(file, "mode", "r") not in "wa"]
    with contextlib.suppress(ValueError):  # its parallel code refuses to run in a fork
        found.append(numba.threading_layer())
    with contextlib.suppress(ChildProcessError):
        found.append(os.waitpid(-1, os.WNOHANG))
    return [process.num_threads(), *found]


def _orphaned(*_: object) -> NoReturn:
    end_descendants()
    os._exit(1)


def serve(pipe: int, file: int, signals: str, job: Job | None = None) -> NoReturn:
    """`file` is shared with the parent, and `signals` are those that the parent handles.

    A fork of the parent may be given the `job`, with functions that cannot be pickled.
    """
    parent, ignored = os.getppid(), list(map(int, signals.split()))
    usual = [*ignored, signal.SIGHUP]
    os.register_at_fork(after_in_child=lambda: [signal.signal(n, signal.SIG_DFL) for n in usual])
    signal.signal(signal.SIGHUP, _orphaned)
    tie_to_parent(signal.SIGHUP)  # however the parent ends, the user's programs end too
    for descriptor in (pipe, file):
        os.set_inheritable(descriptor, False)
    faulthandler.enable(file, all_threads=False)
    faulthandler.register(signal.SIGUSR1, file, all_threads=False, chain=True)
    sys.stdout, sys.stderr = (
        os.fdopen(number, "w", 1, "utf-8", "backslashreplace", closefd=False) for number in (1, 2)
    )
    logging.getLogger("sfm_bench").handlers.clear()  # in a fork: the parent shows these notes
    sys.argv[1:], sys.dont_write_bytecode = [], True
    child = _Child(Connection(pipe), file, ignored, job)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, ignored)
    with contextlib.suppress(EOFError, ConnectionError):
        while os.getppid() == parent:
            child.serve_job()
    os._exit(0)
