"""Which target gaps a run has met, and at what cost. The optimum itself is always one of them."""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sfm_bench.arrays import Floats
from sfm_bench.scoring.curve import Curve
from sfm_bench.scoring.optimum import Optimum

Cost = dict[str, float]  # queries, iterations and seconds


class Targets:
    def __init__(self, optimum: Optimum, targets: Sequence[float], relative: bool) -> None:
        self._asked = targets
        self._unit = (optimum.scale if relative else 1.0) if optimum.certified else math.nan
        self._targets = sorted({*targets, 0.0}, reverse=True)
        # The largest value that meets each; NaN, which nothing meets, without a certificate.
        self._levels = [
            optimum.value + max(target * self._unit, optimum.tolerance) for target in self._targets
        ]
        self._costs: list[Cost] = []  # of those met, which are the loosest

    @property
    def next_level(self) -> float:
        """The value that meets the next target."""
        return self._levels[len(self._costs)] if len(self._costs) < len(self._levels) else math.nan

    @property
    def all_met(self) -> bool:
        """Of those asked for."""
        return len(self._costs) >= len(set(self._asked))

    @property
    def optimum(self) -> Cost:
        """Empty unless the optimum has been reached."""
        return self._costs[-1] if len(self._costs) == len(self._levels) else {}

    def reach(self, values: Floats, cost_of: Callable[[int], Cost]) -> None:
        """Each target that is still open is met by the first of these values that is within it."""
        while len(good := np.flatnonzero(values <= self.next_level)):
            self._costs.append(cost_of(int(good[0])))

    def leave(self, value: float) -> None:
        """Open again the targets that this value is outside."""
        del self._costs[sum(value <= level for level in self._levels) :]

    def settled(self, curve: Curve, n: int) -> "Targets":
        """The same targets, met where this curve comes within them and stays."""
        other, read = copy.copy(self), curve.read(n)
        rows = (curve.settles(level, read) for level in self._levels)
        other._costs = [
            {
                "queries": int(curve.queries[row]),
                "iterations": int(curve.iterations[row]),
                "seconds": float(curve.seconds[row]),
            }
            for row in rows
            if row is not None
        ]
        return other

    @property
    def queries(self) -> list[float]:
        """The cost of each target that has been met."""
        return [cost["queries"] for cost in self._costs]

    def rows(self) -> list[dict[str, Any]]:
        met = dict(zip(self._targets, self._costs, strict=False))
        return [
            {"target": target, "threshold": target * self._unit, **met.get(target, {})}
            for target in self._asked
        ]
