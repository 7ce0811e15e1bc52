"""The worker's end: each job starts from the parent's surroundings, and leaves nothing behind."""

import contextlib
import ctypes
import faulthandler
import gc
import importlib
import io
import mmap
import os
import random
import signal
import sys
import threading
import time
import warnings
from collections.abc import Generator, Sequence
from multiprocessing.connection import Connection
from typing import Any, NoReturn

import numba
import numpy as np
import psutil

from sfm_bench.digests import package_code
from sfm_bench.errors import BenchWarning, InputError, describe, failure
from sfm_bench.runs.execute import RunObserver, execute
from sfm_bench.runs.identity import loaded
from sfm_bench.runs.identity.provenance import provenance
from sfm_bench.runs.identity.sources import Sources, pinned
from sfm_bench.runs.job import Job
from sfm_bench.runs.process.parent import SHARED_BYTES
from sfm_bench.store.schema import Record

GRACE_SECONDS = 1.0  # past budget.seconds, for the solver to reach its next query or yield
_PR_SET_PDEATHSIG = 1
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def records(job: Job, seeds: Sequence[int], observer: RunObserver) -> Generator[Record]:
    """`execute`, with an eye on the files that the job's options name."""
    with contextlib.closing(execute(job, seeds, observer)) as runs:
        for seed in seeds:
            with job.watching_files():
                record = next(runs)
            try:
                job.require_same_inputs(list(job.codes))
            except InputError as error:
                record.run |= failure(error)
            record.run |= job.identity(seed) | {"reads": job.other_reads()}
            yield record


class _Reporter(RunObserver):
    """`shared` holds the deadline, and whether the budget is what sets it."""

    def __init__(self, pipe: Connection, shared: "memoryview[float]", stall: float) -> None:
        self._pipe, self._shared, self._stall = pipe, shared, stall

    def started(self, record: Record) -> None:
        self._pipe.send(("started", record))

    def checkpoint(self, row: dict[str, Any]) -> None:
        self._pipe.send(("checkpoint", row))

    def working(self, seconds_left: float) -> None:
        by_budget = self._shared[1] = seconds_left < self._stall
        wait = seconds_left + GRACE_SECONDS if by_budget else self._stall
        self._shared[0] = time.monotonic() + wait


