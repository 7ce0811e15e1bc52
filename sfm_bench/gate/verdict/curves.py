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


class Curve(NamedTuple):
    """The checkpoints after the start.

    Offline, `cost` is queries and `value` the extension gap or, without a certified optimum, the
    extension's value. Online they are rounds and the dynamic regret.
    """

    iterations: Floats
    cost: Floats
    value: Floats


def curve_of(run: Mapping[str, Any], trace: Mapping[str, Any]) -> Curve | None:
    """From a run's row and its trace's columns. None if nothing was measured."""
    iterations = np.asarray(trace.get("iterations", ()), float)

    def column(name: str, default: float = math.nan) -> Floats:
        return np.asarray(trace[name], float) if name in trace else iterations * 0 + default

    if run["online"]:
        cost, value = iterations, column("dynamic_regret")
    else:
        cost = column("queries") + column("surrogate_calls", 0)
        value = column("extension_gap" if run["certified"] else "extension_value")
    known = np.isfinite(value) & (cost > 0)
    return Curve(iterations[known], cost[known], value[known]) if known.any() else None


def log_mean(curve: Curve, floor: float, start: float, end: float) -> float:
    """The geometric mean between two budgets. Past its last checkpoint a curve stays level."""
    grid = np.linspace(math.log(start), math.log(end), _GRID)
    heights = np.log(np.maximum(curve.value, floor))
    return math.exp(np.interp(grid, np.log(curve.cost), heights).mean())


def at_shared_checkpoints(curve: Curve, other: Curve) -> Curve:
    """Without the checkpoints that the other run passed by, so that both are equally coarse."""
    kept = np.isin(curve.iterations, other.iterations) | (curve.iterations > other.iterations[-1])
    kept[-1] = True
    return Curve(*(column[kept] for column in curve))


def shared_range(curves: list[Curve], stops: list[str]) -> tuple[float, float]:
    """The budgets at which every curve is known.

    A solver that has stopped by itself would give the same answer on any larger budget. Of one
    that was stopped, nothing is known beyond its end.
    """
    ends = [curve.cost[-1] for curve in curves]
    cut = [end for end, stop in zip(ends, stops, strict=True) if stop not in SELF_STOPPED]
    start = max(curve.cost[0] for curve in curves)
    return start, max(start, min(cut, default=max(ends)))
