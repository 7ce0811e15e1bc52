"""The process that runs one revision for the gate: `python worker.py FD CHECKOUT ORIGINAL`.

It is run as a script, since in this project's own repository `sfm_bench` is the revision's and
may be older than this file. It takes requests from a connection, and answers in plain data.
"""

import contextlib
import ctypes
import gc
import importlib
import importlib.util
import runpy
import signal
import sys
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

_HERE = Path(__file__).parent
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
        self._timing: dict[str, Any] = {}

    def plan(self, words: list[str], config_dir: str | None) -> dict[str, Any]:
        """What each job is, and why any was skipped."""
        part = "sweeps" if importlib.util.find_spec("sfm_bench.sweeps") else "cli"
        plan = importlib.import_module(f"sfm_bench.{part}.plan").make_plan(words, config_dir, "")
        self._jobs = [entry.job for entry in plan.entries]
        self._require_own_code()
        self._timing = self._timing or runpy.run_path(str(_HERE / "stopwatch.py"))
        self._watch = self._timing["Stopwatch"](lambda: self._pipe.send(("alive", None)))
        gc.freeze()  # or a collection would walk every library on some solver's time
        jobs = [
            {"run": job.row(0), "seeds": list(job.seeds), "stall_seconds": job.stall_seconds}
            for job in self._jobs
        ]
        return {"jobs": jobs, "skipped": plan.skipped}

    def measure(self, what: str, index: int, seed: int, core: int | None) -> Any:
        """A stopwatch's "run" or "chain", on the given core unless the job has several threads."""
        job = self._jobs[index]
        self._timing["pin"](core if job.settings.threads == 1 else None)
        measured = getattr(self._watch, what)(job, seed)
        self._require_own_code()
        return measured

    def _require_own_code(self) -> None:
        if len(sys.modules) != self._modules:
            parts = [
                part for job in self._jobs for part in (job.settings.solver, job.settings.problem)
            ]
            for message in self._strays([part.target for part in parts]):
                raise ImportError(message)
            self._modules = len(sys.modules)


def main(descriptor: str, checkout: str, original: str) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    pipe = Connection(int(descriptor))
    worker = Worker(pipe, Path(checkout), Path(original))
    with contextlib.suppress(Exception):  # while the other side starts; planning reports an error
        importlib.import_module("sfm_bench.runs.execute")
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
