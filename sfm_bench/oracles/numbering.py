"""The solver's numbering of the elements, which may be a shuffle of the user's.

A generator or a file often lists the elements in an order that holds the minimiser. The function
itself is never rebuilt in the new order, so its fast chain stays as it is.
"""

from typing import TypeVar

import numpy as np

from sfm_bench.arrays import Floats, Ints, Mask

_Entries = TypeVar("_Entries", Floats, Mask)


class Numbering:
    """The solver's element i is the user's `elements[i]`. Without them, the two are the same."""

    def __init__(self, elements: Ints | None = None) -> None:
        self._elements, self.shuffles = elements, elements is not None
        self._places = None if elements is None else np.argsort(elements)

    def elements(self, numbers: Ints) -> Ints:
        """The user's numbers for the solver's, as in an order."""
        return numbers if self._elements is None else self._elements.take(numbers)

    def to_user(self, entries: _Entries) -> _Entries:
        """A point or a set, with an entry for each element."""
        return entries if self._places is None else entries.take(self._places)

    def to_solver(self, entries: _Entries) -> _Entries:
        """The reverse, along the last axis."""
        return entries if self._elements is None else entries.take(self._elements, axis=-1)
