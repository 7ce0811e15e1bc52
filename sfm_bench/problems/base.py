"""What a problem is.

A problem's `_target_` is a function of its options. It is also given `rng`, the instance's random
stream, and `rounds`, a stream's horizon, if it has parameters of those names. It returns a
SetFunction, a Problem or a Stream.
"""

import math
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence, Sized
from dataclasses import dataclass, field
from typing import Any

from sfm_bench import checks
from sfm_bench.arrays import Mask
from sfm_bench.errors import BenchWarning, FunctionError, InputError, describe
from sfm_bench.functions.base import BlackBox, SetFunction
from sfm_bench.problems import vetting
from sfm_bench.problems.elements import Elements

DEFAULT_ROUNDS = 1000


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
    `rounds` is the length of a stream that ends. It is the default budget, and no run goes past it.
    `expected(k)` is round k's function without its noise, which the score's informed player knows.

    >>> Stream(2, lambda k: lambda s: (k - 1) * s[0], rounds=3).function(2)([True, False])
    1.0
    """

    def __init__(
        self,
        n: int,
        at: Callable[[float], Frame],
        rounds: int | None = None,
        expected: Callable[[int], Frame] | None = None,
    ) -> None:
        self.n, self._at, self._expected = checks.whole("n", n), at, expected
        self.rounds = None if rounds is None else checks.whole("rounds", rounds)
        if not callable(at):
            raise InputError("at must be a function of k: for a list, use Stream.from_frames")
        if not (expected is None or callable(expected)):
            raise InputError(f"expected must be a function of k, not {expected!r:.60}")
        self._names: list[Hashable] = []  # of the elements, in the first round that has any

    @staticmethod
    def from_frames(functions: Sequence[Frame], n: int | None = None) -> "Stream":
        """A round for each function of a sequence, still within it. Plain callables need `n`.

        >>> Stream.from_frames([lambda s: s[0], lambda s: -1.0 * s[1]], n=2).rounds
        2
        """
        indexed = isinstance(functions, Sized) and hasattr(functions, "__getitem__")
        if not indexed or isinstance(functions, Mapping):
            raise InputError(
                "scoring returns to earlier frames, so they must be a sequence such as a list, and "
                f"not an iterator or other {type(functions).__name__}"
            )
        if not (rounds := len(functions)):
            raise InputError("there are no frames")
        functions = getattr(functions, "iloc", functions)  # a Series in its order, not its index's
        first = functions[0]
        if not callable(f := getattr(first, "function", first)):
            raise InputError(f"each frame must be a set function, not {type(first).__name__}")
        if n is None and not isinstance(f, SetFunction):
            raise InputError("plain functions need their size: Stream.from_frames(functions, n)")
        size = f.n if n is None and isinstance(f, SetFunction) else n or 0
        stream = Stream(size, lambda k: functions[int(k)], rounds)
        apart = rounds > 1 and functions[1] is not first
        every = map(stream.function, range(rounds))
        if apart and not stream.function(0).built_in and vetting.all_alike(every):
            raise InputError(
                "all frames are one function, as when they share a refilled buffer or a loop's "
                "variable. Give each its own data; or, if that is meant, pass [f] * rounds"
            )
        return stream

    def horizon(self, budget: float | None) -> int:
        """The rounds that are played under this limit on them."""
        return int(min(budget or self.rounds or DEFAULT_ROUNDS, self.rounds or math.inf))

    def vet(self, rounds: int) -> list[float]:
        """`vetting.vet` of the first rounds."""
        marks = vetting.vet([self.function, *([self.expected] if self.noisy else [])], rounds)
        still = self.rounds and rounds > 2 and len(set(marks[:: 1 + self.noisy])) == 1
        if still and self._at(0) is not self._at(1):
            message = (
                f"all {rounds} rounds are one function. If that is not meant, see whether the "
                "frames share a refilled buffer or a loop's variable"
            )
            warnings.warn(message, BenchWarning, stacklevel=2)
        return marks

    @property
    def noisy(self) -> bool:
        return self._expected is not None

    def problem(self, k: float) -> Problem:
        return self._built(self._at, k)

    def function(self, k: float) -> SetFunction:
        return self.problem(k).function

    def expected(self, k: int) -> SetFunction:
        return self._built(self._expected or self._at, k).function

    def _built(self, at: Callable[[Any], Frame], k: float) -> Problem:
        try:
            built = at(k)
            if not isinstance(built, Problem):
                f = built if isinstance(built, SetFunction) else BlackBox(built, self.n)
                built = Problem(f)
        except (InputError, FunctionError) as error:
            error.args = (f"in round {k}, {error}",)
            raise
        except Exception as error:
            advice = vetting.advice(k, error)
            raise FunctionError(f"building round {k} raised {describe(error)}{advice}") from error
        if built.function.n != self.n:
            raise FunctionError(f"round {k} has {built.function.n} elements, not {self.n}")
        names = list(built.function.element_names or built.elements.ids or built.elements.names)
        self._names = self._names or names
        if names and names != self._names:
            if new := sorted(map(repr, set(names) - set(self._names))):
                raise FunctionError(
                    f"round {k} has the element {new[0]}, which earlier rounds lack: all rounds "
                    "must have the same named elements, so give each of them all that ever occur"
                )
            raise FunctionError(f"round {k} lists its elements in a new order: keep to one")
        return built
