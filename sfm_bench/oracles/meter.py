"""The budget, the clock, and the count of queries."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Any, NoReturn, Self

import numpy as np

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.errors import SolverError
from sfm_bench.functions.base import prefix

PRICES = (
    "queries",
    "evaluations",
)  # a value of the extension costs n, or 1
_PROGRESS_SECONDS = 0.01  # between calls of `on_progress`


@dataclass(frozen=True)
class Budget:
    """A run ends at the first of these limits."""

    iterations: float = math.inf
    queries: float = math.inf
    seconds: float = math.inf


class BudgetExhausted(BaseException):
    """Ends a solver in the middle of a step. `except Exception` lets it by, as it does Ctrl-C."""


class Metered:
    """A way to the run's meter. Copies of its holder share it, or their queries would be free."""

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __reduce__(self) -> NoReturn:
        raise SolverError(
            "an oracle, or a chain that it gave, cannot be pickled or sent to another process, "
            "where its queries would not be counted"
        )


class Clock:
    """The solver's time: it runs only while the solver does."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.excused = 0.0  # the seconds for which the solver itself has stopped it
        self._since: float | None = None

    @property
    def running(self) -> bool:
        return self._since is not None

    def start(self) -> None:
        self._since = perf_counter()

    def stop(self) -> None:
        self.seconds, self._since = self.now(), None

    def now(self) -> float:
        return self.seconds + (0.0 if self._since is None else perf_counter() - self._since)


class Meter:
    """Counts queries against a budget, and remembers the best set among exact ones.

    `on_record` hears each run of new best values, with the number of the query that gave each.
    `on_refusal` hears of each request that is refused, and `on_progress` that others are made.
    Where a noisy answer is the mean of `repeats` queries, each request costs that many times over.
    """

    def __init__(self, budget: Budget, repeats: int = 1, price: str = PRICES[0]) -> None:
        self.budget, self.repeats = budget, repeats
        self.by_evaluations = price == PRICES[1]
        self.clock = Clock()
        self.queries = 0
        self.surrogate_calls = 0
        self.exhausted = ""  # the limit that a request has run into
        self.best_value = math.inf
        self.best_set: Mask | None = None
        self.best_chain: Floats = np.zeros(0)  # the last chain that held a new best value
        self.on_record: Callable[[Floats, Ints], None] | None = None
        self.on_refusal: Callable[[], None] | None = None
        self.on_progress: Callable[[], None] | None = None
        self._next_progress = 0.0
        self._most_queries = int(min(budget.queries, 2**62))  # whole numbers compare fastest
        self.timed = budget.seconds < math.inf

    def charge(self, queries: int, surrogate_calls: int = 0) -> None:
        """Pay before asking. A request that does not fit is refused whole."""
        queries = self.queries + queries * self.repeats
        calls = self.surrogate_calls + surrogate_calls * self.repeats
        if self.exhausted or queries + calls > self._most_queries:
            self.refuse("queries")
        if self.timed and self.late():
            self.refuse("seconds")
        self.queries, self.surrogate_calls = queries, calls
        if self.on_progress is not None and perf_counter() > self._next_progress:
            self._next_progress = perf_counter() + _PROGRESS_SECONDS
            self.on_progress()

    def refund(self, queries: int) -> None:
        """Take back what was paid for and then not asked."""
        self.queries -= queries * self.repeats

    def late(self) -> bool:
        return self.clock.now() > self.budget.seconds

    def close(self, reason: str) -> None:
        """Refuse every request from here on. The first reason stands."""
        self.exhausted = self.exhausted or reason
        self.clock.stop()

    def refuse(self, limit: str) -> NoReturn:
        self.close(limit)
        if self.on_refusal is not None:
            self.on_refusal()
        raise BudgetExhausted

    def saw_chains(self, orders: Ints, values: Floats, asked: Mask | None) -> None:
        """Note the answers to the last queries, of which one is better than all before."""
        seen = values if asked is None else np.where(asked, values, np.inf)
        row, position = divmod(int(seen.argmin()), values.shape[1])
        answers = values.ravel() if asked is None else values[asked]
        self.best_chain = values[row].copy()
        self.saw_sets(answers, prefix(orders[row], position + 1))

    def saw_sets(self, answers: Floats, best_set: Mask) -> None:
        before = self.best_value
        self.best_value, self.best_set = float(answers.min()), best_set
        if self.on_record is not None:
            self.clock.stop()
            running = np.minimum.accumulate(np.concatenate(([before], answers)))
            records = np.flatnonzero(running[1:] < running[:-1])
            self.on_record(answers[records], self.queries - len(answers) + 1 + records)
            self.clock.start()
