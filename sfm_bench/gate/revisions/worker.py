"""The process that runs one revision: `python worker.py CHECKOUT ORIGINAL CONNECTION`.

It is run as a script, since in this project's own repository `sfm_bench` is the revision's and
may be older than this file. It takes requests from a connection, and answers in plain data.
"""

import contextlib
import gc
import importlib
import runpy
import sys
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

_HERE = Path(__file__).parent


class Revision:
    """Its public methods are the requests."""

    def __init__(self, pipe: Any, checkout: Path, original: Path) -> None:
        self._strays = runpy.run_path(str(_HERE / "imports.py"))["strays"]
        self._pipe, self._places = pipe, (checkout, original)
        self._jobs: list[Any] = []
        self._timing: dict[str, Any] = {}

    def plan(self, words: list[str], config_dir: str | None) -> dict[str, Any]:
        """What each job is and why any was skipped, or else a key or choice that is `unknown`."""
        errors = importlib.import_module("sfm_bench.errors")
        if not hasattr(errors, "UnknownKey"):
            raise ImportError("this revision of sfm-bench is too old: use eaa18ff or a later one")
        try:
            plan = importlib.import_module("sfm_bench.sweeps.plan").make_plan(words, config_dir, "")
        except errors.UnknownChoice as error:
            return {"unknown": (error.group, error.name), "message": str(error)}
        except errors.UnknownKey as error:
            return {"unknown": ("key", error.key), "message": str(error)}
        self._jobs = [entry.job for entry in plan.entries]
        self._timing = self._timing or runpy.run_path(str(_HERE / "stopwatch.py"))
        for job in self._jobs:
            with job.loaded(planning=True):
                self._require_own_code()
        self._watch = self._timing["Stopwatch"](
            self._require_own_code, lambda: self._pipe.send(("alive", None))
        )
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
        return getattr(self._watch, what)(job, seed)

    def _require_own_code(self) -> None:
        for message in self._strays(*self._places):
            raise ImportError(message)


def main(checkout: str, original: str, handle: str) -> None:
    pipe = Connection(int(handle))
    revision = Revision(pipe, Path(checkout), Path(original))
    with contextlib.suppress(Exception):  # while the other side starts; planning reports an error
        importlib.import_module("sfm_bench.runs.execute")
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            request, *arguments = pipe.recv()
            answer: tuple[str, Any]
            try:
                answer = "done", getattr(revision, request)(*arguments)
            except (Exception, SystemExit) as error:
                ours = type(error).__module__.startswith("sfm_bench") or type(error) is ImportError
                answer = "failed", str(error) if ours else f"{type(error).__name__}: {error}"
            pipe.send(answer)


if __name__ == "__main__":
    main(*sys.argv[1:])