class _Server:
    def __init__(self, pipe: Connection, shared: "memoryview[float]") -> None:
        self._pipe, self._shared, self._pid = pipe, shared, os.getpid()
        self._package_code, self._streams = package_code(), (sys.stdout, sys.stderr)
        self._first_modules = set(sys.modules)
        self._frozen: set[str] = set()
        self._place: Any = None  # the folder, path and environment in which they were imported:
        self._texts: dict[str, bytes] = {}  # the user's modules that may be loaded,
        self._fresh: dict[str, loaded.State] = {}  # and how their import left them
        self._libraries: dict[str, str] = {}
        provenance()

    def answer(self) -> None:
        request, surroundings, arguments = self._pipe.recv()
        folder, path, environment, ignored, errors, self._seeded = surroundings
        if self._place != (folder, path, environment):
            self._forget()
        self._place = folder, path, environment
        os.chdir(folder)
        sys.path[:] = path
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update({k: v for k, v in environment.items() if os.environ.get(k) != v})
        sys.stdout, sys.stderr = self._streams
        with warnings.catch_warnings(), np.errstate(**errors):
            warnings.filters = [*ignored, *warnings.filters]
            warnings.simplefilter("ignore", BenchWarning)  # on import: planning has shown them
            getattr(self, request)(*arguments)

    def _forget(self) -> None:
        tops = {name.partition(".")[0] for name in self._texts}
        for name in self._users_modules(tops):
            del sys.modules[name]
        self._texts, self._fresh = {}, {}
        importlib.invalidate_caches()

    def _users_modules(self, tops: set[str]) -> list[str]:
        new = sys.modules.keys() - self._first_modules
        tops = tops | set(filter(loaded.is_users, {name.partition(".")[0] for name in new}))
        return [name for name in new if name.partition(".")[0] in tops]

    def _expect(self, all_sources: Sequence[Sources]) -> None:
        """Let go of other versions of this code."""
        for sources in all_sources:
            if any(self._texts.get(name, text) != text for name, text in sources.texts.items()):
                self._forget()
        for sources in all_sources:
            self._texts |= sources.texts
            for name, release in sources.libraries.items():
                if self._libraries.setdefault(name, release) != release:
                    raise ImportError(f"this process has loaded another release of {name}")

    def states(self, modules: list[str], sources: Sources) -> None:
        self._forget()
        try:
            self._expect([sources])
            with pinned(sources):
                for name in modules:
                    importlib.import_module(name)
            self._pipe.send(("answer", loaded.states(sources.texts)))
        except (Exception, SystemExit) as error:
            self._pipe.send(("unloadable", describe(error)))
        self._forget()

    def run(self, job: Job, seeds: list[int]) -> None:
        sources, threads = [found.sources for found in job.codes.values()], job.settings.threads
        own = any(found.signature for found in job.codes.values())
        os.environ.update(dict.fromkeys(_THREAD_LIMITS, str(threads)) | job.variables)
        with pinned(*sources):
            try:
                if job.package_code != self._package_code:
                    raise InputError("sfm-bench has changed since this process loaded it")
                self._expect(sources)
                np.random.set_state(self._seeded)  # noqa: NPY002
                job.functions  # noqa: B018 (it imports them)
            except (Exception, SystemExit) as error:
                self._pipe.send(("unloadable", failure(error)))
                return
            if own:
                numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
                self._fresh = self._state(again=False)
            np.random.set_state(self._seeded)  # noqa: NPY002
            random.seed()
            self._settle()
            warnings.simplefilter("default", BenchWarning)
            warnings.showwarning = self._show  # type: ignore[assignment]
            reporter = _Reporter(self._pipe, self._shared, job.stall_seconds)
            reporter.working(float("inf"))
            for record in records(job, seeds, reporter):
                reporter.working(float("inf"))
                for stream in self._streams:
                    with contextlib.suppress(OSError, ValueError):
                        stream.flush()
                self._pipe.send(("done", record))
        if own and (self._state(again=True) != self._fresh or _is_live(job)):
            self._forget()
        self._pipe.send(("idle", not (own and _left_running())))

    def _state(self, again: bool) -> dict[str, loaded.State]:
        """Of the user's modules. It is the same as after the last job unless more are loaded."""
        names = self._users_modules({name.partition(".")[0] for name in self._texts})
        if not again and self._fresh.keys() == set(names):
            return self._fresh
        return loaded.states(names, caches=True)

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


def _is_live(job: Job) -> bool:
    return any(found.live for found in job.codes.values())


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


def serve(pipe: str, file: str, parent_and_signals: str) -> NoReturn:
    parent, *deaf = map(int, parent_and_signals.split())
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    for number in deaf:  # not SIG_IGN, which the user's own child processes would keep
        signal.signal(number, lambda *_: None)
    os.register_at_fork(after_in_child=lambda: [signal.signal(n, signal.SIG_DFL) for n in deaf])
    signal.pthread_sigmask(signal.SIG_UNBLOCK, deaf)
    for descriptor in (pipe, file):
        os.set_inheritable(int(descriptor), False)
    faulthandler.enable(int(file), all_threads=False)
    faulthandler.register(signal.SIGUSR1, int(file), all_threads=False, chain=True)
    for stream in (sys.stdout, sys.stderr):
        assert isinstance(stream, io.TextIOWrapper)
        stream.reconfigure(encoding="utf-8", errors="backslashreplace", line_buffering=True)
    sys.argv[1:], sys.dont_write_bytecode = [], True
    shared = memoryview(mmap.mmap(int(file), SHARED_BYTES)).cast("d")
    server = _Server(Connection(int(pipe)), shared)
    with contextlib.suppress(EOFError, ConnectionError):
        while os.getppid() == parent:
            server.answer()
    os._exit(0)
