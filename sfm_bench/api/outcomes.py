"""What `minimize` and `minimize_online` give back."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING

from sfm_bench.arrays import Floats, Mask
from sfm_bench.functions.base import show
from sfm_bench.solvers.contract import Step

if TYPE_CHECKING:
    import pandas as pd

Row = tuple[int, int, float, float, float]
_TRACE = ["iterations", "queries", "seconds", "value", "lower_bound"]
_STOPS = {
    "converged": "the bounds met",
    "stalled": "the solver could do no more, and its bounds have not met",
    "callback": "it raised StopIteration",
}


class Progress(Step):
    """What a callback hears: the solver's step, with the costs and the best value so far."""

    iterations: int
    queries: int
    seconds: float
    value: float

    def __repr__(self) -> str:
        return (
            f"Step(iterations={self.iterations}, queries={self.queries}, value={self.value:.10g}, "
            f"lower_bound={self.lower_bound:.10g}, x=...)"
        )


@dataclass(frozen=True, repr=False)
class Result:
    """The best set that the solver queried."""

    set: Mask  #: The set, as a boolean array.
    value: float  #: Its value.
    #: The solver's bound on the minimum, less an allowance for rounding. It is -inf if the solver
    #: has none, or f was found not to be submodular.
    lower_bound: float
    queries: int  #: The number of calls made to f.
    iterations: int  #: The number of iterations.
    stop: str  #: `converged` if the bounds met; else `stalled`, `callback` or the limit reached.
    x: Floats  #: The last point.
    rows: list[Row] = field(default_factory=list)
    element_names: Sequence[Hashable] | None = None

    @property
    def chosen(self) -> frozenset[Hashable]:
        """The elements of `set`: by name if f names them, and else by index."""
        return frozenset(compress(self.element_names or range(len(self.set)), self.set))

    @cached_property
    def trace(self) -> "pd.DataFrame":
        """The costs, the best value and the bound after each iteration."""
        import pandas as pd

        return pd.DataFrame(self.rows, columns=_TRACE)

    def __repr__(self) -> str:
        bound = (
            "none"
            if self.lower_bound == -math.inf
            else f"{self.lower_bound:.10g} (if f is submodular)"
        )
        return _aligned(
            value=f"{self.value:.10g}",
            set=f"{show(self.set, 20, self.element_names)} of {len(self.set)} elements",
            lower_bound=bound,
            stop=f"{self.stop} ({_STOPS.get(self.stop, 'that limit was reached')})",
            queries=f"{self.queries:,}",
            iterations=f"{self.iterations:,}",
        )


@dataclass(frozen=True, repr=False)
class OnlineResult:
    """Regrets are in expectation over the threshold, unless they say `realised`."""

    points: Floats  #: The points played, a row for each round.
    sets: Mask  #: The sets played, a row for each round.
    static_regret: float  #: Against the best fixed set; NaN, with a warning, if not certified.
    dynamic_regret: float  #: Against each round's minimum; NaN likewise.
    realised_static_regret: float  #: The static regret of the sets played.
    realised_dynamic_regret: float  #: The dynamic regret of the sets played.
    path_length: float  #: The sum of the distances between successive minimisers.
    queries: int  #: The solver's calls to f, without those for scoring.

    def __repr__(self) -> str:
        return _aligned(
            rounds=f"{len(self.sets):,}",
            static_regret=f"{self.static_regret:.6g}",
            dynamic_regret=f"{self.dynamic_regret:.6g}",
            path_length=f"{self.path_length:.6g}",
            queries=f"{self.queries:,}",
        )


def _aligned(**lines: str) -> str:
    width = max(map(len, lines))
    return "\n".join(f"{name:>{width}}: {text}" for name, text in lines.items())
