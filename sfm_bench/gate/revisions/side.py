"""One side of the gate: a checkout, and the process that runs it."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from sfm_bench.errors import InputError
from sfm_bench.gate.revisions.checkout import Checkout
from sfm_bench.gate.revisions.watch import Watch
from sfm_bench.gate.verdict.curves import curve_of
from sfm_bench.processes import Crashed, Server, TimedOut
from sfm_bench.store.schema import RUN_COLUMNS
from sfm_bench.sweeps.overrides import key_of, literal

Run = dict[str, Any]  # a run's row, with its `hits` and its `curve`
Runner = Callable[[int, int | None], Run]  # from a seed, and the core to run it on
_PLAN_SECONDS = 1800  # to import, compile, and build each first instance
_REPEATS = 3  # of a request during which a file of the working tree was opened


class Failure(Exception):
    """The worker refused a request, crashed or hung."""

    def __init__(self, message: str, status: str = "failed") -> None:
        super().__init__(message)
        self.status = status


class NothingKnown(Failure):
    """The revision lacks every solver, or every problem, that was asked for."""


@dataclass(frozen=True)
class Planned:
    """A job, as its own revision has composed it."""

    index: int
    row: Run
    seeds: list[int]
    stall_seconds: float


class Side:
    """Close it, or its process stays."""

    def __init__(self, checkout: Checkout, config_dir: Path | None = None) -> None:
        self.checkout, self._config_dir = checkout, config_dir and str(config_dir)
        self.jobs: list[Planned] = []
        self.skipped: list[str] = []
        self.unknown: dict[str, str] = {}  # the keys and choices left out, each with its error
        self._words: list[str] = []
        self._planned = False  # whether the present process knows the jobs
        self._worker: Server | None = None
        self._watch = Watch(checkout)

    def plan(self, words: Sequence[str]) -> None:
        """Compose the jobs, without the keys and choices that this revision does not have."""
        self._words = [*words, literal("out", self.checkout.scratch / "store")]
        self.jobs, self.unknown = [], {}
        while "unknown" in (plan := self._plan()):
            message = self.checkout.in_users_terms(plan["message"])
            if not (fewer := without(self._words, *plan["unknown"])):
                raise (Failure if plan["unknown"][0] == "key" else NothingKnown)(message)
            self._words, self.unknown[" ".join(plan["unknown"])] = fewer, message
        self.skipped = plan["skipped"]
        for job in plan["jobs"]:  # a config may quote a search path, and must still find its pair
            job["run"]["config"] = self.checkout.in_users_terms(job["run"]["config"])
        self.jobs = [
            Planned(index, as_run(job), job["seeds"], job["stall_seconds"])
            for index, job in enumerate(plan["jobs"])
        ]

    def measure(self, what: str, job: Planned, seed: int, core: int | None) -> Any:
        """What the stopwatch's method "run" or "chain" gives in this revision."""
        if not self._planned:
            self._plan()
        return self._ask(job.stall_seconds, "measure", what, job.index, seed, core)

    def run(self, job: Planned, seed: int, core: int | None) -> Run:
        """Whatever goes wrong becomes a failed run."""
        try:
            record = self.measure("run", job, seed, core)
        except Failure as failure:
            return job.row | {"seed": seed, "status": failure.status, "error": str(failure)}
        run = as_run(record)
        # Both sides run here, though two versions of this package may name a machine differently.
        return run | {"error": self.checkout.in_users_terms(run["error"]), "machine": "this"}

    def start(self) -> Server:
        """The process, which imports while the caller goes on."""
        if self._worker is None:
            checkout, script = self.checkout, Path(__file__).with_name("worker.py")
            self._worker = Server(
                [*checkout.arguments(script), checkout.root, checkout.original],
                cwd=checkout.folder,
                env=checkout.environment(),
                stdout=2,  # what a solver prints must stay out of the report
            )
        return self._worker

    def close(self) -> None:
        """End the process, with all that it has started."""
        if self._worker is not None:
            worker, self._worker, self._planned = self._worker, None, False
            worker.end()

    def _plan(self) -> Any:
        plan = self._ask(_PLAN_SECONDS, "plan", self._words, self._config_dir)
        self._planned = True
        return plan

    def _ask(self, patience: float, *request: object) -> Any:
        """Raises InputError if the request opens a file of the working tree, time after time."""
        self._watch.opened()
        kind, content = self._exchange(patience, *request)
        suspects = self._watch.opened()
        for _ in range(_REPEATS):
            if suspects:  # a new process loads its libraries again; a new watch sees new folders
                self.close()
                self._watch = Watch(self.checkout)
                self._exchange(_PLAN_SECONDS, "plan", self._words, self._config_dir)
                self._exchange(patience, *request)
                suspects &= self._watch.opened()
        if suspects:
            raise InputError(
                f"a revision would use the working tree's {min(suspects)} in place of its own: "
                "reach it by a relative path, or put its folder on PATH or another search path"
            )
        if kind != "done":
            raise Failure(self.checkout.in_users_terms(content), kind)
        return content

    def _exchange(self, patience: float, *request: object) -> tuple[str, Any]:
        """Either "done" and the answer, or a run's status and what went wrong."""
        worker, kind, content = self.start(), "alive", ""
        worker.send(request)
        try:
            while kind == "alive":
                kind, content = worker.receive(patience)
        except (Crashed, TimedOut) as error:
            self.close()
            return "failed" if type(error) is Crashed else "timeout", str(error)
        return kind, content


def without(words: Sequence[str], group: str, name: str) -> list[str] | None:
    """Overrides less a choice of a group or, if `group` is "key", less a key.

    None if they do not name it, or if the group would have no choice left.
    """
    if group == "key":
        rest = [word for word in words if key_of(word) != name]
        return rest if len(rest) < len(words) else None
    for place, word in enumerate(words):
        values = [value.strip() for value in word.partition("=")[2].split(",")]
        if key_of(word) == group and name in values and set(values) != {name}:
            others = ",".join(value for value in values if value != name)
            return [*words[:place], f"{group}={others}", *words[place + 1 :]]
    return None


def as_run(record: dict[str, Any]) -> Run:
    """From what a stopwatch gives, or just a "run". Its `seconds` are the stopwatch's."""
    run: Run = RUN_COLUMNS | record["run"] | {"seconds": record.get("solver_seconds", 0.0)}
    trace = record.get("trace") or [{}]
    columns = {name: [point[name] for point in trace] for name in trace[0]}
    hits = {hit["target"]: hit.get("queries", math.nan) for hit in record.get("hits", ())}
    return run | {"hits": hits, "curve": curve_of(run, columns)}


def in_turns(runners: Sequence[Runner], seeds: Iterable[int]) -> Iterator[list[Run]]:
    """Each seed on both sides, back to back on one core, and each side first every other time.

    The first turn pays for imports and compiling, so its times should not be used.
    """
    for turn, seed in enumerate(seeds):
        core = psutil.Process().cpu_num() if hasattr(psutil.Process, "cpu_num") else None
        step = -1 if turn % 2 else 1
        yield [runner(seed, core) for runner in runners[::step]][::step]
