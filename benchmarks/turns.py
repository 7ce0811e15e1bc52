"""The time of some work as a multiple of a peer's, such as plain NumPy or another library.

The two take turns in one process, and processor time counts, so load slows both alike.
"""

import abc
import statistics
import time
import timeit
from collections.abc import Callable
from typing import Any

from threadpoolctl import threadpool_limits

from sfm_bench import tracking

Timing = Callable[[], float]  # does some work, and returns its seconds
_MARGIN = 1.5  # asv flags no smaller change: load alone has moved a ratio by 1.37
_FEWEST_TURNS, _MOST_TURNS, _ENOUGH_SECONDS = 3, 15, 0.6


def timed(work: Callable[[], object], times: int = 1) -> Timing:
    """The processor time of so many calls, from a batch of at least 20 ms."""
    timer = timeit.Timer(work, timer=time.process_time)
    calls = max(1, int(0.02 / max(timer.timeit(1), 1e-6)))
    if calls > 1:  # the first call may have paid for imports
        calls = max(1, int(0.02 / max(timer.timeit(1), 1e-6)))
    return lambda: times * timer.timeit(calls) / calls


class Ratio(tracking.Suite, abc.ABC):
    """A subclass lists its cases in `params`, as in `(["small", "large"],)`, and defines `pair`."""

    param_names = ("work",)

    @abc.abstractmethod
    def pair(self, case: Any) -> tuple[Timing, Timing]:
        """Ours, and the peer's."""

    def measure(self, *parameters: Any) -> list[float]:
        ratios: list[float] = []
        with threadpool_limits(1):
            ours, peer = self.pair(*parameters)
            end = time.process_time() + _ENOUGH_SECONDS
            while len(ratios) < (_MOST_TURNS if time.process_time() < end else _FEWEST_TURNS):
                ratios.append(ours() / peer())
        return ratios

    @tracking.unit("× peer")
    def track_ratio(self, *_: object) -> dict[str, Any]:
        """The median over the turns."""
        return tracking.values.within(statistics.median(self.measured), _MARGIN)
