"""What stands between a function and the solver: the meter, noise, and a renumbering."""

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.oracles.meter import Meter

KINDS = ("additive", "multiplicative")


@dataclass(frozen=True)
class Noise:
    """Each query gives f + `level`·ξ, or (1 + `level`·ξ)·f, for a fresh standard Gaussian ξ.

    An answer is the mean of `repeats` queries. That mean is Gaussian too, so it is drawn at once;
    the meter charges for them all.
    """

    level: float
    rng: np.random.Generator
    kind: str = KINDS[0]
    repeats: int = 1

    def add(self, values: Floats) -> Floats:
        error = self.level / math.sqrt(self.repeats) * self.rng.standard_normal(values.shape)
        return values + (error if self.kind == "additive" else error * values)


_Entries = TypeVar("_Entries", Floats, Mask)


class Numbering:
    """The solver's element i is the user's `elements[i]`. Without them, the two are the same.

    A generator or a file often lists the elements in an order that holds the minimiser, so they are
    shuffled. The function itself is never rebuilt in the new order, and keeps its fast chain.
    """

    def __init__(self, elements: Ints | None = None) -> None:
        self._elements, self.shuffles = elements, elements is not None
        self._places = None if elements is None else np.argsort(elements)

    def elements(self, numbers: Ints) -> Ints:
        """The user's numbers for the solver's, as in an order."""
        return numbers if self._elements is None else self._elements.take(numbers)

    def to_user(self, entries: _Entries) -> _Entries:
        """Points or sets, with an entry for each element along the last axis."""
        return entries if self._places is None else entries.take(self._places, axis=-1)

    def to_solver(self, entries: _Entries) -> _Entries:
        """The reverse."""
        return entries if self._elements is None else entries.take(self._elements, axis=-1)


class Channel(NamedTuple):
    meter: Meter
    noise: Noise | None
    numbering: Numbering
