"""Any program as a solver, through lines of text on its standard input and output.

The program reads a line with n and a seed, and one with the start. Then it writes requests, each a
word and some numbers, and reads a line in answer to each but `bound` and `step`. It ends the run by
exiting with 0, and we end it by closing its input. docs/reference/protocol.md has the protocol.
"""

import codecs
import contextlib
import math
import os
import select
import shlex
import shutil
import subprocess
import sys
import time
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.errors import InputError, MissingValue, SolverError
from sfm_bench.oracles import arguments
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.processes import POLL_SECONDS, Process, describe_exit
from sfm_bench.solvers.contract import Step

_REQUESTS = (b"value", b"chain", b"extension", b"subgradient", b"bound", b"step")
_SECONDS_TO_EXIT = 0.5  # once its input is closed
_SECONDS_PAST_BUDGET = 2.0  # a worker's supervisor acts before this, where there is one
_LOG_BYTES_SHOWN, _LOG_BYTES_QUOTED = 20_000, 400
_CHUNK = 2**16


def external(
    oracle: Oracle, start: Floats, rng: np.random.Generator, *, command: Any, timeout: float | None
) -> Iterator[Step]:
    """`timeout` is how many seconds the program may take over one request."""
    words = words_of(command)
    limit = math.inf if timeout is None else checks.positive("timeout", timeout)
    return _converse(words, limit, oracle, start, rng)


def words_of(command: Any) -> list[str]:
    """Text is split as a shell would split it, but nothing in it is expanded or run."""
    if command is None:
        message = 'solver=external needs a program: add solver.command="PROGRAM ARGUMENTS"'
        raise MissingValue(message, key="solver.command")
    try:
        given = shlex.split(command) if isinstance(command, str) else command
    except ValueError as error:
        raise InputError(f"cannot split the command {command!r}: {error}") from None
    given = given if isinstance(given, list | tuple) else [given]
    if not given or not all(isinstance(word, str | os.PathLike | int | float) for word in given):
        raise InputError(f"command must be a program and its arguments, not {command!r:.60}")
    words = [os.path.expanduser(str(word)) for word in given]  # noqa: PTH111 (Path drops "./")
    if not shutil.which(words[0]):
        why = "there is no such program"
        if os.path.isfile(words[0]):  # noqa: PTH113
            why = "it is not executable; name its interpreter first, or use chmod +x"
            if os.access(words[0], os.X_OK):
                why = f"it is not on the PATH; write ./{words[0]}"
        raise InputError(f"cannot run {words[0]!r}: {why}")
    return words


def _converse(
    words: list[str], timeout: float, oracle: Oracle, start: Floats, rng: np.random.Generator
) -> Iterator[Step]:
    with oracle.off_clock():
        program = _Program(words, oracle.n)
    try:
        program.send(f"{oracle.n} {rng.integers(2**31)}")
        program.send(_text(start.tolist()))
        heard, last, lower = False, Step(start), -math.inf
        while line := program.receive(min(timeout, oracle.budget.seconds + _SECONDS_PAST_BUDGET)):
            request, *numbers = line.split()
            try:
                argument = _read(request, numbers, oracle.n)
            except ValueError as error:
                raise program.error(f"wrote {_quoted(line)}: {error}") from None
            heard = True
            if request == b"step":
                yield (last := Step(argument, lower))
            elif request == b"bound":
                lower = max(lower, argument)
            else:
                program.send(_answer(oracle, request, argument))
        if not heard:
            raise program.error("exited without making a request")
        if lower > last.lower_bound:
            yield Step(last.x, lower)
    finally:
        with oracle.off_clock():
            program.close()


def _read(request: bytes, words: list[bytes], n: int) -> Any:
    """A request's set, order, bound or point. A ValueError says what is wrong with it."""
    if request not in _REQUESTS:
        raise ValueError(
            "a request starts with value, chain, extension, subgradient, bound or step, and "
            "anything else must go to standard error"
        )
    if request in (b"value", b"chain"):
        try:
            elements = np.array(list(map(int, words)), np.int64)
        except (ValueError, OverflowError):
            raise ValueError(f"elements must be whole numbers from 0 to {n - 1}") from None
        if request == b"chain":
            return arguments.order(elements, n)
        mask = np.zeros(n, bool)
        mask[arguments.elements(elements, n)] = True
        return mask
    try:
        numbers = np.array(list(map(float, words)))
    except ValueError:
        numbers = np.zeros(0)
    if request == b"bound":
        if len(numbers) != 1 or not numbers[0] < math.inf:
            raise ValueError("a bound must be one number, which is finite or -inf")
        return float(numbers[0])
    if len(numbers) != n or not np.isfinite(numbers).all():
        raise ValueError(f"a point must be {n} finite numbers")
    return numbers


def _answer(oracle: Oracle, request: bytes, argument: Any) -> str:
    if request == b"value":
        return repr(oracle.value(argument))
    if request == b"extension":
        return repr(oracle.extension(argument))
    ask = oracle.chain if request == b"chain" else oracle.subgradient
    return _text(ask(argument).tolist())


def _text(numbers: Iterable[float]) -> str:
    """With every digit, so that the program reads the very same numbers."""
    return " ".join(map(repr, numbers))


