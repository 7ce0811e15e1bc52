"""Starting a subprocess, waiting for its answers, ending it, and saying how it ended.

A run's worker, each side of the gate and an external solver are all started here. This module is
quick to import, so that a worker can start while its parent is still importing.
"""

import contextlib
import ctypes
import math
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from multiprocessing.connection import Pipe
from typing import Any, cast

import psutil

Words = Sequence[str | os.PathLike[str]]
POLL_SECONDS = 0.1
_PR_SET_PDEATHSIG = 1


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


def _tie_to_parent() -> Callable[[], object] | None:
    """On Linux, a call by which a child is killed when the thread that started it ends."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


class _Fork:
    """A copy of this process that calls a function, with as much of `Popen` as `Process` uses."""

    stdin = None

    def __init__(self, function: Callable[[], object]) -> None:
        self.returncode: int | None = None
        pipes, tie = {1: os.pipe(), 2: os.pipe()}, _tie_to_parent()
        sys.stdout.flush()
        sys.stderr.flush()
        self.pid = os.fork()
        if not self.pid:
            try:
                os.setpgid(0, 0)
                if tie:
                    tie()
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
        self.stdout, self.stderr = (os.fdopen(ours, "rb") for ours, _ in pipes.values())

    def poll(self) -> int | None:
        if self.returncode is None and (ended := os.waitpid(self.pid, os.WNOHANG))[0]:
            self.returncode = os.waitstatus_to_exitcode(ended[1])
        return self.returncode

    def wait(self, timeout: float = math.inf) -> int:
        deadline = time.monotonic() + timeout
        while (status := self.poll()) is None:
            if time.monotonic() >= deadline:
                raise subprocess.TimeoutExpired("a fork", timeout)
            time.sleep(0.002)
        return status

    def send_signal(self, number: int) -> None:
        if self.poll() is None:
            os.kill(self.pid, number)

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)


class Process:
    """A program in a process group of its own, run with no shell. `options` are those of `Popen`.

    A function in the place of the command is called in a fork, whose output goes to pipes.
    Call `end`, or use it in a `with` block, and nothing that it started is left behind.
    """

    def __init__(self, command: Words | Callable[[], object], **options: Any) -> None:
        self._owner, self._ended = os.getpid(), False
        self.popen: subprocess.Popen[bytes]
        if callable(command):
            self.popen = cast("subprocess.Popen[bytes]", _Fork(command))
        else:
            options = {"stdin": subprocess.DEVNULL, "preexec_fn": _tie_to_parent()} | options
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
        family: list[psutil.Process] = []
        with contextlib.suppress(psutil.Error):
            if self.alive:
                family = psutil.Process(self.popen.pid).children(recursive=True)
        try:
            if self.popen.stdin:  # only now, since once it exits its children cannot be found
                with contextlib.suppress(OSError):
                    self.popen.stdin.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.popen.wait(grace)
        finally:
            self._ended = True
            for member in (self.popen, *family):
                with contextlib.suppress(OSError, psutil.Error):
                    member.kill()
                if os.name == "posix":  # a group's leader may have left orphans in it
                    with contextlib.suppress(OSError):
                        os.killpg(member.pid, signal.SIGKILL)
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

                super().__init__(serve)
            else:
                if sys.platform == "win32":  # a handle, which is opened with `PipeConnection`
                    os.set_handle_inheritable(theirs.fileno(), True)
                    handles = {"handle_list": [theirs.fileno()]}
                    options["startupinfo"] = subprocess.STARTUPINFO(lpAttributeList=handles)
                else:
                    options["pass_fds"] = [*options.get("pass_fds", ()), theirs.fileno()]
                super().__init__([sys.executable, *arguments, str(theirs.fileno())], **options)

    def send(self, request: Any) -> None:
        with contextlib.suppress(OSError):  # it has died, which `receive` will report
            self.pipe.send(request)

    def receive(self, seconds: float) -> Any:
        """Its next message. If it dies or is silent for this long, it is ended, and this raises."""
        deadline = time.monotonic() + seconds
        with contextlib.suppress(EOFError, OSError):
            while True:
                alive = self.alive  # a process that it started may hold the connection open
                if self.pipe.poll(POLL_SECONDS):
                    return self.pipe.recv()
                if not alive:
                    break
                if time.monotonic() > deadline:
                    self.end()
                    raise TimedOut(f"no progress for {seconds:g} s")
        raise Crashed(f"the process crashed with {describe_exit(self.end(grace=1.0))}")

    def end(self, grace: float = 0.0) -> int:
        status = super().end(grace)
        self.pipe.close()
        return status
