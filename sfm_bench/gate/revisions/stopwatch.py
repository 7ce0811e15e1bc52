"""A run's time, without what other processes took from it.

That is its processor time, plus any time for which it slept or waited for a file or another
program. Time spent queueing for a core is left out.

The gate also loads this file into other revisions of the package, so it may import only what
they all have.
"""

import contextlib
import math
import os
import resource
import sys
from collections.abc import Callable
from pathlib import Path
from time import perf_counter, process_time
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from sfm_bench.runs.execute import RunObserver, execute
from sfm_bench.runs.instances import build

_BATCHES, _BATCH_SECONDS = 4, 0.002
_BEAT_SECONDS = 0.25
_CORES = os.sched_getaffinity(0) if sys.platform == "linux" else set()


class Clocks(NamedTuple):
    """This process's clocks."""

    wall: float
    processor: float
    queued: float  # for a core; 0 where the system does not say
    waits: int  # how often it has given up the core of its own accord

    @classmethod
    def now(cls) -> "Clocks":
        try:
            queued = int(Path("/proc/thread-self/schedstat").read_bytes().split()[1]) / 1e9
        except (OSError, IndexError, ValueError):
            queued = 0.0
        waits = resource.getrusage(resource.RUSAGE_SELF).ru_nvcsw
        return cls(perf_counter(), process_time(), queued, waits)

    def waited(self) -> float:
        """The seconds asleep since this reading."""
        wall, processor, queued, waits = (b - a for a, b in zip(self, self.now(), strict=True))
        return max(0.0, wall - processor - queued) if waits else 0.0

    def elapsed(self) -> float:
        """The seconds at work or asleep since this reading."""
        return process_time() - self.processor + self.waited()


class Stopwatch(RunObserver):
    """Times the solver's part of one run at a time."""

    def __init__(
        self, check: Callable[[], None] = lambda: None, alive: Callable[[], None] = lambda: None
    ) -> None:
        """`check` is called after each measurement, while the job's modules are still imported.

        `alive` is called now and then, for as long as the solver makes progress.
        """
        self._check, self._alive, self._due = check, alive, 0.0
        self.started(None)

    def started(self, record: object) -> None:
        self.start, self.processor, self._since = Clocks.now(), 0.0, math.nan

    def working(self, seconds_left: float) -> None:
        """Called as the solver takes control, and again as it gives it back."""
        if math.isnan(self._since):
            self.progress(seconds_left)
            self._since = process_time()
        else:
            self.processor, self._since = self.processor + process_time() - self._since, math.nan

    def progress(self, seconds_left: float) -> None:
        if perf_counter() > self._due:
            self._alive()
            self._due = perf_counter() + _BEAT_SECONDS

    def run(self, job: Any, seed: int) -> dict[str, Any]:
        """A record as plain data, with `solver_seconds` and the driver's whole `loop_seconds`.

        The solver's are the row's own wall time where threads share the work, and where
        approximations are built between the solver's turns.
        """
        with contextlib.closing(execute(job, [seed], self)) as records:
            record = next(records)
            waited, loop = self.start.waited(), process_time() - self.start.processor
            self._check()
        solver = float(record.run.get("seconds", 0.0))
        if job.settings.threads == 1 and job.settings.extension.name == "exact":
            solver = self.processor + min(waited, solver)
        times = {"solver_seconds": solver, "loop_seconds": loop + waited}
        return {"run": record.run, "trace": record.trace, "hits": record.hits, **times}

    def chain(self, job: Any, seed: int) -> dict[str, Any]:
        """`chain_seconds`: the least of a few timings of one chain on a newly built instance."""
        with job.loaded(), threadpool_limits(1):
            f = build(job, seed).first
            order = np.random.default_rng(seed).permutation(f.n)
            times = []
            for _ in range(_BATCHES):
                calls, start, end = 0, Clocks.now(), perf_counter() + _BATCH_SECONDS
                while not calls or perf_counter() < end:
                    f.chain(order)
                    calls += 1
                times.append(start.elapsed() / calls)
            self._check()
        return {"chain_seconds": min(times)}


def pin(core: int | None) -> None:
    """Keep this process on one core or, with None, free it. Two cores can differ in speed."""
    if sys.platform == "linux":
        os.sched_setaffinity(0, {core} if core in _CORES and core is not None else _CORES)
