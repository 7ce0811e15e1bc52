"""The process that runs one revision: `python worker.py CHECKOUT ORIGINAL CONNECTION`.

It is run as a script, since in this project's own repository `sfm_bench` is the revision's and
may be older than this file. It takes requests from a connection, and answers in plain data.
"""

import contextlib
import gc
import importlib
import importlib.util
import runpy
import sys
from multiprocessing import connection
from pathlib import Path
from types import ModuleType
from typing import Any

_HERE = Path(__file__).parent


class Revision:
    """Its public methods are the requests."""

    def __init__(self, pipe: Any, checkout: Path, original: Path) -> None:
        self._strays = runpy.run_path(str(_HERE / "imports.py"))["strays"]
        self._pipe, self._places, self._modules = pipe, (checkout, original), 0
        self._jobs: list[Any] = []
        self._timing: dict[str, Any] = {}

    def plan(self, words: list[str], config_dir: str | None) -> dict[str, Any]:
        """What each job is and why any was skipped, or else a key or choice that is `unknown`."""
        try:
            plan = _planning("plan").make_plan(words, config_dir, "")
        except importlib.import_module("sfm_bench.errors").InputError as error:
            if unknown := _unknown(error, words, config_dir):
                return {"unknown": unknown, "message": str(error)}
            raise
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
        if len(sys.modules) != self._modules:
            if message := next(self._strays(*self._places), None):
                raise ImportError(message)
            self._modules = len(sys.modules)


def _planning(module: str) -> ModuleType:
    """The first release planned in `cli`."""
    part = "sweeps" if importlib.util.find_spec("sfm_bench.sweeps") else "cli"
    return importlib.import_module(f"sfm_bench.{part}.{module}")


def _unknown(error: Any, words: list[str], config_dir: str | None) -> tuple[str, str] | None:
    """("key", KEY) or (GROUP, CHOICE), if planning failed since this revision has no such thing."""
    errors = importlib.import_module("sfm_bench.errors")
    if not hasattr(errors, "UnknownKey"):
        return _ask_config(words, config_dir, errors.InputError)
    if isinstance(error, errors.UnknownChoice):
        return error.group, error.name
    return ("key", error.key) if isinstance(error, errors.UnknownKey) else None


def _ask_config(
    words: list[str], config_dir: str | None, refusal: type[Exception]
) -> tuple[str, str] | None:
    """The same for a revision whose errors have no fields: each choice and key is tried alone."""
    catalogue = importlib.import_module("sfm_bench.catalogue")
    composer, folder = _planning("composer").Composer(config_dir), catalogue.user_folder(config_dir)

    def accepts(*some: str) -> bool:
        try:
            return bool(composer.expand(some))
        except refusal:
            return False

    settings = [word.partition("=")[::2] for word in words]
    chosen = {key: values for key, values in settings if key in catalogue.GROUPS}
    for group, values in chosen.items():
        for name in map(str.strip, values.split(",")):
            if name not in catalogue.choices(group, folder) and not accepts(f"{group}={name}"):
                return group, name
    choices = [f"{group}={values}" for group, values in chosen.items()]
    keys = [key for key, _ in settings if key not in chosen and key[:1] not in "+~"]
    if not accepts(*choices):
        return None
    return next((("key", key) for key in keys if not accepts(*choices, f"{key}=0")), None)


def main(checkout: str, original: str, handle: str) -> None:
    pipe = getattr(connection, "PipeConnection", connection.Connection)(int(handle))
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
                answer = "error", str(error) if ours else f"{type(error).__name__}: {error}"
            pipe.send(answer)


if __name__ == "__main__":
    main(*sys.argv[1:])