def _quoted(line: bytes) -> str:
    text = line[:200].decode(errors="replace").strip()
    return repr(text if len(text) <= 80 else f"{text[:77]}...")


class _Program:
    """A running program. Its three streams are served together, so that none can block it."""

    def __init__(self, words: list[str], n: int) -> None:
        self._log, theirs = os.pipe()  # ours to close, since the last lines come as it exits
        try:
            self._process = Process(
                words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=theirs
            )
        except (OSError, ValueError) as error:
            os.close(self._log)
            raise SolverError(f"cannot run {words[0]!r}: {error}") from None
        finally:
            os.close(theirs)
        popen = self._process.popen
        assert popen.stdin and popen.stdout
        self._input, self._output = popen.stdin.fileno(), popen.stdout.fileno()
        self._poller, self._output_open = select.poll(), True
        for descriptor in (self._input, self._output, self._log):
            os.set_blocking(descriptor, False)
        for descriptor in (self._output, self._log):
            self._poller.register(descriptor, select.POLLIN)
        self._most_bytes = 2**24 + 1000 * n  # in one line of its output, or waiting to be read
        self._unsent, self._unfinished = bytearray(), bytearray()
        self._lines: deque[bytes] = deque()
        self._log_tail, self._log_bytes = b"", 0
        self._decode = codecs.getincrementaldecoder("utf-8")("replace").decode

    def send(self, line: str) -> None:
        blocked = bool(self._unsent)
        self._unsent += f"{line}\n".encode()
        if not blocked:
            self._write()
            if self._unsent:
                self._poller.register(self._input, select.POLLOUT)
        elif len(self._unsent) > self._most_bytes:
            raise self.error("keeps making requests without reading the answers")

    def receive(self, seconds: float) -> bytes | None:
        """Its next line that is not blank, or None if it has exited with 0."""
        deadline = time.monotonic() + seconds
        while not self._lines:
            self._serve(POLL_SECONDS if self._output_open else 0.001)
            if self._lines:
                break
            # A process that it started may hold its output open, so the end of that is no sign.
            if not self._process.alive and not self._read_output():
                return self._exited()
            if time.monotonic() > deadline and not self._lines:
                raise self.error(
                    f"made no request for {seconds:g} s. It must end each with a newline and flush "
                    "its output, and read no answer to step. If it is slow, raise solver.timeout"
                )
        return self._lines.popleft()

    def error(self, what: str) -> SolverError:
        """It quotes the end of the program's log."""
        self._read_log()
        lines = self._log_tail.decode(errors="replace").splitlines()
        said = " | ".join(line.strip() for line in lines if line.strip())
        return SolverError(f"the program {what}" + (f". Its log ends: {said!r}" if said else ""))

    def close(self) -> None:
        """Close its input, and then end it and all that it started."""
        try:
            if (
                self._process.end(grace=_SECONDS_TO_EXIT) == 0
            ):  # dying of the closed input is no news
                self._read_log()
        finally:
            os.close(self._log)

    def _exited(self) -> bytes | None:
        if status := self._process.popen.returncode:
            raise self.error(f"crashed with {describe_exit(status)}")
        last, self._unfinished = bytes(self._unfinished.strip()), bytearray()
        return last or None

    def _serve(self, seconds: float) -> None:
        for descriptor, _ in self._poller.poll(1000 * seconds):
            if descriptor == self._output:
                self._read_output()
            elif descriptor == self._input:
                self._write()
                if not self._unsent:
                    self._poller.unregister(descriptor)
            elif self._read_log() == b"":
                self._poller.unregister(descriptor)

    def _write(self) -> None:
        try:
            del self._unsent[: os.write(self._input, self._unsent)]
        except BlockingIOError:
            pass
        except BrokenPipeError:  # it has stopped reading, and how it exits will say why
            self._unsent.clear()

    def _read_output(self) -> bool:
        """Whether there was any."""
        try:
            data = os.read(self._output, _CHUNK)
        except BlockingIOError:
            return False
        if not data and self._output_open:
            self._output_open = False
            self._poller.unregister(self._output)
        self._unfinished += data
        if b"\n" in data:
            *lines, rest = bytes(self._unfinished).split(b"\n")
            self._lines.extend(filter(bytes.strip, lines))
            self._unfinished = bytearray(rest)
        elif len(self._unfinished) > self._most_bytes:
            raise self.error(f"wrote a line with no end: {_quoted(bytes(self._unfinished[:200]))}")
        return bool(data)

    def _read_log(self) -> bytes | None:
        """Pass the start of the log on to our standard error, and keep its end."""
        try:
            data = os.read(self._log, _CHUNK)
        except BlockingIOError:
            return None
        room = _LOG_BYTES_SHOWN - self._log_bytes
        if data and room >= 0:
            cut = "\n[the rest of this run's log is not shown]\n" if len(data) > room else ""
            with contextlib.suppress(OSError, ValueError):
                print(self._decode(data[:room]) + cut, end="", file=sys.stderr)
        self._log_bytes += len(data)
        self._log_tail = (self._log_tail + data)[-_LOG_BYTES_QUOTED:]
        return data
