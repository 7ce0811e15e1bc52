"""One side of the gate: a checkout, and the process that runs it."""

import contextlib
import math
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any

import psutil

from sfm_bench.gate.revisions.checkout import Checkout
from sfm_bench.gate.revisions.overrides import without_unknown
from sfm_bench.gate.verdict.curves import curve_of
from sfm_bench.store.schema import RUN_COLUMNS
from sfm_bench.sweeps.overrides import literal

Run = dict[str, Any]  # a run's row, with its `hits` and its `curve`
_PLAN_SECONDS = 1800  # to import, compile, and build each first instance
_GRACE_SECONDS = 1.0


class Failure(Exception):
    """The worker refused a request, crashed or hung."""

    def __init__(self, message: str, status: str = "failed") -> None:
        super().__init__(message)
        self.status = status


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
        self._worker: tuple[subprocess.Popen[bytes], Connection] | None = None

    def plan(self, words: Sequence[str]) -> None:
        """Compose the jobs, without whatever this revision has never heard of."""
        self._words = [*words, literal("out", self.checkout.scratch / "store")]
        self.jobs, self.unknown = [], {}
        while True:
            try:
                plan = self._plan()
                break
            except Failure as failure:
                if not (fewer := without_unknown(self._words, str(failure))):
                    raise
                self._words, self.unknown[fewer[1]] = fewer[0], str(failure)
        self.skipped = plan["skipped"]
        self.jobs = [
            Planned(index, as_run(job), job["seeds"], job["stall_seconds"])
            for index, job in enumerate(plan["jobs"])
        ]

    def measure(self, what: str, job: Planned, seed: int, core: int | None) -> Any:
        """What the stopwatch's method "run" or "chain" gives in this revision."""
        if not self._planned:
            self._plan()
        return self._ask(job.stall_seconds + _GRACE_SECONDS, "measure", what, job.index, seed, core)

    def run(self, job: Planned, seed: int, core: int | None) -> Run:
        """Whatever goes wrong becomes a failed run."""
        try:
            record = self.measure("run", job, seed, core)
        except Failure as failure:
            return job.row | {"seed": seed, "status": failure.status, "error": str(failure)}
        run = as_run(record)
        # Both sides run here, though two versions of this package may name a machine differently.
        return run | {"error": self.checkout.in_users_terms(run["error"]), "machine": "this"}

    def close(self) -> None:
        """End the process, with all that it has started."""
        if self._worker is not None:
            (process, pipe), self._worker, self._planned = self._worker, None, False
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            pipe.close()

    def start(self) -> tuple["subprocess.Popen[bytes]", Connection]:
        """The process and the connection to it. It imports while the caller goes on."""
        if self._worker:
            return self._worker
        (ours, theirs), checkout = Pipe(), self.checkout
        script = Path(__file__).with_name("worker.py")
        command = [sys.executable, "-P", str(script), str(theirs.fileno())]
        with theirs:
            process = subprocess.Popen(
                [*command, checkout.root, checkout.original],
                cwd=checkout.folder,
                env=checkout.environment(),
                stdin=subprocess.DEVNULL,
                stdout=2,  # what a solver prints must stay out of the report
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        self._worker = process, ours
        return self._worker

    def _plan(self) -> Any:
        plan = self._ask(_PLAN_SECONDS, "plan", self._words, self._config_dir)
        self._planned = True
        return plan

    def _ask(self, patience: float, *request: object) -> Any:
        process, pipe = self.start()
        try:
            pipe.send(request)
            kind, content, silent = "alive", "", 0.0
            while kind == "alive":
                if pipe.poll(_GRACE_SECONDS):
                    (kind, content), silent = pipe.recv(), 0.0
                elif process.poll() is not None:  # though a process that it started holds the pipe
                    raise EOFError
                elif (silent := silent + _GRACE_SECONDS) >= patience:
                    self.close()
                    raise Failure(f"no progress for {patience - _GRACE_SECONDS:g} s", "timeout")
        except (EOFError, OSError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_GRACE_SECONDS)
            self.close()
            code = process.returncode
            how = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit code {code}"
            raise Failure(f"the process crashed with {how}") from None
        if kind == "error":
            raise Failure(self.checkout.in_users_terms(content))
        return content


def as_run(record: dict[str, Any]) -> Run:
    """From what a stopwatch gives, or just a "run". Its `seconds` are the stopwatch's."""
    run: Run = RUN_COLUMNS | record["run"] | {"seconds": record.get("solver_seconds", 0.0)}
    trace = record.get("trace") or [{}]
    columns = {name: [point[name] for point in trace] for name in trace[0]}
    hits = {hit["target"]: hit.get("queries", math.nan) for hit in record.get("hits", ())}
    return run | {"hits": hits, "curve": curve_of(run, columns)}


def present_core() -> int | None:
    """The core that this process is on, where the system says."""
    return psutil.Process().cpu_num() if hasattr(psutil.Process, "cpu_num") else None
