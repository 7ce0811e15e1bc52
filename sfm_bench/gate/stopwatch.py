"""A run's time, without what other processes took from it.

That is its processor time, plus any time for which it slept or waited for a file or another
program. Time spent queueing for a core is left out.

The gate also loads this file into other revisions of the package, so it may import only what
they all have.
"""

import math
import resource
from pathlib import Path
from time import perf_counter, process_time
from typing import Any, NamedTuple

from sfm_bench.runs.execute import RunObserver


class Reading(NamedTuple):
    """This process's clocks."""

    wall: float
    processor: float
    queued: float  # for a core; 0 where the system does not say
    waits: int  # how often it has given up the core of its own accord

    @classmethod
    def now(cls) -> "Reading":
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

    def __init__(self) -> None:
        self.started(None)

    def started(self, record: object) -> None:
        self.start, self.processor, self._since = Reading.now(), 0.0, math.nan

    def working(self, seconds_left: float) -> None:
        """Called as the solver takes control, and again as it gives it back."""
        now = process_time()
        if math.isnan(self._since):
            self._since = now
        else:
            self.processor, self._since = self.processor + now - self._since, math.nan

    def seconds(self, run: dict[str, Any]) -> float:
        """Of the run that has just ended with this row.

        It is the row's own wall time where threads share the work, and where approximations are
        built between the solver's turns.
        """
        wall = float(run.get("seconds", 0.0))
        if run["threads"] > 1 or run["extension"] != "exact":
            return wall
        return self.processor + min(self.start.waited(), wall)
