"""Noticing a function that was written for Python sets, and is being given boolean arrays.

Such a function reads True and False as the elements 1 and 0, and raises no error. There are two
signs: its values depend only on the size of the set, and it loops over its argument or searches it.
"""

import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from sfm_bench.arrays import Mask
from sfm_bench.errors import BenchWarning
from sfm_bench.functions.base import SetFunction, prefix

ADVICE = (
    "f is given a boolean array with an entry for each element; if it was written for a set of "
    "elements, use sfm_bench.BlackBox.from_sets(f, elements)"
)


def warn_of_sets(stacklevel: int) -> None:
    message = f"the values of f seem to depend only on the size of the set. {ADVICE}"
    warnings.warn(message, BenchWarning, stacklevel=stacklevel + 1)


def depend_on_size_alone(values: Iterable[tuple[Mask, float]]) -> bool:
    """Whether sets of equal size have equal values, with each element in some and out of some."""
    firsts: dict[int, tuple[Mask, float]] = {}
    compared = []
    for mask, value in values:
        first_mask, first_value = firsts.setdefault(int(mask.sum()), (mask, value))
        if not math.isclose(value, first_value, rel_tol=1e-12):
            return False
        if not np.array_equal(mask, first_mask):
            compared += [mask, first_mask]
    return bool(compared and (np.any(compared, axis=0) & ~np.all(compared, axis=0)).all())


def reads_as_a_set(f: SetFunction) -> bool:
    """From one call: whether f uses `for` or `in` on its argument, or asks only for its `len`."""
    spy = (np.arange(f.n) % 2 == 0).view(_Spy)
    spy.uses = set()
    with suppress(Exception):  # it has worked on ordinary arrays, which is all that it must do
        f.value(spy)
    return "loop" in spy.uses or spy.uses == {"len"}


def warn_if_written_for_sets(f: SetFunction) -> None:
    """Off any meter. Most functions are cleared by two calls."""
    if f.proven_submodular or f.element_names:
        return
    order = np.random.default_rng(0).permutation(f.n)
    sizes = f.n // 2, 1, f.n // 3, f.n - 1
    masks = (prefix(way, size) for size in sizes for way in (order, order[::-1]))
    if depend_on_size_alone((mask, f(mask)) for mask in masks) and reads_as_a_set(f):
        warn_of_sets(stacklevel=2)


class _Spy(np.ndarray[Any, Any]):
    """An array that notes how it is used."""

    uses: set[str]

    def __array_finalize__(self, source: Any) -> None:
        self.uses = getattr(source, "uses", set())
        self.uses.add("array")

    def __iter__(self) -> Iterator[Any]:
        self.uses.add("loop")
        return iter(np.asarray(self))

    def __contains__(self, item: object) -> bool:
        return item in list(self)

    def __len__(self) -> int:
        self.uses.add("len")
        return super().__len__()
