"""A run's convergence curve, and its mean over a logarithmic grid of budgets.

One checkpoint of a randomised solver varies severalfold between draws. The mean of the logarithm
over the whole curve varies by about a tenth, so it shows far smaller changes.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sfm_bench.arrays import Floats
from sfm_bench.store.schema import SELF_STOPPED

GAP_FLOOR = 1e-6  # in relative gap: anything smaller counts as solved
LATE = 3  # the late part of a curve starts at a third of its budget
_GRID = 100


class Convergence(NamedTuple):
    """The checkpoints after the start.

    Offline, `cost` is queries and `value` the extension gap or, without a certified optimum, the
    extension's value. Online they are rounds and the dynamic regret. The extension's gap needs no
    rounding, so its cost leaves that out.
    """

    iterations: Floats
    cost: Floats
    value: Floats


def curve_of(run: Mapping[str, Any], trace: Mapping[str, Any]) -> Convergence | None:
    """From a run's row and its trace's columns. None if nothing was measured."""
    iterations = np.asarray(trace.get("iterations", ()), float)

    def column(name: str, default: float = math.nan) -> Floats:
        return np.asarray(trace[name], float) if name in trace else iterations * 0 + default

    if run["online"]:
        cost, value = iterations, column("dynamic_regret")
    else:
        cost = column("queries") + column("surrogate_calls", 0) - run.get("rounding_queries", 0)
        value = column("extension_gap" if run["certified"] else "extension_value")
    known = np.isfinite(value) & (cost > 0)
    return Convergence(iterations[known], cost[known], value[known]) if known.any() else None


def log_mean(curve: Convergence, floor: float, start: float, end: float) -> float:
    """The geometric mean between two budgets. Past its last checkpoint a curve stays level."""
    grid = np.linspace(math.log(start), math.log(end), _GRID)
    heights = np.log(np.maximum(curve.value, floor))
    return math.exp(np.interp(grid, np.log(curve.cost), heights).mean())


def at_shared_checkpoints(curve: Convergence, other: Convergence) -> Convergence:
    """Without the checkpoints that the other run passed by, so that both are equally coarse."""
    kept = np.isin(curve.iterations, other.iterations) | (curve.iterations > other.iterations[-1])
    kept[-1] = True
    return Convergence(*(column[kept] for column in curve))


def shared_range(curves: list[Convergence], stops: list[str]) -> tuple[float, float]:
    """The budgets at which every curve is known.

    A solver that has stopped by itself would give the same answer on any larger budget. Of one
    that was stopped, nothing is known beyond its end.
    """
    ends = [curve.cost[-1] for curve in curves]
    cut = [end for end, stop in zip(ends, stops, strict=True) if stop not in SELF_STOPPED]
    start = max(curve.cost[0] for curve in curves)
    return start, max(start, min(cut, default=max(ends)))


def lead(curves: list[Convergence], stops: list[str], floor: float | None) -> float:
    """How many times as far the second run went as the first, in units of their running times.

    Each run's measure is the share of its iterations that it took to reach the value that both
    reached. That is noisy, so the ratio is kept within those of their iterations, of their
    queries, and 1. Runs that did the same work therefore give exactly 1. Values closer than
    `floor` are equal. Without one, as for regrets, only the iterations count.
    """
    first, second = curves
    work = [max(second.iterations[-1], 1) / max(first.iterations[-1], 1)]
    if floor is None:
        return float(work[0])
    least = [curve.value.min() for curve in curves]
    alike = abs(least[0] - least[1]) <= floor
    if set(stops) == {"target"} or (alike and set(stops) <= set(SELF_STOPPED)):
        return 1.0
    work += [second.cost[-1] / first.cost[-1], *([] if "seconds" in stops else [1.0])]
    shares = [_share_until(curve, max(least) + floor) for curve in curves]
    return float(np.clip(shares[0] / shares[1], min(work), max(work)))


def _share_until(curve: Convergence, level: float) -> float:
    """The share of its iterations after which a curve first falls to a level."""
    logs, after = np.log(curve.iterations.clip(min=1)), int(np.argmax(curve.value <= level))
    around = [after, max(after - 1, 0)]
    return math.exp(np.interp(level, curve.value[around], logs[around]) - logs[-1])
