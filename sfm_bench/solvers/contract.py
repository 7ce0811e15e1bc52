"""What a solver is."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from sfm_bench.arrays import Floats
from sfm_bench.oracles.oracle import Oracle


class Step(NamedTuple):
    """The outcome of one iteration. A solver with nothing to add may yield x alone."""

    x: Floats  # in the unit cube; online, the point to play in the next round
    lower_bound: float = -math.inf  # on min f
    squared_gradient: float = math.nan  # ‖g‖² of the estimate that was used
    step: float = math.nan
    mu: float = math.nan


class Ending(NamedTuple):
    """What a built-in solver returns, where the driver cannot tell for itself why it has ended."""

    stop: str


CONVERGED, STALLED = Ending("converged"), Ending("stalled")


class Solver(Protocol):
    """A function that yields once per iteration, and returns when it can do no more.

    The driver owns the loop, the budget and the clock. On a stream an iteration is a round:
    `start` is played in round 0, and the oracle answers for the round just played.
    """

    def __call__(
        self, oracle: Oracle, start: Floats, rng: np.random.Generator, **options: Any
    ) -> Iterator[Step | Floats]: ...
