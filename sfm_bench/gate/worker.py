"""The process that runs one revision for the gate: `python worker.py FD CHECKOUT ORIGINAL`.

It is run as a script, since in this project's own repository `sfm_bench` is the revision's and
may be older than this file. It takes requests from a connection, and answers in plain data.
"""

import contextlib
import ctypes
import gc
import importlib
import importlib.util
import os
import runpy
import signal
import sys
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from time import monotonic
from typing import Any

_HERE = Path(__file__).parent
_BEAT_SECONDS = 0.25
_PR_SET_PDEATHSIG = 1


class Worker:
    def __init__(self, pipe: Connection, checkout: Path, original: Path) -> None:
        imports = runpy.run_path(str(_HERE / "imports.py"))
        imports["prefer"](checkout, original, Path.cwd())
        self._strays: Callable[..., Any] = lambda names: imports["strays"](
            checkout, original, names
        )
        self._pipe, self._modules = pipe, 0
        self._jobs: list[Any] = []
        self._cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()

    def plan(self, words: list[str], config_dir: str | None) -> dict[str, Any]:
        """What each job is, and why any was skipped."""
        part = "sweeps" if importlib.util.find_spec("sfm_bench.sweeps") else "cli"
        plan = importlib.import_module(f"sfm_bench.{part}.plan").make_plan(words, config_dir, "")
        self._jobs = [entry.job for entry in plan.entries]
        self._require_own_code()
        self._watch = _beating(self._pipe)
        gc.freeze()  # or a collection would walk every library on some solver's time
        jobs = [
            {"row": job.row(0), "seeds": list(job.seeds), "stall_seconds": job.stall_seconds}
            for job in self._jobs
        ]
        return {"jobs": jobs, "skipped": plan.skipped}

    def run(self, index: int, seed: int, core: int | None) -> dict[str, Any]:
        """One run, on the given core unless it has several threads."""
        from sfm_bench.runs.execute import execute

        job = self._jobs[index]
        if self._cores:
            alone = core in self._cores and job.settings.threads == 1
            os.sched_setaffinity(0, {core} if core is not None and alone else self._cores)
        with contextlib.closing(execute(job, [seed], self._watch)) as records:
            record = next(records)
            run = record.run | {"seconds": self._watch.seconds(record.run)}
        self._require_own_code()
        return {"run": run, "trace": record.trace, "hits": record.hits}

    def _require_own_code(self) -> None:
        if len(sys.modules) != self._modules:
            parts = [
                part for job in self._jobs for part in (job.settings.solver, job.settings.problem)
            ]
            for message in self._strays([part.target for part in parts]):
                raise ImportError(message)
            self._modules = len(sys.modules)


def _beating(pipe: Connection) -> Any:
    """A stopwatch that also tells the gate, between iterations, that the run is not stuck."""
    stopwatch: Any = runpy.run_path(str(_HERE / "stopwatch.py"))["Stopwatch"]

    class Beating(stopwatch):  # type: ignore[misc]
        due = 0.0

        def working(self, seconds_left: float) -> None:
            if monotonic() > self.due:
                pipe.send(("alive", None))
                self.due = monotonic() + _BEAT_SECONDS
            super().working(seconds_left)

    return Beating()


def main(descriptor: str, checkout: str, original: str) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    pipe = Connection(int(descriptor))
    worker = Worker(pipe, Path(checkout), Path(original))
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            request, *arguments = pipe.recv()
            answer: tuple[str, Any]
            try:
                answer = "done", getattr(worker, request)(*arguments)
            except (Exception, SystemExit) as error:
                ours = type(error).__module__.startswith("sfm_bench") or type(error) is ImportError
                answer = "error", str(error) if ours else f"{type(error).__name__}: {error}"
            pipe.send(answer)


if __name__ == "__main__":
    main(*sys.argv[1:])
