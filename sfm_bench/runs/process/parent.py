"""The parent's end of a worker: a new Python process that serves one job after another.

It is not forked, so threads and OpenMP work in it, and it never imports the user's `__main__`.
This module is quick to import, so that a worker can start while its parent is still importing.
"""

import atexit
import codecs
import contextlib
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
from collections.abc import Mapping, Sequence
from multiprocessing.connection import Connection, Pipe, wait
from pathlib import Path
from typing import Any

import psutil

from sfm_bench.errors import InputError

AVAILABLE = os.name == "posix"
POLL_SECONDS = 0.1
START_SECONDS = 600.0  # for imports, which may compile kernels
SHARED_BYTES = 16  # the deadline, and whether the budget sets it; a crash's traceback follows
_READ_AT_START = (
    *("OMP_", "GOMP_", "KMP_", "OPENBLAS_", "MKL_", "NUMBA_", "NPY_"),
    *("PYTHON", "LD_", "DYLD_", "CUDA_", "JAX_", "XLA_"),
)
_START = (
    "import sys; a = sys.argv; sys.path[:] = a[4:]; "
    "from sfm_bench.runs.process.child import serve; serve(*a[1:4])"
)


class _Idle(threading.local):
    """A worker dies with the thread that started it, so each thread keeps its own."""

    def __init__(self) -> None:
        self.workers: list[Worker] = []


_idle = _Idle()


def _needs(variables: Mapping[str, str]) -> tuple[dict[str, str], list[int]]:
    """What only a new process can take up: some variables, and the signals to leave alone.

    Ctrl-C is the parent's to handle, and so are Slurm's signals before a requeue.
    """
    early = {k: v for k, v in os.environ.items() if k.startswith(_READ_AT_START)}
    handled = [s for s in (signal.SIGTERM, signal.SIGUSR2) if callable(signal.getsignal(s))]
    return early | dict(variables), [signal.SIGINT, *handled]


class Worker:
    def __init__(self, variables: Mapping[str, str]) -> None:
        self.needs, self._owner, self.used = _needs(variables), os.getpid(), False
        self.pipe, theirs = Pipe()
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._file.write(bytes(SHARED_BYTES))
        self.shared = memoryview(mmap.mmap(self._file.fileno(), SHARED_BYTES)).cast("d")
        descriptors, deaf = (theirs.fileno(), self._file.fileno()), self.needs[1]
        command = [
            *(sys.executable, *getattr(subprocess, "_optim_args_from_interpreter_flags", list)()),
            *("-c", _START, *map(str, descriptors), " ".join(map(str, [os.getpid(), *deaf]))),
            *(*map(str, sys.path), str(Path(__file__).parents[3])),
        ]
        usual = signal.pthread_sigmask(signal.SIG_BLOCK, deaf)
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                pass_fds=descriptors,
                env={**os.environ, **variables},
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, usual)
            theirs.close()
        streams = {"stdout": self._process.stdout, "stderr": self._process.stderr}
        decoder = codecs.getincrementaldecoder("utf-8")
        self._streams = {s.fileno(): (k, decoder("replace")) for k, s in streams.items() if s}

    @property
    def alive(self) -> bool:
        return self._owner == os.getpid() and self._process.poll() is None

    @property
    def late(self) -> bool:
        return time.monotonic() > self.shared[0]

    @property
    def channels(self) -> list[Connection | int]:
        return [self.pipe, *self._streams]

    def send(self, request: str, *arguments: Any) -> None:
        """With all of this process's surroundings, which the worker takes up first."""
        import numpy as np

        ignored = [f for f in warnings.filters if f[0] == "ignore" and _is_common(f[2])]
        seeded = np.random.get_state()  # noqa: NPY002
        surroundings = Path.cwd(), sys.path, dict(os.environ), ignored, np.geterr(), seeded
        message = pickle.dumps((request, surroundings, arguments))
        self.shared[0], self.shared[1] = time.monotonic() + START_SECONDS, False
        with contextlib.suppress(OSError):  # it has died, as the reader will find
            self.pipe.send_bytes(message)

    def relay(self, quiet: bool = False) -> None:
        """Print what it has printed, wherever this process prints now."""
        for ready in wait(list(self._streams), 0):
            assert isinstance(ready, int)
            name, decoder = self._streams[ready]
            if not (data := os.read(ready, 2**20)):
                del self._streams[ready]
            elif not quiet:
                with contextlib.suppress(AttributeError, OSError, ValueError):
                    getattr(sys, name).write(decoder.decode(data))
                    getattr(sys, name).flush()

    def last_words(self, late: bool) -> str:
        """Python's traceback of a crash, or of where a late worker is."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            if late:
                self._process.send_signal(signal.SIGUSR1)
            self._process.wait(0.5)
        return os.pread(self._file.fileno(), 2**16, SHARED_BYTES).decode(errors="replace")

    def descendants(self) -> list[psutil.Process]:
        with contextlib.suppress(psutil.Error):
            if self.alive:
                return list(psutil.Process(self._process.pid).children(recursive=True))
        return []

    def end(self, others: Sequence[psutil.Process] = ()) -> int:
        """Kill it with all that it started. Returns its exit code, or minus its signal."""
        if self._owner != os.getpid():
            return 0
        for process in (*others, *self.descendants(), self._process):
            with contextlib.suppress(psutil.Error):
                process.kill()
        status = self._process.wait()
        self.pipe.close()
        for file in filter(None, (self._file, self._process.stdout, self._process.stderr)):
            file.close()
        return status

    def release(self) -> None:
        self.used = True
        _idle.workers.append(self)


def _is_common(category: object) -> bool:
    return getattr(category, "__module__", "").partition(".")[0] in (
        "builtins",
        "numpy",
        "numba",
        "sfm_bench",
    )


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
    """Have a worker import while this process plans, unless the overrides will need none."""
    needless = ("isolate=false", "dry_run=true", "hydra/launcher=s", "hydra/launcher=joblib")
    if AVAILABLE and not any(word.startswith(needless) for word in overrides):
        _idle.workers[:] = _idle.workers or [Worker({})]


def ask(request: str, *arguments: Any) -> Any:
    """A new process's answer to one question."""
    for new in (False, True):  # an earlier job may have left a library unable to answer
        worker = take({}, new)
        try:
            worker.send(request, *arguments)
            while worker.pipe not in wait(worker.channels, POLL_SECONDS) and not worker.late:
                worker.relay(quiet=True)
            kind, content = worker.pipe.recv() if not worker.late else ("", "it took too long")
        except (EOFError, OSError):
            kind, content = "", "it crashed"
        except BaseException:
            worker.end()
            raise
        if kind == "answer":
            worker.relay(quiet=True)
            worker.release()
            return content
        worker.end()
    raise InputError(f"a new process cannot import your code: {content}")


@atexit.register
def end_idle(keep: int = 0) -> None:
    while len(_idle.workers) > keep:
        _idle.workers.pop(0).end()
