"""Starting a subprocess, waiting for its answers, ending it, and saying how it ended.

A run's worker, each side of the gate and an external solver are all started here. This module is
quick to import, so that a worker can start while its parent is still importing.
"""

import contextlib
import ctypes
import itertools
import math
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from multiprocessing.connection import Pipe
from typing import Any, cast

import psutil

Words = Sequence[str | os.PathLike[str]]
POLL_SECONDS = 0.1
LIBC = ctypes.CDLL(None)
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


class Crashed(Exception):
    """A process ended while its answer was awaited."""


class TimedOut(Exception):
    """A process gave no answer in time, and has been ended."""


def describe_exit(status: int) -> str:
    """As in "exit code 3" or "signal 11 (Segmentation fault)"."""
    if status >= 0:
        return f"exit code {status}"
    why = ", as when memory runs out" if status == -signal.SIGKILL else ""
    return f"signal {-status} ({signal.strsignal(-status)}){why}"


def tie_to_parent(number: int = signal.SIGKILL) -> None:
    """On Linux, have this process get a signal when the thread that started it ends."""
    if sys.platform == "linux":
        LIBC.prctl(_PR_SET_PDEATHSIG, number)


def adopt_orphans() -> None:
    """On Linux, keep all that this process starts among its descendants, even a daemon."""
    if sys.platform == "linux":
        LIBC.prctl(_PR_SET_CHILD_SUBREAPER, 1)


def end_descendants() -> None:
    with contextlib.suppress(ChildProcessError):  # it has none, which is quick to find
        while True:
            if not os.waitpid(-1, os.WNOHANG)[0]:
                _kill_groups(_descendants(os.getpid()))


def _descendants(pid: int) -> list[int]:
    with contextlib.suppress(psutil.Error):
        return [child.pid for child in psutil.Process(pid).children(recursive=True)]
    return []


def _kill_groups(pids: Iterable[int]) -> None:
    """Kill these processes, and the orphans in any group that one of them leads."""
    for pid in pids:
        for kill in (os.kill, os.killpg):
            with contextlib.suppress(OSError):
                kill(pid, signal.SIGKILL)


class _Fork:
    """A copy of this process that calls a function, with as much of `Popen` as `Process` uses."""

    stdin: Any = None
    stdout = stderr = stdin

    def __init__(self, function: Callable[[], object], piped: bool) -> None:
        self.returncode: int | None = None
        pipes = {1: os.pipe(), 2: os.pipe()} if piped else {}
        sys.stdout.flush()
        sys.stderr.flush()
        self.pid = os.fork()
        if not self.pid:
            try:
                os.setpgid(0, 0)
                tie_to_parent()
                os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
                for number, ends in pipes.items():
                    os.dup2(ends[1], number)
                    for end in ends:
                        os.close(end)
                function()
            finally:
                os._exit(1)
        for _, theirs in pipes.values():
            os.close(theirs)
        if piped:
            self.stdout, self.stderr = (os.fdopen(ours, "rb") for ours, _ in pipes.values())

    def poll(self, flags: int = os.WNOHANG) -> int | None:
        if self.returncode is None and (ended := os.waitpid(self.pid, flags))[0]:
            self.returncode = os.waitstatus_to_exitcode(ended[1])
        return self.returncode

    def wait(self, timeout: float = math.inf) -> int:
        deadline = time.monotonic() + timeout
        while (status := self.poll(os.WNOHANG if timeout < math.inf else 0)) is None:
            if time.monotonic() >= deadline:
                raise subprocess.TimeoutExpired("a fork", timeout)
            time.sleep(0.002)
        return status


class Process:
    """A program in a process group of its own, run with no shell. `options` are those of `Popen`.

    A function in the place of the command is called in a fork, with pipes if `stdout` is given.
    Call `end`, or use it in a `with` block, and nothing that it started is left behind.
    """

    def __init__(self, command: Words | Callable[[], object], **options: Any) -> None:
        self._owner, self._ended = os.getpid(), False
        self.popen: subprocess.Popen[bytes]
        if callable(command):
            self.popen = cast("subprocess.Popen[bytes]", _Fork(command, "stdout" in options))
        else:
            options = {"stdin": subprocess.DEVNULL, "preexec_fn": tie_to_parent, **options}
            self.popen = subprocess.Popen(command, process_group=0, **options)

    def __enter__(self) -> "Process":
        return self

    def __exit__(self, *_: object) -> None:
        self.end()

    @property
    def alive(self) -> bool:
        """False in a forked copy of its owner, which must not use it."""
        return self._owner == os.getpid() and self.popen.poll() is None

    def end(self, grace: float = 0.0) -> int:
        """Close its input, give it `grace` seconds to exit, and kill it and all that it started.

        Returns its exit code, or minus its signal.
        """
        if self._owner != os.getpid() or self._ended:
            return self.popen.returncode or 0
        family = _descendants(self.popen.pid) if self.alive else []
        try:
            if self.popen.stdin:  # only now, since once it exits its children cannot be found
                with contextlib.suppress(OSError):
                    self.popen.stdin.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.popen.wait(grace)
        finally:
            self._ended = True
            _kill_groups([self.popen.pid, *family])
        for stream in filter(None, (self.popen.stdin, self.popen.stdout, self.popen.stderr)):
            with contextlib.suppress(OSError):
                stream.close()
        return self.popen.wait()


class Server(Process):
    """A Python process that answers requests over a connection.

    `arguments` are the interpreter's. The connection's file descriptor is added to them, and the
    process opens it with `multiprocessing.connection.Connection(int(sys.argv[-1]))`. A function in
    their place is called in a fork, with the descriptor.
    """

    def __init__(self, arguments: Words | Callable[[int], object], **options: Any) -> None:
        self.pipe, theirs = Pipe()
        with theirs:
            if callable(arguments):

                def serve() -> None:
                    self.pipe.close()
                    arguments(theirs.fileno())

                super().__init__(serve, **options)
            else:
                options["pass_fds"] = [*options.get("pass_fds", ()), theirs.fileno()]
                super().__init__([sys.executable, *arguments, str(theirs.fileno())], **options)

    def send(self, request: Any) -> None:
        with contextlib.suppress(OSError):  # it has died, which `receive` will report
            self.pipe.send(request)

    def receive(self, seconds: float) -> Any:
        """Its next message. If it dies or is silent for this long, it is ended, and this raises."""
        with contextlib.suppress(EOFError, OSError):
            for polls in itertools.count(1):  # not the clock, which runs on during Ctrl-Z
                alive = self.alive  # a process that it started may hold the connection open
                if self.pipe.poll(POLL_SECONDS):
                    return self.pipe.recv()
                if not alive:
                    break
                if polls * POLL_SECONDS > seconds:
                    self.end()
                    raise TimedOut(f"no progress for {seconds:g} s")
        raise Crashed(f"the process crashed with {describe_exit(self.end(grace=1.0))}")

    def end(self, grace: float = 0.0) -> int:
        status = super().end(grace)
        self.pipe.close()
        return status
