"""What a problem is.

A problem's `_target_` is a function of its options. It is also given `rng`, the instance's random
stream, and `rounds`, a stream's horizon, if it has parameters of those names. It returns a
SetFunction, a Problem or a Stream.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

from sfm_bench import checks
from sfm_bench.arrays import Mask
from sfm_bench.errors import FunctionError
from sfm_bench.functions.base import BlackBox, SetFunction
from sfm_bench.problems.elements import Elements


@dataclass(frozen=True)
class Problem:
    """A function, with what the report can say about a set beyond its value."""

    function: SetFunction
    picture: Callable[[Mask], dict[str, Any]] | None = None
    accuracy: Callable[[Mask], float] | None = None
    elements: Elements = field(default_factory=Elements)


Frame = Problem | SetFunction | Callable[[Mask], float]


class Stream:
    """Functions f_k for k = 0, ½, 1, ..., each built when it is needed.

    `at(k)` returns a SetFunction or a plain callable, and the same one whenever it is asked.
    `expected(k)` is round k's function without its noise, which the informed player minimises.
    """

    def __init__(
        self,
        n: int,
        at: Callable[[float], Frame],
        *,
        expected: Callable[[int], Frame] | None = None,
    ) -> None:
        self.n, self._at, self._expected = checks.whole("n", n), at, expected
        self._names: list[Hashable] = []  # of the elements, in the first round that has any

    def problem(self, k: float) -> Problem:
        return self._checked(self._at(k), k)

    def expected(self, k: int) -> SetFunction | None:
        return self._checked(self._expected(k), k).function if self._expected else None

    def _checked(self, built: Frame, k: float) -> Problem:
        if not isinstance(built, Problem):
            built = Problem(built if isinstance(built, SetFunction) else BlackBox(built, self.n))
        if built.function.n != self.n:
            raise FunctionError(f"round {k} has {built.function.n} elements, not {self.n}")
        names = list(built.function.element_names or ())
        self._names = self._names or names
        if names != self._names and set(names) == set(self._names):
            raise FunctionError(f"round {k} lists its elements in a new order: keep to one")
        return built

    def function(self, k: float) -> SetFunction:
        return self.problem(k).function
