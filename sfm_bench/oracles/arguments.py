"""Checks of the points, orders and sets that a solver hands in.

They run on every request, and the functions' own compiled code indexes with the results
unchecked, so the loops here are compiled too. Each check returns its own copy of the array.
"""

from typing import Any

import numpy as np

from sfm_bench.arrays import Floats, Ints, Mask, as_array
from sfm_bench.compiled import kernel
from sfm_bench.errors import InputError, SolverError
from sfm_bench.functions.base import as_order


@kernel("b1(f8[::1])")
def _all_finite(values: Floats) -> bool:
    bad = 0
    for value in values:
        bad += not np.isfinite(value)
    return bad == 0


@kernel("b1(f8[::1], f8[:,::1], i8)")
def well_formed(x: Floats, directions: Floats, n: int) -> bool:
    """Whether a point and at least one direction have n entries each, all finite."""
    fits = len(x) == directions.shape[1] == n and len(directions) > 0
    return fits and _all_finite(x) and _all_finite(directions.ravel())


@kernel("b1(f8[::1])")
def in_cube(x: Floats) -> bool:
    inside = 0
    for entry in x:
        inside += 0 <= entry <= 1
    return inside == len(x)


@kernel("b1(i8[::1], i8)")
def _distinct_below(numbers: Ints, n: int) -> bool:
    seen = np.zeros(n, np.bool_)
    for number in numbers:
        if number < 0 or number >= n or seen[number]:
            return False
        seen[number] = True
    return True


def floats(name: str, given: Any) -> Floats:
    array: Floats = as_array(name, given).astype(np.float64, "C")
    return array


def point(x: Any, n: int) -> Floats:
    array = floats("a point", x)
    if array.shape != (n,):
        raise SolverError(f"a point must have shape ({n},), not {array.shape}")
    if not _all_finite(array):
        raise SolverError("the solver asked about a point that holds NaN or infinity")
    return array


def order(numbers: Any, n: int) -> Ints:
    given = as_array("an order", numbers)
    if given.shape == (n,) and given.dtype.kind == "i":
        array: Ints = given.astype(np.int64)
        if _distinct_below(array, n):
            return array
    return as_order(given, n)


def elements(numbers: Any, n: int) -> Ints:
    """Distinct elements, by number. A mask is refused, since it would be read as 0s and 1s."""
    given = as_array("elements", numbers)
    if given.ndim == 1 and (given.dtype.kind in "iu" or not given.size):
        array: Ints = given.astype(np.int64)
        if _distinct_below(array, n):
            return array
    raise InputError(f"elements must be distinct whole numbers from 0 to {n - 1}")


def masks(rows: Any, n: int) -> Mask:
    """Sets, as the rows of a boolean array."""
    array: Mask = as_array("the sets", rows)
    if array.shape == (0,):
        return np.zeros((0, n), bool)
    if array.shape[1:] != (n,) or (array.dtype != bool and not np.isin(array, (0, 1)).all()):
        raise InputError(f"the sets must be the rows of a boolean array with {n} columns")
    return array.astype(bool, "C")
