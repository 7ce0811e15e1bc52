"""The parent's end of a worker: a Python process that serves one job after another.

It never imports the user's `__main__`. GNU OpenMP hangs in the fork of a process that has used it,
so a worker is started afresh, unless its command has done nothing yet but import, or its job cannot
be pickled. This module is quick to import, so that a worker can import beside its parent.
"""

import atexit
import codecs
import contextlib
import gc
import mmap
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from sfm_bench.processes import Server

START_SECONDS = 600.0  # for imports, which may compile kernels
# A file that both ends share holds the four numbers below; then the traceback of a crash; then the
# journal, which is the record and checkpoints of the run in progress, pickled.
DEADLINE, BY_BUDGET, RUNNING, FINISHED = range(4)  # the last two are process IDs
SHARED_BYTES, JOURNAL_START = 32, 2**16
DEFAULT_VARIABLES = {
    "PYTHONHASHSEED": "0",  # so that every worker orders a set of strings alike
    "OBJC_DISABLE_INITIALIZE_FORK_SAFETY": "YES",  # or macOS kills a fork that loads a framework
    "KMP_INIT_AT_FORK": "FALSE",  # as importing joblib will set it
}
_READ_AT_START = (
    *("OMP_", "GOMP_", "KMP_", "OPENBLAS_", "MKL_", "VECLIB_", "NUMBA_", "NPY_"),
    *("PYTHON", "LD_", "DYLD_", "CUDA_", "JAX_", "XLA_"),
)
_START = (
    "import sys; a = sys.argv; sys.path[:] = a[3:-1]; "
    "from sfm_bench.runs.process.child import serve; serve(int(a[-1]), int(a[1]), a[2])"
)


class _Idle(threading.local):
    """A worker dies with the thread that started it, so each thread keeps its own."""

    def __init__(self) -> None:
        self.workers: list[Worker] = []


_idle = _Idle()


def _needs(variables: Mapping[str, str]) -> tuple[dict[str, str], list[int]]:
    """What only a new process can take up: some variables, and the signals to ignore.

    Ctrl-C is the parent's to handle, and so are Slurm's signals before a requeue.
    """
    early = {
        k: v for k, v in (DEFAULT_VARIABLES | os.environ).items() if k.startswith(_READ_AT_START)
    }
    handlers = {s: signal.getsignal(s) for s in (signal.SIGTERM, signal.SIGUSR2)}
    handled = [s for s, h in handlers.items() if callable(h) and h != signal.default_int_handler]
    return early | dict(variables), [signal.SIGINT, *handled]


class Worker(Server):
    def __init__(self, variables: Mapping[str, str], serve: Callable[..., Any] | None = None):
        """With `serve`, the function of `child`, it is a fork of this process."""
        self.needs, self.used = _needs(variables), False
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._file.write(bytes(SHARED_BYTES))
        self.shared = memoryview(mmap.mmap(self._file.fileno(), SHARED_BYTES)).cast("d")
        ignored, file = self.needs[1], self._file.fileno()
        signals = " ".join(map(str, ignored))
        arguments = [
            *getattr(subprocess, "_optim_args_from_interpreter_flags", list)(),
            *("-c", _START, str(file), signals),
            *(*map(str, sys.path), str(Path(__file__).parents[3])),
        ]
        usual = signal.pthread_sigmask(signal.SIG_BLOCK, ignored)
        try:
            super().__init__(
                partial(serve, file=file, signals=signals) if serve else arguments,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                pass_fds=[file],
                env={**DEFAULT_VARIABLES, **os.environ, **variables},
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, usual)
        streams = {"stdout": self.popen.stdout, "stderr": self.popen.stderr}
        decoder = codecs.getincrementaldecoder("utf-8")
        self._streams = {s.fileno(): (k, decoder("replace")) for k, s in streams.items() if s}

    @property
    def late(self) -> bool:
        return time.monotonic() > self.shared[DEADLINE]

    @property
    def channels(self) -> list[Connection | int]:
        return [self.pipe, *self._streams]

    def start_job(self, job: Any, seeds: list[int]) -> None:
        """Send a job, with the state of this process that the worker must take up first."""
        import numpy as np

        ignored = [f for f in warnings.filters if f[0] == "ignore" and _is_common(f[2])]
        surroundings = Path.cwd(), sys.path, DEFAULT_VARIABLES | os.environ, ignored, np.geterr()
        self.shared[DEADLINE], self.shared[BY_BUDGET] = time.monotonic() + START_SECONDS, False
        self.send((surroundings, job, seeds))

    def relay(self) -> int:
        """Print what it has printed, wherever this process prints now. Returns how many bytes."""
        count = 0
        for ready in wait(list(self._streams), 0):
            assert isinstance(ready, int)
            name, decoder = self._streams[ready]
            if not (data := os.read(ready, 2**20)):
                del self._streams[ready]
                continue
            count += len(data)
            with contextlib.suppress(AttributeError, OSError, ValueError):
                getattr(sys, name).write(decoder.decode(data))
                getattr(sys, name).flush()
        return count

    def abort(self, late: bool) -> tuple[int, str, list[Any]]:
        """End it. Gives its exit status, the traceback of its crash or hang, and its journal."""
        if late:
            with contextlib.suppress(OSError):
                os.kill(int(self.shared[RUNNING]) or self.popen.pid, signal.SIGUSR1)
        self.relay()
        status, journal = super().end(grace=0.5), []
        with self._file as file, contextlib.suppress(EOFError, pickle.UnpicklingError):
            file.seek(SHARED_BYTES)
            traceback = file.read(JOURNAL_START - SHARED_BYTES).rstrip(b"\0")
            while True:
                journal.append(pickle.load(file))
        return status, traceback.decode(errors="replace"), journal

    def end(self, grace: float = 0.0) -> int:
        self._file.close()
        return super().end(grace)

    def release(self) -> None:
        self.used = True
        _idle.workers.append(self)


def _is_common(category: object) -> bool:
    """Whether a worker can unpickle this kind of warning without importing anything."""
    package = getattr(category, "__module__", "").partition(".")[0]
    return package in ("builtins", "numpy", "numba", "sfm_bench")


def take(variables: Mapping[str, str], new: bool = False) -> Worker:
    """An idle worker that suits, or else a new one in the place of one that does not."""
    needs, workers = _needs(variables), _idle.workers
    for worker in reversed(workers):
        if worker.alive and worker.needs == needs and not (new and worker.used):
            workers.remove(worker)
            return worker
    if workers:
        workers.pop(0).end()
    return Worker(variables)


def start_early(overrides: Sequence[str] = ()) -> None:
    """Have a worker ready before this process plans, unless the overrides will need none."""
    needless = ("isolate=false", "dry_run=true", "hydra/launcher=s", "hydra/launcher=joblib")
    if _idle.workers or any(word.startswith(needless) for word in overrides):
        return
    used = "numpy" in sys.modules or threading.active_count() > 1
    if used or sys.platform != "linux" or "PYTHONHASHSEED" not in os.environ:
        _idle.workers.append(Worker({}))
        return
    gc.disable()  # importing makes no garbage, and collecting would take a fifth of its time
    try:
        from sfm_bench.runs.identity.provenance import provenance
        from sfm_bench.runs.process import child

        provenance()  # both processes need it
    finally:
        gc.freeze()
        gc.enable()
    _idle.workers.append(Worker({}, child.serve))


@atexit.register
def end_idle(keep: int = 0) -> None:
    while len(_idle.workers) > keep:
        _idle.workers.pop(0).end()
